"""Numbers on their way in and out.

Typed numbers are exact: "0.3" is 3/10, and a float means its shortest decimal spelling.
Long integers go through FLINT, which has no limit on the digits that it converts.
"""

from __future__ import annotations

import numbers
import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from threading import RLock
from typing import Any

import flint

from transfer.core.errors import InputError

Value = int | float | str | Fraction | Decimal
"""What a user may give as a number."""

Number = float | Fraction | Decimal
"""What a result is made of: floats, exact fractions, or decimals with a chosen number of digits."""

MAX_EXPONENT = 10_000
"""The largest power of ten that a parameter may spell: 1e-999999999 is a 400 MB integer."""

_LONG_BITS = 2_000  # under 640 digits, the lowest limit that Python can be set to
_PRECISION_LOCK = RLock()
_RATIO = re.compile(r"([+-]?)(\d+)\s*/\s*(\d+)", re.ASCII)
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eEdD]([+-]?\d+))?", re.ASCII)


class _LongFraction(Fraction):
    """A fraction that prints although it has more digits than Python agrees to convert."""

    __slots__ = ()

    def __str__(self) -> str:
        return format_number(self)

    def __repr__(self) -> str:
        return f"Fraction({flint.fmpz(self.numerator)}, {flint.fmpz(self.denominator)})"


@numbers.Rational.register
@dataclass(frozen=True)
class _LowestTerms:
    """Hands a reduced pair to `Fraction`, which then skips its own slow gcd."""

    numerator: int
    denominator: int


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute intervals to this many bits. FLINT has one setting for all threads, so they take turns."""
    with _PRECISION_LOCK, flint.ctx.workprec(bits):
        yield


def to_fraction(numerator: Any, denominator: Any = 1) -> Fraction:
    """The quotient of two integers or FLINT rationals, as a `Fraction` that prints at any length."""
    value = flint.fmpq(numerator) / denominator
    terms: Any = _LowestTerms(int(value.p), int(value.q))
    return _LongFraction(terms) if value.height_bits() > _LONG_BITS else Fraction(terms)


def to_fmpq(value: Fraction | int) -> Any:
    """The same number as a FLINT rational."""
    return flint.fmpq(value.numerator, value.denominator)


def parse_number(value: object, name: str = "a number") -> Fraction:
    """The exact value of a number, or of text such as "3/4", "0.75", "7.5e-1" or "7.5D-1"."""
    if type(value) is Fraction and max(map(int.bit_length, value.as_integer_ratio())) <= _LONG_BITS:
        return value
    value = _unboxed(value)
    if isinstance(value, numbers.Rational | flint.fmpq | flint.fmpz) and not isinstance(value, bool):
        return to_fraction(int(value.numerator), int(value.denominator))
    text = str(value).strip() if isinstance(value, str | numbers.Real | Decimal) else ""
    if match := _RATIO.fullmatch(text):
        sign, above, below = match.groups()
        if flint.fmpz(below) == 0:
            raise InputError(f"{name} is {reprlib.repr(text)}, which divides by zero; give a finite number")
        exact = flint.fmpq(flint.fmpz(above), flint.fmpz(below))
    elif match := _DECIMAL.fullmatch(text):
        sign, whole, decimals, power = match.groups("")
        exponent = int(flint.fmpz(power.lstrip("+") or "0"))
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(
                f"{name} is {reprlib.repr(text)}, too long to hold exactly; "
                f"keep the exponent within {MAX_EXPONENT} of zero"
            )
        exact = flint.fmpz(whole + decimals) * flint.fmpq(10) ** (exponent - len(decimals))
    else:
        raise InputError(f"{name} must be a finite number such as 0.4 or 2/5, not {reprlib.repr(value)}")
    return to_fraction(-exact if sign == "-" else exact)


def parse_integer(value: object, name: str, low: int = 0, high: int | None = None) -> int:
    """A whole number from `low` to `high`. It may be spelt as 3.0 or "1e3", but is no Boolean."""
    try:
        number = value if type(value) is int else parse_number(value)
    except InputError:
        shown = reprlib.repr(value)
    else:
        if number.denominator == 1 and number >= low and (high is None or number <= high):
            return int(number)
        shown = brief(number) if number.denominator == 1 else reprlib.repr(value)
    span = f"from {low} up" if high is None else f"from {low} to {brief(high)}"
    raise InputError(f"{name} must be a whole number {span}, not {shown}")


def parse_flag(value: object, name: str) -> bool:
    """True or False, as Python's or as NumPy's. 1 and 0 pass too."""
    value = _unboxed(value)
    if not isinstance(value, int) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)


def _unboxed(value: Any) -> Any:
    """The content of an array of no dimensions. NumPy's floats keep their type, and so their spelling."""
    if getattr(value, "shape", None) != ():
        return value
    return value[()] if value.dtype.kind == "f" else value.item()


def format_number(value: Number | int) -> str:
    """Text that reads back as the same number, however long."""
    return str(to_fmpq(value)) if isinstance(value, Fraction | int) else str(value)


def brief(value: Number | int) -> str:
    """A number for a message or a summary: as it is if short, and otherwise to 12 digits."""
    if isinstance(value, Fraction | int):
        text = format_number(value)
        return text if len(text) <= 24 else f"{to_decimal(Fraction(value), 12):g}"
    return f"{value:.12g}"


def to_decimal(value: Fraction, digits: int) -> Decimal:
    """A fraction rounded to `digits` significant digits."""
    if value == 0:
        return Decimal(0)
    size = abs(to_fmpq(value))
    shift = digits - int((size.p.bit_length() - size.q.bit_length()) * 0.30102999566398) + 1
    while len(text := str((size * flint.fmpq(10) ** shift + flint.fmpq(1, 2)).floor())) > digits:
        shift -= 1
    return Decimal(f"{'-' if value < 0 else ''}{text}E{-shift}")

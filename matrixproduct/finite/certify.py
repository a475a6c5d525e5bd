"""Running a formula until every digit that was asked for is certain.

The precision of the intervals is tripled until each rounds to one float or decimal. No interval proves that a
difference is exactly zero, so rationals take over once they are no longer than the intervals.
"""

from __future__ import annotations

import decimal
import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import cast

import flint

from matrixproduct.finite.fields import RATIONALS, Field, Scalar
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError, TooLargeError
from transfer.core.limits import require_size
from transfer.core.numbers import Number, to_decimal, to_fraction, working_precision
from transfer.core.progress import report

Formula = Callable[[Field], Sequence[Scalar]]

ADVICE = "lower N or the precision, or take the infinite system (asep phase)"

_GUARD_BITS = 32
_TIE_DIGITS = 100  # a value that agrees with a tie to this many further digits is rounded as the tie
_BYTES_PER_NUMBER = 120
_MAX_WORK = 5e10  # operations times the bits of each: a few minutes


@dataclass(frozen=True)
class Cost:
    """What a formula takes at size `n`, where an exact weight has N `bits_per_site` + N^2 `bits_per_pair`.

    It holds `numbers` numbers per site, and takes of the order of N^`order` operations.
    """

    what: str
    n: int
    bits_per_site: float
    numbers: float
    order: int = 1
    bits_per_pair: float = 0
    advice: str = ""

    def first_field(self, arithmetic: Arithmetic) -> Field:
        """The field of the first attempt."""
        if arithmetic.exact:
            return RATIONALS
        spare = _GUARD_BITS if self.order == 1 else 12  # up to 128 bits, FLINT allocates no memory
        return self.field(_target_bits(arithmetic) + _GUARD_BITS + spare + 2 * self.n.bit_length())

    def field(self, bits: int) -> Field:
        """Intervals of this precision, or rationals if they are no longer."""
        return Field(bits) if bits < self._bits(RATIONALS, self.n) else RATIONALS

    def memory(self, field: Field, n: int) -> float:
        """Bytes needed at size n."""
        return n * self.numbers * (_BYTES_PER_NUMBER + self._bits(field, n) / 8)

    def require(self, field: Field) -> None:
        """Refuse what would take too long, or could not be held."""
        self.require_time(field)
        require_size(lambda n: self.memory(field, n), self.n, self.what, ADVICE)

    def require_time(self, field: Field) -> None:
        """Refuse what is not linear in N, and would take more than a few minutes."""
        if self.order > 1 and self._work(field, self.n) > _MAX_WORK:
            limit = int((_MAX_WORK / self._work(field, 1)) ** (1 / self.order))
            while self._work(field, limit) > _MAX_WORK:
                limit -= 1
            raise TooLargeError(
                f"{self.what} takes time of order N^{self.order}, and N = {self.n} is past the limit of "
                f"{limit} at this precision; {self.advice or ADVICE}"
            )

    def _bits(self, field: Field, n: int) -> float:
        return field.bits or float(n) * (self.bits_per_site + n * self.bits_per_pair)

    def _work(self, field: Field, n: int) -> float:
        return float(n) ** self.order * (1000 + self._bits(field, n)) / self.order**2


def certify(formula: Formula, arithmetic: Arithmetic, cost: Cost, *, flush: bool = False) -> list[Number]:
    """The formula's values, each rounded to the arithmetic from its true value.

    A value outside the range of floats is refused, unless `flush` lets a tiny one round to zero.
    """
    field = cost.first_field(arithmetic)
    while field.bits is not None:
        cost.require(field)
        report(f"{cost.what}, in {field.bits} bits")
        with working_precision(field.bits), suppress(UndecidedError):
            return [
                _to_decimal(interval, arithmetic.digits)
                if arithmetic.digits
                else _to_float(interval, cost.what, flush)
                for interval in cast("list[flint.arb]", formula(field))
            ]
        field = cost.field(3 * field.bits)
    cost.require(field)
    report(f"{cost.what}, exactly")
    with working_precision(128):
        values = formula(field)
        if arithmetic.floats:
            return [_to_float(flint.arb(value), cost.what, flush) for value in values]
    fractions = map(to_fraction, values)
    return [
        value if arithmetic.digits is None else to_decimal(value, arithmetic.digits) for value in fractions
    ]


def _target_bits(arithmetic: Arithmetic) -> int:
    return math.ceil(arithmetic.digits * math.log2(10)) if arithmetic.digits else sys.float_info.mant_dig


class UndecidedError(Exception):
    """An interval is too wide to be rounded."""


def _to_float(interval: flint.arb, what: str, flush: bool) -> float:
    if interval.rel_accuracy_bits() < sys.float_info.mant_dig + _GUARD_BITS:
        if flush and float(interval.abs_upper()) == 0:
            return 0.0
        raise UndecidedError
    value = float(interval) + 0.0  # no negative zero
    if math.isinf(value) or (abs(value) < sys.float_info.min and not flush and not interval.is_zero()):
        raise InputError(
            f"{what} has a value outside the range of floats (1e-308 to 1e308); "
            "ask for digits (--digits 15) or for the exact result (--exact)"
        )
    return value


def _to_decimal(interval: flint.arb, digits: int) -> Decimal:
    if interval.is_zero():
        return Decimal(0)
    if interval.contains(0):
        raise UndecidedError
    middle, radius, exponent = interval.mid_rad_10exp(digits + _TIE_DIGITS)
    context = decimal.Context(digits, decimal.ROUND_HALF_UP, decimal.MIN_EMIN, decimal.MAX_EMAX)
    low, high = (context.create_decimal(f"{end}E{exponent}") for end in (middle - radius, middle + radius))
    if low != high and interval.rel_accuracy_bits() < (digits + _TIE_DIGITS) * math.log2(10):
        raise UndecidedError
    return high if middle > 0 else low  # ties round away from zero

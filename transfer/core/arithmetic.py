"""The three kinds of result: floats, exact fractions, and decimals with a chosen number of digits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from transfer.core.errors import InputError
from transfer.core.numbers import Number, parse_flag, parse_integer, to_decimal, to_fraction

Array = NDArray[Any]

Vector = Array | tuple[Any, ...]
"""A read-only array of floats, or a tuple of fractions or decimals."""

MAX_DIGITS = 100_000

TOLERANCE = 1e-9
"""The relative error that a float current or density stays within, by either route."""


@dataclass(frozen=True)
class Arithmetic:
    """Floats by default, fractions if `exact`, or decimals with `digits` significant digits."""

    exact: bool = False
    digits: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "exact", parse_flag(self.exact, "exact"))
        if self.digits is not None:
            object.__setattr__(self, "digits", parse_integer(self.digits, "digits", 1, MAX_DIGITS))
            if self.exact:
                raise InputError("exact and digits exclude each other; choose one")

    @property
    def floats(self) -> bool:
        """Whether results are floats."""
        return not self.exact and self.digits is None

    def number(self, value: Fraction | float) -> Number:
        """An exact value, rounded to this kind of result."""
        if self.floats:
            return float(value)
        exact = to_fraction(*value.as_integer_ratio())
        return exact if self.digits is None else to_decimal(exact, self.digits)

    def vector(self, values: Iterable[Any]) -> Vector:
        """Numbers that are of this kind already, as an immutable sequence."""
        if not self.floats:
            return tuple(values)
        array = np.asarray(values if isinstance(values, np.ndarray) else list(values), dtype=float).view()
        array.flags.writeable = False
        return array

    def __str__(self) -> str:
        return "floats" if self.floats else "exact" if self.exact else f"{self.digits} digits"

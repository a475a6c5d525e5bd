"""Wide numbers: floats with an exponent that cannot overflow or underflow.

The barrier between two wells may be crossed with probability 1e-5000, and still decides how they share the
weight. A wide number is mantissa * 2^exponent, with a mantissa from 1/2 to 1 in size and a 64-bit exponent.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from transfer.core.arithmetic import Array

ZERO_EXPONENT = -(2**60)
"""The exponent of 0, which is below every other."""

_PAST_FLOATS = 2000


@dataclass(frozen=True)
class Wide:
    """An array of wide numbers."""

    mantissa: Array
    exponent: Array

    @staticmethod
    def of(values: Array, exponent: Array | int = 0) -> Wide:
        """Floats or fractions, times 2^exponent."""
        if values.dtype == object:
            shifts = [value.numerator.bit_length() - value.denominator.bit_length() for value in values]
            near_one = [value / Fraction(2) ** shift for value, shift in zip(values, shifts, strict=True)]
            return Wide.of(np.array(near_one, dtype=float), np.array(shifts, dtype=np.int64) + exponent)
        mantissa, shift = np.frexp(values)
        total = np.add(shift, exponent, dtype=np.int64)
        total[mantissa == 0] = ZERO_EXPONENT
        return Wide(mantissa.astype(float, copy=False), total)

    def __getitem__(self, where: Array | slice | tuple[slice, int]) -> Wide:
        return Wide(self.mantissa[where], self.exponent[where])

    def __setitem__(self, where: Array | slice, other: Wide) -> None:
        self.mantissa[where], self.exponent[where] = other.mantissa, other.exponent

    def __mul__(self, other: Wide) -> Wide:
        return Wide.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: Wide) -> Wide:
        return Wide.of(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def floats(self, unit: Array | int = 0) -> Array:
        """The nearest floats, in units of 2^unit. They may be 0 or infinite."""
        shift = np.clip(self.exponent - unit, -_PAST_FLOATS, _PAST_FLOATS).astype(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(self.mantissa, shift))

    def log2(self) -> Array:
        """The logarithms of positive numbers."""
        return np.asarray(np.log2(self.mantissa) + self.exponent)

    def sums(self, labels: Array, count: int) -> Wide:
        """The sum of the numbers with each label, from 0 to `count` - 1."""
        largest = np.full(count, ZERO_EXPONENT)
        np.maximum.at(largest, labels, self.exponent)
        return Wide.of(np.bincount(labels, self.floats(largest[labels]), count).astype(float), largest)

    def shares(self) -> Array:
        """Each number over the sum of all, as floats."""
        scaled = self.floats(self.exponent.max())
        with np.errstate(under="ignore"):
            return np.asarray(scaled / scaled.sum())


def ones(count: int) -> Wide:
    """An array of ones."""
    return Wide.of(np.ones(count))

"""The two kinds of number that the formulas run on: exact rationals, and intervals.

An interval (FLINT's `arb`) is a midpoint with a radius that bounds every error made so far. Its exponent
has no limit.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat
from typing import Any, TypeAlias, cast

import flint

Scalar: TypeAlias = flint.fmpq | flint.arb
"""A FLINT rational or interval."""

Polynomial: TypeAlias = flint.fmpq_poly | flint.arb_poly

_BITS_PER_BLOCK = 2**24
_MAX_BLOCKS = 8


def powers(base: Scalar, count: int) -> list[Scalar]:
    """base^0, ..., base^(count - 1), for a count of at least 1."""
    return list(accumulate(repeat(base, count - 1), operator.mul, initial=type(base)(1)))


@dataclass(frozen=True)
class Field:
    """Intervals of `bits` bits, to be used inside `working_precision(bits)`, or rationals if that is None."""

    bits: int | None

    @property
    def number(self) -> Callable[[Any], Scalar]:
        """Makes a number from an integer."""
        kind: Callable[[Any], Scalar] = flint.fmpq if self.bits is None else flint.arb
        return kind

    def sum(self, terms: Iterable[Scalar]) -> Scalar:
        """The sum, as a number of this field even if there are no terms."""
        return sum(terms, self.number(0))

    def polynomial(self, coefficients: list[Any]) -> Polynomial:
        """The polynomial with these coefficients, the constant first."""
        return (flint.fmpq_poly if self.bits is None else flint.arb_poly)(coefficients)

    def matrix(self, rows: list[list[Any]]) -> flint.fmpq_mat | flint.arb_mat:
        """The matrix with these rows."""
        return (flint.fmpq_mat if self.bits is None else flint.arb_mat)(rows)

    def convolve(
        self, first: Sequence[Scalar], second: Sequence[Scalar], growth: Scalar | int
    ) -> list[Scalar]:
        """The first `len(first)` coefficients of the product of two series that grow at most as growth^n.

        Intervals are right relative to growth^n, not to each coefficient: FLINT takes quadratic time
        over a series that decays, so the terms below the precision go into the radius.
        """
        count = len(first)
        if self.bits is None:
            bits = max(cast(flint.fmpq, term).height_bits() for term in (*first, *second))
            return self._product(first, second, count, bits)
        scale = powers(flint.arb(growth).mid(), count)
        (left, left_size), (right, right_size) = (
            _significant_part(list(map(operator.truediv, series, scale)), self.bits)
            for series in (first, second)
        )
        dropped = flint.arb(0, 2 * count * left_size * right_size / flint.arb(2) ** self.bits)
        product = self._product(left, right, count, self.bits)
        return [(term + dropped) * power for term, power in zip(product, scale, strict=True)]

    def _product(
        self, first: Sequence[Scalar], second: Sequence[Scalar], count: int, bits: int
    ) -> list[Scalar]:
        """Long series are multiplied in blocks, since Ctrl-C has to wait for each call to FLINT."""
        block = max(_BITS_PER_BLOCK // bits, count // _MAX_BLOCKS + 1)
        total = self.polynomial([])
        for i in range(0, len(first), block):
            left = self.polynomial([*first[i : i + block]])
            for j in range(0, min(len(second), count - i), block):
                total += (left * self.polynomial([*second[j : j + block]])).left_shift(i + j)
        return [total[k] for k in range(count)]


RATIONALS = Field(None)


def _significant_part(terms: list[flint.arb], bits: int) -> tuple[list[flint.arb], flint.arb]:
    """The terms up to the last that exceeds 2^-bits of the largest, and a bound on the largest."""
    sizes = [term.abs_upper() for term in terms]
    largest = max(sizes)
    negligible = largest / flint.arb(2) ** bits
    while sizes and sizes[-1] <= negligible:
        sizes.pop()
    return terms[: len(sizes)], largest

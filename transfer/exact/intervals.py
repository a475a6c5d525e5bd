"""Proven digits for every probability, however unequal the rates.

The elimination never subtracts. It runs on *intervals*: FLINT's numbers that carry a bound on their error.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import require_memory
from transfer.core.numbers import to_fmpq, working_precision
from transfer.exact.lifting import Solution
from transfer.floats.elimination import factorise


def solve_in_intervals(rates: Array, bits: int) -> Iterator[Solution]:
    """The stationary vector of a dense matrix of fractions, from `bits` up with ever more precision."""
    for precision in (bits << k for k in range(4)):
        require_memory(2 * rates.size * (100 + precision / 8), "the precise elimination", "use fewer sites")
        with working_precision(precision):
            a = np.full(rates.shape, flint.arb(0))
            a[rates != 0] = [flint.arb(to_fmpq(rate)) for rate in rates[rates != 0]]
            a = factorise(a[::-1, ::-1], _times)
            x = np.full(len(a), flint.arb(1))
            for k in reversed(range(len(a) - 1)):
                x[k] = x[k + 1 :] @ a[k + 1 :, k] / a[k, k]
            accuracy = min(precision, *(interval.rel_accuracy_bits() for interval in x))
        parts = [(int(m), int(e)) for m, e in (interval.mid().man_exp() for interval in x[::-1])]
        lowest = min(exponent for _, exponent in parts)
        numerators = np.array([mantissa << exponent - lowest for mantissa, exponent in parts], dtype=object)
        yield Solution(numerators, numerators.sum(), Fraction(0), relative=Fraction(2) ** (3 - accuracy))


def _times(left: Array, right: Array) -> Array:
    product = flint.arb_mat(*left.shape, left.ravel().tolist()) * flint.arb_mat(
        *right.shape, right.ravel().tolist()
    )
    return np.fromiter(product.entries(), dtype=object).reshape(len(left), -1)

"""FLINT's dense exact solve: slow, but indifferent to the conditioning.

It takes the equations z A = source, with the last one replaced by the sum of z.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from transfer.core.limits import require_memory
from transfer.core.numbers import to_fmpq
from transfer.core.progress import report
from transfer.exact.lifting import Solution


def equations(size: int, moves: Iterable[tuple[int, int, Fraction]], source: Sequence[Any] | None) -> Any:
    """The matrix and the right side, from moves (from, to, rate). Without a source, z sums to 1."""
    require_memory(64 * size**2, "the dense exact solve", "use fewer sites, or less extreme values")
    matrix = flint.fmpq_mat(size, size)
    for start, end, rate in moves:
        matrix[end, start] -= to_fmpq(rate)
        matrix[start, start] += to_fmpq(rate)
    for state in range(size):
        matrix[size - 1, state] = 1
    right = [0] * (size - 1) + [1] if source is None else [*source[:-1], 0]
    return matrix, flint.fmpq_mat(size, 1, right)


def solve_exactly(matrix: Any, right: Any) -> Solution:
    """The exact solution. Raises ZeroDivisionError if it is not unique."""
    report("solving densely and exactly")
    numerators, denominator = matrix.solve(right).numer_denom()
    return Solution(np.array([*map(int, numerators.entries())], dtype=object), int(denominator), Fraction(0))

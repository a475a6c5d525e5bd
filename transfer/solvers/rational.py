"""Dense solves in FLINT, exact or in balls. Slow, but indifferent to the conditioning.

Both take the equations z A = source, with the last one replaced by the sum of z.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from transfer.limits import require_memory
from transfer.numbers import to_fmpq, working_precision
from transfer.progress import report
from transfer.solvers.lifting import Solution

_ADVICE = "use fewer sites, or less extreme values"


def equations(size: int, moves: Iterable[tuple[int, int, Fraction]], source: Sequence[Any] | None) -> Any:
    """The matrix and the right side, from moves (from, to, rate). Without a source, z sums to 1."""
    require_memory(64 * size**2, "the dense exact solve", _ADVICE)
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


def solve_in_balls(matrix: Any, right: Any) -> Iterator[Solution]:
    """Solutions with proven errors at ever higher precision, up to where an exact solve is no dearer."""
    size = matrix.nrows()
    for bits in (256 << k for k in range(6)):
        report(f"solving densely with {bits} bits")
        require_memory(8 * size**2 * (48 + bits / 8), "the dense precise solve", _ADVICE)
        with working_precision(bits):
            balls = flint.arb_mat(matrix).solve(flint.arb_mat(right), nonstop=True).entries()
            if not all(ball.is_finite() for ball in balls):
                continue
            scaled = [ball * 2**bits for ball in balls]
            numerators = [int(ball.mid().floor().unique_fmpz()) for ball in scaled]
            error = sum(int(ball.rad().ceil().unique_fmpz()) + 1 for ball in scaled)
        yield Solution(np.array(numerators, dtype=object), 2**bits, Fraction(error, 2**bits))

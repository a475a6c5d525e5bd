"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman, Oper. Res. 33, 1107, 1985).

A state's pivot is the sum of its rates to the states that remain, and never a difference. So every
probability comes out to nearly full relative precision, however stiff the chain. The elimination is
recursive and runs in matrix products, at 2/3 m^3 operations for m states.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from transfer.arithmetic import Array
from transfer.errors import ConvergenceError
from transfer.progress import report
from transfer.solvers.base import EPSILON, Estimate

BYTES_PER_ENTRY = 20

_UNDERFLOW = 1e-300  # what a reduced rate may lose below the range of floats
_OUT_OF_RANGE = "the probabilities span more than the range of floats"


class Elimination:
    """A `FloatSolver`. `rates()` is the dense matrix on the closed class `states`, with any diagonal."""

    def __init__(self, rates: Callable[[], Array], states: Array, size: int) -> None:
        self._rates, self._states, self._size = rates, states, size
        # From the highest index down, some forward hop leads to a state that remains: no pivot underflows.
        self._order = np.arange(len(states))[::-1]
        self._factors = self._factorise()
        self._weights = _back_substitute(self._factors)[::-1]

    def stationary(self, goal: float) -> Estimate:
        probabilities = np.zeros(self._size)
        probabilities[self._states] = self._weights
        fluxes = self._weights[self._order[:-1]] * self._factors.diagonal()[:-1]
        underflowed = min(fluxes.min(initial=1), self._weights.min()) < 1e-200
        absolute = _UNDERFLOW * len(self._states) * max(1, self.time) if underflowed else 0.0
        return Estimate(probabilities, (4 * len(self._states) + 32) * EPSILON, absolute)

    @cached_property
    def time(self) -> float:
        """Twice the longest mean time to reach the last state."""
        lower, upper = self._triangles
        with np.errstate(all="ignore"):
            longest = float(upper(lower(np.ones(len(self._states) - 1), 0), 0).max(initial=0))
        if not longest < 1e280:
            raise ConvergenceError(_OUT_OF_RANGE)
        return 2 * longest

    def solve(self, b: Array) -> Array:
        lower, upper = self._triangles
        kept = self._states[self._order[:-1]]
        z = np.zeros(self._size)
        z[kept] = lower(upper(b[kept], 1), 1)
        return z

    @cached_property
    def _triangles(self) -> list[Callable[[Array, int], Array]]:
        """Solves with L and U, transposed or not, where A = L U without the last state."""
        from scipy.linalg import solve_triangular

        # The solves are only stable if the last state is a likely one.
        if self._weights[0] < 1e-3 * self._weights.max():
            likeliest = np.argmax(self._weights)
            self._order = np.append(self._order[self._order != likeliest], likeliest)
            del self._factors
            self._factors = self._factorise()
        factors = -self._factors[:-1, :-1]
        np.fill_diagonal(factors, self._factors.diagonal()[:-1])

        def triangle(lower: bool) -> Callable[[Array, int], Array]:
            options = {"lower": lower, "unit_diagonal": not lower, "check_finite": False}
            return lambda b, transposed: np.asarray(solve_triangular(factors, b, transposed, **options))

        return [triangle(lower=True), triangle(lower=False)]

    def _factorise(self) -> Array:
        """Pivots on the diagonal, rates into each state below it, and jump probabilities above it."""
        a = self._rates()[np.ix_(self._order, self._order)]
        if len(a) > 1:
            last = len(a) - 1
            with np.errstate(under="ignore"):
                a[last, :last] = a[last, :last] @ _eliminate(a, 0, last)
        return a


def _eliminate(a: Array, first: int, last: int) -> Array:
    """Eliminate states `first` to `last` - 1 within their own rows. Returns the inverse of their U."""
    if last - first == 1:
        pivot = a[first, first] = a[first, last:].sum()
        if not pivot > _UNDERFLOW:
            raise ConvergenceError(_OUT_OF_RANGE)
        a[first, last:] /= pivot
        return np.ones((1, 1))
    if last - first > 256:
        report("eliminating", first / len(a))
    middle = (first + last) // 2
    head, rest = slice(first, middle), slice(middle, last)
    inverse = np.zeros((last - first, last - first))
    split = middle - first
    inverse[:split, :split] = _eliminate(a, first, middle)
    a[rest, head] = a[rest, head] @ inverse[:split, :split]
    a[rest, middle:] += a[rest, head] @ a[head, middle:]
    inverse[split:, split:] = _eliminate(a, middle, last)
    inverse[:split, split:] = inverse[:split, :split] @ a[head, rest] @ inverse[split:, split:]
    return inverse


def _back_substitute(a: Array) -> Array:
    """Each state's weight is its inflow from the later states over its pivot."""
    x = np.zeros(len(a))
    x[-1] = 1
    for k in range(len(a) - 2, -1, -1):
        inflow, pivot = float(x[k + 1 :] @ a[k + 1 :, k]), float(a[k, k])
        if inflow > pivot:  # keep the largest weight at 1, so that none overflows
            x *= pivot / inflow
        x[k] = 1 if inflow > pivot else inflow / pivot
    return x / math.fsum(x)

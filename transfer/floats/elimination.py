"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman, Oper. Res. 33, 1107, 1985).

A state's pivot is the sum of its rates to the states that remain, and never a difference. So every
probability comes out to nearly full relative precision, however unequal the rates. The elimination is
recursive and runs in matrix products, at 2/3 m^3 operations for m states.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.progress import report
from transfer.floats.base import EPSILON, Estimate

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
        return Estimate(probabilities, relative_error(len(self._states)), absolute)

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
        with np.errstate(all="ignore"):
            a = factorise(self._rates()[np.ix_(self._order, self._order)], np.matmul)
        if not (a.diagonal()[:-1] > _UNDERFLOW).all():
            raise ConvergenceError(_OUT_OF_RANGE)
        return a


def relative_error(count: int) -> float:
    """A bound on that of each probability, for so many states."""
    return (4 * count + 32) * EPSILON


def factorise(a: Array, times: Callable[[Array, Array], Array]) -> Array:
    """Eliminate all states but the last, in place, with the matrix product `times`.

    The result has the pivots on its diagonal, rates into each state below, and jump probabilities above.
    """

    def eliminate(first: int, last: int) -> Array:
        """States `first` to `last` - 1, within their own rows. Returns the inverse of their U."""
        inverse = np.eye(last - first, dtype=a.dtype)
        if last - first == 1:
            a[first, first] = a[first, last:].sum()
            a[first, last:] /= a[first, first]
            return inverse
        if last - first > 64:
            report("eliminating", first / len(a))
        split = (last - first) // 2
        middle = first + split
        head, rest = slice(first, middle), slice(middle, last)
        upper = inverse[:split, :split] = eliminate(first, middle)
        a[rest, head] = times(a[rest, head], upper)
        a[rest, middle:] += times(a[rest, head], a[head, middle:])
        lower = inverse[split:, split:] = eliminate(middle, last)
        inverse[:split, split:] = times(times(upper, a[head, rest]), lower)
        return inverse

    if len(a) > 1:
        inverse = eliminate(0, len(a) - 1)
        a[-1:, :-1] = times(a[-1:, :-1], inverse)
    return a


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

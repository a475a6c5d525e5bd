"""LAPACK's LU factors: the quickest solver for a tiny chain, and for the many solves of a small exact one."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.floats.base import EPSILON, Estimate

_WORST_CONDITION = 1e7
_MARGIN = 4  # LAPACK's estimate of the inverse's norm is from below, and seldom off by a factor of 3


class Factors:
    """A `FloatSolver` for a well-conditioned chain, from its dense matrix on the closed class `states`."""

    def __init__(self, rates: Array, states: Array, size: int) -> None:
        from scipy.linalg.lapack import dgecon, dgetrf, dgetrs

        self._states, self._size, self._rates, self._substitute = states, size, rates, dgetrs
        np.fill_diagonal(rates, 0)
        leaving = rates.sum(axis=1)
        np.fill_diagonal(rates, -leaving)
        self._fastest = float(leaving.max()) or 1.0
        self._shift = self._fastest / len(states)  # added to every entry, it makes A regular
        self._lu, self._pivots, _ = dgetrf((self._shift - rates).T, overwrite_a=True)
        smallness = dgecon(self._lu, self._fastest)[0]
        if not smallness > 1 / _WORST_CONDITION:
            raise ConvergenceError("the chain is too ill-conditioned for plain elimination")
        self.time = _MARGIN / float(smallness) / self._fastest

    def stationary(self, goal: float) -> Estimate:
        x = np.maximum(self.solve(np.full(self._size, self._shift)), 0)
        x /= x.sum()
        residual = float(np.abs(x[self._states] @ self._rates).sum())
        return Estimate(x, 64 * EPSILON, self.time * (residual + 4 * EPSILON * self._fastest), residual)

    def solve(self, b: Array) -> Array:
        z = np.zeros(self._size)
        z[self._states] = self._substitute(self._lu, self._pivots, b[self._states])[0]
        return z

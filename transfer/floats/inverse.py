"""LAPACK's inverse: the quickest solver for the hundreds of solves that a small exact problem takes."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.floats.base import EPSILON, Estimate

_WORST_CONDITION = 1e7


class Inverse:
    """A `FloatSolver` for a chain that is not stiff, from its dense matrix on the closed class `states`."""

    def __init__(self, rates: Array, states: Array, size: int) -> None:
        self._states, self._size = states, size
        np.fill_diagonal(rates, 0)
        leaving = rates.sum(axis=1)
        self._shift = leaving.max() / len(states)  # added to every entry, it makes A regular
        try:
            self._inverse = np.linalg.inv(np.diag(leaving) - rates + self._shift)
        except np.linalg.LinAlgError:
            self._inverse = np.full(rates.shape, np.inf)
        self.time = float(np.abs(self._inverse).sum(axis=1).max())
        if not self.time * float(leaving.max()) < _WORST_CONDITION:
            raise ConvergenceError("the chain is too stiff for a plain inverse")

    def stationary(self, goal: float) -> Estimate:
        x = np.maximum(self.solve(np.full(self._size, self._shift)), 0)
        return Estimate(x / x.sum(), 0, _WORST_CONDITION * len(self._states) * EPSILON)

    def solve(self, b: Array) -> Array:
        z = np.zeros(self._size)
        z[self._states] = b[self._states] @ self._inverse
        return z

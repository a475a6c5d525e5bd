"""What every float solver offers. Below, A is I - T, or -Q in continuous time, and vectors are rows."""

from __future__ import annotations

import sys
from typing import NamedTuple, Protocol

from transfer.core.arithmetic import Array

EPSILON = sys.float_info.epsilon


class Estimate(NamedTuple):
    """A stationary vector. Any sum P of its entries is right to within `relative` P + `absolute`.

    `residual` is the 1-norm of x A, if the solver knows it.
    """

    probabilities: Array
    relative: float
    absolute: float
    residual: float | None = None


class FloatSolver(Protocol):
    """Solves a chain with one closed class, and raises `ConvergenceError` where it cannot."""

    @property
    def time(self) -> float:
        """The conditioning, a relaxation time: |z| <= time |z A| in the 1-norm, if z sums to 0."""

    def stationary(self, goal: float) -> Estimate:
        """The stationary vector. Work may stop once the absolute error is below `goal`."""

    def solve(self, b: Array) -> Array:
        """Some z with z A = b, nearly. b sums to 0, vanishes outside the closed class, and is overwritten."""

"""The stochastic maps S that the Krylov solver iterates. A is I - T, or -Q in continuous time."""

from __future__ import annotations

import math
import statistics
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step
from transfer.floats.recurrence import mixes_freely
from transfer.kernels.operator import product

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from transfer.kernels.descent import Descent, StoredDescent


class Iteration(ABC):
    """z A = b is solved by z = `expand(v, b)`, where v - S(v) = `reduce(b)`.

    Attributes
    ----------
    size
        The length of v.
    patience
        How many iterations may pass without progress.
    transit
        How many applications of S carry weight across the lattice. Until then S acts like a shift, on which
        BiCGSTAB gains nothing and can blow up, so that many plain steps come first.
    longest_time
        A bound on the relaxation time, if one is known. Where it is short enough, it saves the measurement.
    """

    size: int
    patience: int
    transit: int = 0
    longest_time: float = math.inf

    @abstractmethod
    def apply(self, v: Array, out: Array) -> None:
        """out = S(v)."""

    @abstractmethod
    def examine(self, v: Array, out: Array) -> Array:
        """`apply`, and also `expand(v, 0)`, which holds only until the next call."""

    @abstractmethod
    def reduce(self, b: Array) -> Array:
        """The right side for v. It may be b itself."""

    @abstractmethod
    def expand(self, v: Array, b: Array) -> Array:
        """The solution z. It may be v, or take the place of b."""


class TimeSteps(Iteration):
    """Discrete time steps, two at a time if no period of two is near, to halve the vector arithmetic."""

    def __init__(self, step: Step) -> None:
        self._once, self.size, self.patience = product(step), step.space.size, patience(step)
        speed = max(0.02, statistics.median(gate.hop for gate in step.hops)) if step.hops else 1
        self._twice = speed <= 0.9 and mixes_freely(step)
        self.transit = int((1 if self._twice else 2) * step.space.n / speed) if step.hops else 0
        self.longest_time = longest_time(step) if self._twice else math.inf

    def apply(self, v: Array, out: Array) -> None:
        self._once(v, out)
        if self._twice:
            self._once(out, out)

    def examine(self, v: Array, out: Array) -> Array:
        self._once(v, out)
        if not self._twice:
            return v
        weights = v + out  # since I - T^2 = (I + T) (I - T)
        self._once(out, out)
        return np.asarray(weights)

    def reduce(self, b: Array) -> Array:
        return b

    def expand(self, v: Array, b: Array) -> Array:
        if not self._twice:
            return v
        self._once(v, b)
        return np.add(b, v, out=b)


class Sweeps(Iteration):
    """Gauss-Seidel sweeps. v is the flux that rising moves bring; see `kernels.descent`."""

    def __init__(
        self, descent: Descent | StoredDescent, patience: int, longest_time: float = math.inf
    ) -> None:
        self._descent, self.size, self.patience = descent, descent.size - descent.first, patience
        self._weights, self.longest_time = np.empty(descent.size), longest_time

    def apply(self, v: Array, out: Array) -> None:
        self._descent.fall(v, self._weights)
        self._descent.rise(self._weights, out)

    def examine(self, v: Array, out: Array) -> Array:
        self.apply(v, out)
        return self._weights

    def reduce(self, b: Array) -> Array:
        self.apply(b, out := np.empty(self.size))
        return out

    def expand(self, v: Array, b: Array) -> Array:
        b[self._descent.first :] += v
        self._descent.fall(b, b)
        return b


def on_operator(step: Step) -> Iteration:
    """The iteration that needs no stored matrix."""
    if not step.schedule.continuous:
        return TimeSteps(step)
    from transfer.kernels.descent import Descent

    return Sweeps(Descent(step), patience(step), longest_time(step))


def matrix_sweeps(matrix: csr_array, patience: int) -> Iteration:
    """Sweeps of a stored stochastic matrix or generator."""
    from transfer.kernels.descent import StoredDescent

    return Sweeps(StoredDescent(matrix), patience)


def patience(step: Step) -> int:
    """Longer lattices have more slow modes to find, and the residual stalls until they are found."""
    return 200 + 10 * step.space.n


def longest_time(step: Step) -> float:
    """A bound on the relaxation time of the open chain with forward hops only, and otherwise infinity.

    The slowest that such a chain can do is a shock's random walk over the N + 1 bonds, at the pace of the
    slowest one. This is an estimate with a factor to spare, not a theorem; a test holds it against the truth.
    """
    sector, hops = step.space.sector, step.hops
    if sector.ring or not sector.unrestricted or not hops or any(gate.back or not gate.hop for gate in hops):
        return math.inf
    return float(len(hops) ** 2 / min(gate.hop for gate in hops) / 2)

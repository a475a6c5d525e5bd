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
from transfer.kernels.operator import SMALL, Product, product

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from transfer.kernels.descent import Descent, StoredDescent
    from transfer.kernels.parallel_descent import ParallelDescent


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
    """Several time steps at once, to save vector arithmetic; I - T^k = (I + T + ... + T^(k-1)) (I - T).

    `once` is x -> x T, and one step takes the time `duration`.
    """

    def __init__(self, once: Product, size: int, steps: int, patience: int, duration: float = 1.0) -> None:
        self._once, self.size, self._steps, self.patience, self._duration = (
            once,
            size,
            steps,
            patience,
            duration,
        )

    def apply(self, v: Array, out: Array) -> None:
        self._once(v, out)
        for _ in range(self._steps - 1):
            self._once(out, out)

    def examine(self, v: Array, out: Array) -> Array:
        self._once(v, out)
        weights = v * self._duration
        for _ in range(self._steps - 1):
            weights += out if self._duration == 1 else out * self._duration
            self._once(out, out)
        return weights

    def reduce(self, b: Array) -> Array:
        return b

    def expand(self, v: Array, b: Array) -> Array:
        return self.examine(v, b)


class Sweeps(Iteration):
    """Gauss-Seidel sweeps. v is the flux that rising moves bring; see `kernels.descent`."""

    def __init__(
        self,
        descent: Descent | ParallelDescent | StoredDescent,
        patience: int,
        longest_time: float = math.inf,
    ) -> None:
        from transfer.kernels.lanes import aligned_zeros

        self._descent, self.size, self.patience = descent, descent.size - descent.first, patience
        self._weights, self.longest_time = aligned_zeros(descent.size), longest_time

    def apply(self, v: Array, out: Array) -> None:
        self._descent.sweep(v, self._weights, out, keep=False)

    def examine(self, v: Array, out: Array) -> Array:
        self._descent.sweep(v, self._weights, out)
        return self._weights

    def reduce(self, b: Array) -> Array:
        self.apply(b, out := np.empty(self.size))
        return out

    def expand(self, v: Array, b: Array) -> Array:
        b[self._descent.first :] += v
        self._descent.fall(b, b)
        return b


def has_sweep(step: Step) -> bool:
    """Whether a sweep needs no stored matrix: in continuous time, and on an open parallel chain."""
    plain = not any(step.space.sector.room) and step.hops and all(gate.hop for gate in step.hops)
    return step.schedule.continuous or bool(plain and step.schedule.simultaneous)


def on_operator(step: Step) -> Iteration:
    """Sweeps where it `has_sweep`, and otherwise time steps. Only a small chain's matrix is stored."""
    if step.space.size <= SMALL:
        return _on_small_matrix(step)
    if step.schedule.continuous:
        from transfer.kernels.descent import Descent

        return Sweeps(Descent(step, _boost(step)), patience(step), longest_time(step))
    if has_sweep(step):
        from transfer.kernels.parallel_descent import ParallelDescent

        bound = longest_time(step) if mixes_freely(step) else math.inf
        return Sweeps(ParallelDescent(step), patience(step), bound)
    speed = max(0.02, usual_hop(step))
    steps = 2 if speed <= 0.9 and mixes_freely(step) else 1  # unless a period of two is near
    iteration = TimeSteps(product(step), step.space.size, steps, patience(step))
    iteration.transit = int(2 * step.space.n / speed / steps) if step.hops else 0
    iteration.longest_time = longest_time(step) if steps == 2 else math.inf
    return iteration


def usual_hop(step: Step) -> float:
    """The median forward value, or 1 for other rules. The smaller it is, the more steps a solve takes."""
    return float(statistics.median(gate.hop for gate in step.hops)) if step.hops else 1.0


def _on_small_matrix(step: Step) -> Iteration:
    """With nothing compiled, a product costs less than the vector arithmetic. It gives up soon."""
    from scipy.sparse import coo_array

    (start, end, weight), size, duration, steps = step.paths(), step.space.size, 1.0, 5
    if step.schedule.continuous:  # T = I + duration Q has the same stationary state
        duration, steps, diagonal = -0.9 / weight.min(), 9, np.arange(size)
        start, end, weight = (
            np.r_[start, diagonal],
            np.r_[end, diagonal],
            np.r_[duration * weight, np.ones(size)],
        )
    transposed = coo_array((weight, (end, start)), shape=(size, size)).tocsr()

    def once(x: Array, out: Array) -> None:
        out[:] = transposed @ x

    iteration = TimeSteps(once, size, steps, 20, duration)
    iteration.longest_time = longest_time(step) if mixes_freely(step) else math.inf
    return iteration


def _boost(step: Step) -> float:
    """How far to over-relax.

    For backward hops at r times the forward rate, Young's theory of a plain random walk gives 1 + r. The open
    ends spoil that, and too little costs far less than too much, so this stays below it.
    """
    bulk = [gate for gate in step.hops or () if step.space.sector.ring or 0 < gate.bond < step.space.n]
    if not bulk or not all(gate.hop for gate in bulk):
        return 1.0
    ratios = [gate.back / gate.hop for gate in bulk]
    return 1 + min(0.8 * float(min(ratios)), 0.5) if statistics.median(ratios) <= 1 else 1.0


def matrix_sweeps(matrix: csr_array, patience: int) -> Iteration:
    """Sweeps of a stored stochastic matrix or generator."""
    from transfer.kernels.descent import StoredDescent

    return Sweeps(StoredDescent(matrix), patience)


def patience(step: Step) -> int:
    """Longer lattices have more slow modes to find, and the residual stalls until they are found."""
    return 200 + 10 * step.space.n


def longest_time(step: Step) -> float:
    """A bound on the relaxation time if particles cover one site and every bond drives them forward.

    The slowest that such a lattice can do is a shock's random walk over the bonds, at the net pace of the
    slowest one. In discrete time a ring also forgets slowly if its hops are nearly certain. This is an
    estimate with a factor to spare, not a theorem; a test holds it against the truth. Else it is infinite.
    """
    sector, hops = step.space.sector, step.hops
    if any(sector.room) or not hops:
        return math.inf
    pace = min(gate.hop - gate.back for gate in hops)
    if sector.ring and not step.schedule.continuous:
        pace = min(pace, *(gate.stay for gate in hops))
    return float(len(hops) ** 2 / pace / 2) if pace > 0 else math.inf

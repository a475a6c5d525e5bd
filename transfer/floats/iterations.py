"""The stochastic maps S that the Krylov solver iterates. A is I - T, or -Q in continuous time."""

from __future__ import annotations

import math
import statistics
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from transfer.core.arithmetic import Array
from transfer.dynamics.pattern import moves_of, small_moves
from transfer.dynamics.step import Step
from transfer.floats.recurrence import mixes_freely
from transfer.floats.relaxation import longest_time
from transfer.kernels.alignment import aligned_empty, aligned_zeros
from transfer.kernels.operator import SMALL, Product, product
from transfer.kernels.stored_descent import StoredDescent

if TYPE_CHECKING:
    from transfer.kernels.descent import Descent
    from transfer.kernels.parallel_descent import ParallelDescent

_MOST_WARM_UP = 16

Update = Callable[[Array, float, float, Array, float, Array, Array], tuple[float, float, float, float]]
"""Sets x to a x + b u + c v, and returns x . other, x . x, the 1-norm and the sum. See `kernels.vectors`."""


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
    warm_up
        How many plain applications of S improve the first guess at the stationary state faster than BiCGSTAB.
    longest_time
        A bound on the relaxation time, if one is known. Where it is short enough, it saves the measurement.
    """

    size: int
    patience: int
    transit: int = 0
    warm_up: int = 0
    longest_time: float = math.inf

    @property
    def update(self) -> Update:
        """The vector arithmetic."""
        from transfer.kernels.vectors import update

        return update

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

    `once` is x -> x T.
    """

    def __init__(self, once: Product, size: int, steps: int, patience: int) -> None:
        self._once, self.size, self._steps, self.patience = once, size, steps, patience

    def apply(self, v: Array, out: Array) -> None:
        self._once(v, out)
        for _ in range(self._steps - 1):
            self._once(out, out)

    def examine(self, v: Array, out: Array) -> Array:
        self._once(v, out)
        weights = v.copy()
        for _ in range(self._steps - 1):
            weights += out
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
        warm_up: int = 0,
    ) -> None:
        self._descent, self.size, self.patience = descent, descent.size - descent.first, patience
        self._weights, self.longest_time, self.warm_up = aligned_zeros(descent.size), longest_time, warm_up

    def apply(self, v: Array, out: Array) -> None:
        self._descent.sweep(v, self._weights, out, keep=False)

    def examine(self, v: Array, out: Array) -> Array:
        self._descent.sweep(v, self._weights, out)
        return self._weights

    def reduce(self, b: Array) -> Array:
        self.apply(b, out := aligned_empty(self.size))
        return out

    def expand(self, v: Array, b: Array) -> Array:
        b[self._descent.first :] += v
        self._descent.fall(b, b)
        return b


class SmallSweeps(Sweeps):
    """Sweeps that need no compiler. They give up soon, as elimination is at hand."""

    def __init__(self, step: Step) -> None:
        self._stored = StoredDescent(small_moves(step), step.space.size)
        super().__init__(self._stored, 20, longest_time(step), _warm_up(step))

    @property
    def update(self) -> Update:
        return self._stored.loops.update


def has_sweep(step: Step) -> bool:
    """Whether a sweep needs no stored matrix: in continuous time, and for parallel hops of footprint 1."""
    plain = not any(step.space.sector.room) and step.hops and all(gate.hop for gate in step.hops)
    return step.schedule.continuous or bool(plain and step.schedule.simultaneous)


def on_operator(step: Step) -> Iteration:
    """Sweeps where it `has_sweep`, and otherwise time steps."""
    if step.schedule.continuous:
        from transfer.kernels.descent import Descent

        boost = _boost(step)
        return Sweeps(Descent(step, boost), patience(step), longest_time(step), _warm_up(step, boost))
    if has_sweep(step):
        from transfer.kernels.parallel_descent import ParallelDescent

        return Sweeps(ParallelDescent(step), patience(step), longest_time(step), _warm_up(step))
    speed = max(0.02, usual_hop(step))
    steps = 2 if speed <= 0.9 and mixes_freely(step) else 1  # unless a period of two is near
    iteration = TimeSteps(product(step), step.space.size, steps, patience(step))
    iteration.transit = int(2 * step.space.n / speed / steps) if step.hops else 0
    iteration.longest_time = longest_time(step) if steps == 2 else math.inf
    return iteration


def usual_hop(step: Step) -> float:
    """The median forward value, or 1 for other rules. The smaller it is, the more steps a solve takes."""
    return float(statistics.median(gate.hop for gate in step.hops)) if step.hops else 1.0


def on_matrix(step: Step) -> Iteration:
    """Sweeps of the stored matrix."""
    if step.space.size <= SMALL:
        return SmallSweeps(step)
    return Sweeps(StoredDescent(moves_of(step.sparse), step.space.size), patience(step))


def _warm_up(step: Step, boost: float = 1.0) -> int:
    """Enough sweeps to replace all particles, or holes. Each replaces one, or fewer if they can hop back."""
    sector = step.space.sector
    particles = min(2 * sector.n // (3 + 6 * max(sector.room)), *sector.numbers, _MOST_WARM_UP)
    return round(particles * (1 + 4 * (boost - 1)))


def _boost(step: Step) -> float:
    """How far to over-relax.

    For backward hops at r times the forward rate, Young's theory of a plain random walk gives 1 + r. The open
    ends spoil that, the more on a short lattice, and too little costs far less than too much. So this stays
    below it.
    """
    bulk = [gate for gate in step.hops or () if step.space.sector.ring or 0 < gate.bond < step.space.n]
    if not bulk or not all(gate.hop for gate in bulk):
        return 1.0
    ratios = [gate.back / gate.hop for gate in bulk]
    share = min(max(0.0, 1 - 3 / step.space.n), 0.88)
    return 1 + min(share * float(min(ratios)), 0.5) if statistics.median(ratios) <= 1 else 1.0


def patience(step: Step) -> int:
    """Longer lattices have more slow modes to find, and the residual stalls until they are found."""
    return 200 + 10 * step.space.n

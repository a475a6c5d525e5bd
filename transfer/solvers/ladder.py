"""A model's chain, and the float solvers to try on it, from the fastest to the most robust."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from transfer.arithmetic import Array
from transfer.dynamics.matrix import count_paths, dense, matrix_memory, sparse
from transfer.dynamics.operator import SMALL
from transfer.dynamics.recurrence import recurrent_states
from transfer.dynamics.step import Step
from transfer.limits import available_memory
from transfer.model import Model
from transfer.solvers.base import FloatSolver
from transfer.solvers.gth import BYTES_PER_ENTRY, Elimination
from transfer.solvers.inverse import Inverse

CERTAIN = 2**12
"""Up to this many recurrent states, some method always succeeds."""

LARGEST_DENSE = 2**14
_MOST_PATHS = 5e7


def dense_fits(count: int) -> bool:
    """Whether elimination is within reach for this many states."""
    return count <= SMALL or (count <= LARGEST_DENSE and BYTES_PER_ENTRY * count**2 < available_memory())


class Chain:
    """A model's step in each kind of number, and its closed class. Raises if that is not unique."""

    def __init__(self, model: Model) -> None:
        self.model, self.step = model, Step.of(model)
        self.space = self.step.space
        self.recurrent = recurrent_states(self.step)
        self.count = self.space.size if self.recurrent is None else len(self.recurrent)
        self._built: dict[str, FloatSolver] = {}

    @cached_property
    def floats(self) -> Step:
        return self.step.in_floats()

    @cached_property
    def integers(self) -> Step:
        return self.step.in_integers()

    @property
    def states(self) -> Array:
        """The indices of the closed class."""
        return np.arange(self.count) if self.recurrent is None else self.recurrent

    def methods(self, refining: bool = False) -> Iterator[str]:
        """The solvers to try. When `refining`, a float solver's own accuracy matters less than its speed."""
        if self.count > SMALL:
            yield from self._iterations()
        elif refining:
            yield "inverse"
        if dense_fits(self.count):
            yield "elimination"

    def _iterations(self) -> list[str]:
        """Sweeps need the matrix, but divide out each state's waiting time, which removes most stiffness."""
        model = self.model
        if model.rule.continuous:
            return ["sweeps" if model.ring else "operator"]
        paths = count_paths(model, model.n)
        if paths > _MOST_PATHS or matrix_memory(model, model.n) > available_memory():
            return ["operator"]
        if model.ring and paths < 2 * model.n * self.count:  # few particles or few holes
            return ["sweeps", "operator"]
        return ["operator", "sweeps"] if self.count > CERTAIN else ["operator"]

    def solver(self, method: str) -> FloatSolver:
        """One of the `methods`. Building it may raise `ConvergenceError`. Only the latest is kept."""
        if method not in self._built:
            self._built.clear()
            self._built[method] = self._build(method)
        return self._built[method]

    def _build(self, method: str) -> FloatSolver:
        step = self.floats
        if method == "inverse":
            return Inverse(dense(step, self.recurrent), self.states, self.space.size)
        if method == "elimination":
            return Elimination(partial(dense, step, self.recurrent), self.states, self.space.size)
        from transfer.solvers import iterations
        from transfer.solvers.krylov import Krylov

        if method == "sweeps":
            iteration = iterations.matrix_sweeps(sparse(step), iterations.patience(step))
        else:
            iteration = iterations.chain_sweeps(step) if step.rule.continuous else iterations.time_steps(step)
        return Krylov(iteration, self.recurrent, self.space.size)

"""A model as a Markov chain: its step in each kind of number, and the configurations that recur."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.systems import System
from transfer.dynamics.step import Step
from transfer.floats.base import FloatSolver
from transfer.floats.recurrence import recurrence


class MarkovChain:
    """Raises `NotUniqueError` if the model has several stationary states.

    Attributes
    ----------
    recurrent, count
        The indices of the closed class, or None if that is everything; and its size.
    reachable
        The indices of all that a process's start leads to, or None if that is everything.
    solvers
        Where `ladder.solver` keeps the float solver that it built last.
    """

    def __init__(self, model: System) -> None:
        self.model, self.step = model, Step.of(model)
        self.space = self.step.space
        self.recurrent, self.reachable = recurrence(self.step, lambda: self.floats)
        self.count = self.space.size if self.recurrent is None else len(self.recurrent)
        self.solvers: dict[str, FloatSolver] = {}

    @cached_property
    def floats(self) -> Step:
        return self.step.in_floats()

    @cached_property
    def integers(self) -> Step:
        return self.step.in_integers()

    @property
    def counted_bond(self) -> int:
        """The bond whose current is reported: the first to act if all carry the same, or else bond N."""
        return self.step.gates[0].bond if self.step.hops else self.model.n

    @property
    def states(self) -> Array:
        """The indices of the closed class."""
        return np.arange(self.count) if self.recurrent is None else self.recurrent

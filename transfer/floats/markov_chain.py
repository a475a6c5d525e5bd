"""A model as a Markov chain: its step in each kind of number, and the configurations that recur."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.dynamics.step import Step
from transfer.floats.base import FloatSolver
from transfer.floats.recurrence import recurrent_states


class MarkovChain:
    """Raises `NotUniqueError` if the model has several stationary states.

    Attributes
    ----------
    recurrent, count
        The indices of the closed class, or None if that is everything; and its size.
    solvers
        Where `ladder.solver` keeps the float solver that it built last.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.step = model, Step.of(model)
        self.space = self.step.space
        self.recurrent = recurrent_states(self.step)
        self.count = self.space.size if self.recurrent is None else len(self.recurrent)
        self.solvers: dict[str, FloatSolver] = {}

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

"""The state that comes back from a file without weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from asep.solving import Solver
from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.numbers import Number
from transfer.core.patterns import OCCUPIED, Pattern
from transfer.core.state import State
from transfer.core.systems import System


def _member(name: str) -> Any:
    """A member that is the file's if the file has it."""
    return property(
        lambda state: state.members[name] if name in state.members else getattr(state._solved, name),
        doc=getattr(State, name).__doc__,
    )


@dataclass(frozen=True, eq=False, repr=False)
class RecordedState(State):
    """Answers from the file where it can, and otherwise solves the model again, once.

    `members` holds the file's values, by the names of the members that give them.
    """

    model: System
    method: str
    arithmetic: Arithmetic
    error: float | None = None
    residual: float | None = None
    members: Mapping[str, Any] = field(default_factory=dict)

    current = _member("current")
    currents = _member("currents")
    density = _member("density")
    coverage = _member("coverage")
    profiles = _member("profiles")
    fluxes = _member("fluxes")
    speed_distribution = _member("speed_distribution")
    gap_distribution = _member("gap_distribution")
    number_distribution = _member("number_distribution")
    number_mean = _member("number_mean")
    number_variance = _member("number_variance")

    def _probability(self, pattern: Pattern) -> Number:
        known: Mapping[str, Number] = self.members.get("probabilities", {})
        name = "".join(self.model.states[x] for _, x in sorted(pattern.items()) if x != OCCUPIED)
        return known[name] if name in known else self._solved._probability(pattern)

    def _probabilities(self) -> Vector:
        if "probabilities" not in self.members:
            return self._solved._probabilities()
        return self.arithmetic.vector(self.members["probabilities"].values())

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        if connected or "correlations" not in self.members:
            return self._solved._correlation_row(i, connected)
        return self.arithmetic.vector(self.members["correlations"][i - 1])

    def _correlation(self, i: int, j: int, connected: bool) -> Number:
        if connected or "correlations" not in self.members:
            return self._solved._correlation(i, j, connected)
        return super()._correlation(i, j, connected)

    def _correlation_row_of(self, i: int, first: int, second: int, connected: bool) -> Vector:
        return self._solved._correlation_row_of(i, first, second, connected)

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        return self._solved._sample(count, random)

    @cached_property
    def _solved(self) -> State:
        return Solver(self.method, self.arithmetic).solve(self.model)

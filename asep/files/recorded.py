"""The state that comes back from a file without weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from asep.solving import Solver
from transfer.core.arithmetic import Arithmetic, Vector
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.state import State


@dataclass(frozen=True, eq=False, repr=False)
class RecordedState(State):
    """Answers from the file where it can, and otherwise solves the model again, once.

    `tables` holds the file's "probabilities" and "correlations", if it had them.
    """

    model: Model
    method: str
    arithmetic: Arithmetic
    _current: Number
    _density: Vector
    error: float | None = None
    residual: float | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)

    @property
    def current(self) -> Number:
        return self._current

    @property
    def density(self) -> Vector:
        return self._density

    @property
    def number_distribution(self) -> Vector:
        return self._solved.number_distribution

    @property
    def number_mean(self) -> Number:
        return self._solved.number_mean

    @property
    def number_variance(self) -> Number:
        return self._solved.number_variance

    def _probability(self, pattern: Mapping[int, int]) -> Number:
        configuration = "".join(str(tau) for _, tau in sorted(pattern.items()))
        known: Mapping[str, Number] = self.tables.get("probabilities", {})
        return known[configuration] if configuration in known else self._solved.probability(pattern)

    def _probabilities(self) -> Vector:
        return self.arithmetic.vector(
            (self.tables.get("probabilities") or self._solved.probabilities()).values()
        )

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        if connected or "correlations" not in self.tables:
            return self._solved.correlation_row(i, connected=connected)
        return self.arithmetic.vector(self.tables["correlations"][i - 1])

    @cached_property
    def _solved(self) -> State:
        return Solver(self.method, self.arithmetic).solve(self.model)

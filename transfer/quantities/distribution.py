"""A stationary state that holds a weight for every configuration."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Number, to_decimal, to_fraction
from transfer.core.patterns import OCCUPIED, Pattern
from transfer.core.process import Process
from transfer.core.state import State, covering
from transfer.core.systems import System
from transfer.dynamics.space import space_of
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums

GUARD_DIGITS = 12
"""How many more digits the weights have than a result with `digits` shows."""


class Distribution(State):
    """The probabilities are `weights / total`: floats, or Python integers for the other arithmetics.

    `weights` may be a function that gives them when they are first read. The `occupations`, which are the
    densities times the total, must then be given. `sums` are those of the weights, if they are at hand.
    """

    method = "transfer"

    def __init__(
        self,
        model: System,
        arithmetic: Arithmetic,
        weights: Array | Callable[[], Array],
        total: Any,
        current: Number,
        error: float | None = None,
        residual: float | None = None,
        *,
        occupations: Iterable[Any] | None = None,
        sums: Sums | None = None,
    ) -> None:
        self.model, self.arithmetic, self.error, self.residual = model, arithmetic, error, residual
        self._weights, self.total, self._current = weights, total, current
        if occupations is not None:
            self._occupations = list(occupations)
        if sums is not None:
            self._sums = sums

    @property
    def weights(self) -> Array:
        """A weight for each configuration, in the order of `configurations`."""
        if callable(self._weights):
            self._weights = self._weights()
        self._weights.flags.writeable = False
        return self._weights

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_sums", "_step")}

    @property
    def current(self) -> Number:
        return self._current

    @cached_property
    def currents(self) -> Vector:
        if not self.model.extensions & {"attach", "detach", "rules"}:
            return super().currents
        flows = self._step.bond_flows(self.weights, self._sums)
        inner = (net(self.arithmetic, *flows[bond], self.total) for bond in self.model.all_bonds[:-1])
        return self.arithmetic.vector([*inner, self.current])

    @cached_property
    def density(self) -> Vector:
        return self._vector(self._occupations)

    @cached_property
    def coverage(self) -> Vector:
        return (
            self.density
            if self.model.footprint == 1
            else self._vector(covering(self.model, self._occupations))
        )

    @property
    def profiles(self) -> dict[str, Vector]:
        states = enumerate(self.model.states)
        return {name: self._vector(self._sums.profile(frozenset({state}))) for state, name in states}

    @property
    def fluxes(self) -> dict[str, Number]:
        if not isinstance(self.model, Process):
            raise InputError("fluxes are those of a process's rules; for a model see state.currents")
        totals: dict[str, Any] = defaultdict(int)
        for term, flux in self._step.fluxes(self.weights, sums=self._sums):
            totals[term.move.name] += flux
        return {rule.name: self._number(totals[rule.name], self.total) for rule in self.model.rules}

    @cached_property
    def speed_distribution(self) -> Vector:
        model = self.model
        if not (isinstance(model, Model) and model.schedule.simultaneous and model.particles):
            raise InputError(
                "speeds are those of cars on a ring under the parallel update; solve such a model"
            )
        if model.vmax > 1:
            weights = [sum(self._sums.profile(frozenset({speed + 1}))) for speed in range(model.vmax + 1)]
        else:
            moving = sum(flux for _, flux in self._step.fluxes(self.weights, sums=self._sums))
            weights = [max(0, model.particles * self.total - moving), moving]
        return self.arithmetic.vector(
            self._number(weight, model.particles * self.total) for weight in weights
        )

    @cached_property
    def gap_distribution(self) -> Vector:
        model, space = self.model, self._sums.space
        if not model.ring or not any(self._occupations):
            raise InputError("gaps are those between the particles on a ring; solve a ring that holds some")
        fewest = model.particles if isinstance(model, Model) and model.particles else 1
        weights = np.zeros(model.n - fewest * model.footprint + 1, dtype=self.weights.dtype)
        behind = np.zeros(space.size, dtype=np.int32)  # where the last particle was, first round the ring
        for site in range(1, model.n + 1):
            behind[space.states_at(site) > 0] = site - model.n
        for site in range(1, model.n + 1):
            here = np.flatnonzero(space.states_at(site))
            np.add.at(weights, site - behind[here] - model.footprint, self.weights[here])
            behind[here] = site
        return self.arithmetic.vector(self._number(weight, weights.sum()) for weight in weights)

    @cached_property
    def number_distribution(self) -> Vector:
        return self._vector(self._by_number)

    @property
    def number_mean(self) -> Number:
        return self._number(sum(self._occupations), self.total)

    @property
    def number_variance(self) -> Number:
        # As a sum over pairs it has no negative term, so a small variance keeps its digits.
        present = [(m, weight) for m, weight in enumerate(self._by_number) if weight]
        pairs = sum((m - k) ** 2 * u * v for m, u in present for k, v in present if k < m)
        return self._number(pairs, self.total**2)

    def _probability(self, pattern: Pattern) -> Number:
        needs = [(site, self._states(state)) for site, state in pattern.items()]
        return self._number(self._sums.total(needs), self.total)

    def _probabilities(self) -> Vector:
        return self.weights if self.arithmetic.floats else self._vector(self.weights)

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        return self._correlation_row_of(i, OCCUPIED, OCCUPIED, connected)

    def _correlation_row_of(self, i: int, first: int, second: int, connected: bool) -> Vector:
        given, states = [(i, self._states(first))], self._states(second)
        joint = Sums(self._sums.space, self.weights, given).profile(states)
        if not connected:
            return self._vector(joint)
        alone, others = self._sums.total(given), self._sums.profile(states)
        pairs = zip(joint, others, strict=True)
        return self.arithmetic.vector(
            net(self.arithmetic, both * self.total, alone * other, self.total**2) for both, other in pairs
        )

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        bounds = np.cumsum(
            self.weights if self.arithmetic.floats else (self.weights / self.total).astype(float)
        )
        table = self._sums.space.spell(
            np.searchsorted(bounds, random.random(count) * bounds[-1], side="right")
        )
        return np.ascontiguousarray(
            table.T if isinstance(self.model, Process) else table.T > 0, dtype=np.uint8
        )

    @cached_property
    def _sums(self) -> Sums:
        return Sums(space_of(self.model.sector), self.weights)

    @cached_property
    def _step(self) -> Step:
        step = Step.of(self.model, space=self._sums.space)
        return step.in_floats(strictly=False) if self.arithmetic.floats else step.in_integers()

    @cached_property
    def _occupations(self) -> list[Any]:
        return self._sums.profile(self._states(OCCUPIED))

    @cached_property
    def _by_number(self) -> list[Any]:
        return self._sums.by_number()

    def _states(self, state: int) -> frozenset[int]:
        return frozenset(range(1, len(self.model.states)) if state == OCCUPIED else {state})

    def _number(self, above: Any, below: Any) -> Number:
        return _ratio(self.arithmetic, above, below)

    def _vector(self, weights: Iterable[Any]) -> Vector:
        return self.arithmetic.vector(self._number(weight, self.total) for weight in weights)


def net(arithmetic: Arithmetic, first: Any, second: Any, below: Any) -> Number:
    """(first - second) / below, without the digits that cancellation has left uncertain."""
    if arithmetic.digits is None or first == second:
        return _ratio(arithmetic, first - second, below)
    share = Fraction(max(first, second)) / abs(first - second)
    lost = math.log10(share.numerator) - math.log10(share.denominator)
    digits = min(arithmetic.digits, int(arithmetic.digits + GUARD_DIGITS - 2 - lost))
    return to_decimal(Fraction(first - second) / below if digits > 0 else Fraction(0), digits)


def _ratio(arithmetic: Arithmetic, above: Any, below: Any) -> Number:
    if arithmetic.floats:
        return float(above / below)
    return arithmetic.number(to_fraction(above.numerator, above.denominator * below))

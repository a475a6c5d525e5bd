"""A stationary state that holds a weight for every configuration."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.model import Model
from transfer.core.numbers import Number, to_decimal, to_fraction
from transfer.core.state import State
from transfer.dynamics.space import Space, space_of

GUARD_DIGITS = 12
"""How many more digits the weights have than a result with `digits` shows."""


class Distribution(State):
    """The probabilities are `weights / total`: floats, or Python integers for the other arithmetics."""

    method = "transfer"

    def __init__(
        self,
        model: Model,
        arithmetic: Arithmetic,
        weights: Array,
        total: Any,
        current: Number,
        error: float | None = None,
        residual: float | None = None,
    ) -> None:
        self.model, self.arithmetic, self.error, self.residual = model, arithmetic, error, residual
        self.weights, self.total, self._current = weights, total, current
        weights.flags.writeable = False

    @property
    def current(self) -> Number:
        return self._current

    @cached_property
    def density(self) -> Vector:
        return self._vector(self._occupations)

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

    def _probability(self, pattern: Mapping[int, int]) -> Number:
        return self._number(self._space.total(self.weights, pattern), self.total)

    def _probabilities(self) -> Vector:
        return self.weights if self.arithmetic.floats else self._vector(self.weights)

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        joint = self._space.occupations(np.where(self._space.occupied(i), self.weights, 0))
        if not connected:
            return self._vector(joint)
        products = [self._occupations[i - 1] * other for other in self._occupations]
        return self.arithmetic.vector(
            self._difference(both * self.total, product)
            for both, product in zip(joint, products, strict=True)
        )

    @cached_property
    def _space(self) -> Space:
        return space_of(self.model)  # type: ignore[arg-type]

    @cached_property
    def _occupations(self) -> list[Any]:
        return self._space.occupations(self.weights)

    @cached_property
    def _by_number(self) -> list[Any]:
        numbers = self._space.particle_numbers()
        return [self.weights[numbers == m].sum() for m in range(self.model.n + 1)]

    def _number(self, above: Any, below: Any) -> Number:
        return self.arithmetic.number(above / below if self.arithmetic.floats else to_fraction(above, below))

    def _vector(self, weights: Iterable[Any]) -> Vector:
        return self.arithmetic.vector(self._number(weight, self.total) for weight in weights)

    def _difference(self, first: Any, second: Any) -> Number:
        """(first - second) / total^2, without the digits that cancellation has left uncertain."""
        if self.arithmetic.digits is None or first == second:
            return self._number(first - second, self.total**2)
        lost = math.log10(max(first, second)) - math.log10(abs(first - second))
        digits = min(self.arithmetic.digits, int(self.arithmetic.digits + GUARD_DIGITS - 2 - lost))
        return to_decimal(to_fraction((first - second) * (digits > 0), self.total**2), digits)

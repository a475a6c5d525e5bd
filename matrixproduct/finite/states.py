"""What all closed-form states share: each member is a formula, which is evaluated when it is first read."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from matrixproduct.finite.certify import Cost, Formula, certify
from matrixproduct.finite.fields import Field, Scalar
from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.patterns import Pattern
from transfer.core.state import State

_NUMBERS_FOR_PROFILE = 10
_NUMBERS_FOR_PAIRS = 30
_SITES_IN_A_BATCH = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class FormulaState(State):
    """A state whose members are computed on first use. A subclass gives their formulas over a field."""

    model: Model
    arithmetic: Arithmetic
    method = "matrix-product"

    def __post_init__(self) -> None:
        vars(self)["error"] = self._float_error() if self.arithmetic.floats else None

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in (*self.__dataclass_fields__, "error")}

    def memory(self, n: int) -> float:
        """The bytes that the current and the profile need at size n."""
        cost = self._cost_of_profile("the profile")
        return cost.memory(cost.first_field(self.arithmetic), n)

    def require_time(self) -> None:
        """Refuse if the profile would take too long."""
        cost = self._cost_of_profile("the closed form")
        cost.require_time(cost.first_field(self.arithmetic))

    @cached_property
    def current(self) -> Number:
        return self._compute_current()

    @cached_property
    def density(self) -> Vector:
        return self.arithmetic.vector(self._compute_density())

    @cached_property
    def number_mean(self) -> Number:
        return self._compute_mean()

    @property
    def fluxes(self) -> dict[str, Number]:
        raise InputError("fluxes belong to the rules of an asep.Process; a model has current and currents")

    @property
    def speed_distribution(self) -> Vector:
        raise InputError("speeds are defined on a ring that holds particles, under the parallel update")

    @property
    def gap_distribution(self) -> Vector:
        raise InputError("gaps are defined on a ring that holds particles; give ring and particles")

    def _compute_current(self) -> Number:
        return self._value(self._current, self._cost_of_profile("the current"))

    def _compute_density(self) -> Vector:
        return self._table(self._density, self._cost_of_profile("the profile"))

    def _compute_mean(self) -> Number:
        cost = self._cost_of_profile("the mean particle number")
        return self._value(lambda field: field.sum(self._density(field)), cost)

    def _vacancies(self) -> Vector:
        return self._table(self._hole_density, self._cost_of_profile("the profile"))

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        return self._correlation_row_of(i, 1, 1, connected)

    def _correlation_row_of(self, i: int, first: int, second: int, connected: bool) -> Vector:
        def row(field: Field) -> list[Scalar]:
            if not connected:
                return self._pairs(field, i, first, second)
            covariance = self._covariance(field, i)
            return covariance if first == second else [-value for value in covariance]

        return self._table(row, self._cost_of_pairs("a row of correlations"))

    def _probability(self, pattern: Pattern) -> Number:
        if len(pattern) <= 2:
            return self._value(
                lambda field: self._pair(field, pattern), self._cost_of_pairs("the probability")
            )
        cost = self._cost("the probability of this pattern", order=self._pattern_order(pattern))
        cost = replace(cost, advice="lower N, or use the densities and the correlations")
        return self._value(lambda field: self._pattern(field, pattern), cost)

    def _pair(self, field: Field, pattern: Pattern) -> Scalar:
        """The probability of a pattern on at most two sites, which needs no product of matrices."""
        if not pattern:
            return field.number(1)
        (i, first), *rest = pattern.items()
        if not rest:
            return self._profile(field, first)[i - 1]
        ((j, second),) = rest
        return self._pairs(field, i, first, second)[j - 1]

    def _profile(self, field: Field, tau: int) -> list[Scalar]:
        return self._density(field) if tau else self._hole_density(field)

    def _pairs(self, field: Field, i: int, first: int, second: int) -> list[Scalar]:
        """For j = 1..N, the chance that site i has the first occupation and site j the second."""
        row, alone = self._joint(field, i), self._profile(field, first)[i - 1]
        if not first:
            row = [rho - both for rho, both in zip(self._density(field), row, strict=True)]
        if not second:
            row = [alone - with_particle for with_particle in row]
        return [*row[: i - 1], alone if first == second else field.number(0), *row[i:]]

    def _covariance(self, field: Field, i: int) -> list[Scalar]:
        density = self._density(field)
        return [both - density[i - 1] * rho for both, rho in zip(self._joint(field, i), density, strict=True)]

    def _independent_covariance(self, field: Field, i: int) -> list[Scalar]:
        """The row of a product state, whose zeros no interval could prove."""
        row = [field.number(0)] * self.model.n
        row[i - 1] = self._density(field)[i - 1] * self._hole_density(field)[i - 1]
        return row

    def _hole_density(self, field: Field) -> list[Scalar]:
        return [1 - rho for rho in self._density(field)]

    def _value(self, formula: Callable[[Field], Scalar], cost: Cost) -> Number:
        return certify(lambda field: [formula(field)], self.arithmetic, cost)[0]

    def _table(self, formula: Formula, cost: Cost) -> Vector:
        """Values among which a float may underflow to zero: tails, and correlations that have decayed."""
        return self.arithmetic.vector(certify(formula, self.arithmetic, cost, flush=True))

    def _float_error(self) -> float:
        return math.ulp(1)

    def _cost(self, what: str, *, numbers: float = _NUMBERS_FOR_PROFILE, order: int = 1) -> Cost:
        return Cost(what, self.model.n, self._bits_per_site, numbers, order)

    def _cost_of_profile(self, what: str) -> Cost:
        return self._cost(what)

    def _cost_of_pairs(self, what: str) -> Cost:
        return self._cost(what, numbers=_NUMBERS_FOR_PAIRS)

    def _pattern_order(self, pattern: Pattern) -> int:
        """The power of N in the time that `_pattern` takes."""
        return 2

    @property
    @abstractmethod
    def _bits_per_site(self) -> float:
        """A bound on the bits that each site adds to an exact weight."""

    @abstractmethod
    def _current(self, field: Field) -> Scalar: ...

    @abstractmethod
    def _density(self, field: Field) -> list[Scalar]: ...

    @abstractmethod
    def _joint(self, field: Field, i: int) -> list[Scalar]:
        """<tau_i tau_j> for j = 1..N."""

    @abstractmethod
    def _pattern(self, field: Field, pattern: Pattern) -> Scalar: ...


def in_batches(draw: Callable[[int], Array], count: int, n: int) -> Array:
    """`count` samples of n sites, drawn a few at a time so that the work arrays stay small."""
    samples = np.empty((count, n), dtype=np.uint8)
    for start in range(0, count, size := _SITES_IN_A_BATCH // n + 1):
        samples[start : start + size] = draw(min(size, count - start))
    return samples

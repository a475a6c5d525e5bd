"""What the closed-form states share, and the simplest of them: one configuration that never changes."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from matrixproduct.finite.certify import Cost, Formula, certify
from matrixproduct.finite.fields import Field, Scalar
from transfer.core.arithmetic import Arithmetic, Vector
from transfer.core.configurations import configurations
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.state import State

_NUMBERS_FOR_PROFILE = 10
_NUMBERS_FOR_PAIRS = 30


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
        cost = self._cost("the profile")
        return cost.memory(cost.first_field(self.arithmetic), n)

    @cached_property
    def current(self) -> Number:
        return self._compute_current()

    @cached_property
    def density(self) -> Vector:
        return self.arithmetic.vector(self._compute_density())

    def _compute_current(self) -> Number:
        return self._certify(lambda field: [self._current(field)], "the current")[0]

    def _compute_density(self) -> Vector | list[Number]:
        return certify(self._density, self.arithmetic, self._cost("the profile"), flush=True)

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        row = self._covariance if connected else self._joint
        return self._table(lambda field: row(field, i), "a row of correlations")

    def _covariance(self, field: Field, i: int) -> list[Scalar]:
        density = self._density(field)
        return [both - density[i - 1] * rho for both, rho in zip(self._joint(field, i), density, strict=True)]

    def _vacancy(self, field: Field, i: int) -> Scalar:
        return 1 - self._density(field)[i - 1]

    def _probability(self, pattern: Mapping[int, int]) -> Number:
        if len(pattern) <= 2:
            return self._certify(lambda field: [self._pair(field, pattern)], "the probability", pairs=True)[0]
        cost = self._cost("the probability of this pattern", order=self._pattern_order(pattern))
        return certify(lambda field: [self._pattern(field, pattern)], self.arithmetic, cost)[0]

    def _pair(self, field: Field, pattern: Mapping[int, int]) -> Scalar:
        """The probability of a pattern on at most two sites, which needs no product of matrices."""
        if not pattern:
            return field.number(1)
        (i, first), *rest = pattern.items()
        density = self._density(field)
        alone = density[i - 1] if first else self._vacancy(field, i)
        if not rest:
            return alone
        ((j, second),) = rest
        both = self._joint(field, i)[j - 1]
        with_particle = both if first else density[j - 1] - both
        return with_particle if second else alone - with_particle

    def _cost(self, what: str, *, pairs: bool = False, order: int = 1) -> Cost:
        numbers = _NUMBERS_FOR_PAIRS if pairs else _NUMBERS_FOR_PROFILE
        stored = numbers + (4 * self.model.n if order == 3 else 0)  # a vector of polynomials
        return Cost(what, self.model.n, self._bits_per_site, stored, order)

    def _certify(self, formula: Formula, what: str, *, pairs: bool = False) -> list[Number]:
        return certify(formula, self.arithmetic, self._cost(what, pairs=pairs))

    def _table(self, formula: Formula, what: str, order: int = 1) -> Vector:
        """Values among which a float may underflow to zero: tails, and correlations that have decayed."""
        cost = self._cost(what, pairs=True, order=order)
        return self.arithmetic.vector(certify(formula, self.arithmetic, cost, flush=True))

    def _float_error(self) -> float:
        return math.ulp(1)

    def _pattern_order(self, pattern: Mapping[int, int]) -> int:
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
    def _pattern(self, field: Field, pattern: Mapping[int, int]) -> Scalar: ...


@dataclass(frozen=True, eq=False, repr=False)
class FixedNumber(FormulaState):
    """A state in which the number of particles does not vary."""

    particles: int

    @cached_property
    def number_distribution(self) -> Vector:
        values = [self.arithmetic.number(Fraction(0))] * (self.model.n + 1)
        values[self.particles] = self.arithmetic.number(Fraction(1))
        return self.arithmetic.vector(values)

    @property
    def number_mean(self) -> Number:
        return self.arithmetic.number(Fraction(self.particles))

    @property
    def number_variance(self) -> Number:
        return self.arithmetic.number(Fraction(0))


class Jam(FixedNumber):
    """Nothing moves: the first `particles` sites are full and the rest are empty."""

    _bits_per_site = 0

    def _current(self, field: Field) -> Scalar:
        return field.number(0)

    def _density(self, field: Field) -> list[Scalar]:
        return [field.number(1)] * self.particles + [field.number(0)] * (self.model.n - self.particles)

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        return self._density(field) if i <= self.particles else [field.number(0)] * self.model.n

    def _pattern(self, field: Field, pattern: Mapping[int, int]) -> Scalar:
        return field.number(int(all(tau == (site <= self.particles) for site, tau in pattern.items())))

    def _pattern_order(self, pattern: Mapping[int, int]) -> int:
        return 1

    def _probabilities(self) -> Vector:
        jam = ("1" * self.particles).ljust(self.model.n, "0")
        values = [self.arithmetic.number(Fraction(value)) for value in (0, 1)]
        return self.arithmetic.vector(values[state == jam] for state in configurations(self.model))

    def _compute_density(self) -> list[Number]:
        empty, full = (self.arithmetic.number(Fraction(value)) for value in (0, 1))
        return [full] * self.particles + [empty] * (self.model.n - self.particles)

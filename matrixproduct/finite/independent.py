"""Open chains whose sites are independent: in equilibrium, or where numbers obey the algebra."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from operator import mul

import numpy as np

from matrixproduct.finite.certify import certify
from matrixproduct.finite.fields import Field, Scalar, powers
from matrixproduct.finite.states import FormulaState, in_batches
from matrixproduct.parameters import like_backward
from matrixproduct.two_way import TwoWayChain
from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.numbers import Number, to_fmpq
from transfer.core.patterns import Pattern


@dataclass(frozen=True, eq=False, repr=False)
class IndependentSites(FormulaState):
    """A product state. `scalars` are D and E of `two_way`, or None if the chain carries no current."""

    chain: TwoWayChain
    scalars: tuple[Fraction, Fraction] | None

    @cached_property
    def number_distribution(self) -> Vector:
        def distribution(field: Field) -> list[Scalar]:
            total = reduce(mul, (field.polynomial([*chances]) for chances in self._chances(field)))
            return [total[count] for count in range(self.model.n + 1)]

        return self._table(distribution, self._cost("the distribution of the particle number", order=2))

    @cached_property
    def number_variance(self) -> Number:
        cost = self._cost("the variance of the particle number")
        return self._value(
            lambda field: field.sum(empty * full for empty, full in self._chances(field)), cost
        )

    def _chances(self, field: Field) -> list[tuple[Scalar, Scalar]]:
        """For each site, the chances that it is empty and that it is full."""
        return [(empty / (empty + full), full / (empty + full)) for empty, full in self._weights(field)]

    def _weights(self, field: Field) -> list[tuple[Scalar, Scalar]]:
        chain, n = self.chain, self.chain.n

        def number(value: Fraction) -> Scalar:
            return field.number(to_fmpq(value))

        if self.scalars:
            d, e = self.scalars
            shifts = (chain.step if like_backward(self.model.update, site) else 0 for site in (1, 2))
            return ([(number(e - shift), number(d + shift)) for shift in shifts] * (n // 2 + 1))[:n]
        # Each bond is in detailed balance. Follow that from the left end, or else from the right.
        alpha, beta, gamma, delta = map(number, (chain.alpha, chain.beta, chain.gamma, chain.delta))
        p, q = powers(number(chain.p), n), powers(number(chain.q), n)
        from_left = ((gamma * q[i], alpha * p[i]) for i in range(n))
        return [
            (beta * p[-1 - i], delta * q[-1 - i]) if empty == 0 and full == 0 else (empty, full)
            for i, (empty, full) in enumerate(from_left)
        ]

    @property
    def _bits_per_site(self) -> float:
        return self.chain.bits

    def _current(self, field: Field) -> Scalar:
        return field.number(to_fmpq(1 / sum(self.scalars, Fraction(0))) if self.scalars else 0)

    def _density(self, field: Field) -> list[Scalar]:
        return [full for _, full in self._chances(field)]

    def _hole_density(self, field: Field) -> list[Scalar]:
        return [empty for empty, _ in self._chances(field)]

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        density = self._density(field)
        return [rho if j == i else rho * density[i - 1] for j, rho in enumerate(density, 1)]

    def _covariance(self, field: Field, i: int) -> list[Scalar]:
        return self._independent_covariance(field, i)

    def _probability(self, pattern: Pattern) -> Number:
        return self._value(lambda field: self._pattern(field, pattern), self._cost("the probability"))

    def _pattern(self, field: Field, pattern: Pattern) -> Scalar:
        chances = self._chances(field)
        return math.prod((chances[site - 1][tau] for site, tau in pattern.items()), start=field.number(1))

    def _probabilities(self) -> Vector:
        def table(chances: Array) -> Array:
            products: Array = chances[0]
            for pair in chances[1:]:
                products = np.outer(products, pair).ravel()
            return products

        if self.arithmetic.floats:
            return self.arithmetic.vector(table(np.column_stack([self._vacancies(), self.density])))
        cost = self._cost("a table of all probabilities")
        return self._table(lambda field: [*table(np.array(self._chances(field), dtype=object))], cost)

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        density = np.array(certify(self._density, Arithmetic(), self._cost("the profile"), flush=True))
        return in_batches(lambda size: random.random((size, self.model.n)) < density, count, self.model.n)

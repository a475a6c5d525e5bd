"""The stationary state of the uniform open chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import flint

from matrixproduct.finite import contour
from matrixproduct.finite.certify import certify
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.moments import Moments
from matrixproduct.finite.partition import Partitions
from matrixproduct.finite.states import FormulaState
from matrixproduct.finite.words import Words, float_probabilities
from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.numbers import Number

_FLOAT_DIGITS = 17


@dataclass(frozen=True, eq=False, repr=False)
class OpenChain(FormulaState):
    """The state of a chain with alpha, beta and p above zero, under any update."""

    chain: ScaledChain

    def memory(self, n: int) -> float:
        return n * contour.BYTES_PER_SITE if self._by_contour else super().memory(n)

    @cached_property
    def number_distribution(self) -> Vector:
        def distribution(field: Field) -> list[Scalar]:
            total = self._moments(field).total
            return [weight / total for weight in Words(self.chain, field).by_number()]

        return self._table(distribution, "the distribution of the particle number", order=3)

    @cached_property
    def number_mean(self) -> Number:
        if self._by_contour:
            return float(self._contour_density.sum())
        return self._certify(lambda field: [sum(self._density(field))], "the mean particle number")[0]

    @cached_property
    def number_variance(self) -> Number:
        what = "the variance of the particle number"
        return self._certify(lambda field: [self._moments(field).variance], what, pairs=True)[0]

    def normalization(self) -> tuple[Number, Number]:
        """z_N and the sum of the weights. They soon overflow floats, so decimals stand in for those."""

        def both(field: Field) -> list[Scalar]:
            moments, unit = self._moments(field), field.number(self.chain.one) ** self.chain.n
            return [moments.z[self.chain.n] / unit, moments.total / unit]

        arithmetic = Arithmetic(digits=_FLOAT_DIGITS) if self.arithmetic.floats else self.arithmetic
        z, total = certify(both, arithmetic, self._cost("the normalization"))
        return z, total

    @cached_property
    def _by_contour(self) -> bool:
        return self.arithmetic.floats and contour.applies(self.chain)

    @cached_property
    def _contour_density(self) -> Array:
        return contour.density(self.chain)

    def _float_error(self) -> float:
        return contour.error(self.chain) if self._by_contour else super()._float_error()

    def _compute_current(self) -> Number:
        return contour.current(self.chain) if self._by_contour else super()._compute_current()

    def _compute_density(self) -> Vector | list[Number]:
        return self._contour_density if self._by_contour else super()._compute_density()

    def _probabilities(self) -> Vector:
        if self.arithmetic.floats:
            return self.arithmetic.vector(float_probabilities(self.chain))

        def table(field: Field) -> list[Scalar]:
            matrix = flint.fmpq_mat if field.bits is None else flint.arb_mat
            left, right = (matrix(half.tolist()) for half in Words(self.chain, field).halves())
            total = self._moments(field).total
            return [weight / total for weight in (left * right).entries()]

        return self._table(table, "a table of all probabilities")

    @cached_property
    def _known_moments(self) -> dict[Field, Moments]:
        return {}

    def _moments(self, field: Field) -> Moments:
        return self._known_moments.setdefault(
            field, Moments(self.chain, field, Partitions(self.chain, field))
        )

    @property
    def _bits_per_site(self) -> int:
        return self.chain.bits_per_site

    def _current(self, field: Field) -> Scalar:
        return self._moments(field).current

    def _density(self, field: Field) -> list[Scalar]:
        return self._moments(field).density

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        return self._moments(field).joint(i)

    def _vacancy(self, field: Field, i: int) -> Scalar:
        return self._moments(field).vacancy(i)

    def _covariance(self, field: Field, i: int) -> list[Scalar]:
        if self.chain.b_squared or self.chain.parallel:
            return super()._covariance(field, i)
        row = [field.number(0)] * self.chain.n  # a product measure, whose zeros no ball could prove
        row[i - 1] = self._density(field)[i - 1] * self._vacancy(field, i)
        return row

    def _pattern(self, field: Field, pattern: Mapping[int, int]) -> Scalar:
        return Words(self.chain, field).pattern(pattern) / self._moments(field).total

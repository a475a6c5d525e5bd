"""The stationary state of the paper's chain: uniform, open, and with forward hops only."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from matrixproduct.finite import contour, float_profile
from matrixproduct.finite.certify import certify
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.forward_matrices import forward_matrices
from matrixproduct.finite.matrices import MatrixProduct
from matrixproduct.finite.moments import Moments
from matrixproduct.finite.open_state import OpenState
from matrixproduct.finite.partition import Partitions
from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.numbers import Number

_FLOAT_DIGITS = 17
_LONGEST_FOR_A_ROW = 5000  # up to here, a single correlation is quick enough as an entry of its row


@dataclass(frozen=True, eq=False, repr=False)
class ForwardState(OpenState):
    """The state of a chain with alpha, beta and p above zero, under any update."""

    chain: ScaledChain

    def memory(self, n: int) -> float:
        return n * float_profile.BYTES_PER_SITE if self._by_contour else super().memory(n)

    @cached_property
    def number_variance(self) -> Number:
        cost = self._cost_of_pairs("the variance of the particle number")
        return self._value(lambda field: self._moments(field).variance, cost)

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
    def _float_density(self) -> Array:
        return float_profile.density(self.chain)

    def _float_error(self) -> float:
        return float_profile.error(self.chain) if self._by_contour else super()._float_error()

    def _compute_current(self) -> Number:
        return contour.current(self.chain) if self._by_contour else super()._compute_current()

    def _compute_density(self) -> Vector:
        return self._float_density if self._by_contour else super()._compute_density()

    def _compute_mean(self) -> Number:
        return float(self._float_density.sum()) if self._by_contour else super()._compute_mean()

    def _vacancies(self) -> Vector:
        if self._by_contour and contour.applies(holes := self.chain.mirror()):
            return self.arithmetic.vector(float_profile.density(holes)[::-1])
        return super()._vacancies()

    def _correlation(self, i: int, j: int, connected: bool) -> Number:
        quick = self._by_contour and self.chain.n > _LONGEST_FOR_A_ROW
        if quick and (value := float_profile.correlation(self.chain, i, j, connected)) is not None:
            return value
        return super()._correlation(i, j, connected)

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

    def _matrices(self, field: Field) -> MatrixProduct:
        return forward_matrices(self.chain, field)

    def _total(self, field: Field) -> Scalar:
        return self._moments(field).total

    def _current(self, field: Field) -> Scalar:
        return self._moments(field).current

    def _density(self, field: Field) -> list[Scalar]:
        return self._moments(field).density

    def _hole_density(self, field: Field) -> list[Scalar]:
        return self._moments(field).hole_density

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        return self._moments(field).joint(i)

    def _covariance(self, field: Field, i: int) -> list[Scalar]:
        if self.chain.b_squared or self.chain.parallel:
            return super()._covariance(field, i)
        return self._independent_covariance(field, i)

"""The stationary state of the uniform open chain with backward hops, where it carries a current."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from matrixproduct.finite.certify import Cost
from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.matrices import MatrixProduct
from matrixproduct.finite.open_state import OpenState
from matrixproduct.finite.two_way_matrices import two_way_matrices
from matrixproduct.two_way import TwoWayChain
from transfer.core.arithmetic import Array, Vector
from transfer.core.numbers import Number, to_fmpq
from transfer.core.patterns import Pattern


@dataclass(frozen=True, eq=False, repr=False)
class TwoWayState(OpenState):
    """The state of a chain whose current has the sign `direction`.

    The matrices need a positive current. If it is negative, they are those of the holes.
    """

    chain: TwoWayChain
    direction: int

    @cached_property
    def number_variance(self) -> Number:
        def variance(field: Field) -> Scalar:
            total, particles, pairs = self._matrices(field).number_moments()
            return (2 * pairs + particles) / total - (particles / total) ** 2

        return self._value(variance, self._cost("the variance of the particle number", order=2))

    def correlations(
        self, *, connected: bool = False, states: str | None = None
    ) -> Array | tuple[Vector, ...]:
        cost = replace(self._cost("a table of all correlations", order=3), advice="ask for single rows")
        cost.require(cost.first_field(self.arithmetic))
        return super().correlations(connected=connected, states=states)

    def _probability(self, pattern: Pattern) -> Number:
        return self._value(
            lambda field: self._pattern(field, pattern), self._cost("the probability", order=2)
        )

    @cached_property
    def _sums(self) -> dict[Field, _Sums]:
        return {}

    def _in(self, field: Field) -> _Sums:
        if field not in self._sums:
            chain = self.chain if self.direction > 0 else self.chain.holes
            product, unit = two_way_matrices(chain, self.model.update, field)
            if self.direction < 0:
                product = replace(product, letters=[(hole, particle) for particle, hole in product.letters])
            self._sums[field] = _Sums(product, unit)
        return self._sums[field]

    def _matrices(self, field: Field) -> MatrixProduct:
        return self._in(field).product

    def _total(self, field: Field) -> Scalar:
        return self._in(field).partition_functions[1]

    def _current(self, field: Field) -> Scalar:
        shorter, full = self._in(field).partition_functions
        return self.direction * self._in(field).unit * shorter / full

    def _density(self, field: Field) -> list[Scalar]:
        return self._in(field).density

    def _hole_density(self, field: Field) -> list[Scalar]:
        return self._in(field).averages(0, {})

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        return self._in(field).averages(1, {i: 1})

    @property
    def _bits_per_site(self) -> float:
        return self.chain.bits + 2 * self.chain.n.bit_length()

    def _cost(self, what: str, *, numbers: float = 30, order: int = 1) -> Cost:
        """Exact weights hold powers of q / p up to N^2."""
        p, q = self.chain.p, self.chain.q
        per_pair = 2 * to_fmpq(p / q).height_bits() if p and q and p != q else 0
        return replace(super()._cost(what, numbers=numbers, order=order), bits_per_pair=per_pair)

    def _cost_of_profile(self, what: str) -> Cost:
        return self._cost_with_kets(what)

    _cost_of_pairs = _cost_of_profile


@dataclass(frozen=True)
class _Sums:
    """The matrices in one field, each `unit` times the algebra's, and the sums that are worth keeping."""

    product: MatrixProduct
    unit: Scalar

    @cached_property
    def partition_functions(self) -> tuple[Scalar, Scalar]:
        """Z_(N-1) and Z_N."""
        return self.product.last_totals()

    @cached_property
    def density(self) -> list[Scalar]:
        return self.averages(1, {})

    def averages(self, tau: int, pattern: Pattern) -> list[Scalar]:
        return [weight / self.partition_functions[1] for weight in self.product.marginals(tau, pattern)]

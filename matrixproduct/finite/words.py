"""Weights of the open chain as products of matrices, one matrix a site.

The letters are those of `chain`. With c = min(b, 0), row vectors are written in the basis

    <0| = <W|,    <k| = <W| (delta - c) delta^(k-1),

in which every operator is bidiagonal and no entry is negative, so nothing cancels. A word of m sites
reaches only k <= m. The parallel update doubles the vector by the blocks of the paper's `DE`, with
E_2 = d + p and D_2 = p e. A `bra` is an array [block, k, case] of the field's numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import flint
import numpy as np

from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import RATIONALS, Field, Scalar
from transfer.core.arithmetic import Array
from transfer.core.numbers import working_precision
from transfer.core.progress import report


@dataclass(frozen=True)
class Words:
    """The matrices of one chain in one field."""

    chain: ScaledChain
    field: Field

    def pattern(self, pattern: Mapping[int, int]) -> Scalar:
        """The weight of the configurations that have the given occupations."""

        def step(bra: Array, site: int) -> Array:
            if site in pattern:
                return self._apply(bra, site, pattern[site])
            return np.asarray(self._apply(bra, site, 0) + self._apply(bra, site, 1))

        return self._close(self._sweep(self._start(), range(1, self.chain.n + 1), step))[0]

    def by_number(self) -> list[Scalar]:
        """The weight of 0, ..., N particles: the coefficients of a polynomial in the fugacity."""
        constant = np.frompyfunc(lambda number: self.field.polynomial([number]), 1, 1)
        times_fugacity = np.frompyfunc(lambda polynomial: polynomial.left_shift(1), 1, 1)

        def step(bra: Array, site: int) -> Array:
            return np.asarray(self._apply(bra, site, 0) + times_fugacity(self._apply(bra, site, 1)))

        total = self._close(self._sweep(constant(self._start()), range(1, self.chain.n + 1), step))[0]
        return [total[count] for count in range(self.chain.n + 1)]

    def halves(self) -> tuple[Array, Array]:
        """Matrices whose product, read row by row, is the weight of every configuration in order."""

        def step(bra: Array, site: int) -> Array:
            both = np.stack([self._apply(bra, site, 0), self._apply(bra, site, 1)], axis=-1)
            return both.reshape(*both.shape[:2], -1)

        middle = self.chain.n // 2
        left = self._sweep(self._start(), range(1, middle + 1), step)
        size = left.shape[0] * left.shape[1]
        basis = np.identity(size, dtype=object).reshape(*left.shape[:2], size) * self.field.number(1)
        right = self._close(self._sweep(basis, range(middle + 1, self.chain.n + 1), step))
        return left.reshape(size, -1).T, right.reshape(size, -1)

    def _start(self) -> Array:
        chain, number = self.chain, self.field.number
        blocks = [number(1), number(chain.one) / (chain.one + chain.k_in)]  # <W_2| D_2 = p <W_1|
        return np.array(blocks[: 1 + chain.parallel], dtype=object).reshape(-1, 1, 1)

    def _sweep(self, bra: Array, sites: range, step: Callable[[Array, int], Array]) -> Array:
        for site in sites:
            report("multiplying matrices", site / self.chain.n)
            bra = step(np.concatenate([bra, bra[:, :1] * 0], axis=1), site)
            while bra.shape[1] > self.chain.n - site + 2:  # out of reach of <0|, delta acts as b
                bra[:, -2] += bra[:, -1] * self.chain.k_out
                bra = bra[:, :-1]
        return bra

    def _close(self, bra: Array) -> Array:
        """The product with |V> after the last site, where only <0| and <1| are left."""
        chain = self.chain
        first, *second = bra[:, 0] + bra[:, 1] * max(chain.k_out, 0)
        if chain.parallel:  # E_2 |V_2> = p |V_1>
            first = first + second[0] * (self.field.number(chain.shift) / (chain.one + chain.k_out))
        return np.asarray(first)

    def _apply(self, bra: Array, site: int, tau: int) -> Array:
        chain = self.chain
        if not chain.parallel:
            shift = chain.shift_at(site)
            return (
                self._delta(bra[0], chain.stay + shift) if tau else self._epsilon(bra[0], chain.one - shift)
            )[None]
        if not tau:
            return np.stack([self._epsilon(bra[0], chain.stay), self._delta(bra[0], chain.one)])
        hop = self.field.number(chain.shift) / chain.one
        first = self._delta(bra[0], chain.stay) + self._epsilon(bra[1], chain.one) * hop
        return np.stack([first, first * 0])

    def _delta(self, vector: Array, constant: int) -> Array:
        """vector (constant + delta), for a vector whose last entry is zero."""
        product: Array = vector * self.field.number(constant)
        product[0] = vector[0] * (constant + min(self.chain.k_out, 0))
        product[1:] += vector[:-1]
        return product

    def _epsilon(self, vector: Array, constant: int) -> Array:
        """vector (constant + epsilon)."""
        chain = self.chain
        product: Array = vector * self.field.number(constant)
        product[0] = vector[0] * (constant + chain.k_in) + vector[1] * (
            chain.down_up - chain.k_in * min(chain.k_out, 0)
        )
        product[1:-1] += vector[2:] * self.field.number(chain.down_up)
        return product


def float_probabilities(chain: ScaledChain) -> Array:
    """Every probability, from the exact halves, scaled so that no factor exceeds 1."""
    left, right = Words(chain, RATIONALS).halves()
    sums = left.sum(axis=0)
    left, right, sums = left[:, sums != 0], right[sums != 0], sums[sums != 0]
    right = right * sums[:, None]
    to_floats = np.vectorize(lambda value: float(flint.arb(value)), otypes=[float])
    with working_precision(64):
        return np.asarray((to_floats(left / sums) @ to_floats(right / right.sum())).ravel())

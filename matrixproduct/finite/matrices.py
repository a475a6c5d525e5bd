"""Weights of an open chain as products of banded matrices, one matrix a site.

A *bra* is the row vector <W| times the matrices of the first few sites, and a *ket* is the matrices of
the last few times the column vector |V>. Both are indexed by a level k = 0, 1, 2, ..., which starts at 0
and changes by at most 1 with each site. The parallel update needs two *blocks* of levels, and the others
one. A bra or ket is an array [block, k, case] of the field's numbers, so that many go through at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matrixproduct.finite.fields import Field, Scalar
from transfer.core.arithmetic import Array
from transfer.core.patterns import Pattern
from transfer.core.progress import report


class Band(NamedTuple):
    """The entries of a matrix that lead from level k of one block to level k + `rise` of another."""

    rise: int
    source: int = 0
    target: int = 0


Matrix = Mapping[Band, Array]
"""For each band, its entry at the levels k = 0..N."""


def add(first: Matrix, second: Matrix) -> Matrix:
    """The sum of two matrices."""
    return {**first, **second, **{band: first[band] + second[band] for band in first if band in second}}


@dataclass(frozen=True)
class MatrixProduct:
    """The matrices of one chain in one field.

    Attributes
    ----------
    start
        <W|, as an array [block] of its entries at level 0.
    end
        |V>, as an array [block, k].
    letters
        For the even and for the odd sites: the matrix of a hole, and that of a particle.
    ratio
        If the bands are the same at all levels above 1: the constant ratio of |V>'s entries there.
    """

    n: int
    field: Field
    start: Array
    end: Array
    letters: Sequence[tuple[Matrix, Matrix]]
    ratio: Scalar | None = None

    def matrix(self, site: int, tau: int | None = None) -> Matrix:
        """The matrix of a site with this occupation, or with either."""
        return self._either[site % 2] if tau is None else self.letters[site % 2][tau]

    def weight(self, pattern: Pattern) -> Scalar:
        """The weight of the configurations that have the given occupations."""
        sites = range(1, self.n + 1)
        bra = self._sweep(self._first, sites, lambda bra, site: self._times(bra, site, pattern.get(site)))
        weight: Scalar = self._close(bra)[0]
        return weight

    def last_totals(self) -> tuple[Scalar, Scalar]:
        """The sums of all weights on N - 1 and on N sites."""
        bra = self._sweep(self._first, range(1, self.n), lambda bra, site: self._times(bra, site, None))
        return self._close(bra)[0], self._close(self._times(bra, self.n, None))[0]

    def marginals(self, tau: int, pattern: Pattern) -> list[Scalar]:
        """For each site, the weight of the pattern together with the occupation tau on that site."""
        bra, weights = self._first, []
        for site, ket in enumerate(self.kets(pattern), 1):
            allowed = pattern.get(site, tau) == tau
            marked = self._times(bra, site, tau).ravel()
            weights.append((marked @ ket.reshape(-1, 1))[0] if allowed else self.field.number(0))
            bra = self._times(bra, site, pattern.get(site))
        return weights

    def kets(self, pattern: Pattern) -> Iterator[Array]:
        """For each site in turn, the ket [block, k] of all later sites.

        They arise in the opposite order. So one in sqrt(N) is kept, and those between are made again.
        """
        stride, ket, kept = math.isqrt(self.n), self.end, {}
        for site in range(self.n, 0, -1):
            report("multiplying matrices", (1 - site / self.n) / 4)
            if site % stride == 0 or site == self.n:
                kept[site] = ket
            ket = self._before(ket, site, pattern.get(site))
        for first in range(1, self.n + 1, stride):
            report("multiplying matrices", (1 + 3 * first / self.n) / 4)
            last = min(first + stride - 1, self.n)
            run = [kept.pop(last)]
            for site in range(last, first, -1):
                run.append(self._before(run[-1], site, pattern.get(site)))
            yield from reversed(run)

    def number_moments(self) -> list[Scalar]:
        """The sums over all weights of 1, M and M (M - 1) / 2, where M is the number of particles."""

        def step(bra: Array, site: int) -> Array:
            product = self._times(bra, site, None)
            product[..., 1:] += self._times(bra[..., :2], site, 1)
            return product

        return [*self._close(self._sweep(self._first * [1, 0, 0], range(1, self.n + 1), step))]

    def by_number(self) -> list[Scalar]:
        """The weight of 0, ..., N particles: the coefficients of a polynomial with a factor for each."""
        constant = np.frompyfunc(lambda number: self.field.polynomial([number]), 1, 1)
        one_more = np.frompyfunc(lambda polynomial: polynomial.left_shift(1), 1, 1)

        def step(bra: Array, site: int) -> Array:
            return np.asarray(self._times(bra, site, 0) + one_more(self._times(bra, site, 1)))

        total = self._close(self._sweep(constant(self._first), range(1, self.n + 1), step))[0]
        return [total[count] for count in range(self.n + 1)]

    def halves(self) -> tuple[Array, Array]:
        """Matrices whose product, read row by row, is the weight of every configuration in order."""

        def step(bra: Array, site: int) -> Array:
            both = np.stack([self._times(bra, site, 0), self._times(bra, site, 1)], axis=-1)
            return both.reshape(*both.shape[:2], -1)

        middle = self.n // 2
        left = self._sweep(self._first, range(1, middle + 1), step)
        size = left.shape[0] * left.shape[1]
        basis = np.identity(size, dtype=object).reshape(*left.shape[:2], size) * self.field.number(1)
        right = self._close(self._sweep(basis, range(middle + 1, self.n + 1), step))
        return left.reshape(size, -1).T, right.reshape(size, -1)

    @cached_property
    def _either(self) -> list[Matrix]:
        return [add(*pair) for pair in self.letters]

    @property
    def _first(self) -> Array:
        return self.start.reshape(-1, 1, 1)

    def _sweep(self, bra: Array, sites: range, step: Callable[[Array, int], Array]) -> Array:
        for site in sites:
            report("multiplying matrices", site / self.n)
            bra = step(bra, site)
            # Levels that can no longer return to 0 differ only by powers of the ratio.
            while self.ratio is not None and bra.shape[1] > self.n - site + 2:
                bra[:, -2] += bra[:, -1] * self.ratio
                bra = bra[:, :-1]
        return bra

    def _close(self, bra: Array) -> Array:
        return np.asarray((bra * self.end[:, : bra.shape[1], None]).sum(axis=(0, 1)))

    def _times(self, bra: Array, site: int, tau: int | None) -> Array:
        """The bra times a site's matrix, with one more level."""
        blocks, levels, cases = bra.shape
        product = np.empty((blocks, levels + 1, cases), dtype=object)
        product.fill(bra.flat[0] * 0)
        written = set()
        for (rise, source, target), entries in self.matrix(site, tau).items():
            lowest = max(0, -rise)
            terms = bra[source, lowest:] * entries[lowest:levels, None]
            place = target, slice(lowest + rise, levels + rise)
            product[place] = product[place] + terms if target in written else terms
            written.add(target)
        return product

    def _before(self, ket: Array, site: int, tau: int | None) -> Array:
        """A site's matrix times the ket, with one level fewer."""
        blocks, levels = ket.shape[0], ket.shape[1] - 1
        product = np.full((blocks, levels), self.field.number(0), dtype=object)
        written = set()
        for (rise, source, target), entries in self.matrix(site, tau).items():
            lowest = max(0, -rise)
            terms = entries[lowest:levels] * ket[target, lowest + rise : levels + rise]
            product[source, lowest:] = product[source, lowest:] + terms if source in written else terms
            written.add(source)
        return product

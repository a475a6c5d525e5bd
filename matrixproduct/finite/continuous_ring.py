"""The stationary state of the uniform ring in continuous time, with backward hops and any footprint L.

A hop moves one hole from the gap before a particle to the gap behind it, or back. As many hops lead into
a configuration as out of it, in either direction, so all configurations are equally likely.

Every average is then a count. M particles and H = N - M L holes can be laid in a row in C(M + H, M)
ways, and h holes can be shared among j gaps in C(h + j - 1, j - 1) ways.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from matrixproduct.finite.certify import Cost
from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.fixed_number import RingState, subsets
from transfer.core.arithmetic import Array, Vector
from transfer.core.numbers import Number, to_fmpq
from transfer.core.patterns import Pattern
from transfer.core.progress import report


@dataclass(frozen=True, eq=False, repr=False)
class ContinuousRing(RingState):
    """The state of a ring that holds both particles and holes. `drift` is p - back."""

    drift: Fraction

    @cached_property
    def gap_distribution(self) -> Vector:
        def chances(field: Field) -> list[Scalar]:
            """In proportion to the ways in which the other gaps can share the holes that are left."""
            values = [field.number(m - 1) / (holes + m - 1)]
            for left in range(holes, 0, -1):
                values.append(values[-1] * left / (left + m - 2))
            return values

        m, holes = self.particles, self._holes
        if m == 1:
            return self._runs((0, holes), (1, 1))
        return self._table(chances, self._cost("the distribution of gaps"))

    @property
    def _bits_per_site(self) -> float:
        return min(self.particles, self._holes) * self.model.n.bit_length() / self.model.n

    def _current(self, field: Field) -> Scalar:
        """A particle has a hole before it with the chance H / (H + M - 1), and the same behind."""
        free = Fraction(self._holes, self._holes + self.particles - 1)
        return field.number(to_fmpq(self.drift * free * self.particles / self.model.n))

    def _shares(self, field: Field) -> Callable[[int, int], Scalar]:
        """The number of ways to share so many holes among so many gaps."""
        factors = range(1, 0 if field.bits is None else self.particles + self._holes)
        factorial = list(accumulate(factors, lambda product, k: product * k, initial=field.number(1)))

        def ways(holes: int, gaps: int) -> Scalar:
            if not gaps:
                return field.number(0 if holes else 1)
            if field.bits is None:
                return field.number(math.comb(holes + gaps - 1, holes))
            return factorial[holes + gaps - 1] / (factorial[holes] * factorial[gaps - 1])

        return ways

    def _at_distances(self, field: Field, distances: range) -> list[Scalar]:
        """<tau_1 tau_(1+d)>: a sum over the number of gaps between the two particles."""
        n, m, holes, length = self.model.n, self.particles, self._holes, self.model.footprint
        density = field.number(m) / n
        if length == 1:
            return [density * (m - 1) / (n - 1) if distance else density for distance in distances]
        shares = self._shares(field)
        values: list[Scalar] = []
        for distance in distances:
            report("counting configurations", len(values) / len(distances))
            fewest, most = max(0, -((holes - distance) // length)), min(m, distance // length)
            between = ((gaps, distance - gaps * length) for gaps in range(fewest, most + 1))
            ways = sum(shares(h, gaps) * shares(holes - h, m - gaps) for gaps, h in between)
            values.append(density * ways / shares(holes, m))
        return values

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        n = self.model.n
        by_distance = self._at_distances(field, range(n // 2 + 1))
        return [by_distance[min((j - i) % n, (i - j) % n)] for j in range(1, n + 1)]

    def _correlation(self, i: int, j: int, connected: bool) -> Number:
        def one(field: Field) -> Scalar:
            (joint,) = self._at_distances(field, range(abs(i - j), abs(i - j) + 1))
            return joint - (field.number(self.particles) / self.model.n) ** 2 if connected else joint

        value: Number = self._table(lambda field: [one(field)], self._cost("the correlation"))[0]
        return value

    def _cost_of_profile(self, what: str) -> Cost:
        return Cost(what, self.model.n, bits_per_site=0, numbers=1)

    def _cost_of_pairs(self, what: str) -> Cost:
        if self.model.footprint == 1:
            return Cost(what, self.model.n, bits_per_site=0, numbers=5)
        return self._cost(what, order=self._pattern_order({}))

    def _pattern_order(self, pattern: Pattern) -> int:
        return 1 if self.model.footprint == 1 or self.particles < 100 else 2

    def _pattern(self, field: Field, pattern: Pattern) -> Scalar:
        n, m, length = self.model.n, self.particles, self.model.footprint
        if length == 1:  # draw the pattern's sites from an urn, without putting them back
            left, chance = [n - m, m], field.number(1)
            for tau in pattern.values():
                if not left[tau]:
                    return field.number(0)
                chance = chance * left[tau] / sum(left)
                left[tau] -= 1
            return chance
        # Cut the ring before site 1, or before the particle that covers it from an earlier site.
        ways = self._rows(field, [pattern.get(site) for site in range(1, n + 1)], m)
        for first in range(n - length + 1, n):
            sites = [pattern.get((first + k) % n + 1) for k in range(n)]
            if _fits(sites[:length]):
                ways += self._rows(field, sites[length:], m - 1)
        return ways * m / (n * self._shares(field)(self._holes, m))

    def _rows(self, field: Field, sites: list[int | None], particles: int) -> Scalar:
        """The ways to lay so many particles wholly on a row of sites, some of which have an occupation."""
        length, zero = self.model.footprint, field.polynomial([])
        recent = [zero] * (length - 1) + [field.polynomial([1])]  # a coefficient for each number laid
        for end, tau in enumerate(sites, 1):
            report("counting configurations", end / len(sites))
            ways = zero if tau == 1 else recent[-1]
            if end >= length and _fits(sites[end - length : end]):
                ways = ways + recent[0].left_shift(1).truncate(particles + 1)
            recent = [*recent[1:], ways]
        count: Scalar = recent[-1][particles]
        return count

    def _probabilities(self) -> Vector:
        m = self.particles
        count = self.model.n * math.comb(self._holes + m - 1, m - 1) // m
        return self._runs((Fraction(1, count), count))

    def _orders(self, count: int, random: np.random.Generator) -> Array:
        return subsets(self.particles + self._holes, np.full(count, self.particles), random)


def _fits(sites: list[int | None]) -> bool:
    """Whether one particle, tracked on the first of these sites, can cover them."""
    return sites[0] != 0 and 1 not in sites[1:]

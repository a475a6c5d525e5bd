"""The stationary state of the uniform ring under the parallel update.

A configuration with k pairs `10` has the weight stay^-k, where stay = 1 - p (the paper's Remark 2.1).
With M the lesser and H the greater of the numbers of particles and holes, stay^(M - k) is the same up to
a factor, and holds at p = 1 too. It is a factor stay for each pair of neighbours of the rarer kind.
Averages come from the Jacobi polynomials

    Q_m = sum_k C(m, k) C(m + H - M, k) stay^(m - k).

The weights sum to Q_M + p Q_(M-1), and a particle with a hole r <= N/2 sites on has the weight
Q_(M-1) - p Q_(M-2) + p^2 Q_(M-3) - ..., to r terms.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from matrixproduct.finite.certify import certify
from matrixproduct.finite.fields import Field, Scalar, powers
from matrixproduct.finite.fixed_number import RingState, subsets
from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.configurations import configurations
from transfer.core.numbers import to_fmpq
from transfer.core.patterns import Pattern
from transfer.core.progress import report


@dataclass(frozen=True, eq=False, repr=False)
class ParallelRing(RingState):
    """The state of a ring that holds both particles and holes, with p above zero."""

    p: Fraction

    @cached_property
    def speed_distribution(self) -> Vector:
        def chances(field: Field) -> list[Scalar]:
            if self.p == 1:  # every particle with a hole before it moves
                moving = field.number(self._fewer) / self.particles
            else:
                moving = self._current(field) * self.model.n / self.particles
            return [1 - moving, moving]

        return self._table(chances, self._cost("the distribution of speeds"))

    @cached_property
    def gap_distribution(self) -> Vector:
        m, holes = self.particles, self._holes
        if m == 1:
            return self._runs((0, holes), (1, 1))
        if self.p == 1 and m >= holes:  # no two holes are neighbours
            return self._runs((1 - Fraction(holes, m), 1), (Fraction(holes, m), 1), (0, holes - 1))
        return self._table(self._gaps, self._cost_of_pairs("the distribution of gaps"))

    def _gaps(self, field: Field) -> list[Scalar]:
        """An empty gap weighs `stay`, and any other 1. The other gaps share the holes that it leaves."""
        *rest, last = self._other_gaps(field)
        weights = [self._p_and_stay(field)[1] * last, *reversed(rest)]
        total = sum(weights)
        return [weight / total for weight in weights]

    def _other_gaps(self, field: Field) -> list[Scalar]:
        """The weights w_h of m = M - 1 gaps that hold h holes, for h from 0 to all of them.

        They are the coefficients of ((stay + p y) / (1 - y))^m, whose differential equation gives

            stay (h + 1) w_(h+1) = (m - (p - stay) h) w_h + p (h - 1) w_(h-1).

        That is run upward while its middle term is positive, and downward to there, so nothing cancels.
        """
        (p, stay), m, holes = self._p_and_stay(field), self.particles - 1, self._holes
        turn = holes if 2 * self.p <= 1 else min(holes, m // (2 * self.p - 1) + 1)
        if self.p == 1:
            low = [field.number(0)] * m + [field.number(1), field.number(m)]
        else:
            low = [stay**m]
            for h in range(turn):
                lower = p * (h - 1) * low[h - 1] if h else 0
                low.append(((m - (p - stay) * h) * low[h] + lower) / (stay * (h + 1)))
        if turn == holes:
            return low
        high = [field.sum(self._by_clusters(field, m, h)) for h in (holes + 1, holes)]
        for h in range(holes, turn + 1, -1):
            high.append((stay * (h + 1) * high[-2] + ((p - stay) * h - m) * high[-1]) / (p * (h - 1)))
        return low + high[:0:-1]

    def _by_clusters(self, field: Field, gaps: int, holes: int) -> list[Scalar]:
        """For k = 1, 2, ...: the ways to put the holes into just k gaps, times stay^(largest k - k)."""
        most, ways = min(gaps, holes), [field.number(gaps)]
        for k in range(1, most):
            ways.append(ways[-1] * ((gaps - k) * (holes - k)) / (k * (k + 1)))
        factors = reversed(powers(self._p_and_stay(field)[1], most))
        return [count * factor for count, factor in zip(ways, factors, strict=True)]

    @cached_property
    def _cluster_chances(self) -> Array:
        def chances(field: Field) -> list[Scalar]:
            total = sum(weights := self._by_clusters(field, self.particles, self._holes))
            return [weight / total for weight in weights]

        return np.array(certify(chances, Arithmetic(), self._cost("drawing samples"), flush=True))

    def _orders(self, count: int, random: np.random.Generator) -> Array:
        """Draw the number of clusters, which particles end one, and where the row of holes is cut."""
        clusters = 1 + random.choice(self._fewer, size=count, p=self._cluster_chances)
        ends = subsets(self.particles, clusters, random)
        cuts = np.pad(subsets(self._holes - 1, clusters - 1, random), ((0, 0), (1, 0)))
        # Number the runs along the row, those of particles even and those of holes odd, and sort.
        runs = np.hstack([2 * (ends.cumsum(axis=1) - ends), 2 * cuts.cumsum(axis=1) + 1])
        return np.asarray(np.sort(runs, axis=1) % 2 == 0)

    @property
    def _fewer(self) -> int:
        return min(self.particles, self.model.n - self.particles)

    @property
    def _bits_per_site(self) -> float:
        filling = self._fewer / self.model.n  # C(N, M) <= (e N / M)^M
        return filling * (math.log2(math.e / filling) + self.p.denominator.bit_length())

    def _p_and_stay(self, field: Field) -> tuple[Scalar, Scalar]:
        return field.number(to_fmpq(self.p)), field.number(to_fmpq(1 - self.p))

    def _jacobi(self, field: Field) -> list[Scalar]:
        """Q_0, ..., Q_M. The three-term recurrence is split into two sums of positive terms."""
        (p, stay), surplus = self._p_and_stay(field), self.model.n - 2 * self._fewer
        values, excess = [field.number(1)], field.number(0)  # excess = Q_m - p Q_(m-1) (m + H - M) / m
        for m in range(self._fewer):
            t = 2 * m + surplus
            carried = p * excess * (m * m * (t + 2)) / t if m else 0
            excess = (stay * values[-1] * ((t + 1) * (t + 2)) + carried) / ((m + 1) * (m + 1 + surplus))
            values.append(p * values[-1] * (m + 1 + surplus) / (m + 1) + excess)
        return values

    def _total(self, field: Field, jacobi: list[Scalar]) -> Scalar:
        return jacobi[-1] + self._p_and_stay(field)[0] * jacobi[-2]

    def _current(self, field: Field) -> Scalar:
        jacobi = self._jacobi(field)
        return self._p_and_stay(field)[0] * jacobi[-2] / self._total(field, jacobi)

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        n, jacobi, density = self.model.n, self._jacobi(field), self._density(field)[0]
        signs, total = powers(-self._p_and_stay(field)[0], self._fewer), self._total(field, jacobi)
        terms = (sign * value for sign, value in zip(signs, jacobi[-2::-1], strict=True))
        by_distance = [density, *(density - weight / total for weight in accumulate(terms))]
        return [by_distance[min((j - i) % n, (i - j) % n, self._fewer)] for j in range(1, n + 1)]

    def _pattern_order(self, pattern: Pattern) -> int:
        return 1 if (self.model.n - len(pattern)) ** 2 <= self.model.n or self._fewer < 100 else 2

    def _pattern(self, field: Field, pattern: Pattern) -> Scalar:
        """The trace of 2 x 2 transfer matrices, with a fugacity for the rarer kind on the free sites."""
        n, stay = self.model.n, self._p_and_stay(field)[1]
        rare = 1 if self._fewer == self.particles else 0
        missing = self._fewer - [*pattern.values()].count(rare)
        if missing < 0:
            return field.number(0)
        zero, one = field.polynomial([]), field.polynomial([1])
        rows = [[one, zero], [zero, one]]  # by the kind on site N, then on the latest site: common, rare
        for site in range(1, n + 1):
            report("multiplying matrices", site / n)
            for row in rows:
                row[:] = row[0] + row[1], row[0] + row[1] * stay
                if site in pattern:
                    row[0 if pattern[site] == rare else 1] = zero
                else:
                    row[1] = row[1].left_shift(1).truncate(missing + 1)
        weight: Scalar = (rows[0][0] + rows[1][1])[missing]
        return weight / self._total(field, self._jacobi(field))

    def _probabilities(self) -> Vector:
        def by_pairs(field: Field) -> list[Scalar]:
            total = self._total(field, self._jacobi(field))
            return [weight / total for weight in powers(self._p_and_stay(field)[1], self._fewer)]

        values = self._table(by_pairs, self._cost("a table of all probabilities"))
        pairs = ((state + state[0]).count("10") for state in configurations(self.model))
        return self.arithmetic.vector(values[self._fewer - k] for k in pairs)

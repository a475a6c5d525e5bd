"""The stationary state of the uniform ring under the parallel update.

A configuration with k pairs `10` has the weight x^-k, where x = 1 - p (the paper's Remark 2.1).
With M the lesser and H the greater of the numbers of particles and holes, x^(M - k) is the same up to
a factor, and holds at p = 1 too. It is a factor x for each pair of neighbours of the rarer kind.
Averages come from the Jacobi polynomials

    Q_m = sum_k C(m, k) C(m + H - M, k) x^(m - k).

The weights sum to Q_M + p Q_(M-1), and a particle with a hole r <= N/2 sites on has the weight
Q_(M-1) - p Q_(M-2) + p^2 Q_(M-3) - ..., to r terms.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from matrixproduct.finite.fields import Field, Scalar, powers
from matrixproduct.finite.states import FixedNumber
from transfer.core.arithmetic import Vector
from transfer.core.configurations import configurations
from transfer.core.numbers import Number, to_fmpq
from transfer.core.progress import report


@dataclass(frozen=True, eq=False, repr=False)
class Ring(FixedNumber):
    """The state of a ring that holds both particles and holes, with p above zero."""

    p: Fraction

    @property
    def _fewer(self) -> int:
        return min(self.particles, self.model.n - self.particles)

    @property
    def _bits_per_site(self) -> float:
        filling = self._fewer / self.model.n  # C(N, M) <= (e N / M)^M
        return filling * (math.log2(math.e / filling) + self.p.denominator.bit_length())

    def _p_and_x(self, field: Field) -> tuple[Scalar, Scalar]:
        return field.number(to_fmpq(self.p)), field.number(to_fmpq(1 - self.p))

    def _jacobi(self, field: Field) -> list[Scalar]:
        """Q_0, ..., Q_M. The three-term recurrence is split into two sums of positive terms."""
        (p, x), surplus = self._p_and_x(field), self.model.n - 2 * self._fewer
        values, excess = [field.number(1)], field.number(0)  # excess = Q_m - p Q_(m-1) (m + H - M) / m
        for m in range(self._fewer):
            t = 2 * m + surplus
            carried = p * excess * (m * m * (t + 2)) / t if m else 0
            excess = (x * values[-1] * ((t + 1) * (t + 2)) + carried) / ((m + 1) * (m + 1 + surplus))
            values.append(p * values[-1] * (m + 1 + surplus) / (m + 1) + excess)
        return values

    def _total(self, field: Field, jacobi: list[Scalar]) -> Scalar:
        return jacobi[-1] + self._p_and_x(field)[0] * jacobi[-2]

    def _current(self, field: Field) -> Scalar:
        jacobi = self._jacobi(field)
        return self._p_and_x(field)[0] * jacobi[-2] / self._total(field, jacobi)

    def _density(self, field: Field) -> list[Scalar]:
        return [field.number(self.particles) / self.model.n] * self.model.n

    def _compute_density(self) -> list[Number]:
        return [self.arithmetic.number(Fraction(self.particles, self.model.n))] * self.model.n

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        n, jacobi, density = self.model.n, self._jacobi(field), self._density(field)[0]
        signs, total = powers(-self._p_and_x(field)[0], self._fewer), self._total(field, jacobi)
        terms = (sign * value for sign, value in zip(signs, jacobi[-2::-1], strict=True))
        by_distance = [density, *(density - weight / total for weight in accumulate(terms))]
        return [by_distance[min((j - i) % n, (i - j) % n, self._fewer)] for j in range(1, n + 1)]

    def _pattern_order(self, pattern: Mapping[int, int]) -> int:
        return 1 if (self.model.n - len(pattern)) ** 2 <= self.model.n or self._fewer < 100 else 2

    def _pattern(self, field: Field, pattern: Mapping[int, int]) -> Scalar:
        """The trace of 2 x 2 transfer matrices, with a fugacity for the rarer kind on the free sites."""
        n, x = self.model.n, self._p_and_x(field)[1]
        rare = int(self._fewer == self.particles)
        missing = self._fewer - sum(tau == rare for tau in pattern.values())
        if missing < 0:
            return field.number(0)
        zero, one = field.polynomial([]), field.polynomial([1])
        rows = [[one, zero], [zero, one]]  # by the kind on site N, then on the latest site: common, rare
        for site in range(1, n + 1):
            report("multiplying matrices", site / n)
            for row in rows:
                row[:] = row[0] + row[1], row[0] + row[1] * x
                if site in pattern:
                    row[pattern[site] != rare] = zero
                else:
                    row[1] = row[1].left_shift(1).truncate(missing + 1)
        return (rows[0][0] + rows[1][1])[missing] / self._total(field, self._jacobi(field))

    def _probabilities(self) -> Vector:
        def by_pairs(field: Field) -> list[Scalar]:
            total = self._total(field, self._jacobi(field))
            return [weight / total for weight in powers(self._p_and_x(field)[1], self._fewer)]

        values = self._table(by_pairs, "a table of all probabilities")
        pairs = ((state + state[0]).count("10") for state in configurations(self.model))
        return self.arithmetic.vector(values[self._fewer - k] for k in pairs)

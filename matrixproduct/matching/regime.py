"""Where a point lies in the phase diagram, and how fast long chains settle there.

This decides which asymptotic claims are checked, and how closely. So it is worked out afresh from the
singularities (8.14) to (8.16) of the generating function, and takes nothing from the formulas under test.

Each end of the chain has a singularity: its pole if its value is below q, and else the branch point.
z_N grows as the nearer one dictates, and the other sets the size of the corrections.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from matrixproduct.parameters import Parameters
from transfer.core.numbers import to_fmpq, working_precision

_BITS = 256


@dataclass(frozen=True)
class Regime:
    """One point. All but `label` need alpha and beta above 0."""

    at: Parameters

    @property
    def mirror(self) -> Regime:
        """The same chain as its holes see it."""
        return Regime(self.at.mirror)

    @property
    def label(self) -> str:
        """The region, line or point, as in the paper's figure 2."""
        if self.at.beta < self.at.alpha:
            return self.mirror.label.replace("A", "B")
        entry, leaving = self._below_q(self.at.alpha), self._below_q(self.at.beta)
        if self.at.alpha == self.at.beta:
            return {1: "A I/B I", 0: "A/B/C", -1: "C"}[entry]
        labels = {(1, 1): "A I", (1, 0): "A I/A II", (1, -1): "A II", (0, -1): "A II/C", (-1, -1): "C"}
        return labels[entry, leaving]

    @property
    def on_special_line(self) -> bool:
        """Whether (1 - alpha)(1 - beta) = 1 - p, or alpha + beta = p for rates."""
        alpha, beta, p = self.at.alpha, self.at.beta, self.at.p
        return (1 - alpha) * (1 - beta) == 1 - p if self.at.step else alpha + beta == p

    @property
    def flat_on_the_right(self) -> bool:
        """Whether the infinite chain keeps one density right up to its last site."""
        return self.on_special_line or "B" in self.label

    @property
    def power(self) -> float:
        """The power of 1 / n before the exponential in the tail at the right end, in phase A."""
        return {1: 0.0, 0: 0.5, -1: 1.5}[self._below_q(self.at.beta)]

    @property
    def growth(self) -> float:
        """The limit of log(z_N) / N."""
        with working_precision(_BITS):
            return -float(self._singularity(min(self.at.alpha, self.at.beta)).log())

    @property
    def rate(self) -> float:
        """The rate at which corrections decay with N or with distance; 0 if they follow a power law."""
        slower, faster = sorted((self.at.alpha, self.at.beta))
        if slower == faster or self._below_q(slower) <= 0:
            return 0.0
        with working_precision(_BITS):
            return float((self._singularity(faster) / self._singularity(slower)).log())

    @property
    def branch_rate(self) -> float:
        """log(lambda_mc / lambda_0), the fastest decay that any claim resolves."""
        with working_precision(_BITS):
            return max(0.0, self.growth + float(self._branch_point().log()))

    @property
    def crossover(self) -> float:
        """The length at which asymptotic forms set in: 1 over the least relative gap of two singularities."""
        at = self.at
        with working_precision(_BITS):
            values = [x for x in (at.alpha, at.beta) if self._below_q(x) and 1 - x * at.step]
            gaps = [1 - self._pole(x) / self._branch_point() for x in values]
            if at.stay:  # the other end of the branch cut
                gaps.append(4 * arb(to_fmpq(at.stay)).sqrt() * self._branch_point())
            if self.label in ("A I", "B I"):
                gaps.append(1 - self._pole(min(values)) / self._pole(max(values)))
            return max((float(1 / gap) if gap > 0 else math.inf for gap in gaps), default=1.0)

    def _below_q(self, value: Fraction) -> int:
        """1 if the value is below q, 0 if it is q, and -1 if it is above."""
        excess = (1 - value) ** 2 - (1 - self.at.p) if self.at.step else self.at.p / 2 - value
        return 1 if excess > 0 else -1 if excess < 0 else 0

    def _pole(self, value: Fraction) -> arb:
        return arb(to_fmpq(value * (self.at.p - value) / (self.at.p**2 * (1 - value * self.at.step))))

    def _branch_point(self) -> arb:
        return 1 / (1 + arb(to_fmpq(self.at.stay)).sqrt()) ** 2

    def _singularity(self, value: Fraction) -> arb:
        return self._pole(value) if self._below_q(value) > 0 else self._branch_point()

"""The chain of `two_way` when it is infinitely long, for p > q.

Put D = (1 - s p + d) / (p - q) and E = (1 - s q + e) / (p - q), with r = q / p and y = (1 - s p)(1 - s q).
Then d e - r e d = (1 - r) y, which the numbers e = v and d = y / v obey for any v. A site then weighs

    mu(v) = 2 - s p - s q + v + y / v.

The rule at the entry holds for v = k_in, and that at the exit for y / v = k_out. Without backward hops
these are the constants of `parameters`. As there, v0 = max(k_in, k_out, sqrt(y)) sets the phase, and the
current is (p - q) / mu(v0).

Near the right end the step in the profile is the mean of the commutator of d and e, followed by n open
sites. That is a constant times the mean of (mu(v) / mu(v0))^n over the Askey-Wilson distribution whose
parameters are r v0, r y / v0 and the two roots of the rule at the exit. This distribution has a
continuous part that ends at v = sqrt(y), and a point mass at each parameter above that. Whichever lies
highest gives the tail: k_out in the subregion I, the continuous part in II, and r v0 in III.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from flint import arb

from matrixproduct.formulas.asymptotics import Decay, interval
from matrixproduct.two_way import TwoWayChain
from transfer.core.numbers import working_precision

_MAX_FACTORS = 500_000  # of an infinite product, which needs about 45 / (1 - r)


@dataclass(frozen=True)
class Limit:
    """A chain with p > q, and alpha or beta above 0. Intervals that overlap are taken to be equal."""

    chain: TwoWayChain

    @cached_property
    def k_in(self) -> arb:
        """The larger root of alpha v^2 - drive v - gamma y, which is infinite at a blocked entry."""
        alpha, gamma, drive = self.chain.alpha, self.chain.gamma, self._drive
        if not alpha:
            return arb.pos_inf()
        if not gamma * self._y:
            return interval(max(drive / alpha, Fraction(0)))
        root = interval(drive**2 + 4 * alpha * gamma * self._y).sqrt()
        return (interval(drive) + root) / interval(2 * alpha)

    @cached_property
    def mirror(self) -> Limit:
        """The same for the holes, read from the right."""
        return Limit(self.chain.mirror)

    @property
    def label(self) -> str:
        """The region, line or point, as in `phases`."""
        k_in, k_out, edge = self.k_in, self.mirror.k_in, self._edge
        if k_out > k_in:
            return self.mirror.label.replace("A", "B")
        if k_in < edge:
            return "C"
        if not k_in > k_out:
            return "A I/B I" if k_in > edge else "A/B/C"
        if not k_in > edge:
            return "A II/C"
        rivals = (
            {"A I": k_out, "A II": edge, "A III": self._echo}
            if self.chain.q
            else {"A I": k_out, "A II": edge}
        )
        return "/".join(name for name, v in rivals.items() if not any(other > v for other in rivals.values()))

    @property
    def current(self) -> arb:
        """(p - q) / mu(v0)."""
        if not self.chain.alpha or not self.chain.beta:
            return arb(0)
        v0 = self.mirror._v0 if self.mirror.k_in > self.k_in else self._v0
        return interval(self.chain.p - self.chain.q) / self._mu(v0)

    @property
    def left_density(self) -> arb:
        """The forward update's density far from the left end. Only coexistence has another on the right."""
        if not self.chain.alpha or not self.chain.beta:
            return arb(1 if self.chain.alpha else 0)
        stay = interval(1 - self.chain.step * self.chain.p)
        if (k_out := self.mirror.k_in) > self._v0:
            return (stay + k_out) / self._mu(k_out)
        return (stay + self._partner(self._v0)) / self._mu(self._v0)

    @property
    def right_decay(self) -> Decay | None:
        """How the density near the right end exceeds that of the bulk, or None where it is flat."""
        chain, v0, k_out, edge = self.chain, self._v0, self.mirror.k_in, self._edge
        if not v0 > k_out:
            return None
        if not chain.alpha:  # equilibrium with the right end
            return (
                Decay(interval(chain.delta / chain.beta), -self._r.log()) if chain.delta * chain.q else None
            )
        if not v0 > edge:
            return Decay(-(edge / self._mu(edge) / arb.pi()).sqrt(), arb(0), 0.5)
        roots_sum, roots_product = interval(self.mirror._drive / chain.beta), self._roots_product
        mismatch = interval(self._y) - v0 * roots_sum + v0**2 * roots_product
        if mismatch.contains(0):  # the special line
            return None
        other = roots_sum - k_out
        step = (self._r - 1) * mismatch * (1 - k_out / v0) * (1 - other / v0) / self._mu(v0) ** 2
        step /= (1 - roots_product) * (1 - self._r * roots_product)
        top, mass, power = self._leading_mass(other)
        ratio = self._mu(top) / self._mu(v0)
        return Decay(step * mass / (1 - ratio), -ratio.log(), power)

    def _leading_mass(self, other: arb) -> tuple[arb, arb, float]:
        """(v, mass, power): the mean of mu^n approaches mass mu(v)^n n^-power. `other` is the exit's root."""
        r, v0, k_out, edge, echo = self._r, self._v0, self.mirror.k_in, self._edge, self._echo
        low, product, whole = r * self._partner(v0), self._roots_product, self._infinite_product
        top = k_out if k_out > echo else echo
        tie = not k_out > echo and not echo > k_out
        if top > edge:  # a point mass
            second, pairs = (
                (echo, [r * r, echo * product / k_out])
                if k_out > echo
                else (k_out, [r * k_out / v0, product])
            )
            mass = whole(self._partner(top) / top, r * other / v0, *pairs)
            mass /= whole(r if tie else second / top, low / top, other / top, r * r * product)
            if tie:  # two masses have merged, and their difference is a derivative
                return top, mass * (top - self._partner(top)) / self._mu(top), -1.0
            return top, mass, 0.0
        at_edge = not top < edge
        if at_edge and tie:  # all of the distribution has gathered there
            return edge, arb(1), 0.0
        # The continuous part, by Laplace's method about its upper end.
        scaled = [v / edge for v in (top, k_out + echo - top, low, other)]
        density = (
            2 * whole(r) ** 3 * whole(*(u * v for u, v in combinations(scaled, 2))) / whole(r * r * product)
        )
        density /= arb.pi().sqrt() * whole(r if at_edge else scaled[0], *scaled[1:]) ** 2
        width = self._mu(edge) / edge
        return (edge, density * width.sqrt() / 2, 0.5) if at_edge else (edge, density * width**1.5 / 4, 1.5)

    def _infinite_product(self, *firsts: arb) -> arb:
        """The product of (1 - x)(1 - x r)(1 - x r^2)... over each x; not a number if r is too near 1."""
        r, total = self._r, math.prod((1 - x for x in firsts), start=arb(1))
        if not self.chain.q:
            return total
        with working_precision(128):
            for x in firsts:
                factors = float((abs(x) / (1 - r) * 2**50 + 1).log() / -r.log())
                if factors > _MAX_FACTORS:
                    return arb.nan()
                for _ in range(math.ceil(factors)):
                    x = x * r
                    total *= 1 - x
        return total

    @property
    def _drive(self) -> Fraction:
        c = self.chain
        return c.p - c.q - c.alpha * (1 - c.step * c.q) + c.gamma * (1 - c.step * c.p)

    @property
    def _y(self) -> Fraction:
        return (1 - self.chain.step * self.chain.p) * (1 - self.chain.step * self.chain.q)

    @property
    def _r(self) -> arb:
        return interval(self.chain.q / self.chain.p)

    @property
    def _edge(self) -> arb:
        return interval(self._y).sqrt()

    @property
    def _v0(self) -> arb:
        """v0, unless the exit is the slower end."""
        return self.k_in if self.k_in > self._edge else self._edge

    @property
    def _echo(self) -> arb:
        return self._r * self._v0

    @property
    def _roots_product(self) -> arb:
        """The product of the two roots of the rule at the exit, over y."""
        return interval(-self.chain.delta / self.chain.beta)

    def _partner(self, v: arb) -> arb:
        return interval(self._y) / v if self._y else arb(0)

    def _mu(self, v: arb) -> arb:
        return interval(2 - self.chain.step * (self.chain.p + self.chain.q)) + v + self._partner(v)

"""The uniform open chain, in the letters that all its formulas share.

With x = 1 - p, a = p/alpha - 1 and b = p/beta - 1, write the paper's operators (`bulk2bis`) as
d = x + delta and e = 1 + epsilon. The algebra becomes

    delta epsilon = x,    <W| epsilon = a <W|,    delta |V> = b |V>,    K = d + e.

A site that its left bond updates first (forward) has the operators d and e. One that its right bond
updates first (backward) has d + p and e - p. The random-sequential update is the limit p = 0, x = 1,
with a and b unchanged.

Every formula is homogeneous, so 1, x, a and b are all multiplied by their common denominator `one`.
They are then integers, their differences are exact, and a weight on n sites is one^n times the paper's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import flint

from matrixproduct.finite.fields import Scalar
from transfer.core.model import Model


@dataclass(frozen=True)
class Chain:
    """A chain with alpha, beta and p above zero.

    Attributes
    ----------
    flow
        The bulk probability or rate, times `one`.
    shifts
        What is added to d on the even and on the odd sites: 0 or p.
    """

    n: int
    one: int
    x: int
    a: int
    b: int
    flow: int
    shifts: tuple[int, int]
    parallel: bool

    @classmethod
    def of(cls, model: Model, hop: Fraction) -> Chain:
        """The chain of a model whose bulk bonds all have the value `hop`."""
        rule = model.schedule
        values = (hop, hop / model.alpha, hop / model.beta)
        one = math.lcm(*(value.denominator for value in values))
        flow, entry, exit_ = (value.numerator * (one // value.denominator) for value in values)
        p = 0 if rule.continuous else flow
        even, odd = (p * (rule.simultaneous or rule.turn(i) < rule.turn(i - 1)) for i in (2, 1))
        return cls(model.n, one, one - p, entry - one, exit_ - one, flow, (even, odd), rule.simultaneous)

    @property
    def p(self) -> int:
        """The paper's p, which is 0 in continuous time."""
        return self.one - self.x

    @property
    def y(self) -> int:
        """The product delta epsilon."""
        return self.one * self.x

    @property
    def coupling(self) -> int:
        """x - a b: the paper's b^2 (`bsq`), which vanishes on the special line."""
        return self.y - self.a * self.b

    @property
    def bits_per_site(self) -> int:
        """A bound on the bits that each site adds to an exact weight."""
        return (2 * (self.one + self.x) + abs(self.a) + abs(self.b)).bit_length()

    def shift(self, site: int) -> int:
        """What is added to d on this site."""
        return self.shifts[site % 2]

    def mirror(self) -> Chain:
        """The chain of the holes, read from the right (`symm`)."""
        even, odd = (self.p - self.shift(self.n + 1 - site) for site in (0, 1))
        return replace(self, a=self.b, b=self.a, shifts=self.shifts if self.parallel else (even, odd))

    def dominant(self, a: int, b: int) -> Scalar:
        """v0 = max(a, b, sqrt(y)), as a ball: low density, high density or maximal current."""
        top = max(a, b, 0)
        return flint.arb(top) if top * top >= self.y else flint.arb(self.y).sqrt()

    def growth(self, a: int, b: int) -> Scalar:
        """The limit of z_(n+1) / z_n for these ends, as a ball: (v0 + 1)(v0 + x) / v0 = 1 / lambda_0."""
        v = self.dominant(a, b)
        return v + (self.one + self.x) + (self.y / v if self.y else 0)

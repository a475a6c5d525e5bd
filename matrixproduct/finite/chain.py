"""The paper's open chain, with the constants of `parameters` scaled to integers.

A site's two operators (5.5) are d for a particle and e for a hole, and K = d + e is a site whose
occupation is left open. Write them as d = stay + down and e = 1 + up. The algebra then becomes

    down up = stay,    <W| up = k_in <W|,    down |V> = k_out |V>.

A site that its left bond updates first (forward) has the operators d and e. One that its right bond
updates first (backward) has d + shift and e - shift. In continuous time the shift is 0.

Every formula is homogeneous, so 1 and all the constants are multiplied by their common denominator `one`.
They are then integers, their differences are exact, and a weight on n sites is one^n times the paper's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from flint import arb

from matrixproduct.parameters import Parameters, like_backward


@dataclass(frozen=True)
class ScaledChain:
    """A chain with alpha, beta and p above zero. Each constant is that of `Parameters`, times `one`.

    Attributes
    ----------
    shifts
        What is added to d on the even and on the odd sites: 0 or `shift`.
    """

    n: int
    one: int
    p: int
    stay: int
    k_in: int
    k_out: int
    shifts: tuple[int, int]
    parallel: bool

    @classmethod
    def of(cls, n: int, at: Parameters, update: str) -> ScaledChain:
        """The chain of n sites with these parameters."""
        constants = (at.p, at.stay, at.k_in, at.k_out)
        one = math.lcm(*(value.denominator for value in constants))
        p, stay, k_in, k_out = (int(value * one) for value in constants)
        parallel = update == "parallel"
        even, odd = (one - stay if parallel or like_backward(update, site) else 0 for site in (2, 1))
        return cls(n, one, p, stay, k_in, k_out, (even, odd), parallel)

    @property
    def shift(self) -> int:
        """p, but 0 in continuous time."""
        return self.one - self.stay

    @property
    def down_up(self) -> int:
        """The product of the two operators: `stay`, scaled as two sites are."""
        return self.one * self.stay

    @property
    def b_squared(self) -> int:
        """The paper's b^2, scaled as two sites are. It vanishes on the special line."""
        return self.down_up - self.k_in * self.k_out

    @property
    def bits_per_site(self) -> int:
        """A bound on the bits that each site adds to an exact weight."""
        return (2 * (self.one + self.stay) + abs(self.k_in) + abs(self.k_out)).bit_length()

    def shift_at(self, site: int) -> int:
        """What is added to d on this site."""
        return self.shifts[site % 2]

    def mirror(self) -> ScaledChain:
        """The chain of the holes, read from the right (2.1)."""
        even, odd = (self.shift - self.shift_at(self.n + 1 - site) for site in (0, 1))
        shifts = self.shifts if self.parallel else (even, odd)
        return replace(self, k_in=self.k_out, k_out=self.k_in, shifts=shifts)

    def dominant(self, k_in: int, k_out: int) -> arb:
        """v0 = max(k_in, k_out, sqrt(stay)): the phase is low density, high density or maximal current."""
        top = max(k_in, k_out, 0)
        return arb(top) if top * top >= self.down_up else arb(self.down_up).sqrt()

    def growth(self, k_in: int, k_out: int) -> arb:
        """The limit of z_(n+1) / z_n for these ends: (v0 + 1)(v0 + stay) / v0, the paper's 1 / lambda_0."""
        v = self.dominant(k_in, k_out)
        return v + (self.one + self.stay) + (self.down_up / v if self.down_up else 0)

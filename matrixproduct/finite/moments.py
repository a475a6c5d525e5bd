"""The current, the profile and the two-point function of the paper's chain, from partition functions.

The notation is that of `chain`. A *weight* is a probability times `Moments.total`. z_n(k_in, k_out) is
the partition function of n sites between those two ends, and k = 0 is an end as fast as the bulk.

The profile is equation (11.1). Two-point functions follow from the commutator P = d K - K d, which cuts
a chain in two, and leaves an end with k = 0 on either side of the cut:

    <W| X P Y |V> = b_squared <W| X |V>_(k_out = 0) <W| Y |V>_(k_in = 0).

docs/derivations.md derives this. Since K e - e K = P too, it gives what the weight of a particle on site
i and a hole on site j gains when the hole moves on to j + 1. The pair starts on adjacent sites, where the
algebra reduces it to a shorter chain, and the gains are added up from there.

One row of correlations needs the pairs that start on one site, and the variance of the particle number
needs all pairs. Both are sums over a set of *marked* starting sites, and take the same work.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import Field, Scalar, powers
from matrixproduct.finite.partition import Partitions


@dataclass(frozen=True)
class Moments:
    """The averages of one chain in one field."""

    chain: ScaledChain
    field: Field
    partitions: Partitions

    @cached_property
    def z(self) -> list[Scalar]:
        """z_0, ..., z_N."""
        return self._partition(self.chain.k_in, self.chain.k_out)

    @cached_property
    def total(self) -> Scalar:
        """The sum of all weights: z_N + p z_(N-1) for the parallel update (4.22), and otherwise z_N."""
        n = self.chain.n
        return self.z[n] + self.z[n - 1] * self.chain.shift if self.chain.parallel else self.z[n]

    @property
    def current(self) -> Scalar:
        """Equations (4.29) and (5.9)."""
        return self.z[self.chain.n - 1] * self.chain.p / self.total

    @cached_property
    def density(self) -> list[Scalar]:
        """<tau_i> for i = 1..N."""
        return [weight / self.total for weight in self._occupied(self.chain.n)]

    @property
    def hole_density(self) -> list[Scalar]:
        """<1 - tau_i> for i = 1..N, with no subtraction."""
        return self._mirror.density[::-1]

    def joint(self, i: int) -> list[Scalar]:
        """<tau_i tau_j> for j = 1..N."""
        n, density = self.chain.n, self.density
        hole_after = self._particle_then_hole({i})  # <tau_i (1 - tau_j)> for j > i
        # In the mirror image our hole on site i is a particle: this is <tau_j (1 - tau_i)> for j < i.
        particle_before = self._mirror._particle_then_hole({n + 1 - i})[::-1]
        return [
            *(density[j] - particle_before[j] for j in range(i - 1)),
            *(density[i - 1] - hole_after[j] for j in range(i - 1, n)),
        ]

    @property
    def variance(self) -> Scalar:
        """The variance of the number M of particles, from <M^2> = <M> + 2 sum_(i < j) <tau_i tau_j>."""
        n, mean = self.chain.n, self.field.sum(self.density)
        particle_then_anything = sum(rho * (n - i) for i, rho in enumerate(self.density, 1))
        pairs = particle_then_anything - sum(self._particle_then_hole(range(1, n + 1)))
        return 2 * pairs + mean - mean * mean

    def _partition(self, k_in: int, k_out: int) -> list[Scalar]:
        return self.partitions(k_in, k_out, self.chain.n)

    @cached_property
    def _mirror(self) -> Moments:
        return Moments(self.chain.mirror(), self.field, self.partitions)

    @cached_property
    def _bulk(self) -> list[Scalar]:
        """stay A(r) for r = 0..N-1, where A(r) = z_(r-1)(0, 0) by (10.10) and (10.13), and A(0) = 1."""
        chain = self.chain
        later = (z * chain.down_up for z in self._partition(0, 0)[: chain.n - 1])
        return [self.field.number(chain.stay), *later]

    def _occupied(self, n: int) -> list[Scalar]:
        """The weight of a particle on each site i of a chain of n sites, by equation (11.1):

        shift_i z_(n-1) + sum_(r < n - i) stay A(r) z_(n-1-r) + z_(i-1) right z_(n-i)(alpha = 1).
        """
        chain, z, open_entry = self.chain, self.z, self._partition(0, self.chain.k_out)
        right = self.field.number(chain.stay + chain.k_out)
        right_later = right * (chain.one + chain.k_out)  # z_m(alpha = 1) = (1 + k_out) z_(m-1)(0, k_out)
        from_shift = [z[n - 1] * shift for shift in chain.shifts]
        weights, from_bulk = [], self.field.number(0)
        for i in range(n, 0, -1):  # the sum over r gains a term with each step to the left
            r = n - i
            from_exit = z[i - 1] * (right_later * open_entry[r - 1] if r else right)
            weights.append(from_shift[i % 2] + from_bulk + from_exit)
            from_bulk = from_bulk + self._bulk[r] * z[i - 1]
        return weights[::-1]

    @cached_property
    def _occupied_one_shorter(self) -> list[Scalar]:
        return self._occupied(self.chain.n - 1)

    def _particle_then_hole(self, marked: Container[int]) -> list[Scalar]:
        """For j = 1..N, the sum of <tau_i (1 - tau_j)> over the marked sites i < j.

        The hole's operator is e less site j's shift, and the two parts are summed separately. The shift
        is a mere number, so its part is the weight of the particle on a chain without site j.
        """
        chain, shorter = self.chain, self.z[self.chain.n - 1]
        sums = [self.field.number(0)]
        with_e = with_number = self.field.number(0)
        steps = zip(self._gains(marked), self._occupied_one_shorter, strict=False)
        for i, (gain, occupied) in enumerate(steps, 1):  # the hole moves from site i to i + 1
            with_e = with_e + gain
            if i in marked:  # a new pair, on adjacent sites: (d + shift) e = K
                missing_shift = chain.shift - chain.shift_at(i)
                with_e = with_e + shorter * chain.one - (shorter - occupied) * missing_shift
                with_number = with_number + occupied
            shift = 0 if chain.parallel else chain.shift_at(i + 1)
            sums.append((with_e - with_number * shift) / self.total)
        return sums[: chain.n]

    def _gains(self, marked: Container[int]) -> list[Scalar]:
        """For j = 1..N-1, what the pairs that end on site j gain when their e moves on to site j + 1."""
        chain, n = self.chain, self.chain.n
        left, right = self._left_of_cut(marked), self._partition(0, chain.k_out)
        if chain.parallel:
            # Not K^m but G(m) = K^m - p K^(m-1) + ... + (-p)^m stands between the two sites (4.17).
            for m in range(1, len(left)):
                left[m] = left[m] - left[m - 1] * chain.shift
        cut = self.field.number(chain.b_squared)
        gains = [cut * left[j - 1] * right[n - j - 1] for j in range(1, n)]
        if not chain.parallel:
            return gains
        # G also gains a last term, (-p)^(j-i), in which the two sites are adjacent again.
        signs = powers(self.field.number(-chain.shift), n)
        by_distance = [self.field.number(0), *(signs[m] * self.z[n - 1 - m] * chain.one for m in range(1, n))]
        flags = [self.field.number(1 if i in marked else 0) for i in range(1, n + 1)]
        last_terms = self.field.convolve(by_distance, flags, 1)
        return [gain + term for gain, term in zip(gains, last_terms, strict=False)]

    def _left_of_cut(self, marked: Container[int]) -> list[Scalar]:
        """For chains of 0..N sites with k_out = 0: `_occupied`, summed over the marked sites.

        With that exit the last term of (11.1) continues the sum over r. The term with z_m then belongs
        to every marked site up to m + 1, and the sums for all lengths are one product of two series.
        """
        chain, z, sites = self.chain, self._partition(self.chain.k_in, 0), range(1, self.chain.n + 1)
        marked_so_far = accumulate(1 if i in marked else 0 for i in sites)
        shifts_so_far = accumulate(chain.shift_at(i) if i in marked else 0 for i in sites)
        counted = [z_m * count for z_m, count in zip(z, marked_so_far, strict=False)]
        from_bulk = self.field.convolve(counted, self._bulk, chain.growth(chain.k_in, 0))
        terms = zip(from_bulk, z, shifts_so_far, strict=False)
        return [self.field.number(0), *(weight + z_m * shifts for weight, z_m, shifts in terms)]

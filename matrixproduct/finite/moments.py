"""The current, the profile and the two-point function of the open chain, from partition functions.

The letters are those of `chain`. Two-point functions follow from the commutator d K - K d = P, which
cuts a chain in two:

    <W| X P Y |V> = (x - a b) <W| X |V>_(b = 0) <W| Y |V>_(a = 0).

It extends the paper's `projector` to all alpha and beta, and gives the step from site j to j + 1.
"""

from __future__ import annotations

from collections.abc import Sequence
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
        """The sum of all weights: z_N + p z_(N-1) for the parallel update (`Z2`), and otherwise z_N."""
        n = self.chain.n
        return self.z[n] + self.z[n - 1] * (self.chain.shift * self.chain.parallel)

    @property
    def current(self) -> Scalar:
        """`Jeq` and `currsequ`."""
        return self.z[self.chain.n - 1] * self.chain.p / self.total

    @cached_property
    def density(self) -> list[Scalar]:
        """<tau_i> for i = 1..N."""
        return [weight / self.total for weight in self._occupied(self.chain.n)]

    def vacancy(self, i: int) -> Scalar:
        """<1 - tau_i>, with no subtraction."""
        return self._mirror.density[self.chain.n - i]

    def joint(self, i: int) -> list[Scalar]:
        """<tau_i tau_j> for j = 1..N. The sites before i come from the mirror image."""
        n, density = self.chain.n, self.density
        before = self._mirror._pairs([int(site == n + 1 - i) for site in range(1, n + 1)])[::-1]
        after = self._pairs([int(site == i) for site in range(1, n + 1)])
        return [density[j] - before[j] if j < i - 1 else density[i - 1] - after[j] for j in range(n)]

    @property
    def variance(self) -> Scalar:
        """The variance of the number of particles."""
        n, mean = self.chain.n, sum(self.density)
        pairs = sum(rho * (n - i) for i, rho in enumerate(self.density, 1)) - sum(self._pairs([1] * n))
        return 2 * pairs + mean - mean * mean

    def _partition(self, a: int, b: int) -> list[Scalar]:
        return self.partitions(a, b, self.chain.n)

    @cached_property
    def _mirror(self) -> Moments:
        return Moments(self.chain.mirror(), self.field, self.partitions)

    @cached_property
    def _narayana(self) -> list[Scalar]:
        """x A(r) for r = 0..N-1 (`Adef`)."""
        chain = self.chain
        return [
            self.field.number(chain.stay),
            *(z * chain.down_up for z in self._partition(0, 0)[: chain.n - 1]),
        ]

    def _occupied(self, n: int) -> list[Scalar]:
        """The weight of a particle on each site of a chain of n sites: `tauexact2`, all terms positive."""
        chain, z, right = self.chain, self.z, self._partition(0, self.chain.k_out)
        leave = self.field.number(chain.stay + chain.k_out)
        leave_later = leave * (chain.one + chain.k_out)
        shifted = [z[n - 1] * shift for shift in chain.shifts]
        weights, bulk = [], self.field.number(0)
        for r, i in enumerate(range(n, 0, -1)):
            weights.append(shifted[i % 2] + bulk + z[i - 1] * (leave_later * right[r - 1] if r else leave))
            bulk = bulk + self._narayana[r] * z[i - 1]
        return weights[::-1]

    @cached_property
    def _occupied_one_shorter(self) -> list[Scalar]:
        return self._occupied(self.chain.n - 1)

    def _pairs(self, marks: Sequence[int]) -> list[Scalar]:
        """sum_(i < j) marks_i <tau_i (1 - tau_j)> for j = 1..N, at the cost of a product of series."""
        chain, n, shorter = self.chain, self.chain.n, self.z[self.chain.n - 1]
        steps = self._steps(marks)
        pairs = [self.field.number(0)]
        with_e = with_shift = self.field.number(0)  # site j holds e, less its shift
        for i, (mark, occupied) in enumerate(zip(marks, self._occupied_one_shorter, strict=False), 1):
            with_e = with_e + steps[i - 1]
            if mark:  # the pair (i, i + 1), by (d + p) e = K
                with_e = (
                    with_e + shorter * chain.one - (shorter - occupied) * (chain.shift - chain.shift_at(i))
                )
                with_shift = with_shift + occupied
            shift = 0 if chain.parallel else chain.shift_at(i + 1)
            pairs.append((with_e - with_shift * shift) / self.total)
        return pairs[:n]

    def _steps(self, marks: Sequence[int]) -> list[Scalar]:
        """For j = 1..N-1, what the pairs that end on site j gain when their e moves on to site j + 1."""
        chain, n = self.chain, self.chain.n
        right, cut = self._partition(0, chain.k_out), self.field.number(chain.b_squared)
        left = self._marked_left_of_cut(marks)
        if chain.parallel:  # between the two sites stands G, the alternating sum of `Gdef`
            left = list(accumulate(left, lambda total, term: term - total * chain.shift))
        steps = [cut * left[j - 1] * right[n - j - 1] for j in range(1, n)]
        if not chain.parallel:
            return steps
        signs = powers(self.field.number(-chain.shift), n)
        echo = [self.field.number(0), *(signs[g] * self.z[n - 1 - g] * chain.one for g in range(1, n))]
        echoes = self.field.convolve(echo, [*map(self.field.number, marks)], 1)
        return [step + term for step, term in zip(steps, echoes, strict=False)]

    def _marked_left_of_cut(self, marks: Sequence[int]) -> list[Scalar]:
        """For chains of 0..N sites with b = 0, the summed weight of a particle on each marked site."""
        chain, left = self.chain, self._partition(self.chain.k_in, 0)
        counted = [z * count for z, count in zip(left, accumulate(marks), strict=False)]
        bulk = self.field.convolve(counted, self._narayana, chain.growth(chain.k_in, 0))
        shifts = accumulate(mark * chain.shift_at(i) for i, mark in enumerate(marks, 1))
        terms = zip(bulk, left, shifts, strict=False)
        return [self.field.number(0), *(weight + z * shift for weight, z, shift in terms)]

"""The partition functions z_n(a, b) = <W|K^n|V> for all n up to a length, in linear time.

The generating function (`Thfinal`) factorises. With mu(v) = (v + 1)(v + x) / v,

    sum_n z_n(a, b) / mu^(n+1) = v / ((v - a)(v - b)).

So z_n(0, 0) is the Narayana polynomial A(n + 1) (`Kp`), and each end is added by the recurrence

    z_n(a, b) = mu(a) z_(n-1)(a, b) + (b - x/a) z_(n-1)(0, b),

which has no singularity at a = b. The letters are those of `chain`.
"""

from __future__ import annotations

import math

import flint

from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import Field, Scalar


class Partitions:
    """The sequences z_n(a, b) of one chain and its mirror image, kept once computed."""

    def __init__(self, chain: ScaledChain, field: Field) -> None:
        self._chain = chain
        self._field = field
        self._known: dict[tuple[int, int], list[Scalar]] = {}

    def __call__(self, a: int, b: int, last: int) -> list[Scalar]:
        """z_0(a, b), ..., z_last(a, b), and perhaps more."""
        ends = (a, b) if a else (b, a)  # z is symmetric
        if len(self._known.get(ends, ())) <= last:
            self._known[ends] = self._add_end(*ends, last) if a or b else self._narayana(last)
        return self._known[ends]

    def _narayana(self, last: int) -> list[Scalar]:
        """The three-term recurrence, as two sums of positive terms so that radii stay small."""
        p, x = self._field.number(self._chain.shift), self._field.number(self._chain.stay)
        z, excess = [self._field.number(1)], self._field.number(0)  # excess = z_n - p z_(n-1)
        for n in range(1, last + 1):
            excess = (p * excess * (n - 1) + x * z[-1] * (4 * n + 2)) / (n + 2)
            z.append(p * z[-1] + excess)
        return z

    def _add_end(self, a: int, b: int, last: int) -> list[Scalar]:
        chain, number = self._chain, self._field.number
        rate = number((a + chain.one) * (a + chain.stay)) / a
        feed = number(a * b - chain.down_up) / a
        run_up = self._run_up(rate, a, b, last)
        source = self(0, b, last + run_up)
        if not run_up:
            z = [number(1)]
            for term in source[:last]:
                z.append(rate * z[-1] + feed * term)
            return z
        # z_n rises with a and b, and at a = b = v0 it is at most (n + 1) growth^n.
        top = last + run_up
        z = [flint.arb(0, (top + 1) * chain.growth(a, b) ** top)]
        for term in reversed(source[:top]):
            z.append((z[-1] - feed * term) / rate)
        return z[::-1][: last + 1]

    def _run_up(self, rate: Scalar, a: int, b: int, last: int) -> int:
        """How far beyond `last` to start the recurrence backward; 0 if it can run forward.

        Where the pole mu(a) lies on the second sheet, errors can outgrow z going forward.
        Going backward they shrink as fast, so a rough start is forgotten.
        """
        bits = self._field.bits
        if bits is None or rate.is_zero():
            return 0
        bits_lost_per_step = float((abs(rate) / self._chain.growth(a, b)).log()) / math.log(2)
        return math.ceil(bits / bits_lost_per_step) if bits_lost_per_step * last > bits / 2 else 0

"""The partition functions z_n(k_in, k_out) = <W|K^n|V> for all n up to a length, in linear time.

The notation is that of `chain`. With mu(v) = (v + 1)(v + stay) / v, and v the larger of the two values
that give one mu, the generating function (8.13) factorises:

    sum_n z_n(k_in, k_out) / mu^(n+1) = v / ((v - k_in)(v - k_out)).

So z_n(0, 0) is the Narayana polynomial A(n + 1) of (10.13), and each end is added by the recurrence

    z_n(k_in, k_out) = mu(k_in) z_(n-1)(k_in, k_out) + (k_out - stay / k_in) z_(n-1)(0, k_out),

which has no singularity at k_in = k_out.
"""

from __future__ import annotations

import math

import flint

from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import Field, Scalar


class Partitions:
    """The sequences z_n(k_in, k_out) of one chain and its mirror image, kept once computed."""

    def __init__(self, chain: ScaledChain, field: Field) -> None:
        self._chain = chain
        self._field = field
        self._known: dict[tuple[int, int], list[Scalar]] = {}

    def __call__(self, k_in: int, k_out: int, last: int) -> list[Scalar]:
        """z_0(k_in, k_out), ..., z_last(k_in, k_out), and perhaps more."""
        ends = (k_in, k_out) if k_in else (k_out, k_in)  # z is symmetric
        if len(self._known.get(ends, ())) <= last:
            self._known[ends] = self._add_end(*ends, last) if k_in or k_out else self._narayana(last)
        return self._known[ends]

    def _narayana(self, last: int) -> list[Scalar]:
        """The three-term recurrence, as two sums of positive terms so that intervals stay narrow."""
        shift, stay = self._field.number(self._chain.shift), self._field.number(self._chain.stay)
        z, excess = [self._field.number(1)], self._field.number(0)  # excess = z_n - shift z_(n-1)
        for n in range(1, last + 1):
            excess = (shift * excess * (n - 1) + stay * z[-1] * (4 * n + 2)) / (n + 2)
            z.append(shift * z[-1] + excess)
        return z

    def _add_end(self, k_in: int, k_out: int, last: int) -> list[Scalar]:
        chain, number = self._chain, self._field.number
        rate = number((k_in + chain.one) * (k_in + chain.stay)) / k_in
        feed = number(k_in * k_out - chain.down_up) / k_in
        run_up = self._run_up(rate, k_in, k_out, last)
        source = self(0, k_out, last + run_up)
        if not run_up:
            z = [number(1)]
            for term in source[:last]:
                z.append(rate * z[-1] + feed * term)
            return z
        # z_n rises with k_in and k_out, and at k_in = k_out = v0 it is at most (n + 1) growth^n.
        top = last + run_up
        z = [flint.arb(0, (top + 1) * chain.growth(k_in, k_out) ** top)]
        for term in reversed(source[:top]):
            z.append((z[-1] - feed * term) / rate)
        return z[::-1][: last + 1]

    def _run_up(self, rate: Scalar, k_in: int, k_out: int, last: int) -> int:
        """How far beyond `last` to start the recurrence backward; 0 if it can run forward.

        Errors grow by the factor mu(k_in) in each step. That can exceed the growth of z, since k_in is no
        pole of the generating function unless it is the larger of the two v that give this mu.
        Going backward they then shrink as fast, so a rough start is forgotten.
        """
        bits = self._field.bits
        if bits is None or rate.is_zero():
            return 0
        excess = abs(flint.arb(rate)) / self._chain.growth(k_in, k_out)
        bits_lost_per_step = float(excess.log()) / math.log(2)
        return math.ceil(bits / bits_lost_per_step) if bits_lost_per_step * last > bits / 2 else 0

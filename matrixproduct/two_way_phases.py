"""The phases of the infinite chain with backward hops: every case that `two_way_limit` leaves open.

If q > p, the holes have the bias that it needs. If p = q the profile is a straight line (S). If the bulk
drives particles away from the only entry and towards no exit, they fill half of the chain (R).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from flint import arb

from matrixproduct.formulas.asymptotics import Decay, interval
from matrixproduct.two_way import TwoWayChain
from matrixproduct.two_way_limit import Limit


class Bulk(NamedTuple):
    """The label, the current, and for each end the forward update's density far from it, and the tail."""

    label: str
    current: arb
    densities: tuple[arb, arb]
    decays: tuple[Decay | None, Decay | None] = (None, None)


def deciding_bits(chain: TwoWayChain) -> int:
    """A precision at which the square roots of `Limit` overlap only if they are equal."""
    return 256 + 64 * chain.bits


def far_from_the_ends(chain: TwoWayChain) -> Bulk:
    """The infinite chain, if its state is unique. Call this at the precision of `deciding_bits`."""
    if chain.p == chain.q:
        return _symmetric(chain)
    if chain.p < chain.q:
        label, current, (left, right), (first, last) = far_from_the_ends(chain.holes)
        label = label if label in ("A I/B I", "A/B/C") else label.translate(str.maketrans("AB", "BA"))
        return Bulk(label, -current, (1 - left, 1 - right), (_negated(first), _negated(last)))
    if not chain.alpha and not chain.beta:
        left, right = arb(0 if chain.gamma else 1), arb(1 if chain.delta else 0)
        return Bulk("R", arb(0), (left, right))
    limit = Limit(chain)
    # Under the backward update the mirror image has the forward one's density of holes.
    right = 1 - limit.mirror.left_density - chain.step * limit.current
    decays = _negated(limit.mirror.right_decay), limit.right_decay
    return Bulk(limit.label, limit.current, (limit.left_density, right), decays)


def _symmetric(chain: TwoWayChain) -> Bulk:
    if chain.step and chain.p == 1 and (scalars := chain.scalars):  # particles and holes fly straight through
        d, e = map(interval, scalars)
        return Bulk("S", 1 / (d + e), (d / (d + e), d / (d + e)))
    ends = ((chain.alpha, chain.gamma), (chain.delta, chain.beta))
    densities = [interval(enter / (enter + leave)) for enter, leave in ends if enter + leave]
    return Bulk("S", arb(0), (densities[0], densities[-1]))


def _negated(decay: Decay | None) -> Decay | None:
    return None if decay is None else replace(decay, amplitude=-decay.amplitude)

"""A bound on the relaxation time from the hops' values alone, which saves measuring it."""

from __future__ import annotations

import math

from transfer.dynamics.gates import Hops
from transfer.dynamics.step import Step
from transfer.floats.recurrence import mixes_freely


def longest_time(step: Step) -> float:
    """A bound on the relaxation time if particles cover one site, only hop, and mix freely. Else infinity.

    The slowest that such a lattice can do is a shock's random walk over the bonds, at the pace at which a
    lone particle or hole gets past the worst one. In discrete time it also forgets slowly if hops are nearly
    certain: on a ring the forward ones, and on a chain both. This is an estimate with a factor to spare, and
    not a theorem; a test holds it against the truth.
    """
    sector, hops = step.space.sector, sorted(step.hops or ())
    if any(sector.room) or not hops or not mixes_freely(step):
        return math.inf
    waits = [_longest_passage(order, sector.ring) for order in (hops, hops[::-1])]
    if not step.schedule.continuous:
        chance = min(gate.stay + gate.stay_back * (not sector.ring) for gate in hops)
        waits.append(1 / chance if chance else math.inf)
    return float(len(hops) ** 2 * max(waits) / 2)


def _longest_passage(hops: list[Hops], ring: bool) -> float:
    """The longest mean time in which a lone walker first crosses a bond, from just before it.

    It may first fall back across the bond before: t = (1 + back' t') / hop, where ' marks that bond.
    """

    def lap(setback: float) -> tuple[float, float]:
        """From back' t' at the first bond: the same after the last, and the longest t."""
        longest = 0.0
        for gate in hops:
            time = (1 + setback) / gate.hop
            setback, longest = gate.back * time if gate.back else 0.0, max(longest, time)
        return setback, longest

    setback, longest = lap(0.0)
    if not (ring and setback):
        return longest
    bias = sum(math.log(gate.back) - math.log(gate.hop) if gate.back else -math.inf for gate in hops)
    return lap(-setback / math.expm1(bias))[1] if bias < 0 else math.inf

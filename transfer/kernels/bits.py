"""A time step of plain hops on the open chain, broken into the one operation that the tile kernel knows.

Site i is bit N - i of the index. A *part* of a vector is the entries whose index has given values on
given bits. A *mix* replaces two parts u and v of equal length by a u + b v and c u + d v.
Mixes act on the vector itself and on one side vector, which holds

- nothing for the ordered and sublattice updates: a gate is one mix;
- the input in continuous time, while the result builds up in the vector itself;
- for the parallel update, the weight that has just hopped and waits until the next bond has decided.
  Its two sites are known to read 01, so they are left out of the index, and it is a quarter as long.
"""

from __future__ import annotations

from typing import NamedTuple

from transfer.dynamics.gates import Hops
from transfer.dynamics.step import Step


class Part(NamedTuple):
    """The entries with `index & mask == value`, of the vector or of the side vector."""

    mask: int
    value: int
    side: bool = False


class Mix(NamedTuple):
    """u, v = a u + b v, c u + d v."""

    u: Part
    v: Part
    a: float
    b: float
    c: float
    d: float

    def transposed(self) -> Mix:
        return self._replace(b=self.c, c=self.b)


def mixes_of(step: Step, transposed: bool = False) -> dict[int, list[Mix]]:
    """Each bond's mixes, in the order in which they act. Only neighbouring bonds fail to commute."""
    if transposed and step.schedule.simultaneous:
        return {
            bond: [m.transposed() for m in mixes[::-1]] for bond, mixes in reversed(mixes_of(step).items())
        }
    n, hops = step.space.n, step.hops or ()

    def part(first: int, pattern: str, side: bool = False) -> Part:
        bits = [(n - site, int(tau)) for site, tau in enumerate(pattern, first) if 1 <= site <= n]
        return Part(sum(1 << bit for bit, _ in bits), sum(tau << bit for bit, tau in bits), side)

    def in_place(gate: Hops) -> list[Mix]:
        return [
            Mix(part(gate.bond, "10"), part(gate.bond, "01"), gate.stay, gate.back, gate.hop, gate.stay_back)
        ]

    def summed(gate: Hops) -> list[Mix]:
        terms = (
            ("10", "10", gate.stay),
            ("10", "01", gate.hop),
            ("01", "10", gate.back),
            ("01", "01", gate.stay_back),
        )
        return [
            Mix(part(gate.bond, end), part(gate.bond, start, side=True), 1, rate, 0, 1)
            for start, end, rate in terms
            if rate
        ]

    def holding(gate: Hops) -> list[Mix]:
        bond, held = gate.bond, Part(0, 0, side=True)
        # The ends hold nothing: they act in place while their neighbour's hops are held.
        if bond == 0:
            return []
        if bond == 1:
            return [Mix(part(1, "10"), held, gate.stay, 0, gate.hop, 0), *in_place(hops[0])]
        if bond == n:
            return [*in_place(gate), Mix(part(n - 1, "01"), held, 1, 1, 0, 0)]
        # One bit of the side vector stands for site b + 1 before this bond acts, and for site b - 1 after.
        empty, full = part(bond + 1, "0", side=True), part(bond + 1, "1", side=True)
        return [
            Mix(part(bond - 1, "010"), empty, gate.stay, 1, gate.hop, 0),
            Mix(part(bond - 1, "011"), full, 1, 1, 0, 0),
            Mix(part(bond - 1, "110"), full, gate.stay, 0, gate.hop, 0),
        ]

    expand = summed if step.schedule.continuous else holding if step.schedule.simultaneous else in_place
    if transposed:
        hops = tuple(gate._replace(hop=gate.back, back=gate.hop) for gate in reversed(hops))
    return {gate.bond: expand(gate) for gate in hops}

"""Testing and making one move, inside a kernel. The arrays are those of `rulebook.Tables`."""

from __future__ import annotations

from typing import Any

from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.simulation.draws import inlined
from transfer.simulation.rulebook import Tables


@inlined
def can_make(tables: Tables, rule: Any, bond: Any, state: Array) -> bool:
    """Whether all needs of a rule are met at a bond."""
    possible = True
    for k in range(tables.begins[rule, 0], tables.begins[rule + uint64(1), 0]):
        possible &= tables.meets[k, state[tables.at[bond + tables.need_offset[k]]]] > 0
    return possible


@inlined
def carry(tables: Tables, rule: Any, bond: Any, slot: Array, tally: Array) -> None:
    """Tally the particles that a move carries across bonds, in the rows `slot[bond]`."""
    k = uint64(tables.begins[rule, 2])
    while k < tables.begins[rule + uint64(1), 2]:  # a `range` would be unrolled, for one or two turns
        tally[slot[tables.at[bond + tables.charge_offset[k]]], -1] += tables.charge[k]
        k += uint64(1)


@inlined
def change(site: Any, new: Any, time: float, state: Array, slot: Array, tally: Array) -> None:
    """Change a site. Its time in a state is the sum of the times at which that ended, less the beginnings."""
    row, old = slot[site], state[site]
    tally[row, old] += time
    tally[row, new] -= time
    state[site] = new

"""Any motion in discrete time, bond by bond in the order of the update.

A bond finds the rules that it can use by walking down a tree. Each *node* looks at one site, and each
*leaf* lists rules whose needs are all met. Bonds with the same rules share a tree.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel
from transfer.simulation.draws import split_mix, uniform
from transfer.simulation.rulebook import Rulebook, Tables


class Turns(NamedTuple):
    """What `run_steps` reads.

    Attributes
    ----------
    order
        The bonds in the order of the update, each with the root of its tree.
    nodes
        For each node: what follows for each state of its site, and last the stored offset of that site. What
        follows is another node, or 0 for no rule, or minus the place of a leaf.
    leaves
        The rules of each leaf, closed by -1.
    values, row
        The probabilities, as `values[row[rule], bond]`.
    """

    simultaneous: bool
    order: Array
    nodes: Array
    leaves: Array
    values: Array
    row: Array


def turns_of(book: Rulebook) -> Turns:
    """Order the bonds, and grow their trees."""
    needs = [dict(rule.needs) for rule in book.rules]
    outside, leaves = book.state_count, [-1]
    pending: list[tuple[tuple[int, ...], int]] = []
    known: dict[tuple[tuple[int, ...], int], int] = {}

    def follow(rules: tuple[int, ...], done: int) -> int:
        """The node or leaf for the rules whose needs are met up to the offset `done`."""
        if rules and (rules, done) not in known:
            if offsets := [offset for rule in rules for offset in needs[rule] if offset > done]:
                pending.append((rules, min(offsets)))
                known[rules, done] = len(pending)
            else:
                known[rules, done] = -len(leaves)
                leaves.extend([*rules, -1])
        return known.get((rules, done), 0)

    roots = np.zeros(book.n + 1, dtype=np.int32)
    edges = sorted({edge for rule in book.rules for edge in (rule.bonds.start, rule.bonds.stop)})
    for start, stop in pairwise(edges):
        roots[start:stop] = follow(tuple(k for k, r in enumerate(book.rules) if start in r.bonds), -book.pad)
    nodes = [[0] * (outside + 2)]
    for rules, offset in pending:  # it grows on the way
        kept = [tuple(k for k in rules if s in needs[k].get(offset, (s,))) for s in range(outside)]
        nodes.append([*(follow(some, offset) for some in (*kept, rules)), offset + book.pad])
    schedule = book.motion.schedule
    bonds = np.array(sorted(np.flatnonzero(roots).tolist(), key=schedule.turn), dtype=np.int32)
    order, table = np.stack([bonds, roots[bonds]], axis=1), np.array(nodes, dtype=np.int32)
    return Turns(schedule.simultaneous, order, table, np.array(leaves, dtype=np.int32), *book.shared_values())


@kernel
def run_steps(
    first: int,
    last: int,
    tables: Tables,
    turns: Turns,
    slot: Array,
    lengths: Array,
    states: Array,
    streams: Array,
    tallies: Array,
    counts: Array,
) -> None:
    """Advance the replicas `first` to `last`. `replicas.Window` says what the tallies and counts hold."""
    at, begins, _, _, change_offset, change_state, charge_offset, charge = tables
    simultaneous, order, nodes, leaves, values, row = turns
    one, state_count = uint64(1), uint64(tallies.shape[2] - 1)

    for replica in range(first, last):
        state, tally, stream = states[replica], tallies[replica], streams[replica]
        seen = state.copy() if simultaneous else state
        for step in range(int(lengths[replica])):
            for turn in range(len(order)):
                bond, node = uint64(order[turn, 0]), order[turn, 1]
                while node > 0:
                    site = uint64(at[bond + uint64(nodes[uint64(node), state_count + one])])
                    node = nodes[uint64(node), seen[site]]
                if node == 0:
                    continue
                stream, bits = split_mix(stream)
                point, leaf = uniform(bits), uint64(-node)
                while leaves[leaf] >= 0:
                    point -= values[row[uint64(leaves[leaf])], bond]
                    if point < 0:
                        break
                    leaf += one
                if leaves[leaf] < 0:
                    continue
                rule = uint64(leaves[leaf])
                counts[replica, rule] += 1
                for k in range(begins[rule, 2], begins[rule + one, 2]):
                    tally[slot[at[bond + charge_offset[k]]], state_count] += charge[k]
                for k in range(begins[rule, 1], begins[rule + one, 1]):
                    site = uint64(at[bond + change_offset[k]])
                    if site:
                        tally[slot[site], state[site]] += step
                        tally[slot[site], change_state[k]] -= step
                        state[site] = change_state[k]
            if simultaneous:
                for x in range(len(state)):
                    seen[x] = state[x]
        for x in range(1, len(state)):
            tally[slot[x], state[x]] += lengths[replica]
        streams[replica] = stream

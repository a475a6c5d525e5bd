"""Any motion in discrete time, bond by bond in the order of the update.

That order is the same in all replicas. So a *bundle* of them takes each turn together, one replica in each
lane of a vector, and no branch depends on chance. In a bond's turn each lane draws one number. The first
move whose needs are met, and whose *limit* is above that number, is made.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.dynamics.motion import Rule
from transfer.kernels.runtime import kernel
from transfer.simulation.draws import BATCH, WIDTH, close, inlined, opened, refill, xoshiro
from transfer.simulation.rulebook import Rulebook, Tables
from transfer.simulation.vectors import load, store

_PAIR = (np.uint32, 2)
_SHAPE = np.dtype(
    [(name, *_PAIR) for name in ("need_offset", "need", "change_offset", "change_state")]
    + [("charge_offset", np.uint32), ("charge", np.int32), ("longer", np.uint32)]
)


class Turns(NamedTuple):
    """What `run_steps` reads.

    Attributes
    ----------
    moves
        Those of one step, in order: the bond and the rule.
    limits
        For each move: 2**62 times its probability plus those of the moves before it with the same needs.
    shapes
        For each rule: the state that it needs at two sites, its changes to two, and one charge. A rule with
        fewer repeats one. A rule with more is `longer`, and is read from the `Tables`, which is slower.
    """

    simultaneous: bool
    moves: Array
    limits: Array
    shapes: Array


def turns_of(book: Rulebook) -> Turns:
    """List the moves in the order of the update."""
    schedule, sums = book.motion.schedule, defaultdict[Any, Any](float)
    totals, shapes = np.zeros((book.n + 1, len(book.rules))), np.zeros(len(book.rules), _SHAPE)
    for k, (rule, values) in enumerate(zip(book.rules, book.values, strict=True)):
        sums[frozenset(rule.needs)] += values
        totals[:, k] = sums[frozenset(rule.needs)] * (values > 0)
        shapes[k] = _shape(rule, book.pad)
    order = np.array(sorted(range(book.n + 1), key=schedule.turn))
    turns, rules = np.nonzero(totals[order])
    limits = totals[order[turns], rules]
    limits = (np.where(limits > 1 - 1e-14, 1, limits) * 2.0**62).astype(np.uint64)
    moves = np.stack([order[turns], rules], axis=1).astype(np.uint32)
    return Turns(schedule.simultaneous, moves, limits, shapes)


def _shape(rule: Rule, pad: int) -> tuple[Any, ...]:
    needs = [(offset + pad, state) for offset, states in rule.needs for state in states]
    changes = [(offset + pad, new) for offset, _, new in rule.changes]
    (offset, charge), *others = rule.charges or [(0, 0)]
    if not 0 < len(needs) == len(rule.needs) <= 2 or not 0 < len(changes) <= 2 or others:
        return (*[0] * 6, True)
    pairs = (*zip(needs[0], needs[-1], strict=True), *zip(changes[0], changes[-1], strict=True))
    return (*pairs, offset + pad, charge, False)


@inlined
def _holds(seen: Array, site: Any, state: Any) -> Any:
    """Where a site is in a state. One outside the lattice always is."""
    return (load(seen, site * WIDTH, WIDTH) == state) | -np.int64(site == 0)


@inlined
def _put(states: Array, site: Any, new: Any, acts: Any) -> None:
    held = load(states, site * WIDTH, WIDTH)
    store(states, site * WIDTH, held ^ ((held ^ new) & acts))


@inlined
def _add(sums: Array, row: Any, amounts: Any) -> None:
    store(sums, row * WIDTH, load(sums, row * WIDTH, WIDTH) + amounts)


@inlined
def _make_longer(
    tables: Tables, rule: Any, bond: Any, acts: Any, seen: Array, state: Array, slot: Array, sums: Array
) -> Any:
    """Make any move, in those of the lanes `acts` that meet its needs. Returns them."""
    at, begins, columns = tables.at, tables.begins, sums.shape[1]
    for k in range(begins[rule, 0], begins[rule + 1, 0]):
        met = acts ^ acts
        for kind in range(columns - 1):
            met |= _holds(seen, at[bond + tables.need_offset[k]], kind) & -np.int64(tables.meets[k, kind])
        acts &= met
    for k in range(begins[rule, 1], begins[rule + 1, 1]):
        _put(state, at[bond + tables.change_offset[k]], tables.change_state[k], acts)
    for k in range(begins[rule, 2], begins[rule + 1, 2]):
        row = slot[at[bond + tables.charge_offset[k]]]
        _add(sums, (row + 1) * columns - 1, acts & np.int64(tables.charge[k]))
    return acts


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
    """Advance the bundles `first` to `last`. `replicas.Window` says what the tallies and counts hold.

    A lane's number has 30 bits. The limits' lower bits count too: each step rounds them up or down at random.
    """
    simultaneous, moves, limits, shapes = turns
    at, sites, columns = tables.at, states.shape[1], tallies.shape[2]
    state, old = np.empty((sites, WIDTH), np.uint32), np.empty((sites, WIDTH), np.uint32)
    seen = old if simultaneous else state
    sums = np.empty((tallies.shape[1], columns, WIDTH), np.int32)
    made, steps = np.empty((counts.shape[1], WIDTH), np.int32), np.empty(WIDTH, np.uint32)
    rounding = np.empty(BATCH, np.uint64)

    for bundle in range(first, last):
        replicas, stream = range(bundle * WIDTH, min((bundle + 1) * WIDTH, len(states))), streams[bundle]
        sums[:], made[:], steps[:], longest = 0, 0, 0, 0
        for lane, replica in enumerate(replicas):
            steps[lane], longest = lengths[replica], max(longest, int(lengths[replica]))
            for x in range(sites):
                state[x, lane] = states[replica, x]
        for step in range(longest):
            if step % BATCH == 0:
                refill(stream, rounding, None)
            for x in range(sites if simultaneous else 0):
                store(old, x * WIDTH, load(state, x * WIDTH, WIDTH))
            words, running = opened(stream), load(steps, 0, WIDTH) > step
            nudge, bond = rounding[step % BATCH] >> uint64(32), uint64(sites)
            number = undecided = running
            for move in range(len(moves)):
                if moves[move, 0] != bond:
                    words, bits = xoshiro(words)
                    bond, number, undecided = uint64(moves[move, 0]), bits >> 2, running
                rule = moves[move, 1]
                shape, acts = shapes[rule], undecided & (number < (limits[move] + nudge) >> uint64(32))
                if shape.longer:
                    acts = _make_longer(tables, rule, bond, acts, seen, state, slot, sums)
                else:
                    for k in range(2):
                        acts &= _holds(seen, at[bond + shape.need_offset[k]], shape.need[k])
                    for k in range(2):
                        _put(state, at[bond + shape.change_offset[k]], shape.change_state[k], acts)
                    _add(sums, (slot[at[bond + shape.charge_offset]] + 1) * columns - 1, acts & shape.charge)
                undecided ^= acts
                _add(made, rule, acts & 1)
            close(stream, words)
            for kind in range(columns - 1):
                for x in range(uint64(1), uint64(sites)):
                    _add(
                        sums,
                        slot[x] * columns + kind,
                        (load(state, x * uint64(WIDTH), WIDTH) == kind) & running & 1,
                    )
        for lane, replica in enumerate(replicas):
            for x in range(sites):
                states[replica, x] = state[x, lane]
            for row in range(len(sums)):
                for kind in range(columns):
                    tallies[replica, row, kind] += sums[row, kind, lane]
            for rule in range(len(made)):
                counts[replica, rule] += made[rule, lane]

"""Any motion in continuous time, one event after another, at a cost per event that does not depend on N.

Moves whose rates lie within a factor of two form a *class*. Each class keeps a *pool* that holds all its
moves that can be made, and perhaps some that no longer can. Every move in a pool is tried at the highest
rate of its class, and made with the chance that brings this down to its own rate. A move leaves the pool
when it is made, or is found to be impossible.

A move joins the pool when a site changes so as to meet one of its needs: it *watches* that site. Sites
with the same watchers, by rule and offset, are of one *kind*.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel
from transfer.simulation.draws import BATCH, refill, uniform
from transfer.simulation.moves import can_make, carry, change
from transfer.simulation.rulebook import Rulebook, Tables


class Pools(NamedTuple):
    """What `run_events` reads. A move's number is its bond, shifted left by `shift`, plus its rule.

    Attributes
    ----------
    bound, begin
        For each class: its highest rate, and where its pool begins. Class 0 is that of the rate 0.
    rate_class, share
        For each move: its class, and its rate over the bound.
    kind
        For each site.
    watched
        By kind and state: where its watchers begin.
    watchers
        For each: the rule, the stored offset from the site to the move's bond, and another need of the rule.
    """

    shift: Any
    bound: Array
    begin: Array
    rate_class: Array
    share: Array
    kind: Array
    watched: Array
    watchers: Array


def pools_of(book: Rulebook) -> Pools:
    """Sort the moves into classes, and list the watchers."""
    shift = max(len(book.rules) - 1, 0).bit_length()
    rates = np.zeros((book.n + 1, 1 << shift))
    for rule, values in enumerate(book.values):
        rates[:, rule] = values
    octaves = np.floor(np.log2(book.fastest / book.levels))
    bound = np.append(0.0, book.levels[np.diff(octaves, append=-1) != 0])
    rate_class = np.searchsorted(bound, rates.ravel())
    share = rates.ravel() / np.where(rate_class, bound[rate_class], 1)
    sizes = np.bincount(rate_class, minlength=len(bound)) + 1
    begin = np.append(0, np.cumsum(sizes)).astype(np.uint64)
    classes, shares = rate_class.astype(np.uint16), share.astype(np.float32)
    return Pools(uint64(shift), bound, begin, classes, shares, *_watchers(book))


def _watchers(book: Rulebook) -> tuple[Array, Array, Array]:
    n, rows = book.n, []
    for number, rule in enumerate(book.rules):
        first = int(book.tables.begins[number, 0])
        for k, (offset, _) in enumerate(rule.needs):
            other = first + (k + 1) % len(rule.needs)
            rows.append((number, book.pad - offset, other, rule.bonds.start, rule.bonds.stop))
    needs = np.array(rows, dtype=np.int64).reshape(-1, 5)
    offsets, starts, stops = book.pad - needs[:, 1], needs[:, 3], needs[:, 4]

    def wrapped(places: Array) -> Array:
        return (places - 1) % n + 1 if book.motion.sector.ring else places

    edges = np.unique(np.concatenate([[1], wrapped(starts + offsets), wrapped(stops + offsets)]).clip(1, n))
    lists = []
    for site in edges:
        bonds = wrapped(site - offsets)
        near = (starts <= bonds) & (bonds < stops)
        lists += [needs[near & (meets > 0), :3] for meets in book.tables.meets.T[:-1]]
    kind = np.maximum(np.searchsorted(edges, np.arange(n + 1), side="right") - 1, 0)
    watched = np.cumsum([0, *map(len, lists)])
    return kind.astype(np.uint32), watched.astype(np.uint32), np.concatenate(lists).astype(np.uint32)


@kernel
def run_events(
    first: int,
    last: int,
    tables: Tables,
    pools: Pools,
    slot: Array,
    lengths: Array,
    states: Array,
    streams: Array,
    tallies: Array,
    counts: Array,
) -> None:
    """Advance the replicas `first` to `last`. `replicas.Window` says what the tallies and counts hold."""
    at, begins, need_offset, meets = tables.at, tables.begins, tables.need_offset, tables.meets
    shift, bound, begin, rate_class, share, kind, watched, watchers = pools
    one, state_count = uint64(1), uint64(tallies.shape[2] - 1)
    pool, pooled = np.empty(np.int64(begin[-1]), np.uint32), np.empty(len(share), np.uint8)
    size, below = np.empty(len(bound), np.uint64), np.zeros(len(bound))
    bits, waits = np.empty(BATCH, np.uint64), np.empty(BATCH, np.float32)
    change_offset, change_state = tables.change_offset, tables.change_state

    for replica in range(first, last):
        state, tally, stream, time = states[replica], tallies[replica], streams[replica], 0.0
        pooled[:], size[:], drawn = 0, 0, uint64(BATCH)
        changed, changes = np.arange(1, len(state), dtype=np.uint32), uint64(len(state) - 1)
        while True:
            for i in range(changes):  # checking one more need is enough here, and takes no branch
                site = uint64(changed[i])
                row = kind[site] * state_count + state[site]
                for k in range(watched[row], watched[row + one]):
                    bond, other = uint64(at[site + watchers[k, 1]]), watchers[k, 2]
                    move = (bond << shift) | watchers[k, 0]
                    joins = uint64(meets[other, state[at[bond + need_offset[other]]]] > pooled[move])
                    home = rate_class[move]
                    pool[begin[home] + size[home]] = move
                    size[home] += joins
                    pooled[move] |= joins
            changes = uint64(0)
            total = 0.0
            for c in range(one, uint64(len(bound))):
                below[c] = total
                total += bound[c] * np.int64(size[c])
            if drawn == BATCH:
                refill(stream, bits, waits)
                drawn = uint64(0)
            time += waits[drawn] / total
            if not time < lengths[replica]:
                break
            point, chosen = uniform(bits[drawn]) * total, uint64(0)
            drawn += one
            for c in range(one, uint64(len(bound))):
                chosen += uint64(point >= below[c])
            place = (point - below[chosen]) / bound[chosen]
            index = uint64(np.int64(place))
            if index >= size[chosen]:  # by rounding
                continue
            move = uint64(pool[begin[chosen] + index])
            if place - np.int64(index) >= share[move]:
                continue
            size[chosen] -= one
            pool[begin[chosen] + index], pooled[move] = pool[begin[chosen] + size[chosen]], 0
            bond, rule = move >> shift, move & ((one << shift) - one)
            if can_make(tables, rule, bond, state):
                counts[replica, rule] += 1
                carry(tables, rule, bond, slot, tally)
                for k in range(begins[rule, 1], begins[rule + one, 1]):
                    site = uint64(at[bond + change_offset[k]])
                    if site:
                        change(site, change_state[k], time, state, slot, tally)
                        changed[changes] = site
                        changes += one
        for x in range(1, len(state)):
            tally[slot[x], state[x]] += lengths[replica]

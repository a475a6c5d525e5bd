"""Any motion in continuous time, by attempts: the quicker way unless most of them would fail.

One state, the commonest, is the *background*, and a site in any other is a *carrier*: a particle in a thin
lattice, or a hole in a dense one. Each carrier attempts moves at the same rate. It draws a *ticket*, which
names one of the rules that need a site in its state. That move is made if it can be, with the chance that
brings its rate down to the right one. The other moves, such as an entry, are *free*. They share one further
set of tickets, and the bond is drawn too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.kernels.lanes import prefetch
from transfer.kernels.runtime import kernel
from transfer.simulation.draws import BATCH, refill, uniform
from transfer.simulation.moves import can_make, carry, change
from transfer.simulation.rulebook import Rulebook, Tables

_TICKETS = 1024
_LEAST_CHANCE = 1e-10  # of a move in one attempt; a random number has 53 bits
_CACHED_SITES, _AHEAD = 8192, 8  # on a longer lattice, memory is fetched so many attempts before its use

_OFFER = np.dtype(
    [("rate", float)]
    + [(name, np.uint32) for name in ("rule", "row", "first", "bonds", "need", "offset")]
    + [("plain", bool)],
    align=True,
)


class Lottery(NamedTuple):
    """What `run_attempts` reads.

    Attributes
    ----------
    each, free
        The rate of attempts by one carrier, and that of all free moves.
    tickets
        By a carrier's state, and under the background for free moves: the offer that each ticket wins.
    offers
        Each is for one `rule` at some of its bonds, whose values are in `values[row]`, and attempts each
        move at `rate`. Free moves are at so many `bonds` from `first` on. For a carrier, `first` is the
        stored offset to the bond. One `need` is tested first, at its `offset`. A `plain` offer has no other.
    """

    background: int
    each: float
    free: float
    tickets: Array
    offers: Array
    values: Array


class _Part(NamedTuple):
    """A rule at some bonds. `anchor` is the number of the need that a carrier in `state` meets."""

    rule: int
    bonds: range
    state: int
    anchor: int | None


def lottery_of(book: Rulebook, background: int) -> Lottery | None:
    """Give each rule tickets enough for its highest rate. None if some move would be too rare to draw."""
    parts = _parts(book, background)
    tops = np.array([book.values[part.rule][part.bonds.start : part.bonds.stop].max() for part in parts])
    sizes = np.array([len(part.bonds) if part.anchor is None else 1 for part in parts])
    states = np.array([part.state for part in parts], dtype=int)
    if not parts or np.bincount(states).max() > _TICKETS // 2:
        return None
    spare = _TICKETS - np.bincount(states, minlength=book.state_count) - 1  # each part's share is rounded up
    worths = np.bincount(states, tops * sizes, book.state_count) / spare
    worth = max(np.delete(worths, background).max(initial=0), worths[background] / (100 * book.n))
    each, free = _TICKETS * worth, _TICKETS * worths[background]
    if book.levels[0] < _LEAST_CHANCE * (free + each * book.n):
        return None

    tickets, given = np.zeros((book.state_count, _TICKETS), np.uint16), np.zeros(book.state_count, int)
    offers = np.zeros(len(parts) + 1, _OFFER)
    rows: dict[object, Array] = {None: np.zeros(book.n + 1)}  # offer 0 moves nothing
    for number, (part, top, size) in enumerate(zip(parts, tops, sizes, strict=True), 1):
        rule, bonds, state, anchor = part
        needs, one = book.rules[rule].needs, worths[background] if anchor is None else worth
        share = int(np.ceil(top * size / one))
        tickets[state, given[state] :][:share] = number
        given[state] += share
        if (key := (id(book.values[rule]), None if anchor is None else bonds)) not in rows:
            rows[key] = book.values[rule] * (anchor is None or np.isin(np.arange(book.n + 1), bonds))
        first = bonds.start if anchor is None else book.pad - needs[anchor][0]
        tested = 0 if anchor == len(needs) - 1 else len(needs) - 1
        need, plain = book.tables.begins[rule, 0] + tested, len(needs) <= (1 if anchor is None else 2)
        offset = book.tables.need_offset[need]
        offers[number] = one * share / size, rule, [*rows].index(key), first, size, need, offset, plain
    return Lottery(background, each, free, tickets, offers, np.array([*rows.values()]))


def _parts(book: Rulebook, background: int) -> list[_Part]:
    """Carriers get the rules that act nearly everywhere, but not at the ends, which have their own values."""
    parts = []
    for number, rule in enumerate(book.rules):
        bonds, inner = rule.bonds, range(rule.bonds.start, rule.bonds.start)
        anchors = [k for k, (_, states) in enumerate(rule.needs) if background not in states]
        if anchors and 2 * len(bonds) > book.n:
            offset, states = rule.needs[anchors[0]]
            first, stop = max(bonds.start, 1, 1 - offset), min(bonds.stop, book.n, book.n + 1 - offset)
            inner = bonds if book.motion.sector.ring else range(first, stop) or inner
            parts += [_Part(number, inner, state, anchors[0]) for state in sorted(states)]
        for end in (range(bonds.start, inner.start), range(inner.stop, bonds.stop)):
            parts.append(_Part(number, end, background, None))
    return [part for part in parts if book.values[part.rule][part.bonds.start : part.bonds.stop].any()]


@kernel
def run_attempts(
    first: int,
    last: int,
    tables: Tables,
    lottery: Lottery,
    slot: Array,
    lengths: Array,
    states: Array,
    streams: Array,
    tallies: Array,
    counts: Array,
) -> None:
    """Advance the replicas `first` to `last`. `replicas.Window` says what the tallies and counts hold."""
    background, each, free, tickets, offers, values = lottery
    at, meets, begins, one = tables.at, tables.meets, tables.begins, uint64(1)
    change_offset, change_state, others = tables.change_offset, tables.change_state, free / each
    carriers, places = np.empty(states.shape[1], np.uint32), np.empty(states.shape[1], np.uint32)
    bits, waits = np.empty(BATCH, np.uint64), np.empty(BATCH, np.float32)

    for replica in range(first, last):
        state, tally, stream, made = states[replica], tallies[replica], streams[replica], counts[replica]
        length, time, drawn, count = lengths[replica], 0.0, uint64(BATCH), uint64(0)
        for x in range(1, len(state)):
            carriers[count], places[x] = x, count
            count += uint64(state[x] != background)
        span, pace = others + count, 1 / (free + each * count)
        while True:
            if drawn == BATCH:
                refill(stream, bits, waits)
                drawn = uint64(0)
            if len(state) > _CACHED_SITES:
                coming = bits[(drawn + uint64(_AHEAD)) % uint64(BATCH)]
                site = carriers[min(uint64(np.int64(uniform(coming) * span)), count)]
                prefetch(state, site)
                prefetch(at, site)
                prefetch(slot, site)
                prefetch(places, site)
                prefetch(tally, min(site, len(tally)) * tally.shape[1])
                for row in range(1, min(len(values), 4)):
                    prefetch(values, row * values.shape[1] + site)
            time += waits[drawn] * pace
            if not time < length:
                break
            point, ticket = uniform(bits[drawn]) * span, bits[drawn] & uint64(_TICKETS - 1)
            drawn += one
            whole = np.int64(point)
            if uint64(whole) < count:
                site = carriers[uint64(whole)]
                offer = offers[tickets[state[site], ticket]]
                bond = uint64(at[site + offer.first])
            else:
                offer = offers[tickets[background, ticket]]
                point = (point - count) / others * offer.bonds
                whole = max(min(np.int64(point), np.int64(offer.bonds) - 1), np.int64(0))
                bond = offer.first + uint64(whole)
            met = meets[offer.need, state[at[bond + offer.offset]]]
            if not (point - whole) * offer.rate < values[offer.row, bond] * met:
                continue
            rule = offer.rule
            if not (offer.plain or can_make(tables, rule, bond, state)):
                continue

            made[rule] += 1
            carry(tables, rule, bond, slot, tally)
            before = count
            for k in range(begins[rule, 1], begins[rule + one, 1]):
                site, new = at[bond + change_offset[k]], change_state[k]
                if not site:
                    continue
                if new == background:
                    count -= one
                    moved, place = carriers[count], places[site]
                    carriers[place], places[moved] = moved, place
                elif state[site] == background:
                    carriers[count], places[site] = site, count
                    count += one
                change(site, new, time, state, slot, tally)
            if count != before:
                span, pace = others + count, 1 / (free + each * count)
        for x in range(1, len(state)):
            tally[slot[x], state[x]] += length

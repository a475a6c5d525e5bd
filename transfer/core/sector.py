"""Which configurations a lattice allows. This is the one place where they are counted and listed.

Each site is in one of a few *states*, numbered from 0, and state 0 is the empty site. A *sector* is the
configurations that meet two kinds of condition:

- room: a site in state s has at least `room[s]` empty sites behind it, that is, to its left. A particle with
  a footprint of L needs L - 1, and a car that has just moved v sites has left v.
- conservation: some weighted sums of the numbers of sites in each state are fixed.

Read from left to right, all that the rest of a configuration must know of its beginning is the
beginning's *kind*: the sums so far, and the empty sites at its two ends. Listing goes kind by kind.
Configurations are in ascending order, as numbers whose first digit is site 1.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import flint
import numpy as np

from transfer.core.arithmetic import Array

_HOPELESS = 1e13  # no machine holds as many configurations, so a lower bound will do for their count


class _Kind(NamedTuple):
    """`trailing` empty sites end the beginning. On a ring, its first particle needs `owed` at the far end."""

    sums: tuple[int, ...]
    trailing: int
    owed: int | None
    occupied: int = 0  # counted only if there is a most


@dataclass(frozen=True)
class Sector:
    """The allowed configurations of `n` sites.

    Attributes
    ----------
    states
        A character for each state.
    room
        For each state, the empty sites that it needs behind it. An open chain's left end has any number.
    conserved
        For each conserved sum, the weight of each state.
    numbers
        The number of sites in each state in one configuration, which fixes those sums.
    most
        If given, no more sites than this are occupied. A series in alpha needs only such configurations.
    """

    n: int
    states: str
    ring: bool
    room: tuple[int, ...]
    conserved: tuple[tuple[int, ...], ...] = ()
    numbers: tuple[int, ...] = ()
    most: int | None = None

    @property
    def unrestricted(self) -> bool:
        """Whether every string of states is allowed, so that a configuration is its own index."""
        return not self.conserved and not any(self.room) and self.most is None

    @property
    def packed(self) -> bool:
        """Whether particles that need room fill a ring, so that none can move, in any of several places."""
        return (
            self.ring
            and bool(self.numbers and self.room[1])
            and self.numbers[1] * (1 + self.room[1]) == self.n
        )

    def resized(self, n: int) -> Sector:
        """The sector of another size, at the same filling."""
        numbers = [number * n // self.n for number in self.numbers[1:]]
        return replace(self, n=n, numbers=(n - sum(numbers), *numbers) if numbers else ())

    def count(self) -> float:
        """The number of configurations. Above 1e13 it may be a lower bound, or infinite."""
        try:
            if self.unrestricted:
                return float(len(self.states)) ** self.n
            return float(
                self._count_with_sums() if self.conserved and not any(self.room) else self._count_with_room()
            )
        except OverflowError:
            return math.inf

    def counts_by_cut(self) -> tuple[Array, Array]:
        """For a cut after 0, 1, ..., N sites: the number of beginnings, and of endings of all kinds."""
        beginnings: list[Array] = [np.ones(1)]
        for table in self.transitions:
            beginnings.append(np.bincount(table[table >= 0], beginnings[-1][np.nonzero(table >= 0)[0]]))
        return np.array([*map(np.sum, beginnings)]), np.array([*map(np.sum, self._ways(1, self.n, float))])

    def words(self, first: int, last: int, kinds: Array | None = None) -> tuple[Array, Array, Array]:
        """All that sites `first` to `last` can hold after beginnings of these kinds, in order.

        Returns the states, with a row for each site and a column for each word; the kind that each word ends
        in; and where the words after each beginning start, with their total last.
        """
        kind, ways = np.zeros(1, dtype=int) if kinds is None else kinds, self._ways(first, last, int)
        starts = np.concatenate([[0], np.cumsum(ways[0][kind])])
        table, endings = (
            np.zeros((last - first + 1, starts[-1]), dtype=np.uint8),
            np.empty(starts[-1], dtype=int),
        )
        column, blank = starts[:-1], self._blank_ends(first, last)
        for row, site in enumerate(range(first, last + 1)):  # each part of a word so far has a run of columns
            done = blank[row][kind] >= 0
            endings[column[done]] = blank[row][kind[done]]
            following, column = self.transitions[site - 1][kind[~done]], column[~done]
            widths = np.append(ways[row + 1], 0)[following]
            columns = column[:, None] + np.cumsum(widths, axis=1) - widths
            for state in range(1, len(self.states)):
                table[row, ranges(columns[:, state], columns[:, state] + widths[:, state])[1]] = state
            kind, column = following[widths > 0], columns[widths > 0]
        endings[column] = kind
        return table, endings, starts

    def _kind_count(self, site: int) -> int:
        """The number of kinds after so many sites."""
        return len(self.transitions[site]) if site < self.n else int(self.transitions[-1].max()) + 1

    def _ways(self, first: int, last: int, dtype: type) -> list[Array]:
        """Before each of these sites and after the last: by kind, the number of ways to go on to the last."""
        ways: list[Array] = [np.ones(self._kind_count(last), dtype)]
        with np.errstate(over="ignore"):
            for table in reversed(self.transitions[first - 1 : last]):
                ways.append(np.append(ways[-1], 0)[table].sum(axis=1))
        return ways[::-1]

    def _blank_ends(self, first: int, last: int) -> list[Array]:
        """Likewise: the kind at the end if only empty sites can follow, and otherwise -1."""
        ends = [np.arange(self._kind_count(last))]
        for table in reversed(self.transitions[first - 1 : last]):
            ends.append(np.where((table[:, 1:] < 0).all(axis=1), np.append(ends[-1], -1)[table[:, 0]], -1))
        return ends[::-1]

    def names(self, table: Array) -> list[str]:
        """The columns of a table of states, as strings."""
        letters = np.array([*self.states])[np.ascontiguousarray(table.T)]
        names: list[str] = letters.view(f"U{len(table)}").ravel().tolist()
        return names

    @cached_property
    def transitions(self) -> list[Array]:
        """For each site: by the kind before it and by its state, the kind after it, or -1 if none can end."""
        kinds = {_Kind((0,) * len(self.conserved), 0 if self.ring else max(self.room), None): 0}
        tables: list[Array] = []
        settled = False
        for site in range(1, self.n + 1):
            if settled:
                tables.append(tables[-1].copy())
                continue
            reached: dict[_Kind, int] = {}
            table = np.full((len(kinds), len(self.states)), -1)
            for kind, number in kinds.items():
                for state in range(len(self.states)):
                    if after := self._after(kind, state, self.n - site):
                        table[number, state] = reached.setdefault(after, len(reached))
            tables.append(table)
            kinds, settled = reached, reached == kinds and not self.conserved
        can_end = np.array([kind.trailing >= (kind.owed or 0) for kind in kinds])
        for table in reversed(tables):
            table[~np.append(can_end, False)[table]] = -1
            can_end = np.asarray((table >= 0).any(axis=1))
        return tables

    @cached_property
    def _totals(self) -> list[int]:
        return [sum(w * m for w, m in zip(weights, self.numbers, strict=True)) for weights in self.conserved]

    def _after(self, kind: _Kind, state: int, remaining: int) -> _Kind | None:
        """The kind one site on, or None if the state cannot stand there."""
        sums = tuple(total + weights[state] for total, weights in zip(kind.sums, self.conserved, strict=True))
        for total, goal, weights in zip(sums, self._totals, self.conserved, strict=True):
            if not min(weights) * remaining <= goal - total <= max(weights) * remaining:
                return None
        if state == 0:
            return _Kind(sums, min(kind.trailing + 1, max(self.room)), kind.owed, kind.occupied)
        if kind.occupied == self.most:
            return None
        lacking = max(0, self.room[state] - kind.trailing)
        occupied = 0 if self.most is None else kind.occupied + 1
        if self.ring and kind.owed is None and any(self.room):
            return _Kind(sums, 0, lacking, occupied)
        return None if lacking else _Kind(sums, 0, kind.owed, occupied)

    def _count_with_room(self) -> float:
        """Only the number of particles can be conserved here."""
        if self.conserved:
            return self._count_of(self.n - self.numbers[0])
        total = 0.0
        for particles in range((self.n if self.most is None else self.most) + 1):
            total += (count := self._count_of(particles))
            if not count or total == math.inf:
                break
        return total

    def _count_of(self, particles: int) -> float:
        """Give each particle its room, and share the other empty sites among the gaps."""
        if not particles:
            return 1
        least, holes = min(self.room[1:]), self.n - particles
        if not self.ring:  # only a footprint; the first particle has its room outside
            return _choose(self.n - least * (particles - 1), particles)
        spare = holes - least * particles
        if spare < 0 or _choose(spare + particles - 1, particles - 1) == math.inf:
            return 0 if spare < 0 else math.inf
        extra = Counter(room - least for room in self.room[1:])
        ways = flint.fmpz_poly([extra[sites] for sites in range(max(extra) + 1)]).pow_trunc(
            particles, spare + 1
        )
        gaps = (
            int(count) * math.comb(spare - used + particles - 1, particles - 1)
            for used, count in enumerate(ways.coeffs())
        )
        return sum(gaps) * self.n // particles

    def _count_with_sums(self) -> float:
        """The arrangements of the given numbers, and of all other numbers with the same sums."""
        count, free = 1.0, self.n
        for number in self.numbers:
            count, free = count * _choose(free, number), free - number
        if count > _HOPELESS or len(self.conserved) == len(self.states) - 1:
            return count
        return float(self.counts_by_cut()[1][0])


def ranges(firsts: Array, ends: Array) -> tuple[Array, Array]:
    """All the ranges from `firsts[k]` to `ends[k]` - 1, joined: each entry's k, and the entry."""
    lengths = ends - firsts
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) + (ends - np.cumsum(lengths))[owner]


def _choose(n: int, k: int) -> float:
    if not 0 <= k <= n:
        return 0
    return math.comb(n, k) if min(k, n - k) < 1024 else math.inf

"""Sums of a vector over sets of configurations, in any kind of number, with no copy of the vector."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transfer.core.arithmetic import Array
from transfer.dynamics.space import Space
from transfer.dynamics.words import Needs

_BLOCK = 2**15  # entries that are copied at a time


class Sums:
    """The sums of `weights` over those configurations that meet the `given` needs."""

    def __init__(self, space: Space, weights: Array, given: Needs = ()) -> None:
        self.space, self._weights, self._given = space, weights, tuple(given)
        self._profiles: dict[frozenset[int], list[Any]] = {}

    def total(self, needs: Needs = ()) -> Any:
        """The weight of the configurations that also meet these needs."""
        space, needs = self.space, tuple(needs)
        if all(site > space.cut for site, _ in needs):
            return self._by_tail[space.tails.matching(needs)].sum()
        if all(site <= space.cut for site, _ in needs):
            return self._by_head[space.heads.matching(needs)].sum()
        return Sums(space, self._weights, (*self._given, *needs))._by_tail.sum()

    def profile(self, states: frozenset[int]) -> list[Any]:
        """For each site, the weight of the configurations that have it in one of these states."""
        if states not in self._profiles:
            self._profiles[states] = self._profile(states)
        return self._profiles[states]

    def by_number(self) -> list[Any]:
        """The weights of 0, 1, ..., N occupied sites."""
        space = self.space
        in_head, in_tail = (np.count_nonzero(words.table, axis=0) for words in (space.heads, space.tails))
        rows, totals = space.heads.matching(self._given), [self._weights[:0].sum()] * (space.n + 1)
        for number in np.unique(in_head):
            by_tail = self._reduce(rows[in_head[rows] == number])[1]
            for further in np.unique(in_tail[in_tail <= space.n - number]):
                totals[number + further] += by_tail[in_tail == further].sum()
        return totals

    def _profile(self, states: frozenset[int]) -> list[Any]:
        space = self.space
        if self._weights.dtype != float or space.heads.table.size + space.tails.table.size > 8 * _BLOCK:
            return [self.total([(site, states)]) for site in range(1, space.n + 1)]
        member = np.array([state in states for state in range(len(space.sector.states))], dtype=float)
        parts = [member[space.heads.table] * self._by_head] if space.cut else []
        parts.append(member[space.tails.table] * self._by_tail)
        return [weight for part in parts for weight in part.sum(axis=1).tolist()]

    @property
    def _by_head(self) -> Array:
        return self._reduced[0]

    @property
    def _by_tail(self) -> Array:
        return self._reduced[1]

    @cached_property
    def _reduced(self) -> tuple[Array, Array]:
        if not self.space.cut and not self._given:
            return self._weights.sum(keepdims=True), self._weights
        return self._reduce(self.space.heads.matching(self._given))

    def _reduce(self, rows: Array) -> tuple[Array, Array]:
        """Over some rows: the weight of each head, and of each tail."""
        space, dtype = self.space, self._weights.dtype
        by_head, by_tail = np.zeros(len(space.heads), dtype), np.zeros(len(space.tails), dtype)
        tails = space.tails.matching(self._given)
        edges, kinds = np.searchsorted(tails, space.tail_starts), space.kinds[rows]
        for kind in np.flatnonzero(np.bincount(kinds)):
            own, chosen = rows[kinds == kind], tails[edges[kind] : edges[kind + 1]]
            first, end = space.tail_starts[kind : kind + 2]
            windows, parts = sliding_window_view(self._weights, end - first), []
            step = max(1, _BLOCK // (end - first))
            for some in np.split(own, range(step, len(own), step)):
                block = windows[space.starts[some]]
                block = block if len(chosen) == end - first else block[:, chosen - first]
                by_head[some] = block.sum(axis=1)
                parts.append(block.sum(axis=0))
            by_tail[chosen] = np.stack(parts, axis=1).sum(axis=1)  # along this axis NumPy sums in pairs
        return by_head, by_tail

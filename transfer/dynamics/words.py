"""A list of *words*, each the states of some adjacent sites, that can be searched.

A word's *key* is the sum of its states, each times a weight for its site. A move changes the keys of all the
words that it applies to by the same amount, so its results are found without spelling them out.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.sector import Sector

Needs = Iterable[tuple[int, frozenset[int]]]
"""(site, the states that it may be in), for some sites."""


def site_weights(sector: Sector) -> Array:
    """The weights of sites 0..N: the number of words that can follow each, or random if that passes 64 bits.

    With the former, keys ascend as the words do. If particles cover one site they are the places of a number.
    """
    n, particles = sector.n, len(sector.states) - 1
    footprint = 1 + sector.room[1] if particles == 1 else 1
    counts = [1] * footprint  # of the words of length 0, 1, ..., after a padding
    for _ in range(n + footprint - 1):  # the further sites leave room for the keys of the heads' kinds
        counts.append(counts[-1] + particles * counts[-footprint])
        if counts[-1] >= 2**63:
            return np.random.default_rng(0).integers(2**64, size=n + 1, dtype=np.uint64)
    return np.array(counts[footprint - 1 : footprint + n][::-1], dtype=np.uint64)


class Keys:
    """Finds keys in a list of different ones."""

    def __init__(self, keys: Array) -> None:
        self.keys = keys

    def find(self, keys: Array) -> Array:
        """The position of each key, or -1 if it is not in the list."""
        ascending, order = self._sorted
        if order is None:
            at = np.searchsorted(ascending, keys)
        else:  # a search is far quicker for keys that ascend
            at, turn = np.empty(len(keys), dtype=int), np.argsort(keys)
            at[turn] = np.searchsorted(ascending, keys[turn])
        np.minimum(at, len(ascending) - 1, out=at)
        return np.where(ascending[at] == keys, at if order is None else order[at], -1)

    @cached_property
    def _sorted(self) -> tuple[Array, Array | None]:
        if (self.keys[1:] > self.keys[:-1]).all():
            return self.keys, None
        order = np.argsort(self.keys)
        if not np.diff(ascending := self.keys[order]).all():
            raise ConvergenceError(
                "two configurations have one key, by rare chance; change N, and report this"
            )
        return ascending, order


class Words(Keys):
    """The columns of `table`, whose rows are the sites from `first` on. `offsets` are added to the keys."""

    def __init__(self, first: int, table: Array, weights: Array, offsets: Array | int = 0) -> None:
        self.sites, self.table, self._weights = range(first, first + len(table)), table, weights
        keys = np.zeros(table.shape[1], dtype=np.uint64) + offsets
        for site, states in zip(self.sites, table, strict=True):
            occupied = np.flatnonzero(states != 0)
            keys[occupied] += states[occupied] * weights[site : site + 1]
        super().__init__(keys)

    def __len__(self) -> int:
        return len(self.keys)

    def matching(self, needs: Needs, among: Array | None = None) -> Array:
        """The positions, of all or of those given, whose words meet the needs that fall on their sites."""
        found = among
        for site, allowed in sorted(needs, key=lambda need: 0 in need[1]):  # the rarer ones first
            if site in self.sites:
                states = self.table[site - self.sites.start]
                states = states if found is None else states[found]
                met = (
                    states == min(allowed) if len(allowed) == 1 else np.isin(states, [*allowed], kind="table")
                )
                found = np.flatnonzero(met) if found is None else found[met]
        return np.arange(len(self)) if found is None else found

    def shift(self, changes: Iterable[tuple[int, int, int]]) -> np.uint64:
        """What those of the changes (site, old, new) that fall on their sites add to a key."""
        return key_shift(self._weights, (change for change in changes if change[0] in self.sites))


def key_shift(weights: Array, changes: Iterable[tuple[int, int, int]]) -> np.uint64:
    """What the changes (site, old, new) add to a key."""
    return np.uint64(sum((new - old) * int(weights[site]) for site, old, new in changes) % 2**64)

"""The configuration space: which entry of a vector belongs to which configuration, and where a move leads.

The lattice is cut in two. A configuration is a *head*, on the sites up to the cut, and a *tail*. All
configurations with one head stand together in a vector, as a *row*. Which tails follow a head depends only on
the head's kind (see `core.sector`), so a list of the heads and a list of tails for each kind describe the
space, and both are far shorter than it. A move acts on the head and on the tail separately.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.sector import Sector, ranges
from transfer.dynamics.motion import Move
from transfer.dynamics.words import Keys, Needs, Words, site_weights

_T = TypeVar("_T")

_ONE_ROW = 2**10  # a smaller space is not cut
_SHORTEST_ROW, _MANY_ROWS = 200, 2**19  # rows are about this long, or longer if there would be more than this
_REMEMBERED = 2**18  # up to this size a space is kept with all that was derived from it, for the next solve


class Links(NamedTuple):
    """Where a move leads, row by row.

    It takes row `rows[k]` to row `targets[k]`, along the link `link[k]`. Link j takes the entries
    `columns[i]` of the one row to `target_columns[i]` of the other, for i from `pointers[j]` to `pointers[j +
    1]` - 1.
    """

    rows: Array
    targets: Array
    link: Array
    pointers: Array
    columns: Array
    target_columns: Array


class Sides(NamedTuple):
    """A move takes `view[before]` to `view[after]`, entry by entry."""

    view: Array
    before: Any
    after: Any


class Space:
    """The `size` configurations of a sector, in ascending order. That does not depend on the cut.

    Attributes
    ----------
    heads, kinds, starts
        For each row: its head, the head's kind, and its first index. `starts` ends with `size`.
    tails, tail_starts
        The tails of all kinds in one list, and where those of each kind begin.
    kind_keys
        What each kind adds to the keys of its tails.
    """

    def __init__(self, sector: Sector, cut: int | None = None) -> None:
        self.sector, self.n, self.cut = sector, sector.n, _choose_cut(sector) if cut is None else cut
        self.weights = site_weights(sector)
        table, kinds, _ = sector.words(1, self.cut)
        self.heads = Words(1, table, self.weights)
        present, self.kinds = _distinct(kinds, kinds.max() + 1)
        table, _, self.tail_starts = sector.words(self.cut + 1, self.n, present)
        counts = np.diff(self.tail_starts)
        self.starts = np.concatenate([[0], np.cumsum(counts[self.kinds])])
        self.kind_keys = np.arange(len(present), dtype=np.uint64) * self.weights[self.cut : self.cut + 1]
        self.tails = Words(self.cut + 1, table, self.weights, np.repeat(self.kind_keys, counts))
        self.size = int(self.starts[-1])
        self._derived: dict[Hashable, Any] = {}

    def remembered(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """`compute()`, which must depend on the space and the key alone. A small space keeps the result."""
        if self.size > _REMEMBERED:
            return compute()
        if (known := self._derived.get(key)) is None:
            if len(self._derived) > 8 * self.n + 64:
                self._derived.clear()
            known = self._derived[key] = compute()
        return cast(_T, known)

    def links(self, move: Move, among: Array | None = None) -> Links:
        """Where a move leads, from all rows or from those given. What would leave the sector is left out."""
        rows = targets = self.heads.matching(move.needs, among)
        if shift := self.heads.shift(move.changes):
            targets = self.heads.find(self.heads.keys[rows] + shift)
            rows, targets = rows[targets >= 0], targets[targets >= 0]
        count = len(self.kind_keys)
        pairs, link = _distinct(self.kinds[rows] * count + self.kinds[targets], count**2)
        kind, target_kind = np.divmod(pairs, count)
        matched = self.tails.matching(move.needs)
        edges = np.searchsorted(matched, self.tail_starts)
        owner, at = ranges(edges[kind], edges[kind + 1])
        tails = ends = matched[at]
        if (shift := self.tails.shift(move.changes)) or (kind != target_kind).any():
            shifts = self.kind_keys[target_kind] - self.kind_keys[kind] + shift
            ends = self.tails.find(self.tails.keys[tails] + shifts[owner])
            owner, tails, ends = owner[ends >= 0], tails[ends >= 0], ends[ends >= 0]
        pointers = np.searchsorted(owner, np.arange(len(pairs) + 1))
        columns = tails - self.tail_starts[kind][owner], ends - self.tail_starts[target_kind][owner]
        used = np.diff(pointers)[link] > 0
        return Links(rows[used], targets[used], link[used], pointers, *columns)

    def pairs(self, move: Move) -> tuple[Array, Array]:
        """The indices of the configurations before and after a move."""

        def compute() -> tuple[Array, Array]:
            links = self.links(move)
            owner, at = ranges(links.pointers[links.link], links.pointers[links.link + 1])
            before = self.starts[links.rows][owner] + links.columns[at]
            return before, self.starts[links.targets][owner] + links.target_columns[at]

        return self.remembered(move, compute)

    def sides(self, x: Array, move: Move) -> Sides:
        """The two sides of a move in a contiguous array whose first axis runs over configurations."""
        if not self.sector.unrestricted:
            return Sides(x, *self.pairs(move))
        # The index is the configuration itself, so each site of the move is an axis of a view.
        base, new = len(self.sector.states), {site: state for site, _, state in move.changes}
        shape, before, after, previous = [], [], [], 0
        for site, (state,) in move.needs:
            shape += [base ** (site - previous - 1), base]
            before += [slice(None), state]
            after += [slice(None), new.get(site, state)]
            previous = site
        return Sides(x.reshape(*shape, -1), tuple(before), tuple(after))

    def matching(self, needs: Needs) -> Array:
        """The indices of the configurations that meet the needs."""
        rows, tails = self.heads.matching(needs), self.tails.matching(needs)
        edges, kinds = np.searchsorted(tails, self.tail_starts), self.kinds[rows]
        owner, at = ranges(edges[kinds], edges[kinds + 1])
        return np.asarray((self.starts[rows] - self.tail_starts[kinds])[owner] + tails[at])

    def states_at(self, site: int) -> Array:
        """For each configuration, the state of a site."""
        if site <= self.cut:
            return np.repeat(self.heads.table[site - 1], np.diff(self.starts))
        return np.asarray(self.tails.table[site - self.cut - 1][self._tail_of_each()])

    def spell(self, indices: Array) -> Array:
        """The states of some configurations, with a row for each site and a column for each index."""
        rows = np.searchsorted(self.starts, indices, side="right") - 1
        tails = indices - self.starts[rows] + self.tail_starts[self.kinds[rows]]
        return np.vstack([self.heads.table[:, rows], self.tails.table[:, tails]])

    def name(self, index: int) -> str:
        """The configuration with this index, as a string."""
        return self.sector.names(self.spell(np.array([index])))[0]

    @cached_property
    def keys(self) -> Keys:
        """The key of each configuration, as in `words`."""
        heads = self.heads.keys - self.kind_keys[self.kinds]
        return Keys(np.repeat(heads, np.diff(self.starts)) + self.tails.keys[self._tail_of_each()])

    def _tail_of_each(self) -> Array:
        return ranges(self.tail_starts[self.kinds], self.tail_starts[self.kinds + 1])[1]


def space_of(sector: Sector) -> Space:
    """A sector's configuration space."""
    return _small_space(sector) or Space(sector)


@lru_cache(maxsize=8)
def _small_space(sector: Sector) -> Space | None:
    return Space(sector) if sector.count() <= _REMEMBERED else None


def bytes_per_configuration(sector: Sector) -> float:
    """What a space and the links of its moves hold, at most. Rows are short on a long, dilute lattice."""
    dilute = sector.n > 40 * (1 + max(sector.room))
    return 4 * sector.n + 200 if dilute else 2 if sector.unrestricted else 4


def _distinct(values: Array, bound: int) -> tuple[Array, Array]:
    """`np.unique` with the inverse, without its sort where the values are below a small bound."""
    if bound > len(values):
        return np.unique(values, return_inverse=True)
    present = np.bincount(values, minlength=bound) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]


def _choose_cut(sector: Sector) -> int:
    """Long rows are quick to move as wholes, and short ones have few moves within them."""
    if (size := sector.count()) <= _ONE_ROW:
        return 0
    heads, tails = sector.counts_by_cut()
    most = min(size / _SHORTEST_ROW, max(_MANY_ROWS, size**0.5))
    cut = max(int(np.searchsorted(heads, most, side="right")) - 1, 0)
    while tails[cut] > max(heads[cut], 2**14):  # on a dilute lattice the tails would outnumber the rows
        cut += 1
    return min(cut, sector.n - 1)

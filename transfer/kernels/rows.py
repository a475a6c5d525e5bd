"""Moves as operations on pairs of rows of a vector (see `dynamics.space`), and the kernel that runs them.

A *mix* replaces entries u of the vector, and as many entries v of the vector or of a side vector, by
a u + b v and c u + d v. Its entries are those that a move links. A *task* is the part of a mix on one pair of
rows. A mix is *inner* if it looks at the tails alone. It then acts alike on all rows of one kind, and those
are taken in `batches`.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.motion import Move
from transfer.dynamics.space import Space
from transfer.kernels.batches import batches_of, new_block, put, take
from transfer.kernels.lanes import LANES, add_scaled, load, store, zeros
from transfer.kernels.runtime import kernel, spread

BEFORE, AFTER = 0, 1

_PIECES = 16
_ROWS_PER_KIND = 4  # with fewer, batches are too empty to pay


class RowMix(NamedTuple):
    """u lies `BEFORE` or `AFTER` the move, and so does v, which is in the side vector if `side`."""

    move: Move
    u: int
    v: int
    side: bool


class Tasks(NamedTuple):
    """Task k acts on rows `u_rows[k]` and `v_rows[k]`, along the link `link[k]`.

    Row j of `links` has a link's length, where u's and v's columns begin in `columns`, whether both count up
    one by one, its mix's number, and whether v is in the side vector.
    """

    u_rows: Array
    v_rows: Array
    link: Array
    links: Array
    columns: Array

    def in_order(self, order: Array) -> Tasks:
        return self._replace(u_rows=self.u_rows[order], v_rows=self.v_rows[order], link=self.link[order])


def tasks_of(space: Space, mixes: Sequence[RowMix]) -> Tasks:
    """The tasks of some mixes, one mix after the other."""
    known = {move: space.links(move) for move in {mix.move for mix in mixes}}
    parts = [(*[np.empty(0, np.int32)] * 3, np.empty((0, 6), np.int64), np.empty(0, np.uint32))]
    links_before = columns_before = 0
    for number, mix in enumerate(mixes):
        links = known[mix.move]
        rows, columns = (links.rows, links.targets), (links.columns, links.target_columns)
        u, v, firsts, ends = columns[mix.u], columns[mix.v], links.pointers[:-1], links.pointers[1:]
        breaks = np.concatenate([[0, 0], np.cumsum((np.diff(u) != 1) | (np.diff(v) != 1)), [0]])
        table = np.empty((len(firsts), 6), np.int64)
        table[:, 0], table[:, 1], table[:, 2] = ends - firsts, firsts, firsts + len(u)
        table[:, 1:3] += columns_before
        table[:, 3], table[:, 4], table[:, 5] = breaks[ends] == breaks[firsts + 1], number, mix.side
        by_task = (part.astype(np.int32) for part in (rows[mix.u], rows[mix.v], links.link + links_before))
        parts.append((*by_task, table, np.concatenate([u, v]).astype(np.uint32)))
        links_before, columns_before = links_before + len(table), columns_before + 2 * len(u)
    return Tasks(*map(np.concatenate, zip(*parts, strict=True)))


class Stage(NamedTuple):
    """Tasks in their order. `cuts` divide them into pieces that share no row, and so may run at once.

    With `batches`, the cuts count those, and batch b does the tasks from `pointers[b]` on in all of its rows.
    """

    tasks: Tasks
    cuts: list[int]
    batches: Array | None = None
    pointers: Array | None = None

    def run(self, first: int, last: int, *arguments: Any) -> None:
        if self.batches is None or self.pointers is None:
            run_tasks(self.cuts[first], self.cuts[last], self.tasks, *arguments)
        else:
            run_batches(
                self.cuts[first], self.cuts[last], self.batches, self.pointers, self.tasks, *arguments
            )


class Program(NamedTuple):
    """Mixes, as stages that run one after the other."""

    stages: list[Stage]

    def run(self, factors: Array, starts: Array, x: Array, side: Array, skipped: int = 0) -> None:
        """The arguments are those of `run_tasks`."""
        for stage in self.stages:  # each is so little work that only long vectors repay a thread
            spread(stage.run, len(stage.cuts) - 1, len(x) // 8, factors, starts, x, side, skipped)


def program_of(space: Space, mixes: Sequence[RowMix], commuting: bool, start: Array | None = None) -> Program:
    """The mixes in their order, but that tasks on one row, or else on one kind of row, are taken together.

    That keeps them in the cache. `commuting` mixes only add to v. If `start` says which rows are not 0 at
    first, the tasks on rows that are still 0 are left out.
    """
    tasks, live = tasks_of(space, mixes), None if start is None else start.copy()
    ends = np.searchsorted(tasks.links[tasks.link, 4], np.arange(len(mixes) + 1))
    batched = len(space.kinds) >= _ROWS_PER_KIND * (space.kinds.max() + 1)
    by_mix = []
    for mix, first, end in zip(mixes, ends, ends[1:], strict=False):
        own = np.arange(first, end)
        if live is not None:
            own = own[live[tasks.u_rows[own]]]
            live[tasks.v_rows[own]] = True
        u, v = tasks.u_rows[own], tasks.v_rows[own]
        if batched and mix.move.needs[0][0] > space.cut and (u == v).all():
            by_mix.append((_Grouping.BATCH, own))
        elif commuting:
            by_mix.append((_Grouping.ROW, own))
        else:
            by_mix.append(
                (_Grouping.KIND if (space.kinds[u] == space.kinds[v]).all() else _Grouping.NONE, own)
            )
    if commuting:
        by_mix.sort(key=itemgetter(0))
    else:  # a lone mix does not repay laying the rows side by side
        inner = [False, *(how == _Grouping.BATCH for how, _ in by_mix), False]
        for k, (_, own) in enumerate(by_mix):
            if inner[k : k + 3] == [False, True, False]:
                by_mix[k] = _Grouping.KIND, own
    runs = ((how, np.concatenate([own for _, own in run])) for how, run in groupby(by_mix, key=itemgetter(0)))
    return Program([_stage(space, tasks.in_order(own), how) for how, own in runs if len(own)])


class _Grouping(IntEnum):
    """Which tasks of a stage must stay together: all, those on a kind of row, on a row, or on a batch."""

    NONE, KIND, ROW, BATCH = range(4)


def _stage(space: Space, tasks: Tasks, how: _Grouping) -> Stage:
    if how == _Grouping.BATCH:
        rows = np.unique(tasks.v_rows)
        batches = rows[batches_of(space.kinds[rows])]
        led = np.full(len(space.kinds), len(batches))  # the batch that each row leads
        led[batches[:, 0]] = np.arange(len(batches))
        order = np.argsort(led[tasks.v_rows], kind="stable")
        pointers = np.searchsorted(led[tasks.v_rows[order]], np.arange(len(batches) + 1))
        cuts = _even_cuts(
            np.repeat(np.arange(len(batches)), np.diff(space.starts)[batches[:, 0]] // LANES + 1)
        )
        return Stage(tasks.in_order(order[: pointers[-1]]), cuts, batches, pointers)
    groups = tasks.v_rows if how == _Grouping.ROW else space.kinds[tasks.v_rows] * how
    order = np.argsort(groups, kind="stable")
    return Stage(tasks.in_order(order), np.searchsorted(groups[order], _even_cuts(groups[order])).tolist())


def _even_cuts(groups: Array) -> list[int]:
    """The values at which to cut an ascending list into `_PIECES` of about one length."""
    return [*groups[np.arange(_PIECES) * len(groups) // _PIECES].tolist(), int(groups[-1]) + 1]


@kernel
def run_tasks(
    first: int, last: int, tasks: Tasks, factors: Array, starts: Array, x: Array, side: Array, skipped: int
) -> None:
    """Row k of `factors` has a, b, c and d of mix k. The side vector lacks the first `skipped` entries."""
    u_rows, v_rows, task_links, links, columns = tasks
    for task in range(first, last):
        link = task_links[task]
        length, u_at, v_at, mix = links[link, 0], links[link, 1], links[link, 2], links[link, 4]
        a, b, c, d = factors[mix, 0], factors[mix, 1], factors[mix, 2], factors[mix, 3]
        y, i, j = x, starts[u_rows[task]], starts[v_rows[task]]
        if links[link, 5]:
            y, j = side, j - skipped
        done = length - length % LANES if links[link, 3] else 0
        at_u, at_v, changes_u = i + columns[u_at], j + columns[v_at], a != 1 or b != 0
        for k in range(0, done, LANES):
            u, v = load(x, at_u + k), load(y, at_v + k)
            store(y, at_v + k, add_scaled(add_scaled(zeros(), c, u), d, v))
            if changes_u:
                store(x, at_u + k, add_scaled(add_scaled(zeros(), a, u), b, v))
        for k in range(done, length):
            at_u, at_v = i + columns[np.uint64(u_at + k)], j + columns[np.uint64(v_at + k)]
            one, other = x[np.uint64(at_u)], y[np.uint64(at_v)]
            y[np.uint64(at_v)] = c * one + d * other
            if changes_u:
                x[np.uint64(at_u)] = a * one + b * other


@kernel
def run_batches(
    first: int,
    last: int,
    batches: Array,
    pointers: Array,
    tasks: Tasks,
    factors: Array,
    starts: Array,
    x: Array,
    side: Array,
    skipped: int,
) -> None:
    """As `run_tasks`, for the batches of a `Stage`."""
    _, _, task_links, links, columns = tasks
    widest = 0
    for row in batches[first:last, 0]:
        widest = max(widest, starts[row + 1] - starts[row])
    block, side_block = new_block(widest), new_block(widest)
    at, side_at = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for batch in range(first, last):
        for lane in range(LANES):
            at[lane] = starts[batches[batch, lane]]
            side_at[lane] = at[lane] - skipped
        width, changed, aside = starts[batches[batch, 0] + 1] - at[0], False, False
        take(x, at, width, block)
        for link in task_links[pointers[batch] : pointers[batch + 1]]:
            length, u_at, v_at, mix = links[link, 0], links[link, 1], links[link, 2], links[link, 4]
            a, b, c, d = factors[mix, 0], factors[mix, 1], factors[mix, 2], factors[mix, 3]
            if links[link, 5] and not aside:
                take(side, side_at, width, side_block)
                aside = True
            other = side_block if links[link, 5] else block
            changed |= a != 1 or b != 0 or not links[link, 5]
            for k in range(length):
                i, j = columns[np.uint64(u_at + k)] * LANES, columns[np.uint64(v_at + k)] * LANES
                u, v = load(block, i), load(other, j)
                store(block, i, add_scaled(add_scaled(zeros(), a, u), b, v))
                store(other, j, add_scaled(add_scaled(zeros(), c, u), d, v))
        if changed:
            put(x, at, width, block)
        if aside:
            put(side, side_at, width, side_block)

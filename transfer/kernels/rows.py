"""Moves as operations on pairs of rows of a vector (see `dynamics.space`), and the kernel that runs them.

A *mix* replaces entries u of the vector, and as many entries v of the vector or of a side vector, by
a u + b v and c u + d v. Its entries are those that a move links. A *task* is the part of a mix on one pair of
rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.motion import Move
from transfer.dynamics.space import Links, Space
from transfer.kernels.lanes import LANES, add_scaled, load, store, zeros
from transfer.kernels.runtime import kernel, spread

BEFORE, AFTER = 0, 1

_PIECES = 16
_ONE_STAGE = 2**17  # entries; a shorter vector is not shared among threads, and its tasks run in one call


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


def tasks_of(mixes: Sequence[tuple[RowMix, Links]]) -> Tasks:
    """The tasks of some mixes, one mix after the other."""
    parts = [(*[np.empty(0, np.int32)] * 3, np.empty((0, 6), np.int64), np.empty(0, np.uint32))]
    links_before = columns_before = 0
    for number, (mix, links) in enumerate(mixes):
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


class Program(NamedTuple):
    """Tasks in stages. Stage s has the tasks from `stages[s][0]` to `stages[s][-1]` - 1.

    The numbers between cut it into pieces that share no row, and so may run in any order or at once.
    """

    tasks: Tasks
    stages: list[list[int]]

    def run(self, factors: Array, starts: Array, x: Array, side: Array, skipped: int = 0) -> None:
        """The arguments are those of `run_tasks`."""
        arguments = self.tasks, factors, starts, x, side, skipped

        def run_pieces(first: int, last: int, cuts: list[int]) -> None:
            run_tasks(cuts[first], cuts[last], *arguments)

        for cuts in self.stages:
            spread(run_pieces, len(cuts) - 1, len(x), cuts)


def program_of(space: Space, mixes: Sequence[RowMix], commuting: bool, start: Array | None = None) -> Program:
    """The mixes in their order, but that tasks on one row, or else on one kind of row, are taken together.

    That keeps them in the cache. `commuting` mixes only add to v. If `start` says which rows are not 0 at
    first, the tasks on rows that are still 0 are left out.
    """
    known = {move: space.links(move) for move in {mix.move for mix in mixes}}
    tasks, live = tasks_of([(mix, known[mix.move]) for mix in mixes]), None if start is None else start.copy()
    by_mix, first = [], 0
    for mix in mixes:
        own = np.arange(first, first := first + len(known[mix.move].rows))
        if live is not None:
            own = own[live[tasks.u_rows[own]]]
            live[tasks.v_rows[own]] = True
        by_mix.append(own)

    def keeps(own: Array) -> int:
        """2 if the tasks keep to their rows, 1 if to their kinds, and otherwise 0."""
        u, v = tasks.u_rows[own], tasks.v_rows[own]
        return 2 if commuting or (u == v).all() else int((space.kinds[u] == space.kinds[v]).all())

    order, stages, first = [np.empty(0, dtype=int)], [], 0
    for kept, run in groupby(_levelled([*map(keeps, by_mix)], by_mix), key=itemgetter(0)):
        own = np.concatenate([tasks_here for _, tasks_here in run])
        group = tasks.v_rows[own] if kept == 2 else space.kinds[tasks.v_rows[own]] * kept
        order.append(own[np.argsort(group, kind="stable")])
        stages.append([first + cut for cut in _even_cuts(np.sort(group))])
        first += len(own)
    return Program(tasks.in_order(np.concatenate(order)), stages if space.size > _ONE_STAGE else [[0, first]])


def _levelled(keeps: list[int], by_mix: list[Array]) -> Iterator[tuple[int, Array]]:
    """A lone mix that keeps to its rows joins neighbours that keep to their kinds, to save a stage."""
    for k, (kept, own) in enumerate(zip(keeps, by_mix, strict=True)):
        yield min(kept, max(keeps[max(k - 1, 0)], keeps[min(k + 1, len(keeps) - 1)], 1)), own


def _even_cuts(groups: Array) -> list[int]:
    """Where to cut an ascending list into `_PIECES` of about one length, between different values only."""
    if not len(groups):
        return [0, 0]
    marks = groups[np.arange(1, _PIECES) * len(groups) // _PIECES]
    return [0, *np.searchsorted(groups, marks).tolist(), len(groups)]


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

"""The order of work in a sweep of `descent`. It depends on which moves there are, and not on their rates.

A move is *falling* if it lowers the index, and otherwise *rising*. It is *inner* if it keeps to one row.
Rows of one *type* have the same inner moves, and the same rates of leaving but for a constant. A row's
*level* is the longest run of falling moves that leads to it, so rows of one level do not depend on each
other. Those of one level and type are worked on in `batches`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.sector import ranges
from transfer.dynamics.motion import Move
from transfer.dynamics.space import Space
from transfer.kernels.batches import batches_of
from transfer.kernels.rows import AFTER, BEFORE, Program, RowMix, Tasks, program_of, tasks_of
from transfer.kernels.runtime import kernel, spread

_WIDE_LEVEL = 2**16  # entries; a narrower level is not shared among threads


class Levels(NamedTuple):
    """The batches in their order, as `stages`: one wide level, with its number of entries, or narrow ones."""

    stages: list[tuple[Array, int]]

    def run(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call `function(first, last, batches, *arguments)` for all batches."""
        for batches, entries in self.stages:
            spread(function, len(batches), entries, batches, *arguments)


def levels_of(depth: Array, types: Array, widths: Array, rows: Array) -> Levels:
    """From the level, the type and the length of each of some rows."""
    batches = batches_of(depth * (types.max() + 1) + types)
    firsts = np.searchsorted(depth[batches[:, 0]], np.arange(depth.max() + 2))
    wide, size = np.bincount(depth, widths) >= _WIDE_LEVEL, int(widths.sum())
    cuts = [0, *(np.flatnonzero(wide[1:] | wide[:-1]) + 1), len(wide)]
    return Levels([(rows[batches[firsts[a] : firsts[b]]], size if wide[a] else 0) for a, b in pairwise(cuts)])


class Rows(NamedTuple):
    """Row r is fed by the tasks from `pointers[r]` on.

    Type t has the *cells* from `cells[t]` on, one for each column. Its inner moves are *edges* from the
    column `sources[e]` to `targets[e]`: the falling ones from `edges[2 t]` on, and then the rising ones.
    """

    starts: Array
    pointers: Array
    types: Array
    cells: Array
    edges: Array
    sources: Array
    targets: Array


class SweepPlan(NamedTuple):
    """`falling` and `rising` are the moves between rows. No rising move ends below the row `lowest`.

    The fields that end in `_move` give the number of the move whose rate belongs in each place. `leave_rows`
    lists the moves that leave whole rows, with those rows.
    """

    rows: Rows
    levels: Levels
    falling: Tasks
    rising: Program
    lowest: int
    falling_move: Array
    rising_move: Array
    edge_move: Array
    cell: Array
    cell_move: Array
    leave_rows: list[tuple[int, Array]]


def plan_sweep(space: Space, moves: Sequence[Move]) -> SweepPlan:
    types, examples = _types(space, moves)
    cells = np.concatenate([[0], np.cumsum(np.diff(space.starts)[examples])])
    between: dict[bool, dict[int, RowMix]] = {True: {}, False: {}}
    leave_rows, by_cell, inner = [], [np.empty((2, 0), int)], [np.empty((3, 0), int)]
    for number, move in enumerate(moves):
        site, old, new = move.changes[0]
        if site <= space.cut:
            between[new < old][number] = RowMix(move, BEFORE, AFTER, True)
        if move.needs[-1][0] <= space.cut:
            leave_rows.append((number, space.heads.matching(move.needs)))
            continue
        links = space.links(move, examples)
        owner, at = ranges(links.pointers[links.link], links.pointers[links.link + 1])
        first = cells[types[links.rows]][owner]
        by_cell.append(np.stack([first + links.columns[at], np.full(len(at), number)]))
        if site > space.cut:
            inner.append(np.stack([by_cell[-1][0], first + links.target_columns[at], by_cell[-1][1]]))
    falling = tasks_of(space, [*between[True].values()])
    falling = falling.in_order(np.argsort(falling.v_rows, kind="stable"))
    rising = program_of(space, [*between[False].values()], commuting=True)
    edges, sources, targets, edge_move = _inner_moves(cells, *np.hstack(inner))
    lowest = min((int(stage.tasks.v_rows.min()) for stage in rising.stages), default=len(types) - 1)
    pointers = np.searchsorted(falling.v_rows, np.arange(len(types) + 1))
    depth = depths(falling.u_rows[::-1].astype(int), falling.v_rows[::-1].astype(int), len(types))
    falling_move, rising_move = (np.array([*between[falls]], dtype=int) for falls in (True, False))
    cell, cell_move = np.hstack(by_cell)
    return SweepPlan(
        Rows(space.starts, pointers, types, cells, edges, sources, targets),
        levels_of(depth, types, np.diff(space.starts), np.arange(len(types))),
        falling,
        rising,
        0 if (targets > sources).any() else lowest,
        falling_move,
        rising_move,
        edge_move,
        cell,
        cell_move,
        leave_rows,
    )


def _types(space: Space, moves: Sequence[Move]) -> tuple[Array, Array]:
    """Each row's type, and a row of each type. Rows differ by kind, and by moves that straddle the cut."""
    types = space.kinds.copy()
    for move in moves:
        if move.needs[0][0] <= space.cut < move.needs[-1][0]:
            if types.max() > 2**60:
                types = np.unique(types, return_inverse=True)[1]
            types *= 2
            types[space.heads.matching(move.needs)] += 1
    _, examples, types = np.unique(types, return_index=True, return_inverse=True)
    return types, examples


def _inner_moves(cells: Array, source: Array, target: Array, move: Array) -> tuple[Array, ...]:
    """The edges. A falling one follows all that fall into its source, and seldom waits for the one before."""
    rises = target > source
    order = np.flatnonzero(~rises)
    order = order[np.argsort(source[order], kind="stable")[::-1]]
    depth = depths(source[order], target[order], cells[-1])
    owner = np.searchsorted(cells, source, side="right") - 1
    part = 2 * owner + rises
    order = np.argsort(part * (depth.max() + 1) + depth[source], kind="stable")
    columns = ((cell - cells[owner])[order].astype(np.uint32) for cell in (source, target))
    return np.searchsorted(part[order], np.arange(2 * len(cells) - 1)), *columns, move[order]


@kernel
def depths(sources: Array, targets: Array, count: int) -> Array:
    """The longest run of moves that ends in each place. A move must be listed after all into its source."""
    depth = np.zeros(count, np.int64)
    for k in range(len(sources)):
        depth[targets[k]] = max(depth[targets[k]], depth[sources[k]] + 1)
    return depth

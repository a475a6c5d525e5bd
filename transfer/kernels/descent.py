"""Gauss-Seidel sweeps from the highest index to the lowest, with no stored matrix.

A move is *falling* if it lowers the index, and otherwise *rising*. A sweep takes the flux that rising moves
bring into each configuration. From the top down, it adds what falling moves bring, and multiplies by the mean
waiting time, which gives the configuration's weight. Rising moves then make a new flux of those weights. So a
sweep is itself a stochastic map, and the stationary flux is its fixed point.

Every forward hop but the entry is falling, so one sweep carries weight across the whole lattice. The flux
then lives on the configurations with a particle on site 1, which are the last of a vector: from `first` on.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.motion import Move
from transfer.dynamics.space import Links, Space, ranges
from transfer.dynamics.step import Step
from transfer.kernels.rows import AFTER, BEFORE, RowMix, Tasks, run_tasks, tasks_of
from transfer.kernels.runtime import kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class _Rows(NamedTuple):
    """The rows, and the falling moves into them.

    Row r is fed by the tasks from `pointers[r]` on. Rows of one *type* have the same moves within them, and
    the same rates of leaving but for a constant. Type t has the *cells* from `cells[t]` on, one for each
    column, and the inner moves from `edges[t]` on, which lead from the column `sources[e]` to `targets[e]`.
    """

    starts: Array
    pointers: Array
    types: Array
    cells: Array
    edges: Array
    sources: Array
    targets: Array


class _Rates(NamedTuple):
    """Of each mix; of each inner move; and of leaving, as a part by row and a part by cell."""

    mixes: Array
    edges: Array
    by_row: Array
    by_cell: Array


class Descent:
    """The sweep of a float step in continuous time."""

    def __init__(self, step: Step) -> None:
        moves, values = (
            tuple(term.move for term in step.terms),
            np.array([term.weight for term in step.terms]),
        )
        plan = step.space.remembered(("descent", *moves), lambda: _plan(step.space, moves))
        self._rows, self._falling, self._rising = plan.rows, plan.falling, plan.rising
        by_row = np.zeros(len(plan.rows.types))
        for number, rows in plan.leave_rows:
            by_row[rows] += values[number]
        by_cell = np.bincount(plan.cell, values[plan.cell_move], plan.rows.cells[-1]).astype(float)
        self._rates = _Rates(values[plan.falling_move], values[plan.edge_move], by_row, by_cell)
        self._factors = np.outer(values[plan.rising_move], [0, 0, 1, 0]) + np.array([1.0, 0, 0, 1])
        self._scratch = np.empty((2, np.diff(plan.rows.cells).max()))
        self.size = step.space.size
        self.first = int(step.space.starts[plan.rising.v_rows.min(initial=len(by_row) - 1)])

    def fall(self, flux: Array, weights: Array) -> None:
        """The weights, from a flux that may lack its first entries, or be the same array."""
        _descend(self._rows, self._falling, self._rates, flux, weights, self._scratch[0], self._scratch[1])

    def rise(self, weights: Array, flux: Array) -> None:
        """The flux from `first` on that the rising moves make of the weights."""
        flux[:] = 0
        run_tasks(self._rising, self._factors, self._rows.starts, weights, flux, self.first)


class StoredDescent:
    """The same sweep for a stored generator or stochastic matrix, whose diagonal plays no part."""

    first = 0

    def __init__(self, matrix: csr_array) -> None:
        from scipy.sparse import tril, triu

        self._falling, self._rising = tril(matrix, -1, "csr"), triu(matrix, 1, "csr").T
        self._leaving = self._falling.sum(axis=1) + self._rising.sum(axis=0)
        self.size = matrix.shape[0]

    def fall(self, flux: Array, weights: Array) -> None:
        np.copyto(weights, flux)
        _descend_stored(
            self._falling.indptr, self._falling.indices, self._falling.data, self._leaving, weights
        )

    def rise(self, weights: Array, flux: Array) -> None:
        flux[:] = self._rising @ weights


class _Plan(NamedTuple):
    """All that does not depend on the rates, and for each rate the number of its move."""

    rows: _Rows
    falling: Tasks
    rising: Tasks
    falling_move: Array
    rising_move: Array
    edge_move: Array
    cell: Array
    cell_move: Array
    leave_rows: list[tuple[int, Array]]


def _plan(space: Space, moves: Sequence[Move]) -> _Plan:
    types, examples = _types(space, moves)
    cells = np.concatenate([[0], np.cumsum(np.diff(space.starts)[examples])])
    between: dict[bool, dict[int, tuple[RowMix, Links]]] = {True: {}, False: {}}
    leave_rows, by_cell, inner = [], [np.empty((2, 0), int)], [np.empty((3, 0), int)]
    for number, move in enumerate(moves):
        site, old, new = move.changes[0]
        within, falls = site > space.cut, new < old
        if not (within and falls):
            between[falls][number] = RowMix(move, BEFORE, AFTER, True), space.links(move)
        if move.needs[-1][0] <= space.cut:
            leave_rows.append((number, between[falls][number][1].rows))
            continue
        links = space.links(move, examples)
        owner, at = ranges(links.pointers[links.link], links.pointers[links.link + 1])
        first = cells[types[links.rows]][owner]
        by_cell.append(np.stack([first + links.columns[at], np.full(len(at), number)]))
        if within and falls:
            inner.append(np.stack([by_cell[-1][0], first + links.target_columns[at], by_cell[-1][1]]))
    falling, rising = (tasks_of([*between[falls].values()]) for falls in (True, False))
    falling, rising = (tasks.in_order(np.argsort(tasks.v_rows, kind="stable")) for tasks in (falling, rising))
    edges, sources, targets, edge_move = _inner_moves(cells, *np.hstack(inner))
    pointers = np.searchsorted(falling.v_rows, np.arange(len(types) + 1))
    rows = _Rows(space.starts, pointers, types, cells, edges, sources, targets)
    falling_move, rising_move = (np.array([*between[falls]], dtype=int) for falls in (True, False))
    cell, cell_move = np.hstack(by_cell)
    return _Plan(rows, falling, rising, falling_move, rising_move, edge_move, cell, cell_move, leave_rows)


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
    """In an order in which each follows all moves into its source, and seldom waits for the one before."""
    order = np.argsort(source, kind="stable")[::-1]
    depth = _depths(source[order], target[order], cells[-1])
    owner = np.searchsorted(cells, source, side="right") - 1
    order = np.argsort(owner * (depth.max() + 1) + depth[source], kind="stable")
    columns = ((cell - cells[owner])[order].astype(np.uint32) for cell in (source, target))
    return np.searchsorted(owner[order], np.arange(len(cells))), *columns, move[order]


@kernel
def _depths(sources: Array, targets: Array, count: int) -> Array:
    """The longest run of moves that ends in each cell."""
    depth = np.zeros(count, np.int64)
    for k in range(len(sources)):
        depth[targets[k]] = max(depth[targets[k]], depth[sources[k]] + 1)
    return depth


@kernel
def _descend(
    rows: _Rows, tasks: Tasks, rates: _Rates, flux: Array, weights: Array, inflow: Array, wait: Array
) -> None:
    links, columns, skipped = tasks.links, tasks.columns, len(weights) - len(flux)
    sources, targets, edge_rates, by_cell = rows.sources, rows.targets, rates.edges, rates.by_cell
    for row in range(len(rows.types) - 1, -1, -1):
        start, kind = rows.starts[row], rows.types[row]
        width, given = np.uint64(rows.starts[row + 1] - start), np.uint64(start - skipped)
        if start >= skipped:
            for k in range(width):
                inflow[k] = flux[given + k]
        else:
            for k in range(width):
                inflow[k] = 0
        for task in range(rows.pointers[row], rows.pointers[row + 1]):
            link, i = tasks.link[task], np.uint64(rows.starts[tasks.u_rows[task]])
            length, u_at, v_at = (
                np.uint64(links[link, 0]),
                np.uint64(links[link, 1]),
                np.uint64(links[link, 2]),
            )
            rate = rates.mixes[links[link, 4]]
            if links[link, 3]:
                i, j = i + columns[u_at], np.uint64(columns[v_at])
                for k in range(length):
                    inflow[j + k] += rate * weights[i + k]
            else:
                for k in range(length):
                    inflow[columns[v_at + k]] += rate * weights[i + columns[u_at + k]]
        shared, cell = rates.by_row[row], np.uint64(rows.cells[kind])
        for k in range(width):
            total = shared + by_cell[cell + k]
            wait[k] = 1 / total if total > 0 else 0.0
        for edge in range(np.uint64(rows.edges[kind]), np.uint64(rows.edges[kind + 1])):
            source = sources[edge]
            inflow[targets[edge]] += edge_rates[edge] * wait[source] * inflow[source]
        for k in range(width):
            weights[np.uint64(start) + k] = inflow[k] * wait[k]


@kernel
def _descend_stored(pointers: Array, targets: Array, rates: Array, leaving: Array, x: Array) -> None:
    for state in range(len(x) - 1, -1, -1):
        weight = x[state] = x[state] / leaving[state] if leaving[state] > 0 else 0.0
        for k in range(np.uint64(pointers[state]), np.uint64(pointers[state + 1])):
            x[np.uint64(targets[k])] += rates[k] * weight

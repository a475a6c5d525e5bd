"""Gauss-Seidel sweeps from the highest index to the lowest, with no stored matrix.

A sweep takes the flux that rising moves, those that raise the index, bring into each configuration. From the
top down, it adds what falling moves bring, and multiplies by the mean waiting time, which gives the
configuration's weight. Rising moves then make a new flux of those weights. So a sweep is itself a stochastic
map, and the stationary flux is its fixed point.

Every forward hop but the entry is falling, so one sweep carries weight across the whole lattice. The flux
then lives on the configurations with a particle on site 1, which are the last of a vector: from `first` on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step
from transfer.kernels.batches import copy, new_block, put, take
from transfer.kernels.lanes import LANES, add_scaled, load, quotient, store, times, zeros
from transfer.kernels.rows import Tasks
from transfer.kernels.runtime import kernel
from transfer.kernels.sweep_plan import Rows, plan_sweep

_NOTHING = np.empty(0)


class _Rates(NamedTuple):
    """Of each move between rows; of each inner move; and of leaving, as a part by row and a part by cell."""

    mixes: Array
    edges: Array
    by_row: Array
    by_cell: Array
    boost: float


class Descent:
    """The sweep of a float step in continuous time.

    With a `boost` above 1 it is over-relaxed: each waiting time is that much longer, and the surplus that
    then leaves a configuration is taken from its new flux. The fixed point has the same weights.
    """

    def __init__(self, step: Step, boost: float = 1.0) -> None:
        moves, values = (
            tuple(term.move for term in step.terms),
            np.array([term.weight for term in step.terms]),
        )
        plan = step.space.remembered(("descent", *moves), lambda: plan_sweep(step.space, moves))
        self._rows, self._falling, self._rising = plan.rows, plan.falling, plan.rising
        by_row = np.zeros(len(plan.rows.types))
        for number, rows in plan.leave_rows:
            by_row[rows] += values[number]
        by_cell = np.bincount(plan.cell, values[plan.cell_move], plan.rows.cells[-1]).astype(float)
        self._rates = _Rates(values[plan.falling_move], values[plan.edge_move], by_row, by_cell, float(boost))
        self._factors = np.outer(values[plan.rising_move], [0, 0, 1, 0]) + np.array([1.0, 0, 0, 1])
        self._levels = plan.levels
        self.size = step.space.size
        self.first = int(step.space.starts[plan.lowest]) if boost == 1 else 0

    def fall(self, flux: Array, weights: Array, within: Array = _NOTHING) -> None:
        """The weights, from a flux that may lack its first entries, or be the same array.

        `within` gets the part of the new flux that arises within each row.
        """
        self._levels.run(_descend, self._rows, self._falling, self._rates, flux, weights, within)

    def sweep(self, flux: Array, weights: Array, out: Array, keep: bool = True) -> None:
        """`fall`, and then the new flux from `first` on. Unless it is to `keep` them, it may skip weights."""
        if self.first:
            self.fall(flux, weights)
            out[:] = 0
        else:
            self.fall(flux, weights, out)
        self._rising.run(self._factors, self._rows.starts, weights, out, self.first)


@kernel
def _descend(
    first: int,
    last: int,
    batches: Array,
    rows: Rows,
    tasks: Tasks,
    rates: _Rates,
    flux: Array,
    weights: Array,
    within: Array,
) -> None:
    """`lines` holds a batch's rows one after the other. In `inflow` and `weight` they lie side by side."""
    starts, pointers, types, cells, edges, sources, targets = rows
    mix_rates, edge_rates, by_row, by_cell, boost = rates
    widest = 0
    for row in batches[first:last, 0]:
        widest = max(widest, starts[row + 1] - starts[row])
    pitch, skipped = (widest // LANES + 1 | 1) * LANES, len(weights) - len(flux)
    lines, inflow, weight = new_block(pitch), new_block(pitch), new_block(pitch)
    shared, at, line_at = np.zeros(LANES), np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for batch in range(first, last):
        kind = types[batches[batch, 0]]
        cell, width = cells[kind], cells[kind + 1] - cells[kind]
        for lane in range(LANES):
            row = batches[batch, lane]
            at[lane], shared[lane] = starts[row], by_row[row]
            if lane and at[lane] == at[lane - 1]:
                line_at[lane] = line_at[lane - 1]
                continue
            line_at[lane] = j = lane * pitch
            if starts[row] >= skipped:
                copy(flux, starts[row] - skipped, lines, j, width)
            else:
                for k in range(0, width, LANES):
                    store(lines, j + k, zeros())
            _gather(lines, j, weights, starts, tasks, mix_rates, pointers[row], pointers[row + 1])
        take(lines, line_at, width, inflow)
        for k in range(width):  # for now, the waiting times
            store(weight, k * LANES, quotient(boost, load(shared, 0), by_cell[np.uint64(cell + k)]))
        for edge in range(np.uint64(edges[2 * kind]), np.uint64(edges[2 * kind + 1])):
            i, j = sources[edge] * LANES, targets[edge] * LANES
            source = times(load(inflow, i), load(weight, i))
            store(inflow, j, add_scaled(load(inflow, j), edge_rates[edge], source))
        for k in range(0, width * LANES, LANES):
            store(weight, k, times(load(inflow, k), load(weight, k)))
        put(weights, at, width, weight)
        if len(within):
            for k in range(0, width * LANES, LANES):
                store(inflow, k, add_scaled(zeros(), 1 - boost, load(inflow, k)))
            for edge in range(np.uint64(edges[2 * kind + 1]), np.uint64(edges[2 * kind + 2])):
                i, j = sources[edge] * LANES, targets[edge] * LANES
                store(inflow, j, add_scaled(load(inflow, j), edge_rates[edge], load(weight, i)))
            put(within, at, width, inflow)


@kernel
def _gather(
    lines: Array, j: int, weights: Array, starts: Array, tasks: Tasks, rates: Array, first: int, last: int
) -> None:
    """Add to the line that starts at j what the tasks bring into its row from higher ones."""
    u_rows, _, task_links, links, columns = tasks
    for task in range(first, last):
        link, i = task_links[task], starts[u_rows[task]]
        length, u_at, v_at, rate = links[link, 0], links[link, 1], links[link, 2], rates[links[link, 4]]
        done = length - length % LANES if links[link, 3] else 0
        source, target = i + columns[u_at], j + columns[v_at]
        for k in range(0, done, LANES):
            store(lines, target + k, add_scaled(load(lines, target + k), rate, load(weights, source + k)))
        for k in range(done, length):
            source, target = i + columns[np.uint64(u_at + k)], j + columns[np.uint64(v_at + k)]
            lines[np.uint64(target)] += rate * weights[np.uint64(source)]

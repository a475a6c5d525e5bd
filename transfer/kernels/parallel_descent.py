"""The sweep of `descent` for simultaneous hops of particles that cover one site, on a chain or a ring.

A step is falling unless a particle arrives on site 1. So a sweep solves x = b + x F, where F is those steps.
It goes row by row, in the terms of `parallel_plan`. Let c be the probability that a row's head rests. The row
then obeys x = b + c z, where z is its image in channel 0, and b includes what the images of higher rows
bring. That is solved from the last column down, and gives the whole image on the way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step
from transfer.kernels.alignment import aligned_zeros
from transfer.kernels.batches import GROUP, add_group, copy, load_group, new_block, put, store_group, take
from transfer.kernels.lanes import LANES, add_scaled, load, quotient, store, times, zeros
from transfer.kernels.parallel_plan import Heads, Tails, Weighing, plan_parallel
from transfer.kernels.runtime import kernel

_NOTHING = np.empty(0)


class _Chances(NamedTuple):
    """The values of a `Weighing`. `moving` is 1 - `resting`, but as a sum, so that nothing is subtracted."""

    sources: Array
    resting: Array
    moving: Array


class ParallelDescent:
    """The sweep of a float step."""

    def __init__(self, step: Step) -> None:
        cases = [case for gate in step.gates for case in gate.cases]
        moves, space = tuple(case.terms[0].move for case in cases), step.space
        plan = space.remembered(("parallel", *moves), lambda: plan_parallel(space.sector, moves))
        values = plan.products.values(np.array([(case.stay, case.terms[0].weight) for case in cases]).ravel())

        def chances(paths: Weighing) -> _Chances:
            moving = np.bincount(paths.owners, values[paths.moving], len(paths.resting))
            return _Chances(values[paths.sources], values[paths.resting], moving.astype(float))

        self._tables = plan.heads, chances(plan.of_heads), plan.tails, chances(plan.of_tails)
        self._levels, self._images = plan.levels, aligned_zeros(plan.room)
        self.size, self.first = space.size, plan.first

    def fall(self, flux: Array, weights: Array) -> None:
        """The weights, from a flux that may lack its first entries, or be the same array."""
        self.sweep(flux, weights, _NOTHING)

    def sweep(self, flux: Array, weights: Array, out: Array, keep: bool = True) -> None:
        """`fall`, and the new flux from `first` on. The weights are written only if it is to `keep` them."""
        self._levels.run(_descend, *self._tables, self._images, flux, weights if keep else _NOTHING, out)


@kernel
def _descend(
    first: int,
    last: int,
    batches: Array,
    heads: Heads,
    of_heads: _Chances,
    tails: Tails,
    of_tails: _Chances,
    images: Array,
    flux: Array,
    weights: Array,
    out: Array,
) -> None:
    """`lines` holds a batch's rows one after the other. In `x` and `image` they lie side by side."""
    starts, count, size = heads.starts, len(heads.types), heads.starts[-1]
    pitch = (np.diff(tails.pointers).max() // LANES + 1 | 1) * LANES
    lines, x, image, chances = new_block(pitch), new_block(pitch), new_block(pitch), np.empty(2 * LANES)
    at, image_at, line_at = np.empty(LANES, np.int64), np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for batch in range(first, last):
        rises = batches[batch, 0] >= count
        if rises and not len(out):
            continue
        for lane in range(LANES):
            row = batches[batch, lane] - count * rises
            at[lane], image_at[lane], width = starts[row], heads.images[row], starts[row + 1] - starts[row]
            chances[lane], chances[LANES + lane] = of_heads.resting[row], of_heads.moving[row]
            if lane and at[lane] == at[lane - 1]:
                line_at[lane] = line_at[lane - 1]
                continue
            line_at[lane] = j = lane * pitch
            if rises or starts[row] < size - len(flux):
                for k in range(0, width, LANES):
                    store(lines, j + k, zeros())
            else:
                copy(flux, starts[row] - size + len(flux), lines, j, width)
            _collect(lines, j, batches[batch, lane], heads, of_heads.sources, images)
            if rises:
                copy(lines, j, out, starts[row] - size + len(out), width)
        if not rises:
            take(lines, line_at, width, x)
            kind = heads.types[row]
            _solve_rows(x, width, chances, tails, of_tails, kind, image)
            put(images, image_at, tails.pointers[kind + 1] - tails.pointers[kind], image)
            if len(weights):
                put(weights, at, width, x)


@kernel
def _solve_rows(
    x: Array, width: int, chances: Array, tails: Tails, of_tails: _Chances, kind: int, image: Array
) -> None:
    """Turn the block b into x, and fill its image. `chances` has c for each lane, and then 1 - c."""
    pointers, places, members, sources = tails
    c, moving = load(chances, 0), load(chances, LANES)
    for entry in range(np.uint64(pointers[kind]), np.uint64(pointers[kind + 1])):
        z, j = zeros(), places[entry] * LANES
        for k in range(np.uint64(members[entry]), np.uint64(members[entry + np.uint64(1)])):
            z = add_scaled(z, of_tails.sources[k], load(x, sources[k] * LANES))
        if j < width * LANES:
            wait = quotient(1.0, add_scaled(moving, of_tails.moving[entry], c), 0.0)
            weight = times(add_scaled(load(x, j), 1.0, times(c, z)), wait)
            store(x, j, weight)
            z = add_scaled(z, of_tails.resting[entry], weight)
        store(image, j, z)


@kernel
def _collect(line: Array, j: int, row: int, heads: Heads, chances: Array, images: Array) -> None:
    """Add to the line that starts at j what the images bring into its row. It may run over by a vector."""
    _, _, _, pointers, columns, lengths, members, sources = heads
    for group in range(pointers[row], pointers[row + 1]):
        first, last, at = np.uint64(members[group]), np.uint64(members[group + 1]), j + columns[group]
        done = lengths[group] - lengths[group] % GROUP
        for i in range(0, done, GROUP):
            sums = load_group(line, at + i)
            for k in range(first, last):
                sums = add_group(sums, chances[k], load_group(images, sources[k] + i))
            store_group(line, at + i, sums)
        for i in range(done, lengths[group], LANES):
            total = load(line, at + i)
            for k in range(first, last):
                total = add_scaled(total, chances[k], load(images, sources[k] + i))
            store(line, at + i, total)

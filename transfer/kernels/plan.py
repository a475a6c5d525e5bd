"""Cuts a time step into a few passes of the tile kernel, each over as many bonds as the cache allows."""

from __future__ import annotations

import math
from itertools import groupby, pairwise

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step
from transfer.kernels.bits import Mix, Part, mixes_of
from transfer.kernels.lanes import LANE_BITS, LANES
from transfer.kernels.runtime import spread
from transfer.kernels.tiles import TILE_BITS, Pass, Tail, run_pass

BLOCK_BITS = 11  # 16 kB, for the first-level cache
MIN_RUN_BITS = 5  # shorter runs waste the memory bus


class TileStep:
    """x -> x T, or x -> T x if `transposed`, for a float step on an open chain of at least ten sites."""

    def __init__(self, step: Step, transposed: bool = False) -> None:
        n, schedule = step.space.n, step.schedule
        self._size, self._continuous = step.space.size, schedule.continuous
        reach = 2 if schedule.simultaneous else 1  # bond b's mixes span bits n - b - 1 to n - b + reach - 1
        shrink = 2 if schedule.simultaneous else 0
        mixes = mixes_of(step, transposed)
        turn = {bond: k for k, bond in enumerate(mixes)}

        def of(bonds: range) -> list[Mix]:
            return [mix for bond in sorted(bonds, key=turn.__getitem__) for mix in mixes[bond]]

        tail, *groups = _groups(n, reach)
        self._tail = _tail(of(tail), LANE_BITS + reach, shrink, min(n, TILE_BITS))
        order: list[range] = []
        for bonds in groups:  # each need only come on the correct side of the one before
            order.insert(0 if turn[bonds.stop - 1] < turn[bonds.stop] else len(order), bonds)
        self._passes = []
        for k, bonds in enumerate(order):
            low, high, tail_at = n - bonds.stop, min(n, n - bonds.start + reach), 0
            if bonds.stop == tail.start:
                low, tail_at = high - 2, 1 if turn[tail.start - 1] < turn[tail.start] else -1
            run = min(low, TILE_BITS - (high - low))
            reads = k > 0 or not schedule.continuous
            reads_side = schedule.continuous or (schedule.simultaneous and k > 0)
            writes_side = schedule.simultaneous and k < len(order) - 1
            layout = _layout(of(bonds), low, high, run, tail_at)
            self._passes.append(Pass(low, high, run, shrink, reads, reads_side, writes_side, *layout))
        self._held = np.empty(self._size >> shrink if self._passes[0].writes_side else 0)

    def __call__(self, x: Array, out: Array) -> None:
        """Write the product into `out`. Both are contiguous; in discrete time they may be one vector."""
        side = x if self._continuous else self._held
        for trip in self._passes:
            tiles = self._size >> (trip.high - trip.low + trip.run)
            spread(run_pass, tiles, self._size, trip, self._tail, x, out, side)
            x = out


def _groups(n: int, reach: int) -> list[range]:
    """The bonds from the exit backwards: the tail, the rest of the lowest tile, then even shares."""
    edges = [n + 1, n - LANE_BITS]
    if n > TILE_BITS:
        rest = n + reach - TILE_BITS - 1  # the entry costs no bit, and goes with bond 1
        shares = math.ceil(rest / (TILE_BITS - MIN_RUN_BITS - reach))
        edges += [1 + rest * k // shares for k in range(shares, 0, -1)]
    return [range(first, end) for end, first in pairwise([*edges, 0])]


def _layout(mixes: list[Mix], low: int, high: int, run: int, tail_at: int) -> tuple[Array, Array, Array]:
    """The stages, parts and factors of a `Pass`."""
    length, gap = 1 << (high - low + run), low - run

    def located(part: Part) -> tuple[int, int]:
        return part.mask >> gap, (part.value >> gap) + length * part.side

    block = min(length, 2**BLOCK_BITS)
    stages: list[list[int]] = []
    for local, group in groupby(mixes, key=lambda mix: mix.u.mask >> gap < block):
        begin = stages[-1][1] if stages else 0
        stages.append([begin, begin + len(list(group)), block if local else length, 0])
    stages = stages or [[0, 0, block, 0]]
    stages[0 if tail_at < 0 else -1][3] = tail_at
    parts = np.array([(*located(mix.u), *located(mix.v)) for mix in mixes], dtype=np.int64)
    factors = np.array([mix[2:] for mix in mixes], dtype=float)
    return np.array(stages, dtype=np.int64), parts.reshape(-1, 4), factors.reshape(-1, 4)


def _tail(mixes: list[Mix], bits: int, shrink: int, tile_bits: int) -> Tail:
    """Multiply out the mixes on the lowest bits, by applying them to the identity."""
    width, side_width = 1 << bits, 1 << (bits - shrink)
    product = np.eye(width + side_width)

    def entries(part: Part) -> Array:
        return (
            np.flatnonzero(np.arange(side_width if part.side else width) & part.mask == part.value)
            + width * part.side
        )

    for mix in mixes:
        i, j = entries(mix.u), entries(mix.v)
        u, v = product[:, i], product[:, j]
        product[:, i], product[:, j] = mix.a * u + mix.b * v, mix.c * u + mix.d * v
    ports = [(at, width) for at in range(0, width, LANES)]
    ports += [((1 << tile_bits) + at, side_width) for at in range(0, side_width, LANES)]
    blocks = product.reshape(len(ports), LANES, len(ports), LANES).transpose(2, 0, 1, 3)  # [written, read]
    changed = (product != np.eye(len(product))).any(axis=0).reshape(-1, LANES).any(axis=1)
    changed[width // LANES :] &= blocks[width // LANES :].any(axis=(1, 2, 3))  # a side that is used up
    needed = (blocks.any(axis=(2, 3)) | np.eye(len(ports), dtype=bool)) & changed[:, None]
    return Tail(width, np.array(ports), np.ascontiguousarray(np.argwhere(needed)), blocks[needed].ravel())

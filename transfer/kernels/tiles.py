"""The compiled kernel: copy a tile of the vector into the cache, apply many mixes to it, and copy it out.

A *tile* is the entries whose indices differ only in bits `low` to `high` - 1, which the mixes act on,
and in the lowest `run` bits, which make the copies contiguous. It is held with its share of the side
vector in one buffer. Mixes on the lowest bits, whose parts are too finely interleaved for vector
instructions, come multiplied out as the *tail*: a small matrix in blocks of LANES x LANES.
"""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.alignment import aligned_zeros
from transfer.kernels.lanes import LANES, add_scaled, load, prefetch, store, zeros
from transfer.kernels.runtime import kernel

TILE_BITS = 16
"""The longest tile, 512 kB, is for the second-level cache."""

_thread = threading.local()
_MOST_PORTS = 5
_GROUPS = 32  # that the tail takes at a time
_AHEAD = 256  # entries between a prefetch and its use


class Tail(NamedTuple):
    """A matrix that acts on each group of `width` neighbouring entries and their share of the side vector.

    A *port* is LANES entries of a group. Row k of `ports` says where the first group has it in the buffer,
    and how far on each next group does. Row k of `terms` says which port `blocks[k]` writes and reads.
    """

    width: int
    ports: Array
    terms: Array
    blocks: Array


class Pass(NamedTuple):
    """One trip through the whole vector.

    Row k of `parts` has the mask and the offset in the buffer of u, then of v, for mix `factors[k]`.
    Row k of `stages` names mixes that act together on one block of the tile before the next block is
    touched: the first, one past the last, the block's length, and where the tail acts (-1 before, 1 after).
    The side vector is 2^shrink times shorter than the vector.
    """

    low: int
    high: int
    run: int
    shrink: int
    reads: bool
    reads_side: bool
    writes_side: bool
    stages: Array
    parts: Array
    factors: Array


def run_pass(
    first: int, last: int, trip: Pass, tail: Tail, source: Array, target: Array, side: Array
) -> None:
    """Take tiles `first` to `last` - 1 from source to target, which may be one array."""
    if not hasattr(_thread, "buffers"):  # kept, since fresh pages cost more than a small pass does
        _thread.buffers = aligned_zeros(2 << TILE_BITS), aligned_zeros(_MOST_PORTS * _GROUPS * LANES)
    buffer, scratch = _thread.buffers
    _run_pass(first, last, trip, tail, source, target, side, buffer, scratch)


@kernel
def _run_pass(
    first: int,
    last: int,
    trip: Pass,
    tail: Tail,
    source: Array,
    target: Array,
    side: Array,
    buffer: Array,
    scratch: Array,
) -> None:
    rows, columns = 1 << (trip.high - trip.low), 1 << (trip.low - trip.run)
    length = rows << trip.run
    if trip.shrink:  # what is left from another call may not be finite
        buffer[length : length + (length >> trip.shrink)] = 0
    for tile in range(first, last):
        column, upper = (tile % columns) << trip.run, (tile // columns) << trip.high
        start, side_start = upper + column, (upper >> trip.shrink) + column
        if trip.reads:
            _copy(source, start, trip.low, buffer, 0, trip.run, rows, trip.run)
        else:
            buffer[:length] = 0
        if trip.reads_side:
            _copy(side, side_start, trip.low, buffer, length, trip.run, rows >> trip.shrink, trip.run)
        for begin, end, block, tail_at in trip.stages:
            for at in range(0, length, block):
                if tail_at < 0:
                    _apply_tail(buffer, scratch, tail, at, block)
                for k in range(begin, end):
                    _mix(buffer, trip, k, at, block, length)
                if tail_at > 0:
                    _apply_tail(buffer, scratch, tail, at, block)
        _copy(buffer, 0, trip.run, target, start, trip.low, rows, trip.run)
        if trip.writes_side:
            _copy(buffer, length, trip.run, side, side_start, trip.low, rows >> trip.shrink, trip.run)


@kernel
def _copy(
    source: Array, i: int, i_bits: int, target: Array, j: int, j_bits: int, rows: int, run: int
) -> None:
    """Copy rows of 2^run entries, which lie 2^i_bits apart in the source and 2^j_bits in the target."""
    within = (1 << run) - 1
    for k in range(0, rows << run, LANES):
        row, column = (k + _AHEAD) >> run, (k + _AHEAD) & within
        prefetch(source, i + (row << i_bits) + column)
        prefetch(target, j + (row << j_bits) + column)
        row, column = k >> run, k & within
        store(target, j + (row << j_bits) + column, load(source, i + (row << i_bits) + column))


@kernel
def _mix(buffer: Array, trip: Pass, k: int, at: int, block: int, length: int) -> None:
    u_mask, u_offset, v_mask, v_offset = (
        trip.parts[k, 0],
        trip.parts[k, 1],
        trip.parts[k, 2],
        trip.parts[k, 3],
    )
    a, b, c, d = trip.factors[k, 0], trip.factors[k, 1], trip.factors[k, 2], trip.factors[k, 3]
    i, j = at, at if v_offset < length else at >> trip.shrink
    changes_v = c != 0 or d != 1
    while i < at + block:
        u, v = load(buffer, i + u_offset), load(buffer, j + v_offset)
        store(buffer, i + u_offset, add_scaled(add_scaled(zeros(), a, u), b, v))
        if changes_v:
            store(buffer, j + v_offset, add_scaled(add_scaled(zeros(), c, u), d, v))
        # With the masked bits set, the carry runs through them.
        i, j = ((i | u_mask) + LANES) & ~u_mask, ((j | v_mask) + LANES) & ~v_mask


@kernel
def _apply_tail(buffer: Array, scratch: Array, tail: Tail, at: int, block: int) -> None:
    ports, terms, blocks = tail.ports, tail.terms, tail.blocks
    for first in range(at // tail.width, (at + block) // tail.width, _GROUPS):
        for port in range(len(ports)):
            i, stride = ports[port, 0] + first * ports[port, 1], ports[port, 1]
            for group in range(_GROUPS):
                store(scratch, (port * _GROUPS + group) * LANES, load(buffer, i + group * stride))
        for k in range(len(terms)):
            written, read = terms[k, 0], terms[k, 1]
            i, stride = ports[written, 0] + first * ports[written, 1], ports[written, 1]
            fresh = k == 0 or terms[k - 1, 0] != written
            rows = _load_rows(blocks, k * LANES * LANES)
            for group in range(_GROUPS):
                total = zeros() if fresh else load(buffer, i + group * stride)
                j = np.uint64((read * _GROUPS + group) * LANES)
                for lane in range(LANES):
                    total = add_scaled(total, scratch[j + np.uint64(lane)], rows[lane])
                store(buffer, i + group * stride, total)


@kernel
def _load_rows(a: Array, i: int) -> tuple[Any, ...]:
    """A block's eight rows, as a tuple so that they stay in registers."""
    upper = load(a, i), load(a, i + LANES), load(a, i + 2 * LANES), load(a, i + 3 * LANES)
    i += 4 * LANES
    return (*upper, load(a, i), load(a, i + LANES), load(a, i + 2 * LANES), load(a, i + 3 * LANES))

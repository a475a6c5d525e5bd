"""Batches: eight like rows of a vector, laid side by side so that one vector instruction serves them all.

A move within a row links scattered entries, but the same ones in every row of a batch. In a *block*, entry k
of the row in lane l is at k * LANES + l.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.lanes import LANES, add_scaled, load, store, transpose
from transfer.kernels.runtime import kernel

GROUP = 4 * LANES
"""So many neighbouring entries are summed at once, since each addition must wait for the one before."""

_SQUARE = np.arange(LANES) * LANES


def batches_of(groups: Array) -> Array:
    """A row of LANES indices into `groups` for each batch, by ascending group.

    A batch keeps to one group, and repeats its last index where that has too few.
    """
    order = np.argsort(groups, kind="stable")
    first, end = (np.searchsorted(groups[order], groups[order], side) for side in ("left", "right"))
    leading = np.flatnonzero((np.arange(len(order)) - first) % LANES == 0)
    return np.asarray(order[np.minimum(leading[:, None] + np.arange(LANES), end[leading, None] - 1)])


@kernel
def new_block(width: int) -> Array:
    """Room for a block, at an address that keeps each vector in one line of the cache."""
    padded = np.empty((width + 1) * LANES)
    return padded[-np.int64(padded.ctypes.data // 8) % LANES :]


@kernel
def take(vector: Array, starts: Array, width: int, block: Array) -> None:
    """Fill a block with the rows that begin at `starts`."""
    if width < LANES:
        for k in range(width * LANES):
            block[k] = vector[starts[k % LANES] + k // LANES]
        return
    for column in range(0, width, LANES):
        k = min(column, width - LANES)
        transpose(vector, starts, k, block, _SQUARE, k * LANES)


@kernel
def put(vector: Array, starts: Array, width: int, block: Array) -> None:
    """The reverse of `take`."""
    if width < LANES:
        for k in range(width * LANES):
            vector[starts[k % LANES] + k // LANES] = block[k]
        return
    for column in range(0, width, LANES):
        k = min(column, width - LANES)
        transpose(block, _SQUARE, k * LANES, vector, starts, k)


@kernel
def copy(source: Array, i: int, target: Array, j: int, length: int) -> None:
    """target[j : j + length] = source[i : i + length]"""
    if length < LANES:
        for k in range(length):
            target[j + k] = source[i + k]
        return
    for k in range(0, length - LANES, LANES):
        store(target, j + k, load(source, i + k))
    store(target, j + length - LANES, load(source, i + length - LANES))


@kernel
def load_group(a: Array, i: int) -> tuple[Any, ...]:
    """A group, as a tuple so that it stays in registers."""
    return load(a, i), load(a, i + LANES), load(a, i + 2 * LANES), load(a, i + 3 * LANES)


@kernel
def add_group(u: tuple[Any, ...], a: float, v: tuple[Any, ...]) -> tuple[Any, ...]:
    """u + a v"""
    return (
        add_scaled(u[0], a, v[0]),
        add_scaled(u[1], a, v[1]),
        add_scaled(u[2], a, v[2]),
        add_scaled(u[3], a, v[3]),
    )


@kernel
def store_group(a: Array, i: int, group: tuple[Any, ...]) -> None:
    for k in range(4):
        store(a, i + k * LANES, group[k])

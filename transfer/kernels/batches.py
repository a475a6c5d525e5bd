"""Batches: eight like rows of a vector, laid side by side so that one vector instruction serves them all.

A move within a row links scattered entries, but the same ones in every row of a batch. In a *block*, entry k
of the row in lane l is at k * LANES + l.
"""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.lanes import LANES, transpose
from transfer.kernels.runtime import kernel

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

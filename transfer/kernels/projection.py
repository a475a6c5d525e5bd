"""The step of Gram-Schmidt on long vectors, in one pass over the basis."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.batches import GROUP, add_group, load_group, new_block, store_group
from transfer.kernels.lanes import LANES, add_scaled, load, store, times
from transfer.kernels.runtime import kernel, spread

_CHUNK = 2**13  # sums are formed chunk by chunk, so they do not depend on the number of threads


def subtract_and_project(rows: Array, part: Array) -> Array:
    """Take `part @ rows[:-1]` from the last row, and return `rows @` that row.

    The rows are contiguous, and their length is a multiple of `GROUP`.
    """
    sums = np.empty((-(-rows.shape[1] // _CHUNK), len(rows)))
    spread(_pass, len(sums), rows.shape[1], rows.ravel(), rows.shape[1], part, sums)
    return np.asarray(sums.sum(axis=0))


@kernel
def _pass(first: int, last: int, rows: Array, length: int, part: Array, sums: Array) -> None:
    count = len(part)
    totals, subtracted = new_block(count + 1), count if part.any() else 0
    for chunk in range(first, last):
        totals[:] = 0.0
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, length), GROUP):
            v = load_group(rows, count * length + i)
            for k in range(subtracted):
                v = add_group(v, -part[k], load_group(rows, k * length + i))
            store_group(rows, count * length + i, v)
            for k in range(count + 1):
                u, total = load_group(rows, k * length + i), load(totals, k * LANES)
                for j in range(4):
                    total = add_scaled(total, 1.0, times(u[j], v[j]))
                store(totals, k * LANES, total)
        for k in range(count + 1):
            sums[chunk, k] = totals[k * LANES : (k + 1) * LANES].sum()

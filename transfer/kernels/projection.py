"""The step of Gram-Schmidt on long vectors, in one pass over the basis."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel, spread

_CHUNK = 2**10  # so that a piece of every row stays in the cache; sums do not depend on the number of threads


def subtract_and_project(vector: Array, part: Array, basis: Array) -> tuple[Array, float]:
    """Take `part @ basis` from the vector, in place. Returns `basis @ vector` and `vector @ vector` after."""
    sums = np.empty((-(-len(vector) // _CHUNK), len(basis) + 1))
    spread(_pass, len(sums), len(vector), vector, part, basis, sums)
    totals = sums.sum(axis=0)
    return totals[:-1], float(totals[-1])


@kernel
def _pass(first: int, last: int, vector: Array, part: Array, basis: Array, sums: Array) -> None:
    for chunk in range(first, last):
        start, end = chunk * _CHUNK, (chunk + 1) * _CHUNK
        piece = vector[start:end]
        for k in range(len(basis)):
            factor, row = part[k], basis[k, start:end]
            if factor != 0:
                for i in range(len(piece)):
                    piece[i] -= factor * row[i]
        for k in range(len(basis)):
            sums[chunk, k] = _dot(basis[k, start:end], piece)
        sums[chunk, len(basis)] = _dot(piece, piece)


@kernel
def _dot(u: Array, v: Array) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total

"""The vector arithmetic of a Krylov method, fused into one pass with no temporaries."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel, spread

_CHUNK = 2**14  # sums are formed chunk by chunk, so they do not depend on the number of threads


def update(
    x: Array, a: float, b: float, u: Array, c: float, v: Array, other: Array
) -> tuple[float, float, float, float]:
    """Set x to a x + b u + c v, in place. None of the other vectors may be x.

    Returns x . other, x . x, the 1-norm of x and its sum.
    """
    chunks = -(-len(x) // _CHUNK)
    sums = np.empty((chunks, 4))
    if chunks == 1:
        _update(0, 1, x, float(a), float(b), u, float(c), v, other, sums)
    else:  # it is so little work that only long vectors repay a thread
        spread(_update, chunks, len(x) // 4, x, float(a), float(b), u, float(c), v, other, sums)
    dot, square, norm, total = (sums[0] if chunks == 1 else sums.sum(axis=0)).tolist()
    return dot, square, norm, total


@kernel
def _update(
    first: int,
    last: int,
    x: Array,
    a: float,
    b: float,
    u: Array,
    c: float,
    v: Array,
    other: Array,
    sums: Array,
) -> None:
    for chunk in range(first, last):
        dot = square = norm = total = 0.0
        for i in range(np.uint64(chunk * _CHUNK), np.uint64(min(len(x), (chunk + 1) * _CHUNK))):
            value = a * x[i] + b * u[i] + c * v[i]
            x[i] = value
            dot += value * other[i]
            square += value * value
            norm += abs(value)
            total += value
        sums[chunk, 0], sums[chunk, 1], sums[chunk, 2], sums[chunk, 3] = dot, square, norm, total

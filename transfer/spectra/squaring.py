"""A small chain's evolution through very long times, by squaring its dense matrix again and again.

Nothing is subtracted, and each square has its rows scaled to sum to 1. So even a rate of 1e-30 beside one of
1 keeps its digits.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import require_memory
from transfer.core.progress import report

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TERMS = 16  # of the exponential series, at half a jump on average


def doublings(matrix: csr_array, pace: float | None) -> Iterator[tuple[float, Array]]:
    """A time and the matrix for it, then twice the time, and so on, as far as floats go.

    `matrix` is T, and the first time 1. With a `pace`, at least the highest rate of leaving, it is Q, and
    the first time is 1 / (2 pace).
    """
    from scipy.sparse import eye_array

    size = matrix.shape[0]
    require_memory(40 * size**2, "the evolution through long times", "use fewer sites")
    if pace:
        jump, time, power = eye_array(size, format="csr") + matrix / pace, 0.5 / pace, np.eye(size)
        for term in range(_TERMS, 0, -1):
            power = jump @ power * (0.5 / term)
            power.flat[:: size + 1] += 1
    else:
        time, power = 1.0, matrix.toarray()
    while time < 1e300:
        power /= power.sum(axis=1, keepdims=True)
        yield time, power
        report(f"evolving through a time of {time:.0e}")
        time, power = 2 * time, power @ power


def spread(power: Array) -> float:
    """How far, at most, two rows differ in the 1-norm: what is still remembered of the start."""
    return 2 * float(abs(power - power.mean(axis=0)).sum(axis=1).max())

"""The two loops that solve a small chain, written so that Python can run them as well as Numba.

Starting the compiler takes about a second, and a solve without it a few hundredths. So the first solve of a
process is interpreted. A second one is taken for the start of a fit or a scan, and the loops are compiled.
They then do the same operations in the same order, so no digit depends on which way was taken.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.operator import SMALL

_INTERPRETED_SOLVES = 1
_MOST_INTERPRETED_MOVES = 2**16

_solves = count()


class Loops:
    """The loops for one chain, with so many configurations and `moves` between them."""

    def __init__(self, size: int, moves: int) -> None:
        small = size <= SMALL and moves <= _MOST_INTERPRETED_MOVES
        compiling = not small or next(_solves) >= _INTERPRETED_SOLVES
        runnable = _compiled if compiling else _interpreted
        self.pass_on, self._update = runnable(_pass_on), runnable(_update)

    def update(
        self, x: Array, a: float, b: float, u: Array, c: float, v: Array, other: Array
    ) -> tuple[float, float, float, float]:
        """As `vectors.update`."""
        sums: tuple[float, float, float, float] = self._update(x, float(a), float(b), u, float(c), v, other)
        return sums


def _pass_on(sources: Array, targets: Array, shares: Array, flux: Array) -> None:
    for k in range(len(sources)):
        flux[targets[k]] += shares[k] * flux[sources[k]]


def _update(
    x: Array, a: float, b: float, u: Array, c: float, v: Array, other: Array
) -> tuple[float, float, float, float]:
    dot = square = norm = total = 0.0
    for i in range(len(x)):
        x[i] = value = a * x[i] + b * u[i] + c * v[i]
        dot += value * other[i]
        square += value * value
        norm += abs(value)
        total += value
    return dot, square, norm, total


@cache
def _compiled(loop: Callable[..., Any]) -> Callable[..., Any]:
    from transfer.kernels.runtime import kernel

    return kernel(loop, reorder=False)


def _interpreted(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Python indexes a view of an array's memory several times faster than the array."""
    return lambda *arguments: loop(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))

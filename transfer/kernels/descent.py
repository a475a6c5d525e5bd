"""Gauss-Seidel sweeps from the highest index to the lowest, in place.

The vector holds the flux into each state. In its turn a state passes its flux on along its moves.
What goes to a lower index moves again in the same sweep; what goes to a higher one is the result.
So a sweep is itself a stochastic map. Every forward hop but the entry lowers the index, so one sweep
carries flux across the whole lattice. `stays`, if not empty, receives flux times mean waiting time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel


class Moves(NamedTuple):
    """State s moves by `jumps[k]` in index at `rates[k]`, for k from `pointers[s]` to `pointers[s + 1]`."""

    pointers: Array
    jumps: Array
    rates: Array
    totals: Array


@kernel
def descend(flux: Array, stays: Array, outer: Moves, inner: Moves, length: int) -> None:
    """One sweep, over rows of `length` states.

    `outer` has the moves that all states of a row share, by row, and these are vectorised. `inner` has the
    others, by index modulo its own size. On the open chain a row is the last sites, and both are small.
    """
    stay, kinds = np.empty(length), len(inner.totals)
    for row in range(len(outer.totals) - 1, -1, -1):
        start, shared = row * length, outer.totals[row]
        first_kind = start % kinds
        for k in range(length - 1, -1, -1):
            state, kind = np.uint64(start + k), np.uint64(first_kind + k)
            total = shared + inner.totals[kind]
            here = flux[state] * (1 / total if total else 0.0)
            stay[np.uint64(k)], flux[state] = here, 0.0
            for move in range(inner.pointers[kind], inner.pointers[kind + np.uint64(1)]):
                flux[np.uint64(start + k + inner.jumps[move])] += inner.rates[move] * here
        for move in range(outer.pointers[row], outer.pointers[row + 1]):
            target, rate = flux[start + outer.jumps[move] :], outer.rates[move]
            for k in range(length):
                target[k] += rate * stay[k]
        for k in range(length if len(stays) else 0):
            stays[start + k] = stay[k]

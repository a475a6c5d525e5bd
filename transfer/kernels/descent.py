"""Gauss-Seidel sweeps from the highest index to the lowest, in place.

The vector holds the flux into each state. In its turn a state passes its flux on along its moves.
What goes to a lower index moves again in the same sweep; what goes to a higher one is the result.
So a sweep is itself a stochastic map. Every forward hop but the entry lowers the index, so one sweep
carries flux across the whole lattice. `stays`, if not empty, receives flux times mean waiting time.
"""

from __future__ import annotations

import numpy as np

from transfer.arithmetic import Array
from transfer.kernels.runtime import kernel

_ROW_BITS = 8


@kernel
def descend_matrix(
    flux: Array, stays: Array, pointers: Array, ends: Array, rates: Array, totals: Array
) -> None:
    """One sweep, for rates in compressed rows with no diagonal, whose row sums are `totals`."""
    for state in range(len(flux) - 1, -1, -1):
        stay, flux[state] = flux[state] / totals[state], 0.0
        if len(stays):
            stays[state] = stay
        for k in range(pointers[state], pointers[state + 1]):
            flux[ends[k]] += rates[k] * stay


@kernel
def descend_chain(flux: Array, stays: Array, hop: Array, back: Array) -> None:
    """One sweep, for the open chain in continuous time with these rates on bonds 0 to N.

    States are taken in rows that differ in the last sites only. Moves on those sites come from a table
    and are made state by state. The other moves are the same for the whole row, and are vectorised.
    """
    n, length = len(hop) - 1, 1 << _ROW_BITS
    jumps, rates = np.zeros((2 * length, _ROW_BITS + 1), np.int64), np.zeros((2 * length, _ROW_BITS + 1))
    counts = np.array(
        [_moves(k, hop, back, n - _ROW_BITS, n + 1, jumps[k], rates[k]) for k in range(2 * length)]
    )
    totals = rates.sum(axis=1)
    row_jumps, row_rates, stay = np.zeros(n, np.int64), np.zeros(n), np.empty(length)
    for start in range(len(flux) - length, -1, -length):
        row_count = _moves(start, hop, back, 0, n - _ROW_BITS, row_jumps, row_rates)
        row_total = row_rates[:row_count].sum()
        for k in range(length - 1, -1, -1):
            state, kind = np.uint64(start + k), np.uint64(start & length | k)
            total = row_total + totals[kind]
            stay[k] = here = flux[state] * (1 / total if total else 0.0)
            flux[state] = 0.0
            for move in range(counts[kind]):
                flux[np.uint64(start + k + jumps[kind, move])] += rates[kind, move] * here
        for move in range(row_count):
            row, rate = flux[start + row_jumps[move] :], row_rates[move]
            for k in range(length):
                row[k] += rate * stay[k]
        if len(stays):
            stays[start : start + length] = stay


@kernel
def _moves(state: int, hop: Array, back: Array, first: int, last: int, jumps: Array, rates: Array) -> int:
    """List the change of index and the rate of each move on bonds `first` to `last` - 1, and count them."""
    n, count = len(hop) - 1, 0
    for bond in range(first, last):
        left, right = (1 << n - bond) * (bond > 0), (1 << n - bond) >> 1  # as bits; 0 for a reservoir
        pair = state & (left | right)
        rate = hop[bond] if pair == left else back[bond] if pair == right else 0.0
        if rate:
            jumps[count], rates[count] = right - left if pair == left else left - right, rate
            count += 1
    return count

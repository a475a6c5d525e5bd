"""Many short time steps, I + Q / pace, on a lattice whose configurations are all the strings of N bits.

There a move shifts the index by a constant, so the matrix has a few diagonals, and an entry of the image can
be summed in a register. A *row* is 256 neighbouring entries. A *band* is a diagonal's part with one weight:

    out[i] += weight * x[i + offset]  wherever  i & mask == value.

A band that looks only at the bits above a row holds for all of the row or for none of it. The other bands are
tabulated lane by lane, for each *kind* of row: each value of the higher bits that they look at.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.motion import Move
from transfer.dynamics.step import Step
from transfer.kernels.alignment import aligned_zeros
from transfer.kernels.batches import GROUP, add_group, load_group, store_group
from transfer.kernels.lanes import times, zeros
from transfer.kernels.runtime import kernel, spread

_ROW = 2**8


class _Band(NamedTuple):
    mask: int
    value: int
    offset: int
    weight: float


class _Tables(NamedTuple):
    """`whole` has the mask, value and offset of the bands that take whole rows, and `weights` their weights.

    The *groups* of 32 entries are numbered through one row of each kind. Group g has the other bands from
    `pointers[g]` to `pointers[g + 1]` - 1. Each has two `offsets`: its own, and that of its 32 `factors`.
    """

    whole: Array
    weights: Array
    kinds: Array
    pointers: Array
    offsets: Array
    factors: Array


class ShortSteps:
    """x -> x (I + Q / pace)^count, or the matrix times x if `transposed`, for a step in floats."""

    def __init__(self, step: Step, pace: float, transposed: bool = False) -> None:
        self._size = size = step.space.size
        bands = [_Band(0, 0, 0, 1.0), *_bands(step, pace, transposed)]
        whole = [band for band in bands if not band.mask % _ROW]
        self._tables = _Tables(
            np.array([band[:3] for band in whole]),
            np.array([band.weight for band in whole]),
            *_tabulated([band for band in bands if band.mask % _ROW], size),
        )
        # Two vectors, with zeros on both sides for the lanes that overhang.
        self._memory, self._starts = aligned_zeros(2 * size + 3 * _ROW), (_ROW, size + 2 * _ROW)

    def __call__(self, x: Array, count: int) -> Array:
        """A new vector."""
        (source, target), size = self._starts, self._size
        self._memory[source : source + size] = x
        for _ in range(count):
            spread(_advance, size // _ROW, size, self._tables, self._memory, source, target)
            source, target = target, source
        return self._memory[source : source + size].copy()


def _bands(step: Step, pace: float, transposed: bool) -> Iterator[_Band]:
    n = step.space.n

    def needed(move: Move) -> tuple[int, int]:
        bits = [(1 << n - site, min(states)) for site, states in move.needs if len(states) == 1]
        return sum(bit for bit, _ in bits), sum(bit * state for bit, state in bits)

    for stay, terms in (case for gate in step.gates for case in gate.cases):
        mask, value = needed(terms[0].move)
        yield _Band(mask, value, 0, stay / pace)
        for move, weight in terms:
            shift = sum((new - old) << n - site for site, old, new in move.changes)
            yield (
                _Band(mask, value, shift, weight / pace)
                if transposed
                else _Band(mask, value + shift, -shift, weight / pace)
            )


def _tabulated(bands: list[_Band], size: int) -> tuple[Array, Array, Array, Array]:
    """The `kinds`, `pointers`, `offsets` and `factors` of `_Tables`."""
    higher = np.bitwise_or.reduce([0, *(band.mask for band in bands)]) & -_ROW
    starts, kinds = np.unique(np.arange(0, size, _ROW) & higher, return_inverse=True)
    indices, offsets = starts[:, None] + np.arange(_ROW), sorted({0, *(band.offset for band in bands)})
    table = np.zeros((len(offsets), *indices.shape))
    for mask, value, offset, weight in bands:
        table[offsets.index(offset)] += weight * (indices & mask == value)
    table = table.reshape(len(offsets), -1, GROUP).swapaxes(0, 1)
    used = table.any(axis=2)
    pointers = np.r_[0, used.sum(axis=1).cumsum()]
    distinct, which = np.unique(table[used], axis=0, return_inverse=True)  # so that they fit the first cache
    factors = aligned_zeros(distinct.size)
    factors[:] = distinct.ravel()
    return (
        kinds,
        pointers,
        np.column_stack([np.array(offsets)[np.nonzero(used)[1]], which.ravel() * GROUP]),
        factors,
    )


@kernel
def _advance(first: int, last: int, tables: _Tables, memory: Array, source: int, target: int) -> None:
    whole, weights, kinds, pointers, offsets, factors = tables
    shifts, rates = np.empty(len(weights), np.int64), np.empty(len(weights))
    for row in range(first, last):
        start, count, stay = row * _ROW, np.uint64(0), 0.0
        for band in range(len(weights)):
            fits = start & whole[band, 0] == whole[band, 1]
            if whole[band, 2]:
                shifts[count], rates[count] = whole[band, 2], weights[band]
                count += np.uint64(fits)
            else:
                stay += weights[band] * fits
        group = kinds[row] * (_ROW // GROUP)
        for i in range(source + start, source + start + _ROW, GROUP):
            sums = add_group((zeros(), zeros(), zeros(), zeros()), stay, load_group(memory, i))
            for k in range(count):
                sums = add_group(sums, rates[k], load_group(memory, i + shifts[k]))
            for k in range(np.uint64(pointers[group]), np.uint64(pointers[group + 1])):
                u, v = load_group(memory, i + offsets[k, 0]), load_group(factors, offsets[k, 1])
                sums = add_group(
                    sums, 1.0, (times(u[0], v[0]), times(u[1], v[1]), times(u[2], v[2]), times(u[3], v[3]))
                )
            store_group(memory, i - source + target, sums)
            group += 1

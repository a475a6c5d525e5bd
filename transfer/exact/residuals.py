"""The exact residual of a solution that grows by *chunks*: vectors of machine integers over a power of two.

A chunk's imbalance overflows a machine integer. So it is computed twice: in machine integers, which wrap
around and give it exactly modulo 2^64, and in floats, which give it to within 2^62. The two together fix it.
Weights that are too long for that are cut into pieces if the matrix is stored, and otherwise left to
Python's integers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step
from transfer.exact.long_vector import LongVector

CHUNK_BITS = 56
"""The entries of a chunk are smaller than 2 to this power."""

_ROOM_BITS = 62 + 53 - CHUNK_BITS  # for the sum of weights on the way to an entry, times their roundings
_MOST_PATHS = 1e6
_PATHS_PER_GATE = 5  # from one configuration; with more, going gate by gate beats a stored matrix


class _Piece(NamedTuple):
    """A part of the imbalance, which counts 2^shift times: its value modulo 2^64, and in floats."""

    shift: int
    wrapped: Callable[[Array], Array]
    rough: Callable[[Array], Array]


class Residual:
    """`source + step.imbalance(z)` for a step in integers, as chunks are added to z."""

    def __init__(self, step: Step, source: Array | None) -> None:
        self._step, self._value, self._count = step, LongVector(step.space.size), 0
        self._pieces = _stored(step) if step.needs_matrix else _gate_by_gate(step)
        if source is not None:
            self._value.add(source, 0)

    def include(self, chunk: Array, places: int) -> None:
        """Add `chunk / 2^places` to z."""
        self._count += 1
        if self._count == math.isqrt(len(chunk)) // 2 and _worth_storing(self._step):  # it has paid by now
            self._pieces = _stored(self._step)
        if not self._pieces:
            self._value.add(self._step.imbalance(chunk.astype(object)), places)
        for piece in self._pieces:
            wrapped = piece.wrapped(chunk)
            turns = np.rint((piece.rough(chunk.astype(float)) - wrapped) / 2.0**64).astype(np.int64)
            self._value.add(wrapped, places - piece.shift)
            self._value.add(turns, places - piece.shift - 64)

    def floats(self) -> tuple[Array, int]:
        """(b, e) such that the residual over the step's `scale` is b 2^e, rounded, and b is of order 1."""
        (b, exponent), length = self._value.floats(), self._step.scale.bit_length()
        largest = math.frexp(np.abs(b).max())[1]
        return b * (2.0**-largest / (self._step.scale / 2**length)), exponent + largest - length


def _gate_by_gate(step: Step) -> list[_Piece]:
    """The whole imbalance as one piece, or no piece if the weights are too long."""
    if max([step.scale, *(abs(term.weight) for term in step.terms)]).bit_length() > _ROOM_BITS:
        return []
    floats = replace(step, gates=tuple(gate.map(float) for gate in step.gates))
    absolute = replace(floats, gates=tuple(gate.map(abs) for gate in floats.gates))
    weights = absolute.advance(np.ones(step.space.size)).max() + step.scale
    roundings = 4 * (len(step.gates) + len([*step.terms]))  # at most, on the way to one entry
    return [_Piece(0, step.imbalance, floats.imbalance)] if weights * roundings < 2**_ROOM_BITS else []


def _worth_storing(step: Step) -> bool:
    size = step.space.size
    if step.needs_matrix or size > _MOST_PATHS / 10:
        return False
    some = np.unique(np.random.default_rng(0).integers(size, size=64))
    each = len(step.paths(some).start) / len(some)
    return each <= _PATHS_PER_GATE * len(step.gates) and each * size <= _MOST_PATHS


def _stored(step: Step) -> list[_Piece]:
    """Sparse matrices, each with some of the bits of every weight."""
    from scipy.sparse import csr_array

    (start, end, weight), size = step.paths(), step.space.size
    if not step.schedule.continuous:
        start, end = np.r_[start, :size], np.r_[end, :size]
        weight = np.r_[weight, np.full(size, -step.scale, dtype=object)]
    most = int(np.bincount(end, minlength=1).max())  # weights in one sum
    width, pieces = _ROOM_BITS - (most * (most + 4)).bit_length(), []
    signs, magnitudes = np.sign(weight).astype(np.int64), np.abs(weight)
    for shift in range(0, magnitudes.max(initial=1).bit_length(), width):
        bits = signs * (magnitudes >> shift & (1 << width) - 1).astype(np.int64)
        matrix = csr_array((bits, (end, start)), shape=(size, size))
        pieces.append(_Piece(shift, matrix.dot, matrix.astype(float).dot))
    return pieces

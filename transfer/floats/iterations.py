"""The stochastic maps that the Krylov solver iterates."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.matrix import Paths, paths
from transfer.dynamics.space import OpenSpace
from transfer.dynamics.step import Gate, Step
from transfer.floats.krylov import Iteration
from transfer.floats.recurrence import mixes_freely
from transfer.kernels.descent import Moves, descend
from transfer.kernels.operator import product

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ROW_SITES = 6


def patience(step: Step) -> int:
    """Longer lattices have more slow modes to find, and the residual stalls until they are found."""
    return 200 + 10 * step.space.n


def time_steps(step: Step) -> Iteration:
    """Discrete time steps, two at a time if no period of two is near, to halve the vector arithmetic."""
    once = product(step)
    speed = max(0.02, statistics.median(gate.hop for gate in step.gates))
    transit = int(2 * step.space.n / speed)
    if speed > 0.9 or not mixes_freely(step):
        return Iteration(once, lambda x: x, patience(step), transit)

    def twice(x: Array, out: Array) -> None:
        once(x, out)
        once(out, out)

    def weights(x: Array) -> Array:  # since I - T^2 = (I + T) (I - T)
        out = np.empty(len(x))
        once(x, out)
        return np.add(out, x, out=out)

    return Iteration(twice, weights, patience(step), transit // 2, longest_time(step))


def longest_time(step: Step) -> float:
    """A bound on the relaxation time of an open chain with forward hops only, and otherwise infinity.

    The slowest that such a chain can do is a shock's random walk over the N + 1 bonds, at the pace of the
    slowest one. This is an estimate with a factor to spare, not a theorem; a test holds it against the truth.
    """
    if not isinstance(step.space, OpenSpace) or any(gate.back for gate in step.gates):
        return math.inf
    return float(len(step.gates) ** 2 / min(gate.hop for gate in step.gates) / 2)


def chain_sweeps(step: Step) -> Iteration:
    """Gauss-Seidel sweeps of the open chain in continuous time, from the moves of its two parts."""

    def part(sites: int, gates: Sequence[Gate], unit: int) -> Moves:
        return _moves(paths(replace(step, space=OpenSpace(sites), gates=tuple(gates))), 2**sites, unit)

    cut, length = step.space.n - _ROW_SITES, 2**_ROW_SITES
    last = [gate._replace(bond=gate.bond - cut + 1) for gate in step.gates[cut:]]
    return _sweeps(part(cut, step.gates[:cut], length), part(_ROW_SITES + 1, last, 1), length, patience(step))


def matrix_sweeps(matrix: csr_array, patience: int) -> Iteration:
    """Gauss-Seidel sweeps of a stochastic matrix or a generator, whose diagonal is ignored."""
    size, entries, nothing = matrix.shape[0], matrix.tocoo(), np.empty(0, dtype=int)
    one_row = _moves(Paths(nothing, nothing, np.empty(0)), 1, 1)
    return _sweeps(one_row, _moves(Paths(entries.row, entries.col, entries.data), size, 1), size, patience)


def _moves(entries: Paths, size: int, unit: int) -> Moves:
    off = np.flatnonzero(entries.start != entries.end)
    off = off[np.argsort(entries.start[off], kind="stable")]
    start, end, rates = (column[off] for column in entries)
    pointers = np.searchsorted(start, np.arange(size + 1)).astype(np.uint64)
    totals = np.bincount(start, rates, size).astype(float)
    return Moves(pointers, (end - start).astype(np.int64) * unit, rates, totals)


def _sweeps(outer: Moves, inner: Moves, length: int, patience: int) -> Iteration:
    def apply(flux: Array, out: Array) -> None:
        np.copyto(out, flux)
        descend(out, np.empty(0), outer, inner, length)

    def weights(flux: Array) -> Array:
        stays = np.empty(len(flux))
        descend(flux.copy(), stays, outer, inner, length)
        return stays

    return Iteration(apply, weights, patience)

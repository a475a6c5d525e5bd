"""How gates act on an array of any kind of number, under each kind of schedule.

Each function returns a new array: x M for the gates' matrix M, or M x if `transposed`.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.gates import Gate
from transfer.dynamics.paths import Paths
from transfer.dynamics.space import Space


def summed(space: Space, x: Array, gates: Sequence[Gate], transposed: bool = False) -> Array:
    """Continuous time: the generator is the sum of the gates."""
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(x * 0)
    for stay, terms in (case for gate in gates for case in gate.cases):
        for move, weight in terms:
            view, before, after = space.sides(x, move)
            source, target = (after, before) if transposed else (before, after)
            y.reshape(view.shape)[target] += view[source] * weight
        y.reshape(view.shape)[before] += view[before] * stay
    return y


def in_turn(space: Space, x: Array, gates: Sequence[Gate], transposed: bool = False) -> Array:
    """The ordered and the sublattice updates: the matrix is the product of the gates."""
    x = x.copy()
    for gate in reversed(gates) if transposed else gates:
        stayed, moved = [], []
        for stay, terms in gate.cases:
            for move, weight in terms:
                view, before, after = space.sides(x, move)
                source, target = (after, before) if transposed else (before, after)
                moved.append((view, target, view[source] * weight))
            stayed.append((view, before, view[before] * stay))
        _scale(x, gate.idle)
        for view, where, values in stayed:
            view[where] = values
        for view, where, values in moved:
            view[where] += values
    return x


def at_once(space: Space, x: Array, gates: Sequence[Gate], transposed: bool = False) -> Array:
    """Simultaneous forward hops, as sweeps from left to right.

    A bond then still sees the old sites to its right. It must not see the particle that the bond before has
    just brought, so that weight is held aside until it has decided.
    """
    parts = [
        _keep(_sweep_back(space, x, own), where) if transposed else _sweep(space, _keep(x, where), own)
        for where, own in sweeps_of(space, gates)
    ]
    return sum(parts[1:], parts[0])


def sweeps_of(space: Space, gates: Sequence[Gate]) -> list[tuple[slice, tuple[Gate, ...]]]:
    """The sweeps of `at_once`: the configurations that each starts from, and its gates.

    On a ring the last bonds look at the first sites, which have changed by then. So there is a sweep for each
    set of those bonds that the old configuration blocks, and in it they do nothing. The later a bond, the
    more of the first sites it needs empty, and the configurations with that many empty lead a vector.
    """
    wrapped = {
        gate.bond: behind
        for gate in gates
        for move, _ in gate.terms
        if (behind := tuple(need for need in move.needs if need[0] < gate.bond))
    }
    free = space.remembered(
        ("free", *wrapped.values()), lambda: [len(space.matching(needs)) for needs in wrapped.values()]
    )
    sweeps = []
    for count, (end, first) in enumerate(pairwise([space.size, *free, 0])):
        blocked = [*wrapped][count:]
        own = tuple(gate._replace(cases=()) if gate.bond in blocked else gate for gate in gates)
        sweeps.append((slice(first, end), own))
    return sweeps


def along(paths: Paths, x: Array, transposed: bool = False) -> Array:
    """Any matrix, from its entries."""
    source, target = (paths.end, paths.start) if transposed else (paths.start, paths.end)
    y, weights = x * 0, paths.weight.astype(x.dtype) if x.dtype.kind == "i" else paths.weight
    for first in range(0, len(source), 2**16):
        some = slice(first, first + 2**16)
        np.add.at(y, target[some], (x[source[some]].T * weights[some]).T)
    return np.asarray(y)


def _sweep(space: Space, x: Array, gates: Sequence[Gate]) -> Array:
    x = x.copy()
    held: list[tuple[Array, Any, Array]] = []
    for gate in gates:
        stayed, moved = [], []
        for stay, ((move, weight),) in gate.cases:
            view, before, after = space.sides(x, move)
            stayed.append((view, before, view[before] * stay))
            moved.append((view, after, view[before] * weight))
        _scale(x, gate.idle)
        for view, where, values in stayed:
            view[where] = values
        for view, where, values in held:
            view[where] += _scale(values, gate.idle)
        held = moved
    for view, where, values in held:
        view[where] += values
    return x


def _sweep_back(space: Space, x: Array, gates: Sequence[Gate]) -> Array:
    """The transpose of `_sweep`: what a hop leads to is read before the next bond's gate has acted on it."""
    x = x.copy()

    def reading(gate: Gate) -> list[Array]:
        sides = (space.sides(x, move) for move, _ in gate.terms)
        return [view[after].copy() for view, _, after in sides]

    held = reading(gates[-1])
    for turn, gate in reversed([*enumerate(gates)]):
        changed = []
        for (stay, ((move, weight),)), ahead in zip(gate.cases, held, strict=True):
            view, before, _ = space.sides(x, move)
            changed.append((view, before, view[before] * stay + ahead * weight))
        _scale(x, gate.idle)
        held = reading(gates[turn - 1])
        for view, where, values in changed:
            view[where] = values
    return x


def _scale(x: Array, factor: Any) -> Array:
    if factor != 1:
        x *= factor
    return x


def _keep(x: Array, where: slice) -> Array:
    if where == slice(0, len(x)):
        return x
    kept = x * 0
    kept[where] = x[where]
    return kept

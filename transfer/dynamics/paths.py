"""The entries of the transfer matrix, or of the generator.

A *path* is one way through the gates from one configuration. Many paths are followed at once, as arrays: each
gate splits those that a case fits into one for each thing that it may do.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import require_memory
from transfer.core.updates import Schedule
from transfer.dynamics.gates import Case, Gate
from transfer.dynamics.space import Space
from transfer.dynamics.words import key_shift

BYTES_PER_PATH = 48

_BLOCK = 2**12  # configurations whose paths are followed together, so that they stay in the cache

_Times = Callable[[Array, Array], Array]


class Paths(NamedTuple):
    """Entries of a matrix. Several may share a place, and then they add up."""

    start: Array
    end: Array
    weight: Array


class _Choices(NamedTuple):
    """A gate as tables. In a configuration whose `case` c is not -1 it has `counts[c]` options.

    Option j adds `shifts[j, c]` to the configuration's key, and has the weight `weights[j, c]`.
    """

    case: Array
    counts: Array
    shifts: Array
    weights: Array
    idle: Any


def follow(
    space: Space,
    schedule: Schedule,
    gates: Sequence[Gate],
    starts: Array | None = None,
    times: _Times = np.multiply,
) -> Paths:
    """The entries in all rows or in those given, in the gates' kind of number, which `times` multiplies."""
    index = np.int32 if space.size < 2**31 else np.int64
    dtype = type(gates[0].idle) if isinstance(gates[0].idle, float | np.integer) else object
    if schedule.continuous:
        paths = _single_moves(space, gates, index, dtype)
        return paths if starts is None else Paths(*(part[np.isin(paths.start, starts)] for part in paths))
    starts = np.arange(space.size, dtype=index) if starts is None else starts.astype(index)
    choices, blocks, count = [_choices(space, gate, dtype) for gate in gates], [], 0
    for first in range(0, len(starts), _BLOCK):
        blocks.append(_follow(space, choices, starts[first : first + _BLOCK], schedule.simultaneous, times))
        count += len(blocks[-1].start)
        if len(blocks).bit_count() == 1:  # the estimate made beforehand is rough
            expected = count * len(starts) / min(first + _BLOCK, len(starts))
            require_memory(BYTES_PER_PATH * (expected - count), "the matrix", "use fewer sites")
    return Paths(*map(np.concatenate, zip(*blocks, strict=True)))


def _single_moves(space: Space, gates: Sequence[Gate], index: Any, dtype: Any) -> Paths:
    diagonal, everything = np.zeros(space.size, dtype), np.arange(space.size, dtype=index)
    parts: list[tuple[Array, Array, Array]] = []
    for stay, terms in (case for gate in gates for case in gate.cases):
        for move, weight in terms:
            before, after = space.pairs(move)
            weights = np.repeat(np.asarray(weight, dtype), len(before))
            parts.append((before.astype(index), after.astype(index), weights))
        diagonal[before] += stay
    moving = everything[diagonal != 0]
    return Paths(*map(np.concatenate, zip(*parts, (moving, moving, diagonal[moving]), strict=True)))


def _choices(space: Space, gate: Gate, dtype: Any) -> _Choices:
    def options(case: Case) -> list[tuple[Any, Any]]:
        moves = [(key_shift(space.weights, move.changes), weight) for move, weight in case.terms]
        return [(0, case.stay), *moves] if case.stay else moves

    def cases() -> Array:
        fitting = np.full(space.size, -1, dtype=np.int8 if len(gate.cases) < 128 else np.int32)
        for number, case in enumerate(gate.cases):
            move = case.terms[0].move
            fitting[space.matching(move.needs) if space.sector.most is None else space.pairs(move)[0]] = (
                number
            )
        return fitting

    listed = [options(case) for case in gate.cases]
    shape = max(map(len, listed), default=1), len(listed)
    shifts, weights = np.zeros(shape, np.uint64), np.zeros(shape, dtype)
    for number, own in enumerate(listed):
        for option, (shift, weight) in enumerate(own):
            shifts[option, number], weights[option, number, ...] = shift, weight
    fitting = space.remembered(tuple(case.terms[0].move for case in gate.cases), cases)
    return _Choices(fitting, np.array([*map(len, listed)], dtype=int), shifts, weights, gate.idle)


def _follow(
    space: Space, gates: Sequence[_Choices], starts: Array, simultaneous: bool, times: _Times
) -> Paths:
    def index_of(keys: Array) -> Array:
        return (keys if space.sector.unrestricted else space.keys.find(keys)).astype(starts.dtype)

    start = seen = starts  # what the next gate sees: the old configuration, if all gates act at once
    key = starts.astype(np.uint64) if space.sector.unrestricted else space.keys.keys[starts]
    weight = np.ones(len(starts), dtype=gates[0].weights.dtype)
    for gate in gates:
        fitting = gate.case[seen]
        active = np.flatnonzero(fitting >= 0)
        case, old_key, old_weight = fitting[active].astype(np.intp), key[active], weight[active]
        if gate.idle != 1:
            weight *= gate.idle
        key[active], weight[active] = old_key + gate.shifts[0][case], times(old_weight, gate.weights[0][case])
        parts, count = [(start, key, weight)], len(start)
        for option in range(1, len(gate.shifts)):
            if gate.counts.min() <= option:
                more = gate.counts[case] > option
                active, case, old_key, old_weight = active[more], case[more], old_key[more], old_weight[more]
            shifted = old_key + gate.shifts[option][case]
            parts.append((start[active], shifted, times(old_weight, gate.weights[option][case])))
        start, key, weight = map(np.concatenate, zip(*parts, strict=True))
        if simultaneous:
            seen = start
        else:
            seen = index_of(key) if gate.shifts[0].any() else np.concatenate([seen, index_of(key[count:])])
    return Paths(start, index_of(key) if simultaneous else seen, weight)

"""The explicit transfer matrix, T[from, to], or the generator.

A *path* is one way through the gates from one configuration. All paths are followed at once, as arrays:
each gate splits those on which its bond may act into one that stays and one that hops.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.configurations import count_configurations
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.dynamics.space import bytes_per_configuration
from transfer.dynamics.step import Step

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BYTES_PER_PATH = 48
_BLOCK = 2**12  # configurations whose paths are followed together, so that they stay in the cache


class Paths(NamedTuple):
    """Entries of a matrix. Several may share a place, and then they add up."""

    start: Array
    end: Array
    weight: Array


class _Move(NamedTuple):
    """A gate: how far it changes each configuration's index, and its weights [hop or stay, direction]."""

    jump: Array
    forward_is_up: bool
    table: Array


def paths(step: Step, starts: Array | None = None) -> Paths:
    """The entries of an unscaled step, in all rows or in those given, in the gates' kind of number."""
    size = step.space.size
    index = np.int32 if size < 2**31 else np.int64
    starts = np.arange(size, dtype=index) if starts is None else starts.astype(index)
    dtype = float if isinstance(step.gates[0].hop, float) else object
    moves = []
    for gate in step.gates:
        before, after = step.space.pairs(gate.bond)
        jump = np.zeros(size, dtype=index)
        jump[before] = after - before
        if gate.back:
            jump[after] = before - after
        table = np.stack([np.asarray(w, dtype) for w in (gate.hop, gate.back, gate.stay, gate.stay_back)])
        moves.append(_Move(jump, bool((after > before).all()), table.reshape(2, 2)))
    blocks = [_follow(step, moves, block) for block in np.split(starts, range(_BLOCK, len(starts), _BLOCK))]
    return Paths(*map(np.concatenate, zip(*blocks, strict=True)))


def _follow(step: Step, moves: list[_Move], starts: Array) -> Paths:
    start, end = starts, starts
    weight = np.full(len(starts), 0 if step.schedule.continuous else 1, dtype=moves[0].table.dtype)
    for jump, forward_is_up, table in moves:
        # Simultaneous bonds see the old configuration; in continuous time a path has one hop only.
        seen = starts if step.schedule.continuous else start if step.schedule.simultaneous else end
        active = np.flatnonzero(jump[seen])
        length = jump[end[active]]
        direction = ((length > 0) != forward_is_up).astype(np.intp)
        hop, stay = table[:, direction]
        if step.schedule.continuous:
            weight[active] += stay
        else:
            hop *= weight[active]
            weight[active] *= stay
        start, end = np.concatenate([start, start[active]]), np.concatenate([end, end[active] + length])
        weight = np.concatenate([weight, hop])
    possible = weight != 0
    return Paths(start[possible], end[possible], weight[possible])


def count_paths(model: Model, n: int) -> float:
    """About how many paths the model has at size n, from the growth per site of each kind of update."""
    hops = 1 if model.totally_asymmetric else 2
    if model.schedule.continuous:
        return count_configurations(model, n) * (1 + hops * (n / 4 + 1))
    growth = 1 + 2**0.5 if model.schedule.simultaneous else (3 + 5**0.5) / 2 if hops == 1 else 3
    fewer = n if model.particles is None else min(model.particles, model.n - model.particles) * n / model.n
    # With few particles or holes, count the ways for each: in an ordered update it may run round the ring.
    each = (
        2.0
        if model.schedule.simultaneous
        else 4.0
        if model.schedule.turn(1) == model.schedule.turn(3)
        else n + 2.0
    )
    ways = min((1 + hops) * (growth / 2) ** min(n, 1000), each**fewer if fewer < 15 else math.inf)
    return count_configurations(model, n) * float(ways)


def matrix_memory(model: Model, n: int) -> float:
    """Bytes needed to assemble the sparse matrix at size n."""
    tables = count_configurations(model, n) * (4 * n + 32 + bytes_per_configuration(model, n))
    return _BYTES_PER_PATH * count_paths(model, n) + tables


def sparse(step: Step) -> csr_array:
    """The matrix of a step in floats."""
    from scipy.sparse import csr_array

    start, end, weight = paths(step)
    return csr_array((weight, (start, end)), shape=(step.space.size,) * 2)


def dense(step: Step, states: Array | None = None) -> Array:
    """The matrix of a step as an array, in whole or on a set of states that no path leaves."""
    start, end, weight = paths(step, states)
    if states is not None:
        start, end = np.searchsorted(states, start), np.searchsorted(states, end)
    result = np.zeros((step.space.size if states is None else len(states),) * 2, dtype=weight.dtype)
    np.add.at(result, (start, end), weight)
    return result


def matrix(model: Model, exact: bool = False) -> Any:
    """The row-stochastic matrix T[from, to] of one time step, or the generator in continuous time.

    Returns a `scipy.sparse.csr_array` of floats, or with `exact` a dense array of `Fraction`s.
    """
    if exact:
        require_size(
            lambda n: 80 * count_configurations(model, n) ** 2, model.n, "the exact matrix", "use floats"
        )
        return dense(Step.of(model)) + Fraction(0)
    require_size(lambda n: matrix_memory(model, n), model.n, "the matrix", "asep.operator needs no matrix")
    return sparse(Step.of(model).in_floats())

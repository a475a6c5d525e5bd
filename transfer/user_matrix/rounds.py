"""Sparse elimination without subtraction, in wide numbers.

Eliminating a state replaces each pair of moves through it by one move, and leaves the other states' weights
as they were. Its own weight is then its inflow over its rate of leaving. Nothing is subtracted, so every
weight keeps its relative accuracy (see `transfer.floats.elimination`). Each round eliminates many states that
have few such pairs and no move between them. What remains in the end is dense.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import available_memory
from transfer.core.progress import report
from transfer.user_matrix import dense
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.wide import Wide, ones

_DENSE_SPEED = 60  # dense operations that take as long as one sparse one
_MOST_WORK = 2e10  # sparse operations: a few minutes
_BYTES_PER_MOVE = 48


class _Round(NamedTuple):
    """The states that are `gone`, the moves into them, and their rates of `leaving`."""

    gone: Array
    start: Array
    end: Array
    rate: Wide
    leaving: Wide


def eliminate(graph: Graph, most_moves: float) -> Wide | None:
    """The stationary weights, or None if on the way the graph outgrows `most_moves`, memory or patience."""
    rounds: list[_Round] = []
    size, spent = graph.size, 0
    while graph.size > dense.SMALL:
        report("eliminating", 1 - graph.size / size)
        gone, pairs = _choose(graph)
        work = len(graph.start) + pairs
        spent += work
        if int(gone.sum()) * graph.size**2 < _DENSE_SPEED * work and dense.fits(graph.size):
            break
        if len(graph.start) > most_moves or spent > _MOST_WORK or _BYTES_PER_MOVE * work > available_memory():
            return None
        record, graph = _remove(graph, gone, work)
        rounds.append(record)
    weights = dense.dense_weights(graph)
    for gone, start, end, rate, leaving in reversed(rounds):
        known, weights = weights, ones(len(gone))
        weights[~gone] = known
        weights[gone] = (weights[start] * rate).sums(end, len(gone))[gone] / leaving
    return weights


def _choose(graph: Graph) -> tuple[Array, int]:
    """The states of one round, from the half with the fewest pairs of moves, and how many pairs they have."""
    from transfer.user_matrix.loops import unconnected

    pairs = np.diff(graph.pointers) * np.bincount(graph.start, minlength=graph.size)
    candidates = np.argsort(pairs, kind="stable")[: graph.size // 2]
    gone = unconnected(graph.pointers, graph.start, candidates)
    return gone, int(pairs[gone].sum())


def _remove(graph: Graph, gone: Array, room: int) -> tuple[_Round, Graph]:
    from transfer.user_matrix.loops import bypass

    out, into = np.flatnonzero(gone[graph.start]), np.flatnonzero(np.repeat(gone, np.diff(graph.pointers)))
    leaving = graph.rate[out].sums(graph.start[out], graph.size)
    rate = Wide(graph.rate.mantissa.copy(), graph.rate.exponent.copy())
    rate[out] = rate[out] / leaving[graph.start[out]]
    arrays, number = (rate.mantissa, rate.exponent), np.cumsum(~gone) - 1
    pointers, start, *wide = bypass(graph.pointers, graph.start, arrays, gone, number, room)
    end = np.repeat(np.flatnonzero(gone).astype(np.uint32), np.diff(graph.pointers)[gone])
    return _Round(gone, graph.start[into], end, rate[into], leaving[gone]), Graph(
        pointers, start, Wide(*wide)
    )

"""The order of magnitude of every weight, as a start for the iteration when rates or weights vary widely.

By the Markov chain tree theorem, a state's weight is a sum over the spanning trees whose moves all lead to
it, of the product of their rates. Here only the largest product is kept. That is exact under detailed
balance.

Edmonds' algorithm finds these products for all states at once. A move's *cost* is minus the logarithm of its
rate. Follow the cheapest move out of each state until a cycle closes; that cycle is then one node, whose
moves cost what they exceed their own state's cheapest by; and so on. The logarithm of a state's weight is the
sum of the cheapest costs of leaving it and each cycle around it.
"""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.wide import Wide

_NONE = -1


def magnitudes(graph: Graph) -> Wide:
    """Weights from the largest term of the tree theorem."""
    cost = -graph.rate.log2()
    order = np.lexsort((cost, graph.start))
    pointers = np.searchsorted(graph.start[order], np.arange(graph.size + 1))
    # Each state's moves are a skew heap, at first a sorted list. A key is a cost less that of the move above.
    key, left = np.diff(cost[order], prepend=0), np.arange(1, len(order) + 1)
    key[pointers[:-1]], left[pointers[1:] - 1] = cost[order[pointers[:-1]]], _NONE
    heap = np.concatenate((pointers[:-1], np.full(graph.size, _NONE)))
    logarithms = _escape_costs(heap, key, left, np.full(len(order), _NONE), graph.end[order].astype(int))
    whole = np.floor(logarithms)
    return Wide.of(np.exp2(logarithms - whole), whole.astype(np.int64))


@kernel
def _escape_costs(heap: Array, key: Array, left: Array, right: Array, end: Array) -> Array:
    """`heap` has the cheapest move of each state, and as many free places for the cycles."""
    size = len(heap) // 2
    around, outermost = np.full(2 * size, _NONE), np.arange(2 * size)
    escape, followed = np.zeros(2 * size), np.full(2 * size, _NONE)
    node, nodes = 0, size
    while heap[node] != _NONE:
        move = heap[node]
        target = _find(outermost, end[move])
        heap[node] = _meld(left[move], right[move], key, left, right)
        if target == node:  # a move inside the cycle
            if heap[node] != _NONE:
                key[heap[node]] += key[move]
            continue
        escape[node], followed[node], node = key[move], target, target
        if followed[node] != _NONE:
            while node != nodes:
                around[node] = outermost[node] = nodes
                heap[nodes] = _meld(heap[nodes], heap[node], key, left, right)
                node = _find(outermost, followed[node])
            nodes += 1
    for node in range(nodes - 2, -1, -1):
        escape[node] += escape[around[node]]
    return escape[:size]


@kernel
def _find(outermost: Array, node: int) -> int:
    """The largest cycle around a node so far. Shortens the way there for the next time."""
    while outermost[node] != node:
        outermost[node] = outermost[outermost[node]]
        node = outermost[node]
    return node


@kernel
def _meld(one: int, other: int, key: Array, left: Array, right: Array) -> int:
    """Join two heaps, and return the top of the result."""
    top, above = _NONE, _NONE
    while one != _NONE or other != _NONE:
        if one == _NONE or (other != _NONE and key[other] < key[one]):
            one, other = other, one
        if above == _NONE:
            top = one
        else:
            left[above] = one
        if other == _NONE:
            break
        key[other] -= key[one]
        above = one
        one = right[above]
        right[above] = left[above]
    return top

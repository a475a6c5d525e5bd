"""A proven bound on the relative error of every weight, whatever method found the weights.

Take a spanning tree of the moves, regardless of their direction. Removing one of its moves cuts the states in
two, and the net flux across that cut should be 0. Change that move's rate by the fraction d that makes it so.
With all cuts balanced so is each state, and the weights are exactly stationary for the changed rates.

By the Markov chain tree theorem, a stationary weight is a sum of products of distinct rates, with no minus
sign. So the change moved no probability by more than the fraction s / (1 - s), where s is the sum of all |d|.

No relaxation time enters, so a trap cannot hide: the move into it is in the tree, and its d is large unless
the trap has its right weight. The tree of the largest fluxes keeps each d small.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from transfer.core.arithmetic import Array
from transfer.user_matrix import loops
from transfer.user_matrix.graph import Graph, components
from transfer.user_matrix.wide import Wide


def error_bound(fluxes: Graph, correction: Array) -> float:
    """The bound for the weights 1 + `correction`, none of them near 0. Rounding the rates is not included."""
    if not np.abs(correction).max() < 0.5:
        return math.inf
    parent, order, link = _strongest_tree(fluxes)
    carried = fluxes.rate[link] * Wide.of(1 + correction[fluxes.start[link]])
    # The correction is kept apart from the 1, since their sum would round its last digits away.
    plain, added = (
        (net_inflows(fluxes, part, parent, order)[order] / carried).floats()
        for part in (fluxes.rate, fluxes.rate * Wide.of(correction)[fluxes.start])
    )
    with np.errstate(over="ignore", invalid="ignore"):
        total = float((np.abs(plain + added) + 8 * sys.float_info.epsilon * np.abs(plain)).sum())
    return total / (1 - total) if total < 1 else math.inf


def net_inflows(graph: Graph, flux: Wide, parent: Array, order: Array) -> Wide:
    """The net flux into each subtree, to full relative accuracy. `order` lists children before parents."""
    arrays = (flux.mantissa, flux.exponent)
    return Wide(*loops.net_inflows(graph.start, graph.end, arrays, parent.astype(int), order.astype(int)))


def join_strongest(fluxes: Graph, strength: Array, group: Array, count: int) -> tuple[Array, int, Array]:
    """Join each of `count` groups of states to another, along its strongest move.

    Returns those moves, the number of groups that result, and each state's new group.
    """
    moves = loops.strongest(fluxes.start, fluxes.end, strength, group, count)
    count, joined = components(count, group[fluxes.start[moves]], group[fluxes.end[moves]])
    return moves, count, joined[group]


def strengths(fluxes: Graph) -> Array:
    """The moves' fluxes on a logarithmic scale. A little noise breaks ties, which would make long strings."""
    return fluxes.rate.log2() + 0.1 * np.random.default_rng(0).random(len(fluxes.start))


def _strongest_tree(fluxes: Graph) -> tuple[Array, Array, Array]:
    """Each state's parent; all states but the root, children first; and the move that links each of these."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    size, strength, chosen = fluxes.size, strengths(fluxes), []
    count, group = size, np.arange(size, dtype=np.uint32)
    while count > 1:
        moves, count, group = join_strongest(fluxes, strength, group, count)
        chosen.append(moves)
    moves = np.concatenate(chosen)
    start, end = fluxes.start[moves], fluxes.end[moves]
    tree = csr_array((np.ones(len(moves)), (start, end)), shape=(size, size))
    order, parent = breadth_first_order(tree, 0, directed=False)
    link = np.zeros(size, dtype=int)
    for child, other in ((start, end), (end, start)):
        upward = parent[child] == other
        link[child[upward]] = moves[upward]
    return parent, order[:0:-1], link[order[:0:-1]]

"""Aggregation: the chain seen at ever coarser levels.

Sweeps balance each state with its neighbours, but hardly move weight between clusters that are weakly linked.
So each state joins the neighbour with which it trades most, and these groups are the states of the next
level. At some level a cluster is one state, and a sweep balances it. A level's fluxes are sums over the moves
between its groups alone, so the large fluxes inside a cluster never drown the small ones that leave it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from transfer.core.arithmetic import Array
from transfer.user_matrix import loops
from transfer.user_matrix.bound import join_strongest, net_inflows, strengths
from transfer.user_matrix.dense import dense_weights
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.wide import Wide, ones

_COARSEST = 128


class _Grouping(NamedTuple):
    """Each state's `group`, the moves `crossing` between groups, and the `coarse` move each joins."""

    group: Array
    crossing: Array
    joins: Array
    coarse: Graph


def _grouping(fluxes: Graph) -> _Grouping:
    alone = np.arange(fluxes.size, dtype=np.uint32)
    _, count, group = join_strongest(fluxes, strengths(fluxes), alone, fluxes.size)
    start, end = group[fluxes.start], group[fluxes.end]
    crossing = np.flatnonzero(start != end)
    places, joins = np.unique(end[crossing].astype(np.int64) * count + start[crossing], return_inverse=True)
    pointers = np.searchsorted(places, count * np.arange(count + 1))
    rate = fluxes.rate[crossing].sums(joins, len(places))
    return _Grouping(group, crossing, joins, Graph(pointers, (places % count).astype(np.uint32), rate))


def swept(graph: Graph, weights: Wide, sweeps: int) -> Wide:
    """The weights after some Gauss-Seidel sweeps up and down."""
    x = (weights.mantissa.copy(), weights.exponent.copy())
    rate, leaving = ((wide.mantissa, wide.exponent) for wide in (graph.rate, graph.leaving))
    for _ in range(sweeps):
        loops.balance(graph.pointers, graph.start, rate, leaving, x)
    return Wide(*x)


def rough_weights(graph: Graph) -> Wide:
    """Better weights than all ones, from sweeps at every level. They are positive, and of any magnitude."""
    if graph.size <= _COARSEST:
        return dense_weights(graph)
    weights = swept(graph, ones(graph.size), 2)
    grouping = _grouping(graph.weighted(weights))
    return swept(graph, weights * rough_weights(grouping.coarse)[grouping.group], 2)


class Cycle:
    """Sweeps at every level, or at the finest alone, for the u that makes the weights 1 + u stationary.

    A cycle takes u to `homogeneous(u)` + `constant`, and its fixed point is the u sought. Each state's
    balance is divided by its outflow, so that all numbers are fractions of something, and fit in floats.
    """

    def __init__(self, fluxes: Graph, aggregate: bool) -> None:
        self._graphs, self._groupings = [fluxes], list[_Grouping]()
        while aggregate and (grouping := _grouping(self._graphs[-1])).coarse.size > 1:
            self._graphs.append(grouping.coarse)
            self._groupings.append(grouping)
        self._of_end = [(g.rate / g.leaving[g.end]).floats() for g in self._graphs]
        self._descents = [self._descent(level) for level in range(len(self._groupings))]
        self._no_imbalances = [np.zeros(graph.size) for graph in self._graphs]
        self.constant = self._improve(0, np.zeros(fluxes.size), None, self._imbalances())

    def homogeneous(self, u: Array) -> Array:
        """The part of the cycle that is linear in u."""
        return self._improve(0, u.copy(), None, self._no_imbalances)

    def _imbalances(self) -> list[Array]:
        """At each level, each state's net inflow over its outflow."""
        firsts = np.cumsum([0, *(graph.size for graph in self._graphs)])
        parents = [first + g.group for first, g in zip(firsts[1:], self._groupings, strict=False)]
        root = firsts[-1]
        parent = np.concatenate([*parents, np.full(self._graphs[-1].size + 1, root)])
        net = net_inflows(self._graphs[0], self._graphs[0].rate, parent, np.arange(root))
        return [(net[firsts[k] : firsts[k + 1]] / g.leaving).floats() for k, g in enumerate(self._graphs)]

    def _descent(self, level: int) -> tuple[csr_array, csr_array, csr_array]:
        """How the relative change of a coarse move follows from its states' and from its moves' changes,
        and what it adds to the imbalances of the coarse states."""
        fine, (_, crossing, joins, coarse) = self._graphs[level], self._groupings[level]
        count = len(coarse.start)
        share = (fine.rate[crossing] / coarse.rate[joins]).floats()
        of_start = (coarse.rate / coarse.leaving[coarse.start]).floats()
        places = (np.concatenate([coarse.end, coarse.start]), np.tile(np.arange(count), 2))
        return (
            csr_array((share, (joins, fine.start[crossing])), shape=(count, fine.size)),
            csr_array((share, (joins, crossing)), shape=(count, len(fine.start))),
            csr_array((np.concatenate([self._of_end[level + 1], -of_start]), places)),
        )

    def _improve(self, level: int, u: Array, changes: Array | None, imbalances: list[Array]) -> Array:
        """Sweep here and above. `changes` are the relative changes that finer levels made to these fluxes."""
        graph, source = self._graphs[level], imbalances[level]
        if changes is not None:
            source = source + self._descents[level - 1][2] @ changes
        loops.sweep(graph.pointers, graph.start, self._of_end[level], source, u, True)
        if level < len(self._groupings):
            from_states, from_moves, _ = self._descents[level]
            passed = from_states @ u if changes is None else from_states @ u + from_moves @ changes
            coarse = self._improve(level + 1, np.zeros(self._graphs[level + 1].size), passed, imbalances)
            u += coarse[self._groupings[level].group]
        loops.sweep(graph.pointers, graph.start, self._of_end[level], source, u, False)
        return u

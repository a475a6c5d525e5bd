"""The sweep of `descent` for the parallel update on an open chain, by recursion on the leading sites.

Every step in which no particle enters is falling. So a sweep solves x = b + x F, where F is those steps.

Take the *block* of configurations that begin with given sites, the last two of which read 10. A step keeps
that beginning with the probability c that none of its particles hops, and the rest of the lattice moves
regardless of it. So the block obeys an equation of the same kind, x = b + c z, in which z is what a step of
the remaining sites makes of x. Once the block is solved, z is shared out: the part in which that last
particle has hopped goes to the block that ends in 01, and the other part stays. Blocks nest, and the entry
counts as a particle on site 0. The last three sites are a *leaf*, which is solved from a table.

A sweep costs about three products with the operator. Far fewer are needed, and no more if values are small.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.gates import Hops
from transfer.kernels.lanes import (
    LANE_BITS,
    LANES,
    add_scaled,
    aligned_zeros,
    lane,
    leading_zeros,
    load,
    quotient,
    store,
    times,
    zeros,
)
from transfer.kernels.runtime import kernel

_NOTHING = np.empty(0)


class ParallelDescent:
    """The sweep for the hops of bonds 0 to N, none of which is 0."""

    def __init__(self, hops: Sequence[Hops]) -> None:
        self.size = 2 ** (len(hops) - 1)
        self.first = self.size // 2
        self._values = np.array([(gate.hop, gate.stay) for gate in hops])
        self._stepped, table = aligned_zeros(2 * self.size), _last_sites(hops[-1 - LANE_BITS :])
        self._leaf = table.ravel(), np.tril(table, -1).ravel(), np.tril(table, -1).sum(axis=1)

    def fall(self, flux: Array, weights: Array, entering: Array = _NOTHING) -> None:
        """The weights, from a flux that may lack its first entries, or be the same array."""
        skipped = self.size - len(flux)
        weights[:skipped], weights[skipped:] = 0, flux
        _descend(weights, self._stepped, entering, self._values, *self._leaf)

    sweep = fall


def _last_sites(hops: Sequence[Hops]) -> Array:
    """The transfer matrix of the sites that these bonds lead from, if nothing enters."""
    table = np.zeros((2 ** len(hops),) * 2)
    for start, row in enumerate(table):
        ends = {start: 1.0}
        for bit, gate in enumerate(reversed(hops)):
            here, ahead = 1 << bit, 1 << bit >> 1
            if start & here and not start & ahead:
                hopped = {end - here + ahead: weight * gate.hop for end, weight in ends.items()}
                ends = {end: weight * gate.stay for end, weight in ends.items()} | hopped
        row[[*ends]] = [*ends.values()]
    return table


@kernel
def _descend(
    x: Array, stepped: Array, entering: Array, values: Array, table: Array, moves: Array, moving: Array
) -> None:
    """Turn b into x, leaf by leaf. An open block of length S keeps its z in stepped[S : 2 S].

    `table` is that of the last four sites, `moves` the same without its diagonal, and `moving` the sums of
    those rows. 1 - c is carried along beside c, so that nothing is subtracted.
    """
    lengths, bonds = np.full(len(values), len(x)), np.zeros(len(values), np.int64)
    kept, left, depth = np.ones(len(values)), np.zeros(len(values)), 0
    for at in range(len(x) - LANES, -1, -LANES):
        outer, c = lengths[depth], kept[depth]
        length = (at + LANES) & -(at + LANES)  # of the longest run that ends here, and has one beginning
        if (at | len(x)) & (2 * length):  # that beginning ends in 10, so a block opens
            first, bond = at + LANES - length, leading_zeros(length) - leading_zeros(len(x)) - 1
            j = outer + (first & (outer - 1))
            for k in range(0, length, LANES):
                store(x, first + k, add_scaled(load(x, first + k), c, load(stepped, j + k)))
            depth += 1
            lengths[depth], bonds[depth] = length, bond
            kept[depth], left[depth] = c * values[bond, 1], left[depth - 1] + c * values[bond, 0]

        length, c, upper = lengths[depth], kept[depth], at & LANES
        j = length + (at & (length - 1))
        own, below = load(stepped, j), zeros()
        waits = quotient(1.0, add_scaled(zeros(), c, load(moving, upper)), left[depth])
        weights, gains = times(add_scaled(load(x, at), c, own), waits), add_scaled(zeros(), c, waits)
        for k in range(LANES - 1, -1, -1):
            weight, row = lane(weights, k), (upper + k) * 2 * LANES
            weights = add_scaled(weights, weight, times(gains, load(moves, row + upper)))
            own, below = (
                add_scaled(own, weight, load(table, row + upper)),
                add_scaled(below, weight, load(table, row)),
            )
        store(x, at, weights)
        store(stepped, j, own)
        if upper:
            store(stepped, j - LANES, add_scaled(load(stepped, j - LANES), 1.0, below))
            continue

        hop, stay = values[bonds[depth], 0], values[bonds[depth], 1]  # the innermost block closes
        depth -= 1
        j = lengths[depth] + (at & (lengths[depth] - 1))
        for k in range(0, length, LANES):
            z = load(stepped, length + k)
            store(stepped, length + k, zeros())
            if at:
                store(stepped, j + k, add_scaled(load(stepped, j + k), stay, z))
                store(stepped, j - length + k, add_scaled(load(stepped, j - length + k), hop, z))
            elif len(entering):
                store(entering, k, add_scaled(zeros(), hop, z))
    stepped[len(x) :] = 0

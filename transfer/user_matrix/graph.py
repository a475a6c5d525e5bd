"""A chain as a graph of moves between different states. The diagonal of its matrix plays no part.

A state's *weight* is its probability up to a common factor. A move's *flux* is its rate times the weight of
the state that it leaves. Weights are stationary if the flux into each state equals the flux out of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.user_matrix.wide import Wide


@dataclass(frozen=True)
class Graph:
    """The moves into state j are numbered from `pointers[j]` to `pointers[j + 1]` - 1. Rates are positive."""

    pointers: Array
    start: Array
    rate: Wide

    @staticmethod
    def of(size: int, start: Array, end: Array, rate: Wide) -> Graph:
        """From moves in any order, no two of which share both start and end."""
        from scipy.sparse import csc_array

        places = csc_array((np.arange(len(start)), (start, end)), shape=(size, size))
        return Graph(places.indptr.astype(np.int64), places.indices.astype(np.uint32), rate[places.data])

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.pointers) - 1

    @cached_property
    def end(self) -> Array:
        """The state that each move enters."""
        return np.repeat(np.arange(self.size, dtype=np.uint32), np.diff(self.pointers))

    @cached_property
    def leaving(self) -> Wide:
        """Each state's total rate of leaving."""
        return self.rate.sums(self.start, self.size)

    def weighted(self, weights: Wide) -> Graph:
        """The graph whose rates are the fluxes. Its stationary weights are the factors `weights` lack."""
        return Graph(self.pointers, self.start, self.rate * weights[self.start])


def components(size: int, start: Array, end: Array, connection: str = "weak") -> tuple[int, Array]:
    """How many connected components these moves make, and the one that each state is in."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    links = csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    count, labels = connected_components(links, connection=connection)
    return count, labels.astype(np.uint32)

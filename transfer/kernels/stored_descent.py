"""The sweep of `descent` for a stored generator or stochastic matrix."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.paths import Paths
from transfer.kernels.plain import Loops


class StoredDescent:
    """`moves` are the entries off the diagonal, by descending start.

    Each passes on its share of the flux through its start: a falling one within the vector, and a rising one
    to the new flux, which is kept behind that.
    """

    def __init__(self, moves: Paths, size: int) -> None:
        start, end, weight = moves
        leaving, rises = np.bincount(start, weight, size), end > start
        self.size, self.first = size, int(end[rises].min(initial=size - 1))
        self.loops = Loops(size, len(start))
        self._leaving = np.where(leaving > 0, leaving, np.inf)
        targets = end.astype(np.uint32) + rises * np.uint32(size - self.first)
        self._moves = start.astype(np.uint32), targets, weight / self._leaving[start]
        self._flux = np.empty(2 * size - self.first)

    def fall(self, flux: Array, weights: Array) -> None:
        """The weights, from a flux that may lack its first entries, or be the same array."""
        self.sweep(flux, weights, self._flux[self.size :])

    def sweep(self, flux: Array, weights: Array, out: Array, keep: bool = True) -> None:
        """`fall`, and the new flux from `first` on. The weights are written only if it is to `keep` them."""
        self._flux.fill(0)
        self._flux[self.size - len(flux) : self.size] = flux
        self.loops.pass_on(*self._moves, self._flux)
        out[:] = self._flux[self.size :]
        if keep:
            np.divide(self._flux[: self.size], self._leaving, out=weights)

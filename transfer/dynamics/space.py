"""The configuration space: which entry of a vector belongs to which configuration.

Configurations are in ascending order as binary numbers, site 1 first. On an open chain the index is
that number, and the two sides of a bond are strided views. On a ring only the C(N, M) configurations
with M particles are kept, and the sides are lists of indices.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.model import Model


class Sides(NamedTuple):
    """A forward hop across a bond takes `view[before]` to `view[after]`, entry by entry."""

    view: Array
    before: Any
    after: Any


class Space(ABC):
    """The `size` configurations of `n` sites."""

    n: int
    size: int

    @abstractmethod
    def sides(self, x: Array, bond: int) -> Sides:
        """The two sides of a bond in a contiguous array whose first axis runs over configurations."""

    @abstractmethod
    def occupied(self, site: int) -> Array:
        """For each configuration, whether the site holds a particle."""

    @abstractmethod
    def particle_numbers(self) -> Array:
        """For each configuration, its number of particles."""

    @abstractmethod
    def occupations(self, weights: Array) -> list[Any]:
        """For each site, the total weight of the configurations in which it is occupied."""

    @abstractmethod
    def total(self, weights: Array, pattern: Mapping[int, int]) -> Any:
        """The total weight of the configurations that have the given occupations on the given sites."""

    def name(self, index: int) -> str:
        """The configuration with this index, as a string."""
        return "".join("01"[int(self.occupied(site)[index])] for site in range(1, self.n + 1))

    def pairs(self, bond: int) -> tuple[Array, Array]:
        """The indices of the configurations before and after a forward hop across the bond."""
        view, before, after = self.sides(np.arange(self.size), bond)
        return view[before].ravel(), view[after].ravel()


class OpenSpace(Space):
    """All 2^N configurations."""

    def __init__(self, n: int) -> None:
        self.n, self.size = n, 2**n

    def sides(self, x: Array, bond: int) -> Sides:
        if bond == 0:
            return Sides(x.reshape(2, -1), 0, 1)
        if bond == self.n:
            return Sides(x.reshape(2 ** (bond - 1), 2, -1), np.s_[:, 1], np.s_[:, 0])
        return Sides(x.reshape(2 ** (bond - 1), 4, -1), np.s_[:, 0b10], np.s_[:, 0b01])

    def occupied(self, site: int) -> Array:
        return np.tile(np.repeat([False, True], 2 ** (self.n - site)), 2 ** (site - 1))

    def particle_numbers(self) -> Array:
        return np.asarray(np.bitwise_count(np.arange(self.size)))

    def occupations(self, weights: Array) -> list[Any]:
        totals = []
        for _ in range(self.n):
            empty, full = weights.reshape(2, -1)
            totals.append(full.sum())
            weights = empty + full
        return totals

    def total(self, weights: Array, pattern: Mapping[int, int]) -> Any:
        for site in sorted(pattern, reverse=True):
            weights = weights.reshape(2 ** (site - 1), 2, -1)[:, pattern[site]]
        return weights.sum()


class RingSpace(Space):
    """The configurations with a given number of particles."""

    def __init__(self, n: int, particles: int) -> None:
        self.n, self.size, self.particles = n, math.comb(n, particles), particles
        self._occupied = np.empty((n, self.size), dtype=bool)
        rank, left = np.arange(self.size), np.full(self.size, particles)
        for site, here in enumerate(self._occupied, 1):
            # Among those that agree up to here, the configurations with this site empty come first.
            fewest = int(left.min())
            empty_here = np.array([math.comb(n - site, m) for m in range(fewest, left.max() + 1)])
            earlier = empty_here[left - fewest]
            np.greater_equal(rank, earlier, out=here)
            rank -= earlier * here
            left -= here
        # A hop keeps the order of the configurations that it applies to, so the two lists line up.
        neighbours = zip(self._occupied, np.roll(self._occupied, -1, axis=0), strict=True)
        self._pairs = [(np.flatnonzero(a & ~b), np.flatnonzero(~a & b)) for a, b in neighbours]

    def sides(self, x: Array, bond: int) -> Sides:
        return Sides(x, *self._pairs[bond - 1])

    def occupied(self, site: int) -> Array:
        return np.asarray(self._occupied[site - 1])

    def particle_numbers(self) -> Array:
        return np.full(self.size, self.particles)

    def occupations(self, weights: Array) -> list[Any]:
        return [weights[here].sum() for here in self._occupied]

    def total(self, weights: Array, pattern: Mapping[int, int]) -> Any:
        matches = np.ones(self.size, dtype=bool)
        for site, occupation in pattern.items():
            matches &= self.occupied(site) == occupation
        return weights[matches].sum()


def space_of(model: Model) -> Space:
    """The model's configuration space."""
    return OpenSpace(model.n) if model.particles is None else RingSpace(model.n, model.particles)


def bytes_per_configuration(model: Model, n: int) -> float:
    """What the space itself holds at size n."""
    return 6 * n + 32 if model.ring else 0

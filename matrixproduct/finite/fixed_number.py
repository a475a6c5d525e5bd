"""States with a fixed number of particles: what rings share, and one configuration that never changes."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.states import FormulaState, in_batches
from transfer.core.arithmetic import Array, Vector
from transfer.core.configurations import configurations
from transfer.core.numbers import Number
from transfer.core.patterns import Pattern


@dataclass(frozen=True, eq=False, repr=False)
class FixedNumber(FormulaState):
    """A state in which the number of particles does not vary."""

    particles: int

    @cached_property
    def number_distribution(self) -> Vector:
        return self._runs((0, self.particles), (1, 1), (0, self.model.n - self.particles))

    def _compute_mean(self) -> Number:
        return self.arithmetic.number(Fraction(self.particles))

    @property
    def number_variance(self) -> Number:
        return self.arithmetic.number(Fraction(0))

    def _runs(self, *runs: tuple[Fraction | int, int]) -> Vector:
        """A vector from exact values, each with the number of times that it is repeated."""
        values: list[Number] = []
        for value, length in runs:
            values += [self.arithmetic.number(Fraction(value))] * length
        return self.arithmetic.vector(values)


class RingState(FixedNumber):
    """The state of a uniform ring, which looks the same from every site."""

    @property
    def coverage(self) -> Vector:
        return self._runs((Fraction(self.particles * self.model.footprint, self.model.n), self.model.n))

    @property
    def _holes(self) -> int:
        """The number of sites that no particle covers."""
        return self.model.n - self.particles * self.model.footprint

    def _density(self, field: Field) -> list[Scalar]:
        return [field.number(self.particles) / self.model.n] * self.model.n

    def _compute_density(self) -> Vector:
        return self._runs((Fraction(self.particles, self.model.n), self.model.n))

    def _vacancies(self) -> Vector:
        return self._runs((1 - Fraction(self.particles, self.model.n), self.model.n))

    def _turned(self, orders: Array, random: np.random.Generator) -> Array:
        """Configurations from rows of particles (True) and holes, each row laid down from a random site."""
        count, n = len(orders), self.model.n
        places = np.nonzero(orders)[1].reshape(count, self.particles)
        sites = places + (self.model.footprint - 1) * np.arange(self.particles)
        samples = np.zeros((count, n), dtype=np.uint8)
        np.put_along_axis(samples, (sites + random.integers(n, size=(count, 1))) % n, 1, axis=1)
        return samples

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        return in_batches(lambda size: self._turned(self._orders(size, random), random), count, self.model.n)

    @abstractmethod
    def _orders(self, count: int, random: np.random.Generator) -> Array:
        """For each sample, the order of the particles (True) and the holes around the ring."""


def subsets(size: int, chosen: Array, random: np.random.Generator) -> Array:
    """For each number in `chosen`, a row of `size` flags of which so many, at random, are set."""
    return random.permuted(np.arange(size) < chosen[:, None], axis=1)


class Jam(FixedNumber):
    """Nothing moves: the first `particles` sites are full and the rest are empty."""

    _bits_per_site = 0

    @property
    def speed_distribution(self) -> Vector:
        if self.model.ring and self.particles and self.model.schedule.simultaneous:
            return self._runs((1, 1), (0, 1))
        return super().speed_distribution

    @property
    def gap_distribution(self) -> Vector:
        return self._runs((1, 1)) if self.model.ring and self.particles else super().gap_distribution

    def _current(self, field: Field) -> Scalar:
        return field.number(0)

    def _density(self, field: Field) -> list[Scalar]:
        return [field.number(1)] * self.particles + [field.number(0)] * (self.model.n - self.particles)

    def _joint(self, field: Field, i: int) -> list[Scalar]:
        return self._density(field) if i <= self.particles else [field.number(0)] * self.model.n

    def _pattern(self, field: Field, pattern: Pattern) -> Scalar:
        fits = all(tau == (1 if site <= self.particles else 0) for site, tau in pattern.items())
        return field.number(1 if fits else 0)

    def _pattern_order(self, pattern: Pattern) -> int:
        return 1

    def _probabilities(self) -> Vector:
        jam = ("1" * self.particles).ljust(self.model.n, "0")
        zero, one = self._runs((0, 1), (1, 1))
        return self.arithmetic.vector(one if state == jam else zero for state in configurations(self.model))

    def _compute_density(self) -> Vector:
        return self._runs((1, self.particles), (0, self.model.n - self.particles))

    def _vacancies(self) -> Vector:
        return self._runs((0, self.particles), (1, self.model.n - self.particles))

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        return np.tile((np.arange(self.model.n) < self.particles).astype(np.uint8), (count, 1))

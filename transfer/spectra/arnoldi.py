"""Arnoldi's iteration, with a bound on where the eigenvalues that it has not found can lie.

After m steps with a linear map B from a start x, the newest unit vector is p(B) x / |x|. The roots of the
polynomial p are the *Ritz values*, which approach the outermost eigenvalues. If z is any eigenvalue of B, and
y its left eigenvector of length 1, then |p(z)| |y . x| <= |x|. For x drawn from a Gaussian, |y . x| exceeds
`CHANCE` except with about that probability. So

    every eigenvalue z has |p(z)| <= |x| / CHANCE,

however far B is from a normal matrix, and however closely its eigenvalues cluster. Where |p| is larger, no
eigenvalue was missed. SciPy's `eigs` does not show its polynomial, and with a cluster it can report
convergence while a member is missing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.alignment import aligned_empty
from transfer.kernels.operator import SMALL

CHANCE = 1e-6

Map = Callable[[Array], Array]
"""Returns a vector's image, and leaves the vector as it is."""

_SKEW = 1e-13  # the cosine between two vectors of the basis that is let pass
_PADDING = 32  # the kernel's `GROUP`; a row has an odd number of them, which spreads the rows over the cache
_RADII = np.logspace(-17, 0, 69)
_ANGLES = np.linspace(0, math.pi, 48)


class Ritz(NamedTuple):
    """The Ritz values, by falling modulus. `coordinates` has a unit column for each, in the basis.

    `level` is what the product of an eigenvalue's distances from all of them stays below, as a logarithm.
    """

    values: Array
    coordinates: Array
    level: float

    def excludes_circle(self, radius: float) -> bool:
        """Whether no eigenvalue has this modulus. Larger ones then lie within `reach` of a larger value."""
        points = radius * np.exp(1j * np.concatenate([_ANGLES, np.angle(self.values)]))
        return bool(self._logs(points[:, None] - self.values).min() > self.level)

    def reach(self, index: int) -> float:
        """A bound on a Ritz value's error: the radius of a circle round it on which no eigenvalue lies.

        This may fail with a chance of 1e-3, but by a factor f only with a chance of 1e-3 / f.
        """
        radii, level = _RADII * abs(self.values[index]), self.level + math.log(CHANCE / 1e-3)
        free = self._logs(radii[:, None] - abs(self.values - self.values[index])) > level
        return float(radii[free][0]) if free.any() else math.inf

    @staticmethod
    def _logs(distances: Array) -> Array:
        return np.asarray(np.log(np.maximum(abs(distances), 1e-300)).sum(axis=1))


class Arnoldi:
    """At most `most` steps, at right angles to the orthonormal rows of `locked`, which B keeps among them."""

    def __init__(self, apply: Map, start: Array, most: int, locked: Array | None = None) -> None:
        self._apply, self._first, self.steps = apply, 0 if locked is None else len(locked), 0
        self.most = min(most, len(start) - self._first)
        count, pitch = self._first + self.most + 1, (len(start) // _PADDING + 1 | 1) * _PADDING
        self._padded = aligned_empty(count * pitch).reshape(count, pitch)
        self._basis = self._padded[:, : len(start)]
        self._padded[: self._first] = 0
        self._basis[: self._first] = 0 if locked is None else locked
        self._hessenberg = np.zeros((self.most + 1, self.most))
        self._length = self._append(start, self._first)[1]

    def extend(self) -> bool:
        """Take a step, if there is room for one and the basis does not yet hold all that B can reach."""
        if (step := self.steps) == self.most:
            return False
        overlaps, length = self._append(self._apply(self._basis[self._first + step]), self._first + step + 1)
        self._hessenberg[: step + 2, step] = *overlaps[self._first :], length
        self.steps += 1
        if not length:
            self.most = self.steps
        return True

    @property
    def norm(self) -> float:
        """About the norm of B, on which rounding errors depend."""
        return float(np.linalg.norm(self._hessenberg[:, : self.steps], axis=0).max())

    @property
    def leftover(self) -> float:
        """A Ritz vector's residual is this times its last coordinate."""
        return float(self._hessenberg[self.steps, self.steps - 1])

    def ritz(self) -> Ritz:
        values, coordinates = np.linalg.eig(self._hessenberg[: self.steps, : self.steps])
        order, lengths = np.argsort(-abs(values), kind="stable"), self._hessenberg.diagonal(-1)[: self.steps]
        level = math.log(self._length / CHANCE) + np.log(lengths).sum() if lengths.all() else -math.inf
        return Ritz(values[order], coordinates[:, order], level)

    def conditions(self, ritz: Ritz) -> Array:
        """Estimates of how far each value moves when B changes, in units of the change.

        That is the length of the left eigenvector, which a random start shows in its share of the right one.
        """
        try:
            left = np.linalg.inv(ritz.coordinates)
        except np.linalg.LinAlgError:
            return np.full(self.steps, 1e30)
        with np.errstate(over="ignore"):
            found = np.maximum(4 * self._length * abs(left[:, 0]), np.linalg.norm(left, axis=1))
        return np.asarray(np.fmin(found, 1e30))

    def vector(self, coordinates: Array) -> Array:
        """The real vector with these real coordinates."""
        return np.asarray(np.ascontiguousarray(coordinates) @ self._basis[self._first :][: len(coordinates)])

    def image(self, coordinates: Array) -> Array:
        """B times `vector(coordinates)`, at no further product."""
        return self.vector(self._hessenberg[: len(coordinates) + 1, : len(coordinates)] @ coordinates)

    def _append(self, vector: Array, count: int) -> tuple[Array, float]:
        """Orthogonalise against the first `count` rows, until what is left of them does not matter."""
        rows, overlaps = self._padded[: count + 1], np.zeros(count)
        rows[-1, : len(vector)], rows[-1, len(vector) :] = vector, 0
        part, square = _subtract_and_project(rows, overlaps, len(vector))
        for _ in range(4 if count else 0):
            if abs(part).max() <= _SKEW * math.sqrt(square):
                break
            overlaps += part
            part, square = _subtract_and_project(rows, part, len(vector))
        length = math.sqrt(square)
        if count == len(vector):
            length = 0.0
        self._basis[count] *= 1 / length if length else 0
        return overlaps, length


def _subtract_and_project(rows: Array, part: Array, size: int) -> tuple[Array, float]:
    """As in `kernels.projection`, with the last product apart. For a small size nothing is compiled."""
    if size > SMALL:
        from transfer.kernels.projection import subtract_and_project

        products = subtract_and_project(rows, part)
    else:
        rows[-1] -= part @ rows[:-1]
        products = rows @ rows[-1]
    return products[:-1], float(products[-1])


def basis_size(size: int, wanted: int = 1) -> int:
    """How many steps to allow. Short vectors are cheap, so more of them are kept."""
    return max(40, min(200, 2**21 // size)) + 4 * wanted


def worth_a_look(steps: int, size: int) -> bool:
    """Whether to compute the Ritz values after this step, which for short vectors costs more than a step."""
    return steps > 5 and steps % (1 + steps**2 // (40 + size // 50)) == 0

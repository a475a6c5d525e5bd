"""The filters of `modes`: some time steps; and for tiny decay rates, the inverse or a very long time."""

from __future__ import annotations

import cmath
import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.exact.lifting import Goal, Solution, lift
from transfer.floats import ladder
from transfer.floats.base import EPSILON, FloatSolver
from transfer.floats.elimination import Elimination
from transfer.floats.ladder import CERTAIN
from transfer.floats.markov_chain import MarkovChain
from transfer.spectra.blocks import Block
from transfer.spectra.modes import Mode, mode_of


class Steps:
    """f = (1 - mu / pace)^count. A prime count seldom gives two modes one image."""

    def __init__(self, block: Block, count: int) -> None:
        self._block, self._count, self.locked = block, count, block.stationary[None]
        self._pace = block.pace

    def apply(self, x: Array) -> Array:
        return self._block.advance(x, self._count)

    def floor(self, rate: float) -> float:
        return max(0.0, 1 - rate / self._pace) ** self._count

    def mode(self, image: complex, error: float, vector: Array | None, locked: Array) -> Mode | None:
        """The vector tells which root of the image belongs to the mode."""
        modulus, angle = abs(image) ** (1 / self._count), cmath.phase(image) / self._count
        error = (abs(image) + error) ** (1 / self._count) - max(0, abs(image) - error) ** (1 / self._count)
        root: complex = modulus
        if vector is not None:
            advance = self._block.advance
            moved = advance(vector.real, 1) + (1j * advance(vector.imag, 1) if image.imag else 0)
            moved = moved - (locked @ moved) @ locked
            rough, turn = np.vdot(vector, moved), 2 * math.pi / self._count
            root = cmath.rect(modulus, angle + turn * round((cmath.phase(rough) - angle) / turn))
            if np.linalg.norm(moved - root * vector) > 1e-3 * turn * modulus + error:
                return None
            root = root.real if abs(root.imag) < 4 * EPSILON else root
        return mode_of(self._pace * (1 - root), self._pace * error / 2, self._block.continuous)

    def rounding(self, image: complex, norm: float) -> float:
        return float(8 * EPSILON * (max(norm, 1) + self._count * abs(image) ** (1 - 1 / self._count)))


class Inverse:
    """f = 1 / mu, on a closed class, by solves that keep their digits however ill-conditioned they are.

    A slow mode may oscillate, and then lies far from 0. `farthest` is a bound on |mu| for the wanted ones.
    """

    def __init__(self, block: Block, farthest: float) -> None:
        self._block, self._chain, self._farthest = block, block.chain, farthest
        self.locked = np.empty((0, block.size))
        self._solver, self.stationary = _stable_solver(block.chain)

    def apply(self, x: Array) -> Array:
        b = np.zeros(self._chain.space.size)
        b[self._chain.states] = x - x.sum() * self.stationary
        z = self._solve(b)[self._chain.states]
        return np.asarray(z - z.sum() * self.stationary)

    def floor(self, rate: float) -> float:
        """From Gershgorin's disc, and from |Im mu| <= Re mu cot(pi / m) for a chain of m states."""
        far, size = min(self._farthest, math.sqrt(2 * abs(rate) * self._spread)), self._block.size
        return 1 / (min(far, size * abs(rate)) if self._block.continuous or far * size < 1 else far)

    def mode(self, image: complex, error: float, vector: Array | None, locked: Array) -> Mode | None:
        if error > abs(image) / 2:
            return None
        return mode_of(1 / image, 2 * error / abs(image) / abs(image), self._block.continuous)

    def rounding(self, image: complex, norm: float) -> float:
        return 16 * EPSILON * norm

    @cached_property
    def _spread(self) -> float:
        """|mu|^2 is at most twice this times the decay rate."""
        if self._block.continuous:
            return self._block.fastest
        staying = math.prod(min((c.stay for c in gate.cases), default=1) for gate in self._chain.floats.gates)
        return 1 / staying if staying else math.inf

    def _solve(self, b: Array) -> Array:
        if isinstance(self._solver, Elimination):
            return self._solver.solve(b)
        unit = 2.0**52 / abs(b).max()
        source = np.rint(b * unit).astype(np.int64).astype(object)
        source[np.argmax(abs(b))] -= source.sum()
        step = self._chain.integers
        return np.asarray(_in_floats(lift(step, self._solver, source * step.scale, _ROUNDED)) / unit)


class LongTime:
    """f is `matrix`, the chain's evolution through a `time`. It gives rates, and no frequencies."""

    def __init__(self, block: Block, matrix: Array, time: float) -> None:
        self._continuous, self._time, self.locked = block.continuous, time, block.stationary[None]
        self._matrix = matrix * np.exp(np.minimum(block.potential - block.potential[:, None], 700))

    def apply(self, x: Array) -> Array:
        return np.asarray(self._matrix @ x)

    def floor(self, rate: float) -> float:
        if not self._continuous:
            rate = -math.log1p(-rate) if rate < 1 else math.inf
        return math.exp(-max(rate, 0) * self._time)

    def mode(self, image: complex, error: float, vector: Array | None, locked: Array) -> Mode | None:
        if error > abs(image) / 2:
            return None
        rate = -math.log(abs(image)) / self._time
        rate = rate if self._continuous else -math.expm1(-rate)
        return Mode(rate, rate, 2 * error / abs(image) / self._time)

    def rounding(self, image: complex, norm: float) -> float:
        return EPSILON * (2 * max(norm, 1) + 100 * abs(image))


def _stable_solver(chain: MarkovChain) -> tuple[FloatSolver, Array]:
    """An iteration whose results can be refined, or else elimination; and the stationary state."""
    for method in ladder.methods(chain, refining=True) if chain.count > CERTAIN else ["elimination"]:
        with suppress(ConvergenceError):
            solver = ladder.solver(chain, method)
            if isinstance(solver, Elimination):
                return solver, solver.stationary(0).probabilities[chain.states]
            return solver, _in_floats(lift(chain.integers, solver, None, _ROUNDED))[chain.states]
    raise ConvergenceError("no solver converges")


def _has_all_digits(solution: Solution) -> bool:
    length = Fraction(abs(solution.numerators).sum(), solution.denominator)
    return (solution.error + solution.relative * length) * 10**15 <= length


_ROUNDED = Goal(17, _has_all_digits)


def _in_floats(solution: Solution) -> Array:
    return np.asarray((solution.numerators / solution.denominator).astype(float))

"""The sparse eigen-solver: BiCGSTAB (van der Vorst, SIAM J. Sci. Stat. Comput. 13, 631, 1992), in place.

It solves v - S(v) = b for a stochastic map S, which is time steps or one Gauss-Seidel sweep.

A small residual says little if the chain relaxes slowly, so the relaxation time is measured first,
by a rough solve whose right side moves weight between the extreme states: the full and the empty lattice.
The error is that time times the residual.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.progress import report
from transfer.floats.base import EPSILON, Estimate
from transfer.floats.iterations import Iteration
from transfer.kernels.vectors import Sums, update

_RESTARTS = 8


class Krylov:
    """A `FloatSolver` for `size` states with the closed class `states`, None meaning all."""

    def __init__(self, iteration: Iteration, states: Array | None, size: int) -> None:
        self._iteration, self._states, self._size = iteration, states, size
        self._random = np.random.default_rng(0)
        self._shadow = self._random.random(iteration.size)
        self._shadow -= 0.5
        self._flux: Array | None = None
        self._anchor = 0 if states is None else int(np.argmax(self._start(1.0)))

    def restart_at_random(self) -> None:
        """Forget the stationary vector, and start again from a random one."""
        self._flux = self._start(
            self._random.random(self._size if self._states is None else len(self._states))
        )

    def stationary(self, goal: float) -> Estimate:
        known = self._iteration.longest_time
        time = known if 32 * EPSILON * known < goal else self.time
        flux = self._flux = self._start(1.0) if self._flux is None else self._flux
        r, previous, restarts = np.empty(len(flux)), math.inf, 0
        while True:
            np.maximum(flux, 0, out=flux)
            if not 0 < (total := flux.sum()) < math.inf:
                raise ConvergenceError("the iteration diverged")
            flux /= total
            weights = self._iteration.examine(flux, r)
            residual = update(r, 1, -1, flux, 0, flux, flux).norm
            amplification = 2 * time / (mass := weights.sum())
            error = amplification * (residual + 4 * EPSILON)
            if error <= goal or residual < 8 * EPSILON or residual > previous / 2 or restarts == _RESTARTS:
                del r
                return Estimate(weights / mass, 64 * EPSILON, float(error), float(residual / mass))
            del weights
            previous, restarts = residual, restarts + 1
            self._iterate(flux, r, goal / amplification / 2, "solving")

    def solve(self, b: Array) -> Array:
        v, r = np.zeros(self._iteration.size), self._iteration.reduce(b)
        self._iterate(v, r, 1e-14 * np.abs(b).sum(), None)
        return self._iteration.expand(v, b)

    def _start(self, values: Array | float) -> Array:
        """Variables that stand for some weight on the closed class, and none outside it."""
        x = np.zeros(self._size)
        x[slice(None) if self._states is None else self._states] = values
        return self._iteration.reduce(x)

    @cached_property
    def time(self) -> float:
        count = self._size if self._states is None else len(self._states)
        sources = np.array([0, count - 1, *self._random.integers(count, size=4)])
        if self._states is not None:
            sources = self._states[sources]

        def right_side() -> Array:
            b = np.zeros(self._size)
            np.add.at(b, sources, [1, -1, 0.3, -0.3, 0.2, -0.2])
            return b

        v = np.zeros(self._iteration.size)
        for attempt in range(4):
            r = self._iteration.reduce(right_side())
            if attempt:
                self._iteration.apply(v, image := np.empty(len(v)))
                small = update(r, 1, 1, image, -1, v, v).norm < 0.15
                del image
                if small:
                    z = self._iteration.expand(v, right_side())
                    return float(np.abs(z, out=z).sum())
            if not self._iterate(v, r, 0.1, "measuring the relaxation time"):
                break
        raise ConvergenceError("the chain relaxes too slowly for the iteration")

    def _iterate(self, x: Array, r: Array, tolerance: float, stage: str | None) -> bool:
        """Improve x, whose residual is r, until that is small or stalls. Returns whether it got small."""
        shadow, anchor = self._shadow, self._anchor

        def times(u: Array, total: float, out: Array, other: Array) -> Sums:
            """out = u - S(u), plus the sum of u on one state. That makes the map regular."""
            self._iteration.apply(u, out)
            out[anchor] -= total
            return update(out, -1, 1, u, 0, u, other)

        p, v, t = np.zeros(len(x)), np.empty(len(x)), np.empty(len(x))
        for _ in range(self._iteration.transit // 2):
            self._iteration.apply(r, t)
            update(x, 1, 1, r, 1, t, r)
            self._iteration.apply(t, r)
        rho, _, start, p_total = update(p, 0, 1, r, 0, r, shadow)
        best, stalled = start, 0
        while start > tolerance and stalled < self._iteration.patience:
            if not rho or not (pivot := times(p, p_total, v, shadow).dot):
                return False
            alpha = rho / pivot
            overlap, square, *_ = times(r, update(r, 1, -alpha, v, 0, v, v).total, t, r)
            omega = overlap / square if square else 0.0
            floor = EPSILON * update(x, 1, alpha, p, omega, r, p).norm  # rounding allows no better
            new_rho, _, norm, _ = update(r, 1, -omega, t, 0, t, shadow)
            if not omega or not math.isfinite(norm + floor) or norm <= max(tolerance, floor):
                return norm <= tolerance
            beta, rho = new_rho / rho * alpha / omega, new_rho
            p_total = update(p, beta, 1, r, -beta * omega, v, r).total
            best, stalled = (norm, 0) if norm < best / 2 else (best, stalled + 1)
            if stage:
                report(stage, math.log(start / best) / math.log(start / max(tolerance, floor)))
        return start <= tolerance

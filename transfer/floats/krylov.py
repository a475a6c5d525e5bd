"""The iterative solver, and its estimate of its own error.

It solves v - S(v) = b for a stochastic map S, which is time steps or one Gauss-Seidel sweep. BiCGSTAB needs
little memory, but stalls if there are many slow modes. GMRES, which remembers them all, then takes over.

A small residual says little if the chain relaxes slowly. So the error is the residual times the relaxation
time, and that is measured by a solve whose right side excites the slowest modes:

- Where particles only hop, those modes move weight between the full and the empty lattice, or from one side
  of the lattice to the other. The right side does just that, and a rough solve will do.
- Other rules can hide a trap anywhere. The right side then has an entry of order 1 in every configuration,
  and is solved until the residual's whole 1-norm is far below 1, so that no set of configurations is left
  unbalanced. A second solve, with that solution as its right side, picks out the slowest mode.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.limits import available_memory
from transfer.core.progress import report
from transfer.floats.base import EPSILON, Estimate
from transfer.floats.bicgstab import Ending, improve
from transfer.floats.iterations import Iteration
from transfer.kernels.alignment import aligned_empty, aligned_zeros
from transfer.kernels.operator import SMALL

_RESTARTS = 8
_BASIS = 320  # the vectors that GMRES keeps
_MOST_BASIS_BYTES = 1e9


class Krylov:
    """A `FloatSolver` for `size` states with the closed class `states`, None meaning all.

    `wary` is for chains that may hide a trap. Without `persistent` it never turns to GMRES.
    """

    def __init__(
        self,
        iteration: Iteration,
        states: Array | None,
        size: int,
        wary: bool = False,
        persistent: bool = False,
    ) -> None:
        self.iteration, self._states, self._size, self._wary = iteration, states, size, wary
        self._count = size if states is None else len(states)
        self._shadow = (_short_shadow if size <= SMALL else _shadow)(iteration.size)
        self._flux: Array | None = None
        self._anchor = 0 if states is None else int(np.argmax(iteration.reduce(self._on_class(1.0))))
        self._basis_bytes = 8 * _BASIS * iteration.size
        self._may_remember = persistent and self._basis_bytes < _MOST_BASIS_BYTES
        self._remembers = False

    def stationary(self, goal: float) -> Estimate:
        known, update = self.iteration.longest_time, self.iteration.update
        time = known if 32 * EPSILON * known < goal else self.time
        flux = self._flux = self._first_guess() if self._flux is None else self._flux
        r, previous, restarts = aligned_empty(len(flux)), math.inf, 0
        while True:
            if not 0 < (norm := np.abs(flux, out=r).sum()) < math.inf:
                raise ConvergenceError("the iteration diverged")
            flux /= norm
            weights = self.iteration.examine(flux, r)
            if not (mass := float(weights.sum())):
                raise ConvergenceError("the iteration diverged")
            residual = update(r, 1, -1, flux, 0, flux, flux)[2]
            amplification = 2 * time / abs(mass)
            error = amplification * (residual + 4 * EPSILON)
            if error <= goal or residual < 8 * EPSILON or residual > previous / 2 or restarts == _RESTARTS:
                del r
                x = weights / mass
                return Estimate(np.maximum(x, 0, out=x), 64 * EPSILON, error, residual / abs(mass))
            del weights
            previous, restarts = residual, restarts + 1
            self._improve(flux, r, goal / amplification / 2, "solving")

    def solve(self, b: Array) -> Array:
        v, tolerance = aligned_zeros(self.iteration.size), 1e-14 * np.abs(b).sum()
        self._improve(v, self.iteration.reduce(b), tolerance, None)
        return self.iteration.expand(v, b)

    @cached_property
    def time(self) -> float:
        random = np.random.default_rng(1)
        sources = np.array([0, self._count - 1, *random.integers(self._count, size=4)])
        sources = sources if self._states is None else self._states[sources]

        def extremes() -> Array:
            b = np.zeros(self._size)
            np.add.at(b, sources, [1, -1, 0.3, -0.3, 0.2, -0.2])
            return b

        if not self._wary:
            z = self._solve_to(extremes, 0.1)
            return float(np.abs(z, out=z).sum())
        noise = random.standard_normal(self._count)
        z = self._solve_to(lambda: self._on_class(noise - noise.mean()), 0.01)
        z -= z.sum() * np.abs(z) / np.abs(z).sum()
        z /= np.abs(z).sum()
        return float(np.abs(self._solve_to(lambda: extremes() + 4 * z, 1e-3)).sum())

    def _first_guess(self) -> Array:
        flux, image = self.iteration.reduce(self._on_class(1.0)), aligned_empty(self.iteration.size)
        for _ in range(self.iteration.warm_up):
            self.iteration.apply(flux, image)
            flux, image = image, flux
        return flux

    def _solve_to(self, right_side: Callable[[], Array], tolerance: float) -> Array:
        """z with z A = b, and the residual checked afresh. b is made anew each time, to save its memory."""
        v = aligned_zeros(self.iteration.size)
        for attempt in range(4):
            r = self.iteration.reduce(right_side())
            if attempt:
                self.iteration.apply(v, image := np.empty(len(v)))
                norm = self.iteration.update(r, 1, 1, image, -1, v, v)[2]
                del image
                if norm < 1.5 * tolerance:
                    del r
                    return self.iteration.expand(v, right_side())
            if self._improve(v, r, tolerance, "measuring the relaxation time") != Ending.CONVERGED:
                break
        raise ConvergenceError("the chain relaxes too slowly for the iteration")

    def _improve(self, x: Array, r: Array, tolerance: float, stage: str | None) -> Ending:
        if not self._remembers:
            saved = (x.copy(), r.copy()) if self._may_remember else None
            ending = improve(self.iteration, self._shadow, self._anchor, x, r, tolerance, stage)
            if ending != Ending.STALLED or saved is None or self._basis_bytes > available_memory() / 2:
                return ending
            self._remembers, (x[:], r[:]) = True, saved
        return self._by_gmres(x, r, tolerance)

    def _by_gmres(self, x: Array, r: Array, tolerance: float) -> Ending:
        from scipy.sparse.linalg import LinearOperator, gmres

        def times(u: Array) -> Array:
            report("solving a chain with many slow modes")
            self.iteration.apply(np.ascontiguousarray(u), out := np.empty(len(u)))
            out[self._anchor] -= u.sum()
            return np.asarray(u - out)

        share = max(tolerance / np.abs(r).sum() / 4, 1e-8)  # the callers repeat, from a fresh residual
        operator = LinearOperator((len(x), len(x)), times, dtype=float)
        with np.errstate(all="ignore"):
            change, failed = gmres(operator, r, rtol=share, restart=_BASIS, maxiter=1)
        x += change
        return Ending.STALLED if failed else Ending.CONVERGED

    def _on_class(self, values: Array | float) -> Array:
        x = aligned_zeros(self._size)
        x[slice(None) if self._states is None else self._states] = values
        return x


def _shadow(size: int) -> Array:
    """BiCGSTAB's fixed vector."""
    shadow = np.random.default_rng(0).random(out=aligned_empty(size))
    shadow -= 0.5
    return shadow


_short_shadow = lru_cache(maxsize=8)(_shadow)

"""The search for the waits that give a chain its mean residences. `infer` defines the terms.

With its random numbers fixed, a simulation is a plain function of the shares, and Anderson's iteration
finds those that fit. Several bundles of replicas do so, each with its own numbers and its own first guess.
Their spread is the error, which so includes whatever the profile leaves open. Each stage is four times
as long as the last.

In thin traffic a longer wait just makes its own residence longer. In a jam it may shorten others, and the
iteration fails. Then the *response* of every residence to every share is measured, a least-squares fit
gives a new start, and the iteration takes Newton's steps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.limits import require_memory
from transfer.simulation.budget import Budget, OutOfTime
from transfer.simulation.estimates import RISK, Average
from transfer.simulation.passage import Bundles

BUNDLES = 8
LOOSE_SHARE = 0.02
"""Below this, 1% in a density is half of the wait."""

_FIRST_STAGE, _ITERATIONS, _HISTORY = 128, 40, 12
_USUAL_WORK = 40.0  # nominal seconds, without a time limit
_LEAST_SHARE = 1e-4  # it stands for an infinite rate
_AIM, _ENOUGH = 0.005, 0.04  # misfits, times the root of the number of particles; the noise is about 0.2
_NUDGE, _RESTARTS, _RESPONSES = 0.02, 2, 20


@dataclass
class Fit:
    """The search for the shares of the mean residences `residence`, in units of 1 / alpha."""

    residence: Array
    footprint: int
    random: np.random.Generator
    budget: Budget
    response: Array | None = None

    def stages(self, tolerance: float) -> tuple[Array, Array, Array, Array]:
        """The shares and their errors; the residences that they give, and the margins of those."""
        guesses = np.exp(-self.random.uniform(0, 1.5, (BUNDLES, len(self.residence))))
        particles, found = _FIRST_STAGE, None
        while True:
            try:
                with self.budget.reporting("fitting the rates"):
                    guesses, particles = self._settle(guesses, particles)
                    logs = Average.of(np.log(guesses), 0)
                    shares, errors = np.exp(logs.value), np.expm1(logs.quantile(RISK, 1) * logs.noise + 1e-6)
                    warm_up, before = self._warm_up(guesses), self.budget.spent
                    check = Average.of(self._simulate(np.tile(shares, (BUNDLES, 1)), warm_up, particles), 0)
            except OutOfTime:
                if found:
                    return found
                raise ConvergenceError(
                    "no rates were fitted within the time limit; give a longer one"
                ) from None
            found = shares, errors, check.value, check.quantile(RISK, len(shares)) * check.noise
            open_still = errors[shares >= LOOSE_SHARE].max(initial=0) > tolerance
            if not open_still or self.budget.exceeds(
                4 * _HISTORY * (self.budget.spent - before), _USUAL_WORK
            ):
                return found
            particles *= 4

    def _settle(self, guesses: Array, particles: int) -> tuple[Array, int]:
        """Each bundle's fit, and the particles that it took. Refuse if some bundle finds none."""
        for restarts in range(_RESTARTS + 1):
            warm_up = self._warm_up(guesses)
            guesses, misfits = self._iterate(guesses, warm_up, particles := max(particles, warm_up // 2))
            if misfits.max() < _ENOUGH / np.sqrt(particles):
                return guesses, particles
            if restarts < _RESTARTS:
                nearest, misfit = self._least_squares(guesses.mean(axis=0), warm_up, 256 * 2**restarts)
                guesses = (nearest + self.random.normal(0, _NUDGE, guesses.shape)).clip(_LEAST_SHARE, 1)
        site = int(np.argmax(np.abs(misfit)))
        raise ConvergenceError(
            f"no rates were found that give this profile, and it may be impossible: the nearest are off by "
            f"{abs(np.expm1(misfit[site])):.1%} at site {site + 1}; check alpha, the footprint and the "
            "profile's scale, or smooth a noisy profile"
        )

    def _bundles(self, shares: Array, seed: int | None = None) -> Bundles:
        waits = np.pad(shares * self.residence, ((0, 0), (1, 0)), constant_values=1)
        random = self.random if seed is None else np.random.default_rng(seed)
        return Bundles(waits, self.footprint, False, random, self.budget)

    def _warm_up(self, guesses: Array) -> int:
        return self._bundles(guesses.mean(axis=0, keepdims=True).repeat(2, axis=0)).couple()

    def _simulate(
        self, shares: Array, warm_up: int, particles: int, seed: int | None = None, alike: bool = False
    ) -> Array:
        """Each bundle's mean residences. Bundles that are `alike` have the same random numbers."""
        bundles = self._bundles(shares, seed)
        bundles.residences[:] = 0
        if alike:
            bundles.streams[:] = bundles.streams[0]
        else:
            bundles.renew()
        bundles.advance(warm_up)
        bundles.clear()
        bundles.advance(particles)
        return np.asarray(shares * self.residence + bundles.blocked[:, 1:].mean(axis=2) / bundles.particles)

    def _iterate(self, shares: Array, warm_up: int, particles: int) -> tuple[Array, Array]:
        """Go on until the misfit is well below the simulation's own noise.

        Returns each bundle's best shares and their misfit. A site too dense at the least share is left out.
        """
        seed = int(self.random.integers(2**63))
        points: list[Array] = []
        steps: list[Array] = []
        best, least = shares.copy(), np.full(BUNDLES, np.inf)
        for _ in range(_ITERATIONS):
            misfit = np.log(self.residence / self._simulate(shares, warm_up, particles, seed))
            step = (shares + misfit).clip(_LEAST_SHARE, 1) - shares
            size = np.sqrt((step**2).mean(axis=1))
            best[size < least], least = shares[size < least], np.minimum(size, least)
            if least.max() < _AIM / np.sqrt(particles):
                break
            if self.response is not None:
                bound = shares + misfit < _LEAST_SHARE
                step = np.array([_newton(self.response, *each) for each in zip(step, bound, strict=True)])
            points, steps = [*points[-_HISTORY:], shares], [*steps[-_HISTORY:], step]
            histories = zip(np.stack(points, axis=1), np.stack(steps, axis=1), strict=True)
            following = np.array([_anderson(*history) for history in histories])
            shares = following.clip(shares / 3, 2 * shares + 0.02).clip(_LEAST_SHARE, 1)
        return best, least

    def _least_squares(self, start: Array, warm_up: int, particles: int) -> tuple[Array, Array]:
        """The shares that fit one bundle best, and their misfit at each site. It measures the response."""
        n, seed = len(start), int(self.random.integers(2**63))
        require_memory(100.0 * n * n, "inference in a jam", "use fewer sites")

        def misfits(rows: Array) -> Array:
            parts = np.array_split(rows, -(-len(rows) // (2 * BUNDLES)))
            simulated = [self._simulate(part, warm_up, max(particles, warm_up), seed, True) for part in parts]
            return np.asarray(np.log(np.vstack(simulated) / self.residence))

        def response(shares: Array) -> Array:
            rows = misfits(np.vstack([shares, shares + _NUDGE * np.eye(n)]))
            return np.asarray((rows[1:] - rows[0]).T / _NUDGE)

        options = {"bounds": (_LEAST_SHARE, 1.001), "max_nfev": _RESPONSES, "ftol": 0.01, "gtol": 1e-4}
        fit = least_squares(
            lambda shares: misfits(shares[None])[0], start.clip(0.05, 0.95), response, **options
        )
        self.response = fit.jac
        return fit.x, fit.fun


def _newton(response: Array, step: Array, bound: Array) -> Array:
    """The change of the shares that changes the residences by `step`. A share at its bound takes its step."""
    matrix = np.where(bound[:, None], np.eye(len(step)), response)
    return np.asarray(np.linalg.solve(matrix.T @ matrix + 1e-5 * np.eye(len(step)), matrix.T @ step))


def _anderson(points: Array, steps: Array) -> Array:
    """The mix of the past points whose step would be least, moved on by that step."""
    changes = np.diff(steps, axis=0)
    weights = np.linalg.lstsq(changes.T, steps[-1], rcond=1e-4)[0]
    return np.asarray(points[-1] + steps[-1] - weights @ (np.diff(points, axis=0) + changes))

"""The rates that give a measured density profile, for forward hops in continuous time.

The profile fixes the current, J = alpha (1 - the first L densities), and so each site's mean residence,
density / J. A residence is the site's own wait, 1 / rate, plus the time spent blocked, which a simulation
gives. The unknowns are the *shares*: wait / residence, between 0 and 1.

With its random numbers fixed, a simulation is a plain function of the shares, and Anderson's iteration
finds those that fit. Several bundles of replicas do so, each with its own numbers and its own first guess.
Their spread is the error, which so includes whatever the profile leaves open. Each stage is four times
as long as the last.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.numbers import Value, brief, parse_integer, parse_number
from transfer.simulation.budget import Budget, OutOfTime
from transfer.simulation.compare import parse_profile
from transfer.simulation.estimates import RISK, Average
from transfer.simulation.passage import Bundles, bundle_bytes
from transfer.simulation.settings import Settings

_BUNDLES, _FIRST_STAGE, _ITERATIONS, _HISTORY = 8, 128, 40, 12
_USUAL_WORK = 40.0  # nominal seconds, without a time limit
_LEAST_SHARE = 1e-4  # it stands for an infinite rate
_LOOSE_SHARE = 0.02  # below this, 1% in a density is half of the wait
_LOOSE_ERROR = 0.25


@dataclass(frozen=True, eq=False)
class Inference:
    """Rates that were inferred from a profile. Sites are numbered from 1.

    Attributes
    ----------
    rates
        The rate out of each site, as in a rate file: the last is the exit's.
    errors
        The relative error of each, at 99.9%, if the profile is exact. Noise in the profile comes on top.
    misfit
        The largest relative difference between the profile and a fresh simulation of `model`.
    current
        The current that the profile and alpha imply.
    model
        The model with these rates.
    unfixed
        The sites whose rate the profile does not fix, as particles there mostly wait for those ahead.
    impossible
        The sites whose density no rate can give: the traffic ahead alone keeps particles there for longer.
    cut_short
        Whether the run ended before every other rate was within the tolerance.
    """

    rates: Array
    errors: Array
    misfit: float
    current: float
    model: Model
    unfixed: tuple[int, ...]
    impossible: tuple[int, ...]
    cut_short: bool

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the rates must know, in sentences."""
        notes = []
        if self.impossible:
            notes.append(
                f"The profile is impossible at {_sites(self.impossible)}: even at an infinite rate, the "
                "traffic ahead makes the density higher. Check alpha, the footprint and the profile's scale."
            )
        if loose := [site for site in self.unfixed if site not in self.impossible]:
            notes.append(
                f"The profile does not fix the rate at {_sites(loose)}: particles there mostly wait for "
                "those ahead, and quite other rates fit as well."
            )
        if self.cut_short:
            reached = np.delete(self.errors, [site - 1 for site in self.unfixed]).max(initial=0)
            notes.append(
                f"The run ended with errors of up to {reached:.2g}; a longer time limit lowers them."
            )
        return tuple(notes)


def infer_rates(
    density: Any,
    alpha: Value,
    footprint: int = 1,
    *,
    tolerance: Value | None = None,
    seed: int | None = None,
    time_limit: Value | None = None,
) -> Inference:
    """The hop rates of an open chain in continuous time, from its stationary density profile.

    Parameters
    ----------
    density
        For each site, the chance that a particle is tracked there.
    alpha
        The entry rate. It sets the unit of time, which a profile cannot.
    footprint
        The number of sites that a particle covers.
    tolerance
        The relative error to reach in each rate; 0.01 by default.
    seed
        Fixes the result. There is a default.
    time_limit
        The seconds after which what has been reached is returned. By default up to 40 s of one core.

    Examples
    --------
    >>> import asep
    >>> model = asep.Model(4, 0.2, 3, [1, 0.5, 2], "random-sequential")
    >>> infer_rates(asep.solve(model).density, alpha=0.2).rates.round(1).tolist()
    [1.0, 0.5, 2.0, 3.0]
    """
    settings, length = Settings.of(tolerance, seed, time_limit), parse_integer(footprint, "the footprint", 1)
    if not 1e-100 <= (entry := parse_number(alpha, "alpha")) <= 1e100:
        raise InputError(f"alpha must be a rate above 0, from 1e-100 to 1e100, not {brief(entry)}")
    profile = _possible(parse_profile(density, "the profile"), length)
    require_size(
        lambda n: 2 * _BUNDLES * bundle_bytes(n, length), len(profile), "inference", "use fewer sites"
    )
    flow = 1 - profile[:length].sum()  # the current, with 1 / alpha as the unit of time
    fit = _Fit(profile / flow, length, np.random.default_rng(settings.seed), Budget(settings.time_limit))
    shares, errors, simulated, noise = fit.stages(settings.tolerance)

    rates = float(entry) / (shares * fit.residence)
    rates.flags.writeable = errors.flags.writeable = False
    model = Model(len(rates), entry, rates[-1], rates[:-1], "random-sequential", footprint=length)
    misfit = float(np.abs(simulated / (1 + simulated[:length].sum()) / profile - 1).max())
    loose = _loose(shares, errors)
    impossible = (shares < _LOOSE_SHARE) & (simulated - noise > fit.residence * (1 + settings.tolerance))
    unfixed, excluded = (tuple((np.flatnonzero(marks) + 1).tolist()) for marks in (loose, impossible))
    cut_short = bool((errors[~loose] > settings.tolerance).any())
    return Inference(rates, errors, misfit, float(entry) * float(flow), model, unfixed, excluded, cut_short)


@dataclass
class _Fit:
    """The search for the shares of the mean residences `residence`, in units of 1 / alpha."""

    residence: Array
    footprint: int
    random: np.random.Generator
    budget: Budget

    def stages(self, tolerance: float) -> tuple[Array, Array, Array, Array]:
        """The shares and their errors; the residences that they give, and the margins of those."""
        guesses = np.exp(-self.random.uniform(0, 1.5, (_BUNDLES, len(self.residence))))
        particles, found = _FIRST_STAGE, None
        while True:
            before = self.budget.spent
            try:
                with self.budget.reporting("fitting the rates"):
                    warm_up = self._bundles(guesses.mean(axis=0, keepdims=True).repeat(2, axis=0)).couple()
                    guesses = self._iterate(guesses, warm_up, particles := max(particles, warm_up // 2))
                    logs = Average.of(np.log(guesses), 0)
                    shares, errors = np.exp(logs.value), np.expm1(logs.quantile(RISK, 1) * logs.noise + 1e-6)
                    check = Average.of(self._simulate(np.tile(shares, (_BUNDLES, 1)), warm_up, particles), 0)
            except OutOfTime:
                if found:
                    return found
                raise self.budget.not_relaxed() from None
            found = shares, errors, check.value, check.quantile(RISK, len(shares)) * check.noise
            open_still = errors[shares >= _LOOSE_SHARE].max(initial=0) > tolerance
            if not open_still or self.budget.exceeds(3 * (self.budget.spent - before), _USUAL_WORK):
                return found
            particles *= 4

    def _bundles(self, shares: Array, seed: int | None = None) -> Bundles:
        waits = np.pad(shares * self.residence, ((0, 0), (1, 0)), constant_values=1)
        random = self.random if seed is None else np.random.default_rng(seed)
        return Bundles(waits, self.footprint, False, random, self.budget)

    def _simulate(self, shares: Array, warm_up: int, particles: int, seed: int | None = None) -> Array:
        """Each bundle's mean residences."""
        bundles = self._bundles(shares, seed)
        bundles.residences[:] = 0
        bundles.renew()
        bundles.advance(warm_up)
        bundles.clear()
        bundles.advance(particles)
        return np.asarray(shares * self.residence + bundles.blocked[:, 1:].mean(axis=2) / bundles.particles)

    def _iterate(self, shares: Array, warm_up: int, particles: int) -> Array:
        """Go on until the misfit is well below the simulation's own noise. Each bundle keeps its best."""
        seed = int(self.random.integers(2**63))
        points: list[Array] = []
        steps: list[Array] = []
        best, least = shares.copy(), np.full(_BUNDLES, np.inf)
        for _ in range(_ITERATIONS):
            misfit = np.log(self.residence / self._simulate(shares, warm_up, particles, seed))
            step = (shares + misfit).clip(_LEAST_SHARE, 1) - shares
            size = np.sqrt((step**2).mean(axis=1))
            best[size < least], least = shares[size < least], np.minimum(size, least)
            if least.max() < 0.005 / np.sqrt(particles):
                break
            points, steps = [*points[-_HISTORY:], shares], [*steps[-_HISTORY:], step]
            histories = zip(np.stack(points, axis=1), np.stack(steps, axis=1), strict=True)
            following = np.array([_anderson(*history) for history in histories])
            shares = following.clip(shares / 3, 2 * shares + 0.02).clip(_LEAST_SHARE, 1)
        return best


def _anderson(points: Array, steps: Array) -> Array:
    """The mix of the past points whose step would be least, moved on by that step."""
    changes = np.diff(steps, axis=0)
    weights = np.linalg.lstsq(changes.T, steps[-1], rcond=1e-4)[0]
    return np.asarray(points[-1] + steps[-1] - weights @ (np.diff(points, axis=0) + changes))


def _loose(shares: Array, errors: Array) -> Array:
    return np.asarray((shares < _LOOSE_SHARE) | (errors > _LOOSE_ERROR))


def _possible(profile: Array, footprint: int) -> Array:
    """The profile, unless it plainly belongs to no chain that carries a current."""
    if np.isnan(profile).any():
        missing = _sites(np.flatnonzero(np.isnan(profile)) + 1)
        raise InputError(f"the profile has no value at {missing}; give a density for every site")
    if (profile < 1e-15).any():
        raise InputError(
            f"the profile is impossible at {_sites(np.flatnonzero(profile < 1e-15) + 1)}: every particle "
            "passes every site, so each density is above 0; give a small one where nothing was counted"
        )
    length = min(footprint, len(profile))
    sums = np.convolve(profile, np.ones(length), "valid")
    if sums.max() >= 1 - 1e-12:
        first = int(np.argmax(sums)) + 1
        what = (
            f"densities of sites {first} to {first + length - 1} sum to"
            if length > 1
            else f"density at site {first} is"
        )
        raise InputError(
            f"the profile is impossible: the {what} {sums.max():.4g}, and must be below 1; give the chance "
            "that a particle is tracked at each site, not coverage or counts, and check the footprint"
        )
    return profile


def _sites(numbers: Any) -> str:
    """As in "sites 1-4, 9 and 12 more"."""
    numbers = np.asarray(numbers)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    text = ", ".join(f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs[:6])
    more = sum(map(len, runs[6:]))
    return f"site{'s' * (len(numbers) > 1)} {text}" + f" and {more} more" * (more > 0)

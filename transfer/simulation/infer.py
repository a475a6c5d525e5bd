"""The rates that give a measured density profile, for forward hops in continuous time.

The profile fixes the current, J = alpha (1 - the first L densities), and so each site's mean residence,
density / J. A residence is the site's own wait, 1 / rate, plus the time spent blocked, which a simulation
gives. The unknowns are the *shares*: wait / residence, between 0 and 1. `fitting` finds them.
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
from transfer.simulation.budget import Budget
from transfer.simulation.compare import parse_profile
from transfer.simulation.fitting import BUNDLES, LOOSE_SHARE, Fit
from transfer.simulation.passage import bundle_bytes
from transfer.simulation.settings import Settings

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
        The seconds after which what has been reached is returned. By default it refines for up to 40 s
        of one core.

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
        lambda n: 2 * BUNDLES * bundle_bytes(n, length), len(profile), "inference", "use fewer sites"
    )
    flow = 1 - profile[:length].sum()  # the current, with 1 / alpha as the unit of time
    fit = Fit(profile / flow, length, np.random.default_rng(settings.seed), Budget(settings.time_limit))
    shares, errors, simulated, noise = fit.stages(settings.tolerance)

    rates = float(entry) / (shares * fit.residence)
    rates.flags.writeable = errors.flags.writeable = False
    model = Model(len(rates), entry, rates[-1], rates[:-1], "random-sequential", footprint=length)
    misfit = float(np.abs(simulated / (1 + simulated[:length].sum()) / profile - 1).max())
    loose = _loose(shares, errors)
    impossible = (shares < LOOSE_SHARE) & (simulated - noise > fit.residence * (1 + settings.tolerance))
    unfixed, excluded = (tuple((np.flatnonzero(marks) + 1).tolist()) for marks in (loose, impossible))
    cut_short = bool((errors[~loose] > settings.tolerance).any())
    return Inference(rates, errors, misfit, float(entry) * float(flow), model, unfixed, excluded, cut_short)


def _loose(shares: Array, errors: Array) -> Array:
    return np.asarray((shares < LOOSE_SHARE) | (errors > _LOOSE_ERROR))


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

"""How far a user's own profile, measured or simulated, is from that of a state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.state import State
from transfer.simulation.estimates import RISK, quotient
from transfer.simulation.state import SimulatedState


@dataclass(frozen=True)
class Comparison:
    """The differences between a given profile and a state's. Relative ones are to the state's.

    Attributes
    ----------
    sites
        The number of sites that have data.
    largest, site
        The largest relative difference, and where it is. A site whose density is 0 counts by the data's.
    rms
        The root mean square of the relative differences.
    largest_absolute
        The largest difference itself.
    scale
        The factor that gives the data the state's sum, for data in arbitrary units.
    sigmas
        The largest difference in standard errors, those of both sides together. None if neither has any.
    consistent
        Whether those errors explain all differences, at 99.9%. None if neither side has any.
    """

    sites: int
    largest: float
    site: int
    rms: float
    largest_absolute: float
    scale: float
    sigmas: float | None
    consistent: bool | None

    def __str__(self) -> str:
        text = (
            f"Over {self.sites} sites the data differ by {self.rms:.2%} (root mean square), "
            f"and most at site {self.site}, by {self.largest:.2%}"
        )
        if self.sigmas is None:
            return f"{text}."
        verdict = "within" if self.consistent else "beyond"
        return f"{text}; that is up to {self.sigmas:.3g} standard errors, {verdict} the known errors."


def compare_profile(state: State, density: Any, errors: Any = None) -> Comparison:
    """Compare a profile with that of a state, exact or simulated.

    Parameters
    ----------
    state
        A result of `solve`.
    density
        A value for each site. NaN marks a site without data.
    errors
        The standard error of each, or one for all.

    Examples
    --------
    >>> import asep
    >>> print(compare_profile(asep.solve(asep.Model(2, 1, 1, update="random-sequential")), [0.6, 0.41]))
    Over 2 sites the data differ by 1.77% (root mean square), and most at site 2, by 2.50%.
    """
    if not isinstance(state, State):
        raise InputError("expected a result of asep.solve, and then the profile to compare with it")
    theirs, ours = parse_profile(density, "the profile"), np.array(state.density, dtype=float)
    if len(theirs) != len(ours):
        raise InputError(f"the profile has {len(theirs)} values and N is {len(ours)}; give one for each site")
    if not (known := ~np.isnan(theirs)).any():
        raise InputError("the profile has no value at any site")
    difference = np.abs(theirs - ours)[known]
    relative = quotient(difference, np.where(ours > 0, ours, np.abs(theirs))[known])
    sigmas, consistent = None, None
    if errors is not None or isinstance(state, SimulatedState):
        given = np.zeros(len(ours)) if errors is None else _errors(errors, known)
        noise, margin = np.zeros(len(ours)), ours * (state.error or 0)
        if isinstance(state, SimulatedState):
            noise, margin = state.standard_error("density"), state.margin("density")
        sigmas = float(quotient(difference, np.hypot(given, noise)[known]).max())
        allowed = np.hypot(-ndtri(RISK / (2 * known.sum())) * given, margin)
        consistent = bool((difference <= allowed[known]).all())
    worst, scale = int(np.argmax(relative)), float(quotient(ours[known].sum(), theirs[known].sum()))
    site, rms = (
        int(np.flatnonzero(known)[worst]) + 1,
        float(np.hypot.reduce(relative) / np.sqrt(len(relative))),
    )
    largest = float(relative[worst])
    return Comparison(len(relative), largest, site, rms, float(difference.max()), scale, sigmas, consistent)


def parse_profile(given: Any, name: str) -> Array:
    """A row of floats, none of them infinite."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or np.isinf(values).any():
        raise InputError(f"{name} must be a sequence of finite numbers, one for each site")
    return values


def _errors(given: Any, known: Array) -> Array:
    single = np.isscalar(given) or getattr(given, "shape", None) == ()
    errors = parse_profile([given] * len(known) if single else given, "the errors")
    if len(errors) != len(known) or not (errors[known] >= 0).all():
        raise InputError(f"the errors must be {len(known)} numbers, or a single one, and none below 0")
    return errors

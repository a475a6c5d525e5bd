"""Large deviations of the current: its generating function, and the Legendre transform of that.

Q_t is the net number of particles that cross bond N in a time t.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, overload

import numpy as np

from transfer.core.arithmetic import TOLERANCE, Arithmetic, Array
from transfer.core.errors import ConvergenceError, InputError
from transfer.core.numbers import Value
from transfer.core.systems import System, require_system
from transfer.dynamics.motion import motion_of
from transfer.floats.markov_chain import MarkovChain
from transfer.memory import EIGENVALUES, require_fit
from transfer.spectra.arguments import parse_floats
from transfer.spectra.perron import growth_rate
from transfer.spectra.tilting import balancing, tilted

LARGEST_TILT = 500
_HALF_STEP = 2**-10  # of the difference that gives a slope


@dataclass(frozen=True, eq=False)
class LegendreCurve:
    """For each s: the generating function, its slope `current`, and the rate function at that current."""

    s: Array
    scgf: Array
    current: Array
    rate: Array


@overload
def scgf(model: System, s: Value) -> float: ...
@overload
def scgf(model: System, s: Iterable[Any]) -> Array | float: ...
def scgf(model: System, s: Any) -> Any:
    """The scaled cumulant generating function, lim ln <exp(s Q_t)> / t, of the charge across bond N.

    It is the leading eigenvalue of the tilted generator, or the logarithm of the tilted matrix's. The error
    is a relative 1e-9 or, where the value is near 0, an absolute 1e-13 times the total rate.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    s
        A number from -500 to 500, or an array of them, which gives an array.

    Examples
    --------
    >>> from asep import Model
    >>> scgf(Model(10, 1, 1, update="random-sequential"), [-20, 0]).round(8)
    array([-0.9999123,  0.       ])
    """
    tilts = _tilts(s)
    return _each(_generating_function(model), tilts)


@overload
def rate_function(model: System, current: Value) -> float: ...
@overload
def rate_function(model: System, current: Iterable[Any]) -> Array | float: ...
def rate_function(model: System, current: Any) -> Any:
    """I(j), where the chance that the mean current over a long time t is j falls as exp(-t I(j)).

    It is the Legendre transform of `scgf`: the largest value of s j - scgf(s). Its error is that of `scgf`
    at that s. It is 0 at the stationary current, and infinite at one that cannot be kept up.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    current
        A number, or an array of them, which gives an array.

    Examples
    --------
    >>> from asep import Model
    >>> rate_function(Model(1, 1, 1, update="random-sequential"), [-1, 0, 0.5, 1]).round(6)
    array([     inf, 1.      , 0.      , 0.386294])
    """
    currents, function = parse_floats(current, "the current"), _generating_function(model)
    charges = [move.charge(model.n) for move, _ in motion_of(model).moves()]
    possible = -math.inf if min(charges, default=0) < 0 else 0, math.inf if max(charges, default=0) > 0 else 0
    return _each(lambda j: _transform(function, j, possible), currents)


def legendre_curve(model: System, s: Any) -> LegendreCurve:
    """The rate function, traced out by s. A slope's error moves its point along the curve, not off it."""
    tilts, function = np.atleast_1d(_tilts(s)), _generating_function(model)
    values, above, below = (_each(function, tilts + shift) for shift in (0, _HALF_STEP, -_HALF_STEP))
    currents = (above - below) / (2 * _HALF_STEP)
    return LegendreCurve(tilts, values, currents, np.maximum(tilts * currents - values, 0) + 0.0)


def _tilts(s: Any) -> Array:
    tilts = parse_floats(s, "s")
    if (abs(tilts) > LARGEST_TILT).any():
        raise InputError(f"s must lie between -{LARGEST_TILT} and {LARGEST_TILT}, as exp(s) must fit a float")
    return tilts


def _each(function: Callable[[float], float], arguments: Array) -> Any:
    values = np.array([*map(function, arguments.ravel().tolist())], dtype=float).reshape(arguments.shape)
    return values if arguments.ndim else float(values)


def _generating_function(model: System) -> Callable[[float], float]:
    require_fit(require_system(model), Arithmetic(), EIGENVALUES)
    chain = MarkovChain(model)
    step = chain.floats
    conserving = step.hops or "vmax" in model.extensions

    @cache
    def function(s: float) -> float:
        if not s or not any(term.move.charge(chain.counted_bond) for term in step.terms):
            return 0.0
        if step.hops and not (all(gate.hop for gate in step.hops) or all(gate.back for gate in step.hops)):
            return 0.0  # each direction is blocked somewhere, so the charge is bounded
        try:
            weighted = tilted(step, balancing(step, s) if conserving else {chain.counted_bond: s})
        except OverflowError:
            raise ConvergenceError("the tilted rates do not fit a float; use a smaller |s|") from None
        return growth_rate(weighted, chain.recurrent)

    return function


def _transform(function: Callable[[float], float], current: float, possible: tuple[float, float]) -> float:
    """s j - scgf(s) is concave. Walk uphill in ever longer strides, and then close in on the top."""
    from scipy.optimize import minimize_scalar

    def gain(s: float) -> float:
        return s * current - function(s)

    if not possible[0] <= current <= possible[1]:
        return math.inf
    sign = 1 if gain(1) >= gain(-1) else -1
    points = [sign * s for s in (-1, 0, 1, 2, 4, 8, 16, 32, 62.5, 125, 250, LARGEST_TILT)]
    for before, here, after in zip(points, points[1:], points[2:], strict=False):
        rise, noise = gain(after) - gain(here), 2 * TOLERANCE * abs(function(after))
        if rise <= 0:
            ends = sorted((before, after))
            top = minimize_scalar(lambda s: -gain(s), bounds=ends, method="bounded", options={"xatol": 1e-7})
            return max(0.0, gain(here), -float(top.fun))
        if abs(here) >= 32 and rise <= noise:  # at the edge of the possible currents, the top is at infinity
            return gain(after)
    # Far out the slope is the most that can flow. If the current is well beyond that, it never gets there.
    if rise > 1.9 * (gain(here) - gain(before)) and abs(function(after)) < 4 * abs(function(here)) + noise:
        return math.inf
    raise ConvergenceError(f"the current {current:g} needs |s| above {LARGEST_TILT}; ask for a likelier one")

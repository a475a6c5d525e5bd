"""The variance, per unit time, of the charge that crosses a bond.

Weigh each forward hop across the first bond to act by e^s and each backward hop by e^-s, and let M' be
the derivative of that matrix at s = 0. With x the stationary state and J the current, second-order
perturbation theory gives

    variance = F(x) + B(x) + 2 (F(z) - B(z)) - J^2,    where  z (I - T) = x M' - J x  and z sums to 0.

F and B are the forward and the backward flow across the bond. In continuous time -Q stands for I - T,
and the term J^2 is absent.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array
from transfer.core.errors import ConvergenceError, InputError
from transfer.core.numbers import Number
from transfer.core.systems import System
from transfer.dynamics.step import Step
from transfer.exact.lifting import Goal
from transfer.exact.precise import solve_precisely
from transfer.floats import ladder
from transfer.floats.base import EPSILON, FloatSolver
from transfer.floats.ladder import LARGEST_DENSE
from transfer.floats.markov_chain import MarkovChain
from transfer.memory import VARIANCE, require_fit, require_refinement
from transfer.quantities.current import pace

TOLERANCE = 1e-7
"""The bound on a float variance's relative error, above `LARGEST_DENSE` states. Below, all digits hold."""


def current_variance(model: System, arithmetic: Arithmetic = Arithmetic()) -> Number:
    """The limit of Var(Q_t) / t, for the net number Q_t of particles that cross one bond in time t."""
    require_fit(model, arithmetic, VARIANCE)
    chain = MarkovChain(model)
    if not (hops := chain.step.hops):
        raise InputError("the variance needs a model in which particles only hop")
    if chain.space.size == 1 or not (all(gate.hop for gate in hops) or all(gate.back for gate in hops)):
        return arithmetic.number(Fraction(0))  # the charge is bounded
    if arithmetic.floats and chain.count > LARGEST_DENSE:
        with suppress(ConvergenceError):
            variance, error = _in_floats(chain, ladder.solver(chain, next(ladder.methods(chain))))
            if error <= TOLERANCE * variance:
                return variance
        require_refinement(model)
    precise = (
        _precisely(chain, None)[0] if arithmetic.exact else _to_digits(chain, (arithmetic.digits or 17) + 4)
    )
    if arithmetic.floats and precise and not 1e-300 < precise < 1e300:
        raise ConvergenceError("the variance is outside the range of floats; ask for digits")
    return arithmetic.number(precise)


def _source(step: Step, x: Array, total: Any) -> Array:
    """(x M' - J x) total^2 scale, for the state x / total."""
    first = step.gates[0]
    counted = first.map(lambda weight: 0 * weight).reweighted(
        lambda term: dict(first.terms)[term.move] * term.move.charge(first.bond)
    )
    moved = replace(step, gates=(counted, *(() if step.schedule.continuous else step.gates[1:]))).advance(x)
    return np.asarray(moved * total - x * moved.sum())


def _variance(step: Step, x: Array, x_unit: Any, z: Array, z_unit: Any) -> Any:
    """The module's formula, for the vectors x x_unit and z z_unit."""
    (forward, back), (later_forward, later_back) = (step.flows(v, step.gates[0].bond) for v in (x, z))
    current = 0 if step.schedule.continuous else (forward - back) * x_unit
    return (forward + back) * x_unit + 2 * (later_forward - later_back) * z_unit - current**2


def _bound(pace: Any, time: Any, x_error: Any, z_error: Any) -> Any:
    """The variance's error. An error in x enters directly, and through the source of z."""
    return pace * (3 * x_error + 2 * (z_error + 3 * pace * time * x_error))


def _in_floats(chain: MarkovChain, solver: FloatSolver) -> tuple[float, float]:
    step, (x, relative, absolute, _) = chain.floats, solver.stationary(0)
    source = _source(step, x, 1)
    z = solver.solve(source.copy())
    z -= z.sum() * x
    fastest = max(2 * term.weight for term in step.terms)
    residual = np.abs(step.imbalance(z) + source).sum() + EPSILON * fastest * np.abs(z).sum()
    error = _bound(pace(step, chain.counted_bond), solver.time, relative + absolute, solver.time * residual)
    return float(_variance(step, x, 1, z, 1)), float(error)


def _to_digits(chain: MarkovChain, digits: int) -> Fraction:
    """Precision doubles until the bound allows so many digits. An exact 0 ends that by being recognised."""
    places = digits + 12
    while True:
        variance, error = _precisely(chain, places)
        if error == math.inf:
            return _precisely(chain, None)[0]
        if error * 10**digits <= variance:
            return variance
        places *= 2


def _precisely(chain: MarkovChain, places: int | None) -> tuple[Fraction, Fraction | float]:
    """The variance and its error, from vectors with so many decimal places, or from exact ones."""
    step, x = chain.integers, solve_precisely(chain, goal=_within(places, 1))
    total = x.denominator
    z = solve_precisely(chain, _source(step, x.numerators, x.numerators.sum()), _within(places, total**2))
    x_unit, z_unit = (Fraction(1, below) for below in (total, z.denominator * total**2))
    variance = _variance(step, x.numerators, x_unit, z.numerators, z_unit)
    x_error, time = x.error + x.relative, min(x.time, z.time)
    if time == math.inf:  # both solves were dense, and z is exact
        return variance, math.inf if x_error else 0
    return variance, _bound(pace(chain.step, chain.counted_bond), Fraction(time), x_error, z.error / total**2)


def _within(places: int | None, unit: int) -> Goal | None:
    if places is None:
        return None
    return Goal(places, lambda solution: (solution.error + solution.relative) * 10**places <= unit)

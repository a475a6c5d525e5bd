"""The transfer route: from a model to its stationary state, in floats, in digits or exactly."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

import numpy as np

from transfer.core.arithmetic import TOLERANCE, Arithmetic, Array
from transfer.core.errors import ConvergenceError, TooLargeError
from transfer.core.numbers import Number, brief
from transfer.core.systems import System
from transfer.dynamics.sums import Sums
from transfer.exact.lifting import Goal, Solution, lift
from transfer.exact.precise import solve_densely, solve_precisely
from transfer.floats import ladder
from transfer.floats.base import EPSILON, FloatSolver
from transfer.floats.elimination import relative_error
from transfer.floats.ladder import CERTAIN
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import SMALL, product
from transfer.memory import memory_need, require_fit, require_refinement
from transfer.quantities.current import (
    carries_current,
    exact_flows,
    float_current,
    least_density,
    may_cancel,
    pace,
)
from transfer.quantities.distribution import GUARD_DIGITS, Distribution, net

__all__ = ["memory_need", "solve"]

_FIRST_GOAL = 3e-11  # absolute; enough unless a density or the current is small


def solve(model: System, arithmetic: Arithmetic = Arithmetic()) -> Distribution:
    """The stationary state, from the dynamics alone."""
    require_fit(model, arithmetic)
    chain = MarkovChain(model)
    if arithmetic.floats:
        return _solve_in_floats(chain, ladder.methods(chain))
    goal = None if arithmetic.digits is None else _resolves(chain, arithmetic.digits + GUARD_DIGITS, True)
    solution = solve_precisely(chain, goal=goal)
    current = _current(chain, solution, arithmetic)
    return Distribution(model, arithmetic, solution.numerators, solution.denominator, current)


def _solve_in_floats(chain: MarkovChain, methods: Iterable[str]) -> Distribution:
    """Go down the ladder of solvers until one vouches for the tolerance."""
    goal, cause = _resolves(chain, 17, False), ""
    for method in methods:
        try:
            solver = ladder.solver(chain, method)
            if state := _attempt(chain, solver, sharp=method == "elimination"):
                return state
            if chain.count > CERTAIN or method == "elimination":  # else that is next, and better
                require_refinement(chain.model)
                return _rounded(chain, lift(chain.integers, solver, None, goal))
        except (ConvergenceError, TooLargeError) as failure:
            cause = str(failure)
    return _rounded(chain, solve_densely(chain, None, goal, cause))


def _attempt(chain: MarkovChain, solver: FloatSolver, sharp: bool) -> Distribution | None:
    """A first solve shows how small the least density is, and so how accurate a second must be.

    A `sharp` solver gives each probability to a relative accuracy. On a small lattice that is promised, so
    after any other solver the probabilities are found again, when they are first read.
    """
    goal = _FIRST_GOAL
    for _ in range(3):
        estimate = solver.stationary(goal)
        sums = Sums(chain.space, estimate.probabilities)
        current, error = float_current(chain, estimate, sums)
        if error <= TOLERANCE:
            x, residual = estimate.probabilities, estimate.residual
            residual = _residual(chain, x) if residual is None else residual
            if sharp or chain.count > SMALL:
                return Distribution(chain.model, Arithmetic(), x, 1.0, current, error, residual, sums=sums)
            later, density = partial(_sharp_weights, chain.model), sums.profile(_occupied(chain.model))
            error = max(error, relative_error(chain.count))
            return Distribution(
                chain.model, Arithmetic(), later, 1.0, current, error, residual, occupations=density
            )
        if not goal or estimate.absolute > goal:
            break
        goal = estimate.absolute * TOLERANCE / error / 2 if goal == _FIRST_GOAL else 0
        del estimate, sums
    return None


def _sharp_weights(model: System) -> Array:
    return _solve_in_floats(MarkovChain(model), ["elimination"]).weights


def _occupied(model: System) -> frozenset[int]:
    return frozenset(range(1, len(model.states)))


def _resolves(chain: MarkovChain, digits: int, everything: bool) -> Goal:
    """Whether the current and the densities, or all probabilities too, have so many correct digits."""

    def met(solution: Solution) -> bool:
        z, unit = solution.numerators, Fraction(1, solution.denominator)
        least = (z[chain.states].min() if everything else least_density(chain, Sums(chain.space, z))) * unit
        values = [(least, solution.relative * least + solution.error)]
        if carries_current(chain):
            forward, back = exact_flows(chain, solution)
            error = solution.relative * (forward + back) + solution.error * pace(
                chain.step, chain.counted_bond
            )
            values.append((forward + back if may_cancel(chain) else abs(forward - back), error))
        return all(error * 10**digits <= value for value, error in values)

    return Goal(digits, met)


def _current(chain: MarkovChain, solution: Solution, arithmetic: Arithmetic) -> Number:
    forward, back = exact_flows(chain, solution) if carries_current(chain) else (Fraction(0), Fraction(0))
    return net(arithmetic, forward, back, 1) if may_cancel(chain) else arithmetic.number(forward - back)


def _rounded(chain: MarkovChain, solution: Solution) -> Distribution:
    current = Fraction(_current(chain, solution, Arithmetic(exact=True)))
    least = Fraction(least_density(chain, Sums(chain.space, solution.numerators)), solution.denominator)
    if may_cancel(chain) and abs(current) < EPSILON * sum(exact_flows(chain, solution)):
        current = Fraction(0)
    for name, value in (("current", current), ("least density", least)):
        if value and not 1e-300 < abs(value) < sys.float_info.max:
            raise ConvergenceError(
                f"the {name}, {brief(value)}, is outside the range of floats; ask for digits"
            )
    x = np.maximum((solution.numerators / solution.denominator).astype(float), 0)
    return Distribution(chain.model, Arithmetic(), x, 1.0, float(current), 64 * EPSILON, _residual(chain, x))


def _residual(chain: MarkovChain, x: Array) -> float:
    try:
        apply = product(chain.floats)
    except ConvergenceError:  # weights that floats cannot hold
        exact = chain.step.imbalance(np.array([*map(Fraction, x)]))
        return float(min(np.abs(exact).sum(), sys.float_info.max))
    image = np.empty(len(x))
    apply(x, image)
    if not chain.step.schedule.continuous:
        image -= x
    return float(np.abs(image, out=image).sum())

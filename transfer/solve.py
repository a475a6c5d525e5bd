"""The transfer route: from a model to its stationary state, in floats, in digits or exactly."""

from __future__ import annotations

import sys
from fractions import Fraction

import numpy as np

from transfer.core.arithmetic import TOLERANCE, Arithmetic, Array
from transfer.core.errors import ConvergenceError, TooLargeError
from transfer.core.model import Model
from transfer.core.numbers import brief
from transfer.exact.lifting import Goal, Solution, lift
from transfer.exact.precise import solve_densely, solve_precisely
from transfer.floats import ladder
from transfer.floats.base import EPSILON, FloatSolver
from transfer.floats.ladder import CERTAIN
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import product
from transfer.memory import memory_need, require_fit, require_refinement
from transfer.quantities.current import (
    carries_current,
    exact_current,
    exact_flows,
    float_current,
    least_density,
    pace,
)
from transfer.quantities.distribution import GUARD_DIGITS, Distribution

__all__ = ["memory_need", "solve"]

_FIRST_GOAL = 3e-11  # absolute; enough unless a density or the current is small


def solve(model: Model, arithmetic: Arithmetic = Arithmetic()) -> Distribution:
    """The stationary state, from the dynamics alone."""
    require_fit(model, arithmetic)
    chain = MarkovChain(model)
    if arithmetic.floats:
        return _solve_in_floats(chain)
    goal = None if arithmetic.digits is None else _resolves(chain, arithmetic.digits + GUARD_DIGITS, True)
    solution = solve_precisely(chain, goal=goal)
    current = arithmetic.number(exact_current(chain, solution))
    return Distribution(model, arithmetic, solution.numerators, solution.denominator, current)


def _solve_in_floats(chain: MarkovChain) -> Distribution:
    """Go down the ladder of solvers until one vouches for the tolerance."""
    goal, cause = _resolves(chain, 17, False), ""
    for method in ladder.methods(chain):
        try:
            solver = ladder.solver(chain, method)
            if state := _attempt(chain, solver, _FIRST_GOAL) or _attempt(chain, solver, 0):
                return state
            if chain.count > CERTAIN or method == "elimination":  # else that is next, and better
                require_refinement(chain.model)
                return _rounded(chain, lift(chain.integers, solver, None, goal))
        except (ConvergenceError, TooLargeError) as failure:
            cause = str(failure)
    return _rounded(chain, solve_densely(chain, None, goal, cause))


def _attempt(chain: MarkovChain, solver: FloatSolver, goal: float) -> Distribution | None:
    estimate = solver.stationary(goal)
    current, error = float_current(chain, estimate)
    return _in_floats(chain, estimate.probabilities, current, error) if error <= TOLERANCE else None


def _resolves(chain: MarkovChain, digits: int, everything: bool) -> Goal:
    """Whether the current and the densities, or all probabilities too, have so many correct digits."""

    def met(solution: Solution) -> bool:
        z, unit = solution.numerators, Fraction(1, solution.denominator)
        least = (z[chain.states].min() if everything else least_density(chain, z)) * unit
        values = [(least, solution.relative * least + solution.error)]
        if carries_current(chain):
            forward, back = exact_flows(chain, solution)
            values.append(
                (abs(forward - back), solution.relative * (forward + back) + solution.error * pace(chain))
            )
        return all(error * 10**digits <= value for value, error in values)

    return Goal(digits, met)


def _rounded(chain: MarkovChain, solution: Solution) -> Distribution:
    current = exact_current(chain, solution)
    least = Fraction(least_density(chain, solution.numerators), solution.denominator)
    for name, value in (("current", current), ("least density", least)):
        if value and not 1e-300 < abs(value) < sys.float_info.max:
            raise ConvergenceError(
                f"the {name}, {brief(value)}, is outside the range of floats; ask for digits"
            )
    x = np.maximum((solution.numerators / solution.denominator).astype(float), 0)
    return _in_floats(chain, x, float(current), 64 * EPSILON)


def _in_floats(chain: MarkovChain, x: Array, current: float, error: float) -> Distribution:
    return Distribution(chain.model, Arithmetic(), x, 1.0, current, error, _residual(chain, x))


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

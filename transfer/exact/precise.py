"""Solves a model's chain beyond floats: by refinement where that converges, and otherwise densely."""

from __future__ import annotations

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.dynamics.matrix import dense
from transfer.exact.intervals import solve_in_intervals
from transfer.exact.lifting import Goal, Solution, lift, satisfies
from transfer.exact.rational import equations, solve_exactly
from transfer.floats import ladder
from transfer.floats.ladder import CERTAIN
from transfer.floats.markov_chain import MarkovChain

_TINY = 2**6  # FLINT's dense solve is the fastest up to here


def solve_precisely(chain: MarkovChain, source: Array | None = None, goal: Goal | None = None) -> Solution:
    """The solution that `lift` describes: certified exact, or as accurate as the goal asks."""
    cause = ""
    for method in ladder.methods(chain, refining=True) if chain.count > _TINY else ():
        try:
            return lift(chain.integers, ladder.solver(chain, method), source, goal)
        except ConvergenceError as error:
            cause = str(error)
    return solve_densely(chain, source, goal, cause)


def solve_densely(chain: MarkovChain, source: Array | None, goal: Goal | None, cause: str) -> Solution:
    """The last resort. `cause` says why the faster methods failed."""
    if chain.count > CERTAIN:
        raise ConvergenceError(
            f"the solve did not converge: {cause}; use less extreme values, N up to 12, where a slower "
            "method always succeeds, or the matrix-product method if the model has a closed form"
        )
    states, rates = chain.states, dense(chain.step, chain.recurrent)

    def spread(solution: Solution) -> Solution:
        numerators = np.zeros(chain.space.size, dtype=object)
        numerators[states] = solution.numerators
        return solution._replace(numerators=numerators)

    if goal and source is None and chain.count > _TINY:
        for solution in map(spread, solve_in_intervals(rates, 7 * goal.digits // 2 + 40)):
            if goal.met(solution):
                return solution
    moves = ((int(start), int(end), rates[start, end]) for start, end in np.argwhere(rates))
    right = None if source is None else [flint.fmpq(value, chain.integers.scale) for value in source[states]]
    solution = spread(solve_exactly(*equations(chain.count, moves, right)))
    if not satisfies(chain.integers, solution, source):
        raise ConvergenceError("the dense solution failed its exact check; please report this model")
    return solution

"""Solves a model's chain beyond floats: by refinement where that converges, and otherwise densely."""

from __future__ import annotations

import flint
import numpy as np

from transfer.arithmetic import Array
from transfer.dynamics.matrix import paths
from transfer.errors import ConvergenceError
from transfer.solvers.ladder import CERTAIN, Chain
from transfer.solvers.lifting import Enough, Solution, lift, satisfies
from transfer.solvers.rational import equations, solve_exactly, solve_in_balls

_TINY = 2**6  # FLINT's dense solve is the fastest up to here


def solve_precisely(chain: Chain, source: Array | None = None, enough: Enough | None = None) -> Solution:
    """The solution that `lift` describes: certified exact, or as accurate as `enough` asks."""
    cause = ""
    for method in chain.methods(refining=True) if chain.count > _TINY else ():
        try:
            return lift(chain.integers, chain.solver(method), source, enough)
        except ConvergenceError as error:
            cause = str(error)
    return solve_densely(chain, source, enough, cause)


def solve_densely(chain: Chain, source: Array | None, enough: Enough | None, cause: str) -> Solution:
    """The last resort. `cause` says why the faster methods failed."""
    if chain.count > CERTAIN:
        raise ConvergenceError(
            f"the solve did not converge: {cause}; use less extreme values, N up to 12, where a slower "
            "method always succeeds, or the matrix-product method if the model has a closed form"
        )
    states = chain.states
    start, end, rate = paths(chain.step, states)
    moves = zip(
        np.searchsorted(states, start).tolist(), np.searchsorted(states, end).tolist(), rate, strict=True
    )
    right = None if source is None else [flint.fmpq(value, chain.integers.scale) for value in source[states]]
    system = equations(chain.count, moves, right)

    def spread(solution: Solution) -> Solution:
        numerators = np.zeros(chain.space.size, dtype=object)
        numerators[states] = solution.numerators
        return solution._replace(numerators=numerators)

    if enough and chain.count > _TINY:
        for solution in map(spread, solve_in_balls(*system)):
            if enough(solution):
                return solution
    solution = spread(solve_exactly(*system))
    if not satisfies(chain.integers, solution, source):
        raise ConvergenceError("the dense solution failed its exact check; please report this model")
    return solution

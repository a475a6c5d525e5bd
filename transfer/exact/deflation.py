"""A quicker solve for an iterative solver that is called hundreds of times.

The solver's equation v - S(v) = r has the solution r + S(r) + S(S(r)) + ... After a few dozen terms nothing
is left of r but a mixture of the chain's slowest modes. Those are found once, and solved for once. From then
on a solve is that many terms, plus a mixture of known solutions. Taking out slow modes is called *deflation*.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import available_memory
from transfer.floats.base import FloatSolver

MODES = 32

_TOLERANCE = 2.0**-46  # what may be left outside the modes; rounding leaves nearly as much
_BYTES_PER_STATE = 5 * 8 * MODES  # the modes, their solutions, and the copies that finding them takes


def deflated(solver: FloatSolver, states: Array) -> Callable[[Array], Array]:
    """`solver.solve`, made quicker if that can be done. `states` marks where right sides do not vanish."""
    from transfer.floats.krylov import Krylov

    if not isinstance(solver, Krylov) or _BYTES_PER_STATE * len(states) > available_memory() / 2:
        return solver.solve
    iteration, random = solver.iteration, np.random.default_rng(0)

    def random_side() -> Array:
        b, noise = np.zeros(len(states)), random.standard_normal(np.count_nonzero(states))
        b[states] = (noise - noise.mean()) / np.linalg.norm(noise)
        return iteration.reduce(b)

    # Random right sides end up as mixtures of the modes. That is done when one more adds nothing new.
    samples, terms, left = np.array([random_side() for _ in range(MODES + 1)]), 0, 1.0
    while not left <= _TOLERANCE:
        if terms > iteration.patience / 2:
            return solver.solve  # there are too many slow modes
        more = 1 + terms // 16
        for sample in samples:
            for _ in range(more):
                iteration.apply(sample.copy(), sample)
        terms, left = terms + more, float(abs(np.asarray(np.linalg.qr(samples.T, mode="r"))[-1, -1]))
    reached = samples.any(axis=0)  # rounding must put no weight on a state that does not recur
    modes = np.zeros((min(MODES, int(reached.sum())), iteration.size))
    modes[:, reached] = np.linalg.qr(samples[:MODES, reached].T)[0].T
    solutions = np.pad(modes, [(0, 0), (len(states) - iteration.size, 0)])  # v stands for the last states
    for solution in solutions:
        solution[:] = solver.solve(solution)

    def solve(b: Array) -> Array:
        v, term, following = np.zeros(iteration.size), iteration.reduce(b).copy(), np.empty(iteration.size)
        for _ in range(terms):
            v += term
            iteration.apply(term, following)
            term, following = following, term
        return np.asarray(iteration.expand(v, b) + (modes @ term) @ solutions)

    return solve

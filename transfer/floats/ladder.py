"""The float solvers to try on a chain, from the fastest to the most robust."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from transfer.core.limits import available_memory
from transfer.dynamics.matrix import count_paths, dense, matrix_memory
from transfer.floats.base import FloatSolver
from transfer.floats.elimination import BYTES_PER_ENTRY, Elimination
from transfer.floats.inverse import Inverse
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import SMALL

CERTAIN = 2**12
"""Up to this many recurrent states, some method always succeeds."""

LARGEST_DENSE = 2**14
_MOST_PATHS = 5e7


def dense_fits(count: int) -> bool:
    """Whether elimination is within reach for this many states."""
    return count <= SMALL or (count <= LARGEST_DENSE and BYTES_PER_ENTRY * count**2 < available_memory())


def methods(chain: MarkovChain, refining: bool = False) -> Iterator[str]:
    """The solvers to try. When `refining`, a float solver's own accuracy matters less than its speed."""
    if chain.count > SMALL:
        yield from _iterations(chain)
    elif refining:
        yield "inverse"
    if dense_fits(chain.count):
        yield "elimination"


def _iterations(chain: MarkovChain) -> list[str]:
    """Sweeps need the matrix, but divide out each state's waiting time, which removes most stiffness."""
    model = chain.model
    if model.schedule.continuous:
        return ["operator"]
    if chain.step.needs_matrix:
        return ["operator", "sweeps"]
    paths = count_paths(model, model.n)
    if paths > _MOST_PATHS or matrix_memory(model, model.n) > available_memory():
        return ["operator"]
    if model.ring and paths < 2 * model.n * chain.count:  # few particles or few holes
        return ["sweeps", "operator"]
    return ["operator", "sweeps"] if chain.count > CERTAIN else ["operator"]


def solver(chain: MarkovChain, method: str) -> FloatSolver:
    """One of the `methods`. Building it may raise `ConvergenceError`. Only the latest is kept."""
    if method not in chain.solvers:
        chain.solvers.clear()
        chain.solvers[method] = _build(chain, method)
    return chain.solvers[method]


def _build(chain: MarkovChain, method: str) -> FloatSolver:
    step = chain.floats
    if method == "inverse":
        return Inverse(dense(step, chain.recurrent), chain.states, chain.space.size)
    if method == "elimination":
        return Elimination(partial(dense, step, chain.recurrent), chain.states, chain.space.size)
    from transfer.floats import iterations
    from transfer.floats.krylov import Krylov

    if method == "sweeps":
        iteration = iterations.matrix_sweeps(step.sparse, iterations.patience(step))
    else:
        iteration = iterations.on_operator(step)
    return Krylov(iteration, chain.recurrent, chain.space.size)

"""The float solvers to try on a chain, from the fastest to the most robust."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import available_memory
from transfer.dynamics.matrix import count_paths, dense, matrix_memory
from transfer.dynamics.pattern import small_moves
from transfer.floats import iterations
from transfer.floats.base import FloatSolver
from transfer.floats.elimination import BYTES_PER_ENTRY, Elimination
from transfer.floats.factors import Factors
from transfer.floats.krylov import Krylov
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import SMALL

CERTAIN = 2**12
"""Up to this many recurrent states, some method always succeeds."""

LARGEST_DENSE = 2**14
_TINY = 2**6  # above it sweeps are faster than LAPACK
_QUICK_PATHS, _MOST_PATHS = 2e6, 5e7


def dense_fits(count: int) -> bool:
    """Whether elimination is within reach for this many states."""
    return count <= SMALL or (count <= LARGEST_DENSE and BYTES_PER_ENTRY * count**2 < available_memory())


def methods(chain: MarkovChain, refining: bool = False) -> Iterator[str]:
    """The solvers to try. When `refining` there will be hundreds of solves, which repay more preparation."""
    if chain.count <= (SMALL if refining else _TINY):
        yield "factors"
    elif chain.space.size <= SMALL:
        yield "sweeps"
    elif chain.count > SMALL:
        yield from _iterations(chain, refining)
    if dense_fits(chain.count):
        yield "elimination"


def _iterations(chain: MarkovChain, refining: bool) -> list[str]:
    """Sweeps divide out the waiting times, however unequal. Most discrete steps need their matrix for it."""
    model = chain.model
    if iterations.has_sweep(chain.step):
        return ["operator"]
    if chain.step.needs_matrix:
        return ["operator", "sweeps"]
    paths = count_paths(model, model.n)
    if paths > _MOST_PATHS or (paths > _QUICK_PATHS and matrix_memory(model, model.n) > available_memory()):
        return ["operator"]
    few = model.ring and paths < model.n * chain.count  # particles, or holes
    quick = model.sector.unrestricted and chain.step.hops and iterations.usual_hop(chain.step) >= 0.5
    if few or (refining and paths < _QUICK_PATHS and not quick):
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
    if method == "factors":
        return Factors(_rates(chain), chain.states, chain.space.size)
    if method == "elimination":
        return Elimination(partial(dense, step, chain.recurrent), chain.states, chain.space.size)
    iteration = iterations.on_matrix(step) if method == "sweeps" else iterations.on_operator(step)
    return Krylov(iteration, chain.recurrent, chain.space.size, not step.hops, chain.count > CERTAIN)


def _rates(chain: MarkovChain) -> Array:
    """The dense matrix on the closed class, whatever its diagonal."""
    if chain.recurrent is not None:
        return dense(chain.floats, chain.recurrent)
    (start, end, weight), size = small_moves(chain.floats), chain.count
    return np.bincount(start * size + end, weight, size**2).astype(float).reshape(size, size)

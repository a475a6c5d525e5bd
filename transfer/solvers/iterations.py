"""The stochastic maps that the Krylov solver iterates."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from transfer.arithmetic import Array
from transfer.dynamics.operator import product
from transfer.dynamics.step import Step
from transfer.kernels.descent import descend_chain, descend_matrix
from transfer.solvers.krylov import Iteration

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def patience(step: Step) -> int:
    """Nothing improves until the iteration has carried weight across the lattice."""
    return 100 + 5 * step.space.n


def time_steps(step: Step) -> Iteration:
    """The discrete time step itself."""
    return Iteration(product(step), lambda x: x, patience(step))


def chain_sweeps(step: Step) -> Iteration:
    """Gauss-Seidel sweeps of the open chain in continuous time, with no matrix."""
    hop, back = np.array([gate.hop for gate in step.gates]), np.array([gate.back for gate in step.gates])
    return _sweeps(lambda flux, stays: descend_chain(flux, stays, hop, back), patience(step))


def matrix_sweeps(matrix: csr_array, patience: int) -> Iteration:
    """Gauss-Seidel sweeps of a stochastic matrix or a generator, whose diagonal is ignored."""
    from scipy.sparse import diags_array

    rates = (matrix - diags_array(matrix.diagonal())).tocsr()
    totals = rates.sum(axis=1)
    return _sweeps(
        lambda flux, stays: descend_matrix(flux, stays, rates.indptr, rates.indices, rates.data, totals),
        patience,
    )


def _sweeps(descend: Callable[[Array, Array], None], patience: int) -> Iteration:
    def apply(flux: Array, out: Array) -> None:
        np.copyto(out, flux)
        descend(out, np.empty(0))

    def weights(flux: Array) -> Array:
        stays = np.empty(len(flux))
        descend(flux.copy(), stays)
        return stays

    return Iteration(apply, weights, patience)

"""The solvers that the benchmarks compare with ours.

A float peer turns a model into a matrix, with this project's assembler, and the matrix into the stationary
vector. Both times count; copying the matrix into Storm from Python does not. A peer has one or more methods,
and each of those a list of tolerances from loose to tight. It keeps its fastest accurate setting.
"""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from measuring import untimed
from scipy import sparse
from scipy.sparse import linalg

import asep
from transfer.dynamics.step import Step
from transfer.exact.rational import equations, solve_exactly


class Peer(NamedTuple):
    solve: Callable[[Any, Any, float], Any]  # from the matrix, a method and a tolerance
    methods: tuple[Any, ...] = (None,)
    tolerances: tuple[float, ...] = (0,)
    largest: float = np.inf  # the most configurations at which a run takes about a minute or less, and fits
    needs: str = "scipy"
    assemble: Callable[[Any], Any] = asep.matrix


def arpack(matrix, _, tolerance):
    vector = linalg.eigs(matrix.T, k=1, which="LR", tol=tolerance, v0=np.ones(matrix.shape[0]))[1][:, 0].real
    return vector / vector.sum()


def scipy_on_generator(generator, method, tolerance):
    """`eigs`, or BiCGSTAB on x (u - Q) = u, in which the uniform row u makes the matrix regular.

    With "Gauss-Seidel" it is preconditioned as ours is, by a triangular solve.
    """
    if method == "eigs":
        return arpack(generator, None, tolerance)
    transposed, uniform = generator.T.tocsr(), np.full(generator.shape[0], 1 / generator.shape[0])
    if method == "Gauss-Seidel":
        waits = -1 / generator.diagonal()
        falling = (-sparse.triu(transposed) @ sparse.diags_array(waits)).tocsc()

    def weights(v):
        if method != "Gauss-Seidel":
            return v
        return waits * linalg.spsolve_triangular(falling, v, False, overwrite_A=True, unit_diagonal=True)

    system = linalg.LinearOperator(
        generator.shape, lambda v: v.sum() * uniform - transposed @ weights(v), dtype=float
    )
    vector = weights(linalg.bicgstab(system, uniform, uniform, rtol=tolerance, maxiter=2000)[0])
    return vector / vector.sum()


def deeptime(matrix, mode, _):
    from deeptime.markov.tools.analysis import stationary_distribution

    return stationary_distribution(matrix, mode=mode, check_inputs=False)


def quantecon(matrix, *_):
    from quantecon import gth_solve

    return gth_solve(matrix.toarray(), overwrite=True)


def storm(matrix, method, tolerance):
    stormpy = _stormpy(f"--eqsolver gmm++ --gmm++:method {method} --gmm++:precision {tolerance}")
    with untimed():
        listed, size = matrix.tocoo(), matrix.shape[0]
        builder = stormpy.SparseMatrixBuilder(rows=size, columns=size)
        builder.add_next_values(listed.row.tolist(), listed.col.tolist(), listed.data.tolist(), [])
        labels = stormpy.StateLabeling(size)
        labels.add_label("init")
        labels.add_label_to_state("init", 0)
        chain = stormpy.SparseDtmc(stormpy.SparseModelComponents(builder.build(), labels))
    return np.array(stormpy.compute_steady_state_distribution(stormpy.Environment(), chain).get_values())


def flint_dense(model):
    """Integers and their sum, by FLINT's dense solve."""
    step = Step.of(model)
    start, end, rate = step.paths()
    moves = zip(start.tolist(), end.tolist(), rate, strict=True)
    return solve_exactly(*equations(step.space.size, moves, None))[:2]


@cache
def _stormpy(settings):
    import stormpy

    stormpy.set_loglevel_error()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # its linear algebra warns of a small pivot in every solve
    stormpy.set_settings(settings.split())  # allowed once in a process
    return stormpy


_TOLERANCES = 1e-11, 1e-12, 1e-13, 1e-14

FLOATS = {
    "`eigs`": Peer(arpack, tolerances=_TOLERANCES),
    "`eigs` on our operator": Peer(arpack, tolerances=_TOLERANCES, assemble=asep.operator),
    "deeptime": Peer(deeptime, ("eigenvector", "backward"), largest=2**16, needs="deeptime"),
    "Storm": Peer(storm, ("gmres", "bicgstab"), _TOLERANCES, 2**16, "stormpy"),
    "QuantEcon": Peer(quantecon, largest=2**11, needs="quantecon"),
}
SCIPY = Peer(scipy_on_generator, ("Gauss-Seidel", "plain", "eigs"), (1e-10, *_TOLERANCES))
"""SciPy's best solver in continuous time."""

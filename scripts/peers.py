"""The solvers that the benchmark compares, each from a model to its stationary vector.

Every peer gets its matrix from this project's assembler, and that time counts. Copying the matrix into
Storm from Python does not. Each solver lists the settings to try; the benchmark keeps the fastest that is
accurate enough. An exact solver returns integers and their sum, or fractions and 1.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from measuring import untimed
from scipy.sparse.linalg import LinearOperator, bicgstab, eigs

import asep
from transfer.dynamics.matrix import paths
from transfer.dynamics.step import Step
from transfer.exact.rational import equations, solve_exactly


class Solver(NamedTuple):
    solve: Callable[[asep.Model, Any], Any]
    largest: int  # the last N at which a run takes about a minute or less, and fits
    settings: tuple[Any, ...] = (None,)
    needs: str = "scipy"


def ours(model, _):
    return asep.solve(model, method="transfer").weights


def ours_exact(model, _):
    state = asep.solve(model, method="transfer", exact=True)
    return state.weights, state.total


def arpack(model, tolerance):
    matrix = asep.matrix(model)
    vector = eigs(matrix.T, k=1, which="LR", tol=tolerance, v0=np.ones(matrix.shape[0]))[1][:, 0].real
    return vector / vector.sum()


def plain_bicgstab(model, tolerance):
    """On x (u - Q) = u, with the uniform row u in every row to make it regular."""
    generator = asep.matrix(model).T.tocsr()
    uniform = np.full(generator.shape[0], 1 / generator.shape[0])
    system = LinearOperator(generator.shape, lambda x: x.sum() * uniform - generator @ x, dtype=float)
    return bicgstab(system, uniform, uniform, rtol=tolerance, maxiter=5000)[0]


def deeptime(model, mode):
    from deeptime.markov.tools.analysis import stationary_distribution

    return stationary_distribution(asep.matrix(model), mode=mode, check_inputs=False)


def quantecon(model, _):
    from quantecon import gth_solve

    return gth_solve(asep.matrix(model).toarray(), overwrite=True)


def flint_dense(model, _):
    start, end, rate = paths(Step.of(model))
    moves = zip(start.tolist(), end.tolist(), rate, strict=True)
    return solve_exactly(*equations(2**model.n, moves, None))[:2]


@cache
def _stormpy(settings):
    import stormpy

    stormpy.set_loglevel_error()
    stormpy.set_settings(settings.split())  # allowed once in a process
    return stormpy


def _storm_solve(stormpy, kind, size, entries):
    with untimed():
        builder = getattr(stormpy, f"{kind}SparseMatrixBuilder")(rows=size, columns=size)
        builder.add_next_values(*entries(), [])
        labels = stormpy.StateLabeling(size)
        labels.add_label("init")
        labels.add_label_to_state("init", 0)
        parts = getattr(stormpy, f"Sparse{kind}ModelComponents")(builder.build(), labels)
        chain = getattr(stormpy, f"Sparse{kind}Dtmc")(parts)
    return stormpy.compute_steady_state_distribution(stormpy.Environment(), chain).get_values()


def storm(model, setting):
    stormpy = _stormpy("--eqsolver gmm++ --gmm++:method {} --gmm++:precision {}".format(*setting))
    matrix = asep.matrix(model).tocoo()
    columns = matrix.row, matrix.col, matrix.data
    return np.array(_storm_solve(stormpy, "", 2**model.n, lambda: [column.tolist() for column in columns]))


def storm_exact(model, solver):
    stormpy, matrix = _stormpy(f"--eqsolver {solver}"), asep.matrix(model, exact=True)

    def entries():
        rows, columns = matrix.nonzero()
        return rows.tolist(), columns.tolist(), [stormpy.Rational(str(v)) for v in matrix[rows, columns]]

    values = _storm_solve(stormpy, "Exact", len(matrix), entries)
    with untimed():
        return np.array([Fraction(str(value)) for value in values]), 1


_STORM = tuple((method, precision) for precision in (1e-12, 1e-13, 1e-14) for method in ("gmres", "bicgstab"))

FLOATS = {
    "asep": Solver(ours, 28),
    "eigs": Solver(arpack, 20, (1e-11, 1e-12, 1e-13)),
    "deeptime": Solver(deeptime, 18, ("eigenvector", "backward"), "deeptime"),
    "Storm": Solver(storm, 18, _STORM, "stormpy"),
    "QuantEcon": Solver(quantecon, 12, needs="quantecon"),
}
CONTINUOUS = {"asep": FLOATS["asep"], "BiCGSTAB": Solver(plain_bicgstab, 20, (1e-10, 1e-11, 1e-12))}
EXACT = {
    "asep": Solver(ours_exact, 20),
    "FLINT dense": Solver(flint_dense, 12),
    "Storm exact": Solver(storm_exact, 8, ("eigen",), "stormpy"),
}

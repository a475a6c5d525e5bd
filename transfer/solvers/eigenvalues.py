"""The leading eigenvalues of a matrix that may be far from normal.

Such eigenvalues can be much less accurate than their residuals suggest. So they are computed twice,
from the left and from the right, and callers take the disagreement as the error.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import count

import flint
import numpy as np

from transfer.arithmetic import Array
from transfer.errors import ConvergenceError
from transfer.numbers import to_fmpq
from transfer.progress import report
from transfer.solvers.rational import working_precision

BASIS = 32
"""How many vectors ARPACK keeps."""

Map = Callable[[Array], Array]


def leading(apply: Map, size: int, by: str, wanted: int) -> Array:
    """At least `wanted` eigenvalues of a linear map: the largest in modulus (by "LM") or real part ("LR")."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    calls = count(1)

    def counted(x: Array) -> Array:
        report(f"finding eigenvalues: {next(calls)} products")
        return apply(np.array(x, dtype=float).ravel())

    if size <= 2 * BASIS:
        return np.linalg.eigvals([counted(row) for row in np.eye(size)])
    operator, start = LinearOperator((size, size), counted, dtype=float), np.random.default_rng(0).random(size)
    try:
        options = {"which": by, "ncv": BASIS, "tol": 1e-14, "maxiter": 1000, "return_eigenvectors": False}
        return np.asarray(eigs(operator, wanted, v0=start, **options))
    except ArpackError:
        raise ConvergenceError("the eigenvalue iteration did not converge") from None


def twice(matrix: Array) -> list[Array]:
    """All eigenvalues of a dense matrix, in two ways that round differently."""
    order = np.random.default_rng(0).permutation(len(matrix))
    return [np.linalg.eigvals(matrix), np.linalg.eigvals(matrix.T[np.ix_(order, order)])]


def exact_decay_rates(matrix: Array, continuous: bool) -> list[float]:
    """-Re lambda or 1 - |lambda| for each eigenvalue of a matrix of fractions, from its polynomial."""
    polynomial = flint.fmpq_mat([[to_fmpq(Fraction(entry)) for entry in row] for row in matrix]).charpoly()
    with working_precision(1100):  # enough for any difference that a float can hold
        roots = [root for root, times in polynomial.complex_roots() for _ in range(times)]
        return [float(-root.real if continuous else 1 - abs(root)) for root in roots]

"""The leading eigenvalues of a matrix that may be far from normal.

Such eigenvalues can be much less accurate than their residuals suggest. So they are computed twice,
in ways that round differently, and callers take the disagreement as the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.progress import report
from transfer.dynamics.matrix import dense
from transfer.dynamics.step import Step
from transfer.kernels.operator import product

_BASIS = 32  # the vectors that ARPACK keeps

DIRECT = 2**8
"""Up to this size all eigenvalues are found, densely."""

Map = Callable[[Array], Array]


def leading(apply: Map, size: int, by: str, wanted: int) -> Array:
    """At least `wanted` eigenvalues of a linear map: the largest in modulus (by "LM") or real part ("LR")."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    calls = count(1)

    def counted(x: Array) -> Array:
        report(f"finding eigenvalues: {next(calls)} products")
        return apply(np.array(x, dtype=float).ravel())

    if size <= 2 * _BASIS:
        return np.linalg.eigvals([counted(row) for row in np.eye(size)])
    operator = LinearOperator((size, size), counted, dtype=float)
    options = {"which": by, "ncv": _BASIS, "tol": 1e-14, "maxiter": 500, "return_eigenvectors": False}
    try:
        return np.asarray(eigs(operator, wanted, rng=np.random.default_rng(0), **options))
    except ArpackError:
        raise ConvergenceError(
            "the eigenvalue iteration did not converge; use less extreme values, or N up to 8"
        ) from None


def dense_spectra(matrix: Array) -> list[Array]:
    """All eigenvalues of a matrix, twice."""
    order = np.random.default_rng(0).permutation(len(matrix))
    return [np.linalg.eigvals(matrix), np.linalg.eigvals(matrix.T[np.ix_(order, order)])]


def step_spectra(step: Step, states: Array | None, by: str, wanted: int) -> list[Array]:
    """The leading eigenvalues of a step in floats, twice: on a closed class, or on all configurations."""
    size, kept = step.space.size, slice(None) if states is None else states
    if (length := size if states is None else len(states)) <= DIRECT:
        return dense_spectra(dense(step, states))

    def restricted(transposed: bool) -> Map:
        apply, padded = product(step, transposed), np.zeros(size)

        def times(x: Array) -> Array:
            padded[kept], image = x, np.empty(size)
            apply(padded, image)
            return image[kept]

        return times

    return [leading(restricted(transposed), length, by, wanted) for transposed in (False, True)]


def tilted(step: Step, logs: Array | float) -> Step:
    """Each bond's forward weight times g = exp(logs), and its backward weight over g.

    The eigenvalues depend on the product of all g alone, as every bond passes nearly the same charge.
    """
    factors = dict(
        zip((g.bond for g in step.gates), np.exp(np.broadcast_to(logs, len(step.gates))), strict=True)
    )
    return step.reweighted(
        lambda term: term.weight * math.prod(factors[b] ** q for b, q in term.move.charges)
    )


def balanced(step: Step, tilt: float = 0) -> Step:
    """The step `tilted` by a total of `tilt` so that the drift, hop g - back / g, is the same on all bonds.

    A small alpha, say, is then shared by all bonds, and the eigenvalues are far better conditioned.
    """
    from scipy.optimize import brentq

    if not step.hops:
        return tilted(step, tilt * (np.array([gate.bond for gate in step.gates]) == step.space.n))
    hop, back = np.array([(gate.hop, gate.back) for gate in step.hops]).T
    sign, (hop, back) = (1, (hop, back)) if hop.all() else (-1, (back, hop))
    mean = np.sqrt(hop) * np.sqrt(back)

    def logs(level: float) -> Array:
        """For the drift of the bond with the least mean when its hop g is exp(level)."""
        half = (math.exp(level) - mean.min() ** 2 / math.exp(level)) / 2
        larger = abs(half) + np.hypot(half, mean)
        return np.asarray((np.log(larger) if half >= 0 else 2 * np.log(mean) - np.log(larger)) - np.log(hop))

    def excess(level: float) -> float:
        return float(logs(level).sum() - sign * tilt)

    if not hop.all() or not excess(-200) < 0 < excess(200):
        return tilted(step, tilt / len(hop))
    found = sign * logs(brentq(excess, -200, 200))
    return tilted(step, found + (tilt - found.sum()) / len(hop))


def magnitude(step: Step) -> float:
    """The size of the step's matrix, on which the absolute error of its eigenvalues depends."""
    return float(sum(term.weight for term in step.terms)) if step.schedule.continuous else 1.0

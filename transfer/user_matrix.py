"""The stationary vector of a Markov chain that the caller supplies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from transfer.core.arithmetic import TOLERANCE, Array
from transfer.core.errors import ConvergenceError, InputError, NotUniqueError
from transfer.core.limits import require_memory
from transfer.core.numbers import to_fraction
from transfer.exact.rational import equations, solve_exactly
from transfer.floats.base import Estimate
from transfer.floats.elimination import Elimination
from transfer.floats.ladder import CERTAIN, LARGEST_DENSE, dense_fits

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class StationaryVector:
    """The `probabilities` x, the 1-norm of x T - x or x Q, and an estimate of the 1-norm of x's error."""

    probabilities: Array
    residual: float
    error: float


def stationary_vector(matrix: Any) -> StationaryVector:
    """The stationary vector of a row-stochastic matrix T[from, to], or of a generator.

    The matrix is a SciPy sparse array or matrix, or dense. Its rows must all sum to 1, or all to 0;
    the diagonal is then taken to be what makes that exact.
    """
    rates = _off_diagonal(matrix)
    states = _closed_class(rates)
    closed = rates[states][:, states]
    estimate = _estimate(closed)
    x = np.zeros(rates.shape[0])
    x[states] = estimate.probabilities
    residual = np.abs(x @ rates - x * rates.sum(axis=1)).sum()
    return StationaryVector(x, float(residual), estimate.relative + estimate.absolute)


def exact_stationary(size: int, rates: Mapping[tuple[int, int], Fraction]) -> tuple[Fraction, ...]:
    """The exact stationary vector of a small chain with the rates {(from, to): rate}."""
    try:
        solution = solve_exactly(*equations(size, ((*move, rate) for move, rate in rates.items()), None))
    except ZeroDivisionError:
        raise NotUniqueError("the chain has several closed classes; solve each on its own") from None
    return tuple(to_fraction(numerator, solution.denominator) for numerator in solution.numerators)


def _off_diagonal(matrix: Any) -> csr_array:
    from scipy.sparse import csr_array, diags_array

    try:
        given = csr_array(matrix)
    except (TypeError, ValueError):
        raise InputError(
            "give a sparse or dense matrix of real numbers; an operator has no entries"
        ) from None
    if given.ndim != 2 or not given.shape[0] == given.shape[1] > 0 or given.dtype.kind == "c":
        raise InputError(f"the matrix must be real and square, not {given.dtype} of shape {given.shape}")
    require_memory(80 * given.nnz + 120 * given.shape[0], "this chain", "use a smaller matrix")
    slack = max(1e-10, 64 * float(np.finfo(given.dtype).eps)) if given.dtype.kind == "f" else 0
    given = given.astype(float)
    if not np.isfinite(given.data).all():
        raise InputError("the matrix has an entry that is NaN or infinite; correct it")
    rates = (given - diags_array(given.diagonal())).tocsr()
    rates.eliminate_zeros()
    if (rates.data < 0).any():
        raise InputError("the matrix has a negative entry off its diagonal; a transition cannot have one")
    sums, sizes = given.sum(axis=1), abs(given).sum(axis=1)
    stochastic, generator = (np.abs(sums - target) <= slack * sizes for target in (1, 0))
    if not generator.all() and not (stochastic.all() and (given.diagonal() >= -slack).all()):
        row = int(np.argmin(generator if generator[0] else stochastic & (given.diagonal() >= -slack)))
        raise InputError(
            f"row {row} sums to {sums[row]:.12g} with {given[row, row]:.12g} on the diagonal, but all "
            "rows must be probabilities that sum to 1, or all sum to 0; if columns do, pass the transpose"
        )
    return rates


def _closed_class(rates: csr_array) -> Array:
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(rates, connection="strong")
    start, end = (labels[indices] for indices in rates.nonzero())
    closed = np.setdiff1d(np.arange(count), start[start != end])
    if len(closed) > 1:
        first, second = (int(np.argmax(labels == label)) for label in closed[:2])
        raise NotUniqueError(
            f"the stationary state is not unique: the matrix has {len(closed)} closed classes, and states "
            f"{first} and {second} never reach each other; pass the rows and columns of one class"
        )
    return np.flatnonzero(labels == closed[0])


def _estimate(rates: csr_array) -> Estimate:
    size, cause = rates.shape[0], ""
    for method in [_iterate] * (size > CERTAIN) + [_eliminate] * dense_fits(size):
        try:
            estimate = method(rates)
            if estimate.absolute <= TOLERANCE:
                return estimate
            cause = f"the error may be as large as {estimate.absolute:.1e}"
        except ConvergenceError as error:
            cause = str(error)
    raise ConvergenceError(
        f"the solve did not converge: {cause}; bring the rates closer together, or lump states until at most "
        f"{LARGEST_DENSE} remain, which are eliminated directly if memory allows"
    )


def _eliminate(rates: csr_array) -> Estimate:
    return Elimination(rates.toarray, np.arange(rates.shape[0]), rates.shape[0]).stationary(0)


def _iterate(rates: csr_array) -> Estimate:
    """A foreign chain may have a trap that the measured relaxation time misses. Two starts reveal it."""
    from transfer.floats.iterations import matrix_sweeps
    from transfer.floats.krylov import Krylov

    solver = Krylov(matrix_sweeps(rates, patience=1000), None, rates.shape[0])
    first = solver.stationary(0)
    solver.restart_at_random()
    apart = np.abs(solver.stationary(0).probabilities - first.probabilities).sum()
    return first._replace(absolute=max(first.absolute, 10 * float(apart)))

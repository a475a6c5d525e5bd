"""`stationary_vector`, and the order in which it tries its methods."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from transfer.core.arithmetic import TOLERANCE, Array
from transfer.core.errors import ConvergenceError, InputError, NotUniqueError
from transfer.core.numbers import parse_flag, parse_number, to_fraction
from transfer.exact.rational import equations, solve_exactly
from transfer.user_matrix import checks, dense
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.reading import Entries, read
from transfer.user_matrix.rounds import eliminate
from transfer.user_matrix.wide import Wide

_FEW_MOVES = 200_000
_MANY_MOVES = 50_000_000


@dataclass(frozen=True)
class StationaryVector:
    """What `stationary_vector` returns.

    Attributes
    ----------
    probabilities : numpy.ndarray
        The vector x, in the order of the matrix's rows: floats, or `Fraction`s if `exact` was asked for.
    residual : float
        The 1-norm of x T - x, or of x Q.
    error : float
        The relative error of each probability above 1e-300, and so also the 1-norm of the error of x.
    """

    probabilities: Array
    residual: float
    error: float


def stationary_vector(matrix: Any, *, exact: bool = False) -> StationaryVector:
    """The stationary vector of any finite Markov chain, in discrete or continuous time.

    Parameters
    ----------
    matrix : sparse or dense matrix, nested sequences, or pandas.DataFrame
        Entry (i, j) is the probability or the rate of the move from i to j. The rows must all sum to 1, or
        all to 0; the diagonal is then taken to be what makes that exact. Entries may be fractions. A
        DataFrame's columns are matched to its rows by their labels.
    exact : bool, optional
        Give `Fraction`s. A float entry then means its shortest decimal spelling, so 0.1 is 1/10.

    Returns
    -------
    StationaryVector
        The `probabilities` in the order of the rows, their relative `error`, and the `residual`.

    Raises
    ------
    InputError
        If the matrix is neither row-stochastic nor a generator.
    NotUniqueError
        If the chain has several stationary vectors.
    ConvergenceError
        If the chain is too large to eliminate, and the iteration's result cannot be proven right.

    Examples
    --------
    >>> import asep
    >>> weather = [[0.9, 0.1], [0.5, 0.5]]
    >>> asep.stationary_vector(weather).probabilities
    array([0.83333333, 0.16666667])
    >>> asep.stationary_vector(weather, exact=True).probabilities
    array([Fraction(5, 6), Fraction(1, 6)], dtype=object)
    """
    solve = _in_fractions if parse_flag(exact, "exact") else _in_floats
    entries = read(matrix)
    rates = checks.moves(entries)
    checks.require_row_sums(entries)
    if checks.columns_fit_better(entries):
        _require_same_both_ways(rates)
    return solve(rates)


def _require_same_both_ways(rates: Entries) -> None:
    """Rare moves hardly show in the sums, so a matrix written by columns can pass for one by rows."""
    try:
        by_rows, by_columns = (_in_floats(way).probabilities for way in (rates, rates.transposed()))
        if np.abs(by_rows - by_columns).sum() <= max(TOLERANCE, checks.slack(rates)):
            return
    except NotUniqueError:
        checks.closed_class(rates.transposed())
    raise InputError(
        f"the columns sum to 1 or 0 more closely than the rows do; {checks.TRANSPOSE}, or if the rows are "
        "meant, recompute the diagonal from the rest of each row"
    )


def _recurrent(rates: Entries) -> tuple[Array, Entries]:
    """Marks the closed class, and gives the moves inside it with its states renumbered."""
    closed = checks.closed_class(rates)
    if closed.all():
        return closed, rates
    inside, number = rates.where(closed[rates.row]), np.cumsum(closed) - 1
    labels = range(int(closed.sum()))
    return closed, inside._replace(labels=labels, row=number[inside.row], column=number[inside.column])


def _in_fractions(rates: Entries) -> StationaryVector:
    closed, inside = _recurrent(rates)
    values = inside.value.astype(np.float32) if rates.epsilon == np.finfo(np.float32).eps else inside.value
    moves = zip(inside.row.tolist(), inside.column.tolist(), map(parse_number, values), strict=True)
    solution = solve_exactly(*equations(len(inside.labels), moves, None))
    x = np.full(len(closed), Fraction(0))
    x[closed] = [to_fraction(numerator, solution.denominator) for numerator in solution.numerators]
    return StationaryVector(x, 0.0, 0.0)


def _in_floats(rates: Entries) -> StationaryVector:
    closed, inside = _recurrent(rates)
    graph = Graph.of(len(inside.labels), inside.row, inside.column, Wide.of(inside.value))
    weights, error = _weights(graph)
    x = np.zeros(len(closed))
    x[closed] = weights.shares()
    flux = graph.weighted(Wide.of(x[closed])).rate.floats()
    net = np.bincount(graph.end, flux, graph.size) - np.bincount(graph.start, flux, graph.size)
    return StationaryVector(x, float(np.abs(net).sum()), error)


def _weights(graph: Graph) -> tuple[Wide, float]:
    """Eliminate if that adds few moves, else iterate, else eliminate at any cost. Gives the error too."""
    rounding = (4 * graph.size + 32) * sys.float_info.epsilon
    if weights := eliminate(graph, 2 * len(graph.start) + _FEW_MOVES):
        return weights, rounding
    from transfer.user_matrix.iteration import iterate

    if proven := iterate(graph):
        return proven[0], proven[1] + rounding / 2
    if weights := eliminate(graph, _MANY_MOVES):
        return weights, rounding
    if dense.fits(graph.size):
        return dense.dense_weights(graph), rounding
    raise ConvergenceError(
        f"the solve did not converge: no error bound could be proven for the iteration, and {graph.size} "
        "states so richly connected are too many to eliminate; lump or drop states until at most "
        f"{dense.LARGEST} remain, which are always solved if memory allows"
    )

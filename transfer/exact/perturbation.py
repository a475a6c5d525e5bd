"""The Taylor coefficients x_0, x_1, ... of a stationary vector whose rates are polynomials in epsilon.

If at epsilon = 0 the chain drains into one state and never revisits another, each order follows from the
lower ones by substitution along the moves. Otherwise each order takes a dense exact solve. Where the chain
at epsilon = 0 has several closed classes, their weights are fixed by higher orders of the equations.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import count
from typing import Any

import flint

from transfer.core.errors import TooLargeError
from transfer.core.limits import require_memory
from transfer.dynamics.paths import Paths
from transfer.floats.ladder import CERTAIN

_Moves = list[list[list[tuple[int, Any]]]]  # [power][start] lists (end, coefficient)


def orders(size: int, paths: Paths) -> Iterator[list[Any]]:
    """x_0, x_1, ... without end, for a chain that has one stationary state at small epsilon > 0."""
    moves: _Moves = [[[] for _ in range(size)]]
    for start, end, weight in zip(paths.start.tolist(), paths.end.tolist(), paths.weight, strict=True):
        for power, coefficient in enumerate(flint.fmpq_poly(weight).coeffs() if start != end else ()):
            if power == len(moves):
                moves.append([[] for _ in range(size)])
            if coefficient:
                moves[power][start].append((end, coefficient))
    try:
        drain = [
            *TopologicalSorter({s: [end for end, _ in row] for s, row in enumerate(moves[0])}).static_order()
        ]
    except CycleError:
        return _by_elimination(moves)
    return _by_substitution(moves, drain[::-1]) if moves[0].count([]) == 1 else _by_elimination(moves)


def _by_substitution(moves: _Moves, drain: list[int]) -> Iterator[list[Any]]:
    """`drain` lists the states so that every move of order 0 leads onward."""
    size, zero = len(drain), flint.fmpq(0)
    totals = [[sum((rate for _, rate in row), zero) for row in rows] for rows in moves]
    earlier: deque[list[Any]] = deque(maxlen=len(moves) - 1)
    for order in count():
        x = [zero] * size  # a state's net inflow, until its turn makes that its weight
        for lower, rows, leaving in zip(earlier, moves[1:], totals[1:], strict=False):
            for state, weight in enumerate(lower):
                if weight and rows[state]:
                    x[state] -= weight * leaving[state]
                    for end, rate in rows[state]:
                        x[end] += weight * rate
        for state in drain[:-1]:
            if x[state]:
                weight = x[state] = x[state] / totals[0][state]
                for end, rate in moves[0][state]:
                    x[end] += weight * rate
        x[drain[-1]] = int(order == 0) - sum((x[state] for state in drain[:-1]), zero)
        earlier.appendleft(x)
        yield x


def _by_elimination(moves: _Moves) -> Iterator[list[Any]]:
    size = len(moves[0])
    if size > CERTAIN:
        raise TooLargeError(
            f"this series needs dense solves, which stop at {CERTAIN} configurations (N = 12), because the "
            "lattice does not drain into one configuration when the parameter is 0; use fewer sites"
        )
    require_memory(64 * size**2 * (len(moves) + 2), "this series", "use fewer sites")
    equations = [flint.fmpq_mat(size, size) for _ in moves]  # by power; the last row is the normalisation
    for power, (matrix, rows) in enumerate(zip(equations, moves, strict=True)):
        for start, row in enumerate(rows):
            for end, rate in row:
                matrix[end, start] += rate
                matrix[start, start] -= rate
            matrix[size - 1, start] = int(power == 0)
    equations = _regular(equations)
    earlier: deque[Any] = deque(maxlen=len(equations) - 1)
    for order in count():
        right = flint.fmpq_mat(size, 1)
        right[size - 1, 0] = int(order == 0)
        for matrix, lower in zip(equations[1:], earlier, strict=False):
            right -= matrix * lower
        earlier.appendleft(x := equations[0].solve(right))
        yield x.entries()


def _regular(equations: list[Any]) -> list[Any]:
    """Equivalent equations whose order 0 is invertible.

    A combination of the equations that vanishes at order 0 is divided by epsilon, and replaces one of them.
    Each round lowers the power of epsilon in the determinant, so the rounds come to an end.
    """
    size = equations[0].nrows()
    while True:
        reduced, rank = equations[0].transpose().rref()
        if rank == size:
            return equations
        keep, combine = flint.fmpq_mat(size, size), flint.fmpq_mat(size, size)
        pivots: list[int] = []
        for column in range(size):
            if len(pivots) < rank and reduced[len(pivots), column]:
                pivots.append(column)
                keep[column, column] = 1
            else:
                combine[column, column] = 1
                for row, pivot in enumerate(pivots):
                    combine[column, pivot] = -reduced[row, column]
        higher = [*equations[1:], flint.fmpq_mat(size, size)]
        equations = [keep * own + combine * above for own, above in zip(equations, higher, strict=True)]

"""Any number of correct digits from a float solver, and from enough of them the exact solution.

The method is numeric-symbolic refinement (Wan, J. Symb. Comput. 41, 621, 2006). The solution is held
as integers over a power of two. Its residual is computed exactly, a float solve turns that into some
45 more bits, a *chunk*, and so on. Lattice reduction then finds the common denominator.
An exact answer is returned only after it has been substituted into the equations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.limits import require_memory
from transfer.core.progress import report
from transfer.dynamics.step import Step
from transfer.exact.deflation import MODES, deflated
from transfer.exact.denominators import Probes, as_fractions, exact_sums
from transfer.exact.long_vector import LongVector
from transfer.exact.residuals import CHUNK_BITS, Residual
from transfer.floats.base import FloatSolver

BYTES_PER_STATE = 400  # the float solver's vectors, and half a dozen arrays of short integers

_FLOAT_BITS = 52
_to_ints: Callable[[Array], Any] = np.frompyfunc(int, 1, 1)


class Solution(NamedTuple):
    """`numerators / denominator`. Any sum P of its entries is right to within `relative` P + `error`.

    `time` is as in `FloatSolver`.
    """

    numerators: Array
    denominator: int
    error: Fraction
    time: float = math.inf
    relative: Fraction = Fraction(0)


class Goal(NamedTuple):
    """About how many digits are wanted, and the test of whether an approximate solution will do."""

    digits: int
    met: Callable[[Solution], bool]


def satisfies(step: Step, solution: Solution, source: Array | None) -> bool:
    """The certificate: the equations of `lift` hold exactly."""
    z, denominator = solution.numerators, solution.denominator
    if source is None:
        return bool(z.sum() == denominator) and not step.imbalance(z).any()
    return bool(z.sum() == 0) and not (step.imbalance(z) + source * denominator).any()


def lift(step: Step, solver: FloatSolver, source: Array | None, goal: Goal | None) -> Solution:
    """Solve to the accuracy that the goal asks for, or exactly, for a step in integers.

    Without a source, z is the stationary vector. With one, `step.imbalance(z) + source` and the sum of z
    vanish.
    """
    z, probes = LongVector(step.space.size), Probes(step.space.size)
    start, next_try = None, -math.inf
    for chunk, places, known in _refine(step, solver, source):
        z.add(chunk, places)
        if known is None:
            return Solution(z.integers(z.places), 1 << z.places, Fraction(0), solver.time)
        probes.include(chunk, places)
        start = min(0, known) if start is None else start  # a long source gives z a long whole part
        report(f"refining: {max(0, known - start) * 3 // 10} digits")
        if known < next_try:
            continue
        next_try = known + (0.15 if goal else 0.02) * (known - start)  # a goal's test takes the whole vector
        require_memory(
            z.size * (known - start) / 2, "the precise solution", "use fewer sites, or fewer digits"
        )
        if goal:
            solution = Solution(z.integers(z.places), 1 << z.places, Fraction(2) ** -known, solver.time)
            if goal.met(solution):
                return solution
            del solution
        if (likely := probes.denominator(known)) and (fractions := as_fractions(z, known, likely)):
            numerators, denominator = fractions
            if satisfies(step, Solution(numerators, denominator, Fraction(0)), source):
                return Solution(_to_ints(numerators), int(denominator), Fraction(0), solver.time)
    raise ConvergenceError("the chain is too ill-conditioned to refine a float solution")


def _refine(step: Step, solver: FloatSolver, source: Array | None) -> Iterator[tuple[Array, int, int | None]]:
    """The terms `chunk / 2^places` of the solution, until they stop shrinking.

    With each comes the number of known bits: what is still missing has a 1-norm under 2^-known. None means
    that nothing is missing.
    """
    residual, stationary = Residual(step, source), solver.stationary(0).probabilities
    likeliest, total = np.argmax(stationary), int(source is None)
    z, exponent = stationary * total, 0  # the next term is z 2^exponent
    solve: Callable[[Array], Array] = solver.solve
    best, stalled = math.inf, 0
    for number in count():
        shift = _FLOAT_BITS - math.frexp(np.abs(z).max())[1]
        chunk, places = np.rint(np.ldexp(z, shift)).astype(np.int64), shift - exponent
        missing = (total and 1 << places) - exact_sums(chunk[None])[0]
        if stalled == 4 or missing.bit_length() >= CHUNK_BITS - 1:
            return
        chunk[likeliest] += missing  # so the sum is always exact
        residual.include(chunk, places)
        b, exponent = residual.floats()
        if not (error := 4 * solver.time * np.abs(b).sum()) < math.inf:
            return
        yield chunk, places, -exponent - math.frexp(error)[1] if b.any() else None
        with np.errstate(all="ignore"):
            if number == MODES:  # deflating costs about as much as has been spent by now
                solve = deflated(solver, b != 0)
            z, total = solve(b), 0
            z -= z.sum() * stationary
            norm = np.abs(z).sum()
        if not 0 < norm < math.inf:
            return
        progress = math.log2(norm) + exponent
        best, stalled = (progress, 0) if progress < best - 3 else (best, stalled + 1)
        if stalled:  # in case deflation is to blame
            solve = solver.solve

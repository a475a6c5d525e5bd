"""Any number of correct digits from a float solver, and from enough of them the exact solution.

The method is numeric-symbolic refinement (Wan, J. Symb. Comput. 41, 621, 2006). The solution is held
as integers over a power of two. Its residual is computed exactly, a float solve turns that into some
40 more bits, and so on. A continued fraction then finds the common denominator.
An exact answer is returned only after it has been substituted into the equations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.limits import require_memory
from transfer.core.progress import report
from transfer.dynamics.step import Step
from transfer.exact import limbs
from transfer.floats.base import FloatSolver

BYTES_PER_STATE = 560  # the float solver's vectors, and half a dozen arrays of short integers

_DIGIT_BITS = 52
_MARGIN_BITS = 24  # how much better than chance a fraction must fit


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


class _Digit(NamedTuple):
    """A term of the solution: `values / 2^shift`."""

    values: Array
    shift: int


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
    digits: list[_Digit] = []
    probe = np.random.default_rng(0).integers(1, 2**10, step.space.size)
    probed, shift, next_try = 0, 0, 0.0  # probe . z = probed / 2^shift, which has z's denominator
    for digit, error in _refine(step, solver, source):
        digits.append(digit)
        probed, shift = _add((probed, shift), (limbs.dot(probe, digit.values), digit.shift))
        known = error.denominator.bit_length() - error.numerator.bit_length() if error else math.inf
        report(f"refining: {max(0, shift) * 3 // 10} digits")
        if known < next_try:
            continue
        next_try = 1.15 * known
        require_memory(
            step.space.size * shift / 3, "the precise solution", "use fewer sites, or fewer digits"
        )
        if goal or not error:
            numerators, places = _fold(digits)
            if not error or (goal and goal.met(Solution(numerators, 1 << places, error))):
                return Solution(numerators, 1 << places, error, solver.time)
        if denominator := _denominator(probed, 1 << shift, error * 2**10):
            solution = _reconstruct(digits, denominator, error)
            if solution and satisfies(step, solution, source):
                return solution._replace(time=solver.time)
    raise ConvergenceError("the chain is too ill-conditioned to refine a float solution")


def _refine(step: Step, solver: FloatSolver, source: Array | None) -> Iterator[tuple[_Digit, Fraction]]:
    """Term after term, each with a bound on what is still missing. Ends when the terms stop shrinking."""
    imbalance, stationary = limbs.imbalance_of(step), solver.stationary(0).probabilities
    likeliest, total = np.argmax(stationary), int(source is None)
    residual, shift = source if source is not None else 0, 0  # over scale 2^shift
    z, exponent = stationary * total, 0  # the next term is z 2^exponent
    best, stalled = math.inf, 0
    while stalled < 4:
        places = _DIGIT_BITS - math.frexp(np.abs(z).max())[1]
        digit = _Digit(np.rint(np.ldexp(z, places)).astype(np.int64), places - exponent)
        missing = (total and 1 << digit.shift) - limbs.dot(1, digit.values)
        if missing.bit_length() >= limbs.VALUE_BITS - 1:
            return
        digit.values[likeliest] += missing  # so the sum is always exact
        residual, shift = _add((residual, shift), (imbalance(digit.values), digit.shift))
        b, exponent = _to_floats(residual, step.scale)
        exponent -= shift
        yield digit, Fraction(4 * solver.time * np.abs(b).sum()) * Fraction(2) ** exponent
        with np.errstate(all="ignore"):
            z, total = solver.solve(b), 0
            z -= z.sum() * stationary
            norm = np.abs(z).sum()
        if not 0 < norm < math.inf:
            return
        progress = math.log2(norm) + exponent
        best, stalled = (progress, 0) if progress < best - 3 else (best, stalled + 1)


def _to_floats(values: Array, scale: int) -> tuple[Array, int]:
    """(b, e) with b 2^e = values / scale, and b of order 1."""
    try:
        b = values.astype(float) / scale
    except OverflowError:
        exponent = int(abs(values).max()).bit_length() - scale.bit_length()
        return ((values << max(0, -exponent)) / (scale << max(0, exponent))).astype(float), exponent
    exponent = math.frexp(np.abs(b).max())[1]
    return np.ldexp(b, -exponent), exponent


def _add(first: tuple[Any, int], second: tuple[Any, int]) -> tuple[Any, int]:
    """The sum of two numbers, or arrays, of the form (a, k) for a / 2^k."""
    (a, j), (b, k) = first, second
    return ((a << k - j) + b, k) if k >= j else (a + (b << j - k), j)


def _fold(digits: list[_Digit]) -> tuple[Array, int]:
    """The sum of the terms, by halves so that long integers are seldom touched."""
    if len(digits) == 1:
        return digits[0].values.astype(object), digits[0].shift
    return _add(_fold(digits[: len(digits) // 2]), _fold(digits[len(digits) // 2 :]))


def _denominator(above: int, below: int, error: Fraction) -> int | None:
    """The denominator of a fraction within `error` of above / below that is too simple for chance."""
    largest = math.isqrt(int(1 / error) >> _MARGIN_BITS)
    if not largest:
        return None
    value = Fraction(above, below)
    near = value.limit_denominator(largest)
    return near.denominator if abs(near - value) <= error else None


def _reconstruct(digits: list[_Digit], denominator: int, error: Fraction) -> Solution | None:
    """Round every entry to a multiple of 1 / denominator, taking in any factor that the probe missed."""
    wanted = denominator.bit_length() + 256
    cut = next((k for k, digit in enumerate(digits) if digit.shift > wanted), len(digits))
    values, places = _fold(digits[: cut + 1])
    error += Fraction(2) ** (_DIGIT_BITS + 8 - places) * (cut + 1 < len(digits))
    if wanted > 4000:  # FLINT multiplies long integers faster
        values = np.frompyfunc(flint.fmpz, 1, 1)(values)
    for _ in range(8):
        scaled = values * (flint.fmpz(denominator) if wanted > 4000 else denominator)
        numerators = (scaled + (1 << places - 1)) >> places
        off = np.flatnonzero(abs(scaled - (numerators << places)) > int(error * denominator * 2**places))
        if not len(off):
            return Solution(np.frompyfunc(int, 1, 1)(numerators), denominator, Fraction(0))
        factor = _denominator(int(scaled[off[0]]), 1 << places, error * denominator)
        if not factor:
            break
        denominator *= factor
    return None

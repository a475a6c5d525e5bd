"""The leading eigenvalue of a tilted step, between bounds that any positive vector gives.

Off its diagonal the matrix M has no negative entry. For a positive x the eigenvalue then lies between the
least and the largest of the *ratios* (x M)_i / x_i (Collatz and Wielandt), so no other can be taken for it.
Each method here works on M scaled by the present x, whose eigenvector is near (1, 1, ...). That keeps the
digits of every entry of x, however small.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import TOLERANCE, Array
from transfer.core.errors import ConvergenceError
from transfer.core.progress import report
from transfer.dynamics.step import Step
from transfer.floats.base import EPSILON
from transfer.floats.ladder import CERTAIN
from transfer.spectra.arnoldi import Arnoldi, Map, basis_size, worth_a_look
from transfer.spectra.stepping import (
    Advance,
    advance_on,
    fastest_rate,
    restricted,
)

_DIRECT = 2**8
_COUNTS = 7, 37, 127, 509, 2039  # time steps in one product; the first is too few in continuous time
_BRISK = 0.72
"""Under forward hops no mode seems to decay over 1.3 times as fast as a configuration can be left. So the
first rounds take longer time steps, at this share of the pace. Should that mislead them, the bounds show it.
"""

_MOST_SOLVES = 600
_TINY = 1e-280


class Bounds(NamedTuple):
    """On the eigenvalue of Q, or of T."""

    low: float
    high: float


def growth_rate(step: Step, states: Array | None) -> float:
    """The leading eigenvalue of Q, or the logarithm of that of T, on a closed class."""
    continuous, size = step.schedule.continuous, step.space.size if states is None else len(states)
    pace = fastest_rate(step) if continuous else 1.0
    rounding = 4 * EPSILON * pace * (2 + math.sqrt(len(step.gates)))
    methods = [_by_arnoldi(step, states, size, pace)] if size > _DIRECT else []
    methods += [_by_solves(step, states, rounding)] if size <= CERTAIN else []
    low, high = -pace if continuous else _TINY, math.inf
    found = None
    with np.errstate(all="ignore"):
        for bounds in (bounds for method in methods for bounds in method):
            low, high = max(low, bounds.low), min(high, bounds.high)
            first, last = (low, high) if continuous else (math.log(low), math.log(max(high, _TINY)))
            if last - first <= TOLERANCE * min(abs(first), abs(last)) + 4 * rounding:
                polished, found = found is not None or size > _DIRECT, (first + last) / 2
                if polished:  # on a small chain one more round costs little, and gives all digits
                    break
    if found is not None:
        return found
    smaller = f", or at most {CERTAIN} configurations (N = 12)" if size > CERTAIN else ""
    raise ConvergenceError(
        "the generating function cannot be resolved in floats; use a smaller |s|, or values that are closer "
        f"to each other{smaller}"
    )


def _bounds(apply: Map, x: Array, thorough: bool) -> Bounds:
    """The lower bound holds for any part of x too. If `thorough`, the entries that drag it down are cut."""
    ratios = apply(x) / x
    if not np.isfinite(ratios).all():
        return Bounds(-math.inf, math.inf)
    low, high = float(ratios.min()), float(ratios.max())
    level, kept = high - (high - low) * 1e-4, np.ones(len(x), dtype=bool)
    for _ in range(8 if thorough else 0):
        if not (kept := kept & (ratios >= level)).any():
            break
        ratios = apply(x * kept) / x
        low = max(low, float(ratios[kept].min()))
    return Bounds(low, high)


def _by_arnoldi(step: Step, states: Array | None, size: int, pace: float) -> Iterator[Bounds]:
    """Rounds of Arnoldi's iteration on several time steps, each round scaled by the result of the last.

    `pace` is the highest rate of leaving, or 1. The bounds on a time step are turned into bounds on Q.
    """
    continuous, x = step.schedule.continuous, np.ones(size)
    pace *= 1.01  # so that rounding makes no entry negative
    advance = advance_on(step, states, pace)
    forward = continuous and step.hops and not any(gate.back for gate in step.hops)
    brisk = advance_on(step, states, _BRISK * pace) if forward and size > CERTAIN else advance

    def once(x: Array) -> Array:
        return advance(x, 1)

    counts = [count for count in _COUNTS[continuous:] for _ in range(5)]
    high = _bounds(once, x, False).high
    for number, count in enumerate(counts if size > CERTAIN else counts[:8]):
        count = min(count, int(200 / max(abs(math.log(max(high, _TINY))), 0.01)) | 1)  # lest it overflow
        if number != 1:  # plain steps mend the smallest entries, which Arnoldi's sums leave out
            x = _normalized(advance(x, count))
        x = _improved(brisk if number < 3 else advance, count, x, 1e-11 if number else 1e-2)
        if not np.isfinite(x).all():
            return
        bounds = _bounds(once, x, number > 1)
        high = min(high, bounds.high)
        yield Bounds(*((bound - 1) * pace for bound in bounds)) if continuous else bounds


def _improved(advance: Advance, count: int, x: Array, goal: float) -> Array:
    """A better positive vector, whose entries have about the relative error `goal` if the basis allows."""
    inverse = 1 / x

    def scaled(v: Array) -> Array:
        image = advance(v * x, count)
        return np.asarray(np.multiply(image, inverse, out=image))

    arnoldi, best = Arnoldi(scaled, np.ones(len(x)), min(basis_size(len(x)), 60)), np.ones(1)
    while arnoldi.extend():
        report(f"finding the tilted eigenvalue: step {arnoldi.steps}")
        if not math.isfinite(arnoldi.norm):
            break
        if worth_a_look(arnoldi.steps, len(x)) or arnoldi.steps == arnoldi.most:
            ritz = arnoldi.ritz()
            leading = np.argmax(ritz.values.real)
            best = ritz.coordinates[:, leading].real
            if abs(ritz.coordinates[-1, leading]) * arnoldi.leftover <= goal * abs(ritz.values[leading]):
                break
    factors = abs(arnoldi.image(best))
    return _normalized(x * np.maximum(factors / factors.max(), EPSILON))


def _normalized(x: Array) -> Array:
    return np.asarray(np.maximum(x / x.max(), _TINY))


def _by_solves(step: Step, states: Array | None, rounding: float) -> Iterator[Bounds]:
    """Noda's iteration: x becomes x (high - M)^-1, which is positive since `high` is above the eigenvalue."""
    from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

    matrix = restricted(step, states).toarray()
    ones = np.ones(len(matrix))
    for number in range(_MOST_SOLVES):
        report("finding the tilted eigenvalue by dense solves")
        bounds = _bounds(matrix.T.dot, ones, number > 4)
        yield bounds._replace(low=max(bounds.low, matrix.diagonal().max()))
        margin = rounding if step.schedule.continuous else 0
        shifted = -matrix.T
        shifted.flat[:: len(matrix) + 1] += bounds.high + margin + 16 * EPSILON * abs(bounds.high)
        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            factors = lu_factor(shifted, overwrite_a=True, check_finite=False)
        x = ones
        for _ in range(1 + len(matrix) // 100):  # a further solve costs little beside the factors
            x = abs(lu_solve(factors, x, check_finite=False))
            x = np.maximum(x / x.max(), 1e-100)
        if not np.isfinite(x).all():
            return
        matrix *= x[:, None] / x

"""BiCGSTAB (van der Vorst, SIAM J. Sci. Stat. Comput. 13, 631, 1992) for v - S(v) = b, in six vectors."""

from __future__ import annotations

import math
from enum import Enum

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.progress import report
from transfer.floats.base import EPSILON
from transfer.floats.iterations import Iteration
from transfer.kernels.alignment import aligned_empty, aligned_zeros


class Ending(Enum):
    """Why an iteration stopped."""

    CONVERGED = "the residual is within the tolerance"
    ROUNDED = "rounding allows no better"
    STALLED = "it broke down, or made no progress"


@np.errstate(all="ignore")
def improve(
    iteration: Iteration, shadow: Array, anchor: int, x: Array, r: Array, tolerance: float, stage: str | None
) -> Ending:
    """Improve x, whose residual is r, until the 1-norm of that is within the tolerance."""
    update = iteration.update

    def times(u: Array, total: float, out: Array, other: Array) -> tuple[float, float, float, float]:
        """out = u - S(u), plus the sum of u on one state. That makes the map regular."""
        iteration.apply(u, out)
        out[anchor] -= total
        return update(out, -1, 1, u, 0, u, other)

    p, v, t = aligned_zeros(len(x)), aligned_empty(len(x)), aligned_empty(len(x))
    for _ in range(iteration.transit // 2):
        iteration.apply(r, t)
        update(x, 1, 1, r, 1, t, r)
        iteration.apply(t, r)
    rho, _, start, p_total = update(p, 0, 1, r, 0, r, shadow)
    if start <= tolerance:
        return Ending.CONVERGED
    best, stalled = start, 0
    while stalled < iteration.patience and rho and (pivot := times(p, p_total, v, shadow)[0]):
        alpha = rho / pivot
        _, _, norm, r_total = update(r, 1, -alpha, v, 0, v, v)
        if norm <= tolerance:
            update(x, 1, alpha, p, 0, p, p)
            return Ending.CONVERGED
        overlap, square, _, _ = times(r, r_total, t, r)
        omega = overlap / square if square else 0.0
        floor = EPSILON * update(x, 1, alpha, p, omega, r, p)[2]
        new_rho, _, norm, _ = update(r, 1, -omega, t, 0, t, shadow)
        if not omega or not math.isfinite(norm + floor):
            break
        if norm <= max(tolerance, floor):
            return Ending.CONVERGED if norm <= tolerance else Ending.ROUNDED
        beta, rho = new_rho / rho * alpha / omega, new_rho
        p_total = update(p, beta, 1, r, -beta * omega, v, r)[3]
        best, stalled = (norm, 0) if norm < best / 2 else (best, stalled + 1)
        if stage:
            report(stage, math.log(start / best) / math.log(start / max(tolerance, floor)))
    return Ending.STALLED

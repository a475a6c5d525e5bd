"""Iteration, for graphs that elimination would fill with too many moves.

Each pass solves for the factor 1 + u that each weight lacks, so small weights become as accurate as large
ones. Nothing here is trusted: weights are returned only with the proof of `transfer.user_matrix.bound`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab

from transfer.core.arithmetic import TOLERANCE, Array
from transfer.core.progress import report
from transfer.user_matrix.bound import error_bound
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.levels import Cycle, rough_weights, swept
from transfer.user_matrix.magnitudes import magnitudes
from transfer.user_matrix.wide import Wide, ones

_GOAL = TOLERANCE / 10
_GAIN = 1e-8  # by which one pass shrinks the residual
_ROUGH_CYCLES = 30


def iterate(graph: Graph) -> tuple[Wide, float] | None:
    """The stationary weights with a bound on their relative error, or None if none could be proven."""
    with np.errstate(all="ignore"):
        plain = _passes(graph, swept(graph, ones(graph.size), 8), aggregate=False)
        return plain or _passes(graph, magnitudes(graph), aggregate=True)


def _passes(graph: Graph, weights: Wide, aggregate: bool) -> tuple[Wide, float] | None:
    passes, steps = (12, 300) if aggregate else (5, 100)  # plain sweeps get a short try
    change, failures = math.inf, 0
    for _ in range(passes):
        report("solving")
        if aggregate and change > 0.5:
            weights = _roughly_balanced(graph, weights)
        fluxes = graph.weighted(weights)
        u, converged = _correction(Cycle(fluxes, aggregate), steps)
        if not np.isfinite(u).all() or not (converged or aggregate):
            return None
        change = float(np.abs(u).max())
        weights = weights * Wide.of(np.maximum(np.abs(1 + u), _GAIN))
        if change < 1e-6:
            bound = error_bound(fluxes, u)
            if bound <= _GOAL:
                return weights, bound
            failures += 1
            if not aggregate and (bound > 1e-2 or failures > 1):
                return None
        elif change > 0.5:
            weights = swept(graph, weights, 4)
    return None


def _roughly_balanced(graph: Graph, weights: Wide) -> Wide:
    """A pass cannot shrink a weight by more than its gain, so first come cycles that multiply weights."""
    for _ in range(_ROUGH_CYCLES):
        factors = rough_weights(graph.weighted(weights))
        weights = weights * factors
        if np.ptp(factors.log2()) < 1:
            break
    return weights


def _correction(cycle: Cycle, steps: int) -> tuple[Array, bool]:
    """The cycle's fixed point with mean 0, and whether BiCGSTAB found it."""
    size, scale = len(cycle.constant), float(np.abs(cycle.constant).max())
    if not 0 < scale < math.inf:
        return cycle.constant, scale == 0
    operator = LinearOperator((size, size), lambda u: u - cycle.homogeneous(u) + u.mean(), dtype=float)
    u, status = bicgstab(operator, cycle.constant / scale, rtol=_GAIN, maxiter=steps)
    return u * scale, status == 0

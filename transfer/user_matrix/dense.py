"""Elimination without subtraction in a dense array: in floats if their range suffices, else wide."""

from __future__ import annotations

import numpy as np

from transfer.core.limits import available_memory
from transfer.core.progress import report
from transfer.floats.elimination import factorise
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.wide import ZERO_EXPONENT, Wide, ones

SMALL = 512
"""Up to this many states, a dense array is the fastest way, and needs no compiler."""

LARGEST = 2**14

_BYTES_PER_ENTRY = 24
_SAFE = 1e-250  # a flux beside which all that underflow can lose, 1e-308 an operation, is less than rounding


def fits(size: int) -> bool:
    """Whether this many states are within reach."""
    return size <= SMALL or (size <= LARGEST and _BYTES_PER_ENTRY * size**2 < available_memory())


def dense_weights(graph: Graph) -> Wide:
    """The stationary weights of a graph whose states all reach each other."""
    if graph.size == 1:
        return ones(1)
    return _in_floats(graph) or _in_wide_numbers(graph)


def _in_floats(graph: Graph) -> Wide | None:
    """Uses jump probabilities, whose stationary weights are the fluxes. None if underflow may matter."""
    factors = np.zeros((graph.size, graph.size))
    factors[graph.start, graph.end] = (graph.rate / graph.leaving[graph.start]).floats()
    flux = np.ones(graph.size)
    with np.errstate(all="ignore"):
        factors = factorise(factors, np.matmul)
        for k in range(graph.size - 2, -1, -1):
            flux[k] = flux[k + 1 :] @ factors[k + 1 :, k] / factors[k, k]
        through_pivots = flux[:-1] * factors.diagonal()[:-1] / flux.max()
    return Wide.of(flux) / graph.leaving if (through_pivots > _SAFE).all() else None


def _in_wide_numbers(graph: Graph) -> Wide:
    from transfer.user_matrix.loops import factorise_row

    size = graph.size
    factors = Wide(np.zeros((size, size)), np.full((size, size), ZERO_EXPONENT))
    factors.mantissa[graph.start, graph.end] = graph.rate.mantissa
    factors.exponent[graph.start, graph.end] = graph.rate.exponent
    for row in range(size):
        report("eliminating", (row / size) ** 2)
        factorise_row(factors.mantissa, factors.exponent, row)
    weights = ones(size)
    for k in range(size - 2, -1, -1):
        inflows = weights[k + 1 :] * factors[k + 1 :, k]
        weights[k : k + 1] = inflows.sums(np.zeros(size - k - 1, dtype=int), 1) / factors[k : k + 1, k]
    return weights

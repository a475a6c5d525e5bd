"""Exact arithmetic on vectors of 64-bit integers, cut into *limbs* so short that nothing overflows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step

VALUE_BITS = 56
"""Entries must be smaller than 2 to this power."""

_NARROWEST = 8  # with more limbs than that, Python's integers are as fast


def dot(small: Any, values: Array) -> int:
    """The sum of `small * values`, for factors under 2^10."""
    return sum(int((small * limb).sum()) << 19 * k for k, limb in enumerate(_split(values, 19)))


def imbalance_of(step: Step) -> Callable[[Array], Array]:
    """`step.imbalance` for a step in integers, from machine integers to Python's."""
    width = 0
    largest = max((abs(term.weight) for term in step.terms), default=0)
    if step.scale.bit_length() + largest.bit_length() < 124:
        # No entry of the result exceeds that for the absolute weights and a vector of ones.
        absolute = replace(step, gates=tuple(gate.map(lambda w: float(abs(w))) for gate in step.gates))
        width = 62 - int(absolute.advance(np.ones(step.space.size)).max() + step.scale).bit_length()
    if width < _NARROWEST:
        return lambda values: step.imbalance(values.astype(object))

    def imbalance(values: Array) -> Array:
        *lower, result = step.imbalance(np.stack(_split(values, width), axis=1)).T
        result = result.astype(object)
        for limb in reversed(lower):
            result = (result << width) + limb
        return np.asarray(result)

    return imbalance


def _split(values: Array, width: int) -> list[Array]:
    """Lowest limb first; the last has the sign."""
    *starts, top = range(0, VALUE_BITS, width)
    return [values >> start & (1 << width) - 1 for start in starts] + [values >> top]

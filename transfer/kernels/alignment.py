"""Vectors that start on a line of the cache."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array

_LINE = 8  # floats
_SHORT = 2**10  # for a vector no longer, finding its address costs more than it saves


def aligned_zeros(length: int) -> Array:
    """Zeros at an address where no vector instruction straddles two lines."""
    return _aligned(np.zeros(length + _LINE))


def aligned_empty(length: int) -> Array:
    """The same without the zeros."""
    return _aligned(np.empty(length + _LINE))


def _aligned(padded: Array) -> Array:
    skip = -(padded.ctypes.data // 8) % _LINE if len(padded) > _SHORT + _LINE else 0
    return padded[skip : skip - _LINE]

"""Vectors that start on a line of the cache."""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array

_LINE = 8  # floats


def aligned_zeros(length: int) -> Array:
    """Zeros at an address where no vector instruction straddles two lines."""
    padded = np.zeros(length + _LINE)
    skip = -(padded.ctypes.data // 8) % _LINE
    return padded[skip : skip + length]

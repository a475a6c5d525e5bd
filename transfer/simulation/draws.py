"""Random numbers inside the kernels.

Each replica has its own *stream*: the few words from which its next number follows. So a result does not
depend on which thread runs which replica. Numba's generators cannot be vectorised, or held by replica.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import float32, int32, uint32, uint64

from transfer.kernels.runtime import kernel

_ROOT_HALF = 0x3F3504F3  # the bits of sqrt(1/2)
_LOGARITHM = tuple(  # ln(1 + x) / x from sqrt(1/2) - 1 to sqrt(2) - 1, highest power first; error 3e-7
    map(float32, (0.115640481, -0.18750517, 0.206238162, -0.249007315, 0.333038148, -0.500013918, 1.00000294))
)


@kernel
def exponential(bits: Any) -> Any:
    """An exponential variable of mean 1, from 32 random bits. Unlike `log`, this vectorises."""
    uniform = float32(int32((uint32(bits) >> uint32(1)) | uint32(1)))  # times 2**31
    word = int32(float32(uniform).view(np.int32) - int32(_ROOT_HALF))
    x = int32((word & int32(0x7FFFFF)) + int32(_ROOT_HALF)).view(np.float32) - float32(1)
    a, b, c, d, e, f, g = _LOGARITHM
    series = x * (g + x * (f + x * (e + x * (d + x * (c + x * (b + x * a))))))
    return float32(int32(31 - (word >> 23))) * float32(0.6931471805599453) - series


@kernel
def split_mix(stream: Any) -> Any:
    """The generator SplitMix64: the stream one step on, and 64 random bits."""
    stream += uint64(0x9E3779B97F4A7C15)
    bits = (stream ^ (stream >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return stream, bits ^ (bits >> uint64(31))


@kernel
def uniform(bits: Any) -> Any:
    """A number from 0 up to 1, from 64 random bits."""
    return np.int64(bits >> uint64(11)) * 2.0**-53


@kernel
def xoshiro(a: Any, b: Any, c: Any, d: Any) -> Any:
    """The generator xoshiro128+, whose words have 32 bits: its four words one step on, and 32 random bits."""
    mixed, turned = uint32(c ^ a), uint32(d ^ b)
    rotated = uint32(turned << uint32(11)) | uint32(turned >> uint32(21))
    return a ^ turned, b ^ mixed, mixed ^ uint32(b << uint32(9)), rotated, uint32(a + d)

"""Random numbers inside the kernels, a vector at a time.

Each replica has its own *stream*: the few words from which its next numbers follow. So a result does not
depend on which thread runs which replica. Numba's generators cannot be vectorised, or held by replica.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.simulation.vectors import load, same_bits, store, to_float

WIDTH, BATCH = 16, 128
"""The lanes of a stream, and the numbers that `refill` draws."""

_ROOT_HALF = 0x3F3504F3  # the bits of sqrt(1/2)
_LOGARITHM = (0.115640481, -0.18750517, 0.206238162, -0.249007315, 0.333038148, -0.500013918, 1.00000294)
"""ln(1 + x) / x from sqrt(1/2) - 1 to sqrt(2) - 1, highest power first. The error is 3e-7."""


def inlined(function: Any) -> Any:
    """Compile part of a kernel. It counts no references to arrays, which would take most of its time."""
    return numba.njit(forceinline=True, _nrt=False, error_model="numpy", fastmath={"contract"})(function)


def new_streams(count: int, random: np.random.Generator, lanes: int = WIDTH) -> Array:
    """A row for each: four words for each lane."""
    return random.integers(1, 2**32, (count, 4 * lanes), dtype=np.uint32)


@inlined
def xoshiro(words: Any) -> Any:
    """The generator xoshiro128++: its four vectors of words one step on, and 32 random bits in each lane."""
    a, b, c, d = words
    mixed, turned, total = c ^ a, d ^ b, a + d
    following = a ^ turned, b ^ mixed, mixed ^ (b << 9), (turned << 11) | (turned >> 21)
    return following, ((total << 7) | (total >> 25)) + a


@inlined
def exponential(bits: Any) -> Any:
    """Exponential variables of mean 1, from a vector of random bits."""
    word = same_bits(to_float((bits >> 1) | 1)) - _ROOT_HALF  # of a uniform number times 2**31
    x = same_bits((word & 0x7FFFFF) + _ROOT_HALF) - 1
    a, b, c, d, e, f, g = _LOGARITHM
    series = x * (g + x * (f + x * (e + x * (d + x * (c + x * (b + x * a))))))
    return to_float(31 - (word >> 23)) * 0.6931471805599453 - series


@inlined
def uniform(bits: Any) -> Any:
    """A number from 0 up to 1, from the highest 53 of 64 random bits."""
    return np.int64(bits >> uint64(11)) * 2.0**-53


@inlined
def opened(stream: Array) -> Any:
    """A stream's words, for `xoshiro`."""
    a, b = load(stream, 0, WIDTH), load(stream, WIDTH, WIDTH)
    return a, b, load(stream, 2 * WIDTH, WIDTH), load(stream, 3 * WIDTH, WIDTH)


@inlined
def close(stream: Array, words: Any) -> None:
    """Put the words back."""
    for k in range(4):
        store(stream, k * (len(stream) // 4), words[k])


@inlined
def refill(stream: Array, bits: Array, waits: Array | None) -> None:
    """Draw a batch of 64-bit numbers, and if there is a place for them, of exponential variables."""
    words = opened(stream)
    for k in range(0, BATCH, WIDTH // 2):
        words, drawn = xoshiro(words)
        store(bits, k, drawn)
    if waits is not None:
        for k in range(0, BATCH, WIDTH):
            words, drawn = xoshiro(words)
            store(waits, k, exponential(drawn))
    close(stream, words)

"""From the leading bits of a vector of fractions to their common denominator and their numerators.

A *probe* is a sum of entries with small random weights, so it has their denominator q. If k probes x are
known to P bits, the integer combinations of (1, 2^P x_1, ..., 2^P x_k) and of 2^P times the last k unit
vectors form a lattice. It holds a vector about as long as q, which begins with q. Its other vectors are about
2^(P k / (k + 1)) long. So the LLL algorithm, which finds short vectors, shows q once P exceeds 1 + 1/k times
the length of q. One probe, as in a continued fraction, would need twice the length.
"""

from __future__ import annotations

from typing import Any

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.exact.long_vector import LongVector
from transfer.exact.residuals import CHUNK_BITS

_MARGIN_BITS = 16  # how much better than chance a fit must be
_STRIDE_BITS = 1000  # the lattice is reduced again after so many more bits
_GUARD_BITS = 64
_WEIGHT_BITS = 7
_LONG_BITS = 2000  # from here on FLINT's integers are faster than Python's
_BLOCK_BITS = 2**24  # of numerators that are worked on at a time, so that they stay in the cache


class Lattice:
    """The lattice of `count` numbers. It is kept reduced, so each new bit is worked on only once."""

    def __init__(self, count: int) -> None:
        self._numbers, self._bits = np.zeros(count, dtype=object), 0
        self._basis = flint.fmpz_mat(np.eye(count + 1, dtype=int).tolist())

    def denominator(self, numbers: Array, places: int) -> int | None:
        """The common denominator of `numbers / 2^places`, if it stands out yet. Each may be off by 3."""
        while self._bits < places:
            bits = min(places, self._bits + _STRIDE_BITS)
            self._extend(numbers >> places - bits, bits)
        shortest, runner_up = self._lengths()[:2]
        first, *misfits = (abs(self._basis[0, j]) for j in range(self._basis.ncols()))
        return int(first) if shortest + _MARGIN_BITS < runner_up and max(misfits) <= 4 * first else None

    def _extend(self, numbers: Array, bits: int) -> None:
        """Take in more bits. The leading bits of the basis are enough to tell how to reduce it."""
        gained, half = bits - self._bits, 1 << bits - 1
        change = np.diag(np.array([1] + [1 << gained] * len(numbers), dtype=object))
        change[0, 1:] = (numbers - (self._numbers << gained) + half) % (2 * half) - half
        dropped = max(0, min(self._lengths()) - _GUARD_BITS)
        basis = self._basis * flint.fmpz_mat(change.tolist())
        leading = flint.fmpz_mat([[entry >> dropped for entry in row] for row in basis.tolist()])
        self._basis = leading.lll(transform=True, delta=0.75)[1] * basis
        self._numbers, self._bits = numbers, bits

    def _lengths(self) -> list[int]:
        return [max(entry.bit_length() for entry in row) for row in self._basis.tolist()]


class Probes:
    """Probes of a vector of `size` entries, which grows chunk by chunk. Each has its share of the entries."""

    def __init__(self, size: int) -> None:
        count = max(2, size.bit_length() - 8)  # more pay where a chunk costs more than the lattice does
        random = np.random.default_rng(0)
        self._weights = random.integers(1, 2**_WEIGHT_BITS, (count, -(-size // count)), dtype=np.int8)
        self._sums, self._places, self._lattice = np.zeros(count, dtype=object), 0, Lattice(count)

    def include(self, chunk: Array, places: int) -> None:
        """Add `chunk / 2^places` to the vector."""
        table = np.zeros(self._weights.shape, dtype=np.int64)
        table.ravel()[: len(chunk)] = chunk
        finest = max(places, self._places)
        sums = exact_sums(table, self._weights) << finest - places
        self._sums, self._places = (self._sums << finest - self._places) + sums, finest

    def denominator(self, known: int) -> int | None:
        """The likely denominator, if the vector's error has a 1-norm under 2^-known."""
        places = max(0, known - _WEIGHT_BITS)
        return self._lattice.denominator(self._sums << places >> self._places, places)


def exact_sums(table: Array, weights: Array | int = 1) -> Array:
    """The sums of the rows of `weights * table`, for a chunk's entries and weights under 2^7."""
    half = CHUNK_BITS // 2
    high, low = ((part * weights).sum(axis=1) for part in (table >> half, table & (1 << half) - 1))
    return np.asarray((high.astype(object) << half) + low)


def as_fractions(z: LongVector, known: int, denominator: int) -> tuple[Array, Any] | None:
    """The numerators of z, and their denominator with any factor that the probes missed.

    z is right to within 2^-known. None means that it is not near such fractions. Long integers are FLINT's.
    """
    length = denominator.bit_length()
    spare = max(_MARGIN_BITS + 3, known - 2 * length)  # it grows in the end, so no factor stays hidden
    if (places := length + spare) > known:
        return None
    numerators, count = np.empty(z.size, dtype=object), max(64, _BLOCK_BITS // max(places, 1000))
    factor = flint.fmpz(denominator) if length > _LONG_BITS else denominator
    for block in (slice(first, first + count) for first in range(0, z.size, count)):
        # An entry times the denominator, to `spare` places, should be whole, give or take 4 in the last.
        scaled = (z.integers(places, block) * factor >> length) + 4
        if len(misfits := np.flatnonzero(scaled & (1 << spare) - 1 > 8)):
            entry = block.start + misfits[0]
            rest = z.integers(known, slice(entry, entry + 1)) * denominator >> length
            missed = Lattice(1).denominator(rest, known - length)
            return as_fractions(z, known, denominator * missed) if missed and missed > 1 else None
        numerators[block] = scaled >> spare
    return numerators, factor

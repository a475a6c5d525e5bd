"""A vector of long binary numbers, to which machine integers can be added at any binary place.

The numbers are written in base 2^32, with digits from -2^31 to 2^31 - 1. So a sum that cancels leaves zeros,
whatever its sign. A *row* is an array with one such digit of every number. An addition touches a few rows,
however long the numbers are.
"""

from __future__ import annotations

import math

import numpy as np

from transfer.core.arithmetic import Array

_BITS = 32
_SIGN = np.int32(-(2**31))  # flipping this bit adds 2^31 to a digit, read without a sign
_FLOAT_ROWS = 30  # the range of floats


class LongVector:
    """`size` numbers, all 0 at first."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._rows: dict[int, Array] = {}  # row k counts 2^(32 k); rows of zeros are left out

    @property
    def places(self) -> int:
        """How many binary places hold every number exactly."""
        return -_BITS * min([0, *self._rows])

    def add(self, values: Array, places: int) -> None:
        """Add `values / 2^places`, for 64-bit integers or Python's."""
        row, offset = divmod(-places, _BITS)
        if values.dtype == object:
            for k, digits in enumerate(_digits(values << offset)):
                self._carry(row + k, digits.astype(np.int64), 0)
        else:
            self._carry(row, (values & (1 << _BITS - offset) - 1) << offset, values >> _BITS - offset)

    def floats(self) -> tuple[Array, int]:
        """(b, e) such that the numbers are b 2^e, rounded. The largest of b is between 1/2 and 2^32."""
        top, b = max(self._rows, default=0), np.zeros(self.size)
        for row in range(top - _FLOAT_ROWS, top + 1):
            if row in self._rows:
                b += self._rows[row] * 2.0 ** (_BITS * (row - top))
        return b, _BITS * top

    def integers(self, places: int, entries: slice = slice(None)) -> Array:
        """The numbers times 2^places, as Python's integers. Each is off by less than 2, if it must be cut."""
        lowest, excess = divmod(-places, _BITS)
        rows = range(lowest, max([lowest, *self._rows]) + 1)
        table = np.full((len(rows), len(range(self.size)[entries])), _SIGN, dtype="<i4")
        for k, row in enumerate(rows):
            if row in self._rows:
                table[k] ^= self._rows[row][entries]
        texts = np.ascontiguousarray(table.T).view(f"V{4 * len(rows)}").ravel()
        bias = _bias(len(rows))
        numbers = ((int.from_bytes(text, "little") - bias) >> excess for text in texts.tolist())
        return np.fromiter(numbers, dtype=object, count=len(texts))

    def _carry(self, row: int, low: Array, high: Array | int) -> None:
        """Add `low` to a row and `high` to the next, and pass on what a digit cannot hold."""
        while True:
            if row in self._rows:
                low += self._rows.pop(row)
            digits = low.astype(np.int32)
            if np.count_nonzero(digits):
                self._rows[row] = digits
            low -= digits
            low >>= _BITS
            low += high
            row, high = row + 1, 0
            if not np.count_nonzero(low):
                return


def _digits(values: Array) -> Array:
    """The rows of Python's integers, from the lowest."""
    count = math.ceil((max(values.max(), -values.min()).bit_length() + 2) / _BITS)
    bias = _bias(count)
    text = b"".join([(value + bias).to_bytes(4 * count, "little") for value in values])
    return np.asarray(np.frombuffer(text, "<i4").reshape(-1, count).T ^ _SIGN)


def _bias(count: int) -> int:
    """The number with `count` digits that are all 2^31."""
    return int.from_bytes(b"\0\0\0\x80" * count, "little")

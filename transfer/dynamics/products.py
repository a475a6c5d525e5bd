"""Products of a step's weights, listed once and multiplied out for any values.

Which entries a matrix has depends on the moves alone. So a fit, which solves one lattice at many values, need
follow the paths only once.
"""

from __future__ import annotations

import numpy as np

from transfer.core.arithmetic import Array


class Products:
    """Numbered products of numbered factors. Products 0 and 1 have just those values."""

    def __init__(self) -> None:
        self._stages: list[tuple[slice, Array, Array]] = []
        self._count = 2

    def times(self, products: Array, factors: Array | int) -> Array:
        """The numbers of new products: each of these, times one more factor."""
        numbers = np.arange(self._count, self._count + len(products))
        first, factors = self._count, np.broadcast_to(factors, len(products))
        if self._stages and products.max(initial=0) < self._stages[-1][0].start:  # so both can be one stage
            last, earlier, further = self._stages.pop()
            first, products, factors = last.start, np.r_[earlier, products], np.r_[further, factors]
        self._count += len(numbers)
        self._stages.append((slice(first, self._count), products, factors))
        return numbers

    def values(self, factors: Array) -> Array:
        """All products, given the factors' values."""
        values = np.empty(self._count)
        values[:2] = 0, 1
        for new, earlier, further in self._stages:
            np.multiply(values.take(earlier), factors.take(further), values[new])
        return values

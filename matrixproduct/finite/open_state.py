"""What the states of open chains share: all that is read off their matrices."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from matrixproduct.finite import sampling
from matrixproduct.finite.certify import Cost, certify
from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.matrices import MatrixProduct
from matrixproduct.finite.states import FormulaState
from transfer.core.arithmetic import Array, Vector
from transfer.core.patterns import Pattern

_TABLE = "a table of all probabilities"
_MOST_CANCELLED = 8  # a float sum whose terms are this much larger than itself is computed again
_ENTRIES_AT_ONCE = 2**18


class OpenState(FormulaState):
    """The state of an open chain that carries a current."""

    @cached_property
    def number_distribution(self) -> Vector:
        def distribution(field: Field) -> list[Scalar]:
            total = self._total(field)
            return [weight / total for weight in self._matrices(field).by_number()]

        cost = self._cost("the distribution of the particle number", numbers=4 * self.model.n, order=3)
        return self._table(distribution, replace(cost, advice="lower N, or use the mean and the variance"))

    def _pattern(self, field: Field, pattern: Pattern) -> Scalar:
        return self._matrices(field).weight(pattern) / self._total(field)

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        return sampling.draw(self._matrices, self._cost_with_kets("drawing samples"), count, random)

    def _cost_with_kets(self, what: str) -> Cost:
        return self._cost(what, numbers=30 + 3 * self.model.n**0.5, order=2)

    def _probabilities(self) -> Vector:
        def rows(which: Array | slice, field: Field) -> list[Scalar]:
            left, right = halves(field)
            return list((field.matrix(left[which].tolist()) * field.matrix(right.tolist())).entries())

        def halves(field: Field) -> tuple[Array, Array]:
            """Their product is the probabilities, and no entry of the first exceeds 1."""
            if field not in known:
                left, right = self._matrices(field).halves()
                sizes = np.array([field.number(1) if size == 0 else size for size in abs(left).sum(axis=0)])
                known[field] = left / sizes, right * (sizes / self._total(field))[:, None]
            return known[field]

        known: dict[Field, tuple[Array, Array]] = {}
        cost = self._cost(_TABLE)
        if not self.arithmetic.floats:
            return self._table(partial(rows, slice(None)), cost)

        # In floats the product is a quick one, but for the rows in which it cancels.
        both = self._table(lambda field: [*np.vstack([halves(field)[0], halves(field)[1].T]).flat], cost)
        heads, tails = 2 ** (self.model.n // 2), 2 ** (self.model.n - self.model.n // 2)
        left, right = np.split(np.reshape(both, (heads + tails, -1)), [heads])
        table = left @ right.T
        for part in np.array_split(np.arange(heads), table.size // _ENTRIES_AT_ONCE + 1):
            which = part[(abs(left[part]) @ abs(right.T) > _MOST_CANCELLED * table[part]).any(axis=1)]
            if len(which):
                values = certify(partial(rows, which), self.arithmetic, cost, flush=True)
                table[which] = np.array(values).reshape(-1, tails)
        return self.arithmetic.vector(table.ravel())

    @abstractmethod
    def _matrices(self, field: Field) -> MatrixProduct: ...

    @abstractmethod
    def _total(self, field: Field) -> Scalar:
        """The sum of all weights of `_matrices`."""

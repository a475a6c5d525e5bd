"""What a proof is, and the polynomial weights that it works with.

An average is a sum of weights over their total. Proofs never divide: to show a / b = c / d they show
a d = c b.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq_mpoly

from matrixproduct.matching.ledger import Against, Check, Checks, all_equal
from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.dynamics.step import bond_currents, imbalance


@dataclass(frozen=True)
class Proof:
    """An identity, and the function that checks it at one N."""

    name: str
    section: str
    statement: str
    checks: Callable[[int], Checks]
    against: Against = Against.MATRIX


@dataclass(frozen=True)
class Weights:
    """A polynomial for each configuration of an open chain.

    `model` gives the size, the update and the footprint. The variable `hops[b]` stands in for its value on
    bond b.
    """

    model: Model
    hops: Sequence[fmpq_mpoly]
    by_configuration: Mapping[str, fmpq_mpoly]

    def matching(self, pattern: Mapping[int, str]) -> fmpq_mpoly:
        """The summed weight of the configurations that have "0" or "1" on the given sites."""
        total = self.hops[0].context().constant(0)
        for sites, weight in self.by_configuration.items():
            if all(sites[site - 1] == state for site, state in pattern.items()):
                total += weight
        return total

    def occupied(self, site: int) -> fmpq_mpoly:
        """`total` times the density."""
        return self.matching({site: "1"})

    @cached_property
    def total(self) -> fmpq_mpoly:
        """The sum of all weights."""
        return self.matching({})

    @cached_property
    def flows(self) -> dict[int, fmpq_mpoly]:
        """`total` times the current across each bond, as the dynamics counts it."""
        return bond_currents(
            self.model, as_vector(list(self.by_configuration.values())), self.hops.__getitem__
        )

    def are_stationary(self, where: str) -> Checks:
        """The weights are not all 0, and one step of the dynamics changes none of them."""
        yield Check(f"{where}, the sum of the weights", "not 0", self.total, not self.total.is_zero())
        change = imbalance(self.model, as_vector(list(self.by_configuration.values())), self.hops.__getitem__)
        found = dict(zip(self.by_configuration, change, strict=True))
        yield from all_equal(f"{where}, the change in one step", dict.fromkeys(found, 0), found)


def as_vector(polynomials: Sequence[fmpq_mpoly]) -> Array:
    """An array of polynomials. `np.array` would take each for the list of its coefficients."""
    return np.fromiter(polynomials, dtype=object)

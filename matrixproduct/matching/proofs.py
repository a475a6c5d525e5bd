"""Stationarity and the mappings of section 5, as identities between polynomials in alpha, beta and p.

The weights come from the algebra, and the dynamics takes one step with them. Once they are shown to be
stationary and not all zero, a mapping between them is a theorem about the dynamics at that N.
Quotients are compared by multiplying out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from matrixproduct.algebra import Algebra
from matrixproduct.matching.claims.mappings import INTERLEAVING, mirror_image, mirror_update
from matrixproduct.matching.ledger import Check, Checks, all_equal, equal
from matrixproduct.symbolic import Polynomial, variables
from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.step import bond_currents, imbalance

SITES = 8
MAX_SITES = 12


@dataclass(frozen=True)
class Polynomials:
    """The weights of every update and size, and sums over them."""

    _algebras: dict[str, Algebra] = field(
        default_factory=lambda: {update: Algebra.of(update, *variables()) for update in UPDATES}
    )
    _flows: dict[tuple[str, int], dict[int, Polynomial]] = field(default_factory=dict)

    def weights(self, update: str, n: int) -> dict[str, Polynomial]:
        """Each configuration's weight."""
        return self._algebras[update].weights(n)

    def total(self, update: str, n: int, occupied: int = 0, empty: int = 0) -> Polynomial:
        """The sum of the weights; if sites are given, of those with the one occupied and the other empty."""
        return sum(
            weight
            for sites, weight in self.weights(update, n).items()
            if f"1{sites}"[occupied] == "1" and f"0{sites}"[empty] == "0"
        )

    def flows(self, update: str, n: int) -> dict[int, Polynomial]:
        """`total` times the current across each bond, counted by the dynamics."""
        if (update, n) not in self._flows:
            self._flows[update, n] = self.step(bond_currents, update, n)
        return self._flows[update, n]

    def step(self, function: Callable[..., Any], update: str, n: int) -> Any:
        """Apply a function of the dynamics to the weights, with variables on the bonds."""
        alpha, beta, p = variables()
        weights = np.fromiter(self.weights(update, n).values(), dtype=object)
        return function(Model(n, 1, 1, 1, update), weights, lambda bond: {0: alpha, n: beta}.get(bond, p))


@dataclass(frozen=True)
class Proof:
    """An identity, and the function that checks it at one N."""

    name: str
    section: str
    statement: str
    checks: Callable[[Polynomials, int], Checks]


def _stationary(update: str, f: Polynomials, n: int) -> Checks:
    total = f.total(update, n)
    yield Check("the sum of the weights", "not 0", total, total != 0)
    weights = f.weights(update, n)
    change = dict(zip(weights, f.step(imbalance, update, n), strict=True))
    yield from all_equal("the change in one step", dict.fromkeys(weights, 0), change)


def _normalization(f: Polynomials, n: int) -> Checks:
    alpha, beta, p = variables()
    z = f.total("forward", n)
    yield equal("parallel", z + p * alpha * beta * f.total("forward", n - 1), f.total("parallel", n))
    for update in ("backward", *INTERLEAVING):
        yield equal(update, z, f.total(update, n))


def _currents(f: Polynomials, n: int) -> Checks:
    alpha, beta, p = variables()
    for update in UPDATES:
        shorter = f.total("forward" if update == "parallel" else update, n - 1)
        for bond, flow in f.flows(update, n).items():
            yield equal(f"{update}, bond {bond}", p * alpha * beta * shorter, flow)


def _current_map(f: Polynomials, n: int) -> Checks:
    flow = f.flows("parallel", n)[0]
    for update in ("forward", "backward", *INTERLEAVING):
        ordered = f.flows(update, n)[0]
        yield equal(update, ordered * f.total("parallel", n), flow * (f.total(update, n) + ordered))


def _density_maps(f: Polynomials, n: int) -> Checks:
    for i in range(1, n + 1):
        backward = f.total("backward", n, i)
        yield equal(f"forward, site {i}", backward - f.flows("backward", n)[0], f.total("forward", n, i))
        yield equal(f"parallel, site {i}", backward, f.total("parallel", n, i))
        for update, sources in INTERLEAVING.items():
            yield equal(f"{update}, site {i}", f.total(sources[i % 2], n, i), f.total(update, n, i))


def _two_point_map(f: Polynomials, n: int) -> Checks:
    alpha, beta, p = variables()
    hop = p * alpha * beta  # a shorter chain's weights lack a factor alpha beta for each site
    for i, j in combinations(range(1, n + 1), 2):
        claimed = sum(
            (-hop) ** k
            * (f.total("forward", n - k, i, j - k) + hop * f.total("forward", n - k - 1, 0, j - k - 1))
            for k in range(j - i)
        )
        yield equal(f"sites {i} and {j}", claimed, f.total("parallel", n, i, j))


def _particle_hole(f: Polynomials, n: int) -> Checks:
    alpha, beta, p = variables()
    for update in UPDATES:
        holes = Algebra.of(mirror_update(update, n), beta, alpha, p).weights(n)
        yield from all_equal(update, mirror_image(holes), f.weights(update, n))


PROOFS = (
    *(
        Proof(
            f"stationary-{update}",
            section,
            "one step leaves every weight unchanged",
            partial(_stationary, update),
        )
        for update, section in zip(UPDATES, "355552", strict=True)
    ),
    Proof("particle-hole", "2", "holes see alpha and beta exchanged", _particle_hole),
    Proof("normalization", "4", "Z_N = z_N + p z_(N-1), and the other updates sum to z_N", _normalization),
    Proof("current", "4", "p z_(N-1) over the sum of the weights crosses every bond", _currents),
    Proof("current-map", "5", "J = J# / (1 + J#), with one J# for four updates", _current_map),
    Proof(
        "density-maps", "5", "the backward profile gives those of the other discrete updates", _density_maps
    ),
    Proof("two-point-map", "5", "the corrected map from forward to parallel correlations", _two_point_map),
)

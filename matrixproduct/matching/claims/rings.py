"""The parallel ring and the ring with a second-class particle, each against its own dynamics."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from matrixproduct.algebra import Algebra
from matrixproduct.formulas import rings
from matrixproduct.matching.case import Case, solved
from matrixproduct.matching.ledger import Checks, all_equal, claim, equal, flowing, misprint
from transfer.core.model import Model
from transfer.core.numbers import brief
from transfer.core.process import Process
from transfer.dynamics.step import bond_currents, imbalance

_WITNESS = Case.of(3, "1/3", "2/5", "3/4")


def fillings(case: Case) -> list[Model]:
    """The parallel rings of this size that hold both particles and holes."""
    return [Model(case.n, p=case.p, ring=True, particles=particles) for particles in range(1, case.n)]


def seen_from_second_class(n: int, particles: int, r: Fraction, s: Fraction) -> dict[str, Fraction]:
    """The state of the n - 1 sites ahead of one second-class particle on a ring, from the dynamics."""
    rules = {"10 -> 01": Fraction(1), "12 -> 21": r, "20 -> 02": s}
    start = ("2" + "1" * particles).ljust(n, "0")
    ring = solved(Process(states="012", bulk=rules, ring=True, start=start)).probabilities()
    return {sites[1:]: n * probability for sites, probability in ring.items() if sites[0] == "2"}


def _mappable(case: Case) -> bool:
    return flowing(case) and case.p < 1 and case.beta < 1


def _rates(r: Fraction, s: Fraction) -> str:
    return f"r = {brief(r)}, s = {brief(s)}"


def _tilde(case: Case) -> tuple[Fraction, Fraction]:
    """The rates alpha~ and beta~ of (5.16), corrected."""
    return case.alpha / case.p, case.beta * (1 - case.p) / (case.p * (1 - case.beta))


@claim(
    "2",
    "Remark 2.1: on a ring the trace gives the parallel update's state",
    applies=lambda c: c.p < 1,
    largest=12,
)
def ring_trace(case: Case) -> Checks:
    for ring in fillings(case):
        claimed = rings.parallel_ring(case.n, ring.particles or 0, case.p)
        yield from all_equal("ring", claimed, solved(ring).probabilities())


@claim("2", "a ring's weight is (1 - p)^-k, for k pairs 10", applies=lambda case: case.p < 1, largest=12)
def ring_clusters(case: Case) -> Checks:
    for ring in fillings(case):
        found = solved(ring).probabilities()
        weights = {sites: (1 - case.p) ** -(sites + sites[0]).count("10") for sites in found}
        yield from all_equal("ring", rings.normalised(weights), found)


@claim(
    "2", "at p = 1 the trace is stationary and J = min(M, N - M) / N", applies=lambda c: c.p == 1, largest=12
)
def rule_184(case: Case) -> Checks:
    for ring in fillings(case):
        particles = ring.particles or 0
        state = rings.parallel_ring(case.n, particles, case.p)
        vector = np.fromiter(state.values(), dtype=object)
        yield from all_equal(
            "ring, one step on", state, dict(zip(state, vector + imbalance(ring, vector), strict=True))
        )
        for bond, current in bond_currents(ring, vector).items():
            yield equal(
                f"{particles} particles, bond {bond}",
                Fraction(min(particles, case.n - particles), case.n),
                current,
            )


@claim("5", "(2.21) to (2.23) the quadratic algebra solves a ring with a second-class particle", largest=5)
def second_class_state(case: Case) -> Checks:
    r, s = case.beta / case.p, case.alpha / case.p
    for particles in range(case.n + 1):
        claimed = rings.second_class_ring(case.n + 1, particles, r, s)
        yield from all_equal(_rates(r, s), claimed, seen_from_second_class(case.n + 1, particles, r, s))


@claim(
    "5",
    "(5.15) at fixed particle number the forward state is a second-class ring's",
    applies=_mappable,
    largest=5,
)
def second_class_map(case: Case) -> Checks:
    s, r = _tilde(case)
    forward = case.dynamics("forward").probabilities()
    for particles in range(case.n + 1):
        ring = seen_from_second_class(case.n + 1, particles, r, s)
        yield from all_equal(_rates(r, s), ring, rings.normalised({sites: forward[sites] for sites in ring}))


@misprint("5", "(5.16) alpha~ = p / alpha", "alpha~ = alpha / p", _WITNESS, applies=_mappable)
def rescaled_entry(case: Case, printed: bool) -> Checks:
    alpha, beta = _tilde(case)
    rescaled = Algebra.of("random-sequential", 1 / alpha if printed else alpha, beta, 1).weights(case.n)
    weights = {sites: weight * (1 - case.p) ** sites.count("1") for sites, weight in rescaled.items()}
    return all_equal("forward update", rings.normalised(weights), case.dynamics("forward").probabilities())


@misprint("5", "above (5.14), alpha~ = r and beta~ = s", "alpha~ = s and beta~ = r", _WITNESS, largest=6)
def second_class_rates(case: Case, printed: bool) -> Checks:
    r, s = case.beta / case.p, case.alpha / case.p
    algebra = Algebra.of("random-sequential", r if printed else s, s if printed else r, 1)
    found = seen_from_second_class(case.n + 1, 1, r, s)
    claimed = rings.normalised({sites: algebra.weight(sites) for sites in found})
    return all_equal(_rates(r, s), claimed, found)


@misprint(
    "5",
    "(5.17) (1 - p) <tau_i> is the ring's density at r = alpha / p, s = beta (1 - p) / (p (1 - beta))",
    "<tau_i> is the ring's density at s = alpha / p, r = beta (1 - p) / (p (1 - beta))",
    _WITNESS,
    applies=_mappable,
)
def second_class_density(case: Case, printed: bool) -> Checks:
    s, r = _tilde(case)
    if printed:
        r, s = s, r
    ring = rings.second_class_density(case.n + 1, r, s, 1 - case.p)
    claimed = [density / (1 - case.p) for density in ring] if printed else ring
    return all_equal("forward density", claimed, case.dynamics("forward").density)

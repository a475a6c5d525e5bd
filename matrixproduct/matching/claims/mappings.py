"""The mappings of section 5 and the particle-hole symmetry, between updates that are solved one by one.

J_seq is the current that the ordered and sublattice updates share. The paper writes it J with a sharp sign.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

from flint import arb

from matrixproduct.formulas.asymptotics import interval
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Checks, all_equal, always, claim, converges, equal, misprint
from matrixproduct.parameters import SOLVED_UPDATES

INTERLEAVING = {"sublattice": ("backward", "forward"), "sublattice-star": ("forward", "backward")}
"""The updates whose densities the even and the odd sites share."""


def mirror_update(update: str, n: int) -> str:
    """The update as the holes see it, with bond b turned into bond N - b."""
    exchanged = {"forward": "backward", "backward": "forward"}
    if n % 2 == 1:
        exchanged |= {"sublattice": "sublattice-star", "sublattice-star": "sublattice"}
    return exchanged.get(update, update)


def mirror_image(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table by configuration, with left and right exchanged, and particles and holes."""
    return {sites[::-1].translate(str.maketrans("01", "10")): value for sites, value in table.items()}


@claim("2", "(2.1) holes see the same process with alpha and beta exchanged", applies=always)
def particle_hole(case: Case) -> Checks:
    mirrored = replace(case, alpha=case.beta, beta=case.alpha)
    for update in SOLVED_UPDATES:
        holes = mirrored.dynamics(mirror_update(update, case.n)).probabilities()
        yield from all_equal(f"{update} update", mirror_image(holes), case.dynamics(update).probabilities())


@claim("2", "(2.21) the parallel update tends to the random-sequential one as O(p)", largest=None)
def continuous_limit(case: Case) -> Checks:
    short = replace(case, n=3)
    limit = short.dynamics("random-sequential").probabilities()
    for sites, value in limit.items():

        def sides(steps: int, sites: str = sites, value: Fraction = value) -> tuple[arb, arb]:
            slowed = Case(short.n, case.alpha / steps, case.beta / steps, case.p / steps)
            return interval(value), interval(slowed.dynamics().probability(sites))

        yield converges(f"configuration {sites}, steps per unit time", 1000, sides, lambda k: 1 / arb(k))


@claim("5", "(5.1) the ordered and sublattice updates share one current J_seq", applies=always)
def common_current(case: Case) -> Checks:
    for update in ("backward", *INTERLEAVING):
        yield equal(f"{update} update", case.dynamics("forward").current, case.dynamics(update).current)


@claim("5", "(5.11) the parallel current is J_seq / (1 + J_seq)", applies=always)
def current_map(case: Case) -> Checks:
    ordered = case.dynamics("forward").current
    yield equal("current", ordered / (1 + ordered), case.dynamics().current)


@claim("5", "(5.3) the forward density is the backward one less J_seq", applies=always)
def ordered_densities(case: Case) -> Checks:
    backward = case.dynamics("backward")
    claimed = [density - backward.current for density in backward.density]
    return all_equal("forward update", claimed, case.dynamics("forward").density)


@claim("5", "(5.2) sublattice densities alternate between the two ordered ones", applies=always)
def sublattice_densities(case: Case) -> Checks:
    for update, sources in INTERLEAVING.items():
        claimed = [case.dynamics(sources[i % 2]).density[i - 1] for i in case.sites]
        yield from all_equal(f"{update} update", claimed, case.dynamics(update).density)


@claim("5", "(5.12) the parallel density is (forward + J_seq) / (1 + J_seq)", applies=always)
def density_map(case: Case) -> Checks:
    forward = case.dynamics("forward")
    claimed = [(density + forward.current) / (1 + forward.current) for density in forward.density]
    return all_equal("parallel update", claimed, case.dynamics().density)


@misprint(
    "5",
    "(5.13) the second term is - p <tau_i> z_(N-n-1)",
    "the second term is + p <1 - tau_(j-n-1)> z_(N-n-1)",
    Case.of(2, "1/3", "2/5", "3/4"),
    largest=12,
)
def two_point_map(case: Case, printed: bool) -> Checks:
    n, p = case.n, case.p

    def forward(size: int, pattern: dict[int, int]) -> Fraction:
        return Fraction(case.dynamics("forward", size).probability(pattern)) * z[size]

    z = [case.z(size) for size in range(n + 1)]
    for i, j in combinations(case.sites, 2):
        total = Fraction(0)
        for k in range(j - i):
            second = -forward(n - k - 1, {i: 1}) if printed else forward(n - k - 1, {j - k - 1: 0})
            total += (-p) ** k * (forward(n - k, {i: 1, j - k: 0}) + p * second)
        found = case.dynamics().probability({i: 1, j: 0})
        yield equal(f"<tau_{i} (1 - tau_{j})>", total / (z[n] + p * z[n - 1]), found)

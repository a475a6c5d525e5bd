"""The profile of the infinite chain (sections 9 and 11), against long chains at the stated order.

A *plateau* is the density far from an end, and a *tail* is the excess over it at a distance n from that end.
Tails are given for the forward update; the others' follow by the mappings of section 5.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

from flint import arb

from matrixproduct.formulas import asymptotics, generating
from matrixproduct.formulas.asymptotics import branch_point, interval, pole
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Against, Check, Checks, claim, flowing, misprint
from matrixproduct.matching.long_chains import LongChain, in_phase, long_chains
from matrixproduct.parameters import Parameters
from transfer.core.numbers import to_fmpq, working_precision

End = Literal["left", "right"]
ENDS: tuple[End, End] = ("left", "right")

_LONGEST_CHAIN = 5000


def plateau(at: Parameters, end: End) -> arb:
    """The density that the formulas give far from an end."""
    left, right = asymptotics.plateaus(at)
    return left if end == "left" else right


def tail(at: Parameters, end: End, n: int) -> arb:
    """The tail that the formulas give. At the left end it is that of the holes, with its sign changed."""
    decay = asymptotics.right_decay(at.mirror if end == "left" else at)
    excess = arb(0) if decay is None else decay.at(n)
    return -excess if end == "left" else excess


@claim(
    "9",
    "(9.4), (9.12) Phi generates the profile near the end of an ever longer chain",
    largest=None,
    against=Against.LONG_CHAINS,
)
def end_profile(case: Case) -> Checks:
    def sides(chain: LongChain, distance: int, n: int) -> tuple[arb, arb]:
        forward, site = generating.phi_series(chain.at, "forward", distance + 1)[-1], n - distance
        return asymptotics.from_forward(chain.at, chain.update, site, forward), chain.density(n, site)

    for chain in long_chains(case):
        for distance in range(3):
            yield chain.converges(f"site N - {distance}, N", partial(sides, chain, distance), chain.order)


@claim(
    "9",
    "(9.13) Phi has a form with no root in its denominators",
    applies=lambda case: flowing(case) and case.beta < 1,
    largest=None,
    against=Against.FORMULA,
)
def profile_function(case: Case) -> Checks:
    bits_given = sum(to_fmpq(value).height_bits() for value in (case.alpha, case.beta, case.p))
    with working_precision(340 + 8 * bits_given):
        beta, p, y = interval(case.beta), interval(case.p), -1 / arb.pi()
        x = asymptotics.radius(case.at) * y
        root = generating.discriminant_root(case.at, x)
        above = beta * ((p - beta) * (root + 1) - p * x * (2 - beta - p))
        end = above / (beta * (p - beta) - p**2 * (1 - beta) * x)
        claimed = ((2 * y - 1 + p * x - root) / (1 - y) + end) / (2 * y * (1 + p * x / y))
        found = generating.phi(case.at, "parallel", y)
        agree = bool(abs(claimed - found) < 1e-30 * abs(found))
    yield Check("y = -1/pi", claimed, found, agree)


def _flat_end(chain: LongChain, end: End, claimed: Callable[[int], arb]) -> Checks:
    """With no tail, the site next to the end tends to the plateau as the chain grows."""

    def sides(n: int) -> tuple[arb, arb]:
        site, forward = 2 if end == "left" else n - 1, plateau(chain.at, end) + claimed(1)
        return asymptotics.from_forward(chain.at, chain.update, site, forward), chain.density(n, site)

    yield chain.converges(f"flat {end} end, N", sides, chain.order)


def _power_law_tail(chain: LongChain, end: End, claimed: Callable[[int], arb]) -> Checks:
    """A finite chain would need N >> n^3, so this takes the limit that `end_profile` has checked."""
    at, sign = (chain.at.mirror, -1) if end == "left" else (chain.at, 1)
    with working_precision(200 + 64 * chain.start):
        limit = generating.phi_series(at, "forward", 16 * chain.start + 1)
        found = [sign * (density - plateau(at, "right")) for density in limit]
    yield chain.converges(f"{end} end, distance", lambda n: (claimed(n), found[n]), lambda n: arb(n) ** -2.5)


def _exponential_tail(chain: LongChain, end: End, claimed: Callable[[int], arb]) -> Checks:
    """The chain grows with the distance, fast enough to keep its other end out of sight."""
    at, regime = chain.at, chain.regime.mirror if end == "left" else chain.regime
    sites_per_distance = 1.2 + regime.branch_rate / regime.rate

    def sides(n: int) -> tuple[arb, arb]:
        size = math.ceil(sites_per_distance * n)
        site = n + 1 if end == "left" else size - n
        excess = chain.density(size, site) - asymptotics.from_forward(
            at, chain.update, site, plateau(at, end)
        )
        return claimed(n), excess * asymptotics.slowing(at, chain.update)

    def order(n: int) -> arb:
        return arb(-regime.branch_rate * n).exp() / arb(n) ** max(1.5, regime.power + 1)

    if 16 * chain.start * sites_per_distance <= _LONGEST_CHAIN:
        yield chain.converges(f"{end} end, distance", sides, order)


@claim(
    "9",
    "(9.22), (9.25), (9.29), (9.31) each end is flat or has its tail, to the stated order",
    largest=None,
    against=Against.LONG_CHAINS,
)
def boundary_tails(case: Case) -> Checks:
    for chain in long_chains(case):
        for end in ENDS:
            regime = chain.regime.mirror if end == "left" else chain.regime
            decaying = _exponential_tail if regime.rate else _power_law_tail
            check = _flat_end if regime.flat_on_the_right else decaying
            yield from check(chain, end, partial(tail, chain.at, end))


def _second_subregion(case: Case, printed_base: bool, printed_amplitude: bool) -> Checks:
    """Equation (9.28) as the paper writes it, with either misprint left in or corrected."""
    at = case.at

    def claimed(n: int) -> arb:
        alpha, p, root = interval(at.alpha), interval(at.p), interval(at.stay).sqrt()
        low, high = interval(pole(at, at.alpha)), interval(pole(at, at.beta))
        branch, q = branch_point(at), 1 - root
        amplitude = -alpha * (p - alpha) * (root * branch).sqrt() * (low - high)
        amplitude /= 2 * (p - alpha**2) * (branch - low) * (branch - high) * (1 if printed_amplitude else p)
        base = alpha * (p - alpha) / ((1 - alpha) * (q + 1 - p if printed_base else q**2))
        return amplitude * base**n / (n * (arb.pi() * n).sqrt()) * asymptotics.slowing(at, "parallel")

    for chain in long_chains(case, ("parallel",)):
        yield from _exponential_tail(chain, "right", claimed)


_misprint_in_second_subregion = partial(
    misprint,
    "9",
    witness=Case.of(1, "1/8", "9/10", "3/4"),
    applies=lambda case: in_phase("A II")(case) and case.beta < 1,
    largest=None,
    against=Against.LONG_CHAINS,
)


@_misprint_in_second_subregion(
    "(9.28) the tail falls as [alpha (p - alpha) / ((1 - alpha)(q + 1 - p))]^n",
    "the tail falls as [alpha (p - alpha) / ((1 - alpha) q^2)]^n",
)
def tail_base(case: Case, printed: bool) -> Checks:
    return _second_subregion(case, printed_base=printed, printed_amplitude=False)


@_misprint_in_second_subregion(
    "(9.28) the tail's amplitude has 2 (p - alpha^2) in its denominator",
    "the tail's amplitude has 2 p (p - alpha^2) in its denominator",
)
def tail_amplitude(case: Case, printed: bool) -> Checks:
    return _second_subregion(case, printed_base=False, printed_amplitude=printed)


@claim(
    "11",
    "the bulk density is flat, but linear on the coexistence line",
    largest=None,
    against=Against.LONG_CHAINS,
)
def bulk_density(case: Case) -> Checks:
    def sides(chain: LongChain, quarters: int, n: int) -> tuple[arb, arb]:
        site = quarters * n // 4 + quarters % 2  # so that odd and even sites both occur
        left, right = asymptotics.plateaus(chain.at)
        forward = left + (right - left) * quarters / 4
        return asymptotics.from_forward(chain.at, chain.update, site, forward), chain.density(n, site)

    def order(chain: LongChain, n: int) -> arb:
        return 1 / arb(n).sqrt() if "C" in chain.regime.label else chain.order(n // 4)

    for chain in long_chains(case):
        for quarters in (1, 2, 3):
            where = f"{quarters}/4 of the way, N"
            yield chain.converges(where, partial(sides, chain, quarters), partial(order, chain))

"""The infinite chain (sections 8, 9 and 11), against long finite ones at the order that is claimed."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from flint import arb

from matrixproduct.formulas import asymptotics, generating
from matrixproduct.formulas.asymptotics import Ball, ball, branch_point, margin, past_critical, pole
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Check, Checks, claim, flowing, misprint
from matrixproduct.matching.long_chains import LongChain, branch_rate, long_chains
from matrixproduct.parameters import Parameters
from matrixproduct.phases import classify
from transfer.core.numbers import working_precision

_MAX_SITES = 5000


def _phase_in(*labels: str) -> Callable[[Case], bool]:
    return lambda case: flowing(case) and case.at.detuning != 0 and classify(case.at) in labels


@claim("8", "the current tends to its value in the phase, as 1/N or exponentially", largest=None)
def limiting_current(case: Case) -> Checks:
    def sides(c: LongChain, n: int) -> tuple[Ball, Ball]:
        return asymptotics.current(c.at, c.update), c.current(n)

    return (c.converges("N", partial(sides, c), c.order) for c in long_chains(case))


@misprint(
    "8",
    "the error of znmc is O(N^-5/2 lambda_mc^N)",
    "O(N^-5/2 lambda_mc^-N), after a leading term in N^-3/2",
    Case.of(1, "3/4", 1, "1/2"),
    applies=_phase_in("C"),
    largest=None,
)
def maximal_current_growth(case: Case, printed: bool) -> Checks:
    at = case.at

    def sides(c: LongChain, n: int) -> tuple[Ball, Ball]:
        above = (
            ball((at.alpha * at.beta) ** 2 * at.b_squared) * (ball(at.stay).sqrt() * branch_point(at)).sqrt()
        )
        below = 2 * arb.pi().sqrt() * (past_critical(at, at.alpha) * past_critical(at, at.beta)) ** 2
        return above / (below * arb(n) ** 1.5 * branch_point(at) ** n), c.z(n)

    def order(n: int) -> Ball:
        return arb(n) ** -2.5 * branch_point(at) ** (n if printed else -n)

    return (c.converges("N", partial(sides, c), order) for c in long_chains(case, ("parallel",)))


@misprint(
    "8",
    "in znld z_N grows as lambda^N, with lambda > 1 always",
    "as lambda^-N, with lambda <= 1",
    Case.of(1, "1/8", "9/10", "3/4"),
    applies=_phase_in("A I", "A II", "A I/A II"),
    largest=None,
)
def low_density_growth(case: Case, printed: bool) -> Checks:
    at = case.at
    amplitude = at.beta * margin(at, at.alpha) / ((at.p - at.alpha) * (at.beta - at.alpha))

    def sides(c: LongChain, n: int) -> tuple[Ball, Ball]:
        return ball(amplitude) * ball(pole(at, at.alpha)) ** (n if printed else -n), c.z(n)

    def order(c: LongChain, n: int) -> Ball:
        return c.order(n) / asymptotics.radius(at) ** n

    return (c.converges("N", partial(sides, c), partial(order, c)) for c in long_chains(case, ("parallel",)))


@claim("9", "Phi generates the profile near the end of an ever longer chain", largest=None)
def end_profile(case: Case) -> Checks:
    def sides(c: LongChain, distance: int, n: int) -> tuple[Ball, Ball]:
        forward = generating.phi_series(c.at, "forward", distance + 1)[-1]
        return asymptotics.from_forward(c.at, c.update, n - distance, forward), c.density(n, n - distance)

    for c in long_chains(case):
        for distance in range(3):
            yield c.converges(f"site N - {distance}, N", partial(sides, c, distance), c.order)


@claim("9", "Phi has the rationalised form chi2", applies=lambda c: flowing(c) and c.beta < 1, largest=None)
def profile_function(case: Case) -> Checks:
    with working_precision(340):
        beta, p, y = ball(case.beta), ball(case.p), -1 / arb.pi()
        x = asymptotics.radius(case.at) * y
        root = generating.discriminant_root(case.at, x)
        end = (
            beta
            * ((p - beta) * (root + 1) - p * x * (2 - beta - p))
            / (beta * (p - beta) - p**2 * (1 - beta) * x)
        )
        claimed = ((2 * y - 1 + p * x - root) / (1 - y) + end) / (2 * y * (1 + p * x / y))
        found = generating.phi(case.at, "parallel", y)
        resolved = (claimed - found).rad() < 1e-30
    if resolved:
        yield Check("y = -1/pi", claimed, found, claimed.overlaps(found))


def _tail(c: LongChain, side: int, decay: Callable[[int], Ball]) -> Checks:
    """The profile n sites from the right (`side` 1) or left (-1) end, less its plateau, against `decay`."""
    at = c.at if side > 0 else c.at.mirror
    with working_precision(4 * c.digits + 64):
        known = asymptotics.right_decay(at)
        if known is None:
            return
        plateau = asymptotics.plateaus(c.at)[side > 0]
    if known.rate == 0:  # a finite chain would need N >> n^3, so take the limit that `end_profile` checks
        with working_precision(200 + 64 * c.start):
            limit = generating.phi_series(at, "forward", 16 * c.start + 1)
            excess = [side * (value - asymptotics.plateaus(at)[1]) for value in limit]
        yield c.converges("distance", lambda n: (decay(n), excess[n]), lambda n: arb(n) ** -2.5)
        return
    stretch = 1.2 + branch_rate(at) / float(known.rate)  # puts the other end out of sight

    def sides(n: int) -> tuple[Ball, Ball]:
        size = math.ceil(stretch * n)
        site = size - n if side > 0 else n + 1
        excess = c.density(size, site) - asymptotics.from_forward(c.at, c.update, site, plateau)
        return decay(n), excess * asymptotics.slowing(at, c.update)

    def order(n: int) -> Ball:
        return (asymptotics.radius(at) / branch_point(at)) ** n / arb(n) ** max(1.5, known.power + 1)

    if 16 * c.start * stretch <= _MAX_SITES:
        yield c.converges("distance", sides, order)


@claim("9", "the profile's tail at each end, with the error that is stated for it", largest=None)
def boundary_tails(case: Case) -> Checks:
    def decay(at: Parameters, side: int, n: int) -> Ball:
        known = asymptotics.right_decay(at if side > 0 else at.mirror)
        return side * known.at(n) if known else 0

    for c in long_chains(case):
        for side in (1, -1):
            yield from _tail(c, side, partial(decay, c.at, side))


def _second_subregion(case: Case, printed_base: bool, printed_amplitude: bool) -> Checks:
    """`ldrII` as the paper writes it."""
    at = case.at

    def decay(n: int) -> Ball:
        alpha, p, root = ball(at.alpha), ball(at.p), ball(at.stay).sqrt()
        low, high, branch, q = ball(pole(at, at.alpha)), ball(pole(at, at.beta)), branch_point(at), 1 - root
        amplitude = -alpha * (p - alpha) * (root * branch).sqrt() * (low - high)
        amplitude /= 2 * (p - alpha**2) * (branch - low) * (branch - high) * (1 if printed_amplitude else p)
        base = alpha * (p - alpha) / ((1 - alpha) * (q + 1 - p if printed_base else q**2))
        return amplitude * base**n / (n * (arb.pi() * n).sqrt()) * asymptotics.slowing(at, "parallel")

    for c in long_chains(case, ("parallel",)):
        yield from _tail(c, 1, decay)


_SECOND_SUBREGION: dict[str, Any] = {
    "witness": Case.of(1, "1/8", "9/10", "3/4"),
    "applies": lambda case: _phase_in("A II")(case) and case.beta < 1,
    "largest": None,
}


@misprint("9", "the decay base of ldrII has q + 1 - p", "q^2", **_SECOND_SUBREGION)
def tail_base(case: Case, printed: bool) -> Checks:
    return _second_subregion(case, printed, False)


@misprint("9", "the amplitude of ldrII", "a further factor 1 / p", **_SECOND_SUBREGION)
def tail_amplitude(case: Case, printed: bool) -> Checks:
    return _second_subregion(case, False, printed)


@claim("11", "the bulk density is flat, but linear on the coexistence line", largest=None)
def bulk_density(case: Case) -> Checks:
    def sides(c: LongChain, quarters: int, n: int) -> tuple[Ball, Ball]:
        site = quarters * n // 4 + quarters % 2
        left, right = asymptotics.plateaus(c.at)
        claimed = asymptotics.from_forward(c.at, c.update, site, left + (right - left) * quarters / 4)
        return claimed, c.density(n, site)

    def order(c: LongChain, n: int) -> Ball:
        return 1 / arb(n).sqrt() if "C" in classify(c.at) else c.order(n // 4)

    for c in long_chains(case):
        for quarters in (1, 2, 3):
            yield c.converges(f"{quarters}/4 of the way, N", partial(sides, c, quarters), partial(order, c))

"""The closed forms at p = 1 (section 7) and at alpha = beta = p (section 10)."""

from __future__ import annotations

from fractions import Fraction
from itertools import combinations, combinations_with_replacement

from flint import arb

from matrixproduct.formulas.asymptotics import interval
from matrixproduct.formulas.special import ClosedForm, Deterministic, DeterministicShock, EqualValues
from matrixproduct.formulas.sums import narayana
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import (
    Against,
    Checks,
    all_equal,
    claim,
    converges,
    equal,
    flowing,
    misprint,
)

_LONGEST = 30  # the longest boundary layer that the asymptotic claims reach past


def _decays(ratio: Fraction) -> bool:
    """Whether the powers of a ratio die out within reach, and stay short enough to hold exactly."""
    return ratio < 1 - Fraction(1, _LONGEST) and ratio.denominator < 10**30


def _deterministic(case: Case) -> bool:
    return flowing(case) and case.p == 1 and case.alpha != case.beta


def _shock(case: Case) -> bool:
    return case.p == 1 and case.alpha == case.beta


def _equal_values(case: Case) -> bool:
    return case.alpha == case.beta == case.p


def _match(case: Case, form: ClosedForm) -> Checks:
    state = case.dynamics()
    yield equal("z_N", form.z, case.z(case.n))
    yield equal("current", form.current, state.current)
    yield from all_equal("density", [form.density(i) for i in case.sites], state.density)
    for i, j in combinations_with_replacement(case.sites, 2):
        yield equal(f"<tau_{i} tau_{j}>", form.correlation(i, j), state.probability({i: 1, j: 1}))


@claim("7", "(7.6) to (7.9), (7.13) z_N, current, profile and correlations at p = 1", applies=_deterministic)
def deterministic_forms(case: Case) -> Checks:
    return _match(case, Deterministic(case.at, case.n))


@claim(
    "7", "(7.17) to (7.22) z_N, current, profile, correlations and <M> at p = 1, alpha = beta", applies=_shock
)
def shock_forms(case: Case) -> Checks:
    yield from _match(case, DeterministicShock(case.at, case.n))
    yield equal("<M>", Fraction(case.n, 2), case.dynamics().number_mean)


@misprint(
    "7",
    "(7.28) with a = alpha, the variance of the particle number has in its braces "
    "N^3 (1+a-a^3-a^4)/3 - N^2 a^2 (1-3a-a^2-a^3)/(1+a) - 2N a^2 (2+a+a^2)/(1+a) "
    "+ (2a/(1+a))^2 [1-a+a^2 - (-a)^N (N(1-a^2)+1-a+a^2)]",
    "N^3 (1-a^2)(1+a+a^2)/3 + N^2 a^2 (a^2+2a-1) - N (2a^5+7a^4+14a^3-2a^2+2a+1)/(3+3a) "
    "+ 4a^3 (1-(-a)^N)/(1+a)^2",
    Case.of(4, "1/3", "1/3", 1),
    applies=_shock,
)
def number_variance(case: Case, printed: bool) -> Checks:
    a, n = case.alpha, case.n
    claimed = DeterministicShock(case.at, n).number_variance
    if printed:
        braces = (
            n**3 * (1 + a - a**3 - a**4) / 3
            - n**2 * a**2 * (1 - 3 * a - a**2 - a**3) / (1 + a)
            - 2 * n * a**2 * (2 + a + a**2) / (1 + a)
            + (2 * a / (1 + a)) ** 2 * (1 - a + a**2 - (-a) ** n * (n * (1 - a**2) + 1 - a + a**2))
        )
        claimed = braces / ((1 + a) ** 2 * (n * (1 - a**2) + 1 + a**2)) + Fraction(n * (2 - n), 4)
    yield equal("variance", claimed, case.dynamics().number_variance)


@claim(
    "7",
    "(7.15) bulk correlations at high density are (1 + beta (-beta)^r) / (1 + beta)^2",
    applies=lambda case: _deterministic(case) and _decays(case.beta / case.alpha),
    largest=None,
    against=Against.FORMULA,
)
def oscillating_correlations(case: Case) -> Checks:
    beta, ratio = case.beta, case.beta / case.alpha
    for r in range(1, 4):

        def sides(i: int, r: int = r) -> tuple[arb, arb]:
            limit = (1 + beta * (-beta) ** r) / (1 + beta) ** 2
            return arb(0), interval(Deterministic(case.at, 2 * i).correlation(i, i + r) - limit)

        yield converges(f"distance {r}, site", 2 * _LONGEST, sides, lambda i: interval(ratio) ** i)


@claim(
    "7",
    "(7.24), (7.29) a wandering shock gives g(i, j) and the variance, to a relative O(1/N)",
    applies=lambda case: _shock(case) and _decays(case.alpha),
    largest=None,
    against=Against.FORMULA,
)
def shock_fluctuations(case: Case) -> Checks:
    jump = (1 - case.alpha) / (1 + case.alpha)

    def variance(n: int) -> tuple[arb, arb]:
        return interval(jump**2 / 12), interval(DeterministicShock(case.at, n).number_variance / n**2)

    def connected(n: int) -> tuple[arb, arb]:
        form, i, j = DeterministicShock(case.at, n), n // 4, n // 2
        return interval(jump**2 / 8), interval(form.correlation(i, j) - form.density(i) * form.density(j))

    for name, sides in (("variance / N^2", variance), ("g(N/4, N/2)", connected)):
        yield converges(f"{name}, N", 8 * _LONGEST, sides, lambda n: 1 / arb(n))


@claim(
    "10",
    "(10.13), (10.16), (10.18) z_N = A(N + 1), profile and correlations at alpha = beta = p",
    applies=_equal_values,
)
def equal_values_forms(case: Case) -> Checks:
    return _match(case, EqualValues(case.at, case.n))


@claim(
    "10",
    "(10.17) at alpha = beta = p, densities give the two-point function",
    applies=_equal_values,
    largest=12,
)
def two_point_recursion(case: Case) -> Checks:
    n, p, state = case.n, case.p, case.dynamics()

    def occupied(i: int, size: int) -> Fraction:
        return Fraction(case.dynamics(n=size).density[i - 1]) * EqualValues(case.at, size).Z

    for i, j in combinations(case.sites, 2):
        inner = sum((-p) ** k * occupied(i, j - 2 - k) for k in range(j - i - 1))
        step = (-p) ** (j - i - 1) * narayana(n - j + i + 1, 1 - p) + (1 - p) * narayana(
            n - j + 1, 1 - p
        ) * inner
        before = state.probability({i: 1, j - 1: 0}) if j - 1 > i else 0
        yield equal(
            f"sites {i} and {j}", before + step / EqualValues(case.at, n).Z, state.probability({i: 1, j: 0})
        )


@misprint(
    "10",
    "(10.16) from site i to i + 1 the density falls by (1 - p) A(i) A(N-i-1) / Z_N",
    "it falls by (1 - p) A(i) A(N-i) / Z_N",
    Case.of(3, "3/4", "3/4", "3/4"),
    applies=_equal_values,
)
def density_step(case: Case, printed: bool) -> Checks:
    density, stay = case.dynamics().density, case.at.stay
    for i in range(1, case.n):
        rest = case.n - i - 1 if printed else case.n - i
        claimed = stay * narayana(i, stay) * narayana(rest, stay) / EqualValues(case.at, case.n).Z
        yield equal(f"from site {i} to {i + 1}", claimed, density[i - 1] - density[i])

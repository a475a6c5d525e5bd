"""The formulas for finite chains at any alpha, beta and p (sections 4, 8, 10 and 11)."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from flint import fmpq_series

from matrixproduct import representations
from matrixproduct.algebra import Algebra
from matrixproduct.formulas import generating, sums
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Against, Checks, all_equal, claim, equal
from matrixproduct.parameters import SOLVED_UPDATES, Parameters
from transfer.core.numbers import to_fmpq, to_fraction


@claim("4", "(4.22) the parallel weights sum to Z_N = z_N + p z_(N-1)", against=Against.FORMULA)
def normalization(case: Case) -> Checks:
    weights = Algebra.of("parallel", case.alpha, case.beta, case.p).weights(case.n)
    yield equal(
        "Z_N", sums.big_z(case.at, case.n), sum(weights.values()) / (case.alpha * case.beta) ** case.n
    )


@claim("4", "(4.32) <tau_i (1 - tau_j)> is an alternating sum of matrix elements", largest=12)
def two_point_function(case: Case) -> Checks:
    n, p, b = case.n, case.p, representations.smallest(case.at, case.n)
    rows, columns = [b.W1], [b.V1]
    for _ in case.sites:
        rows.append(rows[-1] @ b.K)
        columns.append(b.K @ columns[-1])
    for i, j in combinations(case.sites, 2):
        start = row = rows[i - 1] @ (b.K - b.E1)
        for k in range(1, j - i):  # row = start G(k), and G(k) = G(k - 1) K + (-p)^k
            row = row @ b.K + (-p) ** k * start
        claimed = row @ (b.K - b.D1) @ columns[n - j] / ((rows[n] + p * rows[n - 1]) @ b.V1)
        yield equal(f"sites {i} and {j}", claimed, case.dynamics().probability({i: 1, j: 0}))


@claim("8", "(8.12), (8.13) Theta_0 generates z_N, as a continued fraction and in closed form", largest=12)
def normalization_series(case: Case) -> Checks:
    for update in ("forward", "random-sequential"):
        at, found = case.parameters(update), case.z(case.n, update)
        yield equal(f"{update} update, (8.12)", generating.theta_series(at, case.n + 1)[-1], found)
        if at.stay or max(at.alpha, at.beta) < 1:  # otherwise the final form is 0 / 0
            yield equal(f"{update} update, (8.13)", _final_form(at, case.n), found)


def _final_form(at: Parameters, n: int) -> Fraction:
    """The n-th coefficient of (8.13)."""
    product, p, b2 = to_fmpq(at.alpha * at.beta), to_fmpq(at.p), to_fmpq(at.b_squared)
    with generating.series_length(n + 3):
        x = fmpq_series([0, 1])
        root = generating.discriminant_root(at, x)
        above = 2 * to_fmpq(at.stay) * (product - p**2 * x) - product * b2 * (
            1 - to_fmpq(at.shift) * x + root
        )
        low, high = (
            to_fmpq(at.p**2 * (1 - v * at.step)) * x - to_fmpq(v * (at.p - v)) for v in (at.alpha, at.beta)
        )
        return to_fraction((product * above / (2 * low * high))[n])


@claim("10", "(4.29), (10.5) the sum over a_(n,r) gives z_N, and with it every update's current")
def current_formula(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        at = case.parameters(update)
        total = sums.big_z(at, case.n) if update == "parallel" else sums.z(at, case.n)
        yield equal(f"{update} update", at.p * sums.z(at, case.n - 1) / total, case.dynamics(update).current)


@claim("10", "(10.12) the sums over a_(n,r) and A(m) give the profile")
def density_formula(case: Case) -> Checks:
    for update in ("parallel", "random-sequential"):
        claimed = [sums.density(case.parameters(update), case.n, i) for i in case.sites]
        yield from all_equal(f"{update} update", claimed, case.dynamics(update).density)


@claim("11", "(11.1), (11.2) the profile and its steps in terms of z, z* and z-dagger")
def density_differences(case: Case) -> Checks:
    at, n, density = case.at, case.n, case.dynamics().density
    z, star, dagger = (
        [sums.z(point, size) for size in range(n + 1)]
        for point in (at, replace(at, alpha=Fraction(1)), replace(at, alpha=at.p, beta=at.p))
    )
    total = z[n] + at.p * z[n - 1]
    for i in case.sites:
        bulk = sum((dagger[r - 1] if r else 1) * z[n - 1 - r] for r in range(n - i))
        claimed = at.p * z[n - 1] + at.stay * bulk + at.right * z[i - 1] * star[n - i]
        yield equal(f"site {i}", claimed / total, density[i - 1])
    for i in range(2, n + 1):
        end = at.right * (z[i - 1] * star[n - i] - z[i - 2] * star[n - i + 1])
        claimed = end - at.stay * (dagger[n - i - 1] if i < n else 1) * z[i - 1]
        yield equal(f"from site {i - 1} to {i}", claimed / total, density[i - 1] - density[i - 2])

"""Identities between operators and between coefficients (sections 4 and 10, and the appendices).

Operators are compared in the top left corner of the infinite representation, which its cut cannot reach.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, product
from math import comb, factorial, prod
from typing import Any

import numpy as np
from flint import arb

from matrixproduct import representations
from matrixproduct.formulas.asymptotics import interval
from matrixproduct.formulas.sums import binomial, expansion_coefficient, expansion_term, narayana
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Against, Checks, all_equal, claim, converges, equal, misprint
from matrixproduct.parameters import Parameters
from transfer.core.arithmetic import Array

_ORDER = 5
_WITNESS = Case.of(1, "1/3", "2/5", "3/4")


class _Operators:
    """The powers of D1, E1 and K up to `_ORDER` + 1."""

    def __init__(self, at: Parameters) -> None:
        self.blocks = representations.infinite(at, _ORDER // 2 + 3)
        self.stay = at.stay
        self.D, self.E, self.K = map(_powers, (self.blocks.D1, self.blocks.E1, self.blocks.K))
        self.p = at.p * self.K[0]
        # The sums of E1^(r-q) D1^q over q.
        self.ordered = [sum(self.E[r - q] @ self.D[q] for q in range(r + 1)) for r in range(len(self.K))]

    def a(self, n: int, r: int) -> Fraction:
        return expansion_coefficient(n, r, self.stay)


_operators = lru_cache(maxsize=2)(_Operators)


def _powers(matrix: Array) -> list[Any]:
    unit = np.identity(len(matrix), dtype=object)
    return list(accumulate([matrix] * (_ORDER + 1), np.matmul, initial=unit))


def _corner(where: str, claimed: object, found: Array) -> Checks:
    return all_equal(where, np.asarray(claimed)[:2, :2], found[:2, :2])


@misprint(
    "4",
    "(4.26), (4.27) <W| C^n D and E C^n |V> hold K^(n-1)",
    "they hold K^n",
    _WITNESS,
    largest=None,
    against=Against.FORMULA,
)
def boundary_products(case: Case, printed: bool) -> Checks:
    x = _operators(case.at)
    whole = representations.assemble(x.blocks, "parallel")
    row, column, site = whole.W, whole.V, whole.D + whole.E
    for n in range(1, _ORDER):
        row, column = row @ site, site @ column
        power = x.K[n - 1] if printed else x.K[n]
        yield from all_equal(f"<W| C^{n} D", (power @ (x.D[1] + x.p))[0, :2], (row @ whole.D)[:2])
        yield from all_equal(f"E C^{n} |V>", ((x.E[1] + x.p) @ power)[:2, 0], (whole.E @ column)[:2])


@claim("10", "(10.1), (10.2) K^n is the sum of a_(n,r) E1^(r-q) D1^q", largest=None, against=Against.FORMULA)
def normal_ordering(case: Case) -> Checks:
    x = _operators(case.at)
    for n in range(_ORDER + 1):
        yield from _corner(f"K^{n}", sum(x.a(n, r) * x.ordered[r] for r in range(n + 1)), x.K[n])


@claim(
    "10", "(10.9) D1 K^n expands in A(r) K^(n-r) and a_(n,r) D1^(r+1)", largest=None, against=Against.FORMULA
)
def density_expansion(case: Case) -> Checks:
    x = _operators(case.at)
    for n in range(_ORDER + 1):
        bulk = sum(narayana(r, x.stay) * x.K[n - r] for r in range(n))
        claimed = x.stay * bulk + sum(x.a(n, r) * x.D[r + 1] for r in range(n + 1))
        yield from _corner(f"D1 K^{n}", claimed, x.D[1] @ x.K[n])


@claim(
    "10",
    "(10.7), (10.11) p A(n-1) = a_(n,0), and the limits of a_(n,r) at p = 0 and 1",
    largest=None,
    against=Against.FORMULA,
)
def coefficient_values(case: Case) -> Checks:
    for n in range(1, 2 * _ORDER):
        yield equal(
            f"a_({n},0)", case.p * narayana(n - 1, 1 - case.p), expansion_coefficient(n, 0, 1 - case.p)
        )
        for r in range(n + 1):
            ballot = Fraction(r * factorial(2 * n - r - 1), factorial(n) * factorial(n - r))
            yield equal(f"a_({n},{r}) at p = 0", ballot, expansion_coefficient(n, r, Fraction(1)))
            yield equal(f"a_({n},{r}) at p = 1", comb(n, r), expansion_coefficient(n, r, Fraction(0)))


@claim(
    "10",
    "(10.15) at alpha = beta = p, D1 E1 - E1 D1 = (1 - p) |V1><W1|",
    applies=lambda case: case.alpha == case.beta == case.p,
    largest=None,
    against=Against.FORMULA,
)
def projector(case: Case) -> Checks:
    x = _operators(case.at)
    return _corner(
        "commutator", x.stay * np.outer(x.blocks.V1, x.blocks.W1), x.D[1] @ x.E[1] - x.E[1] @ x.D[1]
    )


@claim(
    "A",
    "(A.3), (A.4) the Taylor coefficients of (1 - t)^(1/2) and its inverse, to O(n^-5/2)",
    largest=None,
    against=Against.FORMULA,
)
def root_coefficients(_: Case) -> Checks:
    for gamma in (Fraction(-1, 2), Fraction(1, 2)):

        def sides(n: int, gamma: Fraction = gamma) -> tuple[arb, arb]:
            leading = 1 - Fraction(1, 8 * n) if gamma < 0 else Fraction(-1, 2 * n)
            return interval(leading) / (arb.pi() * n).sqrt(), interval(
                prod((k - gamma) / (k + 1) for k in range(n))
            )

        yield converges(f"power {gamma}, n", 8, sides, lambda n: arb(n) ** -2.5)


@claim(
    "B",
    "(B.3) (D1 + p) E1^n and D1^n (E1 + p) reduce to single powers",
    largest=None,
    against=Against.FORMULA,
)
def power_rules(case: Case) -> Checks:
    x = _operators(case.at)
    d, e = x.D[1] + x.p, x.E[1] + x.p
    for n in range(1, _ORDER + 1):
        holes, particles = (sum(x.stay**m * power[n - m] for m in range(n)) for power in (x.E, x.D))
        yield from _corner(f"(D1 + p) E1^{n}", x.stay**n * d + holes, d @ x.E[n])
        yield from _corner(f"D1^{n} (E1 + p)", x.stay**n * e + particles, x.D[n] @ e)


@claim(
    "B",
    "(B.6), (B.7), (B.21) a_(n,r) and its terms d_(n,r,t) obey their recursions",
    largest=None,
    against=Against.FORMULA,
)
def coefficient_recursions(case: Case) -> Checks:
    stay, d = case.at.stay, expansion_term
    for n in range(1, 2 * _ORDER):
        a = [expansion_coefficient(n, r, stay) for r in range(n + 1)]
        for r in range(n + 1):
            tail = sum(a[r + m] * stay**m for m in range(n - r + 1))
            claimed = a[r - 1] + tail if r else case.p * tail
            yield equal(f"a_({n + 1},{r})", claimed, expansion_coefficient(n + 1, r, stay))
            for t in range(n - r + 1):
                closed = comb(n, r + t) * comb(n - r, t) - comb(n + 1, r + t + 1) * binomial(n - r - 1, t - 1)
                yield equal(f"(B.21) at {n}, {r}, {t}", closed, sum(d(n, r + m, t - m) for m in range(t + 1)))


@misprint(
    "B",
    "(B.5) the sum of (1 - p)^m E1^(n-m+1) runs over m = 1..n+1",
    "it runs over m = 0..n",
    _WITNESS,
    largest=None,
    against=Against.FORMULA,
)
def induction_limits(case: Case, printed: bool) -> Checks:
    x = _operators(case.at)
    d = x.D[1] + x.p
    for n in range(1, _ORDER + 1):
        first, last = (1, n + 1) if printed else (0, n)
        holes = sum(x.stay**m * x.E[n - m + 1] for m in range(first, last + 1))
        yield from _corner(f"(D1 + p) E1^{n + 1}", x.stay ** (n + 1) * d + holes, d @ x.E[n + 1])


@misprint(
    "B",
    "(B.13) the second sum of E1^(r-q) D1^q runs over q = 0..r-1",
    "it runs over q = 0..r",
    _WITNESS,
    largest=None,
    against=Against.FORMULA,
)
def ordering_limits(case: Case, printed: bool) -> Checks:
    x = _operators(case.at)
    for n in range(1, _ORDER + 1):
        tails = [sum(x.a(n, r + m) * x.stay**m for m in range(n - r + 1)) for r in range(n + 1)]
        first = sum(x.a(n, r - 1) * x.ordered[r] for r in range(1, n + 2))
        over_q = [x.ordered[r] - x.D[r] if printed else x.ordered[r] for r in range(n + 1)]
        second = sum(tails[r] * over_q[r] for r in range(1, n + 1))
        yield from _corner(f"K^{n + 1}", first + second + tails[0] * x.p, x.K[n + 1])


@misprint(
    "B",
    "(B.19) C(N+1, M) is the sum of C(N-i, M-i) over i = 0..N-M",
    "it is the sum over i = 0..M",
    _WITNESS,
    largest=None,
    against=Against.FORMULA,
)
def binomial_limits(_: Case, printed: bool) -> Checks:
    for top, k in product(range(2 * _ORDER), repeat=2):
        if k <= top:
            last = top - k if printed else k
            total = sum(binomial(top - i, k - i) for i in range(last + 1))
            yield equal(f"C({top + 1}, {k})", total, comb(top + 1, k))

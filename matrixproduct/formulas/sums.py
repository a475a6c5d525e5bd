"""The finite sums of section 10, which hold for all alpha, beta and p.

They take O(N^2) operations. `matrixproduct.finite` reaches long chains by other means.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from flint import fmpz, fmpz_poly

from matrixproduct.parameters import Parameters
from transfer.core.numbers import to_fmpq, to_fraction


def binomial(top: int, k: int) -> int:
    """The paper's convention: 1 for k = 0 and 0 for k < 0, whatever the top."""
    if k == 0:
        return 1
    return int(fmpz.bin_uiui(top, k)) if 0 < k <= top else 0


def expansion_term(n: int, r: int, t: int) -> int:
    """d_(n,r,t), the coefficient of (1 - p)^t in a_(n,r) (B.18)."""
    return binomial(n, r + t) * binomial(n - r - 1, t) - binomial(n + 1, r + t + 1) * binomial(
        n - r - 2, t - 1
    )


def expansion_coefficient(n: int, r: int, stay: Fraction) -> Fraction:
    """a_(n,r), the coefficient in K^n of each E1^(r-q) D1^q (10.2). `stay` is 1 - p."""
    return _polynomial((expansion_term(n, r, t) for t in range(n - r + 1)), stay)


@lru_cache(maxsize=1024)
def narayana(m: int, stay: Fraction) -> Fraction:
    """A(m), the Narayana polynomial at `stay` = 1 - p (10.10)."""
    if m == 0:
        return Fraction(1)
    return _polynomial((binomial(m, t) * binomial(m, t + 1) // m for t in range(m)), stay)


@lru_cache(maxsize=1024)
def z(at: Parameters, n: int) -> Fraction:
    """z_N = <W1|K^N|V1> (10.5), with the quotient divided out so that alpha may equal beta."""
    total, quotient = Fraction(0), Fraction(0)
    for r in range(n + 1):
        quotient = quotient * at.left + at.right**r
        total += expansion_coefficient(n, r, at.stay) * quotient
    return total


def big_z(at: Parameters, n: int) -> Fraction:
    """Z_N = z_N + p z_(N-1) (4.22)."""
    return z(at, n) + at.shift * z(at, n - 1)


def density(at: Parameters, n: int, i: int) -> Fraction:
    """<tau_i> for the parallel update (10.12), and for the random-sequential one if the step is 0."""
    bulk = sum(narayana(r, at.stay) * z(at, n - 1 - r) for r in range(n - i))
    end = sum(expansion_coefficient(n - i, r, at.stay) * at.right ** (r + 1) for r in range(n - i + 1))
    return (at.shift * z(at, n - 1) + at.stay * bulk + z(at, i - 1) * end) / big_z(at, n)


def _polynomial(coefficients: Iterable[int], x: Fraction) -> Fraction:
    return to_fraction(fmpz_poly(list(coefficients))(to_fmpq(x)))

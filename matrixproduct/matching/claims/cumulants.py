"""The cumulants of the current on a ring, against the Bethe ansatz.

Derrida and Lebowitz (arXiv:cond-mat/9809044) solve the ring of N sites and M particles in continuous time,
with forward hops at rate 1. They give the generating function lambda of the cumulants and its argument s,
each as a series in a parameter B:

    lambda = -M sum_k B^k (k N - 2)! / ((k M)! (k N - k M - 1)!),
    s      = -N sum_k B^k (k N - 1)! / ((k M)! (k N - k M)!),        k = 1, 2, ...

Here s counts the hops across one bond. Theirs counts those across all bonds, and is N times smaller.
"""

from __future__ import annotations

from fractions import Fraction
from math import factorial

from flint import fmpq, fmpq_series

from matrixproduct.formulas.generating import series_length
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import SOLVERS, Checks, claim, equal, once
from transfer.core.model import Model
from transfer.core.numbers import to_fraction
from transfer.quantities.fluctuations import cumulants

_ORDER = 6
_RINGS = ((3, 1), (4, 2), (5, 3), (7, 3))


def _by_bethe_ansatz(n: int, m: int) -> list[Fraction]:
    """The derivatives of lambda with respect to s, at s = 0."""
    orders, holes = range(1, _ORDER + 1), n - m
    of_lambda = [fmpq(-m * factorial(k * n - 2), factorial(k * m) * factorial(k * holes - 1)) for k in orders]
    of_s = [fmpq(-n * factorial(k * n - 1), factorial(k * m) * factorial(k * holes)) for k in orders]
    with series_length(_ORDER):
        in_s = fmpq_series([0, *of_lambda])(fmpq_series([0, *of_s]).reversion())
    return [to_fraction(in_s[k] * factorial(k)) for k in orders]


@claim(
    SOLVERS,
    f"the current's first {_ORDER} cumulants on a ring are those of Derrida and Lebowitz",
    applies=once,
    largest=None,
)
def ring_cumulants(case: Case) -> Checks:
    for n, m in _RINGS:
        ring = Model(n, p=case.p, update="random-sequential", ring=True, particles=m)
        pairs = zip(cumulants(ring, _ORDER, exact=True), _by_bethe_ansatz(n, m), strict=True)
        for k, (claimed, at_rate_one) in enumerate(pairs, 1):
            yield equal(f"{m} particles on {n} sites, cumulant {k}", claimed, case.p * at_rate_one)

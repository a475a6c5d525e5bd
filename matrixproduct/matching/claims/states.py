"""The matrix-product route of `asep.solve`, against the transfer route."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import transfer.solve
from matrixproduct.matching.case import Case, solved
from matrixproduct.matching.claims.rings import fillings
from matrixproduct.matching.ledger import Check, Checks, all_equal, always, claim, equal
from matrixproduct.solve import solve
from transfer.core.arithmetic import TOLERANCE, Arithmetic
from transfer.core.model import Model
from transfer.core.updates import UPDATES

_DIGITS = 30
_COMPILED_SITES = 12


def _quantities(state: Any) -> Iterator[tuple[str, Any]]:
    yield "current", state.current
    for site, density in enumerate(state.density, 1):
        yield f"density at site {site}", density


def _match_exactly(model: Model, name: str) -> Checks:
    state: Any = solve(model, Arithmetic(exact=True))
    found = solved(model)
    for (quantity, claimed), (_, value) in zip(_quantities(state), _quantities(found), strict=True):
        yield equal(f"{name}, {quantity}", claimed, value)
    yield from all_equal(name, state.probabilities(), found.probabilities())
    for i in range(1, model.n + 1):
        yield from all_equal(
            f"{name}, correlation with site {i}", state.correlation_row(i), found.correlation_row(i)
        )
    yield equal(f"{name}, number variance", state.number_variance, found.number_variance)
    for count, pair in enumerate(zip(state.number_distribution, found.number_distribution, strict=True)):
        yield equal(f"{name}, chance of {count} particles", *pair)


def _close(model: Model, state: Any, other: Any, tolerance: Fraction | float) -> Checks:
    for (quantity, claimed), (_, found) in zip(_quantities(state), _quantities(other), strict=True):
        close = abs(Fraction(claimed) - Fraction(found)) <= Fraction(tolerance) * Fraction(found)
        yield Check(f"{model.update} update, {quantity}", claimed, found, close)


def _match_within(case: Case, arithmetic: Arithmetic, tolerance: Fraction | float) -> Checks:
    for model in map(case.model, UPDATES):
        yield from _close(model, solve(model, arithmetic), solved(model), tolerance)


@claim("10", "the matrix-product solver's exact results, for all six updates", applies=always, largest=12)
def solver_exact(case: Case) -> Checks:
    for update in UPDATES:
        yield from _match_exactly(case.model(update), f"{update} update")


@claim(
    "10",
    "the solver's float current and profile, to a relative 1e-9",
    applies=lambda c: min(c.alpha, c.beta, c.p) > 1e-30,
)
def solver_floats(case: Case) -> Checks:
    return _match_within(case, Arithmetic(), TOLERANCE)


@claim("10", f"the solver's current and profile to {_DIGITS} digits", applies=always)
def solver_digits(case: Case) -> Checks:
    return _match_within(case, Arithmetic(digits=_DIGITS), Fraction(10, 10**_DIGITS))


@claim(
    "10",
    f"the compiled transfer solver finds the same floats at N = {_COMPILED_SITES}",
    applies=lambda c: min(c.alpha, c.beta, c.p) > 1e-20,
    largest=None,
)
def compiled_floats(case: Case) -> Checks:
    for update in UPDATES:
        model = case.model(update, _COMPILED_SITES)
        yield from _close(model, solve(model, Arithmetic(exact=True)), transfer.solve.solve(model), TOLERANCE)


@claim("10", "the solver's exact results on a ring", applies=lambda case: case.p < 1, largest=12)
def solver_ring(case: Case) -> Checks:
    for ring in fillings(case):
        yield from _match_exactly(ring, f"ring with {ring.particles} particles")

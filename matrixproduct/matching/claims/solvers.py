"""This package's own solvers: the routes of `asep.solve` and `asep.symbolic`, held against each other."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import transfer.solve
from matrixproduct.finite import float_profile
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.matching.case import TYPICAL, Case, solved
from matrixproduct.matching.claims.rings import fillings
from matrixproduct.matching.ledger import (
    SOLVERS,
    Against,
    Check,
    Checks,
    all_equal,
    always,
    claim,
    close,
    equal,
)
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.solve import normalization, solve
from matrixproduct.symbolic import symbolic
from transfer.core.arithmetic import TOLERANCE, Arithmetic
from transfer.core.model import Model
from transfer.core.numbers import Number, to_fmpq, to_fraction
from transfer.core.state import State

_EXACT = Arithmetic(exact=True)
_DIGITS = 30
_COMPILED_SITES = 12
_LONG_SITES = 70  # past the length at which the solver changes its method for floats

_Quantities = Iterator[tuple[str, Number]]


def _profile(state: State) -> _Quantities:
    yield "current", state.current
    for site, density in enumerate(state.density, 1):
        yield f"density at site {site}", density


def _moments(state: State) -> _Quantities:
    yield from _profile(state)
    yield "mean number", state.number_mean
    yield "number variance", state.number_variance


def _everything(state: State) -> _Quantities:
    n = state.model.n
    yield from _moments(state)
    for sites, probability in state.probabilities().items():
        yield f"configuration {sites}", probability
    for count, probability in enumerate(state.number_distribution):
        yield f"chance of {count} particles", probability
    for i in range(1, n + 1):
        for j, value in enumerate(state.correlation_row(i), 1):
            yield f"correlation of sites {i} and {j}", value
    for j, value in enumerate(state.correlation_row(min(2, n), connected=True), 1):
        yield f"connected correlation with site {j}", value
    for start in ("0", "10", "0?0", "110", "?01?0"):
        pattern = start.ljust(n, "?")[:n]
        yield f"pattern {pattern}", state.probability(pattern)


def _match_exactly(model: Model, name: str) -> Checks:
    found = dict(_everything(solved(model)))
    for quantity, claimed in _everything(solve(model, _EXACT)):
        yield equal(f"{name}, {quantity}", claimed, found[quantity])


def _match_within(
    update: str, claimed: _Quantities, found: _Quantities, tolerance: Fraction | float
) -> Checks:
    for (quantity, value), (_, true) in zip(claimed, found, strict=True):
        yield close(f"{update} update, {quantity}", value, true, tolerance)


def _within_floats(case: Case) -> bool:
    return min(case.alpha, case.beta, case.p) > 1e-20


@claim(SOLVERS, "the matrix-product solver's exact results, for all six updates", applies=always, largest=12)
def solver_exact(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        yield from _match_exactly(case.model(update), f"{update} update")


@claim(SOLVERS, "its exact results on a ring", applies=lambda case: case.p < 1, largest=12)
def solver_ring(case: Case) -> Checks:
    for ring in fillings(case):
        yield from _match_exactly(ring, f"ring with {ring.particles} particles")


@claim(SOLVERS, "its exact results where nothing moves", applies=lambda case: case == TYPICAL, largest=None)
def solver_blocked(case: Case) -> Checks:
    chain = case.model(n=3)
    yield from _match_exactly(chain.replace(alpha=0), "no entry")
    yield from _match_exactly(chain.replace(beta=0), "no exit")
    yield from _match_exactly(chain.replace(n=2, p=0), "no hops")
    yield from _match_exactly(Model(3, p=case.p, ring=True, particles=3), "a full ring")


@claim(SOLVERS, "its z_N, and the sum of its weights", largest=12)
def solver_normalization(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        z, total = normalization(case.model(update), _EXACT)
        like = "forward" if update == "parallel" else update
        yield equal(f"{update} update, z_N", z, case.z(case.n, like))
        found = case.p * case.z(case.n - 1, like) / case.dynamics(update).current
        yield equal(f"{update} update, the sum of the weights", total, found)


@claim(
    SOLVERS, "its current, profile and probabilities in floats, to a relative 1e-9", applies=_within_floats
)
def solver_floats(case: Case) -> Checks:
    def quantities(state: State) -> _Quantities:
        yield from _profile(state)
        if case.n <= 4:
            yield from ((f"configuration {sites}", value) for sites, value in state.probabilities().items())

    for update in SOLVED_UPDATES:
        state = solve(case.model(update))
        promised = state.error is not None and 0 < state.error <= TOLERANCE
        yield Check(f"{update} update, the stated error", state.error, f"at most {TOLERANCE}", promised)
        yield from _match_within(update, quantities(state), quantities(case.dynamics(update)), TOLERANCE)


@claim(SOLVERS, f"its current and profile to {_DIGITS} digits", applies=always)
def solver_digits(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        claimed = _profile(solve(case.model(update), Arithmetic(digits=_DIGITS)))
        yield from _match_within(update, claimed, _profile(case.dynamics(update)), Fraction(10, 10**_DIGITS))


@claim(
    SOLVERS,
    f"its method for long chains in floats agrees with its digits at N = {_LONG_SITES}",
    applies=lambda case: min(case.alpha, case.beta, case.p) > 1e-3,  # or the profile could underflow
    largest=None,
    against=Against.LONG_CHAINS,
)
def solver_long_floats(case: Case) -> Checks:
    def quantities(state: State) -> _Quantities:
        yield from _moments(state)
        yield "correlation of sites 20 and 42", state.correlation(20, 42)

    for update in SOLVED_UPDATES:
        model = case.model(update, _LONG_SITES)
        found = quantities(solve(model, Arithmetic(digits=15)))
        yield from _match_within(update, quantities(floats := solve(model)), found, TOLERANCE)
        # Far longer chains get a single correlation from a formula of its own, which may decline.
        chain = ScaledChain.of(model.n, case.parameters(update), update)
        if (single := float_profile.correlation(chain, 20, 42, connected=False)) is not None:
            yield close(f"{update}, that correlation alone", single, floats.correlation(20, 42), TOLERANCE)


@claim(SOLVERS, "the polynomials of asep solve --symbolic give the state and the current", largest=3)
def symbolic_state(case: Case) -> Checks:
    point = [to_fmpq(value) for value in (case.alpha, case.beta, case.p)]
    for update in SOLVED_UPDATES:
        state, found = symbolic(case.n, update), case.dynamics(update)
        claimed = {sites: to_fraction(f(*point), state.Z(*point)) for sites, f in state.weights.items()}
        yield from all_equal(f"{update} update", claimed, found.probabilities())
        above, below = (part(*point) for part in state.current)
        yield equal(f"{update} update, current", to_fraction(above, below), found.current)


@claim(
    SOLVERS,
    f"the compiled transfer solver finds the same floats at N = {_COMPILED_SITES}",
    applies=_within_floats,
    largest=None,
)
def compiled_floats(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        model = case.model(update, _COMPILED_SITES)
        claimed = _profile(transfer.solve.solve(model))
        yield from _match_within(update, claimed, _profile(solve(model, _EXACT)), TOLERANCE)

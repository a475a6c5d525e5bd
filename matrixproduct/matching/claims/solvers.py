"""This package's own solvers: the routes of `asep.solve` and `asep.symbolic`, held against each other."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction

import transfer.solve
from matrixproduct.finite import float_profile
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.matching.case import Case, solved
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
    once,
)
from matrixproduct.matching.states import EXACT, Quantities, match_exactly, match_within, moments, profile
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.solve import normalization, solve
from matrixproduct.symbolic import symbolic
from transfer.core.arithmetic import TOLERANCE, Arithmetic
from transfer.core.model import Model
from transfer.core.numbers import to_fmpq, to_fraction
from transfer.core.state import State

_DIGITS = 30
_COMPILED_SITES = 12
_SAMPLES = 20_000
_LONG_SITES = 70  # past the length at which the solver changes its method for floats


def _within_floats(case: Case) -> bool:
    return min(case.alpha, case.beta, case.p) > 1e-20


@claim(SOLVERS, "the matrix-product solver's exact results, for all six updates", applies=always, largest=12)
def solver_exact(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        yield from match_exactly(f"{update} update", case.model(update))


@claim(SOLVERS, "its exact results on a ring", applies=lambda case: case.p < 1, largest=12)
def solver_ring(case: Case) -> Checks:
    for ring in fillings(case):
        yield from match_exactly(f"ring with {ring.particles} particles", ring)


@claim(SOLVERS, "its exact results where nothing moves", applies=once, largest=None)
def solver_blocked(case: Case) -> Checks:
    chain = case.model(n=3)
    yield from match_exactly("no entry", chain.replace(alpha=0))
    yield from match_exactly("no exit", chain.replace(beta=0))
    yield from match_exactly("no hops", chain.replace(n=2, p=0))
    yield from match_exactly("a full ring", Model(3, p=case.p, ring=True, particles=3))


@claim(SOLVERS, "its z_N, and the sum of its weights", largest=12)
def solver_normalization(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        z, total = normalization(case.model(update), EXACT)
        like = "forward" if update == "parallel" else update
        yield equal(f"{update} update, z_N", z, case.z(case.n, like))
        found = case.p * case.z(case.n - 1, like) / case.dynamics(update).current
        yield equal(f"{update} update, the sum of the weights", total, found)


@claim(
    SOLVERS, "its current, profile and probabilities in floats, to a relative 1e-9", applies=_within_floats
)
def solver_floats(case: Case) -> Checks:
    def quantities(state: State) -> Quantities:
        yield from profile(state)
        if case.n <= 4:
            yield from ((f"configuration {sites}", value) for sites, value in state.probabilities().items())

    for update in SOLVED_UPDATES:
        state = solve(case.model(update))
        promised = state.error is not None and 0 < state.error <= TOLERANCE
        yield Check(f"{update} update, the stated error", state.error, f"at most {TOLERANCE}", promised)
        yield from match_within(
            f"{update} update", quantities(state), quantities(case.dynamics(update)), TOLERANCE
        )


@claim(SOLVERS, f"its current and profile to {_DIGITS} digits", applies=always)
def solver_digits(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        claimed = profile(solve(case.model(update), Arithmetic(digits=_DIGITS)))
        yield from match_within(
            f"{update} update", claimed, profile(case.dynamics(update)), Fraction(10, 10**_DIGITS)
        )


@claim(
    SOLVERS,
    f"its method for long chains in floats agrees with its digits at N = {_LONG_SITES}",
    applies=lambda case: min(case.alpha, case.beta, case.p) > 1e-3,  # or the profile could underflow
    largest=None,
    against=Against.LONG_CHAINS,
)
def solver_long_floats(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        model = case.model(update, _LONG_SITES)
        digits = solve(model, Arithmetic(digits=15))
        yield from match_within(f"{update} update", moments(solve(model)), moments(digits), TOLERANCE)
        # Far longer chains get a single correlation from a formula of its own. It may decline a small one.
        chain = ScaledChain.of(model.n, case.parameters(update), update)
        for j, connected, large in ((42, False, 0.1), (21, True, 0.02)):
            where = f"{update} update, the {'connected ' if connected else ''}correlation of sites 20 and {j}"
            found = digits.correlation(20, j, connected=connected)
            if (single := float_profile.correlation(chain, 20, j, connected)) is not None:
                yield close(where, single, found, TOLERANCE)
            elif abs(float(found)) > large:
                yield Check(where, "no value", found, False)


@claim(SOLVERS, "its samples have the stationary distribution", applies=once, largest=None)
def solver_samples(case: Case) -> Checks:
    chain = case.model(n=4)
    two_way = chain.replace(update="forward", back="1/4", gamma="1/2", delta="3/5")
    models = {
        "the paper's chain": chain,
        "backward hops": two_way,
        "equilibrium": two_way.replace(alpha=0, gamma=0),
        "parallel ring": Model(7, p=case.p, ring=True, particles=3),
        "ring with footprints": Model(7, update="random-sequential", ring=True, particles=2, footprint=2),
    }
    for name, model in models.items():
        counts = Counter(map(bytes, solve(model).sample(_SAMPLES, seed=1) + ord("0")))
        for sites, probability in solved(model).probabilities().items():
            count, mean = counts[sites.encode()], float(_SAMPLES * probability)
            ok = abs(count - mean) <= 5 * mean**0.5
            yield Check(f"{name}, draws of {sites}", count, mean, ok, "to 5 standard deviations")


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
    compiles=True,
)
def compiled_floats(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        model = case.model(update, _COMPILED_SITES)
        claimed = profile(transfer.solve.solve(model))
        yield from match_within(f"{update} update", claimed, profile(solve(model, EXACT)), TOLERANCE)

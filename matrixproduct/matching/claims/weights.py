"""The algebra and its representations give each configuration's probability (sections 2 to 7)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import prod

import numpy as np

from matrixproduct import representations
from matrixproduct.algebra import Algebra
from matrixproduct.formulas.rings import normalised
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Against, Check, Checks, all_equal, always, claim, equal, flowing
from matrixproduct.matching.regime import Regime
from matrixproduct.parameters import SOLVED_UPDATES, Parameters
from matrixproduct.representations import Blocks


def _match(case: Case, update: str, weights: dict[str, Fraction]) -> Checks:
    if sum(weights.values()) == 0:
        yield Check(f"{update} update, the sum of the weights", 0, "a positive number", False)
    else:
        yield from all_equal(f"{update} update", normalised(weights), case.dynamics(update).probabilities())


def _match_algebra(case: Case, update: str) -> Checks:
    return _match(case, update, Algebra.of(update, case.alpha, case.beta, case.p).weights(case.n))


def _match_blocks(case: Case, update: str, blocks: Blocks) -> Checks:
    states = list(case.dynamics(update).probabilities())
    weights = representations.assemble(blocks, update).weights(states)
    return _match(case, update, dict(zip(states, weights, strict=True)))


def _match_updates(case: Case, build: Callable[[Parameters], Blocks | None]) -> Checks:
    for update in SOLVED_UPDATES:
        if blocks := build(case.parameters(update)):
            yield from _match_blocks(case, update, blocks)


@claim(
    "2",
    "(2.5) to (2.20) every way to reduce a word gives the same weight",
    largest=6,
    against=Against.FORMULA,
)
def consistent_rules(case: Case) -> Checks:
    for update in ("parallel", "sublattice", "random-sequential"):
        algebra = Algebra.of(update, case.alpha, case.beta, case.p)
        for sites, weight in algebra.weights(case.n).items():
            for rule, value in algebra.reductions(sites):
                yield equal(f"{update} update, configuration {sites}, rule {rule}", value, weight)


@claim("3", "(2.4), (3.8) the quartic algebra gives the parallel update's state", applies=always)
def quartic_algebra(case: Case) -> Checks:
    return _match_algebra(case, "parallel")


@claim("5", "(5.5) to (5.7) the quadratic algebra gives the other five updates' states", applies=always)
def quadratic_algebra(case: Case) -> Checks:
    for update in SOLVED_UPDATES:
        if update != "parallel":
            yield from _match_algebra(case, update)


@claim(
    "4",
    "(4.1) to (4.6) the blocks obey the quartic rules, with gamma <W|V> = 1",
    largest=12,
    against=Against.FORMULA,
)
def block_reduction(case: Case) -> Checks:
    weights = Algebra.of("parallel", case.alpha, case.beta, case.p).weights(case.n)
    products = representations.assemble(representations.smallest(case.at, case.n), "parallel").weights(
        weights
    )
    scaled = [value * (case.alpha * case.beta) ** case.n for value in products]
    return all_equal("parallel update", dict(zip(weights, scaled, strict=True)), weights)


@claim("6", "(6.1), (6.2) scalars represent the algebra on the special line", largest=12)
def scalar_representation(case: Case) -> Checks:
    return _match_updates(case, lambda at: representations.scalar(at) if Regime(at).on_special_line else None)


@claim(
    "6",
    "on the special line a weight is a product over pairs",
    applies=lambda case: flowing(case) and case.on_special_line,
)
def pair_factors(case: Case) -> Checks:
    alpha, beta = case.alpha / case.p, case.beta / case.p
    after = {"00": 1 - alpha, "01": alpha, "10": beta, "11": 1 - beta}
    weights = {
        sites: (alpha if sites[0] == "1" else beta) * prod(after[sites[i : i + 2]] for i in range(case.n - 1))
        for sites in case.dynamics().probabilities()
    }
    return _match(case, "parallel", weights)


@claim("6", "(6.6) to (6.9) the infinite representation, cut to N/2 + 1 rows, is exact", largest=12)
def infinite_representation(case: Case) -> Checks:
    return _match_updates(case, lambda at: representations.infinite(at, case.n // 2 + 1))


@claim("6", "(6.3), (6.10), (7.4) the paper's own E2 and D2 serve too, their roots moved to D2", largest=12)
def printed_blocks(case: Case) -> Checks:
    at = case.at
    b, product = representations.smallest(at, case.n + 2), at.alpha * at.beta
    if case.on_special_line:
        e2, d2 = np.array([[at.p]]), np.array([[at.p**2 / product]])
    elif at.p == 1:
        e2, d2 = np.array([[1, at.b_squared], [0, 1]]), np.array([[1 / product, 0], [1, 1]])
    elif max(at.alpha, at.beta) < 1:
        e2, d2 = b.D1, at.p / at.stay * b.E1
    else:
        return
    w2, v2 = at.p / d2[0, 0] * b.W1, at.p / e2[0, 0] * b.V1
    yield from _match_blocks(case, "parallel", replace(b, E2=e2, D2=d2, W2=w2, V2=v2))


@claim("7", "(7.1), (7.2) 2 x 2 blocks represent the algebra at p = 1", largest=12)
def deterministic_representation(case: Case) -> Checks:
    return _match_updates(
        case, lambda at: representations.deterministic(at) if at.p == 1 and at.step else None
    )


@claim("7", "at p = 1 no configuration that holds 1100 occurs", applies=lambda case: case.p == 1)
def garden_of_eden(case: Case) -> Checks:
    for sites, probability in case.dynamics().probabilities().items():
        if "1100" in sites:
            yield equal(f"configuration {sites}", 0, probability)

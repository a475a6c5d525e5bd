"""Closed forms that are not in the paper: the chain with backward hops, and the ring in continuous time.

A case has only alpha, beta and p, so each claim derives the backward values from those.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import product

from matrixproduct.matching.case import Case, solved
from matrixproduct.matching.ledger import BEYOND, Checks, all_equal, claim, equal, flowing, once
from matrixproduct.matching.states import match_exactly
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.solve import solve
from transfer.core.model import Model

_UPDATES = [update for update in SOLVED_UPDATES if update != "parallel"]
_LONGEST = 4
_SIZE_FOR_ALL_UPDATES = 3


def _some_update(case: Case) -> str:
    """One update for each size, where all of them would take too long."""
    return _UPDATES[-case.n % len(_UPDATES)]


@claim(BEYOND, "with back, gamma and delta, the weights are still a matrix product", largest=_LONGEST)
def backward_hops(case: Case) -> Checks:
    for update in _UPDATES if case.n == _SIZE_FOR_ALL_UPDATES else [_some_update(case)]:
        model = case.model(update).replace(back=case.p / 3, gamma=case.beta / 7, delta=case.alpha / 11)
        yield from match_exactly(f"{update} update", model)


@claim(
    BEYOND, "that holds for symmetric hops, reverse bias, a current to the left and none", largest=_LONGEST
)
def backward_hops_at_any_bias(case: Case) -> Checks:
    model, p = case.model(_some_update(case)), case.p
    yield from match_exactly("p = back", model.replace(back=p, gamma=case.beta / 7, delta=case.alpha / 11))
    yield from match_exactly("back > p", model.replace(p=p / 3, back=p))
    leftward = model.replace(alpha=case.alpha / 5, p=p / 2, back=p, gamma=case.beta, delta=case.alpha / 2)
    yield from match_exactly("leftward", leftward)
    yield from match_exactly("a closed left end", model.replace(alpha=0, back=p / 3, delta=case.alpha))


@claim(
    BEYOND,
    "and where alpha beta p^k = gamma delta back^k, of which k = N - 1 is equilibrium",
    largest=_LONGEST,
)
def backward_hops_on_singular_lines(case: Case) -> Checks:
    model = case.model(_some_update(case)).replace(back=case.p / 2, gamma=case.beta / 2, delta=case.alpha)
    for k in range(case.n):
        yield from match_exactly(f"k = {k}", model.replace(alpha=case.alpha / 2 ** (k + 1)))


@claim(
    BEYOND,
    "the matrices that floats and digits use give that state too, correctly rounded",
    applies=lambda case: flowing(case) and case.n > 2,
    largest=_LONGEST,
)
def backward_hops_in_floats(case: Case) -> Checks:
    long = Fraction(10**40 + 1, 10**41)  # with so many digits, intervals are shorter than fractions
    model = case.model(_some_update(case)).replace(back=case.p / 3, gamma=long, delta=case.alpha / 11)
    claimed, found = solve(model), solved(model)
    yield equal("current", claimed.current, float(found.current))
    yield from all_equal("density", [*claimed.density], [*map(float, found.density)])


@claim(
    BEYOND,
    "on a ring in continuous time all configurations weigh the same, with any footprint",
    applies=once,
    largest=None,
)
def continuous_ring(case: Case) -> Checks:
    for n, footprint in product(range(3, 9), (1, 2, 3)):
        for particles in range(1, (n - 1) // footprint + 1):
            ring = Model(n, p=case.p, update="random-sequential", ring=True, particles=particles)
            model = ring.replace(back=case.alpha, footprint=footprint)
            yield from match_exactly(f"{particles} of footprint {footprint} on {n} sites", model)

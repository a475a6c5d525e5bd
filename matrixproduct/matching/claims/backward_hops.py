"""Closed forms that are not in the paper: the chain with backward hops, and the ring in continuous time.

A case has only alpha, beta and p, so each claim derives the backward values from those.
"""

from __future__ import annotations

from fractions import Fraction

from matrixproduct.matching.case import Case, solved
from matrixproduct.matching.ledger import BEYOND, Checks, all_equal, claim, equal, flowing
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.solve import solve
from transfer.core.arithmetic import Arithmetic
from transfer.core.model import Model

_EXACT = Arithmetic(exact=True)
_UPDATES = [update for update in SOLVED_UPDATES if update != "parallel"]
_LONGEST = 4


def _same_state(where: str, model: Model) -> Checks:
    claimed, found = solve(model, _EXACT), solved(model)
    yield equal(f"{where}, current", claimed.current, found.current)
    yield from all_equal(f"{where}, density", claimed.density, found.density)
    yield from all_equal(f"{where}, pairs with site 1", claimed.correlation_row(1), found.correlation_row(1))
    yield from all_equal(where, claimed.probabilities(), found.probabilities())


def _some_update(case: Case) -> str:
    """One update for each size, where all of them would take too long."""
    return _UPDATES[-case.n % len(_UPDATES)]


@claim(BEYOND, "with back, gamma and delta, the weights are still a matrix product", largest=_LONGEST)
def backward_hops(case: Case) -> Checks:
    for update in _UPDATES:
        model = case.model(update).replace(back=case.p / 3, gamma=case.beta / 7, delta=case.alpha / 11)
        yield from _same_state(f"{update} update", model)


@claim(BEYOND, "that holds for symmetric hops, reverse bias and a current to the left", largest=_LONGEST)
def backward_hops_at_any_bias(case: Case) -> Checks:
    model, p = case.model(_some_update(case)), case.p
    yield from _same_state("p = back", model.replace(back=p, gamma=case.beta / 7, delta=case.alpha / 11))
    yield from _same_state("back > p", model.replace(p=p / 3, back=p))
    leftward = model.replace(alpha=case.alpha / 5, p=p / 2, back=p, gamma=case.beta, delta=case.alpha / 2)
    yield from _same_state("leftward", leftward)


@claim(
    BEYOND,
    "and where alpha beta p^k = gamma delta back^k, of which k = N - 1 is equilibrium",
    largest=_LONGEST,
)
def backward_hops_on_singular_lines(case: Case) -> Checks:
    model = case.model(_some_update(case)).replace(back=case.p / 2, gamma=case.beta / 2, delta=case.alpha)
    for k in range(case.n):
        yield from _same_state(f"k = {k}", model.replace(alpha=case.alpha / 2 ** (k + 1)))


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
    BEYOND, "on a ring in continuous time all configurations weigh the same, with any footprint", largest=5
)
def continuous_ring(case: Case) -> Checks:
    n = case.n + 2
    for footprint, particles in ((1, n // 2), (2, (n - 1) // 2), (3, (n - 1) // 3)):
        model = Model(
            n,
            p=case.p,
            update="random-sequential",
            back=case.alpha,
            ring=True,
            particles=particles,
            footprint=footprint,
        )
        where = f"{particles} of footprint {footprint} on {n} sites"
        yield from _same_state(where, model)
        if particles:
            yield equal(
                f"{where}, gaps", solve(model, _EXACT).gap_distribution, solved(model).gap_distribution
            )

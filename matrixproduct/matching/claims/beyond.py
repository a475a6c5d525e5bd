"""Results that are not in the paper. The manual's page of derivations proves each of them.

The *residence time* on a site is the mean number of steps that a particle spends there: density / current.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from matrixproduct.matching.case import Case, solved
from matrixproduct.matching.ledger import BEYOND, Checks, claim, equal
from transfer.core.model import Model
from transfer.core.updates import SCHEDULES

_LONGEST = 8


def sequential_updates() -> list[str]:
    """Every update in discrete time whose bonds act in some order, be it one of the paper's or not."""
    return [name for name, rule in SCHEDULES.items() if not (rule.simultaneous or rule.continuous)]


def steps_saved_per_particle(model: Model) -> int:
    """1 / J of the parallel update, less 1 / J of the model's own."""
    return min(model.footprint, model.n) if model.update == "forward" else 1


def steps_saved_on_site(model: Model, site: int) -> int:
    """The parallel update's residence time less the model's own: 1 if a particle can pass in one step."""
    turn = model.schedule.turn
    return 1 if turn(site - 1) <= turn(site) else 0


def _uneven_chain(case: Case, n: int, footprint: int = 1) -> Model:
    """The case's ends, and bulk bonds that all differ: p, 2p/3, 3p/4, 2p/5, 5p/6, 2p/7, ..."""
    shares = [Fraction(bond if bond % 2 else 2, bond + 1) if bond > 1 else 1 for bond in range(1, n)]
    return Model(n, case.alpha, case.beta, [case.p * share for share in shares], footprint=footprint)


def _mapped(parallel: Model, updates: list[str]) -> Checks:
    """What the parallel update's state says of the others', against each one's own solution."""
    known = solved(parallel)
    for update in updates:
        model = parallel.replace(update=update)
        found, where = solved(model), f"{update} update, {model.n} sites, footprint {model.footprint}"
        current = 1 / (1 / known.current - steps_saved_per_particle(model))
        yield equal(f"{where}, current", current, found.current)
        for site, density in enumerate(known.density, 1):
            residence = density / known.current - steps_saved_on_site(model, site)
            yield equal(f"{where}, site {site}", residence * current, found.density[site - 1])


@claim(
    BEYOND, "(5.1) to (5.3), (5.11) and (5.12) hold for any bond values and any order of bonds", largest=None
)
def uneven_mappings(case: Case) -> Checks:
    return _mapped(_uneven_chain(case, min(case.n, _LONGEST)), sequential_updates())


@claim(BEYOND, "with a footprint L, 1/J(parallel) = 1/J(backward) + 1 = 1/J(forward) + L", largest=None)
def footprint_mappings(case: Case) -> Checks:
    n = min(case.n, _LONGEST)
    for size, footprint in ((n, 2), (n + 1, 3), (2, 3)):
        yield from _mapped(_uneven_chain(case, size, footprint), ["forward", "backward"])


def _total(case: Case, update: str, n: int) -> Fraction:
    """The sum of the weights of n sites, from the transfer matrix alone."""
    return case.z(n) + case.p * case.z(n - 1) if update == "parallel" else case.z(n, update)


def _step_terms(case: Case, update: str, i: int, j: int) -> Iterator[Fraction]:
    """The terms of the weight that <tau_i (1 - tau_j)> gains when j moves on by one site."""
    left, right = replace(case, beta=case.p), replace(case, alpha=case.p)
    like = "forward" if update == "parallel" else update
    cut = case.parameters(update).b_squared * right.z(case.n - j - 1, like)

    def occupied(n: int) -> Fraction:
        return Fraction(left.dynamics(update, n).density[i - 1]) * _total(left, update, n)

    if update == "parallel":
        yield from (cut * (-case.p) ** k * occupied(j - 1 - k) for k in range(j - i))
        yield (-case.p) ** (j - i) * case.z(case.n - j + i - 1)
    else:
        yield cut * occupied(j - 1)


@claim(BEYOND, "(10.15) extends to all alpha and beta: the commutator cuts a chain in two", largest=5)
def correlation_identity(case: Case) -> Checks:
    for update in ("parallel", "forward", "random-sequential"):
        state, total = case.dynamics(update), _total(case, update, case.n)
        for i, j in combinations(range(1, case.n), 2):
            found = state.probability({i: 1, j + 1: 0}) - state.probability({i: 1, j: 0})
            claimed = sum(_step_terms(case, update, i, j)) / total
            yield equal(f"{update} update, sites {i} and {j}", claimed, found)

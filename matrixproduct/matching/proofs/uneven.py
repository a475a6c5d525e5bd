"""The mappings between updates, with a variable of its own on each bond, and with footprints.

No algebra is known for such chains. Each update's weights are solved from its own balance equations.
"""

from __future__ import annotations

from functools import reduce
from operator import add

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from matrixproduct.matching.claims.beyond import (
    sequential_updates,
    steps_saved_on_site,
    steps_saved_per_particle,
)
from matrixproduct.matching.ledger import BEYOND, Checks, equal
from matrixproduct.matching.proofs.weights import Proof, Weights, as_vector
from transfer.core.configurations import configurations
from transfer.core.model import Model
from transfer.dynamics.step import imbalance

LARGEST = {1: 4, 2: 4, 3: 5}
"""The largest N for each footprint. With a footprint of 1, Z has 87 terms at N = 3 and 3,998 at N = 4."""

_Equation = list[fmpq_mpoly]
"""The coefficient of each weight, in a sum that must vanish."""


def _solved(model: Model) -> Weights:
    """The stationary weights, with the variable p_b on bond b."""
    ring = fmpq_mpoly_ctx.get(("p", model.n + 1), "deglex")
    hops, names, zero = ring.gens(), configurations(model), ring.constant(0)
    units = ([ring.constant(1) if name == start else zero for name in names] for start in names)
    changes = [imbalance(model, as_vector(unit), hops.__getitem__) for unit in units]
    weights = _null_vector({k: [zero + change[k] for change in changes] for k in range(len(names))})
    return Weights(model, hops, {name: weights[k] for k, name in enumerate(names)})


def _null_vector(balances: dict[int, _Equation]) -> dict[int, fmpq_mpoly]:
    """Gaussian elimination in polynomials. Configuration k's balance removes weight k from the others'.

    The last balance follows from the rest, since probability is conserved. Every configuration leads
    to every other, so no pivot is 0, and the solution is the only one up to a factor.
    """

    def work(k: int) -> int:
        return sum(map(len, balances[k])) * sum(len(row[k]) for row in balances.values())

    pivots = {}
    while len(balances) > 1:
        k = min(balances, key=work)
        pivots[k] = balances.pop(k)
        if len(balances) > 1:
            balances = {other: _eliminate(row, pivots[k], k) for other, row in balances.items()}
    ((last, row),) = balances.items()
    weights = {last: row[last].context().constant(1)}
    for k, pivot in reversed(pivots.items()):
        known = reduce(add, (pivot[other] * weight for other, weight in weights.items()))
        common = known.gcd(pivot[k])
        weights = {other: weight * (pivot[k] / common) for other, weight in weights.items()}
        weights[k] = -known / common
    return weights


def _eliminate(row: _Equation, pivot: _Equation, k: int) -> _Equation:
    """The combination of two equations that lacks weight k, with its common factor taken out."""
    if row[k].is_zero():
        return row
    shared = row[k].gcd(pivot[k])
    keep, remove = pivot[k] / shared, row[k] / shared
    combined = [own * keep - other * remove for own, other in zip(row, pivot, strict=True)]
    common = reduce(fmpq_mpoly.gcd, sorted(combined, key=len))
    return [coefficient / common for coefficient in combined]


def _mapped(n: int, footprint: int, updates: list[str]) -> Checks:
    """1 / J is total / flow, and the residence time on a site is occupied / flow."""
    if n > LARGEST[footprint]:
        return
    parallel = _solved(Model(n, 1, 1, footprint=footprint))
    yield from parallel.are_stationary(f"parallel update, footprint {footprint}")
    for update in updates:
        model, where = parallel.model.replace(update=update), f"{update} update, footprint {footprint}"
        other = _solved(model)
        yield from other.are_stationary(where)
        # Both sides are multiplied by the two flows, less the long factor that those share.
        flow, shared = parallel.flows[0], parallel.flows[0].gcd(other.flows[0])
        own_factor, other_factor = flow / shared, other.flows[0] / shared
        claimed = parallel.total - steps_saved_per_particle(model) * flow
        yield equal(f"{where}, current", claimed * other_factor, other.total * own_factor)
        for site in range(1, n + 1):
            claimed = parallel.occupied(site) - steps_saved_on_site(model, site) * flow
            yield equal(f"{where}, site {site}", claimed * other_factor, other.occupied(site) * own_factor)


def _uneven(n: int) -> Checks:
    return _mapped(n, 1, sequential_updates())


def _footprints(n: int) -> Checks:
    for footprint in (2, 3):
        yield from _mapped(n, footprint, ["forward", "backward"])


PROOFS = (
    Proof(
        "uneven-mappings",
        BEYOND,
        f"the maps of currents and densities, with a variable for each bond, to N = {LARGEST[1]}",
        _uneven,
    ),
    Proof(
        "footprint-mappings",
        BEYOND,
        f"the same for a footprint of 2 to N = {LARGEST[2]}, and of 3 to N = {LARGEST[3]}",
        _footprints,
    ),
)

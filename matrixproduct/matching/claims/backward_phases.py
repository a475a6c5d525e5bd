"""What `asep.phase` reports for a chain with backward hops, against a long finite one."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import BEYOND, Against, Check, Checks, claim, equal, once
from matrixproduct.phases import phase
from matrixproduct.solve import solve
from transfer.core.arithmetic import Arithmetic
from transfer.core.model import Model

_SITES, _DISTANCE, _DIGITS = 160, 24, 40
_FLAT = 1e-17  # what the tail of the other end leaves of a step, at most

# The label; alpha, beta, p, back, gamma and delta; the update; and the relative accuracy of the tails at
# `_DISTANCE`. A power of the distance n leaves a correction of order 1 / n. None marks straight profiles.
_POINTS = (
    ("A I", "1/10 3/20 9/10 1/10 1/20 1/30", "forward", 0.01),
    ("A I", "1/8 1/2 1 1/5 0 1/2", "random-sequential", 0.02),
    ("B I", "3/20 1/10 9/10 1/10 1/30 1/20", "sublattice", 0.01),
    ("A II", "1/10 2 1 1/50 1/20 1/30", "random-sequential", 0.3),
    ("A III", "1/20 4/5 9/10 3/5 1/20 1/30", "backward", 0.01),
    ("A III", "1/20 4/5 1 1/2 1/20 1/3", "forward", 0.01),
    ("A III", "1/20 3/8 1 1/4 0 0", "random-sequential", 0.01),
    ("A III", "0 1/2 9/10 3/5 1/5 1/3", "forward", 0.01),
    ("B III", "1/20 1/30 3/5 9/10 1/20 4/5", "sublattice-star", 0.01),
    ("A I/A II", "1/10 1 1 0 1/10 1/5", "backward", 0.01),
    ("A I/A II", "9/40 9/20 1 1/10 0 0", "random-sequential", 0.3),
    ("A I/A III", "1/18 1/10 1 1/2 0 0", "random-sequential", 0.3),
    ("A I/A II/A III", "3/20 3/8 1 1/4 0 0", "random-sequential", 0.01),
    ("C", "2 2 1 1/4 1/7 1/11", "random-sequential", 0.4),
    ("A I/B I", "1/10 1/10 9/10 1/10 1/20 1/20", "sublattice", None),
    ("S", "1/2 2/5 1/2 1/2 1/7 1/11", "forward", None),
    ("S", "1/2 2/5 1 1 1/7 1/11", "sublattice", None),
    ("R", "1/2 1/2 1/2 3/4 0 0", "random-sequential", None),
)


def _near(where: str, claimed: float, found: Fraction, allowed: float) -> Check:
    return Check(where, claimed, float(found), abs(claimed - found) <= allowed, f"to within {allowed:.2g}")


@claim(
    BEYOND,
    f"with backward hops, asep phase gives the current, the densities and the tails of {_SITES} sites",
    applies=once,
    largest=None,
    against=Against.LONG_CHAINS,
)
def backward_hops_phases(_: Case) -> Checks:
    for label, values, update, accuracy in _POINTS:
        alpha, beta, p, back, gamma, delta = values.split()
        where = f"{update} update with alpha, beta, p, back, gamma, delta = {', '.join(values.split())}"
        limit = phase(alpha, beta, p, update, back=back, gamma=gamma, delta=delta)
        model = Model(_SITES, alpha, beta, p, update, back=back, gamma=gamma, delta=delta)
        state = solve(model, Arithmetic(digits=_DIGITS))
        profile = [Fraction(density) for density in state.density]
        yield equal(f"{where}, label", limit.phase, label)
        yield _near(f"{where}, current", limit.current, Fraction(state.current), 1 / _SITES)
        yield _near(
            f"{where}, bulk density", limit.bulk_density, sum(profile, Fraction()) / _SITES, 2 / _SITES
        )
        for end, tail, sites in (("left", limit.left, profile), ("right", limit.right, profile[::-1])):
            if accuracy is None:
                yield _near(f"{where}, {end} end", tail.density, (sites[4] + sites[5]) / 2, 6 / _SITES)
                continue
            # The step over two sites, which neither the bulk density nor the sublattice enters.
            excess, step = replace(tail, density=0), sites[_DISTANCE] - sites[_DISTANCE + 2]
            claimed = excess.at(_DISTANCE) - excess.at(_DISTANCE + 2)
            yield _near(f"{where}, {end} tail", claimed, step, accuracy * abs(step) + _FLAT)

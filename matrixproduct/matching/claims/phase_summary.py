"""What `asep.phase` reports, against the formulas that `growth` and `profiles` hold against long chains."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from flint import arb

from matrixproduct.formulas import asymptotics
from matrixproduct.matching.case import Case
from matrixproduct.matching.claims.profiles import ENDS, plateau, tail
from matrixproduct.matching.ledger import SOLVERS, Against, Check, Checks, claim, equal
from matrixproduct.matching.regime import Regime
from matrixproduct.parameters import SOLVED_UPDATES, Parameters
from matrixproduct.phases import Phase, phase
from transfer.core.numbers import working_precision

_WORDS = {"A": "low", "B": "high", "C": "maximal"}


def _words_for(label: str) -> set[str]:
    """The words that tell this label's plain name from the others'."""
    if label == "A/B/C":
        return {"critical"}
    regions = {word for letter, word in _WORDS.items() if letter in label}
    return regions | {"between"} if "/" in label and len(regions) == 1 else regions


def _numbers(found: Phase, at: Parameters) -> Iterator[tuple[str, float, arb]]:
    """Each number of the summary: its name, its value, and the value that the formulas give."""
    update, middle = found.update, sum(asymptotics.plateaus(at), arb(0)) / 2
    yield "current", found.current, asymptotics.current(at, update)
    yield "bulk density", found.bulk_density, asymptotics.mean_from_forward(at, update, middle)
    for site, density in enumerate(found.sublattice_densities or [found.bulk_density] * 2, 1):
        yield f"bulk density like site {site}", density, asymptotics.from_forward(at, update, site, middle)
    for end, reported in zip(ENDS, (found.left, found.right), strict=True):
        far = asymptotics.mean_from_forward(at, update, plateau(at, end))
        yield f"{end} plateau", reported.density, far
        for n in (1, 2, 5):
            excess = tail(at, end, n) / asymptotics.slowing(at, update)
            yield f"{end} end, distance {n}", reported.at(n), far + excess


def _decay_length(regime: Regime) -> float:
    if regime.on_special_line:
        return 0.0
    return 1 / regime.rate if regime.rate else math.inf


@claim(
    SOLVERS,
    "asep phase gives the region, its name, the current, the densities and both tails",
    applies=lambda case: min(case.alpha, case.beta, case.p) > 1e-30,
    largest=None,
    against=Against.FORMULA,
)
def phase_summary(case: Case) -> Checks:
    for point in (case, replace(case, alpha=case.beta, beta=case.alpha)):
        for update in SOLVED_UPDATES:
            found, regime = phase(point.alpha, point.beta, point.p, update), Regime(point.parameters(update))
            where = f"{update} update{'' if point is case else ' with alpha and beta exchanged'}"
            words = {word for word in (*_WORDS.values(), "between", "critical") if word in found.name}
            yield equal(f"{where}, label", found.phase, regime.label)
            yield equal(f"{where}, the words of the name", words, _words_for(regime.label))
            yield equal(f"{where}, special line", found.special_line, regime.on_special_line)
            with working_precision(256):
                numbers = [(name, value, float(true)) for name, value, true in _numbers(found, regime.at)]
            for name, value, true in [*numbers, ("decay length", found.decay_length, _decay_length(regime))]:
                yield Check(f"{where}, {name}", value, true, math.isclose(value, true, rel_tol=1e-9))

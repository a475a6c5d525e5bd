"""The simulation's error bars, against the transfer matrix. `scripts/error_bars.py` counts them at length."""

from __future__ import annotations

from fractions import Fraction

from matrixproduct.matching.case import Case, solved
from matrixproduct.matching.ledger import SOLVERS, Check, Checks, claim, once
from transfer.core.model import Model

_TOLERANCE = 0.02
_SEEDS = range(12)


@claim(
    SOLVERS,
    "a simulation's error bars hold the exact current and profile, and are not far too wide",
    applies=once,
    largest=None,
    compiles=True,
)
def simulation_coverage(case: Case) -> Checks:
    from transfer.simulation.solve import simulate

    bottleneck = {case.n // 2: Fraction(1, 5)}
    for update, footprint in (("parallel", 1), ("random-sequential", 2)):
        model = Model(case.n, case.alpha, case.beta, case.p, update, bonds=bottleneck, footprint=footprint)
        exact, deviations = solved(model), []
        names = ["current", *(f"density at site {site}" for site in case.sites)]
        for seed in _SEEDS:
            state, where = simulate(model, _TOLERANCE, seed=seed), f"{update} update, seed {seed}"
            error = state.error or 0.0
            yield Check(f"{where}, error", error, f"at most {_TOLERANCE}", 0 < error <= _TOLERANCE)
            values, true_values = [state.current, *state.density], [exact.current, *exact.density]
            bars = [state.standard_error("current"), *state.standard_error("density")]
            for name, value, true, bar in zip(names, values, true_values, bars, strict=True):
                miss = abs(float(value) - float(true))
                yield Check(f"{where}, {name}", value, true, miss <= error * float(value), f"+-{error:.2%}")
                deviations.append(miss / bar)
        typical = float(sum(deviation**2 for deviation in deviations) / len(deviations)) ** 0.5
        where = f"{update} update, the typical miss in standard errors"
        yield Check(where, "from 1/2 to 2", typical, 1 / 2 <= typical <= 2)

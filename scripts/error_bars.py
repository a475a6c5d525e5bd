"""Count how often the simulation's error bars hold the exact values, and print a Markdown table.

    python scripts/error_bars.py [--runs R] [--only WORD]

Each case is solved once by an exact route, and simulated R times, each with its own seed. A run *misses* if
the current or any density is outside the 99.9% bound: by the relative `error`, or by its own `margin`, which
is tighter. The script fails if there are more misses than that confidence explains. Standard errors that are
right hold 68% and 95% of the values. They hold more where an allowance for unseen events is part of them.
"""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from measuring import heading, row
from numpy.typing import ArrayLike
from scipy.stats import binom

import asep
from asep import Model
from transfer.core.systems import System
from transfer.simulation.estimates import RISK


def rates(*arguments: object, **options: object) -> Model:
    return Model(*arguments, update="random-sequential", **options)


def example(name: str, n: int, update: str = "random-sequential", **parameters: float) -> asep.Process:
    path = Path(__file__).parents[1] / "examples" / f"{name}.toml"
    return asep.read_process(path, n=n, update=update).replace(**parameters)


CODONS = np.random.default_rng(0).integers(2, 30, 39)

CASES: dict[str, tuple[System, float]] = {
    "coexistence line": (rates(100, 0.3, 0.3), 0.1),
    "coexistence line, parallel": (Model(60, 0.2, 0.2, 0.75), 0.05),
    "coexistence line, backward hops": (rates(16, 0.2, 0.2, back=0.3), 0.1),
    "coexistence line, backward hops, sublattice": (Model(12, 0.1, 0.1, 0.75, "sublattice", back=0.2), 0.05),
    "maximal current, sublattice": (Model(200, 0.9, 0.9, 0.5, "sublattice"), 0.02),
    "two equal bottlenecks": (rates(16, 1, 1, bonds={3: 0.05, 13: 0.05}), 0.05),
    "two equal bottlenecks, backward": (Model(14, 0.9, 0.9, 0.9, "backward", bonds={2: 0.1, 12: 0.1}), 0.05),
    "two equal bottlenecks, backward hops": (rates(12, 1, 1, bonds={2: 0.1, 10: 0.1}, back=0.05), 0.1),
    "reverse bias": (rates(8, 1, 1, back=2), 0.1),
    "reverse bias, forward": (Model(10, 0.5, 0.5, 0.4, "forward", back=0.7), 0.1),
    "rare sites: a thin chain": (rates(12, 1e-4, 1, bonds={8: 0.05}), 0.01),
    "rare sites: seldom blocked, parallel": (Model(12, 0.02, 1, 1, bonds={9: 0.9}), 0.01),
    "rare sites: drop-off": (rates(10, 1, 1, detach=0.8), 0.2),
    "rare sites: behind a slow bond": (rates(8, 1, 1, bonds={4: 0.003}, back=0.001), 0.2),
    "gene, footprint 10": (rates(40, 1, 10, CODONS, footprint=10), 0.01),
    "footprint 3, forward": (Model(20, 0.6, 0.2, 0.75, "forward", footprint=3), 0.02),
    "footprint 3, attach and detach": (rates(15, 0.5, 0.3, footprint=3, attach=0.05, detach=0.1), 0.05),
    "ring with a slow bond": (rates(14, ring=True, particles=7, bonds={14: 0.2}), 0.05),
    "long ring, parallel": (Model(200, p=0.75, ring=True, particles=80), 0.02),
    "long ring, continuous time": (rates(64, ring=True, particles=16), 0.05),
    "process: bridge, beta = 0.2": (example("bridge", 6, beta=0.2), 0.1),
    "process: ABC, q = 0.3": (example("abc", 9, q=0.3), 0.05),
    "process: two lanes": (example("two-lanes", 6, up=0.1), 0.05),
    "process: bridge, sublattice": (example("bridge", 6, "sublattice", alpha=0.8, beta=0.6, q=0.5), 0.1),
    "NaSch, vmax = 2": (Model(12, p=0.75, ring=True, particles=4, vmax=2), 0.01),
    "NaSch, vmax = 3, a slow site": (Model(12, p=0.9, ring=True, particles=3, vmax=3, bonds={6: 0.2}), 0.05),
    "NaSch, long ring": (Model(64, p=0.5, ring=True, particles=2, vmax=2), 0.01),
    "reverse bias, too slow to relax": (rates(30, 1, 1, back=3), 0.1),
}
SLOW = {"reverse bias, too slow to relax": 50}
"""Cases that get one run in so many, as a refusal comes only after seconds of work."""


def count(
    model: System, exact: asep.State, tolerance: float, seeds: range
) -> tuple[int, int, list[float], list[float]]:
    """The refusals and the misses. For each other run, the shares within one and two standard errors."""
    refused, missed, one, two = 0, 0, [], []
    true = np.array([exact.current, *exact.density])
    for seed in seeds:
        try:
            state = asep.solve(model, method="simulation", tolerance=tolerance, seed=seed)
        except asep.ConvergenceError:
            refused += 1
            continue
        miss = np.abs([state.current, *state.density] - true) - exact.error * np.abs(true) - 1e-15
        margin, error = (np.append(f("current"), f("density")) for f in (state.margin, state.standard_error))
        beyond = (miss > min(state.error, tolerance) * np.abs(true))[int(state.current_cancels) :]
        missed += bool((miss > margin).any() or beyond.any())
        varies = np.append(True, np.ptp(true[1:]) > 1e-9 * np.ones(model.n))  # symmetry may fix the densities
        one.append(np.mean((miss <= error)[varies]))
        two.append(np.mean((miss <= 2 * error)[varies]))
    return refused, missed, one, two


def percent(shares: ArrayLike) -> str:
    return f"{np.mean(shares):.0%}" if np.size(shares) else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=100, help="for each case")
    parser.add_argument("--only", default="", help="a part of the names of the cases to run")
    options = parser.parse_args()
    columns = "case", "N", "tolerance", "runs", "refused", "missed", "within 1 s.e.", "within 2 s.e."
    heading("Error bars against the exact routes", *columns, "CPU seconds")
    counts = []
    for number, (name, (model, tolerance)) in enumerate(CASES.items()):
        if options.only in name:
            exact, start = asep.solve(model), time.process_time()
            seeds = range(number * 10**6, number * 10**6 + options.runs, SLOW.get(name, 1))
            counts.append(found := count(model, exact, tolerance, seeds))
            shares = map(percent, found[2:])
            row(name, model.n, tolerance, len(seeds), *found[:2], *shares, time.process_time() - start)
    refused, missed, one, two = zip(*counts, strict=True)
    runs, shares = sum(refused) + sum(map(len, one)), (percent(np.concatenate(x)) for x in (one, two))
    row("all", "", "", runs, sum(refused), sum(missed), *shares, time.process_time())
    if binom.sf(sum(missed) - 1, runs - sum(refused), RISK) < 0.01:
        sys.exit(f"{sum(missed)} misses are too many for 99.9% confidence")


if __name__ == "__main__":
    main()

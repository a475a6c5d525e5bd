"""Comparing two states of one model, member by member."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from matrixproduct.matching.case import solved
from matrixproduct.matching.ledger import Checks, close, equal
from matrixproduct.solve import solve
from transfer.core.arithmetic import Arithmetic
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.state import State

EXACT = Arithmetic(exact=True)

Quantities = Iterator[tuple[str, Number]]
"""Values of a state, each with its name."""


def profile(state: State) -> Quantities:
    """The current and the densities."""
    yield "current", state.current
    for site, density in enumerate(state.density, 1):
        yield f"density at site {site}", density


def moments(state: State) -> Quantities:
    """The profile, that of the holes, and the mean and the variance of the particle number."""
    yield from profile(state)
    for site, chance in enumerate(state.profiles["0"], 1):
        yield f"chance of a hole at site {site}", chance
    yield "mean number", state.number_mean
    yield "number variance", state.number_variance


def everything(state: State) -> Quantities:
    """Every member that the model defines, with a few rows of correlations and a few patterns."""
    model, n = state.model, state.model.n
    yield from moments(state)
    for sites, probability in state.probabilities().items():
        yield f"configuration {sites}", probability
    for count, probability in enumerate(state.number_distribution):
        yield f"chance of {count} particles", probability
    for i in sorted({1, (n + 1) // 2, n}):
        for j, value in enumerate(state.correlation_row(i), 1):
            yield f"correlation of sites {i} and {j}", value
    for j, value in enumerate(state.correlation_row(min(2, n), connected=True, states="01"), 1):
        yield f"connected correlation of a hole with site {j}", value
    for start in ("0", "10", "0?0", "110", "?01?0"):
        pattern = start.ljust(n, "?")[:n]
        yield f"pattern {pattern}", state.probability(pattern)
    if isinstance(model, Model) and model.particles:
        for gap, probability in enumerate(state.gap_distribution):
            yield f"chance of a gap of {gap}", probability
        for speed, probability in enumerate(state.speed_distribution if model.schedule.simultaneous else ()):
            yield f"chance of the speed {speed}", probability


def match_exactly(where: str, model: Model) -> Checks:
    """In fractions, the closed form gives `everything` as the transfer matrix does."""
    for (name, claimed), (_, found) in zip(
        everything(solve(model, EXACT)), everything(solved(model)), strict=True
    ):
        yield equal(f"{where}, {name}", claimed, found)


def match_within(where: str, claimed: Quantities, found: Quantities, tolerance: Fraction | float) -> Checks:
    """The same quantities of two states agree to a relative tolerance."""
    for (name, value), (_, true) in zip(claimed, found, strict=True):
        yield close(f"{where}, {name}", value, true, tolerance)

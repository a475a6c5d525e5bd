"""What a claim is, and how its two sides are compared.

A claim is a function that takes a `Case` and yields `Check`s. Its name in the report is the function's.
A misprint is a claim that also takes `printed`, and must fail when that is true.

The value under test never decides whether it is checked, nor how closely: conditions and tolerances come
from the case alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from matrixproduct.matching.case import TYPICAL, Case
from transfer.core.numbers import Number, brief, format_number, working_precision

MAX_COMPARED_SITES = 16
"""The longest chain whose 2^N configurations are compared."""

BEYOND, SOLVERS = "beyond", "solvers"

SECTIONS = {
    "2": "the model, and the ring",
    "3": "the stationary state",
    "4": "the reduction to blocks",
    "5": "relations with other models",
    "6": "representations",
    "7": "the case p = 1",
    "8": "the phase diagram",
    "9": "the profile near an end",
    "10": "finite chains",
    "11": "the density in the bulk",
    "A": "Taylor coefficients",
    "B": "proofs for section 10",
    BEYOND: "results not in the paper",
    SOLVERS: "this package's own solvers",
}
"""The subject of each section of the paper, and of the two groups of claims that are not the paper's."""

_GROWTH = 1.8


class Against(StrEnum):
    """Where the other side of a claim's comparisons comes from."""

    MATRIX = "transfer matrix"
    """The dynamics, solved with no use of the algebra."""

    LONG_CHAINS = "long chains"
    """The matrix-product solver in many digits, at sizes that the transfer matrix cannot reach."""

    FORMULA = "formula"
    """Another exact expression: the algebra's rules, its matrices, or a sum."""


@dataclass(frozen=True)
class Check:
    """One comparison: where it was made, the value claimed, and the value found by the other route.

    `note` says how they were compared, if it was not for equality.
    """

    where: str
    claimed: Any
    found: Any
    ok: bool
    note: str = ""

    def describe(self, first: str = "claimed", second: str = "found") -> str:
        """The place, and the two values after these words."""
        claimed, found = _short(self.claimed), _short(self.found)
        if claimed == found and isinstance(self.claimed, Fraction):
            claimed, found = format_number(self.claimed), format_number(self.found)
        return f"{self.where}: {first} {claimed}, {second} {found}{self.note and f' ({self.note})'}"


Checks = Iterator[Check]
Condition = Callable[[Case], bool]


def equal(where: str, claimed: Any, found: Any) -> Check:
    """Two exact values are the same."""
    return Check(where, claimed, found, bool(claimed == found))


def all_equal(where: str, claimed: Any, found: Any) -> Checks:
    """Two tables agree: by configuration if mappings, by site if sequences, and by entry if arrays."""
    left, right = _labelled(claimed), _labelled(found)
    for label in left | right:
        yield equal(f"{where}, {label}", left.get(label), right.get(label))


def close(where: str, claimed: Number, found: Number, tolerance: Fraction | float) -> Check:
    """Two numbers differ by at most `tolerance` times the one that was found."""
    ok = abs(Fraction(claimed) - Fraction(found)) <= Fraction(tolerance) * abs(Fraction(found))
    return Check(where, claimed, found, ok, f"to a relative {float(tolerance):.2g}")


def converges(
    where: str,
    start: int,
    sides: Callable[[int], tuple[arb, arb]],
    order: Callable[[int], arb],
    bits: int = 128,
) -> Check:
    """The intervals `sides(n)` = (claimed, found), computed to so many bits, differ by O(`order(n)`).

    The difference over the order is taken at n = start, 4 start and 16 start, and must have stopped
    growing by the last. If the true order is lower by a factor n, it grows fourfold with each step.
    """
    ratios = []
    with working_precision(bits):
        for n in (start, 4 * start, 16 * start):
            claimed, found = sides(n)
            ratios.append(abs(claimed - found) / order(n))
        settled = any(ratios[-1].abs_lower() <= _GROWTH * earlier.abs_upper() for earlier in ratios[:-1])
        ok = settled and all(ratio.is_finite() for ratio in ratios)
        note = f"they differ by {_rough(abs(claimed - found))}, and the stated order is {_rough(order(n))}"
    return Check(f"{where} = {n}", claimed, found, ok, note)


def always(_: Case) -> bool:
    """Any case, a blocked end included."""
    return True


def flowing(case: Case) -> bool:
    """alpha and beta are above 0, as the paper assumes."""
    return case.alpha > 0 and case.beta > 0


def once(case: Case) -> bool:
    """The default run's first point alone: for a claim that brings its own models."""
    return case == TYPICAL


@dataclass(frozen=True)
class Claim:
    """A statement, and the way to check it. See `claim` for the fields."""

    name: str
    section: str
    statement: str
    checks: Callable[[Case], Iterable[Check]]
    applies: Condition
    largest: int | None
    against: Against
    compiles: bool = False


@dataclass(frozen=True)
class Misprint:
    """The corrected claim, the printed form, and a case that tells them apart."""

    corrected: Claim
    printed: Claim
    witness: Case


def claim(
    section: str,
    statement: str,
    *,
    applies: Condition = flowing,
    largest: int | None = MAX_COMPARED_SITES,
    against: Against = Against.MATRIX,
    compiles: bool = False,
) -> Callable[[Callable[[Case], Checks]], Claim]:
    """Make a claim of a function.

    `section` is one of `SECTIONS`, and the statement starts with the equations that it is about.
    It runs for each case that `applies` accepts, up to N = `largest`. If that is None it chooses its
    own sizes, and runs once for each alpha, beta and p, with the run's largest N in the case.
    All claims that say that Numba `compiles` code for them share one process, so that it does so once.
    """
    return lambda checks: Claim(
        _name(checks), section, statement, checks, applies, largest, against, compiles
    )


def misprint(
    section: str,
    printed: str,
    corrected: str,
    witness: Case,
    *,
    applies: Condition = flowing,
    largest: int | None = MAX_COMPARED_SITES,
    against: Against = Against.MATRIX,
) -> Callable[[Callable[[Case, bool], Checks]], Misprint]:
    """Make a misprint of a function of a case and `printed`. See `claim` for the options."""

    def record(checks: Callable[[Case, bool], Checks]) -> Misprint:
        def form(statement: str, as_printed: bool) -> Claim:
            return Claim(
                _name(checks), section, statement, lambda c: checks(c, as_printed), applies, largest, against
            )

        return Misprint(form(corrected, False), form(printed, True), witness)

    return record


def _name(function: Callable[..., Any]) -> str:
    return function.__name__.replace("_", "-")


def _labelled(table: Any) -> dict[str, Any]:
    if isinstance(table, Mapping):
        return {f"configuration {sites}": value for sites, value in table.items()}
    if isinstance(table, np.ndarray):
        return {f"entry {list(index)}": value for index, value in np.ndenumerate(table)}
    return {f"site {site}": value for site, value in enumerate(table, 1)}


def _rough(value: arb) -> str:
    return str(value.mid().str(2, radius=False))


def _short(value: object) -> str:
    if isinstance(value, arb):
        return str(value.mid().str(8, radius=False))
    if isinstance(value, Fraction | int | float):
        return brief(value)
    text = str(value)
    return text if len(text) <= 120 else f"{text[:120]} ..."

"""What a claim is, and how its two sides are compared.

A claim is a function that takes a `Case` and yields `Check`s. Its name in the report is the function's.
A misprint is a claim that also takes `printed`, and must fail when that is true.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from matrixproduct.matching.case import Case
from transfer.core.numbers import brief, format_number

MAX_SITES = 16
"""The longest chain whose 2^N configurations are compared."""

_GROWTH = 1.8


@dataclass(frozen=True)
class Check:
    """One comparison: where it was made, the value claimed, and the value found by the other route."""

    where: str
    claimed: Any
    found: Any
    ok: bool

    def __str__(self) -> str:
        claimed, found = _short(self.claimed), _short(self.found)
        if claimed == found and isinstance(self.claimed, Fraction):
            claimed, found = format_number(self.claimed), format_number(self.found)
        return f"{self.where}: claimed {claimed}, found {found}"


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


def converges(
    where: str, start: int, sides: Callable[[int], tuple[Any, Any]], order: Callable[[int], Any]
) -> Check:
    """The balls `sides(n)` = (claimed, found) differ by O(`order(n)`).

    The difference over the order is taken at n = start, 4 start and 16 start, and must have stopped
    growing by the last. If the true order is lower by a factor n, it grows fourfold with each step.
    """
    ratios = []
    for n in (start, 4 * start, 16 * start):
        claimed, found = sides(n)
        ratios.append(abs(claimed - found) / order(n))
    settled = any(ratios[-1].abs_lower() <= _GROWTH * earlier.abs_upper() for earlier in ratios[:-1])
    trend = ", ".join(ratio.mid().str(3, radius=False) for ratio in ratios)
    where = f"{where} = {n} (the error over its stated order runs {trend} from {start})"
    return Check(where, claimed, found, settled and all(ratio.is_finite() for ratio in ratios))


def always(_: Case) -> bool:
    """Any case, a blocked end included."""
    return True


def flowing(case: Case) -> bool:
    """alpha and beta are above 0, as the paper assumes."""
    return case.alpha > 0 and case.beta > 0


@dataclass(frozen=True)
class Claim:
    """A statement of the paper. See `claim` for the fields."""

    name: str
    section: str
    statement: str
    checks: Callable[[Case], Iterable[Check]]
    applies: Condition
    largest: int | None


@dataclass(frozen=True)
class Misprint:
    """The corrected claim, the printed form, and a case that tells them apart."""

    corrected: Claim
    printed: Claim
    witness: Case


def claim(
    section: str, statement: str, *, applies: Condition = flowing, largest: int | None = MAX_SITES
) -> Callable[[Callable[[Case], Checks]], Claim]:
    """Make a claim of a function.

    It runs for each case that `applies` accepts, up to N = `largest`. If that is None it chooses its
    own sizes, and runs once for each alpha, beta and p.
    """
    return lambda checks: Claim(_name(checks), section, statement, checks, applies, largest)


def misprint(
    section: str,
    printed: str,
    corrected: str,
    witness: Case,
    *,
    applies: Condition = flowing,
    largest: int | None = MAX_SITES,
) -> Callable[[Callable[[Case, bool], Checks]], Misprint]:
    """Make a misprint of a function of a case and `printed`. See `claim` for the options."""

    def record(checks: Callable[[Case, bool], Checks]) -> Misprint:
        def form(statement: str, as_printed: bool) -> Claim:
            return Claim(_name(checks), section, statement, lambda c: checks(c, as_printed), applies, largest)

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


def _short(value: Any) -> str:
    if isinstance(value, arb):
        return str(value.str(12, radius=False))
    if isinstance(value, Fraction | int | float):
        return brief(value)
    text = str(value)
    return text if len(text) <= 120 else f"{text[:120]} ..."

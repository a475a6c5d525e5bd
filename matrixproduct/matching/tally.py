"""Running one claim: counting its comparisons, and naming the first that fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Check, Claim
from transfer.core.errors import TooLargeError


@dataclass(frozen=True)
class Tally:
    """The number of comparisons, and the first failure in words.

    `counterexample` words that failure for a misprint. It is empty if the failure was an exception.
    """

    checks: int = 0
    failure: str | None = None
    counterexample: str = ""

    def __add__(self, other: Tally) -> Tally:
        first = self if self.failure else other
        return Tally(self.checks + other.checks, first.failure, first.counterexample)


def tally(name: str, place: str, checks: Callable[[], Iterable[Check]]) -> Tally:
    """Make comparisons until one fails. An exception is a failure too, unless the size is to blame."""
    count = 0
    try:
        for count, check in enumerate(checks(), 1):
            if not check.ok:
                counterexample = f"at {place}, {check.describe('printed', 'true')}"
                return Tally(count, f"{name} fails at {place}, {check.describe()}", counterexample)
    except TooLargeError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return Tally(count + 1, f"{name} fails at {place}, with {cause}")
    return Tally(count)


def tally_claim(claim: Claim, case: Case) -> Tally:
    """The tally of a claim in one case, which is empty if it does not apply."""
    size = "" if claim.largest is None else f"N = {case.n}, "
    return tally(claim.name, size + case.point, lambda: claim.checks(case) if claim.applies(case) else ())

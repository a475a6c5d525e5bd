"""What `verify` found."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class ClaimResult:
    """A claim, the number of comparisons made for it, and the first that failed, if one did.

    It was held `against` the "transfer matrix", "long chains" or another "formula".
    """

    name: str
    section: str
    statement: str
    checks: int
    ok: bool
    failure: str | None
    against: str = ""


@dataclass(frozen=True)
class MisprintResult:
    """`ok` means that the corrected form held in all its checks and that the printed one failed."""

    name: str
    section: str
    printed: str
    corrected: str
    checks: int
    ok: bool
    counterexample: str
    failure: str | None
    against: str = ""


@dataclass(frozen=True)
class Covered:
    """A point that was checked, its place in the phase diagram, and the sizes compared exactly."""

    name: str
    alpha: str
    beta: str
    p: str
    sizes: tuple[int, ...]


@dataclass(frozen=True)
class Report:
    """The claims and misprints that were checked, and where. True if all is well.

    `skipped` names the claims that apply to none of the cases; they are not among `claims`.
    """

    claims: tuple[ClaimResult, ...]
    misprints: tuple[MisprintResult, ...]
    cases: tuple[Covered, ...]
    skipped: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether something was checked, and everything that was checked holds."""
        return bool(self.claims) and all(row.ok for row in self._rows)

    @property
    def checks(self) -> int:
        """The number of comparisons."""
        return sum(row.checks for row in self._rows)

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON data."""
        return {
            "ok": self.ok,
            "checks": self.checks,
            "cases": [asdict(case) | {"sizes": list(case.sizes)} for case in self.cases],
            "claims": [asdict(row) for row in self.claims],
            "misprints": [asdict(row) for row in self.misprints],
            "skipped": list(self.skipped),
        }

    @property
    def _rows(self) -> tuple[ClaimResult | MisprintResult, ...]:
        return (*self.claims, *self.misprints)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        groups: dict[str, tuple[ClaimResult | MisprintResult, ...]] = {
            "claims hold": self.claims,
            "misprints are confirmed": self.misprints,
        }
        counts = (
            f"{sum(row.ok for row in rows)} of {len(rows)} {what}" for what, rows in groups.items() if rows
        )
        summary = f"{' and '.join(counts)}, in {self.checks:,} checks"
        return "\n".join([summary, *(row.failure for row in self._rows if row.failure)])

    def __repr__(self) -> str:
        return f"<Report: {self}>"

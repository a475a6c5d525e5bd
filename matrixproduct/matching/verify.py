"""Run the ledger over points of the phase diagram, or prove its core for all parameters at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from joblib import Parallel, delayed

from matrixproduct.matching import proofs
from matrixproduct.matching.case import Case
from matrixproduct.matching.claims import CLAIMS, MISPRINTS
from matrixproduct.matching.ledger import MAX_SITES, Check, Claim, Misprint
from matrixproduct.matching.report import ClaimResult, Covered, MisprintResult, Report
from matrixproduct.phases import classify, infinite_chain
from transfer.core import progress
from transfer.core.errors import InputError, TooLargeError
from transfer.core.numbers import Value, format_number, parse_integer

__all__ = ["Report", "verify"]

SIZES = (1, 2, 3, 4, 5, 6)

POINTS = (
    ("1/3", "2/5", "3/4"),
    ("1/8", "9/10", "3/4"),
    ("1/4", "1/16", "3/4"),
    ("1", "1/8", "3/4"),
    ("3/4", "1", "1/2"),
    ("1/8", "1/2", "3/4"),
    ("1/2", "1", "3/4"),
    ("1/8", "1/8", "3/4"),
    ("1/2", "1/2", "3/4"),
    ("1/4", "2/3", "3/4"),
    ("3/4", "3/4", "3/4"),
    ("2/3", "1/4", "1"),
    ("1/3", "1/3", "1"),
    ("1", "1", "1"),
)
"""alpha, beta and p in each phase and on each kind of line. The first fills in what a caller leaves out."""


@dataclass(frozen=True)
class _Tally:
    checks: int = 0
    failure: str | None = None

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally(self.checks + other.checks, self.failure or other.failure)


def verify(
    n: int | None = None,
    alpha: Value | None = None,
    beta: Value | None = None,
    p: Value | None = None,
    *,
    symbolic: bool = False,
    jobs: int = -1,
) -> Report:
    """Hold each claim of the paper against the transfer matrix.

    Parameters
    ----------
    n, alpha, beta, p
        With none of them, every phase and line is covered at N = 1 to 6. With any of them one point is:
        at N = `n` or else 1 to 6, and with alpha = 1/3, beta = 2/5 or p = 3/4 for what is left out.
    symbolic
        Prove stationarity and the mappings as polynomial identities, for N = 1 to `n`, by default 8.
    jobs
        The number of processes over which the points are spread; -1 is one for each core.
    """
    if parse_integer(jobs, "jobs", -1) == 0:
        raise InputError("jobs must be a number of processes, or -1 for one on each core")
    given = (alpha, beta, p)
    if symbolic:
        if any(value is not None for value in given):
            raise InputError("a symbolic proof covers every alpha, beta and p; leave them out")
        return _prove(proofs.SITES if n is None else _size(n, proofs.MAX_SITES))
    sizes = SIZES if n is None else (_size(n, MAX_SITES),)
    if n is None and all(value is None for value in given):
        return _check([Case.of(sizes[-1], *point) for point in POINTS], sizes, jobs)
    a, b, hop = (default if value is None else value for value, default in zip(given, POINTS[0], strict=True))
    at = infinite_chain(a, b, hop, "parallel")
    return _check([Case(sizes[-1], at.alpha, at.beta, at.p)], sizes, jobs=1)


def _size(n: int, largest: int) -> int:
    if (size := parse_integer(n, "N", 1)) > largest:
        raise TooLargeError(f"this check visits all 2^N configurations; give an N of at most {largest}")
    return size


def _check(points: Sequence[Case], sizes: tuple[int, ...], jobs: int) -> Report:
    workers = Parallel(n_jobs=min(jobs, len(points)), return_as="generator")
    totals: dict[str, _Tally] = {}
    for done, tallies in enumerate(workers(delayed(_check_point)(point, sizes) for point in points), 1):
        totals = {name: totals.get(name, _Tally()) + tally for name, tally in tallies.items()}
        progress.report("checking claims", done / len(points))
    return Report(
        claims=_rows(CLAIMS, totals),
        misprints=tuple(_confirm(misprint, totals[misprint.corrected.name]) for misprint in MISPRINTS),
        cases=tuple(_covered(point, sizes) for point in points),
        skipped=tuple(claim.name for claim in CLAIMS if not totals[claim.name].checks),
    )


def _check_point(point: Case, sizes: tuple[int, ...]) -> dict[str, _Tally]:
    tallies = {}
    for claim in (*CLAIMS, *(misprint.corrected for misprint in MISPRINTS)):
        within = [point.n] if claim.largest is None else [n for n in sizes if n <= claim.largest]
        progress.report(f"checking {claim.name}")
        tallies[claim.name] = sum((_run(claim, replace(point, n=n)) for n in within), _Tally())
    return tallies


def _run(claim: Claim, case: Case) -> _Tally:
    size = "" if claim.largest is None else f"N = {case.n}, "
    return _count(
        claim.checks(case) if claim.applies(case) else (), f"{claim.name} fails at {size}{case.point}"
    )


def _count(checks: Iterable[Check], context: str) -> _Tally:
    count = 0
    for count, check in enumerate(checks, 1):
        if not check.ok:
            return _Tally(count, f"{context}, {check}")
    return _Tally(count)


def _rows(claims: Iterable[Claim | proofs.Proof], totals: Mapping[str, _Tally]) -> tuple[ClaimResult, ...]:
    return tuple(
        ClaimResult(claim.name, claim.section, claim.statement, t.checks, t.failure is None, t.failure)
        for claim in claims
        if (t := totals[claim.name]).checks
    )


def _confirm(misprint: Misprint, elsewhere: _Tally) -> MisprintResult:
    right, wrong = misprint.corrected, misprint.printed
    tally = _run(right, misprint.witness) + elsewhere
    refutation = _run(wrong, misprint.witness).failure
    failure = tally.failure or (None if refutation else f"{wrong.name}: the printed form was not refuted")
    return MisprintResult(
        right.name,
        right.section,
        printed=wrong.statement,
        corrected=right.statement,
        checks=tally.checks,
        ok=failure is None,
        counterexample=(refutation or "").removeprefix(f"{wrong.name} fails "),
        failure=failure,
    )


def _covered(point: Case, sizes: tuple[int, ...]) -> Covered:
    features = {
        classify(point.at): True,
        "special line": point.at.detuning == 0,
        "alpha = beta = p" if point.alpha == point.p else "alpha = beta": point.alpha == point.beta,
        "p = 1": point.p == 1,
    }
    name = ", ".join(feature for feature, present in features.items() if present)
    return Covered(name, format_number(point.alpha), format_number(point.beta), format_number(point.p), sizes)


def _prove(largest: int) -> Report:
    totals = dict.fromkeys((proof.name for proof in proofs.PROOFS), _Tally())
    polynomials = proofs.Polynomials()
    sizes = tuple(range(1, largest + 1))
    for n in sizes:
        progress.report(f"proving N = {n}", 4.0 ** (n - 1 - largest))
        for proof in proofs.PROOFS:
            totals[proof.name] += _count(proof.checks(polynomials, n), f"{proof.name} fails at N = {n}")
    everywhere = Covered("all parameters", "any", "any", "any", sizes)
    skipped = tuple(name for name, tally in totals.items() if not tally.checks)
    return Report(_rows(proofs.PROOFS, totals), (), (everywhere,), skipped)

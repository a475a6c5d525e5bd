"""Run the ledger over points of the phase diagram, or prove its core for all parameters at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from joblib import Parallel, delayed

from matrixproduct.matching.case import TYPICAL, Case
from matrixproduct.matching.claims import CLAIMS, MISPRINTS
from matrixproduct.matching.ledger import MAX_COMPARED_SITES, Claim, Misprint
from matrixproduct.matching.proofs import PROOFS, uniform
from matrixproduct.matching.proofs.weights import Proof
from matrixproduct.matching.regime import Regime
from matrixproduct.matching.report import ClaimResult, Covered, MisprintResult, Report
from matrixproduct.matching.tally import Tally, tally, tally_claim
from matrixproduct.phases import infinite_chain
from transfer.core import progress
from transfer.core.errors import InputError, TooLargeError
from transfer.core.numbers import Value, format_number, parse_flag, parse_integer

__all__ = ["Report", "verify"]

SIZES = tuple(range(1, TYPICAL.n + 1))
PROVED_SITES, MAX_PROVED_SITES = 8, 12

POINTS = (
    (TYPICAL.alpha, TYPICAL.beta, TYPICAL.p),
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
"""alpha, beta and p in each phase and on each kind of line. Every claim applies to one of them at least."""


def verify(
    n: int | None = None,
    alpha: Value | None = None,
    beta: Value | None = None,
    p: Value | None = None,
    *,
    symbolic: bool = False,
    jobs: int = -1,
) -> Report:
    """Check the paper's claims and misprints, the results that go beyond it, and this package's solvers.

    Each is held against the transfer matrix, against long chains, or against another exact formula.

    Parameters
    ----------
    n, alpha, beta, p
        With none of them, every phase and line is covered at N = 1 to 6. With any of them one point is:
        at N = `n` or else 1 to 6, and with alpha = 1/3, beta = 2/5 or p = 3/4 for what is left out.
    symbolic
        Prove stationarity and the mappings as polynomial identities, for N = 1 to `n`, by default 8.
    jobs
        The number of processes over which the points are spread; -1 is one for each core.

    Returns
    -------
    Report
        It has `ok`, the rows `claims` and `misprints`, the `cases` that were covered, the names of the
        claims that were `skipped` there, and `to_dict()`.

    Examples
    --------
    >>> report = verify(3, alpha="1/4", beta="2/3", p="3/4")
    >>> report.ok, report.cases[0].name
    (True, 'A II, special line')
    >>> {row.name: row.against for row in report.claims}["quartic-algebra"]
    'transfer matrix'
    """
    jobs = parse_integer(jobs, "jobs", -1)
    if jobs == 0:
        raise InputError("jobs must be a number of processes, or -1 for one on each core")
    values_given = any(value is not None for value in (alpha, beta, p))
    if parse_flag(symbolic, "symbolic"):
        if values_given:
            raise InputError("a symbolic proof covers every alpha, beta and p; leave them out")
        return _prove(PROVED_SITES if n is None else _size(n, MAX_PROVED_SITES))
    if n is None and not values_given:
        return _check_everywhere(jobs)
    sizes = SIZES if n is None else (_size(n, MAX_COMPARED_SITES),)
    at = infinite_chain(
        TYPICAL.alpha if alpha is None else alpha,
        TYPICAL.beta if beta is None else beta,
        TYPICAL.p if p is None else p,
        "parallel",
    )
    case = Case(sizes[-1], at.alpha, at.beta, at.p)
    return _report([case], sizes, _check([case], sizes, [claim.name for claim in _ledger()]))


def _size(n: int, largest: int) -> int:
    if isinstance(getattr(n, "n", None), int) or hasattr(n, "model"):
        raise InputError("verify takes N, alpha, beta and p, as in verify(4, 0.3, 0.4, 0.75), and no model")
    if (size := parse_integer(n, "N", 1)) > largest:
        raise TooLargeError(f"this check visits all 2^N configurations; give an N of at most {largest}")
    return size


def _ledger() -> list[Claim]:
    return [*CLAIMS, *(misprint.corrected for misprint in MISPRINTS)]


def _check_everywhere(jobs: int) -> Report:
    cases = [Case.of(SIZES[-1], *point) for point in POINTS]
    compiling = [claim.name for claim in _ledger() if claim.compiles]
    others = [claim.name for claim in _ledger() if not claim.compiles]
    tasks = [(cases, compiling), *(([case], others) for case in cases)]
    workers = Parallel(n_jobs=min(jobs, len(tasks)), batch_size=1, return_as="generator_unordered")
    finished = []
    for result in workers(delayed(_numbered)(k, some, names) for k, (some, names) in enumerate(tasks)):
        finished.append(result)
        progress.report("checking claims", len(finished) / len(tasks))
    totals = {claim.name: Tally() for claim in _ledger()}
    for _, tallies in sorted(finished):  # so that the same failure comes first in every run
        totals |= {name: totals[name] + more for name, more in tallies.items()}
    for name in [name for name, total in totals.items() if not total.checks]:
        totals[name] = Tally(failure=f"{name} was checked at none of the {len(cases)} points")
    return _report(cases, SIZES, totals)


def _numbered(number: int, points: Sequence[Case], names: Sequence[str]) -> tuple[int, dict[str, Tally]]:
    return number, _check(points, SIZES, names)


def _check(points: Sequence[Case], sizes: tuple[int, ...], names: Sequence[str]) -> dict[str, Tally]:
    """The tallies of the claims with these names. A worker is sent names, since a claim does not pickle."""
    tallies = dict.fromkeys(names, Tally())
    for point, claim in product(points, [claim for claim in _ledger() if claim.name in tallies]):
        progress.report(f"checking {claim.name}")
        for n in [point.n] if claim.largest is None else [n for n in sizes if n <= claim.largest]:
            tallies[claim.name] += tally_claim(claim, replace(point, n=n))
    return tallies


def _report(cases: Sequence[Case], sizes: tuple[int, ...], totals: Mapping[str, Tally]) -> Report:
    return Report(
        claims=_rows(CLAIMS, totals),
        misprints=tuple(_confirm(misprint, totals[misprint.corrected.name]) for misprint in MISPRINTS),
        cases=tuple(_covered(case, sizes) for case in cases),
        skipped=tuple(claim.name for claim in CLAIMS if totals[claim.name] == Tally()),
    )


def _rows(claims: Iterable[Claim | Proof], totals: Mapping[str, Tally]) -> tuple[ClaimResult, ...]:
    return tuple(
        ClaimResult(
            claim.name,
            claim.section,
            claim.statement,
            total.checks,
            ok=total.failure is None,
            failure=total.failure,
            against=claim.against.value,
        )
        for claim in claims
        if (total := totals[claim.name]) != Tally()
    )


def _confirm(misprint: Misprint, elsewhere: Tally) -> MisprintResult:
    """The corrected form must hold at the witness and elsewhere, and the printed one fail a comparison."""
    corrected, printed = misprint.corrected, misprint.printed
    held, refuted = (
        tally_claim(corrected, misprint.witness) + elsewhere,
        tally_claim(printed, misprint.witness),
    )
    failure = held.failure
    if not failure and not refuted.counterexample:
        failure = refuted.failure or f"{printed.name}: the printed form was not refuted"
    return MisprintResult(
        corrected.name,
        corrected.section,
        printed=printed.statement,
        corrected=corrected.statement,
        checks=held.checks,
        ok=failure is None,
        counterexample=refuted.counterexample,
        failure=failure,
        against=corrected.against.value,
    )


def _covered(point: Case, sizes: tuple[int, ...]) -> Covered:
    features = [Regime(point.at).label]
    if point.on_special_line:
        features.append("special line")
    if point.alpha == point.beta:
        features.append("alpha = beta = p" if point.alpha == point.p else "alpha = beta")
    if point.p == 1:
        features.append("p = 1")
    alpha, beta, p = map(format_number, (point.alpha, point.beta, point.p))
    return Covered(", ".join(features), alpha, beta, p, sizes)


def _prove(largest: int) -> Report:
    totals = {proof.name: Tally() for proof in PROOFS}
    sizes = tuple(range(1, largest + 1))
    try:
        for n in sizes:
            progress.report(f"proving N = {n}", 4.0 ** (n - 1 - largest))
            for proof in PROOFS:
                totals[proof.name] += tally(proof.name, f"N = {n}", partial(proof.checks, n))
    finally:
        uniform.forget()
    everywhere = Covered("all parameters", "any", "any", "any", sizes)
    skipped = tuple(name for name, total in totals.items() if total == Tally())
    return Report(_rows(PROOFS, totals), (), (everywhere,), skipped)

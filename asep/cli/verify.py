"""`asep verify`."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

import asep
from asep import interrupts
from asep.cli.options import Alpha, Beta, Hop, Jobs, Output, Sites, TableOrJson, flag, whole
from asep.cli.output import Destination

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.table import Table
    from rich.text import Text

    from matrixproduct.matching.verify import Report

EXAMPLES = ("asep verify -n 4 --alpha 1/3 --beta 0.4 -p 3/4", "asep verify --symbolic -n 4")

_ROOM_FOR_NAMES = 110


def verify(
    n: Sites = None,
    alpha: Alpha = None,
    beta: Beta = None,
    p: Hop = None,
    symbolic: Annotated[bool, flag("--symbolic", "Prove the identities for all alpha, beta and p.")] = False,
    jobs: Jobs = None,
    chosen: TableOrJson = None,
    output: Output = None,
) -> None:
    """Check the paper's claims against the transfer matrix.

    With no values it covers each phase, the special line, p = 1 and alpha = beta. The exit status is 1
    if a check fails.
    """
    from asep.files.documents import json_text, stamped
    from asep.progress import progress_bar

    destination = Destination.checked(output, chosen, ("table", "json"))
    size = None if n is None else whole(n, "N")
    has_workers = not symbolic and n is alpha is beta is p is None
    with interrupts.orderly() if has_workers else nullcontext(), progress_bar("checking"):
        report = asep.verify(size, alpha, beta, p, symbolic=symbolic, jobs=-1 if jobs is None else jobs)
    if destination.format == "json":
        destination.write(json_text(stamped("verification", report.to_dict())))
    else:
        destination.show(*_parts(report, destination.width))
    if not report.ok:
        raise typer.Exit(1)


def _parts(report: "Report", width: int) -> "Iterator[RenderableType]":
    """Where it was checked, each claim, each misprint, and last the verdict with any failure."""
    from rich.text import Text

    cases = _table("case", "alpha", "beta", "p", "N")
    for case in report.cases:
        first, last = case.sizes[0], case.sizes[-1]
        cases.add_row(
            case.name, case.alpha, case.beta, case.p, f"{first} to {last}" if first < last else str(last)
        )
    yield from (cases, "")

    named = width >= _ROOM_FOR_NAMES
    claims = _table("", "sec.", "claim of the paper", "checks", *["name"] * named)
    for claim in report.claims:
        claims.add_row(
            _mark(claim.ok), claim.section, claim.statement, f"{claim.checks:,}", *[claim.name] * named
        )
    yield from (claims, "")

    if report.misprints:
        misprints = _table("", "sec.", "misprint", "")
        for row in report.misprints:
            misprints.add_row(_mark(row.ok), row.section, "printed", row.printed)
            misprints.add_row("", "", "correct", row.corrected)
            misprints.add_row("", "", "refuted", Text(row.counterexample, "dim"))
        yield from (misprints, "")
    if report.skipped:
        yield f"{len(report.skipped)} more claims apply only to other parameters or sizes."
    verdict, *failures = str(report).splitlines()
    yield from (Text.assemble(_mark(False), " ", failure) for failure in failures)
    yield Text.assemble(_mark(report.ok), " ", verdict)


def _table(*names: str) -> "Table":
    from rich.table import Column, Table

    columns = (
        Column(name, justify="right" if name in ("sec.", "checks") else "left", overflow="fold")
        for name in names
    )
    return Table(*columns, box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold underline")


def _mark(ok: bool) -> "Text":
    from rich.text import Text

    return Text("ok", "green") if ok else Text("FAILED", "bold red")

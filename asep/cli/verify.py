"""`asep verify`."""

from collections.abc import Iterator, Sequence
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

    from matrixproduct.matching.report import ClaimResult, MisprintResult, Report

EXAMPLES = ("asep verify -n 4 --alpha 1/3 --beta 0.4 -p 3/4 --verbose", "asep verify --symbolic -n 3")

_ROOM_FOR_NAMES = 110


def verify(
    n: Sites = None,
    alpha: Alpha = None,
    beta: Beta = None,
    p: Hop = None,
    symbolic: Annotated[bool, flag("--symbolic", "Prove the identities for all alpha, beta and p.")] = False,
    verbose: Annotated[bool, flag("--verbose", "List every point, claim and misprint.")] = False,
    jobs: Jobs = None,
    chosen: TableOrJson = None,
    output: Output = None,
) -> None:
    """Check the paper's claims, and this package's solvers.

    Each claim is held against the transfer matrix, long chains or another exact formula. With no values it
    covers each phase, the special line, p = 1 and alpha = beta. The exit status is 1 if a check fails.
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
        body = _details(report, destination.width) if verbose else _summary(report)
        destination.show(*body, *_verdict(report))
    if not report.ok:
        raise typer.Exit(1)


def _summary(report: "Report") -> "Iterator[RenderableType]":
    """One screen: for each section, how many claims were held against what, and its misprints."""
    from matrixproduct.matching.ledger import SECTIONS, Against

    first = report.cases[0]
    place = f"at {len(report.cases)} points"
    if len(report.cases) == 1:
        place = "for all parameters" if first.p == "any" else f"at ({first.alpha}, {first.beta}, {first.p})"
    yield from (f"Evans, Rajewsky and Speer (1999), checked {place}, N = {_span(first.sizes)}", "")

    counts = ["transfer\nmatrix", "long\nchains", "another\nformula", "misprints\ncorrected"]
    table = _table("", "", "section", *counts, numeric=["", *counts])
    for section, subject in SECTIONS.items():
        claims = [row for row in report.claims if row.section == section]
        misprints = [row for row in report.misprints if row.section == section]
        if claims or misprints:
            groups = [[row for row in claims if row.against == against] for against in Against]
            ok = all(row.ok for row in claims) and all(row.ok for row in misprints)
            table.add_row(_mark(ok), _number(section), subject, *map(_held, groups), _held(misprints))
    yield from (table, "")
    yield "Claims are counted by what they were held against. --verbose lists them."


def _details(report: "Report", width: int) -> "Iterator[RenderableType]":
    """Where it was checked, each claim, and each misprint."""
    from rich.text import Text

    cases = _table("case", "alpha", "beta", "p", "N")
    for case in report.cases:
        cases.add_row(case.name, case.alpha, case.beta, case.p, _span(case.sizes))
    yield from (cases, "")

    headings = ["", "sec.", "claim, after the preprint's equation numbers", "held against", "checks", "name"]
    shown = len(headings) if width >= _ROOM_FOR_NAMES else len(headings) - 1
    claims = _table(*headings[:shown], numeric=["sec.", "checks"])
    for row in report.claims:
        cells: list[RenderableType] = [_mark(row.ok), row.section, row.statement, row.against]
        claims.add_row(*[*cells, f"{row.checks:,}", row.name][:shown])
    yield from (claims, "")

    if report.misprints:
        misprints = _table("", "sec.", "misprint", "", numeric=["sec."])
        for misprint in report.misprints:
            misprints.add_row(_mark(misprint.ok), misprint.section, "printed", misprint.printed)
            misprints.add_row("", "", "correct", f"{misprint.corrected} [held against: {misprint.against}]")
            misprints.add_row("", "", "example", Text(misprint.counterexample, "dim"))
        yield from (misprints, "")


def _verdict(report: "Report") -> "Iterator[RenderableType]":
    """Any failures, and last the count."""
    from rich.text import Text

    if report.skipped:
        yield f"Claims that apply only to other parameters or sizes: {len(report.skipped)}."
    verdict, *failures = str(report).splitlines()
    yield from (Text.assemble(_mark(False), " ", failure) for failure in failures)
    yield Text.assemble(_mark(report.ok), " ", verdict)


def _held(rows: "Sequence[ClaimResult | MisprintResult]") -> str:
    held = [row for row in rows if row.ok]
    return f"{len(held)} of {len(rows)}" if len(held) < len(rows) else str(len(rows) or "")


def _number(section: str) -> str:
    """A section's number or letter. The groups that are not the paper's have none."""
    return section if len(section) <= 2 else ""


def _span(sizes: Sequence[int]) -> str:
    return f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0])


def _table(*names: str, numeric: Sequence[str] = ()) -> "Table":
    from rich.table import Column, Table

    columns = (
        Column(name, justify="right" if name in numeric else "left", overflow="fold") for name in names
    )
    return Table(*columns, box=None, pad_edge=False, padding=(0, 2, 0, 0), header_style="bold")


def _mark(ok: bool) -> "Text":
    from rich.text import Text

    return Text("ok", "green") if ok else Text("FAILED", "bold red")

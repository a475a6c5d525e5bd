"""`asep sweep`."""

import io
import sys
from typing import Annotated, Any

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import Cumulants, Digits, Exact, Fluctuations, Gap, Jobs, RouteOptions, flag, option
from asep.cli.output import Destination, quiet_pipe
from transfer.core.errors import InputError

EXAMPLES = ("asep sweep -n 8,10 --alpha 0.1:0.9:9 --beta 0.5 -p 3/4 -o currents.csv",)

_AXES = (
    "n",
    "alpha",
    "beta",
    "p",
    "back",
    "gamma",
    "delta",
    "particles",
    "footprint",
    "attach",
    "detach",
    "vmax",
)


def sweep(
    options: ModelOptions,
    output: Annotated[str, option("-o --output", "FILE", "The CSV file. Rows are saved as they finish.")],
    route: RouteOptions,
    entry_rates: Annotated[str | None, option("--entry-rates", "TABLE", "An alpha for each gene.")] = None,
    exact: Exact = False,
    digits: Digits = None,
    density: Annotated[bool, flag("--density", "Add the mean density.")] = False,
    fluctuations: Fluctuations = False,
    cumulants: Cumulants = None,
    gap: Gap = False,
    overwrite: Annotated[bool, flag("--overwrite", "Start afresh, whatever FILE holds.")] = False,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
) -> None:
    """Solve a grid of models, and write a row for each.

    Each number of the model, and each value of --set, may be a list (8,10) or a range (start:stop:count).
    --update may be a list or "all", and --sequence may hold many genes. After an interruption, the same
    command resumes.
    """
    text = io.StringIO()
    with quiet_pipe():
        rows = asep.sweep(
            **_grid_arguments(options),
            **vars(route),
            entry_rates=entry_rates,
            exact=exact,
            digits=digits,
            density=density,
            fluctuations=fluctuations,
            cumulants=cumulants,
            gap=gap,
            output=text if output == "-" else output,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            verbose=True,
        )
    if output == "-":
        Destination(None, "csv").write([text.getvalue()])
    if short := sum(row.get("cut_short_after") is not None for row in rows):
        print(
            f"asep: the time limit ended {short} of {len(rows)} points above the tolerance; "
            "the same command with a longer one does those again",
            file=sys.stderr,
        )
    if failures := [row["failure"] for row in rows if row["failure"]]:
        print(
            f"asep: {len(failures)} of {len(rows)} points failed; the first: {failures[0]}", file=sys.stderr
        )
    elif sys.stderr.isatty() and output != "-":
        print(f"{len(rows)} rows are in {output}", file=sys.stderr)


def _grid_arguments(options: ModelOptions) -> dict[str, Any]:
    """The arguments of `asep.sweep` that say what to solve."""
    options.check()
    arguments = {name: getattr(options, name) for name in _AXES}
    arguments.update(update=options.typed_update, bonds=options.bonds())
    if options.process is not None:
        return arguments | {"models": _process(options.process, options), "parameters": options.settings()}
    arguments.update(ring=options.ring)
    if options.sequence is not None and options.codons is not None:
        genes = asep.read_genes(
            options.sequence, options.codons, name=options.gene, strict=False, **options.reading()
        )
        return arguments | {"models": genes, "window": options.sites_kept()}
    rates = options.site_rates()
    return arguments if rates is None else arguments | {"n": None, "rates": rates}


def _process(path: str, options: ModelOptions) -> Any:
    """The file's process at one valid point, since the file alone may lack the size or a parameter."""
    from asep.files.processes import read_entries
    from asep.sweeps.request import example_process

    typed = {"ring": options.ring, "start": options.start}
    entries = read_entries(path) | {name: value for name, value in typed.items() if value}
    try:
        return example_process(entries, {"n": options.n, "update": options.typed_update}, options.settings())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

"""`asep sweep`."""

import sys
from typing import Annotated

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import Digits, Exact, Jobs, Method, flag, option
from asep.cli.output import quiet_pipe

EXAMPLES = ("asep sweep -n 8,10 --alpha 0.1:0.9:9 --beta 0.5 -p 3/4 -o currents.csv",)


def sweep(
    options: ModelOptions,
    output: Annotated[str, option("-o --output", "FILE", "The CSV file. Rows are saved as they finish.")],
    method: Method = "auto",
    exact: Exact = False,
    digits: Digits = None,
    density: Annotated[bool, flag("--density", "Add the mean density.")] = False,
    fluctuations: Annotated[bool, flag("--fluctuations", "Add the variance of the current.")] = False,
    gap: Annotated[bool, flag("--gap", "Add the spectral gap and the relaxation time.")] = False,
    overwrite: Annotated[bool, flag("--overwrite", "Start afresh, whatever FILE holds.")] = False,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
) -> None:
    """Solve a grid of models, and write a row for each.

    Each number of the model may be a list (8,10) or a range (start:stop:count), and --update may be a
    list or "all". After an interruption, the same command resumes.
    """
    rates = options.site_rates()
    axes = {
        name: getattr(options, name) for name in ("alpha", "beta", "p", "back", "gamma", "delta", "particles")
    }
    with quiet_pipe():
        rows = asep.sweep(
            options.n if rates is None else None,
            update=options.update,
            **axes,
            rates=rates,
            bonds=options.bonds(),
            ring=options.ring,
            method=method,
            exact=exact,
            digits=digits,
            density=density,
            fluctuations=fluctuations,
            gap=gap,
            output="/dev/stdout" if output == "-" else output,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
        )
    failures = [row["failure"] for row in rows if row["failure"]]
    if failures:
        print(
            f"asep: {len(failures)} of {len(rows)} points failed; the first: {failures[0]}", file=sys.stderr
        )
    elif sys.stderr.isatty():
        print(f"{len(rows)} rows are in {output}", file=sys.stderr)

"""`asep solve --symbolic`."""

from collections.abc import Sequence

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import whole
from asep.cli.output import Destination, labelled
from asep.routes import CLOSED_FORM
from transfer.core.errors import InputError
from transfer.core.updates import parse_update


def print_formulas(options: ModelOptions, others: Sequence[str], latex: bool, to: Destination) -> None:
    """Write the formulas. `others` are the options given besides the model's, none of which applies."""
    from asep.files.documents import csv_text, json_text, stamped

    if unused := [name for name in options.given() if name not in ("-n", "--update")] + [*others]:
        raise InputError(
            f"--symbolic gives formulas for the uniform open chain; leave out {', '.join(unused)}"
        )
    if options.n is None:
        raise InputError("the size is missing; give -n N")
    n, update = whole(options.n, "N"), parse_update(options.update)
    formulas = asep.symbolic(n, update).formulas(latex=latex)
    totals = {"Z": formulas["Z"], "current": formulas["current"]}
    if to.format == "json":
        model = {"model": {"n": n, "update": update}, "method": CLOSED_FORM.name}
        to.write(json_text(stamped("formulas", model | formulas)))
    elif to.format == "csv":
        rows = formulas["weights"] | totals
        to.write(csv_text({"name": rows, "formula": rows.values()}))
    else:
        heading = {"model": f"N = {n}, {update} update", "method": f"{CLOSED_FORM.name}, symbolic"}
        weights = labelled({"configuration": "weight (probability times Z)", **formulas["weights"]})
        to.write([*labelled(heading | totals), "\n", *weights])

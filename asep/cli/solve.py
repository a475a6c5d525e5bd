"""`asep solve`."""

import os
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import Digits, Exact, Method, Output, flag, option, whole
from asep.cli.output import Destination, labelled, quiet_pipe, suggesting_window
from asep.cli.plot import prepare_picture, require_drawable, write_profile
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from transfer.core.arithmetic import Arithmetic

EXAMPLES = (
    "asep solve -n 12 --alpha 1/3 --beta 0.4 -p 3/4 --exact",
    "asep solve -n 10 --alpha 1 --beta 1 --bond 5=0.2 --update random-sequential",
    "asep solve -n 2 --symbolic",
)

_LONGEST_TABLE = 2000  # sites; no exact table is longer, so a refusal can still name an N that fits


@dataclass(frozen=True)
class Request:
    """What is wanted of a numerical solve."""

    exact: Exact = False
    digits: Digits = None
    correlations: Annotated[bool, flag("--correlations", "Add <tau_i tau_j> for all pairs of sites.")] = False
    fluctuations: Annotated[bool, flag("--fluctuations", "Add the variance of the current.")] = False
    gap: Annotated[bool, flag("--gap", "Add the spectral gap and the relaxation time.")] = False
    plot: Annotated[str | None, option("--plot", "FILE", "Draw the profile to a .png, .svg or .pdf.")] = None
    save: Annotated[str | None, option("--save", "FILE", "Save the whole state, as .json or .npz.")] = None


def solve(
    options: ModelOptions,
    request: Request,
    method: Method = "auto",
    probabilities: Annotated[bool, flag("--probabilities", "Add every configuration's probability.")] = False,
    symbolic: Annotated[bool, flag("--symbolic", "Give formulas in alpha, beta and p.")] = False,
    latex: Annotated[bool, flag("--latex", "Write those formulas in LaTeX.")] = False,
    everything: Annotated[bool, flag("--all", "Print every site and every digit in the table.")] = False,
    chosen: Annotated[
        str | None, option("--format", "F", "table, json or csv (default: as FILE ends, or table).")
    ] = None,
    output: Output = None,
) -> None:
    """Find the stationary current and density profile.

    Values are probabilities per time step, or rates under the random-sequential update.
    """
    destination = Destination.checked(output, chosen, ("table", "json", "csv"))
    if symbolic:
        _print_formulas(options, request, method, latex, destination)
        return
    if latex:
        raise InputError("--latex writes formulas; add --symbolic, or leave it out")
    from asep.cli.summary import StateTable
    from asep.files.documents import csv_text, json_text, state_document
    from asep.progress import progress_bar
    from transfer.core.arithmetic import Arithmetic

    model, arithmetic = options.model(), Arithmetic(request.exact, request.digits)
    _require_files(request, probabilities, destination)
    with suggesting_window(options.rates), progress_bar("solving"):
        _require_room(model, arithmetic, request, probabilities)
        state = asep.solve(model, method=method, exact=request.exact, digits=request.digits)
        document = state_document(state) | _dynamics(model, request)
        if request.correlations:
            document["correlations"] = state.correlations()
        if probabilities:
            document["probabilities"] = state.probabilities()
    with quiet_pipe():
        if request.save is not None:
            asep.save(state, request.save)
        if request.plot is not None:
            write_profile([state], request.plot)
    if destination.format == "table":
        destination.write(
            StateTable(state, document, destination, everything or bool(destination.path)).lines()
        )
    else:
        destination.write((json_text if destination.format == "json" else csv_text)(document))


def _require_files(request: Request, probabilities: bool, destination: Destination) -> None:
    from asep.files.atomic import require_writable

    if destination.format == "csv" and probabilities and request.correlations:
        raise InputError("CSV holds one table, so probabilities or correlations; for both use --format json")
    if request.plot is not None:
        prepare_picture(request.plot)
    if request.save is not None:
        require_writable(request.save)
    paths = [os.path.realpath(path) for path in (destination.path, request.plot, request.save) if path]
    if len(set(paths)) < len(paths):
        raise InputError("-o, --plot and --save name the same file; give each its own")


def _require_room(model: Any, arithmetic: "Arithmetic", request: Request, probabilities: bool) -> None:
    """Refuse the sizes that the solve itself does not check. Text is written in small pieces."""
    from transfer import memory
    from transfer.core.arithmetic import Arithmetic
    from transfer.core.state import require_correlations, require_probabilities

    value_bytes = 16.0
    if not arithmetic.floats:  # a fraction gains about as many bits with each site as the parameters have
        bits = sum(model.hop(bond).denominator.bit_length() + 1 for bond in {model.all_bonds[0], 1, model.n})
        value_bytes = 150 + (arithmetic.digits or min(model.n, _LONGEST_TABLE) * bits / 4)
    if request.fluctuations:
        memory.require_fit(model, arithmetic, memory.VARIANCE)
    if request.gap:
        memory.require_fit(model, Arithmetic(), memory.EIGENVALUES)
    if probabilities:
        require_probabilities(model, 200 + value_bytes)
    if request.correlations:
        require_correlations(model, value_bytes)
    if request.plot is not None:
        require_drawable(model)


def _dynamics(model: Any, request: Request) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if request.fluctuations:
        values["current_variance"] = asep.current_variance(model, exact=request.exact, digits=request.digits)
    if request.gap:
        found = asep.gap(model)
        values.update(gap=found.gap, relaxation_time=found.relaxation_time)
    return values


def _print_formulas(
    options: ModelOptions, request: Request, method: str, latex: bool, to: Destination
) -> None:
    from asep.files.documents import json_text, stamped

    unused = [name for name in options.given() if name not in ("-n", "--update")]
    unused += [
        f"--{field.name}" for field in fields(request) if getattr(request, field.name) is not field.default
    ]
    if method not in ("auto", "matrix-product"):
        unused.append(f"--method {method}")
    if unused:
        raise InputError(
            f"--symbolic gives formulas for the uniform open chain; leave out {', '.join(unused)}"
        )
    if options.n is None:
        raise InputError("the size is missing; give -n N")
    n = whole(options.n, "N")
    formulas = asep.symbolic(n, options.update).formulas(latex=latex)
    totals = {"Z": formulas["Z"], "current": formulas["current"]}
    if to.format == "json":
        model = {"model": {"n": n, "update": options.update}, "method": "matrix-product"}
        to.write(json_text(stamped("formulas", model | formulas)))
    elif to.format == "csv":
        to.write(
            f"{name},{text}\n" for name, text in {"name": "formula", **formulas["weights"], **totals}.items()
        )
    else:
        heading = {"model": f"N = {n}, {options.update} update", "method": "matrix-product, symbolic"}
        weights = labelled({"configuration": "weight (probability times Z)", **formulas["weights"]})
        to.write([*labelled(heading | totals), "\n", *weights])

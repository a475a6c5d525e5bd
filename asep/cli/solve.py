"""`asep solve`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import asep
from asep.cli.data import DataOptions
from asep.cli.formulas import print_formulas
from asep.cli.models import ModelOptions
from asep.cli.options import (
    AnyFormat,
    Between,
    Cumulants,
    Digits,
    Everything,
    Exact,
    Fluctuations,
    Gap,
    Output,
    Plot,
    RouteOptions,
    flag,
    given,
    option,
)
from asep.cli.output import Destination, quiet_pipe, require_distinct, tell_notes, working
from asep.cli.pictures import draw, prepare_picture, require_drawable
from asep.routes import CLOSED_FORM, check_method
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from asep.solving import Solver
    from transfer.core.systems import System

EXAMPLES = (
    "asep solve -n 12 --alpha 1/3 --beta 0.4 -p 3/4 --exact",
    "asep solve -n 10 --alpha 1 --beta 1 --bond 5=0.2 --update random-sequential",
    "asep solve -n 2 --symbolic",
)


@dataclass(frozen=True)
class Request:
    """What is wanted of a numerical solve."""

    exact: Exact = False
    digits: Digits = None
    correlations: Annotated[bool, flag("--correlations", "Add <tau_i tau_j> for all pairs of sites.")] = False
    between: Between = None
    number: Annotated[bool, flag("--number", "Add the distribution of the number of particles.")] = False
    speeds: Annotated[bool, flag("--speed-distribution", "Add that of the speeds on a ring.")] = False
    gaps: Annotated[bool, flag("--gap-distribution", "Add that of the gaps between its particles.")] = False
    fluctuations: Fluctuations = False
    cumulants: Cumulants = None
    gap: Gap = False
    plot: Plot = None
    save: Annotated[str | None, option("--save", "FILE", "Save the whole state, as .json or .npz.")] = None

    @property
    def tables(self) -> list[str]:
        """The members of the state that it asks for, and that have rows of their own."""
        asked = {
            "correlations": self.correlations,
            "number_distribution": self.number,
            "speed_distribution": self.speeds,
            "gap_distribution": self.gaps,
        }
        return [name for name, wanted in asked.items() if wanted]

    @property
    def extras(self) -> list[str]:
        """What a simulation must measure for it."""
        asked = {"correlations": self.correlations, "number": self.number, "variance": self.fluctuations}
        return [name for name, wanted in asked.items() if wanted]


def solve(
    options: ModelOptions,
    how: RouteOptions,
    request: Request,
    data: DataOptions,
    probabilities: Annotated[bool, flag("--probabilities", "Add every configuration's probability.")] = False,
    symbolic: Annotated[bool, flag("--symbolic", "Give formulas in alpha, beta and p.")] = False,
    latex: Annotated[bool, flag("--latex", "Write those formulas in LaTeX.")] = False,
    everything: Everything = False,
    chosen: AnyFormat = None,
    output: Output = None,
) -> None:
    """Find the stationary current and density profile.

    Values are probabilities per time step, or rates under the random-sequential update.
    """
    destination = Destination.checked(output, chosen, ("table", "json", "csv"))
    if symbolic:
        how = replace(how, method="auto") if check_method(how.method) == CLOSED_FORM.name else how
        print_formulas(options, [*given(request), *given(how), *given(data)], latex, destination)
        return
    if latex:
        raise InputError("--latex writes formulas; add --symbolic, or leave it out")
    from asep.cli.summary import StateTable
    from asep.files.documents import json_text
    from asep.files.results import state_csv, state_document
    from asep.files.states import measurements

    model, solver = options.model(), how.solver(request.exact, request.digits)
    tables = [*request.tables, *["probabilities"] * probabilities]
    _require_files(request, tables, destination)
    profile = data.profile(model.n)
    with working("solving", options.file):
        simulates = solver.route(model, request.extras).estimates
        _require_room(model, solver, request, probabilities, simulates)
        state = asep.solve(model, **how.arguments(), **vars(solver.arithmetic), extras=request.extras)
        members = ["number_mean"] if request.number or (simulates and not model.sector.conserved) else []
        members += ["number_variance"] if request.number else []
        members += ["current_variance"] if request.fluctuations and simulates else []
        document = state_document(state, members + tables, request.between)
        document |= _dynamics(model, replace(request, fluctuations=False) if simulates else request)
    entries, remarks = data.compared(state, profile)
    tell_notes(state)
    with quiet_pipe():
        if request.save is not None:
            asep.save(state, request.save)
        if request.plot is not None:
            draw(request.plot, asep.plot_profile, state, **data.overlay(profile))
    document |= entries
    if destination.format == "table":
        everything = everything or bool(destination.path)
        destination.write(StateTable(state, document, destination, everything, remarks).lines())
    elif destination.format == "json":
        destination.write(json_text(document | measurements(state)))
    else:
        destination.write(state_csv(document, *tables))


def _require_files(request: Request, tables: list[str], destination: Destination) -> None:
    from asep.files.atomic import require_writable

    if destination.format == "csv" and len(tables) > 1:
        listed = " or ".join(tables).replace("_", " ")
        raise InputError(f"CSV holds one table, so {listed}; for more use --format json")
    if request.plot is not None:
        prepare_picture(request.plot)
    if request.save is not None:
        require_writable(request.save)
    require_distinct({"-o": destination.path, "--plot": request.plot, "--save": request.save})


def _require_room(
    model: "System", solver: "Solver", request: Request, probabilities: bool, simulates: bool
) -> None:
    """Refuse the sizes that the solve itself does not check. Text is written in small pieces."""
    from asep.files.results import require_pair
    from transfer import memory
    from transfer.core.arithmetic import Arithmetic
    from transfer.core.numbers import parse_integer
    from transfer.core.state import require_correlations, require_probabilities

    arithmetic = solver.arithmetic
    value_bytes = memory.bytes_per_value(model, arithmetic)
    if request.fluctuations and not simulates:
        with solver.offering_other_routes():
            memory.require_fit(model, arithmetic, memory.VARIANCE)
    if request.cumulants is not None:
        order = parse_integer(request.cumulants, "the number of cumulants", 1)
        memory.require_cumulants(model, arithmetic, order)
    if request.gap:
        memory.require_fit(model, Arithmetic(), memory.EIGENVALUES)
    if probabilities:
        require_probabilities(model, 200 + value_bytes)
        if simulates:
            raise InputError(
                "a simulation gives no probabilities of configurations; leave out --probabilities, "
                "or use --method transfer with no tolerance"
            )
    if request.between is not None:
        if not request.correlations:
            raise InputError("--between goes with --correlations; give that, or leave out --between")
        require_pair(model, request.between)
    if request.correlations:
        require_correlations(model, value_bytes)
    if (request.speeds or request.gaps) and not model.ring:
        raise InputError("speeds and gaps are those of a ring; give --ring, or leave their distributions out")
    if request.plot is not None:
        require_drawable(model)


def _dynamics(model: "System", request: Request) -> dict[str, Any]:
    """What is wanted of the transfer matrix, beyond the state."""
    values: dict[str, Any] = {}
    if request.fluctuations:
        values["current_variance"] = asep.current_variance(model, exact=request.exact, digits=request.digits)
    if request.cumulants is not None:
        values["cumulants"] = asep.cumulants(
            model, request.cumulants, exact=request.exact, digits=request.digits
        )
    if request.gap:
        found = asep.gap(model)
        values.update(gap=found.gap, relaxation_time=found.relaxation_time)
    return values

"""`asep evolve`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import asep
from asep.cli.models import ModelOptions, assignments
from asep.cli.options import AnyFormat, Everything, Output, Plot, flag, option
from asep.cli.output import working
from asep.cli.report import Report
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from transfer.core.systems import System
    from transfer.evolve import Evolution

EXAMPLES = (
    "asep evolve -n 8 --alpha 0.3 --beta 0.4 -p 3/4 --times 0:40:21 --start full --plot relaxation.png",
    "asep evolve -n 6 --alpha 1 --beta 1 --update random-sequential --times 0,0.5,5 --before beta=0.1",
)

_SHOWN_SITES = 6


@dataclass(frozen=True)
class EvolvingOptions(ModelOptions):
    """The model's options, among which --times and --start mean something else here."""

    times: Annotated[bool, flag("--dwell-times", "The file's values are dwell times, not rates.")] = False
    start: Annotated[
        str | None, option("--start --from", "START", "A configuration, empty, full, or a saved state.")
    ] = None


def evolve(
    options: EvolvingOptions,
    moments: Annotated[str, option("-t --times", "TIMES", "A list (0,1,10), or start:stop:count.")],
    before: Annotated[
        list[str] | None,
        option("--before", "NAME=VALUE", "Start from the stationary state with this value; repeatable."),
    ] = None,
    plot: Plot = None,
    everything: Everything = False,
    chosen: AnyFormat = None,
    output: Output = None,
) -> None:
    """Follow the profile and the current as they relax.

    By default the lattice starts empty, a ring as one jam, and a process from its start.
    """
    from asep.sweeps.axes import parse_values

    report = Report.checked("evolution", output, chosen, plot)
    model, start = _model_and_start(options, before)
    with working("evolving", options.file):
        found = asep.evolve(model, parse_values(moments, "--times"), start)
    report.draw(lambda pictures: pictures.plot_evolution(found))
    if report.destination.format == "json":
        members = ("times", "current", "density", *_further(model), "error")
        report.write(model, {name: getattr(found, name) for name in members})
    elif report.destination.format == "csv":
        report.write(model, _by_time_and_site(found))
    else:
        _write_table(report, found, everything or bool(report.destination.path))


def _model_and_start(options: ModelOptions, before: list[str] | None) -> "tuple[System, Any]":
    start = options.start
    saved = start is not None and start.lower().endswith((".json", ".npz"))
    fixes_a_process = options.process is not None and not saved and start not in ("empty", "full")
    try:
        model = (options if fixes_a_process else replace(options, start=None)).model()
    except InputError as error:  # a file's refusal names the flag by its usual spelling
        raise InputError(str(error).replace("--times", "--dwell-times")) from None
    if before and (saved or (start and not fixes_a_process)):
        raise InputError("--start and --before both say where to start; leave out one")
    if before:
        return model, model.replace(**dict(assignments(before, "--before takes a value, as in alpha=0.1")))
    return model, None if fixes_a_process else asep.load(start) if start and saved else start


def _further(model: "System") -> list[str]:
    return [*["coverage"] * (model.footprint > 1), *["profiles"] * (len(model.states) > 2), "currents"]


def _by_time_and_site(found: "Evolution") -> dict[str, Any]:
    import numpy as np

    n, further = found.model.n, _further(found.model)
    tables = {"time": found.times[:, None], "site": np.arange(1, n + 1), "density": found.density}
    tables |= {"coverage": found.coverage} if "coverage" in further else {}
    tables |= {f"state {key}": x for key, x in found.profiles.items()} if "profiles" in further else {}
    tables |= {"bond_current": found.currents[:, -n:], "current": found.current[:, None]}
    return {name: np.broadcast_to(table, found.density.shape).ravel() for name, table in tables.items()}


def _write_table(report: Report, found: "Evolution", everything: bool) -> None:
    n = found.model.n
    count = n if everything else min(n, _SHOWN_SITES)
    sites = [1 + k * (n - 1) // max(count - 1, 1) for k in range(count)]
    remarks = {"accuracy": f"absolute error at most {found.error:.1e} in each density"}
    remarks |= {"densities": f"{count} of {n} sites are shown; --all prints every one"} if count < n else {}
    densities = {f"site {site}": found.density[:, site - 1] for site in sites}
    report.write(found.model, {"time": found.times, "current": found.current, **densities}, remarks)

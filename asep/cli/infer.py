"""`asep infer`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import asep
from asep.cli.options import AnyFormat, Everything, Output, Seed, TimeLimit, column_of, option, whole
from asep.cli.output import Destination, labelled, tabulated, tell_notes, working
from asep.routes import SIMULATION
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from transfer.simulation.infer import Inference

EXAMPLES = (
    "asep solve -n 8 --alpha 0.3 --beta 1 --bond 4=0.5 --update random-sequential -o density.csv",
    "asep infer density.csv --alpha 0.3",
)


def infer(
    alpha: Annotated[str, option("--alpha", "A", "The entry rate, which sets the unit of time.")],
    path: Annotated[str | None, typer.Argument(metavar="FILE", help="The density at each site.")] = None,
    data: Annotated[str | None, option("--data --density", "FILE", "The same, as an option.")] = None,
    footprint: Annotated[str, option("--footprint", "SITES", "The sites that a particle covers.")] = "1",
    column: Annotated[str | None, option("--column", "C", "The density's column, by name or number.")] = None,
    decimal: Annotated[str | None, option("--decimal", "MARK", "Its decimal mark: point or comma.")] = None,
    tolerance: Annotated[str | None, option("--tolerance", "T", "The relative error to aim for.")] = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    everything: Everything = False,
    chosen: AnyFormat = None,
    output: Output = None,
) -> None:
    """Recover the rate of each site from a density profile.

    Time is continuous, and the last rate is the exit's. With a footprint, the density is that of the tracked
    sites. The CSV can be given to --rates.
    """
    from asep.files.documents import csv_text, json_text, stamped, texts
    from asep.files.profiles import read_profile

    destination = Destination.checked(output, chosen, ("table", "json", "csv"))
    if (path is None) == (data is None):
        raise InputError("give one file with the density profile, as in: asep infer density.csv --alpha 0.2")
    profile = read_profile(path or data or "", column=column_of(column), decimal=decimal)
    with working("fitting the rates"):
        found = asep.infer_rates(
            profile.density,
            alpha,
            whole(footprint, "the footprint"),
            tolerance=tolerance,
            seed=None if seed is None else whole(seed, "the seed"),
            time_limit=time_limit,
        )
    tell_notes(found)
    if destination.format == "table":
        destination.write(_lines(found, everything or bool(destination.path)))
    elif destination.format == "json":
        members = ("rates", "errors", "misfit", "current", "unfixed", "impossible", "cut_short", "notes")
        content = {"model": found.model.to_dict(), "method": SIMULATION.name}
        destination.write(json_text(stamped("inference", content | {x: getattr(found, x) for x in members})))
    else:
        sites = range(1, len(found.rates) + 1)
        columns = {"site": map(str, sites), "rate": texts(found.rates), "relative_error": texts(found.errors)}
        fixed = {"fixed": (str(site not in (*found.unfixed, *found.impossible)).lower() for site in sites)}
        destination.write(csv_text({**columns, **fixed}, {"misfit": found.misfit}))


def _lines(found: "Inference", everything: bool) -> Iterator[str]:
    from asep.cli.summary import omission, shown_sites
    from transfer.core.summary import describe

    yield from labelled(
        {
            "model": describe(found.model),
            "method": f"fitted by {SIMULATION.name}",
            "current": f"{found.current:.6g}",
            "misfit": f"{found.misfit:.2%}, the largest relative difference from the given profile",
        }
    )
    sites = shown_sites(len(found.rates), everything)
    faults = dict.fromkeys(found.unfixed, "not fixed by the profile")
    faults |= dict.fromkeys(found.impossible, "no rate gives this density")
    errors = (faults.get(site, f"{found.errors[site - 1]:.1e}") for site in sites)
    rates = (f"{found.rates[site - 1]:.5g}" for site in sites)
    yield from tabulated(
        {"site": map(str, sites), "rate": rates, "relative error (99.9%, if the profile is exact)": errors}
    )
    yield from omission(len(sites), len(found.rates))

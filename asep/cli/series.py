"""`asep series`."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import Everything, Output, TableOrJson, flag, option, whole
from asep.cli.output import Destination, labelled, note, working
from asep.routes import TRANSFER
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from fractions import Fraction

    from transfer.core.systems import System
    from transfer.quantities.taylor import PartialSum, Series

EXAMPLES = (
    "asep series -n 4 --alpha 1 --beta 1 --update random-sequential --in bond:2 --order 3",
    "asep series -n 40 --footprint 10 --alpha 0.01 --beta 1 --update random-sequential --in alpha --order 3 "
    "--floats",
)

_OF_A_MODEL = ("alpha", "beta", "p", "attach", "detach")
_LONG = 50


def series(
    options: ModelOptions,
    parameter: Annotated[
        str, option("--in", "NAME", "alpha, beta, p, bond:B, attach, detach, or a process's parameter.")
    ],
    order: Annotated[int, option("--order", "K", "The highest power.")],
    floats: Annotated[bool, flag("--floats", "Give floats, which reach longer lattices.")] = False,
    everything: Everything = False,
    chosen: TableOrJson = None,
    output: Output = None,
) -> None:
    """Expand the current and the densities in one parameter.

    The Taylor coefficients about 0 are exact, and come from perturbation theory. The parameter needs no
    value. If it has one, the series is also summed there.
    """
    from asep.files.documents import json_text, stamped

    destination = Destination.checked(output, chosen, ("table", "json"))
    model, value = _model(options, parameter)
    if not floats and parameter == "alpha" and order > 2 and model.n > _LONG:
        note("exact coefficients for so many sites can take hours; --floats is far quicker")
    with working("expanding", options.file):
        found = asep.series(model, parameter, order, exact=not floats)
    try:
        total = None if value is None else found.at(value)
    except InputError as error:  # the coefficients hold all the same
        total = None
        note(str(error))
    if destination.format == "table":
        destination.write(_lines(found, total, everything or bool(destination.path)))
        return
    if total and total.warning:
        note(total.warning)
    content = {"model": model.to_dict(), "method": TRANSFER.name, "parameter": parameter, "order": order}
    content |= {"exact": not floats, "current": found.current, "density": found.density}
    content |= ({"errors": found.errors} if floats else {}) | ({"sum": asdict(total)} if total else {})
    destination.write(json_text(stamped("series", content)))


def _model(options: ModelOptions, parameter: str) -> "tuple[System, str | Fraction | None]":
    """The model, in which the expanded parameter is 0 unless it was given, and the value that was given."""
    if options.process is not None:
        from asep.files.processes import read_entries

        values = read_entries(options.process).get("parameters", {}) | options.settings()
        return options.model(**{} if parameter in values else {parameter: 0}), values.get(parameter)
    if parameter.startswith("bond:"):
        bond = whole(parameter.removeprefix("bond:"), "the bond")
        if (value := options.bonds().get(bond)) is None:
            options = replace(options, bond=[*(options.bond or ()), f"{bond}=0"])
        return options.model(), value
    if parameter not in _OF_A_MODEL:
        return options.model(), None
    return options.model(**{parameter: 0}), getattr(options, parameter)


def _lines(found: "Series", total: "PartialSum | None", everything: bool) -> Iterator[str]:
    from asep.cli.summary import omission, shown_sites, spell
    from transfer.core.numbers import brief
    from transfer.core.summary import describe

    name = found.parameter.replace(":", " ")
    model = ", ".join(part for part in describe(found.model).split(", ") if not part.startswith(f"{name} "))
    method = f"{TRANSFER.name}, {'exact' if found.errors is None else 'floats'}"
    rows = {"model": model, "method": method, "series": f"in x = {name}, about 0"}
    if found.errors is not None:
        rows["rounding"] = f"by order, at most {', '.join(f'{error:.1g}' for error in found.errors)}"
    if total:
        rows["sum"] = f"at x = {brief(total.value)} the current is about {total.current:.6g}"
        rows |= {"warning": total.warning} if total.warning else {}
    yield from labelled(rows)
    sites, coefficients = shown_sites(found.model.n, everything), [found.current, *found.density]
    sums = [total.current, *total.density] if total else []
    for at in (0, *sites):
        yield f"\ndensity at site {at}\n" if at else "\ncurrent\n"
        yield from (f"  x^{power:<3} {spell(value)}\n" for power, value in enumerate(coefficients[at]))
        yield from [f"  sum   {sums[at]:.6g}\n"] if total else []
    yield from omission(len(sites), found.model.n)

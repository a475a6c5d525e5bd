"""`asep series`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import Output, TableOrJson, option, whole
from asep.cli.output import Destination, labelled, suggesting_window

if TYPE_CHECKING:
    from transfer.quantities.series import Series

EXAMPLES = ("asep series -n 4 --alpha 1 --beta 1 --update random-sequential --in bond:2 --order 3",)


def series(
    options: ModelOptions,
    parameter: Annotated[str, option("--in", "NAME", "alpha, beta, p or bond:B. It needs no value.")],
    order: Annotated[int, option("--order", "K", "The highest power.")],
    chosen: TableOrJson = None,
    output: Output = None,
) -> None:
    """Expand the current and the densities in one parameter.

    The Taylor coefficients about 0 are exact, and come from perturbation theory.
    """
    from asep.files.documents import json_text, stamped
    from asep.progress import progress_bar

    destination = Destination.checked(output, chosen, ("table", "json"))
    model = _model(options, parameter)
    with suggesting_window(options.rates), progress_bar("expanding"):
        found = asep.series(model, parameter, order)
    if destination.format == "table":
        destination.write(_lines(found))
        return
    content = {"model": model.to_dict(), "method": "transfer", "parameter": parameter, "order": order}
    destination.write(
        json_text(stamped("series", content | {"current": found.current, "density": found.density}))
    )


def _model(options: ModelOptions, parameter: str) -> Any:
    """The model, in which the expanded parameter is 0 unless it was given."""
    if parameter.startswith("bond:"):
        bond = whole(parameter.removeprefix("bond:"), "the bond")
        if bond not in options.bonds():
            options = replace(options, bond=[*(options.bond or ()), f"{bond}=0"])
    return options.model(**{parameter: 0} if parameter in ("alpha", "beta", "p") else {})


def _lines(found: "Series") -> Iterator[str]:
    from asep.cli.summary import spell_fraction
    from transfer.core.summary import describe

    name = found.parameter.replace(":", " ")
    model = ", ".join(part for part in describe(found.model).split(", ") if not part.startswith(f"{name} "))
    yield from labelled({"model": model, "method": "transfer, exact", "series": f"in x = {name}, about 0"})
    densities = {f"density at site {site}": row for site, row in enumerate(found.density, 1)}
    for title, coefficients in {"current": found.current, **densities}.items():
        yield f"\n{title}\n"
        yield from (f"  x^{power:<3} {spell_fraction(value)}\n" for power, value in enumerate(coefficients))

"""`asep sample`."""

from typing import Annotated

from asep.cli.models import ModelOptions
from asep.cli.options import Method, Output, option
from asep.cli.output import Destination, working
from transfer.core.errors import InputError

EXAMPLES = ("asep sample -n 60 --alpha 0.3 --beta 0.3 -p 3/4 --count 5 --seed 1",)


def sample(
    options: ModelOptions,
    count: Annotated[str, option("--count", "K", "The number of samples (default 1).")] = "1",
    seed: Annotated[str | None, option("--seed", "S", "Draw the same samples on every run.")] = None,
    method: Method = "auto",
    chosen: Annotated[
        str | None, option("--format", "F", "lines, json or csv (default: as FILE ends, or lines).")
    ] = None,
    output: Output = None,
) -> None:
    """Draw independent configurations from the stationary state.

    Each is a line, with a character for each site. The CSV has a column for each site.
    """
    from asep.files.documents import csv_text, json_text, stamped
    from asep.solving import Solver
    from transfer.core.numbers import parse_integer

    destination = Destination.checked(output, chosen, ("lines", "json", "csv"))
    model, number = options.model(), parse_integer(count, "the number of samples", 1)
    chosen_seed = None if seed is None else parse_integer(seed, "the seed")
    if Solver(method).may_simulate:
        raise InputError(
            "a simulation gives no independent samples; see its history with asep plot space-time"
        )
    with working("drawing samples", options.file):
        state = Solver(method).route(model).module.solve(model)  # its refusal must not offer a simulation
        samples = state.sample(number, chosen_seed)
    if destination.format == "csv":
        columns = {
            f"site_{site}": map(model.states.__getitem__, row) for site, row in enumerate(samples.T, 1)
        }
        destination.write(csv_text(columns))
        return
    names = ("".join(map(model.states.__getitem__, row.tolist())) for row in samples)
    if destination.format == "lines":
        destination.write(name + "\n" for name in names)
    else:
        content = {"model": model.to_dict(), "method": state.method, "seed": chosen_seed}
        destination.write(json_text(stamped("samples", content | {"samples": [*names]})))

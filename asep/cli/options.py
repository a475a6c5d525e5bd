"""The options that several commands share. A group of them is a dataclass: see `with_groups`."""

import functools
import inspect
import reprlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from asep.routes import ROUTES
from transfer.core.errors import InputError
from transfer.core.updates import UPDATES

if TYPE_CHECKING:
    from asep.solving import Solver


def option(name: str, metavar: str, text: str) -> Any:
    """An option that takes a value; `name` may hold several spellings."""
    return typer.Option(*name.split(), metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    """An option that takes no value."""
    return typer.Option(*name.split(), help=text)


def example(*lines: str) -> str:
    """The end of a help page. The backspace keeps its lines from being filled."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


Sites = Annotated[str | None, option("-n -N -L --sites", "N", "The number of sites.")]
Alpha = Annotated[str | None, option("--alpha", "A", "Entry at site 1. Numbers are exact: 0.3 is 3/10.")]
Beta = Annotated[str | None, option("--beta", "B", "Exit from site N.")]
Hop = Annotated[str | None, option("-p --p", "P", "Forward hop in the bulk (default 1).")]
Back = Annotated[str | None, option("--back -q --q", "Q", "Backward hop in the bulk.")]
Gamma = Annotated[str | None, option("--gamma", "G", "Exit from site 1.")]
Delta = Annotated[str | None, option("--delta", "D", "Entry at site N.")]
Update = Annotated[str, option("--update", "U", f"{UPDATES[0]} (default), {', '.join(UPDATES[1:])}.")]
Method = Annotated[str, option("--method", "M", f"auto (default), {', '.join(ROUTES)}.")]
Tolerance = Annotated[
    str | None, option("--tolerance", "T", "Allow a simulation, to this relative error, such as 0.01.")
]
Seed = Annotated[str | None, option("--seed", "S", "The seed of the random numbers.")]
TimeLimit = Annotated[str | None, option("--time-limit", "SECONDS", "End a simulation after this long.")]
Exact = Annotated[bool, flag("--exact", "Give exact fractions.")]
Digits = Annotated[int | None, option("--digits", "D", "Give D correct significant digits.")]
Fluctuations = Annotated[bool, flag("--fluctuations", "Add the variance of the current.")]
Cumulants = Annotated[int | None, option("--cumulants", "K", "Add the current's first K cumulants.")]
Gap = Annotated[bool, flag("--gap", "Add the spectral gap and the relaxation time.")]
Jobs = Annotated[int | None, option("--jobs", "J", "The most processes to use (default: one per core).")]
Output = Annotated[str | None, option("-o --output", "FILE", "Write to FILE, not to standard output.")]
Plot = Annotated[str | None, option("--plot", "FILE", "Also draw it, to a .png, .svg or .pdf.")]
Everything = Annotated[bool, flag("--all", "Print every site and every digit in the table.")]
Between = Annotated[
    str | None, option("--between", "XY", "Correlate state X at one site with state Y at the other.")
]
AnyFormat = Annotated[
    str | None, option("--format", "F", "table, json or csv (default: as FILE ends, or table).")
]
TableOrJson = Annotated[
    str | None, option("--format", "F", "table or json (default: as FILE ends, or table).")
]


@dataclass(frozen=True)
class RouteOptions:
    """The options that choose a route, as typed."""

    method: Method = "auto"
    tolerance: Tolerance = None
    seed: Seed = None
    time_limit: TimeLimit = None

    def arguments(self) -> dict[str, Any]:
        """The same, as arguments of `asep.solve`."""
        return asdict(self)

    def solver(self, exact: bool = False, digits: int | None = None) -> "Solver":
        """The solver that they describe."""
        from asep.solving import Solver
        from transfer.core.arithmetic import Arithmetic

        return Solver(self.method, Arithmetic(exact, digits), self.tolerance, self.seed, self.time_limit)


def given(group: Any) -> list[str]:
    """The options of a group that differ from their defaults, as they are spelt."""
    changed = (field for field in fields(group) if repr(getattr(group, field.name)) != repr(field.default))
    return [get_args(field.type)[1].default for field in changed]  # where Typer keeps the first spelling


def whole(text: str, name: str) -> int:
    """The whole number that was typed, as 1000 or as 1e3."""
    from transfer.core.numbers import parse_number

    with suppress(InputError):
        if (number := parse_number(text)).denominator == 1 and abs(number) < 10**100:
            return int(number)
    raise InputError(f"{'N' if name == 'n' else name} must be a whole number, not {reprlib.repr(text)}")


def column_of(text: str | None) -> int | str | None:
    """A column of a file, by its number or by its name."""
    return whole(text, "the column") if text and text.isdecimal() else text


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it: with the fields of each dataclass parameter in that one's place."""
    own = inspect.signature(command, eval_str=True).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation for parameter in own if is_dataclass(parameter.annotation)
    }

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    parameters = [
        part.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in own
        for part in (
            inspect.signature(parameter.annotation).parameters.values()
            if parameter.name in groups
            else [parameter]
        )
    ]
    vars(spread)["__signature__"] = inspect.Signature(parameters)
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread

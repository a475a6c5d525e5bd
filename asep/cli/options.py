"""The options that several commands share. A group of them is a dataclass: see `with_groups`."""

import functools
import inspect
import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from transfer.core.errors import InputError
from transfer.core.updates import SCHEDULES, UPDATES

if TYPE_CHECKING:
    from fractions import Fraction

    from transfer.core.model import Model


def option(name: str, metavar: str, text: str) -> Any:
    """An option that takes a value; `name` may hold several spellings."""
    return typer.Option(*name.split(), metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    """An option that takes no value."""
    return typer.Option(name, help=text)


def example(*lines: str) -> str:
    """The end of a help page. The backspace keeps its lines from being filled."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


Sites = Annotated[str | None, option("-n --sites", "N", "The number of sites.")]
Alpha = Annotated[str | None, option("--alpha", "A", "Entry at site 1. Numbers are exact: 0.3 is 3/10.")]
Beta = Annotated[str | None, option("--beta", "B", "Exit from site N.")]
Hop = Annotated[str | None, option("-p", "P", "Forward hop in the bulk (default 1).")]
Update = Annotated[str, option("--update", "U", f"{UPDATES[0]} (default), {', '.join(UPDATES[1:])}.")]
Method = Annotated[
    str,
    option("--method", "M", "auto (default: the closed form if there is one), transfer or matrix-product."),
]
Exact = Annotated[bool, flag("--exact", "Give exact fractions.")]
Digits = Annotated[int | None, option("--digits", "D", "Give D correct significant digits.")]
Jobs = Annotated[int | None, option("--jobs", "J", "The most processes to use (default: one per core).")]
Output = Annotated[str | None, option("-o --output", "FILE", "Write to FILE, not to standard output.")]
TableOrJson = Annotated[
    str | None, option("--format", "F", "table or json (default: as FILE ends, or table).")
]


@dataclass(frozen=True)
class ModelOptions:
    """The options that define a model, as typed."""

    n: Sites = None
    alpha: Alpha = None
    beta: Beta = None
    p: Hop = None
    update: Update = "parallel"
    bond: Annotated[
        list[str] | None, option("--bond", "B=VALUE", "Forward hop from site B alone; repeatable.")
    ] = None
    back: Annotated[str | None, option("--back", "Q", "Backward hop in the bulk.")] = None
    gamma: Annotated[str | None, option("--gamma", "G", "Exit from site 1.")] = None
    delta: Annotated[str | None, option("--delta", "D", "Entry at site N.")] = None
    ring: Annotated[bool, flag("--ring", "Close the lattice into a ring.")] = False
    particles: Annotated[str | None, option("--particles", "M", "The number of particles on the ring.")] = (
        None
    )
    rates: Annotated[
        str | None, option("--rates", "FILE", "One value per site, the last being the exit.")
    ] = None
    window: Annotated[str | None, option("--window", "FIRST:LAST", "Take only these sites of the rates.")] = (
        None
    )
    column: Annotated[str | None, option("--column", "C", "The rates' column, by name or number.")] = None
    decimal: Annotated[
        str | None, option("--decimal", "MARK", "The rates' decimal mark: point or comma.")
    ] = None

    def given(self) -> list[str]:
        """The options that differ from their defaults, as they are spelt."""
        names = (field.name for field in fields(self) if getattr(self, field.name) != field.default)
        return [f"-{name}" if len(name) == 1 else f"--{name}" for name in names]

    def bonds(self) -> dict[int, str]:
        """The value typed for each bond."""
        bonds: dict[int, str] = {}
        for text in self.bond or ():
            number, equals, value = text.partition("=")
            if not equals:
                raise InputError(f"--bond takes a bond and a value, as in 4=0.1, not {reprlib.repr(text)}")
            if (bond := whole(number, "the bond")) in bonds:
                raise InputError(f"bond {bond} is given twice; keep one value")
            bonds[bond] = value
        return bonds

    def site_rates(self) -> "tuple[Fraction, ...] | None":
        """The values in the rate file, if there is one."""
        from asep.files.rates import read_rates

        if self.rates is None:
            if stray := [name for name in self.given() if name in ("--window", "--column", "--decimal")]:
                raise InputError(f"{stray[0]} applies to a rate file; give --rates FILE, or leave it out")
            if self.n is None:
                raise InputError("the size is missing; give -n N, or --rates FILE")
            return None
        if clash := [name for name in self.given() if name in ("-p", "--beta")]:
            raise InputError(f"--rates sets p and beta; leave out {clash[0]}, or change one bond with --bond")
        window = None
        if self.window is not None:
            first, _, last = self.window.partition(":")
            window = whole(first, "the window's first site"), whole(last, "the window's last site")
        column = whole(self.column, "the column") if self.column and self.column.isdecimal() else self.column
        rates = read_rates(self.rates, window=window, column=column, decimal=self.decimal)
        if self.n is not None and whole(self.n, "N") != len(rates):
            raise InputError(
                f"-n is {self.n}, but {self.rates} gives {len(rates)} rates; leave out -n, or use --window"
            )
        return rates

    def model(self, **defaults: Any) -> "Model":
        """The model. `defaults` stand in for values that were not typed."""
        from asep.files.rates import as_arguments
        from transfer.core.model import Model

        typed: dict[str, Any] = {
            name: getattr(self, name)
            for name in ("alpha", "beta", "p", "update", "back", "gamma", "delta", "ring")
        }
        typed |= {
            name: whole(text, name)
            for name in ("n", "particles")
            if (text := getattr(self, name)) is not None
        }
        if (rates := self.site_rates()) is not None:
            if max(rates) > 1 and self.update in SCHEDULES and not SCHEDULES[self.update].continuous:
                raise InputError(
                    f"{self.rates} has values above 1, but the {self.update} update takes probabilities; "
                    "for rates add --update random-sequential"
                )
            typed |= as_arguments(rates, self.ring)
        return Model(**defaults | {name: x for name, x in typed.items() if x is not None}, bonds=self.bonds())


def whole(text: str, name: str) -> int:
    """The whole number that was typed."""
    if not re.fullmatch(r"\s*[+-]?[0-9]{1,100}\s*", text):
        raise InputError(f"{'N' if name == 'n' else name} must be a whole number, not {reprlib.repr(text)}")
    return int(text)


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

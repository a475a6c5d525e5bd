"""The options that define a model or a process, and the way from them to one."""

import reprlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from asep.cli.options import (
    Alpha,
    Back,
    Beta,
    Delta,
    Gamma,
    Hop,
    Sites,
    column_of,
    flag,
    given,
    option,
    whole,
)
from asep.cli.output import note
from transfer.core.errors import InputError
from transfer.core.updates import SCHEDULES, UPDATES, parse_update

if TYPE_CHECKING:
    from fractions import Fraction

    from transfer.core.model import Model
    from transfer.core.process import Process
    from transfer.core.systems import System

_Text = str | None

_AS_TYPED = ("n", "alpha", "beta", "p", "back", "gamma", "delta", "ring", "particles", "footprint", "vmax")
_OF_A_PROCESS = ("--process", "--set", "--start", "-n", "--update", "--ring")
_NEEDS = {  # an option, and those of which it needs one
    "--window": ("--rates", "--sequence"),
    "--column": ("--rates", "--codons"),
    "--decimal": ("--rates", "--codons"),
    "--times": ("--rates", "--codons"),
    "--dwell-times": ("--rates", "--codons"),
    "--sequence": ("--codons",),
    "--codons": ("--sequence",),
    "--gene": ("--sequence",),
    "--set": ("--process",),
    "--start": ("--process",),
}


@dataclass(frozen=True)
class ModelOptions:
    """The options that define a model or a process, as typed."""

    n: Sites = None
    alpha: Alpha = None
    beta: Beta = None
    p: Hop = None
    typed_update: Annotated[
        _Text,
        option(
            "--update",
            "U",
            f"{', '.join(UPDATES)}. The default is parallel, but random-sequential for a gene or a process.",
        ),
    ] = None
    bond: Annotated[
        list[str] | None, option("--bond", "B=VALUE", "Forward hop from site B alone; repeatable.")
    ] = None
    back: Back = None
    gamma: Gamma = None
    delta: Delta = None
    ring: Annotated[bool, flag("--ring", "Close the lattice into a ring.")] = False
    particles: Annotated[_Text, option("--particles -M", "M", "The number of particles on the ring.")] = None
    footprint: Annotated[_Text, option("--footprint", "SITES", "The sites that a particle covers.")] = None
    attach: Annotated[_Text, option("--attach", "A", "The rate of landing on a site with room.")] = None
    detach: Annotated[_Text, option("--detach", "D", "The rate of leaving from any site.")] = None
    vmax: Annotated[_Text, option("--vmax", "V", "The top speed of Nagel-Schreckenberg cars.")] = None
    rates: Annotated[_Text, option("--rates", "FILE", "One value per site, the last being the exit.")] = None
    sequence: Annotated[_Text, option("--sequence", "FILE", "A gene, as FASTA or bare letters.")] = None
    codons: Annotated[_Text, option("--codons", "TABLE", "The rate of each codon.")] = None
    gene: Annotated[_Text, option("--gene", "NAME", "The gene to take, where the file has several.")] = None
    times: Annotated[bool, flag("--times --dwell-times", "The file's values are dwell times, not rates.")] = (
        False
    )
    window: Annotated[_Text, option("--window", "FIRST:LAST", "Take only these sites of the rates.")] = None
    column: Annotated[_Text, option("--column", "C", "The rates' column, by name or number.")] = None
    decimal: Annotated[_Text, option("--decimal", "MARK", "The rates' decimal mark: point or comma.")] = None
    process: Annotated[_Text, option("--process", "FILE", "Your own states and rules, in TOML.")] = None
    assigned: Annotated[
        list[str] | None, option("--set", "NAME=VALUE", "A parameter of the process; repeatable.")
    ] = None
    start: Annotated[
        _Text, option("--start", "SITES", "A configuration, which fixes what the process conserves.")
    ] = None

    @property
    def update(self) -> str:
        """The update as typed, or a model's default. A process file may have its own."""
        default = "random-sequential" if self.sequence or self.process else "parallel"
        return default if self.typed_update is None else self.typed_update

    @property
    def file(self) -> str | None:
        """The file that sets the sites, of which --window takes a part."""
        return self.rates or self.sequence

    def given(self) -> list[str]:
        """The options that differ from their defaults, as they are spelt."""
        return given(self)

    def check(self) -> None:
        """Refuse options that do not go together."""
        typed = self.given()
        for name, needs in _NEEDS.items():
            if name in typed and not {*needs} & {*typed}:
                raise InputError(f"{name} goes with {' or '.join(needs)}; give that, or leave out {name}")
        if self.process is not None and (stray := [name for name in typed if name not in _OF_A_PROCESS]):
            raise InputError(
                f"a process has its values in its file; leave out {stray[0]}, "
                "and give a named parameter with --set NAME=VALUE"
            )
        source = "--rates" if self.rates is not None else "--sequence"
        sets = ("-p", "--beta", "--sequence") if self.rates is not None else ("-p",)
        if source in typed and (clash := [name for name in typed if name in sets]):
            raise InputError(f"{source} sets the rates; leave out {clash[0]}, or change one bond with --bond")

    def bonds(self) -> dict[int, str]:
        """The value typed for each bond."""
        pairs = assignments(self.bond, "--bond takes a bond and a value, as in 4=0.1")
        return _each_once([(whole(bond, "the bond"), value) for bond, value in pairs], "bond")

    def settings(self) -> dict[str, str]:
        """The value typed for each parameter of a process."""
        pairs = assignments(self.assigned, "--set takes a name and a value, as in q=0.1")
        return _each_once(pairs, "the parameter")

    def reading(self) -> dict[str, Any]:
        """The arguments that say how to read a rate file or a codon table."""
        return {"column": column_of(self.column), "decimal": self.decimal, "times": self.times}

    def site_rates(self) -> "tuple[Fraction, ...] | None":
        """The values in the rate file, or those of the gene's codons, if either was given."""
        from asep.files.genes import read_gene
        from asep.files.rates import in_window, read_rates

        self.check()
        if self.rates is not None:
            return self._of_the_size(read_rates(self.rates, window=self.sites_kept(), **self.reading()))
        if self.sequence is not None and self.codons is not None:
            gene = read_gene(self.sequence, self.codons, name=self.gene, **self.reading())
            if self.beta is not None and in_window(gene.rates, self.sites_kept())[-1] is not None:
                note(f"--beta is not used, since {self.codons} has a value for the last codon")
            return self._of_the_size(gene.site_rates(self.beta, self.sites_kept()))
        if self.n is None and self.process is None:
            raise InputError("the size is missing; give -n N, or --rates FILE")
        return None

    def model(self, **defaults: Any) -> "System":
        """The model or the process. `defaults` stand in for values that were not typed."""
        self.check()
        return self._model(defaults) if self.process is None else self._process(self.process, defaults)

    def _process(self, path: str, defaults: dict[str, Any]) -> "Process":
        from asep.files.processes import read_process

        typed = {"n": self.n, "update": self.typed_update, "ring": self.ring or None, "start": self.start}
        changes: dict[str, Any] = {name: value for name, value in typed.items() if value is not None}
        return read_process(path, **changes, parameters=defaults | self.settings())

    def _model(self, defaults: dict[str, Any]) -> "Model":
        from asep.files.rates import as_arguments
        from transfer.core.model import Model

        typed = {name: value for name in _AS_TYPED if (value := getattr(self, name)) is not None}
        for name in ("attach", "detach"):
            if (text := getattr(self, name)) is not None:
                typed[name] = text.split(",") if "," in text else text
        update = parse_update(self.update)
        if (rates := self.site_rates()) is not None:
            if max(rates) > 1 and not SCHEDULES[update].continuous:
                raise InputError(
                    f"{self.rates or self.codons} gives values above 1, but the {update} update takes "
                    "probabilities; for rates use --update random-sequential"
                )
            typed.pop("beta", None)  # it is among a gene's rates by now
            typed |= as_arguments(rates, self.ring)
        return Model(**defaults | typed, update=update, bonds=self.bonds())

    def sites_kept(self) -> tuple[int, int] | None:
        """The first and the last site of the window."""
        if self.window is None:
            return None
        first, _, last = self.window.partition(":")
        return whole(first, "the window's first site"), whole(last, "the window's last site")

    def _of_the_size(self, rates: "tuple[Fraction, ...]") -> "tuple[Fraction, ...]":
        if self.n is not None and whole(self.n, "N") != len(rates):
            raise InputError(
                f"-n is {self.n}, but {self.file} gives {len(rates)} rates; leave out -n, or use --window"
            )
        return rates


def assignments(texts: list[str] | None, usage: str) -> list[tuple[str, str]]:
    """The two sides of each NAME=VALUE."""
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{usage}, not {reprlib.repr(text)}")
    return [(name.strip(), value) for name, _, value in (text.partition("=") for text in texts or ())]


def _each_once(pairs: list[tuple[Any, str]], what: str) -> dict[Any, str]:
    values: dict[Any, str] = {}
    for name, value in pairs:
        if name in values:
            raise InputError(f"{what} {name} is given twice; keep one value")
        values[name] = value
    return values

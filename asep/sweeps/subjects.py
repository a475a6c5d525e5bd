"""A *subject* is what a sweep's values are put into: a new model, a given one, a process or a gene.

Values go by the names of their columns, such as "alpha" or "bond_3".
"""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Protocol

from asep.files.genes import Gene
from asep.sweeps.axes import WHOLE
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import parse_number
from transfer.core.process import Process
from transfer.core.systems import System

Values = Mapping[str, Any]

_OF_EVERY_MODEL = ("n", "alpha", "beta", "p", "update")
_TAKEN = re.compile(
    r"update|model|gene|gap|method|error|seed|failure|point|sweep|(current|cumulant_|mean_|relaxation_|cut_short).*",
    re.IGNORECASE,
)


class Subject(Protocol):
    """What each kind of subject offers."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that describe it, whichever axes there are."""

    def system(self, values: Values) -> System:
        """The model or the process with these values."""

    def shown(self, values: Values) -> Values:
        """What its row says about it, even if the values make no system."""

    def identity(self, axes: Collection[str]) -> list[Any]:
        """All that the results depend on, apart from these axes."""


@dataclass(frozen=True)
class NewModel:
    """A model that the axes define, with the arguments that all points share."""

    shared: Values

    columns = _OF_EVERY_MODEL

    def system(self, values: Values) -> Model:
        return Model(**_arguments(values), **self.shared)

    def shown(self, values: Values) -> Values:
        return {name: value for name, value in self.shared.items() if name in ("n", "beta")} | dict(values)

    def identity(self, axes: Collection[str]) -> list[Any]:
        return [*self.shared.items()]


@dataclass(frozen=True)
class GivenModel:
    """A model whose values the axes replace. `label` holds its place in a list, if it has one."""

    model: Model
    label: Values

    @property
    def columns(self) -> tuple[str, ...]:
        own = self.shown({})
        return (*self.label, *_OF_EVERY_MODEL, *sorted(self.model.extensions & own.keys()))

    def system(self, values: Values) -> Model:
        changes = _arguments(values)
        changes["bonds"] = dict(self.model.bonds) | changes["bonds"]
        return self.model.replace(**changes) if values else self.model

    def shown(self, values: Values) -> Values:
        unshown = ("ring", "alpha", "beta") if self.model.ring else ("ring",)
        own = {field.name: getattr(self.model, field.name) for field in fields(self.model)}
        own = {
            name: value for name, value in own.items() if name not in unshown and not isinstance(value, tuple)
        }
        return {**self.label, **own, **values}

    def identity(self, axes: Collection[str]) -> list[Any]:
        return [json.dumps(self.model.to_dict())]


@dataclass(frozen=True)
class GivenProcess:
    """A process, as the entries of its file, whose size, update and parameters the axes replace."""

    entries: Values
    label: Values

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.label, "n", "update", *map(parameter_column, self.entries.get("parameters", {})))

    def system(self, values: Values) -> Process:
        own = {name: value for name, value in values.items() if name in ("n", "update")}
        named = {name.removeprefix("parameter "): x for name, x in values.items() if name not in own}
        return Process.from_dict(
            {**self.entries, **own, "parameters": self.entries.get("parameters", {}) | named}
        )

    def shown(self, values: Values) -> Values:
        own = {
            parameter_column(name): parse_number(x) for name, x in self.entries.get("parameters", {}).items()
        }
        return {**self.label, "n": self.entries["n"], "update": self.entries["update"], **own, **values}

    def identity(self, axes: Collection[str]) -> list[Any]:
        rules = {name: x for name, x in self.entries.items() if name not in ("n", "update", "parameters")}
        return [json.dumps(rules), *(item for item in self.shown({}).items() if item[0] not in axes)]


@dataclass(frozen=True)
class GivenGene:
    """A gene, with its entry rate from a table unless alpha is an axis."""

    gene: Gene
    entry_rate: Fraction | None
    window: tuple[int, int] | None

    columns = ("gene", "n", "alpha", "beta", "update")

    def system(self, values: Values) -> Model:
        if self.entry_rate is None and "alpha" not in values:
            raise InputError(f"gene {self.gene.name}: the table of entry rates lacks it; add a row for it")
        return self.gene.model(**_arguments({"alpha": self.entry_rate, **values}), window=self.window)

    def shown(self, values: Values) -> Values:
        shown = {"gene": self.gene.name, "alpha": self.entry_rate, **values}
        with suppress(InputError):
            rates = self.gene.site_rates(values.get("beta"), self.window)
            shown.update(n=len(rates), beta=rates[-1])
        return shown

    def identity(self, axes: Collection[str]) -> list[Any]:
        gene = self.gene
        return [gene.name, gene.sequence, sorted(gene.table.items()), self.entry_rate, self.window]


def parameter_column(name: str) -> str:
    """The column of a process's parameter. It has the parameter's name, unless that means something else."""
    taken = name in WHOLE or _TAKEN.fullmatch(name)
    return f"parameter {name}" if taken else name


def _arguments(values: Values) -> dict[str, Any]:
    """The values as arguments of `Model`."""
    bonds = {int(name[5:]): value for name, value in values.items() if name.startswith("bond_")}
    return {name: value for name, value in values.items() if not name.startswith("bond_")} | {"bonds": bonds}

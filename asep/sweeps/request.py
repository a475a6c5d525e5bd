"""From the arguments of `asep.sweep` to a grid. Arguments that do not go together are refused here."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from asep.files.codons import Source, read_entry_rates
from asep.files.genes import Gene
from asep.files.rates import as_arguments, in_window
from asep.sweeps.axes import Axis, parse_axes
from asep.sweeps.grid import Grid
from asep.sweeps.subjects import GivenGene, GivenModel, GivenProcess, NewModel, Subject, parameter_column
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Value, parse_flag, parse_number
from transfer.core.process import Process

Axes = Mapping[str, Axis | None]
"""By the name of its column. None stands for an axis that was not given."""


def make_grid(
    first: Any,
    axes: Axes,
    parameters: Mapping[str, Axis],
    rates: Sequence[Value] | None,
    ring: bool,
    entry_rates: Source | None,
    window: tuple[int, int] | None,
) -> Grid:
    """The grid for the first argument of `sweep`, which is models, processes, genes or the sizes."""
    if isinstance(first, Mapping):
        raise InputError("a sweep takes a list, not a dictionary; pass list(models.values())")
    single = isinstance(first, Model | Process | Gene)
    if (
        isinstance(first, Iterable)
        and not isinstance(first, str | range)
        and getattr(first, "shape", None) != ()
    ):
        first = list(first)
    listed = [first] if single else first if isinstance(first, list) else []
    genes = [item for item in listed if isinstance(item, Gene)]
    processes = [item for item in listed if isinstance(item, Process)]
    if parameters and not (processes and processes == listed):
        raise InputError("parameters belong to a process; give only processes, or leave them out")
    if entry_rates is not None and not genes:
        raise InputError("entry rates belong to genes; give genes (--sequence and --codons), or use alpha")
    if window is not None and not genes and rates is None:
        raise InputError("a window takes a part of genes or of rates; give those, or leave it out")
    if not any(isinstance(item, Model | Process | Gene) for item in listed):
        if first is not None and axes["n"] is not None:
            raise InputError("n is given twice; the first argument is either the models or n")
        sizes = {} if first is None else {"n": first}
        return _of_new_models({**axes, **sizes}, None if rates is None else in_window(rates, window), ring)
    _refuse({"rates": rates, "ring": ring or None}, "models, processes and genes bring their own lattice")
    if stray := [item for item in listed if not isinstance(item, Gene if genes else Model | Process)]:
        raise InputError(
            f"a sweep takes models and processes, or genes, but the list has {reprlib.repr(stray[0])}"
        )
    if genes:
        return _of_genes(genes, axes, entry_rates, window)
    if processes:
        others = {name: axis for name, axis in axes.items() if name not in ("n", "update")}
        _refuse(others, "a process takes n, update and parameters={NAME: values}")
    labels = [{} if single else {"model": place} for place in range(len(listed))]
    subjects: list[Subject] = [
        GivenModel(item, label) if isinstance(item, Model) else GivenProcess(item.to_dict(), label)
        for item, label in zip(listed, labels, strict=True)
    ]
    return _grid(subjects, {**axes, **_parameter_axes(parameters)})


def example_process(entries: Mapping[str, Any], axes: Axes, parameters: Mapping[str, Axis]) -> Any:
    """A process from a file's entries, which the axes may have to complete."""
    return _grid([GivenProcess(entries, {})], {**axes, **_parameter_axes(parameters)}).example()


def _of_new_models(axes: Axes, rates: Sequence[Value] | None, ring: bool) -> Grid:
    shared: dict[str, Any] = {"ring": parse_flag(ring, "ring")}
    defaults: dict[str, Axis] = {"update": "parallel"}
    if rates is not None:
        _refuse({name: axes[name] for name in ("n", "p", "beta")}, "rates set n, p and beta")
        shared |= as_arguments([parse_number(rate, "a rate") for rate in rates], ring)
    elif axes["n"] is None:
        raise InputError("n is missing; give the number of sites, or rates, or models")
    else:
        defaults["p"] = 1
    return _grid(
        [NewModel(shared)], {name: defaults.get(name) if x is None else x for name, x in axes.items()}
    )


def _of_genes(
    genes: list[Gene], axes: Axes, entry_rates: Source | None, window: tuple[int, int] | None
) -> Grid:
    _refuse({name: axes[name] for name in ("n", "p")}, "genes set n and p")
    if (entry_rates is None) == (axes["alpha"] is None):
        raise InputError("give either --alpha for all genes, or --entry-rates with a rate for each")
    swept = axes["beta"] is not None and len(parse_axes({"beta": axes["beta"]})["beta"]) > 1
    if swept and all(gene.sequence[-3:] in gene.table for gene in genes):
        raise InputError(
            "beta serves only a stop codon that the table lacks; to vary it, take the stops out of the table"
        )
    names = dict.fromkeys(gene.name for gene in genes)
    table = {} if entry_rates is None else read_entry_rates(entry_rates, names)
    update = "random-sequential" if axes["update"] is None else axes["update"]
    return _grid(
        [GivenGene(gene, table.get(gene.name), window) for gene in genes], {**axes, "update": update}
    )


def _parameter_axes(parameters: Mapping[str, Axis]) -> Axes:
    return {parameter_column(str(name)): parameters[name] for name in sorted(parameters, key=str)}


def _grid(subjects: Sequence[Subject], axes: Axes) -> Grid:
    return Grid(subjects, parse_axes({name: x for name, x in axes.items() if x is not None}, len(subjects)))


def _refuse(arguments: Mapping[str, Any], cause: str) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        raise InputError(f"{cause}; leave out {given[0]}")

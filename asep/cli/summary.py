"""The table that `asep solve` prints: a summary, in a terminal a small picture, and then the values."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, permutations
from typing import Any

import numpy as np

from asep.cli.output import Destination, labelled, tabulated
from asep.files.documents import Document
from asep.files.results import DISTRIBUTIONS, ERROR, single_values, site_columns
from asep.routes import TRANSFER
from transfer.core.numbers import Number, format_number, to_decimal
from transfer.core.state import State
from transfer.core.summary import describe, outline

_ALL_SITES, _END_SITES = 32, 5  # a longer profile is shown at its ends and in its middle
_LIKELIEST = 13
_LONG_FRACTION = 60
_PICTURE_ROWS, _PICTURE_COLUMNS = 6, 64
_BLOCKS, _ASCII_BLOCKS = " ▁▂▃▄▅▆▇█", " ...:::##"
_LABELS = {"number_mean": "mean particle number", "number_variance": "its variance"}


def spell(value: Number, error: float | None = None, shorten: bool = False) -> str:
    """A value for a person to read: an estimate with its standard error, a fraction with its decimal value.

    With `shorten`, a long fraction gives only its length.
    """
    if error and math.isfinite(error):
        places = 1 - math.floor(math.log10(error))
        return f"{value:.{max(places, 0)}f} +- {error:.{max(places, 0)}f}"
    if isinstance(value, float):
        return f"{value:.12g}"
    text = format_number(value)
    if not isinstance(value, Fraction) or value.denominator == 1:
        return text
    if shorten and len(text) > _LONG_FRACTION:
        text = f"[{len(text) - 1} digits; --all prints them]"
    return f"{text}  ({to_decimal(value, 12).normalize():g})"


def shown_sites(n: int, everything: bool) -> Sequence[int]:
    """The sites that a table lists."""
    sites = range(1, n + 1)
    if n <= _ALL_SITES or everything:
        return sites
    return [*sites[:_END_SITES], n // 4, n // 2, 3 * n // 4, *sites[-_END_SITES:]]


def omission(shown: int, count: int, what: str = "sites") -> list[str]:
    """The line under a table that leaves some rows out."""
    return [f"\n{shown} of {count} {what} are shown; --all prints every one.\n"] if shown < count else []


@dataclass(frozen=True)
class StateTable:
    """A state and its document. With `everything`, no site is left out and no fraction shortened.

    `remarks` are further lines of the summary.
    """

    state: State
    document: Document
    destination: Destination
    everything: bool
    remarks: dict[str, str]

    def lines(self) -> Iterator[str]:
        """The whole text."""
        yield from labelled(self._heading() | self._single_values() | self.remarks)
        if self.destination.terminal:
            yield from self._picture()
        yield from self._profile()
        for name in filter(self.document.__contains__, DISTRIBUTIONS):
            yield from self._distribution(name)
        if "correlations" in self.document:
            yield from self._correlations()
        if table := self.document.get("probabilities"):
            columns = {"configuration": table, "probability": map(self._spelt, table.values())}
            yield from tabulated(columns, self.state.model.n)

    def _heading(self) -> dict[str, str]:
        state, document = self.state, self.document
        rows = {"model": describe(state.model), "method": f"{state.method}, {state.arithmetic}"}
        bound = f"relative error at most {state.error or 0:.1e} in the current and densities"
        if "seed" in document:
            rows["method"] = f"{state.method}, seed {document['seed']}; after each +- is one standard error"
            rows["accuracy"] = f"{bound}, with 99.9% confidence"
            rows["accuracy"] += "; the time limit ended the run" if document["cut_short"] else ""
            rows["accuracy"] += (
                "; for the current, relative to both flows" if document["current_cancels"] else ""
            )
        elif state.error is not None:
            rows["method"] += f", {bound}"
        if state.residual is not None:
            rows["method"] += f", residual {state.residual:.1e}"
        return rows

    def _single_values(self) -> dict[str, str]:
        values, rows = single_values(self.document), {}
        if not self._bonds_differ():
            values.pop("entry_current", None)
        for name in (name for name in values if not name.endswith(ERROR)):
            label = name if name.startswith("flux ") else _LABELS.get(name, name.replace("_", " "))
            rows[label] = self._spelt(values[name], values.get(name + ERROR))
            spectral = name in ("gap", "relaxation_time")
            if spectral or (name.startswith(("cumulant", "current_var")) and name + ERROR not in values):
                rows[label] += f"  [{TRANSFER.name}, {'floats' if spectral else self.state.arithmetic}]"
        return rows

    def _bonds_differ(self) -> bool:
        currents = np.array(self.document.get("currents", [0]), dtype=float)
        return bool(np.ptp(currents) > 1e-9 * np.abs(currents).max() + 1e-15)

    def _profile(self) -> Iterator[str]:
        model, columns = self.state.model, site_columns(self.document)
        sites = shown_sites(model.n, self.everything)
        hidden: tuple[str, ...] = () if self._bonds_differ() else ("bond_current",)
        hidden += ("state ",) if len(model.states) == 2 else ()
        names = [name for name in columns if not name.endswith(ERROR) and not name.startswith(hidden)]
        rows = [site - 1 for site in sites] if len(sites) < model.n else range(model.n)
        cells = {name.replace("bond_", "bond "): self._cells(columns, name, rows) for name in names}
        yield from tabulated({"site": map(str, sites), **cells}, len(str(model.n)))
        yield from omission(len(sites), model.n)

    def _distribution(self, name: str) -> Iterator[str]:
        chances = self.document[name]
        rows: Sequence[int] = range(len(chances))
        if len(rows) > _ALL_SITES and not self.everything:
            rows = sorted(sorted(rows, key=chances.__getitem__)[-_LIKELIEST:])
        cells = self._cells(self.document, name, rows)
        yield from tabulated({DISTRIBUTIONS[name]: map(str, rows), "probability": cells})
        yield from omission(len(rows), len(chances), "values")

    def _correlations(self) -> Iterator[str]:
        n, table = self.state.model.n, self.document["correlations"]
        errors = self.document.get("correlations" + ERROR)
        between = self.document.get("between")

        def pairs() -> Iterator[tuple[int, int]]:
            return (permutations if between and between[0] != between[1] else combinations)(range(n), 2)

        names = (f"{i + 1} {j + 1}" for i, j in pairs())
        cells = (self._spelt(table[i][j], None if errors is None else errors[i][j]) for i, j in pairs())
        title = f"P({between[0]} at i, {between[1]} at j)" if between else "<tau_i tau_j>"
        return tabulated({"sites": names, title: cells}, 2 * len(str(n)) + 1)

    def _cells(self, columns: Document, name: str, rows: Sequence[int]) -> Iterator[str]:
        values, errors = columns[name], columns.get(name + ERROR)
        return (self._spelt(values[row], None if errors is None else errors[row]) for row in rows)

    def _spelt(self, value: Any, error: float | None = None) -> str:
        return spell(value, error, shorten=self.destination.terminal and not self.everything)

    def _picture(self) -> Iterator[str]:
        """Bars from zero up to the highest density, in eighths of a line."""
        columns = max(8, min(_PICTURE_COLUMNS, self.destination.width - 12))
        values = outline(self.state.density, columns)
        bar, top = min(columns // len(values), 4), max(values) or 1.0
        blocks = _BLOCKS if "utf" in sys.stdout.encoding.lower() else _ASCII_BLOCKS
        heights = [round(8 * _PICTURE_ROWS * value / top) for value in values]
        scale = {_PICTURE_ROWS - 1: f"{top:.3g}", 0: "0"}
        yield "\n"
        for row in reversed(range(_PICTURE_ROWS)):
            bars = "".join(blocks[min(max(height - 8 * row, 0), 8)] * bar for height in heights)
            yield f"{scale.get(row, ''):>7} |{bars}\n"
        yield f"{'site':>7}  1{self.state.model.n if len(values) > 1 else '':>{bar * len(values) - 1}}\n"

"""The table that `asep solve` prints: a summary, in a terminal a small picture, and then the values."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

from asep.cli.output import Destination, labelled
from asep.files.documents import Document
from transfer.core.numbers import Number, format_number, to_decimal
from transfer.core.state import State
from transfer.core.summary import describe, outline

_ALL_SITES, _END_SITES = 32, 5  # a longer profile is shown at its ends and in its middle
_LONG_FRACTION = 60
_PICTURE_ROWS, _PICTURE_COLUMNS = 6, 64
_BLOCKS, _ASCII_BLOCKS = " ▁▂▃▄▅▆▇█", " ...:::##"
_EXTRAS = ("current_variance", "gap", "relaxation_time")


def spell_fraction(value: Fraction, shorten: bool = False) -> str:
    """A fraction with its decimal value beside it. With `shorten`, a long one gives only its length."""
    text = format_number(value)
    if value.denominator == 1:
        return text
    if shorten and len(text) > _LONG_FRACTION:
        text = f"[{len(text) - 1} digits; --all prints them]"
    return f"{text}  ({to_decimal(value, 12).normalize():g})"


@dataclass(frozen=True)
class StateTable:
    """A state and its document. With `everything`, no site is left out and no fraction shortened."""

    state: State
    document: Document
    destination: Destination
    everything: bool

    def lines(self) -> Iterator[str]:
        """The whole text."""
        yield from labelled(self._summary())
        if self.destination.terminal:
            yield from self._picture()
        yield from self._profile()
        if "correlations" in self.document:
            rows = enumerate(self.document["correlations"], 1)
            pairs = ((f"{i} {j}", value) for i, row in rows for j, value in enumerate(row[i:], i + 1))
            yield from self._column("sites", "<tau_i tau_j>", pairs, 2 * len(str(self.state.model.n)) + 1)
        if "probabilities" in self.document:
            items = self.document["probabilities"].items()
            yield from self._column("configuration", "probability", items, self.state.model.n)

    def _summary(self) -> dict[str, str]:
        state = self.state
        method = f"{state.method}, {state.arithmetic}"
        if state.error is not None:
            method += f", relative error at most {state.error:.1e}"
        if state.residual is not None:
            method += f", residual {state.residual:.1e}"
        rows = {"model": describe(state.model), "method": method, "current": self._spelt(state.current)}
        extras = (name for name in _EXTRAS if name in self.document)
        return rows | {name.replace("_", " "): self._spelt(self.document[name]) for name in extras}

    def _profile(self) -> Iterator[str]:
        n, density = self.state.model.n, self.state.density
        sites: Sequence[int] = range(1, n + 1)
        if n > _ALL_SITES and not self.everything:
            sites = [*sites[:_END_SITES], n // 4, n // 2, 3 * n // 4, *sites[-_END_SITES:]]
        yield from self._column("site", "density", ((str(i), density[i - 1]) for i in sites), len(str(n)))
        if len(sites) < n:
            yield f"\n{len(sites)} of {n} sites are shown; --all prints every one.\n"

    def _column(self, key: str, name: str, rows: Iterable[tuple[str, Number]], width: int) -> Iterator[str]:
        width = max(width, len(key))
        cells = chain([(key, name)], ((label, self._spelt(value)) for label, value in rows))
        yield "\n"
        yield from (f"{label:>{width}}  {text}\n" for label, text in cells)

    def _spelt(self, value: Number) -> str:
        if isinstance(value, float):
            return f"{value:.12g}"
        if not isinstance(value, Fraction):
            return str(value)
        return spell_fraction(value, shorten=self.destination.terminal and not self.everything)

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

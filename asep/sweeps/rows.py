"""The rows of a sweep as text: their columns, their cells, and the way back to numbers."""

from __future__ import annotations

import csv
import hashlib
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from asep.files.results import ERROR
from asep.sweeps.grid import Grid, Point
from asep.sweeps.question import SPECTRAL, Question
from transfer.core.arithmetic import Arithmetic
from transfer.core.numbers import format_number, parse_number, to_decimal

Row = list[str]
"""A cell for each column. The last three are the failure, the point's number and the sweep's mark."""

EXACT = "_exact"

_VERSION = 1


@dataclass(frozen=True)
class Layout:
    """The columns of a sweep, and its mark.

    `parameters` describe the point. The columns in `twice` stand a second time, as fractions under
    NAME_exact. The mark holds the format's version and a digest, which tells the rows from any other sweep's.
    """

    parameters: tuple[str, ...]
    results: tuple[str, ...]
    twice: tuple[str, ...]
    notes: tuple[str, ...]
    arithmetic: Arithmetic
    mark: str

    @classmethod
    def of(cls, grid: Grid, question: Question) -> Layout:
        """The layout depends on what is asked, and never on the route that a point takes."""
        solver = question.solver
        described = (name for subject in grid.subjects for name in subject.columns)
        averages = [name for name in question.quantities if name not in SPECTRAL]
        twice = [name for name, axis in grid.axes.items() if not all(map(_float_spells, axis))]
        errors = [name + ERROR for name in averages if solver.may_simulate and name not in question.cumulants]
        notes = ("method", "error", *(("seed", "cut_short_after") if solver.may_simulate else ()))
        settings: list[Any] = [solver.method, str(solver.arithmetic), question.quantities]
        if solver.may_simulate:
            settings += [solver.tolerance, solver.seed or 0]
        fixed = (part for subject in grid.subjects for part in subject.identity(grid.axes))
        digest = hashlib.sha256(_spelt([*grid.axes.items(), *fixed, settings]).encode()).hexdigest()
        return cls(
            parameters=tuple(dict.fromkeys((*described, *grid.axes))),
            results=(*question.quantities, *errors),
            twice=(*twice, *(averages if solver.arithmetic.exact else ())),
            notes=notes,
            arithmetic=solver.arithmetic,
            mark=f"v{_VERSION}-{digest[:12]}",
        )

    @property
    def columns(self) -> tuple[str, ...]:
        """The header."""
        exact = (name + EXACT for name in self.twice)
        return (*self.parameters, *self.results, *exact, *self.notes, "failure", "point", "sweep")

    def row(self, point: Point, results: Mapping[str, Any]) -> Row:
        """The row of a point with these results and notes, or with a failure."""
        values = {**point.subject.shown(point.values), **results}
        return [
            *(_cell(values.get(name)) for name in (*self.parameters, *self.results)),
            *(_cell(values.get(name), exact=True) for name in self.twice),
            *(_cell(values.get(name)) for name in (*self.notes, "failure")),
            str(point.number),
            self.mark,
        ]

    def record(self, point: Point, row: Row) -> dict[str, Any]:
        """A row as Python values: exact where the row is, and None where it is empty."""
        cells, shown = dict(zip(self.columns, row, strict=True)), point.subject.shown(point.values)
        record = {name: shown.get(name) for name in self.parameters}
        if not self.arithmetic.exact:
            record |= {name: float(cells[name]) for name, x in record.items() if isinstance(x, Fraction)}
        for name in (*self.results, *self.notes, "failure"):
            record[name] = self._value(name, cells) if cells[name] else None
        return record

    def _value(self, name: str, cells: Mapping[str, str]) -> Any:
        if name in ("method", "failure", "seed"):
            return int(cells[name]) if name == "seed" else cells[name]
        if self.arithmetic.floats or name in (*SPECTRAL, *self.notes):
            return float(cells[name])
        return parse_number(cells[name + EXACT]) if self.arithmetic.exact else Decimal(cells[name])


def csv_line(cells: Iterable[str]) -> str:
    """One line of the file."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def csv_cells(line: str, separator: str = ",") -> Row:
    """The cells of one line. An exact value may be longer than the csv module allows by default."""
    limit = csv.field_size_limit(max(len(line), csv.field_size_limit()))
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    finally:
        csv.field_size_limit(limit)


def _cell(value: Any, exact: bool = False) -> str:
    if value is None:
        return ""
    if not isinstance(value, Fraction) or exact:
        return format_number(value)
    in_range = abs(value.numerator.bit_length() - value.denominator.bit_length()) < 1000
    return repr(float(value)) if in_range else str(to_decimal(value, 17))


def _float_spells(value: Any) -> bool:
    return not isinstance(value, Fraction) or Decimal(_cell(value)) == value


def _spelt(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({','.join(map(_spelt, value))})"
    return format_number(value) if isinstance(value, Fraction) else str(value)

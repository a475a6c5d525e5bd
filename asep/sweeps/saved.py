"""Reading the file of any sweep, finished or not, without knowing the command that made it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asep.files.atomic import FilePath
from asep.files.text import reading
from asep.sweeps.question import STANDARD_ERROR
from asep.sweeps.rows import EXACT, Row, csv_cells
from transfer.core.arithmetic import Array
from transfer.core.errors import InputError

_MEGABYTES = 2000
_ENDING = ["failure", "point", "sweep"]
_TEXT = ("gene", "update", "method", "failure")
_LABELS = ("model", "gene")


@dataclass(frozen=True, eq=False)
class SavedSweep:
    """A sweep's columns, in the grid's order: text, or floats with NaN for an empty cell.

    `axes` names the parameters that vary, the slowest first, and `quantities` the results.
    """

    axes: tuple[str, ...]
    quantities: tuple[str, ...]
    columns: Mapping[str, Array]


def read_sweep(path: FilePath) -> SavedSweep:
    """The sweep in a file, which a spreadsheet may have saved again."""
    with reading(path, _MEGABYTES) as text:
        names, rows = _rows(text.split("\n"))
        kept = [
            name for name in names[:-2] if not (name.endswith(EXACT) and name.removesuffix(EXACT) in names)
        ]
        columns = {name: _column(name, [row[names.index(name)] for row in rows]) for name in kept}
    first, last = kept.index("current"), kept.index("method")
    quantities = tuple(name for name in kept[first:last] if not name.endswith(STANDARD_ERROR))
    return SavedSweep(_axes({name: columns[name] for name in kept[:first]}), quantities, columns)


def _rows(lines: list[str]) -> tuple[Row, list[Row]]:
    """The header, and the latest row of each point. A torn last line is dropped."""
    for start, line in enumerate(lines[:100]):
        for separator in ",;\t":
            names = _trimmed(line, separator)
            if names[-3:] == _ENDING and {"current", "method"} <= {*names}:
                return names, _whole_rows(lines, start + 1, separator, len(names))
    raise InputError("it holds no sweep; give a file that asep sweep has written")


def _whole_rows(lines: list[str], start: int, separator: str, width: int) -> list[Row]:
    rows: dict[int, Row] = {}
    for number, line in enumerate(lines[start:], start + 1):
        row = _trimmed(line, separator)
        if len(row) == width and row[-2].isdecimal():
            if int(row[-2]) in rows and rows[int(row[-2])][-1] != row[-1] and number < len(lines):
                raise InputError(f"line {number} belongs to another sweep; keep each sweep in its own file")
            rows[int(row[-2])] = row
        elif row and number < len(lines) and not line.startswith("#"):
            raise InputError(f"line {number} is damaged; delete it")
    if not rows:
        raise InputError("the sweep has no rows yet; let it run")
    return [rows[point] for point in sorted(rows)]


def _trimmed(line: str, separator: str) -> Row:
    cells = [cell.strip() for cell in csv_cells(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _column(name: str, cells: Sequence[str]) -> Array:
    if name in _TEXT:
        return np.array(cells)
    try:
        return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
    except ValueError as error:
        raise InputError(f"the column {name} is damaged ({error}); correct that cell") from None


def _axes(parameters: Mapping[str, Array]) -> tuple[str, ...]:
    """The parameters that vary, without those that only follow the model or the gene, as its length does."""
    cells = {name: column.astype(str).tolist() for name, column in parameters.items()}
    varied = [name for name in cells if len({*cells[name]} - {"nan"}) > 1]
    for label in {*_LABELS} & {*varied}:
        known = {
            name: {pair for pair in zip(cells[label], cells[name], strict=True) if pair[1] != "nan"}
            for name in varied
        }
        varied = [name for name in varied if name == label or len(known[name]) > len(dict(known[name]))]
    changes = {name: sum(a != b for a, b in pairwise(cells[name])) for name in varied}
    return tuple(sorted(varied, key=changes.__getitem__))

"""Reading the file of any sweep, finished or not, without knowing the command that made it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from asep.files.atomic import FilePath
from asep.files.cells import MISSING
from asep.files.results import ERROR
from asep.files.text import reading
from asep.sweeps.rows import EXACT, csv_cells
from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.updates import parse_update

_MEGABYTES = 2000
_PARAMETER = re.compile(
    r"model|gene|n|alpha|beta|p|update|back|gamma|delta|particles|footprint|attach|detach|vmax|bond_\d+"
)
_RESULT = re.compile(r"(current|cumulant_|mean_|flux \().*|gap|relaxation_time")
_NOTES = ("method", "error", "seed", "cut_short_after", "failure")
_UNREAD = ("", "point", "sweep")
_MARK = re.compile(r"v\d+-[0-9a-f]{12}")
_TEXT = ("gene", "update", "method", "failure")
_LABELS = ("model", "gene")


@dataclass(frozen=True, eq=False)
class SavedSweep:
    """A sweep's columns, in the grid's order: text, or floats with NaN for an empty cell.

    `axes` names the parameters that vary, the slowest first, and `quantities` the results. `fixed` holds
    the parameters that have one value throughout.
    """

    axes: tuple[str, ...]
    quantities: tuple[str, ...]
    columns: Mapping[str, Array]
    fixed: Mapping[str, float | str]


def read_sweep(path: FilePath) -> SavedSweep:
    """The sweep in a file, which a spreadsheet may have saved again, with columns moved or added."""
    with reading(path, _MEGABYTES) as text:
        names, rows = _rows(text.split("\n"))
        kept = [name for name in names if name not in (*_UNREAD, *(other + EXACT for other in names))]
        before = kept[: kept.index("current")]  # where the parameters of a process stand
        results = [name for name in kept if _RESULT.fullmatch(name)]
        parameters = [name for name in kept if _PARAMETER.fullmatch(name) or name in before]
        parameters = [name for name in parameters if name not in (*results, *_NOTES)]
        wanted = (*parameters, *results, *(name for name in _NOTES if name in kept))
        columns = {name: _column(name, [row[name] for row in rows]) for name in wanted}
    quantities = dict.fromkeys(("current", *(name for name in results if not name.endswith(ERROR))))
    fixed = {
        name: columns[name][0].item() for name in parameters if (columns[name] == columns[name][0]).all()
    }
    return SavedSweep(_axes({name: columns[name] for name in parameters}), tuple(quantities), columns, fixed)


def _rows(lines: list[str]) -> tuple[list[str], list[dict[str, str]]]:
    """The header, and the latest row of each point."""
    for start, line in enumerate(lines[:100], 1):
        for separator in ",;\t":
            names = [_name(cell) for cell in csv_cells(line, separator)]
            if {"current", "method", "point"} <= {*names}:
                return names, _whole_rows(lines, start, separator, names)
    raise InputError("it holds no sweep; give a file that asep sweep has written")


def _name(cell: str) -> str:
    """A column's name as a sweep writes it. Those of a process's rules and parameters keep their case."""
    usual = cell.strip().lower().replace(" ", "_")
    known = _PARAMETER.fullmatch(usual) or _RESULT.fullmatch(usual) or usual in (*_NOTES, *_UNREAD)
    return (
        usual if (known and len(usual) > 1) or (usual.endswith(EXACT) and "(" not in usual) else cell.strip()
    )


def _whole_rows(lines: list[str], start: int, separator: str, names: list[str]) -> list[dict[str, str]]:
    """A last line without its end may be torn, and is then dropped."""
    rows, marks = {}, set()
    for number, line in enumerate(lines[start:], start + 1):
        cells = [cell.strip() for cell in csv_cells(line, separator)]
        row = dict(zip_longest(names, cells[: len(names)], fillvalue=""))
        point, mark = re.fullmatch(r"(\d{1,9})([.,]0*)?", row["point"]), row.get("sweep")
        if point and (mark is None or _MARK.fullmatch(mark)):
            rows[int(point[1])] = row
            marks.add(mark)
        elif any(cells) and number < len(lines) and not line.startswith("#"):
            raise InputError(f"line {number} is damaged; delete it")
        if len(marks) > 1:
            raise InputError(f"line {number} belongs to another sweep; keep each sweep in its own file")
    if not rows:
        raise InputError("the sweep has no rows yet; let it run")
    return [rows[point] for point in sorted(rows)]


def _column(name: str, cells: Sequence[str]) -> Array:
    if name in _TEXT:
        return np.array([*map(parse_update, cells)] if name == "update" else cells)
    try:
        return np.array(
            [np.nan if MISSING.fullmatch(cell) else float(cell.replace(",", ".")) for cell in cells]
        )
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

"""Rate files: one value per site, the last being the exit (TASEPy's convention)."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from asep.files.atomic import FilePath, refusing
from asep.files.tables import NUMBER, Line, Table, counts_up, is_spoilt, read_table
from transfer.core.errors import InputError
from transfer.core.numbers import parse_integer, parse_number

MAX_BYTES = 4_000_000

_RATE_NAME = re.compile(r"rate|prob|value", re.IGNORECASE)
_SITE_NAME = re.compile(r"(site|index|pos|position|bond|codon|i)([,;].*)?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average)\W*", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_MEND = "correct it, or put # before a line that holds no rate"

_Cell = tuple[Line, str]


def read_rates(
    path: FilePath,
    *,
    window: tuple[int, int] | None = None,
    column: int | str | None = None,
    decimal: str | None = None,
) -> tuple[Fraction, ...]:
    """The exact values in a rate file, site 1 first. Site i's value is that of the hop that leaves it.

    The model is then `Model(len(rates), alpha, beta=rates[-1], p=rates[:-1], update=...)`.

    Parameters
    ----------
    path
        A text file with one column, with labels and values, or with one row.
    window
        The first and last site to keep, from 1.
    column
        The name or number (from 1) of the rates' column, where several could be meant.
    decimal
        "point" or "comma", where a comma could be a decimal mark or a separator.
    """
    if decimal not in (None, "point", "comma"):
        raise InputError(f"decimal must be point or comma, not {reprlib.repr(decimal)}")
    with refusing("read", path), open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise InputError(f"it is longer than {MAX_BYTES // 10**6} MB; cut it to the sites that you need")
        cells = _rate_cells(read_table(data, decimal), column)
        rates = tuple(_rate(line, cell) for line, cell in cells)
        _check_marks(cells, decimal)
        if window is None:
            return rates
        first = parse_integer(window[0], "the window's first site", 1, len(rates))
        return rates[first - 1 : parse_integer(window[1], "the window's last site", first, len(rates))]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_arguments(rates: Sequence[Any], ring: bool) -> dict[str, Any]:
    """The arguments of `Model` that one value per site settles. On a ring the last leads to site 1."""
    if len(rates) == 0:
        raise InputError("rates is empty; give one value for each site")
    if ring:
        return {"n": len(rates), "p": tuple(rates)}
    return {"n": len(rates), "p": tuple(rates[:-1]), "beta": rates[-1]}


def _rate_cells(table: Table, column: int | str | None) -> list[_Cell]:
    at = _named_column(table) if column is None else _chosen_column(table, column)
    if at is None and len(table.rows) == 1:
        first, *rest = table.rows[0]
        labelled = rest and not NUMBER.fullmatch(first) and not is_spoilt(first)
        return [(table.lines[0], cell) for cell in (rest if labelled else table.rows[0])]
    if at is None:
        at = _only_column(table)
    numbers = [sum(bool(NUMBER.fullmatch(cell)) for cell in row) for row in table.rows]
    for line, row, count in zip(table.lines, table.rows, numbers, strict=True):
        if at >= len(row) or (len(row) != len(table.rows[-1]) and count != numbers[-1]):
            raise line.refusal(f"its cells do not match those of line {table.lines[-1].number}; {_MEND}")
    if column is None:
        _check_meaning(table)
    return [(line, row[at]) for line, row in zip(table.lines, table.rows, strict=True)]


def _check_meaning(table: Table) -> None:
    """Refuse numbers that are well formed but may be no rates."""
    if table.rows[0] == ["0"] and not table.names:
        raise table.lines[0].refusal("this may be a column's name or a rate; delete a name, or write 0.0")
    if len(table.rows[-1]) == 1 and table.names and _SITE_NAME.fullmatch(table.names[0]):
        raise table.lines[0].refusal("the only column numbers the sites; add a column of rates")
    if _SUMMARY.fullmatch(table.rows[-1][0]):
        raise table.lines[-1].refusal("this seems to sum up the rows; put # before it")


def _named_column(table: Table) -> int | None:
    """The one column, among several, whose name says that it holds the rates."""
    named = [at for at, name in enumerate(table.names) if _RATE_NAME.search(name)]
    last = table.rows[-1]
    if len(named) == 1 and len(table.names) == len(last) > 1 and NUMBER.fullmatch(last[named[0]]):
        return named[0]
    return None


def _chosen_column(table: Table, column: int | str) -> int:
    if not isinstance(column, str):
        return parse_integer(column, "the column", 1, len(table.rows[-1])) - 1
    names = [name.casefold() for name in table.names]
    if names.count(column.casefold()) != 1 or len(names) != len(table.rows[-1]):
        raise InputError(f"no single column is named {reprlib.repr(column)}; give its number, from 1")
    return names.index(column.casefold())


def _only_column(table: Table) -> int:
    """The one column of numbers, not counting site numbers that stand before other columns."""
    line, last = table.lines[-1], table.rows[-1]
    numeric = [at for at, cell in enumerate(last) if NUMBER.fullmatch(cell)]
    for row_line, row in zip(table.lines, table.rows, strict=True):
        if len(numeric) != 1 and len(row) != len(last):
            raise row_line.refusal(f"its cells do not match those of line {line.number}; {_MEND}")
    candidates = [
        at
        for at in numeric
        if at == len(last) - 1 or not counts_up([row[at] for row in table.rows if at < len(row)])
    ]
    if not candidates:
        raise line.refusal(f"there is no rate; {_MEND}")
    if len(candidates) > 1:
        listed = ", ".join(str(at + 1) for at in candidates[:8])
        raise table.lines[0].refusal(f"columns {listed} all hold numbers; choose the rates with --column")
    return candidates[0]


def _rate(line: Line, cell: str) -> Fraction:
    if not NUMBER.fullmatch(cell):
        raise line.refusal(f"{reprlib.repr(cell) if cell else 'an empty cell'} is not a number; {_MEND}")
    rate = parse_number(cell.replace(",", "."), f"line {line.number}")
    if rate < 0:
        raise line.refusal("a rate must not be negative")
    return rate


def _check_marks(cells: list[_Cell], decimal: str | None) -> None:
    """Refuse commas that may set off thousands or separate two values."""
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [line for line, cell in cells if "." in cell]
    if commas and points:
        raise commas[0][0].refusal(
            f"it has a decimal comma, and line {points[0].number} a point; use one mark"
        )
    if commas and decimal == "point":
        raise commas[0][0].refusal(
            "a value has a comma, but the decimal mark is said to be a point; remove it"
        )
    if decimal is None and 0 < len(commas) < len(cells) and all(_THOUSANDS.fullmatch(c) for _, c in commas):
        raise commas[0][0].refusal("the comma may set off thousands; remove it, or give --decimal comma")
    line = cells[0][0]
    if decimal is None and line is cells[-1][0] and re.search(r"\d,\d+,\s+\d+,\d", line.text):
        raise line.refusal("commas seem to be both decimal marks and separators; separate with semicolons")

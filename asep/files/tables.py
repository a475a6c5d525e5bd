"""A table of numbers, as people and spreadsheets save it.

The rows are the lines that hold data, and the heading is what stands above them: titles, export details,
the names of the columns and their units.
A line that could be either is refused, since to skip a row or to read a title would shift every site.
"""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from itertools import groupby, zip_longest

from asep.files.text import SHEET_ERROR, Line, content_lines
from transfer.core.errors import InputError

NUMBER = re.compile(r"[+-]?(\d+ ?/ ?\d+|(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?)", re.ASCII)

_LONGEST_HEADING = 200  # lines
_SPOILT = re.compile(
    rf"[\W_]*\d.*|.*\d[.,]\d.*|\w?[.,]\d+|[lIO][.,]?\d+|[+-]?(nan|inf|infinity)|n/?a|null|none|\W*|#({SHEET_ERROR})",
    re.IGNORECASE,
)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\d+ / \d+|\S+)')
_DETAIL = re.compile(r"\W*[^\W\d][^:=]*[:=]")
_TIME_UNIT = r"(?:[mµμu]?s|m?secs?|(?:milli)?seconds?|min|minutes?|steps?|time)"
_UNIT = re.compile(
    rf"(?:(?:1|aa|nt|codons?|sites?|hops?|events?)? ?(?:/|per) ?)?{_TIME_UNIT}"
    r"(?:/codon|\^?[({]?[-\u2212]1[)}]?|⁻¹)?|hz|a\.u\.",
    re.IGNORECASE,
)
_NO_UNIT = re.compile(r"^[(\[]?([-\u2013]+|units?:?)[)\]]?$|^[(\[] *| *[)\]]$", re.IGNORECASE)
_REMARK = re.compile(r"^[^,;\t]*[:=][^,;\t]*$|(continuous|discrete)[ -]time", re.IGNORECASE)
_DECIMALS = re.compile(r"\d[.,]\d")


@dataclass(frozen=True)
class Table:
    """The rows' lines and their cells, and what stands above them.

    `names` are the cells of the line above the rows, each with its unit. Where there is no such line they
    are those of a comment, as NumPy writes them, and `commented` is true. `titles` is the heading's text.
    """

    lines: list[Line]
    rows: list[list[str]]
    names: list[str]
    commented: bool
    titles: str

    @property
    def named(self) -> bool:
        """Whether there is a name for each column."""
        return len(self.names) == len(self.rows[-1])


def read_table(text: str, decimal: str | None = None, ignored: re.Pattern[str] | None = None) -> Table:
    """The table in a text, without the lines that `ignored` matches.

    `decimal` is "point" or "comma" where the text leaves that open.
    """
    if decimal not in (None, "point", "comma"):
        raise InputError(f"decimal must be point or comma, not {decimal!r}")
    lines = content_lines(text, ignored)
    if not any(map(_holds_number, lines)):
        raise lines[-1].refusal("there is no number") if lines else InputError("it holds no numbers")
    separator = _separator(lines, decimal)
    lines, units = _without_units(lines, separator)
    rows = [_cells(line.text, separator) for line in lines]
    start = _first_row(lines, rows)
    heading = [text for line in lines[: start + 1] for text in (*line.comment, line.text)][:-1]
    above = lines[start - 1].text if start else "".join(heading[-1:])
    names = [] if _REMARK.search(above) else _names(above, units, separator)
    if not separator:
        if len(names) == len(rows[-1]):
            names = _joined_labels(names, like=rows[-1])
        rows = [_joined_labels(row, like=row) for row in rows]
    return Table(lines[start:], rows[start:], names, not start, " ".join(heading))


def is_spoilt(cell: str) -> bool:
    """Whether a cell that is no number seems to stand for one: "1.8B", "O.5", "NaN", "#DIV/0!"."""
    return not NUMBER.fullmatch(cell) and bool(_SPOILT.fullmatch(cell)) and not _UNIT.fullmatch(cell)


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are two or more consecutive whole numbers, as in a column of site numbers."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,18}", cell)]
    return len(numbers) == len(cells) > 1 and numbers == list(range(numbers[0], numbers[0] + len(cells)))


def _holds_number(line: Line) -> bool:
    return any(map(NUMBER.fullmatch, re.split(r'[\s,;"]+', line.text)))


def _separator(lines: list[Line], decimal: str | None) -> str | None:
    """ ";" or ",", or None for spaces and tabs. The last line decides, but for commas between digits."""
    last = re.sub(r'"[^"]*"', '""', lines[-1].text)
    if ";" in last:
        return ";"
    if decimal == "comma" and re.search(r"\d,\d", last):
        return None
    words = [word for word in last.split() if "," in word]
    if not words or ("\t" in last.strip() and not re.search(r",\s", last)):
        return None
    if decimal == "point" or not all(NUMBER.fullmatch(word) and word[-1] != "," != word[0] for word in words):
        return ","
    return "," if _commas_separate(lines) else None


def _commas_separate(lines: list[Line]) -> bool:
    """Whether "1,5" at the end of the last line is two cells. Other lines may tell; else it is 1.5."""
    start = max((at for at, line in enumerate(lines, 1) if not _holds_number(line)), default=0)
    rows = lines[start:]
    if start and re.fullmatch(r"[^,]*,\S[^,]*", lines[start - 1].text):  # the names of two columns
        return True
    if any(re.search(r"\d,\d*[./]\d", row.text) for row in rows):
        return True
    pairs = [(row, whole) for row in rows for whole in re.findall(r"(\d+),\d", row.text)]
    indexed = len(pairs) == len(rows) and counts_up([whole for _, whole in pairs])
    if indexed or (len(rows) == 1 and len(rows[0].text.split()) == 1):
        raise pairs[0][0].refusal(
            "the comma may be a decimal mark or a separator; give --decimal comma or --decimal point"
        )
    return False


def _cells(text: str, separator: str | None) -> list[str]:
    if separator is None:
        return [(quoted or bare).strip() for quoted, bare in _SPACED_CELL.findall(text)]
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"it is no table ({error}); save it as CSV or plain text") from None
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _joined_labels(cells: list[str], like: list[str]) -> list[str]:
    """The cells, joined wherever the row `like` has neighbouring words, which make one label."""
    numeric = (bool(NUMBER.fullmatch(cell)) or (is_spoilt(cell) and cell != "*") for cell in like)
    joined: list[str] = []
    for apart, run in groupby(zip(numeric, cells, strict=True), key=lambda pair: pair[0]):
        words = [cell for _, cell in run]
        joined += words if apart else [" ".join(words)]
    return joined


def _heading_cells(text: str, separator: str | None) -> list[str]:
    return _cells(text, separator or ("\t" if "\t" in text else None)) if text else []


def _without_units(lines: list[Line], separator: str | None) -> tuple[list[Line], list[str]]:
    """Take out a row of units, such as "-, 1/s" or "-, -", that does not follow a row of numbers."""
    for at, line in enumerate(lines[:-1][:_LONGEST_HEADING]):
        if at and _holds_number(lines[at - 1]):
            continue
        cells = [_NO_UNIT.sub("", cell) for cell in _heading_cells(line.text, separator)]
        units = [cell for cell in cells if cell]
        names = at == 0 and len(units) == len(cells) > 1  # as in "step, time"
        dashes = at > 0 and len(cells) > 1
        if (units or dashes) and not names and all(map(_UNIT.fullmatch, units)):
            return lines[:at] + lines[at + 1 :], cells
    return lines, []


def _names(above: str, units: list[str], separator: str | None) -> list[str]:
    """The columns' names with their units. Spaces keep no empty cell, so units then belong to the last."""
    names = _heading_cells(above, separator) or [""] * len(units)
    if separator is None:
        for at in reversed(range(1, len(names))):
            if "\t" not in above and re.fullmatch(r"[(\[].*[)\]]", names[at]):  # "rate (1/s)" is one name
                names[at - 1] += " " + names.pop(at)
        units = [""] * (len(names) - len(units)) + units
    return [
        f"{name} ({unit})".strip() if unit else name for name, unit in zip_longest(names, units, fillvalue="")
    ]


def _first_row(lines: list[Line], rows: list[list[str]]) -> int:
    """Where the heading ends. What follows is checked cell by cell, so a doubt counts as a row."""
    start = 0
    while start < min(len(lines) - 1, _LONGEST_HEADING) and _is_heading(
        lines[start], rows[start], lines[-1], rows[start + 1 :]
    ):
        start += 1
    return start


def _is_heading(line: Line, cells: list[str], last: Line, below: list[list[str]]) -> bool:
    if cells == ["", "0"]:  # what pandas writes above an unnamed column
        return True
    if _DETAIL.match(line.text) and not _DETAIL.match(last.text):  # such as "Rows: 20"
        return line.set_apart or not _DECIMALS.search(line.text) or bool(_DETAIL.match(" ".join(below[0])))
    if not any(map(NUMBER.fullmatch, cells)):
        return not _is_spoilt_row(cells, below)
    if NUMBER.fullmatch(cells[0]) or any(_spelling(row[0]) == _spelling(cells[0]) for row in below):
        return False
    return _is_title(line, cells, below)


def _is_title(line: Line, cells: list[str], below: list[list[str]]) -> bool:
    """Whether a line of words and numbers, which begins like none of the rows, is a title."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    words = [word for cell in cells if cell not in numbers for word in cell.split()]
    whole = all(map(str.isdigit, numbers))
    names_follow = not any(NUMBER.fullmatch(cell) or is_spoilt(cell) for cell in below[0])
    if NUMBER.fullmatch(below[-1][0]):  # the rows have no labels
        return bool(words) and (line.set_apart or names_follow or (len(words) > 1 and whole))
    if names_follow and len(below[0]) > 1:
        return True
    if whole and not any(row[-1].isdigit() for row in below):
        raise line.refusal("this may be a title or a row; put # before a title, or write the value as in 2.0")
    return False


def _is_spoilt_row(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a line with no number is a row whose value is mistyped or missing."""
    last = below[-1]
    if len(cells) <= len(last) and is_spoilt(cells[-1]):
        return True
    if len(below) == 1 < len(last) - 1 or len(cells) >= len(last):
        return False
    return len(cells) == 1 and any(_spelling(row[0]) == _spelling(cells[0]) for row in below)


def _spelling(label: str) -> str:
    """What labels of one kind share: "ATG" and "GCT" give "AAA", "k1" and "k12" give "a0"."""
    return re.sub(r"\d+", "0", re.sub(r"[a-z]", "a", re.sub(r"[A-Z]", "A", label)))

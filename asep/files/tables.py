"""A table of numbers, as people and spreadsheets save it.

A line is what remains of a line of the file without its comment. The rows are the lines that hold data,
and the heading is what stands above them: titles, export details and the names of the columns.
A line that could be either is refused, since to skip a row or to read a title would shift every site.
"""

from __future__ import annotations

import codecs
import csv
import re
import reprlib
from dataclasses import dataclass
from itertools import groupby

from transfer.core.errors import InputError

NUMBER = re.compile(r"[+-]?(\d+ ?/ ?\d+|(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?)", re.ASCII)

_LONGEST_HEADING = 200  # lines
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SHEET_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|ZAHL!|WERT!|NV\b"
_COMMENT = re.compile(rf"(^|(?<=[\s\d]))#(?!{_SHEET_ERROR}).*|(^|\s)(!|//).*|^\s*(%|```|sep=.\s*$).*|\s%\s.*")
_SPOILT = re.compile(
    rf"[\W_]*\d.*|.*\d[.,]\d.*|\w?[.,]\d+|[lIO][.,]?\d+|[+-]?(nan|inf|infinity)|n/?a|null|none|\W*|#({_SHEET_ERROR})",
    re.IGNORECASE,
)
_QUOTED_LINE = re.compile(r'^"([^",;]+)"$')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\d+ / \d+|\S+)')
_DETAIL = re.compile(r"\W*[^\W\d][^:=]*[:=]")
_DECIMALS = re.compile(r"\d[.,]\d")


@dataclass(frozen=True)
class Line:
    """A line's number in the file, its text, and whether an empty line follows it."""

    number: int
    text: str
    set_apart: bool

    def refusal(self, cause: str) -> InputError:
        """The error that names this line."""
        return InputError(f"line {self.number} ({reprlib.repr(self.text.strip())}): {cause}")


@dataclass(frozen=True)
class Table:
    """The rows' lines, their cells, and the cells of the line above them (if any)."""

    lines: list[Line]
    rows: list[list[str]]
    names: list[str]


def read_table(data: bytes, decimal: str | None = None) -> Table:
    """The table in a file's bytes. `decimal` is "point" or "comma" where the file leaves that open."""
    lines = _lines(_decode(data))
    if not any(map(_holds_number, lines)):
        raise lines[-1].refusal("there is no number") if lines else InputError("it holds no numbers")
    separator = _separator(lines, decimal)
    rows = [_cells(line.text, separator) for line in lines]
    start = _first_row(lines, rows)
    above = lines[start - 1].text if start else ""
    names = _cells(above, separator or ("\t" if "\t" in above else None))
    rows = rows[start:] if separator else [_joined_labels(row) for row in rows[start:]]
    return Table(lines[start:], rows, names)


def is_spoilt(cell: str) -> bool:
    """Whether a cell that is no number seems to stand for one: "1.8B", "O.5", "NaN", "#DIV/0!"."""
    return not NUMBER.fullmatch(cell) and bool(_SPOILT.fullmatch(cell))


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are two or more consecutive whole numbers, as in a column of site numbers."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,18}", cell)]
    return len(numbers) == len(cells) > 1 and numbers == list(range(numbers[0], numbers[0] + len(cells)))


def _decode(data: bytes) -> str:
    """Digits and separators are the same in UTF-8 and in every legacy code page; labels do not matter."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY")):
        raise InputError("it is a workbook or another binary file; save it as CSV or plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[::2].count(0), data[1::2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(data) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    return data.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")


def _lines(text: str) -> list[Line]:
    texts = [*re.split(r"\r\n|\r|\n", text), ""]
    kept = [_QUOTED_LINE.sub(r"\1", _COMMENT.sub("", line).rstrip(" \t,;")) for line in texts]
    return [
        Line(number, line, set_apart=not texts[number].strip(" \t,;"))
        for number, line in enumerate(kept, 1)
        if not re.fullmatch(r'[\s,;]*|""([,;\t]"")+', line)
    ]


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


def _joined_labels(cells: list[str]) -> list[str]:
    """Neighbouring words as one label."""
    runs = groupby(cells, key=lambda cell: bool(NUMBER.fullmatch(cell)) or is_spoilt(cell))
    return [cell for numeric, run in runs for cell in (run if numeric else [" ".join(run)])]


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

"""The numbers in a table's cells. A cell keeps its line, so that a refusal can name it."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from asep.files.headings import Meaning
from asep.files.tables import NUMBER
from asep.files.text import Line
from transfer.core.numbers import parse_number

Cell = tuple[Line, str]

MISSING = re.compile(r"|n/?a|nan|null|none|#n/a", re.IGNORECASE)

_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Wanted:
    """What is to be read: its meaning, and the way out if the column is in doubt or has a `rival` meaning."""

    meaning: Meaning
    choose: str = "choose the column with --column"
    rival: Meaning | None = None
    instead: str = ""

    @property
    def noun(self) -> str:
        """As in "rate"."""
        return self.meaning.name.lower()

    @property
    def mend(self) -> str:
        """The way out for a faulty line."""
        return f"correct it, or put # before a line that holds no {self.noun}"


def numbers(cells: Sequence[Cell], wanted: Wanted, decimal: str | None) -> list[Fraction]:
    """The exact values of the cells. None is negative, and no time is zero."""
    values = []
    for line, cell in cells:
        if not NUMBER.fullmatch(cell):
            raise line.refusal(
                f"{reprlib.repr(cell) if cell else 'an empty cell'} is not a number; {wanted.mend}"
            )
        values.append(parse_number(cell.replace(",", "."), f"line {line.number}"))
        if values[-1] < 0:
            raise line.refusal(f"{wanted.meaning.value} must not be negative")
        if values[-1] == 0 and wanted.meaning is Meaning.TIME:
            raise line.refusal("a time of zero would be an infinite rate; give a short time")
    if cells:
        _check_marks(cells, decimal)
    return values


def _check_marks(cells: Sequence[Cell], decimal: str | None) -> None:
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

"""Finding the column that is wanted in a table.

The name of a column decides where there is one. Where it leaves a doubt the table is refused, since times
or p-values that are read as rates give a wrong result that looks right.
"""

from __future__ import annotations

import re
import reprlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from asep.files.cells import MISSING, Cell, Wanted
from asep.files.headings import Meaning, meaning
from asep.files.tables import NUMBER, Table, counts_up, is_spoilt
from transfer.core.errors import InputError
from transfer.core.numbers import parse_integer

Column = int | str | None
"""A column's name, or its number from 1. None leaves the choice to the reader."""

_INDEX = re.compile(r"(site|index|pos|position|bond|codon|i)([,;].*)?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average)\W*", re.IGNORECASE)
_TITLED_TIMES = re.compile(r"dwell|(residence|waiting|decoding|elongation|pause)[ _-]times?", re.IGNORECASE)


def cells_by_site(table: Table, wanted: Wanted, column: Column) -> list[Cell]:
    """The wanted cell of each row, or the cells of a table's only row."""
    if column is None and len(table.rows) == 1 and (table.commented or _named_column(table, wanted) is None):
        first, *rest = table.rows[0]
        labelled = bool(rest) and not NUMBER.fullmatch(first) and not is_spoilt(first)
        _check_rival(table, wanted, " ".join([*table.names, first] if labelled else table.names))
        return [(table.lines[0], cell) for cell in (rest if labelled else table.rows[0])]
    cells = cells_at(table, find_column(table, wanted, column), wanted)
    if column is None:
        _check_rows(table, wanted)
    _check_site_order(table)
    return cells


def cells_by_key(
    table: Table, wanted: Wanted, column: Column, is_key: Callable[[str], bool]
) -> list[tuple[str, Cell]]:
    """Each row's key, such as a codon, with its wanted cell. Rows with no key or no value are left out."""

    def keys(row: list[str]) -> Iterator[tuple[tuple[int, int], str]]:
        for at, cell in enumerate(row):
            words = [cell] if is_key(cell) else cell.split()
            yield from (((at, place), word) for place, word in enumerate(words) if is_key(word))

    found = [dict(keys(row)) for row in table.rows]
    counts = Counter(place for row in found for place in row)
    if not counts:
        return []
    likely = sorted(place for place, count in counts.items() if 2 * count > max(counts.values()))
    place = next((at for at in likely if not _names_anticodons(table, at)), likely[0])
    kept = [at for at, row in enumerate(found) if place in row]
    rows = [[("key" if at == place[0] else cell) for at, cell in enumerate(table.rows[row])] for row in kept]
    keyed = replace(table, lines=[table.lines[row] for row in kept], rows=rows)
    cells = cells_at(keyed, find_column(keyed, wanted, column), wanted)
    return [
        (found[row][place], cell)
        for row, cell in zip(kept, cells, strict=True)
        if not MISSING.fullmatch(cell[1])
    ]


def find_column(table: Table, wanted: Wanted, column: Column) -> int:
    """The position of the wanted column, from 0."""
    at = _named_column(table, wanted) if column is None else _chosen_column(table, column)
    if at is None:
        for name in table.names if table.named else ():
            _check_rival(table, wanted, name)
        at = _only_column(table, wanted)
    name = table.names[at] if table.named else " ".join(table.names)
    _check_rival(table, wanted, name)
    sure = table.named and len(table.names) > 1 and not table.commented  # a single name may be a title
    fitting = {wanted.meaning, Meaning.VALUE, Meaning.NOTHING, Meaning.SITE, *[Meaning.UNKNOWN] * (not sure)}
    if column is None and table.named and (sure or " " not in name) and meaning(name) not in fitting:
        raise InputError(
            f"column {at + 1} is headed {reprlib.repr(name)}, which does not name {wanted.meaning.value}; "
            f"if it holds the right numbers, head it '{wanted.noun}', or {wanted.choose}"
        )
    return at


def cells_at(table: Table, at: int, wanted: Wanted) -> list[Cell]:
    """A column's cells, if the rows are alike."""
    counts = [sum(bool(NUMBER.fullmatch(cell)) for cell in row) for row in table.rows]
    for line, row, count in zip(table.lines, table.rows, counts, strict=True):
        if at >= len(row) or (len(row) != len(table.rows[-1]) and count != counts[-1]):
            raise line.refusal(
                f"its cells do not match those of line {table.lines[-1].number}; {wanted.mend}"
            )
    return [(line, row[at]) for line, row in zip(table.lines, table.rows, strict=True)]


def _named_column(table: Table, wanted: Wanted) -> int | None:
    """The one column, among several, whose name says that it is wanted, or else is just "value"."""
    if not table.named or len(table.names) == 1:
        return None
    meanings = [meaning(name) for name in table.names]
    named = [at for at, meant in enumerate(meanings) if meant is wanted.meaning]
    if not named and wanted.rival not in meanings:
        plain = re.compile(r"value|^alpha$", re.IGNORECASE)
        named = [
            at for at, name in enumerate(table.names) if meanings[at] is Meaning.VALUE and plain.search(name)
        ]
    named = [at for at in named if any(NUMBER.fullmatch(row[at]) for row in table.rows if at < len(row))]
    return named[0] if len(named) == 1 else None


def _chosen_column(table: Table, column: int | str) -> int:
    if not isinstance(column, str):
        return parse_integer(column, "the column", 1, len(table.rows[-1])) - 1
    spellings = [(name.casefold(), re.sub(r" [(\[].*", "", name.casefold())) for name in table.names]
    matches = [at for at, spelt in enumerate(spellings) if column.casefold() in spelt]
    if len(matches) != 1 or not table.named:
        raise InputError(f"no single column is named {reprlib.repr(column)}; give its number, from 1")
    return matches[0]


def _only_column(table: Table, wanted: Wanted) -> int:
    """The one column of numbers, not counting site numbers that stand before other columns."""
    line, last = table.lines[-1], table.rows[-1]
    numeric = [at for at, cell in enumerate(last) if NUMBER.fullmatch(cell)]
    for row_line, row in zip(table.lines, table.rows, strict=True):
        if len(numeric) != 1 and len(row) != len(last):
            raise row_line.refusal(f"its cells do not match those of line {line.number}; {wanted.mend}")
    candidates = [
        at
        for at in numeric
        if at == len(last) - 1 or not counts_up([row[at] for row in table.rows if at < len(row)])
    ]
    if not candidates:
        raise line.refusal(f"there is no {wanted.noun}; {wanted.mend}")
    if len(candidates) > 1:
        listed = ", ".join(str(at + 1) for at in candidates[:8])
        raise table.lines[0].refusal(f"columns {listed} all hold numbers; {wanted.choose}")
    return candidates[0]


def _names_anticodons(table: Table, place: tuple[int, int]) -> bool:
    words = table.names[place[0]].lower().split() if table.named and place[0] < len(table.names) else []
    return "".join(words[place[1] : place[1] + 1]).startswith("anti")


def _check_rival(table: Table, wanted: Wanted, name: str) -> None:
    """Refuse times where rates are wanted, and the reverse. A title may tell where the name does not."""
    meant = meaning(name)
    telling = {*map(meaning, table.names)} & {Meaning.RATE, Meaning.TIME}
    titled = _TITLED_TIMES.search(table.titles) if meaning(table.titles) is not Meaning.RATE else None
    if titled and not telling and wanted.rival is Meaning.TIME:
        name, meant = titled[0], Meaning.TIME
    if meant is wanted.rival:
        raise InputError(
            f"the heading {reprlib.repr(name)} names {meant.value}; {wanted.instead}, "
            f"or head the column '{wanted.noun}' if it holds {wanted.noun}s"
        )


def _check_rows(table: Table, wanted: Wanted) -> None:
    """Refuse numbers that are well formed but may belong to no site."""
    names = [] if table.commented else table.names
    if table.rows[0] == ["0"] and not names and wanted.meaning is not Meaning.DENSITY:
        raise table.lines[0].refusal(
            f"this may be a column's name or {wanted.meaning.value}; delete a name, or write 0.0"
        )
    if len(table.rows[-1]) == 1 and names and _INDEX.fullmatch(names[0]):
        raise table.lines[0].refusal(
            f"the only column numbers the sites; add a column with each {wanted.noun}"
        )
    if _SUMMARY.fullmatch(table.rows[-1][0]):
        raise table.lines[-1].refusal("this seems to sum up the rows; put # before it")


def _check_site_order(table: Table) -> None:
    """Refuse rows whose own site numbers show that they are shuffled, or that one is missing."""
    for at, name in enumerate(table.names if table.named else ()):
        cells = [row[at] if at < len(row) else "" for row in table.rows]
        if meaning(name) is Meaning.SITE and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells):
            steps = [int(after) - int(before) for before, after in pairwise(cells)]
            for line, before, step in zip(table.lines[1:], cells, steps, strict=False):
                if step <= 0 or step != steps[0]:
                    raise line.refusal(
                        f"it follows site {before}; give one row for each site, in rising order"
                    )

"""Density profiles that were measured, or simulated elsewhere: one value per site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asep.files.atomic import FilePath
from asep.files.cells import MISSING, Cell, Wanted, numbers
from asep.files.columns import cells_at, cells_by_site
from asep.files.headings import Meaning, meaning
from asep.files.tables import Table, read_table
from asep.files.text import reading
from transfer.core.arithmetic import Array
from transfer.core.errors import InputError

_MEGABYTES = 40
_DENSITIES, _ERRORS = Wanted(Meaning.DENSITY), Wanted(Meaning.ERROR)


@dataclass(frozen=True, eq=False)
class Profile:
    """Each site's density, NaN where it has none, and the standard errors if the file has them."""

    density: Array
    errors: Array | None


def read_profile(path: FilePath, *, column: int | str | None = None, decimal: str | None = None) -> Profile:
    """The profile in a file that is laid out like a rate file, such as the CSV of `asep solve`.

    Parameters
    ----------
    path
        A text file with a density for each site. NaN or NA marks a site without data.
    column
        The name or number (from 1) of the densities' column, where the file leaves a doubt.
    decimal
        "point" or "comma", where a comma could be a decimal mark or a separator.
    """
    with reading(path, _MEGABYTES) as text:
        table = read_table(text, decimal)
        if column is None and table.named and "density" in table.names:
            column = "density"
        cells = cells_by_site(table, _DENSITIES, column)
        density = _floats(cells, _DENSITIES, decimal)
        at = _error_column(table, cells) if len(cells) == len(table.rows) else None
        return Profile(
            density, None if at is None else _floats(cells_at(table, at, _ERRORS), _ERRORS, decimal)
        )


def _error_column(table: Table, chosen: list[Cell]) -> int | None:
    """The column of error bars: the only one, or else the one that is named after the chosen column."""
    if not table.named or any(len(row) != len(table.names) for row in table.rows):
        return None
    columns = [[row[at] for row in table.rows] for at in range(len(table.names))]
    name = table.names[columns.index([cell for _, cell in chosen])].lower()
    errors = [at for at, other in enumerate(table.names) if meaning(other) is Meaning.ERROR]
    errors = [at for at in errors if "variance" not in table.names[at].lower()]
    own = [at for at in errors if name in table.names[at].lower()]
    others = [
        other.lower() for other in table.names if meaning(other) is not Meaning.ERROR and len(other) > 2
    ]
    errors = own or [at for at in errors if not any(other in table.names[at].lower() for other in others)]
    return errors[0] if len(errors) == 1 else None


def _floats(cells: Sequence[Cell], wanted: Wanted, decimal: str | None) -> Array:
    known = [at for at, (_, cell) in enumerate(cells) if not MISSING.fullmatch(cell)]
    values = np.full(len(cells), np.nan)
    try:
        values[known] = [float(value) for value in numbers([cells[at] for at in known], wanted, decimal)]
    except OverflowError:
        raise InputError(f"{wanted.meaning.value} is too large for a float; correct it") from None
    return values

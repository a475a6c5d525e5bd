"""Rate files: one value per site, the last being the exit (TASEPy's convention)."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeVar

from asep.files.atomic import FilePath
from asep.files.cells import Wanted, numbers
from asep.files.columns import cells_by_site
from asep.files.headings import Meaning
from asep.files.tables import read_table
from asep.files.text import reading
from transfer.core.errors import InputError
from transfer.core.numbers import parse_flag, parse_integer

_Item = TypeVar("_Item")

MEGABYTES = 4

RATES = Wanted(Meaning.RATE, rival=Meaning.TIME, instead="add --times to read dwell times")
TIMES = Wanted(Meaning.TIME, rival=Meaning.RATE, instead="leave out --times")


def read_rates(
    path: FilePath,
    *,
    window: tuple[int, int] | None = None,
    column: int | str | None = None,
    decimal: str | None = None,
    times: bool = False,
) -> tuple[Fraction, ...]:
    r"""The exact rates in a rate file, site 1 first. Site i's rate is that of the hop that leaves it.

    The model is then `Model(len(rates), alpha, beta=rates[-1], p=rates[:-1], update=...)`.

    Parameters
    ----------
    path
        A text file with one column, with labels and values, or with one row.
    window
        The first and last site to keep, from 1.
    column
        The name or number (from 1) of the values' column, where the file leaves a doubt.
    decimal
        "point" or "comma", where a comma could be a decimal mark or a separator.
    times
        The file holds mean dwell times, and the rates are their inverses.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("gene.csv").write_text("codon,time\nATG,0.5\nGCT,0.08\n")
    >>> read_rates("gene.csv", times=True)
    (Fraction(2, 1), Fraction(25, 2))
    """
    wanted = TIMES if parse_flag(times, "times") else RATES
    with reading(path, MEGABYTES) as text:
        values = numbers(cells_by_site(read_table(text, decimal), wanted, column), wanted, decimal)
        return in_window([1 / value for value in values] if times else values, window)


def in_window(sites: Sequence[_Item], window: tuple[int, int] | None) -> tuple[_Item, ...]:
    """What belongs to the sites from the window's first to its last, or to all."""
    if window is None:
        return tuple(sites)
    try:
        start, stop = window
    except (TypeError, ValueError):
        raise InputError(
            f"the window is a first and a last site, as in (1, 80), not {reprlib.repr(window)}"
        ) from None
    first = parse_integer(start, "the window's first site", 1, len(sites))
    return tuple(sites[first - 1 : parse_integer(stop, "the window's last site", first, len(sites))])


def as_arguments(rates: Sequence[Any], ring: bool) -> dict[str, Any]:
    """The arguments of `Model` that one value per site settles. On a ring the last leads to site 1."""
    if len(rates) == 0:
        raise InputError("rates is empty; give one value for each site")
    if ring:
        return {"n": len(rates), "p": tuple(rates)}
    return {"n": len(rates), "p": tuple(rates[:-1]), "beta": rates[-1]}

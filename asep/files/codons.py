"""Tables that give a rate for each codon, or an entry rate for each gene. They are read as rate files are."""

from __future__ import annotations

import os
import re
import reprlib
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from asep.files.atomic import FilePath
from asep.files.cells import Cell, Wanted, numbers
from asep.files.columns import Column, cells_by_key
from asep.files.headings import Meaning
from asep.files.rates import MEGABYTES, RATES, TIMES
from asep.files.tables import read_table
from asep.files.text import reading
from transfer.core.errors import InputError
from transfer.core.numbers import Value, parse_number

Source = FilePath | Mapping[str, Value]
"""A table's file, or its content."""

STOPS = frozenset({"TAA", "TAG", "TGA"})

_CODON = re.compile(r"[ACGTU]{3}", re.IGNORECASE)
_CODON_ALONE = re.compile(r"(?!.*(codon|time|dwell|rate))\D*\b[ACGTU]{3}\b\D*", re.IGNORECASE)
_NAME_ALONE = re.compile(r"[^\s,;]+")
_ENTRY_RATES = Wanted(Meaning.RATE, "keep only the genes and their rates", Meaning.TIME, "give its inverse")


def as_dna(letters: str) -> str:
    """In capitals, and with T for U."""
    return letters.upper().replace("U", "T")


def read_codon_rates(source: Source, times: bool, column: Column, decimal: str | None) -> dict[str, Fraction]:
    """The rate of each codon that has one, by its spelling as DNA. Rows that are no codon are skipped."""
    wanted = TIMES if times else RATES
    if isinstance(source, str | os.PathLike):
        with reading(source, MEGABYTES) as text:
            table = read_table(text, decimal, ignored=_CODON_ALONE)
            found = cells_by_key(table, wanted, column, lambda word: bool(_CODON.fullmatch(word)))
            if not found:
                raise InputError("no row has a codon and a value; write rows such as ATG, 6.7")
            found = [(as_dna(codon), cell) for codon, cell in found]
            unset = [(codon, cell) for codon, cell in found if codon in STOPS and not cell[1].strip("0.,")]
            values = _each_once([row for row in found if row not in unset], wanted, decimal)
    else:
        values = {}
        for codon, value in _items(source, "codons", '{"ATG": 6.7}'):
            if not _CODON.fullmatch(codon):
                raise InputError(f"{reprlib.repr(codon)} is no codon; write three of A, C, G and T or U")
            number = parse_number(value, f"the {wanted.noun} of {codon}")
            if values.setdefault(as_dna(codon), number) != number:
                raise InputError(f"the codon {codon} has two values; keep one")
            if number < 0 or (times and number == 0):
                raise InputError(f"the {wanted.noun} of {codon} must be positive, not {reprlib.repr(value)}")
    return {codon: 1 / value for codon, value in values.items()} if times else values


def read_entry_rates(source: Source, genes: Collection[str]) -> dict[str, Fraction]:
    """The entry rate of each of the named genes that has one."""
    if not isinstance(source, str | os.PathLike):
        given = _items(source, "entry_rates", '{"YAL008W": 0.15}')
        known = [(name, rate) for name, rate in given if name in genes and rate is not None and rate == rate]
        return {name: parse_number(rate, f"the entry rate of {name}") for name, rate in known}
    with reading(source, 10 * MEGABYTES) as text:
        table = read_table(text, ignored=_NAME_ALONE)
        found = cells_by_key(table, _ENTRY_RATES, None, genes.__contains__)
        if not found:
            raise InputError(
                f"no row has a rate for a gene such as {next(iter(genes))}; "
                "name each gene by the first word of its FASTA header"
            )
        return _each_once(found, _ENTRY_RATES, None)


def _items(source: Any, name: str, example: str) -> list[tuple[str, Any]]:
    if not hasattr(source, "items"):
        raise InputError(f"{name} must be a file or a mapping such as {example}, not {reprlib.repr(source)}")
    return [(str(key), value) for key, value in source.items()]


def _each_once(found: list[tuple[str, Cell]], wanted: Wanted, decimal: str | None) -> dict[str, Fraction]:
    values: dict[str, Fraction] = {}
    for (key, (line, _)), value in zip(
        found, numbers([cell for _, cell in found], wanted, decimal), strict=True
    ):
        if values.setdefault(key, value) != value:
            raise line.refusal(f"{key} already has another value; keep one row for it")
    return values

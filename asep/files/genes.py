"""Genes: coding sequences from a FASTA file, with a rate for each codon. Every codon is a site."""

from __future__ import annotations

import os
import re
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import Any

from asep.files.atomic import FilePath
from asep.files.codons import STOPS, Source, as_dna, read_codon_rates
from asep.files.rates import as_arguments, in_window
from asep.files.text import reading
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Value, parse_flag, parse_number

_MEGABYTES = 1000
_LETTERS = re.compile(r"[ACGTUN\s]{3,}", re.IGNORECASE)
_HEADER = re.compile(r'^[ \t"]*>(.*)', re.MULTILINE)
_NO_SEQUENCE = re.compile(r"^[ \t]*(?:[;#].*|```.*|//|\d+(?=\s))|[,;]+$", re.MULTILINE)  # comments, counts


@dataclass(frozen=True, repr=False)
class Gene:
    """A coding sequence with the rates of its codons, as `read_genes` gives it.

    Attributes
    ----------
    name
        The first word of its FASTA header.
    sequence
        Its letters, as DNA in capitals.
    table
        The rate of each kind of codon.

    Examples
    --------
    >>> (gene,) = read_genes("AUG GCU UAA", {"ATG": 2, "GCT": 5})
    >>> gene.codons, gene.rates
    (('ATG', 'GCT', 'TAA'), (Fraction(2, 1), Fraction(5, 1), None))
    >>> gene.model(alpha=0.1, beta=10, footprint=2)
    Model(3, alpha='1/10', beta='10', p=['2', '5'], update='random-sequential', footprint=2)
    """

    name: str
    sequence: str
    table: Mapping[str, Fraction] = field(hash=False)

    @property
    def codons(self) -> tuple[str, ...]:
        """The codon at each site."""
        if unknown := re.search("[^ACGT]", self.sequence):
            raise self._refusal(
                f"letter {unknown.start() + 1}, in codon {unknown.start() // 3 + 1}, is {unknown[0]!r}",
                "write only A, C, G and T or U",
            )
        if not self.sequence:
            raise self._refusal("it has no sequence", "add one, or delete its header")
        if extra := len(self.sequence) % 3:
            raise self._refusal(
                f"its {len(self.sequence)} letters are no multiple of three, so codon "
                f"{len(self.sequence) // 3 + 1} is only {self.sequence[-extra:]}",
                "give the coding sequence alone",
            )
        codons = tuple(re.findall("...", self.sequence))
        if not STOPS.isdisjoint(codons[:-1]):
            site = next(site for site, codon in enumerate(codons, 1) if codon in STOPS)
            raise self._refusal(
                f"codon {site} of {len(codons)}, at letter {3 * site - 2}, is the stop {codons[site - 1]}",
                "check the reading frame, or end the gene there",
            )
        return codons

    @property
    def rates(self) -> tuple[Fraction | None, ...]:
        """The rate of leaving each codon. The last is None for a stop codon that the table lacks."""
        codons = self.codons
        if lacking := set(codons) - self.table.keys() - STOPS:
            site = min(map(codons.index, lacking)) + 1
            raise self._refusal(
                f"codon {site}, at letter {3 * site - 2}, is {codons[site - 1]}, which the table lacks",
                "add a row for it",
            )
        return tuple(map(self.table.get, codons))

    def model(
        self,
        alpha: Value | None = None,
        beta: Value | None = None,
        update: str = "random-sequential",
        *,
        window: tuple[int, int] | None = None,
        **arguments: Any,
    ) -> Model:
        """The model of the ribosomes on this gene.

        Parameters
        ----------
        alpha
            The rate of initiation.
        beta
            The rate of leaving a stop codon that the table lacks. The table's own value comes first.
        update
            Continuous time by default.
        window
            The first and last codon to keep, from 1.
        **arguments
            Others of `Model`, such as `footprint=10` or `detach`.
        """
        fixed = as_arguments(self.site_rates(beta, window), arguments.get("ring", False))
        if clash := fixed.keys() & arguments.keys():
            raise InputError(f"a gene sets n and p; leave out {min(clash)}")
        return Model(alpha=alpha, update=update, **fixed, **arguments)

    def site_rates(
        self, beta: Value | None = None, window: tuple[int, int] | None = None
    ) -> tuple[Fraction, ...]:
        """`rates` as a rate file would hold them: within the window, and with `beta` for a missing last."""
        *bulk, last = in_window(self.rates, window)
        if last is None and beta is None:
            raise self._refusal(
                f"the table lacks its stop codon {self.codons[-1]} (codon {len(self.codons)})",
                "give the exit rate with --beta",
            )
        known: list[Any] = [*bulk, parse_number(beta, "beta") if last is None else last]
        return tuple(known)

    def __repr__(self) -> str:
        return f"<Gene {self.name}: {len(self.sequence) // 3} codons>"

    def _refusal(self, cause: str, way_out: str) -> InputError:
        return InputError(f"gene {self.name}: {cause}; {way_out}")


def read_genes(
    sequence: FilePath,
    codons: Source,
    *,
    times: bool = False,
    column: int | str | None = None,
    decimal: str | None = None,
    name: str | None = None,
    strict: bool = True,
) -> list[Gene]:
    r"""The genes of a FASTA file, in its order, each with the rates of its codons.

    Parameters
    ----------
    sequence
        A file in FASTA or with one bare sequence, or the letters themselves. DNA or RNA, in any case.
    codons
        A file with a value for each codon, read as rate files are, or a mapping such as {"ATG": 6.7}.
    times
        The values are mean dwell times, and the rates are their inverses.
    column, decimal
        As for `read_rates`, for the table of codons.
    name
        Keep only the gene of this name.
    strict
        Refuse a bad gene now. Otherwise it is refused when it is used, so that `sweep` can record it.

    Examples
    --------
    >>> (gene,) = read_genes(">short\nATGGCTGCT", {"AUG": 0.5, "GCU": 0.2}, times=True)
    >>> gene.name, [float(rate) for rate in gene.rates]
    ('short', [2.0, 5.0, 5.0])
    """
    records = _records(sequence)
    table = read_codon_rates(codons, parse_flag(times, "times"), column, decimal)
    genes = [Gene(title, letters, table) for title, letters in records if name in (None, title)]
    if not genes:
        names = [title for title, _ in records]
        near = get_close_matches(str(name), names, 1) or names
        raise InputError(f"there is no gene named {reprlib.repr(name)}; give a name such as {near[0]}")
    for gene in genes if strict else ():
        _ = gene.rates
    return genes


def read_gene(sequence: FilePath, codons: Source, *, name: str | None = None, **options: Any) -> Gene:
    """The one gene of `read_genes`."""
    first, *others = read_genes(sequence, codons, name=name, strict=False, **options)
    if others and name is not None:
        raise InputError(f"{1 + len(others)} genes are named {name}; give each its own name")
    if others:
        raise InputError(
            f"{sequence} holds {1 + len(others)} genes; choose one, as in --gene {first.name}, "
            "or take them all with asep sweep"
        )
    _ = first.rates
    return first


def _records(sequence: FilePath) -> list[tuple[str, str]]:
    """The name and the letters of each gene."""
    spelt = isinstance(sequence, str) and (_LETTERS.fullmatch(sequence) or sequence.lstrip().startswith(">"))
    if spelt and not os.path.exists(sequence):
        return list(_split(re.sub(r"\r\n?", "\n", str(sequence)), "sequence"))
    with reading(sequence, _MEGABYTES) as text:
        return list(_split(text, Path(sequence).stem))


def _split(text: str, bare_name: str) -> Iterator[tuple[str, str]]:
    """FASTA is split here, since the libraries take no bare sequence, byte-order mark or UTF-16."""
    before, *parts = _HEADER.split(text)
    bare = _letters(before)
    if parts and bare:
        raise InputError("there is text above the first header; give it a header (>NAME), or put # before it")
    if not parts and not bare:
        raise InputError("it holds no sequence; give FASTA, or the bare letters")
    if bare:
        yield bare_name, bare
    for number, (header, lines) in enumerate(zip(parts[::2], parts[1::2], strict=True), 1):
        words = header.split() or [f"unnamed-{number}"]
        yield words[0].rstrip(',;"') or words[0], _letters(lines)


def _letters(lines: str) -> str:
    return as_dna("".join(_NO_SEQUENCE.sub("", lines).split()))

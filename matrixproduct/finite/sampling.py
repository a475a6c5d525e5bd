"""Independent configurations from a matrix product, drawn site by site.

Given a sample's first sites, the chance of an occupation on the next is the ratio of two products of a
bra with a ket. A bra has up to N levels, but it is a sum of one term for each level. If none of those
terms is negative, they are the chances of a hidden choice, so one level is drawn and the rest are
dropped. A sample then carries just that level, and all samples on one level share their work.
Where some term is negative, the sample keeps its whole bra until the signs agree again.
"""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import arb

from matrixproduct.finite.certify import Cost, UndecidedError
from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.matrices import MatrixProduct
from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError, TooLargeError
from transfer.core.numbers import working_precision

_FIRST_BITS = 128
_CERTAIN_BITS = 64  # of every chance, which is more than the random numbers resolve
_MAX_WORK = 3e10  # the levels of whole bras, times the bits of each: a few minutes

Bra = dict[tuple[int, int], Scalar]
"""The entries of a row vector, by block and level."""


class Choices(NamedTuple):
    """How samples can go on at a site, with a row for each thing held and a column for each choice."""

    chance: Array
    tau: Array
    holding: Array


def draw(
    matrices: Callable[[Field], MatrixProduct], cost: Cost, count: int, random: np.random.Generator
) -> Array:
    """`count` rows of occupations. A second attempt has more digits, and the same random numbers."""
    bits = _FIRST_BITS
    while True:
        cost.require(Field(bits))
        with working_precision(bits), suppress(UndecidedError):
            return _walk(matrices(Field(bits)), count, copy.deepcopy(random))
        bits *= 3


def _walk(product: MatrixProduct, count: int, random: np.random.Generator) -> Array:
    samples = np.empty((product.n, count), dtype=np.uint8)
    chooser, held = Chooser(product), np.full(count, Chooser.START)
    for site, ket in enumerate(product.kets({}) if count else (), 1):
        distinct, row = np.unique(held, return_inverse=True)
        choices, uniform = chooser.choices(site, distinct, ket), random.random(count)
        bounds = choices.chance.cumsum(axis=1)
        column = np.zeros(count, dtype=np.intp)
        for bound in (bounds / bounds[:, -1:]).T[:-1]:
            column += uniform >= bound[row]
        samples[site - 1], held = choices.tau[row, column], choices.holding[row, column]
    return np.ascontiguousarray(samples.T)


@dataclass
class Chooser:
    """The choices at each site in turn.

    What a sample holds is a number: 2 k + block for a single level, or a negative one for a whole bra.
    """

    product: MatrixProduct
    _bras: dict[int, Bra] = field(default_factory=dict)
    _work: float = 0

    START = -1

    def __post_init__(self) -> None:
        self._bras[self.START] = {(block, 0): entry for block, entry in enumerate(self.product.start)}

    def choices(self, site: int, held: Array, ket: Array) -> Choices:
        """The choices of samples that hold these things, where `ket` is that of the later sites."""
        bras, self._bras = self._bras, {}
        table = self._from_levels(site, held, ket)
        others = {}
        for row in np.flatnonzero((held < 0) | (table.chance < 0).any(axis=1)):
            k, block = divmod(int(held[row]), 2)
            bra = bras[held[row]] if held[row] < 0 else {(block, k): self.product.field.number(1)}
            others[row] = self._from_bra(site, bra, ket)
        missing = max([0, *(len(listed) - table.chance.shape[1] for listed in others.values())])
        table = Choices(*(np.pad(part, ((0, 0), (0, missing))) for part in table))
        for row, listed in others.items():
            table.chance[row] = 0
            for part, values in zip(table, zip(*listed, strict=True), strict=True):
                part[row, : len(values)] = values
        return table

    def _from_levels(self, site: int, held: Array, ket: Array) -> Choices:
        """One choice for each band of the site's two matrices, for all single levels at once."""
        bands = [(tau, *item) for tau in (0, 1) for item in self.product.matrix(site, tau).items()]
        shape = len(held), len(bands)
        table = Choices(np.zeros(shape), np.zeros(shape, dtype=int), np.zeros(shape, dtype=int))
        (k, block), total, terms = np.divmod(held, 2), np.zeros(len(held), dtype=object), []
        for column, (tau, (rise, source, target), entries) in enumerate(bands):
            rows = np.flatnonzero((held >= 0) & (block == source) & (k + rise >= 0))
            terms.append((rows, entries[k[rows]] * ket[target, k[rows] + rise]))
            total[rows] += terms[-1][1]
            table.tau[:, column], table.holding[:, column] = tau, 2 * (k + rise) + target
        _require_certain(*total[held >= 0])
        for column, (rows, values) in enumerate(terms):
            table.chance[rows, column] = _chances(values / total[rows])
        return table

    def _from_bra(self, site: int, bra: Bra, ket: Array) -> list[tuple[float, int, int]]:
        """(chance, occupation, what is then held) for each choice."""
        self._work += len(bra) * (1000 + (self.product.field.bits or 0))
        if self._work > _MAX_WORK:
            raise TooLargeError(
                "the ends of this chain drive against its bulk, so that each sample takes time of order N^2; "
                "draw fewer samples, or lower N"
            )
        after: list[Bra] = [defaultdict(arb), defaultdict(arb)]
        for tau in (0, 1):
            for (rise, source, target), entries in self.product.matrix(site, tau).items():
                for (block, k), value in bra.items():
                    if block == source and k + rise >= 0:
                        after[tau][target, k + rise] += value * entries[k]
        terms = [np.array([value * ket[level] for level, value in new.items()]) for new in after]
        _require_certain(total := terms[0].sum() + terms[1].sum())
        listed = []
        for tau in (0, 1):
            if all((chances := _chances(terms[tau] / total)) >= 0):
                pairs = zip(chances, after[tau], strict=True)
                listed += [(chance, tau, 2 * k + block) for chance, (block, k) in pairs]
                continue
            self._bras[number := -1 - len(self._bras)] = after[tau]
            listed.append((_chances([terms[tau].sum() / total])[0], tau, number))
        if min(listed)[0] < 0:
            raise ConvergenceError("the closed form cannot sample this model; solve with the transfer method")
        return listed


def _require_certain(*totals: arb) -> None:
    """The radius of a sum bounds that of each of its terms."""
    if any(total.rel_accuracy_bits() < _CERTAIN_BITS or total == 0 for total in totals):
        raise UndecidedError


def _chances(values: Iterable[Scalar]) -> Array:
    """As floats, with 0 for what is too small to have a certain sign."""
    chances = np.fromiter(values, dtype=float)
    return np.where(abs(chances) > 2.0 ** (2 - _CERTAIN_BITS), chances, 0)

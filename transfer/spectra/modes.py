"""The slowest modes of a block, each with an error, and with none left out.

A is I - T, or -Q in continuous time. A *mode* is an eigenvalue mu of A other than the stationary 0. Its
*decay rate* is 1 - |1 - mu|, or Re mu in continuous time. A *filter* is a function of A under which the slow
modes become the eigenvalues of largest modulus, which Arnoldi's iteration finds.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.progress import report
from transfer.spectra.arnoldi import Arnoldi, Ritz, basis_size, worth_a_look

TOLERANCE = 1e-6
"""The estimated relative error past which a gap, or an eigenvalue of A, is not returned."""


class Mode(NamedTuple):
    """`error` bounds that of `value`, which is mu, and of `rate`."""

    value: complex
    rate: float
    error: float


@dataclass(frozen=True)
class Wish:
    """The `count` slowest modes. With `rate_only` the error is measured against the rate, and not |mu|."""

    count: int
    rate_only: bool = False

    def allowance(self, mode: Mode) -> float:
        return TOLERANCE * (mode.rate if self.rate_only else abs(mode.value))

    def cutoff(self, modes: Sequence[Mode]) -> float:
        """A rate that the wanted modes do not exceed."""
        rates = sorted(mode.rate + mode.error for mode in modes)
        return rates[self.count - 1] if len(rates) >= self.count else math.inf

    def doubts(self, mode: Mode, cutoff: float) -> bool:
        """Whether a mode may be among the wanted ones, and is not accurate enough."""
        return not (mode.error <= self.allowance(mode) or mode.rate - mode.error > cutoff)


class Filter(Protocol):
    """A function f of A. Its map leaves the span of the rows of `locked` alone, and that is ignored."""

    locked: Array

    def apply(self, x: Array) -> Array:
        """x -> f(A) x."""

    def floor(self, rate: float) -> float:
        """The least |f(mu)| that a mode with at most this decay rate can have."""

    def mode(self, image: complex, error: float, vector: Array | None, locked: Array) -> Mode | None:
        """The mode with f(mu) = `image`, given to within `error`. None if the vector fits no single one.

        Without the vector it may be a guess, whose rate is not too high.
        """

    def rounding(self, image: complex, norm: float) -> float:
        """The error of a well-conditioned eigenvalue of f(A), whose norm is given."""


def mode_of(value: complex, error: float, continuous: bool) -> Mode:
    rate = value.real if continuous else (2 * value.real - abs(value) ** 2) / (1 + abs(1 - value))
    return Mode(complex(value), float(rate), float(error))


def search(filter: Filter, wish: Wish) -> list[Mode] | None:
    """All modes as slow as the wanted ones, as accurate as rounding allows. None if the basis fills first.

    One start shows a repeated eigenvalue once. So what was found is locked, and the search starts afresh,
    until it finds nothing more.
    """
    random, locked, size = np.random.default_rng(0), filter.locked, int(filter.locked.shape[1])
    modes: list[Mode] = []
    norm = 0.0
    while len(locked) < size:
        arnoldi = Arnoldi(filter.apply, random.standard_normal(size), basis_size(size, wish.count), locked)
        found = None
        while found is None and arnoldi.extend():
            report(f"finding eigenvalues: {len(modes)} so far, step {arnoldi.steps}")
            if worth_a_look(arnoldi.steps, size) or arnoldi.steps == arnoldi.most:
                norm = max(norm, arnoldi.norm)
                found = _Look(filter, wish, arnoldi, locked, modes, norm).finish()
        if found is None:
            return None
        del arnoldi
        new, vectors = found
        modes += new
        if wish.count == 1 or not new:
            break
        locked = np.ascontiguousarray(np.linalg.qr(np.vstack([locked, *vectors]).T)[0].T)
    return modes


class _Look:
    """Decides whether an Arnoldi iteration has found all that is wanted, beside the `known` modes."""

    def __init__(
        self, filter: Filter, wish: Wish, arnoldi: Arnoldi, locked: Array, known: list[Mode], norm: float
    ) -> None:
        self._filter, self._wish, self._arnoldi, self._ritz = filter, wish, arnoldi, arnoldi.ritz()
        self._locked, self._known, self._norm = locked, known, norm
        self._conditions = arnoldi.conditions(self._ritz)

    def finish(self) -> tuple[list[Mode], list[Array]] | None:
        """The new modes, and real vectors that span theirs. A first pass without vectors costs little."""
        return self._collect(False) and self._collect(True)

    def _collect(self, with_vectors: bool) -> tuple[list[Mode], list[Array]] | None:
        ritz, floor, taken = self._ritz, self._floor([]), 0
        modes: list[Mode] = []
        vectors: list[Array] = []
        while taken < len(ritz.values) and abs(image := ritz.values[taken]) >= floor * (1 - 1e-9):
            rounding = self._conditions[taken] * self._filter.rounding(image, self._norm)
            # The circle of `reach` may be empty: only a small residual shows that there is an eigenvalue.
            residual = self._arnoldi.leftover * abs(ritz.coordinates[-1, taken])
            reach, vector = max(ritz.reach(taken), self._conditions[taken] * residual), None
            if with_vectors:
                vector = self._arnoldi.vector(ritz.coordinates[:, taken].real)
                if image.imag:
                    vector = vector + 1j * self._arnoldi.vector(ritz.coordinates[:, taken].imag)
                vectors.append(vector.real if image.imag >= 0 else vector.imag)
            mode = self._filter.mode(image, reach + rounding, vector, self._locked)
            # A mode that is to be locked must not spoil those that are found after it.
            goal = self._wish.allowance(mode) / (1 if self._wish.count == 1 else 1e3) if mode else 0
            if mode is None or not (mode.error <= goal or reach <= rounding):
                return None
            modes.append(mode)
            floor, taken = self._floor(modes), taken + 1
        return (modes, vectors) if _nothing_else(ritz, taken, floor) else None

    def _floor(self, modes: list[Mode]) -> float:
        return self._filter.floor(self._wish.cutoff(self._known + modes))


def _nothing_else(ritz: Ritz, taken: int, floor: float) -> bool:
    """Whether a circle within `floor`, free of eigenvalues, has just the first `taken` values outside."""
    if ritz.level == -math.inf:  # the Ritz values are all the eigenvalues
        return True
    inner = abs(ritz.values[taken]) if taken < len(ritz.values) else 0
    outer = min(floor, abs(ritz.values[taken - 1])) if taken else floor
    return any(ritz.excludes_circle(inner + share * (outer - inner)) for share in (0.5, 0.8, 0.95))

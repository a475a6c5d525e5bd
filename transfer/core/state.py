"""The one interface through which every route gives its stationary state.

This module checks arguments and sizes. A route supplies the values, in the underscored methods.
"""

from __future__ import annotations

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.errors import InputError
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.numbers import Number, brief, parse_integer
from transfer.core.summary import html_summary

_WILDCARDS = "?.*_"
_DRAWN_FLOATS, _DRAWN_EXACT = 2_000_000, 500  # a longer profile is not computed just to be shown


def count_configurations(model: Model, n: int | None = None) -> float:
    """2^N, or C(N, M) on a ring; for another size `n`, at the same filling. May raise OverflowError."""
    n = model.n if n is None else n
    if model.particles is None:
        return 2.0**n
    fewer = min(model.particles, model.n - model.particles) * n // model.n
    return float(math.comb(n, fewer)) if fewer < 1024 else math.inf


def configurations(model: Model) -> Iterator[str]:
    """The configurations, site 1 first, in ascending order as binary numbers."""
    if model.particles is None:
        yield from (format(index, f"0{model.n}b") for index in range(2**model.n))
        return
    for holes in combinations(range(model.n), model.n - model.particles):
        sites = ["1"] * model.n
        for hole in holes:
            sites[hole] = "0"
        yield "".join(sites)


def require_probabilities(model: Model, bytes_per_value: float = 200) -> None:
    """Refuse if a table of every configuration's probability could not be held."""
    require_size(
        lambda n: count_configurations(model, n) * (n + bytes_per_value),
        model.n,
        "a table of all probabilities",
        "ask for single configurations or patterns with state.probability",
    )


def require_correlations(model: Model, bytes_per_value: float = 16) -> None:
    """Refuse if the N x N table of correlations could not be held."""
    require_size(
        lambda n: n * n * bytes_per_value,
        model.n,
        "a table of all correlations",
        "ask for single rows with state.correlation_row",
    )


class State(ABC):
    """A stationary state. Sites are numbered from 1; sequences hold site 1 first.

    Attributes
    ----------
    model
        What was solved.
    method
        The route taken: "transfer" or "matrix-product".
    arithmetic
        Whether values are floats, `Fraction`s or `Decimal`s.
    error
        For floats, an estimate from above of the relative error of the current and of each density.
    residual
        For floats on the transfer route, the 1-norm of x T - x, or of x Q.
    """

    model: Model
    method: str
    arithmetic: Arithmetic
    error: float | None = None
    residual: float | None = None

    @property
    @abstractmethod
    def current(self) -> Number:
        """The mean net number of particles that cross a bond in one time step, or unit of time."""

    @property
    @abstractmethod
    def density(self) -> Vector:
        """The mean occupation of each site."""

    @property
    @abstractmethod
    def number_distribution(self) -> Vector:
        """The probabilities of 0, 1, ..., N particles on the lattice."""

    @property
    @abstractmethod
    def number_mean(self) -> Number:
        """The mean number of particles."""

    @property
    @abstractmethod
    def number_variance(self) -> Number:
        """The variance of the number of particles."""

    def probability(self, pattern: str | Mapping[int, int]) -> Number:
        """The probability of a configuration ("0110"), or of a pattern ("?1?0", or {2: 1, 4: 0})."""
        if isinstance(pattern, Mapping):
            return self._probability(
                {self._site(site): parse_integer(tau, "an occupation", 0, 1) for site, tau in pattern.items()}
            )
        if not isinstance(pattern, str) or len(pattern) != self.model.n or pattern.strip("01" + _WILDCARDS):
            raise InputError(
                f"{reprlib.repr(pattern)} is no configuration; give {self.model.n} characters, each 0, 1 "
                "or ? for either, or a mapping of sites to 0 or 1"
            )
        return self._probability({site: int(tau) for site, tau in enumerate(pattern, 1) if tau in "01"})

    def probabilities(self) -> dict[str, Number]:
        """The probability of every configuration."""
        require_probabilities(self.model, 200 + self._bytes_per_value())
        values = self._probabilities()
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        return dict(zip(configurations(self.model), listed, strict=True))

    def correlation(self, i: int, j: int, *, connected: bool = False) -> Number:
        """<tau_i tau_j>; if `connected`, less <tau_i> <tau_j>."""
        other = self._site(j)
        value: Number = self.correlation_row(i, connected=connected)[other - 1]
        return float(value) if self.arithmetic.floats else value

    def correlation_row(self, i: int, *, connected: bool = False) -> Vector:
        """`correlation(i, j)` for j = 1..N."""
        return self._correlation_row(self._site(i), connected)

    def correlations(self, *, connected: bool = False) -> Array | tuple[Vector, ...]:
        """All N rows of `correlation_row`."""
        require_correlations(self.model, self._bytes_per_value())
        rows = tuple(self._correlation_row(i, connected) for i in range(1, self.model.n + 1))
        return np.array(rows) if self.arithmetic.floats else rows

    @abstractmethod
    def _probability(self, pattern: Mapping[int, int]) -> Number:
        """The probability that the given sites have the given occupations."""

    @abstractmethod
    def _probabilities(self) -> Vector:
        """Every probability, in the order of `configurations`."""

    @abstractmethod
    def _correlation_row(self, i: int, connected: bool) -> Vector:
        """See `correlation_row`."""

    def _site(self, site: int) -> int:
        return parse_integer(site, "the site", 1, self.model.n)

    def _bytes_per_value(self) -> float:
        if self.arithmetic.floats:
            return 16
        return 150 + sum(part.bit_length() for part in self.current.as_integer_ratio()) / 7

    def __repr__(self) -> str:
        return f"<State of {self.model}: current {brief(self.current)} ({self.method}, {self.arithmetic})>"

    def _repr_html_(self) -> str:
        drawn = self.model.n <= (_DRAWN_FLOATS if self.arithmetic.floats else _DRAWN_EXACT)
        method = f"{self.method}, {self.arithmetic}"
        return html_summary(self.model, method, self.current, self.error, self.density if drawn else None)

"""The one interface through which every route gives its stationary state.

This module checks arguments and sizes. A route supplies the values, in the underscored methods.
"""

from __future__ import annotations

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.configurations import configurations, count_configurations
from transfer.core.errors import InputError
from transfer.core.limits import require_memory, require_size
from transfer.core.numbers import Number, brief, parse_integer
from transfer.core.patterns import Pattern, parse_pattern, parse_state
from transfer.core.summary import html_summary
from transfer.core.systems import System

_DRAWN_FLOATS, _DRAWN_EXACT = 2_000_000, 500  # a longer profile is not computed just to be shown


def require_probabilities(model: System, bytes_per_value: float = 200) -> None:
    """Refuse if a table of every configuration's probability could not be held."""
    require_size(
        lambda n: count_configurations(model, n) * (n + bytes_per_value),
        model.n,
        "a table of all probabilities",
        "ask for single configurations or patterns with state.probability",
    )


def require_correlations(model: System, bytes_per_value: float = 16) -> None:
    """Refuse if the N x N table of correlations could not be held."""
    require_size(
        lambda n: n * n * bytes_per_value,
        model.n,
        "a table of all correlations",
        "ask for single rows with state.correlation_row",
    )


def covering(model: System, tracked: Iterable[Any]) -> list[Fraction]:
    """For each site, the exact sum of the values at the sites from which a particle would cover it."""
    values, length = [Fraction(value) for value in tracked], min(model.footprint, model.n)
    before = values[model.n - length :] if model.ring else [Fraction(0)] * length
    sums = list(accumulate(before + values))
    return [sums[site + length] - sums[site] for site in range(model.n)]


class State(ABC):
    """A stationary state. Sites are numbered from 1; sequences hold site 1 first.

    Attributes
    ----------
    model
        What was solved.
    method
        The route taken: "transfer", "matrix-product" or "simulation".
    arithmetic
        Whether values are floats, `Fraction`s or `Decimal`s.
    error
        For floats, an estimate from above of the relative error of the current and of each density.
    residual
        For floats on the transfer route, the 1-norm of x T - x, or of x Q.

    Examples
    --------
    >>> import asep
    >>> state = asep.solve(asep.Model(3, alpha=1, beta=1, update="random-sequential"), exact=True)
    >>> print(state.current, state.density[0], state.probability("1?0"))
    5/14 9/14 3/7
    """

    model: System
    method: str
    arithmetic: Arithmetic
    error: float | None = None
    residual: float | None = None

    @property
    @abstractmethod
    def current(self) -> Number:
        """The mean net number of particles that cross a bond in one time step, or unit of time.

        Where the bonds differ, as with attachment, it is that of bond N: the exit.
        """

    @property
    def currents(self) -> Vector:
        """The current across each bond: 0..N, or 1..N on a ring."""
        if self.model.extensions & {"attach", "detach", "rules"}:
            raise self._lacks("the current of each bond")
        return self.arithmetic.vector([self.current] * len(self.model.all_bonds))

    @property
    @abstractmethod
    def density(self) -> Vector:
        """The chance that each site is occupied. With a footprint: that a particle is tracked there."""

    @property
    def coverage(self) -> Vector:
        """The chance that each site is covered. A particle tracked at x covers x to x + footprint - 1."""
        if self.model.footprint == 1:
            return self.density
        return self.arithmetic.vector(map(self.arithmetic.number, covering(self.model, self.density)))

    @property
    def profiles(self) -> dict[str, Vector]:
        """For each state of a site, by its character: the chance of it at each site."""
        if len(self.model.states) > 2:
            raise self._lacks("the profile of each state")
        empty, occupied = list(self.model.states)
        return {empty: self._vacancies(), occupied: self.density}

    @property
    def fluxes(self) -> dict[str, Number]:
        """For each rule of a process, by its name: how often it acts per unit time, on the whole lattice."""
        raise self._lacks("the flux of each rule")

    @property
    def speed_distribution(self) -> Vector:
        """On a ring under the parallel update: the chance that a car moves 0, 1, ..., vmax sites."""
        raise self._lacks("the distribution of speeds")

    @property
    def gap_distribution(self) -> Vector:
        """On a ring: the chance that a particle has 0, 1, 2, ... uncovered sites before the next one."""
        raise self._lacks("the distribution of gaps")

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

    def probability(self, pattern: str | Iterable[int | str] | Mapping[int, int | str]) -> Number:
        """The probability of a configuration ("0110" or [0, 1, 1, 0]), or of a pattern.

        A pattern leaves sites open: "?1?0", or {2: 1, 4: 0}.
        """
        return self._probability(parse_pattern(self.model, pattern))

    def vector(self) -> Array:
        """Every probability, in the order of `asep.configurations` and of the rows of `asep.matrix`."""
        require_size(
            lambda n: count_configurations(self.model, n) * self._bytes_per_value(),
            self.model.n,
            "a vector of all probabilities",
            "ask for single configurations or patterns with state.probability",
        )
        return np.array(self._probabilities(), dtype=float if self.arithmetic.floats else object)

    def sample(self, count: int, seed: int | None = None) -> Array:
        """Independent configurations drawn from the state: a row of N occupations for each.

        For a process an entry is the position of the site's state in `states`. Without a seed, each call
        gives new samples.
        """
        count = parse_integer(count, "the number of samples", 0)
        require_memory(count * (2 * self.model.n + 40), f"drawing {count} samples", "draw fewer at a time")
        random = np.random.default_rng(None if seed is None else parse_integer(seed, "the seed", 0))
        return self._sample(count, random)

    def probabilities(self) -> dict[str, Number]:
        """The probability of every configuration."""
        require_probabilities(self.model, 200 + self._bytes_per_value())
        values = self._probabilities()
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        return dict(zip(configurations(self.model), listed, strict=True))

    def correlation(self, i: int, j: int, *, connected: bool = False, states: str | None = None) -> Number:
        """<tau_i tau_j>; if `connected`, less <tau_i> <tau_j>.

        With `states` such as "12", tau_i is whether site i is in state 1, and tau_j whether j is in state 2.
        """
        i, j = self._site(i), self._site(j)
        if states is None:
            value = self._correlation(i, j, connected)
        else:
            value = self.correlation_row(i, connected=connected, states=states)[j - 1]
        return float(value) if self.arithmetic.floats else value

    def correlation_row(self, i: int, *, connected: bool = False, states: str | None = None) -> Vector:
        """`correlation(i, j)` for j = 1..N."""
        if states is None:
            return self._correlation_row(self._site(i), connected)
        if not isinstance(states, str | list | tuple) or len(states) != 2:
            raise InputError(f'states must be two characters, as in "12", not {reprlib.repr(states)}')
        first, second = (parse_state(self.model, state) for state in states)
        return self._correlation_row_of(self._site(i), first, second, connected)

    def correlations(
        self, *, connected: bool = False, states: str | None = None
    ) -> Array | tuple[Vector, ...]:
        """All N rows of `correlation_row`."""
        require_correlations(self.model, self._bytes_per_value())
        sites = range(1, self.model.n + 1)
        rows = tuple(self.correlation_row(i, connected=connected, states=states) for i in sites)
        return np.array(rows) if self.arithmetic.floats else rows

    @abstractmethod
    def _probability(self, pattern: Pattern) -> Number:
        """The probability that the given sites have the given states."""

    @abstractmethod
    def _probabilities(self) -> Vector:
        """Every probability, in the order of `configurations`."""

    @abstractmethod
    def _correlation_row(self, i: int, connected: bool) -> Vector:
        """See `correlation_row`."""

    def _correlation(self, i: int, j: int, connected: bool) -> Number:
        """One entry of the row. A route may have a quicker way to it."""
        value: Number = self._correlation_row(i, connected)[j - 1]
        return value

    def _correlation_row_of(self, i: int, first: int, second: int, connected: bool) -> Vector:
        """The row for two states, each as in a `Pattern`."""
        if (len(self.model.states), first, second) != (2, 1, 1):
            raise self._lacks("correlations between chosen states")
        return self._correlation_row(i, connected)

    def _vacancies(self) -> Vector:
        """The chance that each site is empty. 1 - density would lose the digits of a small one."""
        return self.arithmetic.vector(self._probability({i: 0}) for i in range(1, self.model.n + 1))

    def _sample(self, count: int, random: np.random.Generator) -> Array:
        """See `sample`."""
        raise self._lacks("samples")

    def _lacks(self, what: str) -> InputError:
        return InputError(f"the {self.method} method does not give {what}; solve with the transfer method")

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

"""The parallel update's closed forms at p = 1 (section 7) and at alpha = beta = p (section 10)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from matrixproduct.formulas.sums import narayana
from matrixproduct.parameters import Parameters, printable
from transfer.core.numbers import parse_integer


@dataclass(frozen=True)
class ClosedForm(ABC):
    """The formulas of one special case, as `closed_form` returns them. Every value is a `Fraction`.

    Parameters
    ----------
    at
        The values `alpha`, `beta` and `p`.
    n
        The number of sites.

    Examples
    --------
    >>> from asep import Model, paper
    >>> form = paper.closed_form(Model(4, alpha="1/3", beta="1/3", p=1))
    >>> print(form.Z, form.current, form.density(1), form.correlation(1, 2))
    378 3/14 5/14 1/7
    """

    at: Parameters
    n: int

    @property
    def z(self) -> Fraction:
        """z_N."""
        return printable(self._z(self.n))

    @property
    def Z(self) -> Fraction:
        """Z_N = z_N + p z_(N-1)."""
        return printable(self._z(self.n) + self.at.p * self._z(self.n - 1))

    @property
    def current(self) -> Fraction:
        """J_N = p z_(N-1) / Z_N."""
        return printable(self.at.p * self._z(self.n - 1) / self.Z)

    def density(self, i: int) -> Fraction:
        """<tau_i>, the chance that site i is occupied."""
        return printable(self._density(self._site(i)))

    def correlation(self, i: int, j: int) -> Fraction:
        """<tau_i tau_j>, the chance that sites i and j are both occupied."""
        return printable(self._correlation(*sorted((self._site(i), self._site(j)))))

    def _site(self, site: int) -> int:
        return parse_integer(site, "the site", 1, self.n)

    @abstractmethod
    def _z(self, n: int) -> Fraction: ...

    @abstractmethod
    def _density(self, i: int) -> Fraction: ...

    @abstractmethod
    def _correlation(self, i: int, j: int) -> Fraction: ...


class Deterministic(ClosedForm):
    """p = 1 and alpha != beta (7.6), (7.9), (7.13)."""

    def _z(self, n: int) -> Fraction:
        a, b = self.at.alpha, self.at.beta
        return ((1 - b) * a / b**n - (1 - a) * b / a**n) / (a - b)

    def _density(self, i: int) -> Fraction:
        a, b = self.at.alpha, self.at.beta
        high = (1 - b) * (1 - (1 - a) * (b / a) ** i)
        return self._mixture(high, a * (1 - a))

    def _correlation(self, i: int, j: int) -> Fraction:
        a, b = self.at.alpha, self.at.beta
        bulk = (1 + a) * (1 - (-b) ** (1 + j - i))
        end = (1 + a) * (b / a) ** i - (a - b) * (-b) ** j / (-a) ** i + a * (1 + b) * (b / a) ** j
        low = a * (1 - a) * (1 + b) * (a + (-a) ** (j - i))
        return self._mixture((1 - b) * (bulk - (1 - a) * end), low) / ((1 + a) * (1 + b))

    def _mixture(self, high: Fraction, low: Fraction) -> Fraction:
        """The paper's terms, gathered by their factors alpha^(N+1) and beta^(N+1)."""
        a, b = self.at.alpha, self.at.beta
        ratio = (b / a) ** (self.n + 1)
        return (high - low * ratio) / (1 - b**2 - (1 - a**2) * ratio)


class DeterministicShock(ClosedForm):
    """p = 1 and alpha = beta (7.17), (7.20), (7.22), (7.28)."""

    @property
    def number_variance(self) -> Fraction:
        """The variance of the number of particles: (7.28), with the sum in its braces corrected."""
        a, n = self.at.alpha, self.n
        braces = (
            n**3 * (1 - a**2) * (1 + a + a**2) / 3
            + n**2 * a**2 * (a**2 + 2 * a - 1)
            - n * (2 * a**5 + 7 * a**4 + 14 * a**3 - 2 * a**2 + 2 * a + 1) / (3 * (1 + a))
            + 4 * a**3 * (1 - (-a) ** n) / (1 + a) ** 2
        )
        mean = Fraction(n, 2)
        return printable(braces / ((1 + a) ** 2 * self._norm) + mean - mean**2)

    @property
    def _norm(self) -> Fraction:
        return self.n * (1 - self.at.alpha**2) + 1 + self.at.alpha**2

    def _z(self, n: int) -> Fraction:
        return (n * (1 - self.at.alpha) + 1) / self.at.alpha**n

    def _density(self, i: int) -> Fraction:
        a = self.at.alpha
        return ((1 - a) ** 2 * i + a * self.n * (1 - a) + a) / self._norm

    def _correlation(self, i: int, j: int) -> Fraction:
        a, n = self.at.alpha, self.n
        smooth = (1 - a**2) * ((1 - a) * (i + a * j) + n * a**2) + 2 * a**2
        oscillating = (-a) ** (j - i) * a * ((1 - a**2) * (n + i - j) + 1 + a**2)
        return (smooth + oscillating) / ((1 + a) ** 2 * self._norm)


class EqualValues(ClosedForm):
    """alpha = beta = p (10.13), (10.16), (10.18)."""

    def _z(self, n: int) -> Fraction:
        return self._a(n + 1)

    def _density(self, i: int) -> Fraction:
        return self._occupied(i, self.n) / self.Z

    def _correlation(self, i: int, j: int) -> Fraction:
        """<tau_i> - <tau_i (1 - tau_j)>, with the paper's inner alternating sum carried along."""
        p, n = self.at.p, self.n
        then_empty, inner = Fraction(0), Fraction(0)
        for site in range(i + 1, j + 1):
            then_empty += (-p) ** (site - i - 1) * self._a(n - site + i + 1)
            then_empty += (1 - p) * self._a(n - site + 1) * inner
            inner = self._occupied(i, site - 1) - p * inner
        return (self._occupied(i, n) - then_empty) / self.Z

    def _occupied(self, i: int, n: int) -> Fraction:
        """Z_n <tau_i>_n."""
        return self.at.stay * sum(
            self._a(n - k) * self._a(k) for k in range(n - i + 1)
        ) + self.at.p * self._a(n)

    def _a(self, m: int) -> Fraction:
        return narayana(m, self.at.stay)


def closed_form(at: Parameters, n: int) -> ClosedForm | None:
    """The closed forms that hold at these parameters, if any do."""
    if at.p == 1:
        return DeterministicShock(at, n) if at.alpha == at.beta else Deterministic(at, n)
    return EqualValues(at, n) if at.alpha == at.beta == at.p else None

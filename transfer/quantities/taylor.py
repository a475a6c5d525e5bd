"""A Taylor series of the current and the densities, its sum at a value, and how far that can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Value, brief, parse_number
from transfer.core.state import covering
from transfer.core.systems import System

_SETTLED = 0.01


@dataclass(frozen=True)
class PartialSum:
    """A series summed at one value. It is an approximation, and nothing bounds the terms that it lacks.

    Attributes
    ----------
    change
        The largest share that the last order contributes to the current or to a density.
    warning
        Why the sum cannot be trusted: it is impossible, or `change` is above 1%. Otherwise None.
    """

    value: Fraction
    current: float
    density: tuple[float, ...]
    change: float
    warning: str | None


@dataclass(frozen=True)
class Series:
    """Taylor coefficients in `parameter`, from order 0: of the current, and of each site's density.

    They are `Fraction`s, or floats. For floats, `errors` estimates each order's absolute error from above.
    """

    model: System
    parameter: str
    current: tuple[Any, ...]
    density: tuple[tuple[Any, ...], ...]
    errors: tuple[float, ...] | None = None

    def at(self, value: Value) -> PartialSum:
        """The sum of the terms at a value of the parameter, with a warning where it cannot be trusted."""
        if (x := parse_number(value, self.parameter)) < 0:
            raise InputError(f"{self.parameter} must not be negative, but is {brief(x)}")
        powers = [x**power for power in range(len(self.current))]
        table = [
            [Fraction(c) * p for c, p in zip(row, powers, strict=True)]
            for row in (self.current, *self.density)
        ]
        current, *density = sums = [sum(row, Fraction(0)) for row in table]
        if max(map(abs, sums)) > 1e300:
            raise InputError(f"the series diverges at {self.parameter} = {brief(x)}; take a smaller value")
        shares = (
            abs(row[-1]) / max(abs(total), abs(row[-1]))
            for row, total in zip(table, sums, strict=True)
            if row[-1]
        )
        change = float(max(shares, default=1 if x else 0))
        cause = self._impossible(current, density)
        if cause is None and change > _SETTLED:
            cause = f"its last order still makes {change:.1%} of a value"
        warning = cause and (
            f"the series cannot be trusted at {self.parameter} = {brief(x)}: {cause}; "
            "solve or simulate the model"
        )
        return PartialSum(x, float(current), tuple(map(float, density)), change, warning)

    def _impossible(self, current: Fraction, density: list[Fraction]) -> str | None:
        if current < 0 and isinstance(self.model, Model) and self.model.totally_asymmetric:
            return "it gives a negative current"
        if min(density) < 0:
            return "it gives a negative density"
        return "it covers a site more than fully" if max(covering(self.model, density)) > 1 else None

"""What is known of an infinitely long chain: its phase, and its profile near each end."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from matrixproduct.parameters import BACKWARD_VALUES
from transfer.core.model import MAX_SITES
from transfer.core.numbers import format_number, parse_integer

_NAMES = {
    "C": "maximal current",
    "A II/C": "boundary of low density and maximal current",
    "B II/C": "boundary of high density and maximal current",
    "A I/B I": "coexistence of low and high density",
    "A/B/C": "critical point, where all phases meet",
    "S": "symmetric hops in the bulk",
    "R": "reverse bias",
}


def phase_name(label: str) -> str:
    """A label in plain words."""
    if label in _NAMES:
        return _NAMES[label]
    name = "low density" if label.startswith("A") else "high density"
    return f"{name}, between its subregions" if "/" in label else name


@dataclass(frozen=True)
class Tail:
    """The profile far from an end, at n sites from the end site: at site 1 + n, or at site N - n. It is

    density + amplitude exp(-n / decay_length) n^-power (1 + correction / n).

    A flat profile has amplitude 0 and decay length 0, and a pure power law an infinite decay length.
    """

    density: float
    amplitude: float = 0.0
    decay_length: float = 0.0
    power: float = 0.0
    correction: float = 0.0

    def at(self, distance: int) -> float:
        """The asymptotic form at a distance, from 1 up if it has a power of the distance."""
        n = parse_integer(distance, "the distance", 1 if self.power else 0, MAX_SITES)
        if not self.amplitude:
            return self.density
        algebraic = n**-self.power * (1 + self.correction / n) if self.power else 1.0
        return self.density + self.amplitude * math.exp(-n / self.decay_length) * algebraic


@dataclass(frozen=True)
class Phase:
    """The infinite chain at one point of the phase diagram.

    Attributes
    ----------
    phase, name
        The paper's label, such as "A II" or "A II/C" for a line, and the same in plain words.
    special_line
        Whether (1 - alpha)(1 - beta) = 1 - p, or alpha + beta = p for rates. The profile is flat there.
        With backward values: whether the sites are independent and alike.
    current
        Particles across a bond in one time step, or unit of time.
    bulk_density
        The mean over the lattice. On the coexistence line the profile runs straight from
        `left.density` to `right.density`, and this is also its value in the middle.
    sublattice_densities
        The bulk densities of the odd and the even sites for the sublattice updates, and otherwise None.
        `bulk_density`, `left` and `right` give the mean of the two.
    decay_length
        The sites over which an end's influence falls by a factor e: 0 if the profile is flat, and
        infinite if it follows a power law or a straight line.
    left, right
        The asymptotic profile near each end.
    """

    alpha: Fraction
    beta: Fraction
    p: Fraction
    update: str
    phase: str
    name: str
    special_line: bool
    current: float
    bulk_density: float
    sublattice_densities: tuple[float, float] | None
    decay_length: float
    left: Tail
    right: Tail
    back: Fraction = Fraction(0)
    gamma: Fraction = Fraction(0)
    delta: Fraction = Fraction(0)

    def to_dict(self) -> dict[str, Any]:
        """JSON data. Parameters are exact strings, and None stands for a value that is not finite."""

        def plain(value: Any) -> Any:
            if isinstance(value, Fraction):
                return format_number(value)
            if isinstance(value, tuple):
                return list(value)
            return None if isinstance(value, float) and not math.isfinite(value) else value

        data = asdict(self, dict_factory=lambda items: {key: plain(value) for key, value in items})
        return {key: value for key, value in data.items() if key not in BACKWARD_VALUES or value != "0"}

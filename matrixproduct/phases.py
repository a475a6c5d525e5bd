"""The phase diagram of the infinite open chain, for every update.

With q = 1 - sqrt(1 - p), or p / 2 in continuous time, the phases are A (low density: alpha < beta and
alpha < q), B (high density: its mirror image) and C (maximal current: both above q). A I and A II have
beta below and above q. The comparisons are exact, so a point on a line is reported as on that line.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from matrixproduct.formulas import asymptotics
from matrixproduct.parameters import Parameters, like_backward
from transfer.core.errors import NotUniqueError
from transfer.core.model import MAX_SITES, Model
from transfer.core.numbers import Value, format_number, parse_integer, parse_number, working_precision
from transfer.core.updates import parse_update

__all__ = ["Phase", "PhaseLines", "Tail", "phase", "phase_lines"]

_PRECISION = 128

_NAMES = {
    "A I": "low density",
    "A II": "low density",
    "A I/A II": "low density, between its subregions",
    "B I": "high density",
    "B II": "high density",
    "B I/B II": "high density, between its subregions",
    "C": "maximal current",
    "A II/C": "boundary of low density and maximal current",
    "B II/C": "boundary of high density and maximal current",
    "A I/B I": "coexistence of low and high density",
    "A/B/C": "critical point, where all phases meet",
}


@dataclass(frozen=True)
class Tail:
    """The profile at a large distance n from an end, where the end site itself has n = 0:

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

    def to_dict(self) -> dict[str, Any]:
        """JSON data. Parameters are exact strings, and None stands for infinity, which JSON lacks."""

        def plain(value: Any) -> Any:
            if isinstance(value, Fraction):
                return format_number(value)
            if isinstance(value, tuple):
                return list(value)
            return None if value in (math.inf, -math.inf) else value

        return asdict(self, dict_factory=lambda items: {key: plain(value) for key, value in items})


def phase(alpha: Value, beta: Value, p: Value = 1, update: str = "parallel") -> Phase:
    """The phase, current, bulk density and boundary profiles of an infinitely long chain.

    Examples
    --------
    >>> found = phase("1/4", "3/4", "3/4")
    >>> found.phase, found.name, round(found.current, 6)
    ('A II', 'low density', 0.181818)
    """
    at = infinite_chain(alpha, beta, p, update)
    label, update = classify(at), parse_update(update)
    with working_precision(_PRECISION):
        ends = asymptotics.plateaus(at)
        odd, even = (float(asymptotics.from_forward(at, update, site, sum(ends) / 2)) for site in (1, 2))
        left, right = _tail(at.mirror, update, ends[0], -1), _tail(at, update, ends[1], 1)
        current = float(asymptotics.current(at, update))
    return Phase(
        at.alpha,
        at.beta,
        at.p,
        update,
        phase=label,
        name=_NAMES[label],
        special_line=at.detuning == 0,
        current=current,
        bulk_density=(odd + even) / 2,
        sublattice_densities=None if like_backward(update, 1) == like_backward(update, 2) else (odd, even),
        decay_length=math.inf if label == "A I/B I" else max(left.decay_length, right.decay_length),
        left=left,
        right=right,
    )


@dataclass(frozen=True)
class PhaseLines:
    """What divides the plane of alpha and beta, for one p and no backward hops.

    Attributes
    ----------
    p
        The bulk value.
    side
        The range of alpha and beta that shows every phase: 1, or p for rates.
    critical
        The paper's q. All phases meet at alpha = beta = q.
    flat_profile
        Points (alpha, beta) along the special line. There are none at p = 1, where it lies on the frame.
    """

    p: Fraction
    side: float
    critical: float
    flat_profile: tuple[tuple[float, float], ...]


def phase_lines(p: Value, update: str, points: int = 400) -> PhaseLines:
    """The lines of the phase diagram, with so many points on the curved one."""
    at = infinite_chain(1, 1, p, update)
    alphas = [at.p * k / points for k in range(points)] if at.stay else []
    flat = tuple((float(alpha), float((at.p - alpha) / (1 - alpha * at.step))) for alpha in alphas)
    return PhaseLines(at.p, 1.0 if at.step else float(at.p), float(at.p) / (1 + math.sqrt(at.stay)), flat)


def infinite_chain(alpha: Value, beta: Value, p: Value, update: str) -> Parameters:
    """The checked parameters of a long chain that has one stationary state."""
    at = Parameters.of(Model(2, alpha, beta, parse_number(p, "p"), update))
    if at.p == 0:
        raise NotUniqueError("at p = 0 the bulk is frozen, so its state is not unique; give a p above 0")
    if at.alpha == at.beta == 0:
        raise NotUniqueError(
            "at alpha = beta = 0 the number of particles never changes, so the state is not unique; "
            "give alpha or beta a value above 0"
        )
    return at


def classify(at: Parameters) -> str:
    """The label of the region, line or point."""
    slower, faster = (asymptotics.margin(at, value) for value in sorted((at.alpha, at.beta)))
    side = "A" if at.alpha < at.beta else "B"
    if slower < 0:
        return "C"
    if at.alpha == at.beta:
        return "A I/B I" if slower > 0 else "A/B/C"
    if slower == 0:
        return f"{side} II/C"
    return f"{side} I" if faster > 0 else f"{side} II" if faster < 0 else f"{side} I/{side} II"


def _tail(at: Parameters, update: str, plateau: asymptotics.Ball, sign: int) -> Tail:
    density = float(asymptotics.mean_from_forward(at, update, plateau))
    decay = asymptotics.right_decay(at)
    if decay is None:
        return Tail(density)
    amplitude = float(sign * decay.amplitude / asymptotics.slowing(at, update))
    length = math.inf if decay.rate == 0 else float(1 / decay.rate)
    return Tail(density, amplitude, length, decay.power, float(decay.correction))

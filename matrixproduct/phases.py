"""The phase diagram of the infinite open chain, for every update.

With q = 1 - sqrt(1 - p), or p / 2 in continuous time, the phases are A (low density: alpha < beta and
alpha < q), B (high density: its mirror image) and C (maximal current: both above q). A I and A II have
beta below and above q. The comparisons are exact, so a point on a line is reported as on that line.
Backward hops are in `two_way_phases`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from matrixproduct.formulas import asymptotics
from matrixproduct.parameters import BACKWARD_VALUES, Parameters, like_backward, obstacle
from matrixproduct.phase_result import Phase, Tail, phase_name
from matrixproduct.two_way import TwoWayChain
from matrixproduct.two_way_phases import deciding_bits, far_from_the_ends
from transfer.core.errors import InputError, NotUniqueError
from transfer.core.model import Model
from transfer.core.numbers import Value, parse_number, working_precision

__all__ = ["Phase", "PhaseLines", "Tail", "phase", "phase_lines"]

_PRECISION = 128
_LONG = 3  # sites: from here on, whether the state is unique does not depend on N


def phase(
    alpha: Value,
    beta: Value,
    p: Value = 1,
    update: str = "parallel",
    *,
    back: Value = 0,
    gamma: Value = 0,
    delta: Value = 0,
) -> Phase:
    """The phase, current, bulk density and boundary profiles of an infinitely long chain.

    Parameters
    ----------
    alpha, beta
        Entry at the left end and exit at the right.
    p
        Forward hops in the bulk.
    update
        One of `UPDATES`. Values are probabilities, but rates for "random-sequential".
    back
        Backward hops in the bulk.
    gamma, delta
        Exit at the left end and entry at the right. The parallel update takes no backward values.

    Returns
    -------
    Phase
        With `phase`, `name`, `current`, `bulk_density`, `decay_length`, and the tails `left` and `right`.

    Examples
    --------
    >>> found = phase("1/4", "3/4", "3/4")
    >>> found.phase, found.name, round(found.current, 6)
    ('A II', 'low density', 0.181818)
    >>> phase(1, 1, 1, "random-sequential", back="1/2").current
    0.125
    """
    model = Model(
        _LONG,
        alpha,
        beta,
        parse_number(p, "p"),
        update,
        back=parse_number(back, "back"),
        gamma=gamma,
        delta=delta,
    )
    if cause := obstacle(model, BACKWARD_VALUES):
        raise InputError(f"the phase diagram is not known for {cause}; solve finite chains with asep.solve")
    found = _forward_only(model) if model.totally_asymmetric else _two_way(model)
    odd, even = found.by_parity
    straight = found.label == "A I/B I" or (found.label == "S" and not found.special_line)
    alternating = like_backward(model.update, 1) != like_backward(model.update, 2)
    return Phase(
        model.alpha,
        model.beta,
        model.hop(1),
        model.update,
        phase=found.label,
        name=phase_name(found.label),
        special_line=found.special_line,
        current=found.current,
        bulk_density=(odd + even) / 2,
        sublattice_densities=(odd, even) if alternating else None,
        decay_length=math.inf if straight else max(found.left.decay_length, found.right.decay_length),
        left=found.left,
        right=found.right,
        back=model.hop_back(1),
        gamma=model.gamma,
        delta=model.delta,
    )


class _Found(NamedTuple):
    """What differs between the formulas. `by_parity` is the bulk density of the odd and the even sites."""

    label: str
    special_line: bool
    current: float
    by_parity: tuple[float, ...]
    left: Tail
    right: Tail


def _forward_only(model: Model) -> _Found:
    at, update = infinite_chain(model.alpha, model.beta, model.hop(1), model.update), model.update
    with working_precision(_PRECISION):
        ends, slowing = asymptotics.plateaus(at), asymptotics.slowing(at, update)
        left, right = (asymptotics.mean_from_forward(at, update, end) for end in ends)
        return _Found(
            classify(at),
            at.detuning == 0,
            float(asymptotics.current(at, update)),
            tuple(
                float(asymptotics.from_forward(at, update, site, sum(ends, arb(0)) / 2)) for site in (1, 2)
            ),
            _tail(left, asymptotics.right_decay(at.mirror), -1 / slowing),
            _tail(right, asymptotics.right_decay(at), 1 / slowing),
        )


def _two_way(model: Model) -> _Found:
    chain = TwoWayChain.of(model)
    chain.require_unique()
    special = (
        (chain.step * chain.p == 1 or not chain.direction)
        if chain.p == chain.q
        else chain.scalars is not None
    )
    with working_precision(deciding_bits(chain)):
        label, current, ends, decays = far_from_the_ends(chain)
        shifts = [chain.step * current if like_backward(model.update, site) else 0 for site in (1, 2)]
        left, right = (end + sum(shifts) / 2 for end in ends)
        by_parity = tuple(_float(sum(ends, arb(0)) / 2 + shift) for shift in shifts)
        return _Found(
            label,
            special,
            float(current),
            by_parity,
            _tail(left, decays[0], arb(1)),
            _tail(right, decays[1], arb(1)),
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


def _tail(density: arb, decay: asymptotics.Decay | None, factor: arb) -> Tail:
    if decay is None:
        return Tail(_float(density))
    length = math.inf if decay.rate == 0 else float(1 / decay.rate)
    return Tail(
        _float(density), float(factor * decay.amplitude), length, decay.power, float(decay.correction)
    )


def _float(density: arb) -> float:
    return 0.0 if density.contains(0) else float(density)

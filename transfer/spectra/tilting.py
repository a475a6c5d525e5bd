"""Tilting a step: each move's weight is multiplied by g^q, where q particles cross a bond with the factor g.

If the particles are conserved in the bulk, every bond passes nearly the same charge, so the eigenvalues
depend on the product of all factors alone. Their conditioning depends on how it is shared among the bonds.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step

Logs = Mapping[int, float]
"""{bond: ln g}"""


def tilted(step: Step, logs: Logs) -> Step:
    """The step in floats, with these factors."""
    return step.reweighted(
        lambda term: term.weight * math.exp(sum(logs.get(bond, 0) * q for bond, q in term.move.charges))
    )


def evenly(step: Step, total: float) -> Logs:
    """The same factor on every bond."""
    return {gate.bond: total / len(step.gates) for gate in step.gates}


def balancing(step: Step, total: float = 0) -> Logs:
    """For plain hops, the factors that make the drift, hop g - back / g, the same on all bonds.

    A small alpha, say, is then shared by all bonds, and the matrix is far closer to a normal one. A bond
    that is faster than most holds nothing up, and counts as a usual one.
    """
    from scipy.optimize import brentq

    if not step.hops:
        return evenly(step, total)
    hop, back = np.array([(gate.hop, gate.back) for gate in step.hops]).T
    speed = np.maximum(hop, back)
    hop, back = np.array([hop, back]) / np.maximum(1, speed / (np.sort(speed)[len(speed) // 2] or 1))
    sign, (hop, back) = (1, (hop, back)) if hop.all() else (-1, (back, hop))
    mean = np.sqrt(hop) * np.sqrt(back)

    def logs(level: float) -> Array:
        """For the drift of the bond with the least mean when its hop g is exp(level)."""
        half = (math.exp(level) - mean.min() ** 2 / math.exp(level)) / 2
        larger = abs(half) + np.hypot(half, mean)
        return np.asarray((np.log(larger) if half >= 0 else 2 * np.log(mean) - np.log(larger)) - np.log(hop))

    def excess(level: float) -> float:
        return float(logs(level).sum() - sign * total)

    with np.errstate(divide="ignore"):  # a bond with no backward hop cannot drift backward
        if not hop.all() or not excess(-200) < 0 < excess(200):
            return evenly(step, total)
        found = sign * logs(brentq(excess, -200, 200))
    found += (total - found.sum()) / len(hop)
    return {gate.bond: log for gate, log in zip(step.hops, found.tolist(), strict=True)}


def potential(step: Step, logs: Logs) -> Array:
    """V, such that factors with the product 1 multiply the entry [a, b] by exp(V[b] - V[a])."""
    space = step.space
    by_site = np.cumsum([logs.get(bond, 0) for bond in range(space.n)])
    heads, tails = (
        by_site[: space.cut] @ (space.heads.table > 0),
        by_site[space.cut :] @ (space.tails.table > 0),
    )
    by_kind = np.split(tails, space.tail_starts[1:-1])
    rows = np.concatenate([by_kind[kind] for kind in space.kinds.tolist()])
    return np.asarray(rows + np.repeat(heads, np.diff(space.starts)))

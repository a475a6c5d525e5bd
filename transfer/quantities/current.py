"""The current, and how accurately a stationary vector fixes it and the densities."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.numbers import to_fraction
from transfer.exact.lifting import Solution
from transfer.floats.base import Estimate
from transfer.floats.markov_chain import MarkovChain


def carries_current(chain: MarkovChain) -> bool:
    """False where the current vanishes exactly, which no approximation could show.

    That is so if nothing can move, or if the forward and the backward values have equal products:
    then every gate is in detailed balance with one product measure, or a bond blocks each direction.
    """
    gates = chain.step.gates
    return chain.space.size > 1 and math.prod(g.hop for g in gates) != math.prod(g.back for g in gates)


def exact_flows(chain: MarkovChain, solution: Solution) -> tuple[Fraction, Fraction]:
    """The forward and the backward flow across the first bond to act."""
    _, forward, back = next(chain.integers.flows(solution.numerators))
    below = chain.integers.gates[0].idle * solution.denominator
    return to_fraction(forward, below), to_fraction(back, below)


def exact_current(chain: MarkovChain, solution: Solution) -> Fraction:
    """Their difference. Its error is at most the solution's times `pace`."""
    forward, back = exact_flows(chain, solution)
    return forward - back if carries_current(chain) else Fraction(0)


def pace(chain: MarkovChain) -> Fraction:
    """The forward and the backward value of the first bond to act, added."""
    return Fraction(chain.step.gates[0].hop + chain.step.gates[0].back)


def least_density(chain: MarkovChain, weights: Array) -> Any:
    """The least weight on a site, among the sites that are ever occupied."""
    occupations = chain.space.occupations(weights)
    if chain.recurrent is not None:
        recurs = np.zeros(chain.space.size)
        recurs[chain.recurrent] = 1
        occupations = [
            w for w, ever in zip(occupations, chain.space.occupations(recurs), strict=True) if ever
        ]
    return min(occupations) if occupations and chain.model.particles != 0 else weights.sum()


def float_current(chain: MarkovChain, estimate: Estimate) -> tuple[float, float]:
    """The current, and a bound on the relative error of it and of every density."""
    x, relative, absolute = estimate
    least = float(least_density(chain, x))
    density_error = relative + absolute / least if least > 1e-290 else math.inf
    if not carries_current(chain):
        return 0.0, density_error
    # All bonds carry the same current, but it can be a small difference on some and not on others.
    current, error = 0.0, math.inf
    for gate, (_, forward, back) in zip(chain.floats.gates, chain.floats.flows(x), strict=True):
        if abs(net := float(forward - back)) > 1e-290:
            bound = float(relative * (forward + back) + absolute * (gate.hop + gate.back)) / abs(net)
            error, current = min((error, current), (bound, net))
        if error <= 8 * density_error:
            break
    return current, max(error, density_error)

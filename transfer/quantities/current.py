"""The current, and how accurately a stationary vector fixes it and the densities."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.process import Process
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums
from transfer.exact.lifting import Solution
from transfer.floats.base import Estimate
from transfer.floats.markov_chain import MarkovChain
from transfer.floats.recurrence import possible_moves

_TINY = 1e-290  # a smaller float may have lost digits


def carries_current(chain: MarkovChain) -> bool:
    """False where the current is known to vanish exactly, which no approximation could show.

    That is so if nothing can cross the bond. Where particles only hop, it is so if the forward and the
    backward values have equal products: then every gate is in detailed balance with one measure, or a bond
    blocks each direction.
    """
    if chain.space.size == 1:
        return False
    if hops := chain.step.hops:
        forward, back = [gate.hop for gate in hops], [gate.back for gate in hops]
        return bool(math.prod(forward) != math.prod(back)) if all(back) else all(forward)
    return any(possible_moves(chain.step).flows(_recurs(chain), chain.counted_bond))


def may_cancel(chain: MarkovChain) -> bool:
    """Whether a symmetry of the user's rules may cancel the current unnoticed.

    Its error is then relative to the forward and the backward flow added, and not to their difference.
    """
    return isinstance(chain.model, Process) and not chain.step.hops


def exact_flows(chain: MarkovChain, solution: Solution) -> tuple[Fraction, Fraction]:
    """The forward and the backward flow across the counted bond."""
    forward, back = chain.integers.flows(solution.numerators, chain.counted_bond)
    return Fraction(forward) / solution.denominator, Fraction(back) / solution.denominator


def pace(step: Step, bond: int) -> Any:
    """A bound on the mean number of particles that cross a bond in one step, from any configuration."""
    return sum(abs(term.move.charge(bond)) * term.weight for term in step.terms)


def least_density(chain: MarkovChain, sums: Sums) -> Any:
    """The least weight on a site, of those that are not always 0. A process's states count one by one."""
    particles = range(1, len(chain.model.states))
    kinds = (
        [frozenset({s}) for s in particles] if isinstance(chain.model, Process) else [frozenset(particles)]
    )
    densities = [weight for states in kinds for weight in sums.profile(states)]
    if chain.recurrent is not None or chain.space.sector.conserved:
        recurs = Sums(chain.space, _recurs(chain))
        ever = [count for states in kinds for count in recurs.profile(states)]
        densities = [weight for weight, count in zip(densities, ever, strict=True) if count]
    return min(densities) if densities else sums.total()


def float_current(chain: MarkovChain, estimate: Estimate, sums: Sums) -> tuple[float, float]:
    """The current, and a bound on the relative error of it and of every density."""
    (x, relative, absolute, _), step = estimate, chain.floats
    least = float(least_density(chain, sums))
    density_error = relative + absolute / least if least > _TINY else math.inf
    if not carries_current(chain):
        return 0.0, density_error

    def judged(bond: int, forward: float, back: float) -> tuple[float, float]:
        net, uncertainty = forward - back, relative * (forward + back) + absolute * pace(step, bond)
        scale = forward + back if may_cancel(chain) else abs(net)
        return float(uncertainty / scale) if scale > _TINY else math.inf, float(net) * (
            abs(net) > uncertainty
        )

    error, current = judged(chain.counted_bond, *step.flows(x, chain.counted_bond, sums))
    # All bonds carry it, and on some it is no small difference.
    if error > 8 * density_error and step.hops:
        error, current = min(judged(bond, *flows) for bond, flows in step.bond_flows(x, sums).items())
    return float(current) + 0.0, max(error, density_error)


def _recurs(chain: MarkovChain) -> Array:
    if chain.recurrent is None:
        return np.broadcast_to(1.0, chain.space.size)
    recurs = np.zeros(chain.space.size)
    recurs[chain.recurrent] = 1
    return recurs

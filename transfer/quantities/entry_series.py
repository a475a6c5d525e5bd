"""The series in alpha in floats, for continuous time and forward hops.

Write the generator as Q0 + alpha E, where E is the entry. Order k solves x_k Q0 = -x_(k-1) E. Under Q0 every
move is falling and the lattice drains, so that is one sweep of `kernels.descent`. The empty lattice then
takes what makes the sum 0.

The entries of x_k have both signs, and are far larger than the densities that they sum to. Rounding at order
j is in proportion to the 1-norm of x_j, and by order k it has grown about as the series does in k - j orders.
That gives the estimate of the error, which a test holds against the exact series.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transfer.core.errors import ConvergenceError
from transfer.core.model import Model
from transfer.core.progress import report
from transfer.core.sector import Sector
from transfer.core.systems import System
from transfer.dynamics.motion import motion_of
from transfer.dynamics.space import space_of
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums
from transfer.floats.base import EPSILON
from transfer.quantities.taylor import Series

_WORST_ERROR = 1e-6  # relative to the largest coefficient of an order


def holding_at_most(model: System, particles: int) -> Sector:
    """The configurations that matter up to that order in alpha."""
    return replace(model.sector, most=particles) if particles < model.n / model.footprint else model.sector


def expand_in_entry(model: Model, parameter: str, order: int) -> Series:
    """Each order is found among the configurations that matter to it."""
    from transfer.kernels.descent import Descent

    motion, x, sector = motion_of(model), np.ones(1), None
    entry = motion.place(motion.rules[0], 0)
    assert entry is not None
    current, density, norms, errors = [0.0], [[0.0] * model.n], [1.0], [0.0]
    for power in range(1, order + 1):
        report("expanding", power / (order + 1))
        if sector != (sector := holding_at_most(model, power)):
            step = Step.of(model.replace(alpha=0), space=(space := space_of(sector))).in_floats()
            descent, (before, after) = Descent(step), space.pairs(entry)
        with np.errstate(all="ignore"):
            entering, x = x[: len(before)], np.zeros(space.size)  # those with room to enter come first
            x[before], x[after] = -entering, entering
            descent.fall(x, x)
            x[0] = -x.sum()
            sums = Sums(space, x)
            current.append(float(step.flows(x, model.n, sums)[0]))
            density.append([*map(float, sums.profile(frozenset({1})))])
            norms.append(float(np.abs(x).sum()))
            error = EPSILON * (model.n + 16) ** 0.5 * float(np.dot(norms, norms[::-1]))
        if not error <= _WORST_ERROR * max(map(abs, density[-1])) or not error < 1e280:
            raise ConvergenceError(
                f"order {power} loses its digits in floats; stop before it, or ask for the exact series"
            )
        errors.append(error * max(1.0, float(model.hop(model.n))))
    return Series(model, parameter, tuple(current), tuple(zip(*density, strict=True)), tuple(errors))

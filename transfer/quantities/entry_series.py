"""The series in alpha in floats, for continuous time and forward hops.

Write the generator as Q0 + alpha E, where E is the entry. Order k solves x_k Q0 = -x_(k-1) E. Under Q0 every
move is falling and the lattice drains, so that is one sweep of `kernels.descent`. The empty lattice then
takes what makes the sum 0.

The entries of x_k have both signs, and are far larger than the densities that they sum to. Rounding at order
j is in proportion to the 1-norm of x_j, and by order k it has grown about as the series does in k - j orders.
That gives the estimate of the error, which a test holds against the exact series.
"""

from __future__ import annotations

import numpy as np

from transfer.core.errors import ConvergenceError
from transfer.core.model import Model
from transfer.core.progress import report
from transfer.dynamics.motion import motion_of
from transfer.dynamics.space import Space
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums
from transfer.floats.base import EPSILON
from transfer.quantities.taylor import Series

_WORST_ERROR = 1e-6  # relative to the largest coefficient of an order


def expand_in_entry(model: Model, space: Space, parameter: str, order: int) -> Series:
    """The space must hold all configurations of up to `order` particles."""
    from transfer.kernels.descent import Descent

    motion, step = motion_of(model), Step.of(model.replace(alpha=0), space=space).in_floats()
    entry = motion.place(motion.rules[0], 0)
    assert entry is not None
    descent, (before, after) = Descent(step), space.pairs(entry)
    x = np.zeros(space.size)
    x[0] = 1
    current, density, norms, errors = [0.0], [[0.0] * model.n], [1.0], [0.0]
    for power in range(1, order + 1):
        report("expanding", power / (order + 1))
        with np.errstate(all="ignore"):
            entering = x[before]
            x[:] = 0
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

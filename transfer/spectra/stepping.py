"""Products with a step in floats, and many time steps at once.

In continuous time a *time step* is I + Q / pace. The *pace* exceeds every rate of leaving a configuration, so
that this matrix has no negative entry. It has the eigenvectors of Q.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.step import Step
from transfer.kernels.operator import SMALL, Product, product

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LAZINESS = 1.15
"""The pace over the highest rate of leaving. At 1 the fastest modes could near -1, and look slow."""

Advance = Callable[[Array, int], Array]
"""From a vector and a number of time steps, a new vector."""


def restricted(step: Step, states: Array | None) -> csr_array:
    """The matrix of a step in floats, on some configurations."""
    return step.sparse if states is None else step.sparse[states][:, states]


def product_on(step: Step, states: Array | None, transposed: bool = False) -> Product:
    """`kernels.operator.product` on configurations that no move leaves, for many calls."""
    if step.space.size <= SMALL or step.needs_matrix:
        matrix = restricted(step, states)
        return stored_product(matrix if transposed else matrix.T.tocsr())
    apply = product(step, transposed)
    if states is None:
        return apply
    padded, image = np.zeros((2, step.space.size))

    def times(x: Array, out: Array) -> None:
        padded[states] = x
        apply(padded, image)
        out[:] = image[states]

    return times


def stored_product(matrix: csr_array | Array) -> Product:
    return lambda x, out: np.copyto(out, matrix @ x)


def fastest_rate(step: Step) -> float:
    """In continuous time, the highest rate of leaving a configuration."""
    diagonal = np.empty(step.space.size)
    product(step.reweighted(lambda term: 0.0))(np.ones(len(diagonal)), diagonal)
    return -float(diagonal.min())


def advance_on(step: Step, states: Array | None, pace: float, transposed: bool = False) -> Advance:
    """Time steps on configurations that no move leaves. In discrete time the pace plays no part."""
    if not step.schedule.continuous:
        return repeated(product_on(step, states, transposed), None)
    if states is None and step.space.size == 2**step.space.n > SMALL and step.space.sector.unrestricted:
        from transfer.kernels.diagonals import ShortSteps

        return ShortSteps(step, pace, transposed)
    return repeated(product_on(step, states, transposed), pace)


def repeated(apply: Product, pace: float | None) -> Advance:
    """The time steps of a product with T or, if there is a `pace`, with Q."""

    def advance(x: Array, count: int) -> Array:
        x, image = x.copy(), np.empty(len(x) if pace else 0)
        for _ in range(count):
            apply(x, image if pace else x)
            if pace:
                x += np.multiply(image, 1 / pace, out=image)
        return x

    return advance

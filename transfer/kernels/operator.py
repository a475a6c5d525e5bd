"""The transfer matrix, or the generator, as a float operator that holds no matrix."""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.configurations import count_configurations
from transfer.core.limits import require_size
from transfer.core.systems import System, require_system
from transfer.dynamics.matrix import matrix_memory
from transfer.dynamics.space import bytes_per_configuration
from transfer.dynamics.step import Step

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

SMALL = 2**10
"""Up to this many configurations no compiler is needed, and solvers store the matrix."""

Product = Callable[[Array, Array], None]
"""Reads a contiguous float vector, and writes its image into the second, in discrete time even in place."""


def product(step: Step, transposed: bool = False) -> Product:
    """x -> x T, or x -> T x if `transposed`, for a step in floats. Not for two threads at once."""
    sector = step.space.sector
    if step.space.size <= SMALL or step.needs_matrix:
        apply = step.pull_back if transposed else step.advance
        return lambda x, out: np.copyto(out, apply(x))
    if sector.unrestricted and not sector.ring and step.hops:
        from transfer.kernels.plan import TileStep

        return TileStep(step, transposed)
    from transfer.kernels.row_step import RowStep

    return RowStep(step, transposed)


def product_memory(model: System, n: int) -> float:
    """The bytes that a `product` holds at size n, with its space."""
    size, each = count_configurations(model, n), bytes_per_configuration(model.sector.resized(n))
    if "vmax" in model.extensions:
        return matrix_memory(model, n)
    if model.schedule.simultaneous and model.ring:  # up to three vectors, and a program for each sweep
        return size * (24 + (1 + each) * (1 + model.footprint))
    if model.extensions <= {"bonds", "back", "gamma", "delta"}:
        return size * (2 if model.schedule.simultaneous else 0) + min(size * each, 2e8)
    return size * (each if model.schedule.continuous else 8 + 2 * each)


def operator(model: System) -> LinearOperator:
    """The matrix of `asep.matrix` as a SciPy `LinearOperator`, which applies it without storing it.

    `operator.T @ x` advances a distribution by one step, and `operator @ f` an observable.

    Parameters
    ----------
    model
        A `Model` or a `Process`. With vmax above 1 the matrix is stored after all.

    Examples
    --------
    >>> from asep import Model
    >>> operator(Model(1, alpha="1/4", beta="1/2")).T @ [1, 0]
    array([0.75, 0.25])
    """
    from scipy.sparse.linalg import LinearOperator

    require_size(
        lambda n: 16 * count_configurations(model, n) + 2 * product_memory(model, n),
        require_system(model).n,
        "a product with the operator",
        "use fewer sites",
    )
    step = Step.of(model).in_floats()

    def direction(transposed: bool) -> Callable[[Any], Array]:
        apply, lock = product(step, transposed), Lock()

        def times(x: Any) -> Array:
            if np.iscomplexobj(x):
                return times(x.real) + 1j * times(x.imag)
            out = np.empty(step.space.size)
            with lock:
                apply(np.require(x, float, ["C", "A", "W", "E"]).ravel(), out)
            return out

        return times

    result = LinearOperator((step.space.size,) * 2, direction(True), direction(False), dtype=float)
    result._transpose = result.adjoint  # it is real, and SciPy's transpose would conjugate two copies
    return result

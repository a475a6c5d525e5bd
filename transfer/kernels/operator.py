"""The transfer matrix, or the generator, as a float operator that holds no matrix."""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.configurations import count_configurations
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.dynamics.space import OpenSpace, bytes_per_configuration
from transfer.dynamics.step import Step

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

SMALL = 2**10
"""Up to this many configurations nothing is compiled, and the solvers are direct."""

Product = Callable[[Array, Array], None]
"""Reads a contiguous float vector, and writes its image into the second, in discrete time even in place."""


def product(step: Step, transposed: bool = False) -> Product:
    """x -> x T, or x -> T x if `transposed`, for a step in floats. Not for two threads at once."""
    if isinstance(step.space, OpenSpace) and step.space.size > SMALL:
        from transfer.kernels.plan import CompiledStep

        return CompiledStep(step, transposed)
    apply = step.pull_back if transposed else step.advance
    return lambda x, out: np.copyto(out, apply(x))


def operator(model: Model) -> LinearOperator:
    """The matrix of `matrix(model)` as a SciPy `LinearOperator`, at O(N 2^N) a product.

    `operator.T @ x` advances a distribution by one step, and `operator @ f` an observable.
    """
    from scipy.sparse.linalg import LinearOperator

    require_size(
        lambda n: count_configurations(model, n) * (20 + bytes_per_configuration(model, n)),
        model.n,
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

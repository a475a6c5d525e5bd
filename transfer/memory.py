"""What a solve on the transfer route needs, known before anything is allocated."""

from __future__ import annotations

import math

from transfer.core.arithmetic import Arithmetic
from transfer.core.configurations import count_configurations
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.dynamics.matrix import matrix_memory
from transfer.dynamics.space import bytes_per_configuration
from transfer.exact.lifting import BYTES_PER_STATE
from transfer.floats.elimination import BYTES_PER_ENTRY
from transfer.floats.ladder import CERTAIN

_FLOAT_BYTES = 60  # BiCGSTAB's six vectors, the parallel update's quarter, and the result
_BYTES_PER_BOND = 2000

STATE, VARIANCE, EIGENVALUES = "a transfer solve", "the current's variance", "an eigenvalue"
_COPIES = {STATE: 1, VARIANCE: 2, EIGENVALUES: 11}  # ARPACK holds two arrays of its basis' size


def memory_need(model: Model, arithmetic: Arithmetic, job: str = STATE) -> float:
    """Bytes that a job takes at its peak, counting the elimination that a stiff chain falls back on."""
    try:
        fallback = BYTES_PER_ENTRY * min(count_configurations(model), CERTAIN) ** 2
        return _COPIES[job] * _need(model, arithmetic, model.n) + fallback
    except OverflowError:
        return math.inf


def require_fit(model: Model, arithmetic: Arithmetic, job: str = STATE) -> None:
    """Refuse a job that the available memory cannot hold."""
    if job == STATE and model.uniform_p is not None and model.totally_asymmetric and not model.ring:
        advice = "the matrix-product method gives the stationary state at any N"
    elif arithmetic.floats:
        advice = "use fewer sites"
    else:
        advice = f"use {'digits, ' * arithmetic.exact}floats or fewer sites"
    what = job if arithmetic.floats else f"{job} ({arithmetic})"
    require_size(lambda n: _COPIES[job] * _need(model, arithmetic, n), model.n, what, advice)


def require_refinement(model: Model) -> None:
    """Refuse a float solve that has turned out to need refinement, if that does not fit."""
    what = "floats fall short of the promised accuracy here, and refining them"
    require_size(lambda n: _need(model, Arithmetic(digits=17), n), model.n, what, "use less extreme values")


def _need(model: Model, arithmetic: Arithmetic, n: int) -> float:
    size = count_configurations(model, n)
    fixed = _BYTES_PER_BOND * n + size * bytes_per_configuration(model, n)
    if model.ring:
        fixed += matrix_memory(model, n) if model.schedule.continuous else 40 * size
    if arithmetic.floats:
        return fixed + size * _FLOAT_BYTES
    sample = [model.alpha, model.beta, model.gamma, model.delta, model.hop(1), model.hop_back(1)]
    bits = max(value.denominator.bit_length() + value.numerator.bit_length() for value in sample)
    if arithmetic.digits:
        length = 3.4 * arithmetic.digits + bits * n
    elif model.uniform_p is None or isinstance(model.back, tuple):
        length = 4 * size  # measured: without uniformity, denominators are about as long as the vector
    else:
        length = bits * n * (2 if model.totally_asymmetric else n)
    return fixed + size * (BYTES_PER_STATE + length)

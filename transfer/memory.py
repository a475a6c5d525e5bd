"""What a solve on the transfer route needs, known before anything is allocated."""

from __future__ import annotations

import math

from transfer.core.arithmetic import Arithmetic
from transfer.core.configurations import count_configurations
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.systems import System
from transfer.exact.lifting import BYTES_PER_STATE
from transfer.floats.elimination import BYTES_PER_ENTRY
from transfer.floats.ladder import CERTAIN
from transfer.kernels.operator import SMALL, product_memory

_KRYLOV_BYTES = 48  # BiCGSTAB's six vectors
_BYTES_PER_BOND = 4000
_SHORT = 32  # sites; for a small chain that has no more, the estimate would cost a tenth of the solve
_LONGEST_TABLE = 2000  # sites; no exact table is longer, so a refusal can still name an N that fits

STATE, VARIANCE, EIGENVALUES = "a transfer solve", "the current's variance", "an eigenvalue"
RELAXATION = "following the relaxation"
_FURTHER_BYTES = {VARIANCE: 60, EIGENVALUES: 600, RELAXATION: 40}  # for eigenvalues, Arnoldi's basis


def memory_need(model: System, arithmetic: Arithmetic, job: str = STATE) -> float:
    """Bytes that a job takes at its peak, counting the elimination that a hard chain falls back on."""
    try:
        fallback = BYTES_PER_ENTRY * min(count_configurations(model), CERTAIN) ** 2
        return _job_need(model, arithmetic, model.n, job) + fallback
    except OverflowError:
        return math.inf


def require_fit(model: System, arithmetic: Arithmetic, job: str = STATE) -> None:
    """Refuse a job that the available memory cannot hold."""
    if arithmetic.floats and model.n <= _SHORT and count_configurations(model) <= SMALL:
        return
    advice = f"use {'digits, ' * arithmetic.exact}{'floats or ' * (not arithmetic.floats)}fewer sites"
    what = job if arithmetic.floats else f"{job} ({arithmetic})"
    require_size(lambda n: _job_need(model, arithmetic, n, job), model.n, what, advice)


def require_cumulants(model: System, arithmetic: Arithmetic, order: int) -> None:
    """Refuse so many cumulants if they do not fit. Each order past the variance keeps one more vector."""
    require_fit(model, arithmetic, VARIANCE)
    if order > 2:
        growth = min(order, 1e100)  # numbers lengthen with the order
        each = bytes_per_value(model, arithmetic) + (0 if arithmetic.floats else 4 * growth)
        require_size(
            lambda n: (
                _job_need(model, arithmetic, n, VARIANCE)
                + growth * (count_configurations(model, n) * each + 100 * growth)
            ),
            model.n,
            f"the expansion to order {order}",
            "use a lower order, or fewer sites",
        )


def require_refinement(model: System) -> None:
    """Refuse a float solve that has turned out to need refinement, if that does not fit."""
    what = "floats fall short of the promised accuracy here, and refining them"
    require_size(lambda n: _need(model, Arithmetic(digits=17), n), model.n, what, "use less extreme values")


def bytes_per_value(model: System, arithmetic: Arithmetic) -> float:
    """Roughly what one number of a result takes, by any exact route."""
    if arithmetic.floats:
        return 16
    return 150 + (arithmetic.digits or min(model.n, _LONGEST_TABLE) * _bits(model) / 4)


def _job_need(model: System, arithmetic: Arithmetic, n: int, job: str) -> float:
    if job == STATE:
        return _need(model, arithmetic, n)
    if not arithmetic.floats:
        return 2 * _need(model, arithmetic, n)
    return _need(model, arithmetic, n) + _FURTHER_BYTES[job] * count_configurations(model, n)


def _need(model: System, arithmetic: Arithmetic, n: int) -> float:
    size = count_configurations(model, n)
    fixed = _BYTES_PER_BOND * n + product_memory(model, n)
    if arithmetic.floats:
        return fixed + size * _float_bytes(model, n)
    if arithmetic.digits:
        length = 3.4 * arithmetic.digits + _bits(model) * n
    elif isinstance(model, Model) and _is_uniform(model):
        length = _bits(model) * n * (2 if model.totally_asymmetric else n)
    else:
        length = 5 * size * _denominator_bits(model, n) / 8  # the exact check holds five vectors
    if "vmax" in model.extensions:  # its matrix is held in integers too
        fixed *= 4
    indices = 0 if model.sector.unrestricted else 4 * n / model.footprint
    return fixed + size * (BYTES_PER_STATE + indices + length)


def _denominator_bits(model: System, n: int) -> float:
    """What each configuration adds to the common denominator, unless the fractions are known to be short.

    It is a fit to measurements. The solve checks the memory again as the digits grow.
    """
    if not isinstance(model, Model) or model.vmax > 1:
        return 6
    if model.schedule.continuous:
        return _bits(model) / 2
    hop = model.hop(1)
    return (_bits(model) + n / model.footprint * (hop.numerator * hop.denominator).bit_length()) / 7


def _float_bytes(model: System, n: int) -> float:
    """The iteration's vectors, and the weights. If all hops are forward, a sweep's vectors are short."""
    if not (model.schedule.continuous or _has_parallel_sweep(model)):
        return _KRYLOV_BYTES + 10
    share, size = 1.0, count_configurations(model, n)
    if model.extensions <= {"bonds", "footprint", "ring", "particles", "detach"} and size < math.inf:
        if not model.ring:  # the share with a particle on site 1
            share = count_configurations(model, max(1, n - model.footprint)) / size
        elif model.sector.numbers:
            share = model.sector.numbers[1] / model.n
    return 8 + max(_KRYLOV_BYTES * share, 8 + _KRYLOV_BYTES * share / 2)


def _has_parallel_sweep(model: System) -> bool:
    """On an open chain where every configuration recurs. Its images fit in the unused `product_memory`."""
    if not (isinstance(model, Model) and model.schedule.simultaneous):
        return False
    values = [*(model.p if isinstance(model.p, tuple) else [model.p]), *dict(model.bonds).values()]
    return model.extensions <= {"bonds"} and all(
        0 < value < 1 for value in (model.alpha, model.beta, *values)
    )


def _is_uniform(model: Model) -> bool:
    """Whether it is known to have short fractions."""
    plain = model.extensions <= {"bonds", "back", "gamma", "delta", "ring", "particles"}
    on_ring = model.ring and model.extensions <= {"bonds", "back", "ring", "particles", "footprint"}
    return (plain or on_ring) and model.uniform_p is not None and not isinstance(model.back, tuple)


def _bits(model: System) -> int:
    """The length of the longest value, of those at the ends and on bond 1."""
    if isinstance(model, Model):
        sample = [model.alpha, model.beta, model.gamma, model.delta, model.hop(1), model.hop_back(1)]
    else:
        sample = [*map(model.value, model.rules)]
    return max(value.denominator.bit_length() + value.numerator.bit_length() for value in sample)

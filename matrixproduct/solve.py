"""The stationary state from the matrix product: which models have it, and the way in."""

from __future__ import annotations

from fractions import Fraction

from matrixproduct.finite.certify import ADVICE
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.open_state import OpenChain
from matrixproduct.finite.ring import Ring
from matrixproduct.finite.states import FormulaState, Jam
from matrixproduct.parameters import Parameters, obstacle
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError, NotUniqueError
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.state import State

__all__ = ["has_closed_form", "memory_need", "normalization", "solve"]

_FLOATS = Arithmetic()


def has_closed_form(model: Model) -> bool:
    """Whether the model is uniform and totally asymmetric, and either open or a parallel ring."""
    return _obstacle(model) is None


def solve(model: Model, arithmetic: Arithmetic = _FLOATS) -> State:
    """The stationary state. Its members are computed when they are first read.

    Raises
    ------
    InputError
        If the model has no closed form.
    NotUniqueError
        If it has several stationary states.
    TooLargeError
        If the profile could not be held.
    """
    state = _state(model, arithmetic)
    require_size(state.memory, model.n, f"the closed form ({arithmetic})", ADVICE)
    return state


def memory_need(model: Model, arithmetic: Arithmetic = _FLOATS) -> float:
    """The bytes that the current and the profile need; 0 if `solve` refuses the model at any size."""
    try:
        return _state(model, arithmetic).memory(model.n)
    except (InputError, NotUniqueError):
        return 0.0


def normalization(model: Model, arithmetic: Arithmetic = _FLOATS) -> tuple[Number, Number]:
    """z_N = <W_1|K^N|V_1>, and the sum Z_N of the update's weights, with <W_1|V_1> = 1.

    Z_N is z_N + p z_(N-1) for the parallel update, and z_N for the others. Both soon overflow floats,
    so decimals of 17 digits stand in for those.
    """
    state = _state(model, arithmetic)
    if not isinstance(state, OpenChain) or not model.uniform_p:
        raise InputError("z_N and Z_N are defined on an open chain only; give alpha, beta and p above 0")
    return state.normalization()


def _obstacle(model: Model) -> str | None:
    if cause := obstacle(model, {"ring", "particles"}):
        return cause
    if model.ring and not model.schedule.simultaneous:
        return f"a ring under the {model.update} update"
    return None


def _state(model: Model, arithmetic: Arithmetic) -> FormulaState:
    if (cause := _obstacle(model)) or (hop := model.uniform_p) is None:
        raise InputError(f"there is no closed form for {cause}; use the transfer method (--method transfer)")
    if model.particles is not None:
        return _ring(model, arithmetic, model.particles, hop)
    return _open_chain(model, arithmetic, hop if hop or model.n > 1 else Fraction(1))  # one site has no bulk


def _open_chain(model: Model, arithmetic: Arithmetic, hop: Fraction) -> FormulaState:
    if not model.alpha and not model.beta:
        raise _not_unique(
            "alpha = beta = 0, so the number of particles never changes", "alpha or beta above 0"
        )
    if not hop:
        if model.n == 2 and model.alpha and model.beta:
            return Jam(model, arithmetic, 1)
        raise _not_unique("p = 0, so some site never changes", "p above 0")
    if not model.alpha or not model.beta:
        return Jam(model, arithmetic, model.n if model.alpha else 0)
    return OpenChain(
        model, arithmetic, ScaledChain.of(model.n, Parameters.of(model.replace(p=hop)), model.update)
    )


def _ring(model: Model, arithmetic: Arithmetic, particles: int, hop: Fraction) -> FormulaState:
    holes = model.n - particles
    if not particles or not holes:
        return Jam(model, arithmetic, particles)
    if not hop:
        raise _not_unique("p = 0, so nothing moves", "p above 0")
    # Rule 184 ends by rotating a pattern in which the rarer kind has no neighbours of its own.
    if hop == 1 and min(particles, holes) > 1 and abs(particles - holes) > 1:
        raise _not_unique("at p = 1 the ring keeps the spacing of its particles or holes", "p below 1")
    return Ring(model, arithmetic, particles, hop)


def _not_unique(cause: str, remedy: str) -> NotUniqueError:
    return NotUniqueError(f"the stationary state is not unique: {cause}; choose {remedy}")

"""The stationary state from the matrix product: which models have it, and the way in."""

from __future__ import annotations

from fractions import Fraction

from matrixproduct.finite.certify import ADVICE
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.continuous_ring import ContinuousRing
from matrixproduct.finite.fixed_number import Jam
from matrixproduct.finite.forward_state import ForwardState
from matrixproduct.finite.independent import IndependentSites
from matrixproduct.finite.parallel_ring import ParallelRing
from matrixproduct.finite.states import FormulaState
from matrixproduct.finite.two_way_state import TwoWayState
from matrixproduct.parameters import BACKWARD_VALUES, Parameters, obstacle
from matrixproduct.two_way import TwoWayChain, not_unique
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError, NotUniqueError
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.state import State
from transfer.core.systems import System, require_system

__all__ = ["has_closed_form", "memory_need", "normalization", "solve"]

_FLOATS = Arithmetic()

_RINGS = {
    "parallel": frozenset({"ring", "particles"}),
    "random-sequential": frozenset({"ring", "particles", "back", "footprint"}),
}
"""The updates whose ring has a formula, each with the `Model.extensions` that it covers."""


def has_closed_form(model: System) -> bool:
    """Whether a formula covers the model. docs/closed-form.md lists those that it does."""
    return _obstacle(model) is None


def solve(model: System, arithmetic: Arithmetic = _FLOATS) -> State:
    """The stationary state. Its members are computed when they are first read.

    Raises
    ------
    InputError
        If the model has no closed form.
    NotUniqueError
        If it has several stationary states.
    TooLargeError
        If the profile would take too long, or could not be held.
    """
    state = _state(model, arithmetic)
    state.require_time()
    require_size(state.memory, model.n, f"the closed form ({arithmetic})", ADVICE)
    return state


def memory_need(model: System, arithmetic: Arithmetic = _FLOATS) -> float:
    """The bytes that the current and the profile need; 0 if `solve` refuses the model at any size."""
    n = require_system(model).n
    try:
        return _state(model, arithmetic).memory(n)
    except (InputError, NotUniqueError):
        return 0.0


def normalization(model: System, arithmetic: Arithmetic = _FLOATS) -> tuple[Number, Number]:
    """z_N = <W_1|K^N|V_1>, and the sum Z_N of the update's weights, with <W_1|V_1> = 1.

    Z_N is z_N + p z_(N-1) for the parallel update, and z_N for the others. Both soon overflow floats,
    so decimals of 17 digits stand in for those.
    """
    at = Parameters.of(model)
    state = _state(model, arithmetic)
    if not isinstance(state, ForwardState) or not at.p:
        raise InputError("z_N and Z_N are defined on an open chain only; give alpha, beta and p above 0")
    return state.normalization()


def _obstacle(model: System) -> str | None:
    if not require_system(model).ring or not isinstance(model, Model):
        return obstacle(model, BACKWARD_VALUES)
    if model.update not in _RINGS:
        return f"a ring under the {model.update} update"
    return obstacle(model, _RINGS[model.update])


def _state(model: System, arithmetic: Arithmetic) -> FormulaState:
    if (cause := _obstacle(model)) or not isinstance(model, Model):
        raise InputError(f"there is no closed form for {cause}; use the transfer method (--method transfer)")
    if model.particles is not None:
        return _ring(model, arithmetic, model.particles)
    if model.totally_asymmetric:
        return _forward_chain(model, arithmetic)
    return _two_way_chain(model, arithmetic)


def _forward_chain(model: Model, arithmetic: Arithmetic) -> FormulaState:
    if not model.alpha and not model.beta:
        raise not_unique(
            "alpha = beta = 0, so the number of particles never changes", "alpha or beta above 0"
        )
    at = Parameters.of(model)
    if not at.p and model.n == 1:  # one site has no bulk
        at = Parameters(at.alpha, at.beta, Fraction(1), at.step)
    if not at.p:
        if model.n == 2 and at.alpha and at.beta:
            return Jam(model, arithmetic, 1)
        raise not_unique("p = 0, so some site never changes", "p above 0")
    if not at.alpha or not at.beta:
        return Jam(model, arithmetic, model.n if at.alpha else 0)
    return ForwardState(model, arithmetic, ScaledChain.of(model.n, at, model.update))


def _two_way_chain(model: Model, arithmetic: Arithmetic) -> FormulaState:
    chain = TwoWayChain.of(model)
    chain.require_unique()
    if not (direction := chain.direction):
        return IndependentSites(model, arithmetic, chain, None)
    if scalars := chain.scalars:
        return IndependentSites(model, arithmetic, chain, scalars)
    return TwoWayState(model, arithmetic, chain, direction)


def _ring(model: Model, arithmetic: Arithmetic, particles: int) -> FormulaState:
    p, back, holes = model.hop(1), model.hop_back(1), model.n - particles * model.footprint
    if particles in (0, model.n):
        return Jam(model, arithmetic, particles)
    if not holes:
        raise not_unique("the particles cover the whole ring, so none can move", "fewer particles")
    if not p and not back:
        raise not_unique("p = 0, so nothing moves", "p above 0")
    if model.schedule.continuous:
        return ContinuousRing(model, arithmetic, particles, p - back)
    # Rule 184 ends by rotating a pattern in which the rarer kind has no neighbours of its own.
    if p == 1 and min(particles, holes) > 1 and abs(particles - holes) > 1:
        raise not_unique("at p = 1 the ring keeps the spacing of its particles or holes", "p below 1")
    return ParallelRing(model, arithmetic, particles, p)

"""The choice between the two routes. A route is imported only when it is taken."""

from __future__ import annotations

import reprlib
from importlib import import_module
from typing import Protocol, cast

from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Number
from transfer.core.state import State

_MODULES = {"transfer": "transfer.solve", "matrix-product": "matrixproduct.solve"}


class Route(Protocol):
    """What the `solve` module of either route offers."""

    def solve(self, model: Model, arithmetic: Arithmetic) -> State: ...

    def memory_need(self, model: Model, arithmetic: Arithmetic) -> float: ...


def solve(model: Model, *, method: str = "auto", exact: bool = False, digits: int | None = None) -> State:
    """The stationary state.

    Parameters
    ----------
    method
        "matrix-product" for the closed form, "transfer" for the 2^N matrix, or "auto" for the closed
        form where there is one. The result's `method` says which was taken.
    exact
        Give `Fraction`s in place of floats.
    digits
        Give `Decimal`s with this many correct significant digits.

    Examples
    --------
    >>> solve(Model(3, alpha=1, beta=1, update="random-sequential"), exact=True).density
    (Fraction(9, 14), Fraction(1, 2), Fraction(5, 14))
    """
    return route(model, method).solve(_checked(model), Arithmetic(exact, digits))


def current_variance(model: Model, *, exact: bool = False, digits: int | None = None) -> Number:
    """The variance of the charge that crosses a bond, per unit time, from the transfer matrix."""
    from transfer.quantities import fluctuations

    return fluctuations.current_variance(_checked(model), Arithmetic(exact, digits))


def normalization(model: Model, *, exact: bool = False, digits: int | None = None) -> tuple[Number, Number]:
    """The paper's z_N and Z_N, from the closed form."""
    from matrixproduct import solve as closed

    return closed.normalization(_checked(model), Arithmetic(exact, digits))


def check_method(method: str) -> str:
    """The method, if it is one."""
    if method not in ("auto", *_MODULES):
        raise InputError(f"unknown method {reprlib.repr(method)}; choose one of auto, {', '.join(_MODULES)}")
    return method


def route(model: Model, method: str) -> Route:
    """The route that `method` means for this model."""
    if check_method(method) == "auto":
        from matrixproduct.solve import has_closed_form

        method = "matrix-product" if has_closed_form(_checked(model)) else "transfer"
    return cast(Route, import_module(_MODULES[method]))


def _checked(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"expected a model such as asep.Model(8, 0.3, 0.4), not {reprlib.repr(model)}")
    return model

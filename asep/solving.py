"""`asep.solve`, and its choice of a route."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, cast

from asep.routes import CLOSED_FORM, ROUTES, SIMULATION, TRANSFER, Route, check_method
from transfer.core.arithmetic import Arithmetic
from transfer.core.configurations import count_configurations
from transfer.core.errors import InputError, TooLargeError
from transfer.core.limits import available_memory
from transfer.core.model import Model
from transfer.core.numbers import Number, Value, brief, parse_integer, parse_number
from transfer.core.state import State
from transfer.core.systems import System, require_system

# Rough costs in seconds. They decide only whether an exact solve would be far slower than a simulation.
_PER_CONFIGURATION_AND_SITE, _TO_START = 1e-7, 1.0
_FAR_SLOWER = 10


@dataclass(frozen=True)
class Solver:
    """How to solve: a method, a kind of number, and a simulation's settings. See `solve` for each.

    The settings may be given as text. They are checked, and then held as numbers.
    """

    method: str = "auto"
    arithmetic: Arithmetic = Arithmetic()
    tolerance: Any = None
    seed: Any = None
    time_limit: Any = None

    def __post_init__(self) -> None:
        store = vars(self).update  # the one way to write to a frozen instance
        store(method=check_method(self.method))
        if self.tolerance is not None:
            store(tolerance=_positive(self.tolerance, "the tolerance", 1, "a relative error such as 0.01"))
        if self.time_limit is not None:
            store(time_limit=_positive(self.time_limit, "the time limit", 10**9, "seconds, such as 60"))
        if self.seed is not None:
            store(seed=parse_integer(self.seed, "the seed", 0, 2**64 - 1))
        if self.may_simulate and not self.arithmetic.floats:
            raise InputError(
                "a simulation gives estimates, not fractions or certain digits; "
                "leave out exact and digits, or else the tolerance and the simulation method"
            )
        if self._settings and not self.may_simulate:
            way = "give a tolerance" if self.method == "auto" else "use the simulation method"
            raise InputError(
                f"the {next(iter(self._settings)).replace('_', ' ')} applies to a simulation; "
                f"{way}, or leave it out"
            )

    @property
    def may_simulate(self) -> bool:
        """Whether an estimate was asked for, or allowed."""
        return self.tolerance is not None if self.method == "auto" else ROUTES[self.method].estimates

    def route(self, model: System, extras: Collection[str] = ()) -> Route:
        """The route that it takes for this model."""
        if self.method != "auto":
            return ROUTES[self.method]
        exact = CLOSED_FORM if CLOSED_FORM.module.has_closed_form(model) else TRANSFER
        if not self.may_simulate:
            return exact
        needed = TRANSFER if "variance" in extras else exact  # no closed form gives the variance
        if needed is TRANSFER and _transfer_is_far_slower(model, self.tolerance):
            return SIMULATION
        return (
            exact if needed.module.memory_need(model, self.arithmetic) <= available_memory() else SIMULATION
        )

    def memory_need(self, model: System, extras: Collection[str] = ()) -> float:
        """The bytes that `solve` takes."""
        route = self.route(model, extras)
        return float(route.module.memory_need(model, extras if route.estimates else self.arithmetic))

    def solve(self, model: System, extras: Collection[str] = ()) -> State:
        """The stationary state. A simulation also measures the `extras`."""
        route = self.route(model, extras)
        if route.estimates:
            return cast(State, route.module.simulate(model, **self._settings, extras=extras))
        with self.offering_other_routes(model) if route is TRANSFER else nullcontext():
            return cast(State, route.module.solve(model, self.arithmetic))

    @contextmanager
    def offering_other_routes(self, model: System | None = None) -> Iterator[None]:
        """Add a way out to a refusal of the size: the closed form of `model`, or else a simulation."""
        try:
            yield
        except TooLargeError as error:
            if model is not None and CLOSED_FORM.module.has_closed_form(model):
                raise TooLargeError(f"{error}; or the closed form, with --method matrix-product") from None
            way = "--tolerance 0.01" if self.method == "auto" else "--method simulation --tolerance 0.01"
            raise TooLargeError(
                f"{error}; or simulate{'' if self.arithmetic.floats else ' in floats'}, with {way}"
            ) from None

    @property
    def _settings(self) -> dict[str, Any]:
        given = {"tolerance": self.tolerance, "seed": self.seed, "time_limit": self.time_limit}
        return {name: value for name, value in given.items() if value is not None}


def solve(
    model: System,
    *,
    method: str = "auto",
    exact: bool = False,
    digits: int | None = None,
    tolerance: Value | None = None,
    seed: int | None = None,
    time_limit: Value | None = None,
    extras: Collection[str] = (),
) -> State:
    """The stationary state.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    method
        "matrix-product" for the closed form, "transfer" for the matrix of all configurations, or
        "simulation". "auto" takes the closed form where there is one, and otherwise the matrix. It simulates
        only if a `tolerance` is given, and those do not fit in memory or would be far slower.
        The result's `method` says which was taken.
    exact
        Give `Fraction`s in place of floats.
    digits
        Give `Decimal`s with this many correct significant digits.
    tolerance
        A simulation runs until the current and every density are within this relative error, all at once
        with 99.9% confidence. With the simulation method the default is 0.01.
    seed
        Fixes a simulation's result, on any number of threads. There is a default.
    time_limit
        The seconds after which a simulation returns what it has reached.
    extras
        What else a simulation is to measure: any of "correlations", "number" (the distribution of the
        number of particles) and "variance" (of the current). An exact state needs no such notice.

    Examples
    --------
    >>> solve(Model(3, alpha=1, beta=1, update="random-sequential"), exact=True).density
    (Fraction(9, 14), Fraction(1, 2), Fraction(5, 14))
    """
    solver = Solver(method, Arithmetic(exact, digits), tolerance, seed, time_limit)
    return solver.solve(require_system(model), [extras] if isinstance(extras, str) else extras)


def current_variance(model: System, *, exact: bool = False, digits: int | None = None) -> Number:
    """The variance of the charge that crosses a bond, per unit time, from the transfer matrix.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    exact, digits
        As in `solve`.

    Examples
    --------
    >>> current_variance(Model(3, alpha=1, beta=1, update="random-sequential"), exact=True)
    Fraction(143, 1372)
    """
    from transfer.quantities import fluctuations

    system: Any = require_system(model)
    return fluctuations.current_variance(system, Arithmetic(exact, digits))


def normalization(model: Model, *, exact: bool = False, digits: int | None = None) -> tuple[Number, Number]:
    """The paper's z_N, and the sum Z_N of the weights, from the closed form.

    Parameters
    ----------
    model
        A uniform open chain.
    exact, digits
        As in `solve`. By default they are decimals of 17 digits, since floats would soon overflow.

    Examples
    --------
    >>> z, total = normalization(Model(3, alpha="1/3", beta="2/5", p="3/4", update="forward"), exact=True)
    >>> z == total
    True
    """
    found: tuple[Number, Number] = CLOSED_FORM.module.normalization(
        require_system(model), Arithmetic(exact, digits)
    )
    return found


def _positive(given: object, name: str, limit: int, meaning: str) -> float:
    value = parse_number(given, name)
    if not 1e-100 < value < limit:
        raise InputError(f"{name} must be above 0 and below {limit}, not {brief(value)}; give {meaning}")
    return float(value)


def _transfer_is_far_slower(model: System, tolerance: float) -> bool:
    solving = _PER_CONFIGURATION_AND_SITE * count_configurations(model) * model.n
    if solving <= _FAR_SLOWER * _TO_START:
        return False
    try:
        return bool(solving > _FAR_SLOWER * (_TO_START + SIMULATION.module.time_need(model, tolerance)))
    except InputError:  # a tolerance that no simulation reaches
        return False

"""Taylor series of the current and the densities in one parameter, about 0."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import flint
import numpy as np

from transfer.core.errors import ConvergenceError, InputError
from transfer.core.limits import require_memory, require_size
from transfer.core.model import Model
from transfer.core.numbers import parse_flag, parse_integer, to_fmpq, to_fraction
from transfer.core.process import Process
from transfer.core.progress import report
from transfer.core.sector import Sector
from transfer.core.systems import System, require_system
from transfer.dynamics.matrix import ways_onward
from transfer.dynamics.space import space_of
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums
from transfer.exact.perturbation import orders
from transfer.floats.base import EPSILON
from transfer.floats.recurrence import recurrence
from transfer.quantities.entry_series import expand_in_entry, holding_at_most
from transfer.quantities.taylor import Series

__all__ = ["Series", "series"]

MAX_ORDER = 10_000

_SMALLER = "use fewer sites, or a lower order"

_Varies = Callable[[str, int], bool]
"""Whether the value with this name, on this bond, is the parameter. See `motion.Substitute`."""


def series(model: System, parameter: str, order: int, *, exact: bool = True) -> Series:
    """Expand the stationary state about 0 in one parameter, by perturbation theory.

    Parameters
    ----------
    model
        A `Model` or a `Process`. Its own value of the parameter is ignored.
    parameter
        "alpha", "beta", "p", "bond:B", "attach" or "detach"; for a process, the name of one of its
        parameters. "p" is every bulk bond that `bonds` does not set. Order K in alpha needs only K particles,
        and so reaches far longer lattices than a solve does.
    order
        The highest power.
    exact
        Give `Fraction`s. Floats reach further in alpha, in continuous time with forward hops only.

    Examples
    --------
    >>> found = series(Model(3, alpha=1, beta=1, update="random-sequential"), "alpha", 3)
    >>> [str(coefficient) for coefficient in found.current]
    ['0', '1', '-1', '0']
    >>> found.at("1/100").current
    0.0099
    """
    varies, order = (
        _parameter(require_system(model), parameter),
        parse_integer(order, "the order", 0, MAX_ORDER),
    )
    exact = parse_flag(exact, "exact")
    if isinstance(model, Model) and parameter in ("attach", "detach"):
        return replace(_expand(model.replace(**{parameter: 1}), varies, parameter, order, exact), model=model)
    return _expand(model, varies, parameter, order, exact)


def _expand(model: System, varies: _Varies, parameter: str, order: int, exact: bool) -> Series:
    sector = holding_at_most(model, order) if _only_source(model, varies) else model.sector
    if isinstance(model, Model) and _only_source(model, varies) and _only_falls(model):
        if not exact:
            _require_room(model, sector, order, lambda n: 40)
            return expand_in_entry(model, parameter, order)
        advice = "ask for floats (--floats, exact=False), or a lower order"
    else:
        advice = _SMALLER

    def each(n: int) -> float:
        return (
            300 * ways_onward(model, n, sector.most) + 1000 + 100 * order + _fraction_bytes(model, sector, n)
        )

    _require_room(model, sector, order, each, advice)
    found = _exactly(model, sector, varies, parameter, order)
    return found if exact else _rounded(found)


def _require_room(
    model: System, sector: Sector, order: int, each: Callable[[int], float], advice: str = _SMALLER
) -> None:
    def need(n: int) -> float:
        return sector.resized(n).count() * each(n) + n * (4000 + 100 * order)

    require_size(need, model.n, "the series", advice)


def _fraction_bytes(model: System, sector: Sector, n: int) -> float:
    """Roughly a coefficient's length, for few particles: any sum of their values may divide it, often."""
    if sector.most is None or not isinstance(model, Model):
        return 0
    values = {*(model.p[:n] if isinstance(model.p, tuple) else [model.p]), *dict(model.bonds).values()}
    sums = min(sector.resized(n).count(), math.comb(len(values) + sector.most, sector.most))
    return sums * max(value.numerator.bit_length() for value in values) * n / 160  # the factor is measured


def _exactly(model: System, sector: Sector, varies: _Varies, parameter: str, order: int) -> Series:
    space, epsilon = space_of(sector), flint.fmpq_poly([0, 1])

    def step_at(value: object) -> Step:
        return Step.of(model, lambda name, bond, own: value if varies(name, bond) else to_fmpq(own), space)

    reachable = recurrence(step_at(flint.fmpq(1, 2**64))).reachable  # refuses what is not unique
    step, particles = step_at(epsilon), frozenset(range(1, len(sector.states)))
    states, paths = np.arange(space.size) if reachable is None else reachable, step.paths(reachable)
    paths = paths._replace(start=np.searchsorted(states, paths.start), end=np.searchsorted(states, paths.end))
    bond, current, density = step.gates[0].bond if step.hops else model.n, flint.fmpq_poly(), []
    for power, coefficients in zip(range(order + 1), orders(len(states), paths), strict=False):
        report("expanding", power / (order + 1))
        require_memory(sum(c.height_bits() for c in coefficients), "the next order", "use a lower order")
        x = np.zeros(space.size, dtype=object)
        x[states] = np.fromiter(coefficients, dtype=object)
        forward, back = step.flows(x, bond, sums := Sums(space, x))
        current += (forward - back) * epsilon**power
        density.append([to_fraction(weight) for weight in sums.profile(particles)])
    currents = tuple(to_fraction(current[power]) for power in range(order + 1))
    return Series(model, parameter, currents, tuple(zip(*density, strict=True)))


def _rounded(found: Series) -> Series:
    table = [found.current, *found.density]
    if any(value and not 1e-300 < abs(value) < 1e300 for row in table for value in row):
        raise ConvergenceError("a coefficient is outside the range of floats; ask for the exact series")
    current, *density = rows = [tuple(map(float, row)) for row in table]
    errors = tuple((EPSILON * np.abs(rows).max(axis=0)).tolist())
    return Series(found.model, found.parameter, current, tuple(density), errors)


def _only_source(model: System, varies: _Varies) -> bool:
    """Whether the parameter alone brings particles, and without it all of them leave."""
    if not isinstance(model, Model) or model.ring or not varies("hop", 0) or model.delta or model.attach:
        return False
    values = (
        *(model.p if isinstance(model.p, tuple) else [model.p]),
        *dict(model.bonds).values(),
        model.beta,
    )
    return Fraction(0) not in values


def _only_falls(model: Model) -> bool:
    """Whether each order is one sweep of `kernels.descent`."""
    return model.schedule.continuous and not model.back


def _parameter(model: System, parameter: str) -> _Varies:
    if isinstance(model, Process):
        if isinstance(parameter, str) and parameter in model.parameters:
            return lambda name, bond: name == parameter
        choices = ", ".join(model.parameters) or "a name for one of the rules' values, and then that name"
    elif parameter in ("p", "attach", "detach"):
        if isinstance(getattr(model, parameter), tuple):
            raise InputError(
                f"{parameter} differs from place to place here; give it one value, or use bond:B"
            )
        if parameter != "p":
            return lambda name, bond: name == parameter
        fixed = {bond for bond, _ in model.bonds} | (set() if model.ring else {0, model.n})
        return lambda name, bond: name == "hop" and bond not in fixed
    elif parameter in ("alpha", "beta") and not model.ring:
        return lambda name, bond: (name, bond) == ("hop", 0 if parameter == "alpha" else model.n)
    elif match := re.fullmatch(r"bond:([0-9]{1,18})", str(parameter)):
        chosen = parse_integer(match[1], "the bond", model.all_bonds.start, model.n)
        return lambda name, bond: (name, bond) == ("hop", chosen)
    else:
        choices = f"{'p' if model.ring else 'alpha, beta, p'}, bond:B, attach or detach"
    raise InputError(f"cannot expand in {reprlib.repr(parameter)}; choose {choices}")

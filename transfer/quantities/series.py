"""Exact Taylor series of the current and the densities in one parameter, about 0."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import flint
import numpy as np

from transfer.core.configurations import count_configurations
from transfer.core.errors import InputError
from transfer.core.limits import require_memory, require_size
from transfer.core.model import Model
from transfer.core.numbers import parse_integer, to_fmpq, to_fraction
from transfer.core.progress import report
from transfer.dynamics.matrix import count_paths, paths
from transfer.dynamics.step import Step
from transfer.exact.perturbation import orders
from transfer.floats.recurrence import recurrent_states

MAX_ORDER = 10_000


@dataclass(frozen=True)
class Series:
    """Taylor coefficients in `parameter`, from order 0: of the current, and of each site's density."""

    model: Model
    parameter: str
    current: tuple[Fraction, ...]
    density: tuple[tuple[Fraction, ...], ...]


def series(model: Model, parameter: str, order: int) -> Series:
    """Expand the stationary state in "alpha", "beta", "p" or "bond:B", by perturbation theory.

    The model's own value of the parameter is ignored. "p" is every bulk bond that `bonds` does not set.
    """
    order, varies = parse_integer(order, "the order", 0, MAX_ORDER), _bonds_of(model, parameter)
    require_size(
        lambda n: 300 * count_paths(model, n) + count_configurations(model, n) * (1000 + 100 * order),
        model.n,
        "the series",
        "use fewer sites, or a lower order",
    )

    def step_at(value: object) -> Step:
        return Step.of(model, lambda bond: value if varies(bond) else to_fmpq(model.hop(bond)))

    recurrent_states(step_at(flint.fmpq(1, 2)))  # refuses what is not unique for small values
    step = step_at(flint.fmpq_poly([0, 1]))
    epsilon, current, density = flint.fmpq_poly([0, 1]), flint.fmpq_poly(), []
    for power, coefficients in zip(range(order + 1), orders(step.space.size, paths(step)), strict=False):
        report("expanding", power / (order + 1))
        require_memory(sum(c.height_bits() for c in coefficients), "the next order", "use a lower order")
        x = np.fromiter(coefficients, dtype=object)
        _, forward, back = next(step.flows(x))
        current += (forward - back) * epsilon**power
        density.append([to_fraction(weight) for weight in step.space.occupations(x)])
    currents = tuple(to_fraction(current[power]) for power in range(order + 1))
    return Series(model, parameter, currents, tuple(zip(*density, strict=True)))


def _bonds_of(model: Model, parameter: str) -> Callable[[int], bool]:
    """Whether a bond's forward value is the parameter."""
    if parameter == "p":
        if isinstance(model.p, tuple):
            raise InputError("p differs from bond to bond here; expand in one of them, as bond:B")
        fixed = {bond for bond, _ in model.bonds} | (set() if model.ring else {0, model.n})
        return lambda bond: bond not in fixed
    if parameter in ("alpha", "beta") and not model.ring:
        chosen = 0 if parameter == "alpha" else model.n
    elif match := re.fullmatch(r"bond:([0-9]{1,18})", str(parameter)):
        chosen = parse_integer(int(match[1]), "the bond", model.all_bonds.start, model.n)
    else:
        choices = "p or bond:B on a ring" if model.ring else "alpha, beta, p or bond:B"
        raise InputError(f"cannot expand in {reprlib.repr(parameter)}; choose {choices}")
    return lambda bond: bond == chosen

"""Test a guess for the stationary state of any model against its dynamics."""

from __future__ import annotations

import cmath
import numbers
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from matrixproduct.representations import Representation
from transfer.core.arithmetic import Array
from transfer.core.configurations import configurations, count_configurations
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.numbers import brief, parse_number, to_fmpq, to_fraction
from transfer.dynamics.matrix import matrix
from transfer.dynamics.step import imbalance

__all__ = ["Verdict", "check_ansatz"]

_MAX_CONFIGURATIONS = 2**16
_MAX_SITES = 200
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Verdict:
    """Whether an ansatz is stationary. True if it is.

    Attributes
    ----------
    checked
        The number of configurations compared.
    tolerance
        None if the comparison was exact.
    configuration, weight, change
        The first configuration where balance fails, its weight, and what that gains in one time step or
        unit of time. None if there is no such configuration.
    message
        All this in one line.
    """

    ok: bool
    checked: int
    tolerance: float | None
    message: str
    configuration: str | None = None
    weight: Fraction | float | complex | None = None
    change: Fraction | float | complex | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.message


def check_ansatz(
    model: Model,
    weight: Callable[[str], Any] | None = None,
    *,
    D: Any = None,
    E: Any = None,
    W: Any = None,
    V: Any = None,
    tolerance: float = 1e-9,
) -> Verdict:
    """Confirm that weights are stationary, or find the first configuration where balance fails.

    Parameters
    ----------
    weight
        A function from a configuration, such as "0110", to its weight. It need not be normalised.
    D, E, W, V
        Or the weight W X_1 ... X_N V, with X = D for a particle and E for a hole. A ring takes the trace,
        and no W or V. D and E may be lists of matrices, which the sites take in turn.
    tolerance
        Integers, fractions, decimals and strings are compared exactly. If any value is a float or
        complex, a weight's change may be this share of its outflow, plus 1e-14 of the largest outflow.
    """
    if not isinstance(model, Model):
        raise InputError(f"expected an asep.Model, not a {type(model).__name__}")
    if not 0 <= (share := parse_number(tolerance, "the tolerance")) < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {brief(share)}")
    if model.n > _MAX_SITES or count_configurations(model) > _MAX_CONFIGURATIONS:
        raise TooLargeError(
            f"an ansatz is tested on at most {_MAX_CONFIGURATIONS:,} configurations and {_MAX_SITES} sites; "
            "take a smaller N, at most 16 for an open chain"
        )
    states = list(configurations(model))
    if weight is None and D is not None and E is not None:
        with np.errstate(all="ignore"):  # an overflow is refused below, as a weight that is not finite
            weights = _representation(model, D, E, W, V).weights(states)
    elif callable(weight) and all(part is None for part in (D, E, W, V)):
        weights = [weight(sites) for sites in states]
    else:
        raise InputError("give either a function from configurations to weights, or the matrices D and E")
    values = [_number(value, f"the weight of {sites}") for sites, value in zip(states, weights, strict=True)]
    return _judge(model, states, values, float(share))


def _judge(model: Model, states: Sequence[str], weights: Sequence[Any], tolerance: float) -> Verdict:
    exact = all(isinstance(value, Fraction) for value in weights)
    used = None if exact else tolerance
    if not any(weights):
        return Verdict(False, len(states), used, "not confirmed: every weight is 0, which is no state")
    if exact:
        changes = _changes(model, weights)
        failing = [change != 0 for change in changes]
    else:
        weights = [complex(value) for value in weights]
        real, imaginary = (_changes(model, [getattr(x, part) for x in weights]) for part in ("real", "imag"))
        changes = [complex(x, y) for x, y in zip(real, imaginary, strict=True)]
        largest = max(map(abs, weights))
        outflow = (
            np.abs(weights) / largest * np.abs(matrix(model).diagonal() - (not model.schedule.continuous))
        )
        failing = list(np.abs(changes) / largest > tolerance * outflow + _ROUNDING * outflow.max())
    how = "exactly" if exact else f"to a relative {tolerance:g}"
    if not any(failing):
        return Verdict(True, len(states), used, f"stationary: all {len(states)} configurations balance {how}")
    first = failing.index(True)
    value, change = (x if x.imag or exact else x.real for x in (weights[first], changes[first]))
    message = (
        f"not stationary: the weight of {states[first]} is {brief(value)} and changes by {brief(change)}"
    )
    return Verdict(False, len(states), used, message, states[first], value, change)


def _changes(model: Model, weights: Sequence[Fraction | float]) -> list[Any]:
    """x T - x without rounding, since a float is a fraction too."""
    exact = np.fromiter((fmpq(*value.as_integer_ratio()) for value in weights), dtype=object)
    return [to_fraction(change) for change in imbalance(model, exact, lambda bond: to_fmpq(model.hop(bond)))]


def _representation(model: Model, *given: Any) -> Representation:
    if any((vector is None) != model.ring for vector in given[2:]):
        raise InputError("an open chain needs the vectors W and V, and a ring takes the trace without them")
    arrays = [_array(part, name) for part, name in zip(given, "DEWV", strict=True) if part is not None]
    if not all(isinstance(entry, Fraction) for array in arrays for entry in array.flat):
        arrays = [array.astype(complex) for array in arrays]
    d, e = (np.atleast_2d(array) for array in arrays[:2])
    size = d.shape[-1]
    square = all(x.ndim <= 3 and x.size and x.shape[-2:] == (size, size) for x in (d, e))
    if not square or any(not vector.size == max(vector.shape, default=1) == size for vector in arrays[2:]):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip("DEWV", arrays, strict=False))
        raise InputError(f"D and E must be square, and W and V of the same size; the shapes are {shapes}")
    return Representation(d, e, *(vector.ravel() for vector in arrays[2:]))


def _array(given: Any, name: str) -> Array:
    if hasattr(given, "toarray"):
        given = given.toarray()
    entries = np.array(given.tolist() if isinstance(given, fmpq_mat | fmpz_mat) else given, dtype=object)
    values = (_number(entry, f"an entry of {name}") for entry in entries.flat)
    return np.fromiter(values, dtype=object).reshape(entries.shape)


def _number(value: Any, name: str) -> Fraction | complex:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool | np.bool_):
        return Fraction(int(value))
    if isinstance(value, numbers.Rational | Decimal | str | fmpq | fmpz):
        return parse_number(value, name)
    try:
        if cmath.isfinite(approximate := complex(value)):
            return approximate
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a finite number, not {reprlib.repr(value)}")

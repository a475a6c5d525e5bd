"""Test a guess for the stationary state of any model against its dynamics."""

from __future__ import annotations

import cmath
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from matrixproduct.representations import matrix_products
from transfer.core.arithmetic import Array
from transfer.core.configurations import configurations, count_configurations
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.numbers import brief, parse_number, to_fmpq, to_fraction
from transfer.core.systems import System, require_system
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
    model: System,
    weight: Callable[[str], Any] | None = None,
    *,
    D: Any = None,
    E: Any = None,
    W: Any = None,
    V: Any = None,
    matrices: Mapping[str, Any] | None = None,
    tolerance: float = 1e-9,
) -> Verdict:
    """Confirm that weights are stationary, or find the first configuration where balance fails.

    Parameters
    ----------
    model
        A `Model` or a `Process` with up to 65,536 configurations. All of `asep.configurations` are tested.
    weight
        A function from a configuration, such as "0110", to its weight. It need not be normalised.
    D, E, W, V
        Or the weight W X_1 ... X_N V, with X = D for a particle and E for a hole. A ring takes the trace,
        and no W or V. D and E may be lists of matrices, which the sites take in turn.
    matrices
        In place of D and E, a matrix or a list of them for each state of a site: {"0": E, "1": D, "2": A}.
    tolerance
        Integers, fractions, decimals and strings are compared exactly. If any value is a float or
        complex, a weight's change may be this share of its outflow, plus 1e-14 of the largest outflow.

    Returns
    -------
    Verdict
        It has `ok`, and the first `configuration` that fails, with its `weight` and `change`.

    Examples
    --------
    >>> ring = Model(6, p="3/4", ring=True, particles=3)
    >>> print(check_ansatz(ring, matrices={"1": [[1, 4], [0, 0]], "0": [[0, 0], [1, 1]]}))
    stationary: all 20 configurations balance exactly
    """
    require_system(model)
    if not 0 <= (share := parse_number(tolerance, "the tolerance")) < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {brief(share)}")
    if model.n > _MAX_SITES or count_configurations(model) > _MAX_CONFIGURATIONS:
        raise TooLargeError(
            f"an ansatz is tested on at most {_MAX_CONFIGURATIONS:,} configurations and {_MAX_SITES} sites; "
            "take a smaller N, at most 16 for an open chain with two states"
        )
    states = configurations(model)
    given = {
        name
        for name, part in {"weight": weight, "D": D, "E": E, "matrices": matrices}.items()
        if part is not None
    }
    if given in ({"D", "E"}, {"matrices"}):
        weights = _products(model, _by_state(model, matrices, D, E), W, V)
    elif given == {"weight"} and callable(weight) and W is None and V is None:
        weights = [weight(sites) for sites in states]
    else:
        raise InputError(
            "give either a function from configurations to weights, or the matrices D and E, "
            "or matrices with one for each state"
        )
    values = [_number(value, f"the weight of {sites}") for sites, value in zip(states, weights, strict=True)]
    return _judge(model, states, values, float(share))


def _judge(model: System, states: Sequence[str], weights: Sequence[Any], tolerance: float) -> Verdict:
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
        diagonal = matrix(model).diagonal()
        leaving = -diagonal if model.schedule.continuous else 1 - diagonal
        outflow = np.abs(weights) / largest * np.abs(leaving)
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


def _changes(model: System, weights: Sequence[Fraction | float]) -> list[Any]:
    """x T - x without rounding, since a float is a fraction too."""
    if not isinstance(model, Model):
        return list(imbalance(model, np.array([Fraction(value) for value in weights])))
    exact = np.fromiter((fmpq(*value.as_integer_ratio()) for value in weights), dtype=object)
    return [to_fraction(change) for change in imbalance(model, exact, lambda bond: to_fmpq(model.hop(bond)))]


def _by_state(model: System, matrices: object, d: object, e: object) -> dict[str, tuple[str, object]]:
    """For each state of a site, the name of its matrix in a message, and the matrix as it was given."""
    if matrices is None:
        if len(model.states) != 2:
            raise InputError(
                f"D and E serve two states; give matrices, one for each of {', '.join(model.states)}"
            )
        return {model.states[1]: ("D", d), model.states[0]: ("E", e)}
    if not isinstance(matrices, Mapping) or sorted(map(str, matrices)) != sorted(model.states):
        raise InputError(f"matrices must map each of the states {', '.join(model.states)} to its matrix")
    return {str(state): (f"the matrix of {state}", matrix) for state, matrix in matrices.items()}


def _products(model: System, given: Mapping[str, tuple[str, object]], w: object, v: object) -> list[Any]:
    """The weight of every configuration: exact if all entries are, and otherwise complex."""
    if (w is None) != model.ring or (v is None) != model.ring:
        raise InputError("an open chain needs the vectors W and V, and a ring takes the trace without them")
    parts = [*given.values()] if model.ring else [*given.values(), ("W", w), ("V", v)]
    arrays = {name: _array(part, name) for name, part in parts}
    if not all(isinstance(entry, Fraction) for array in arrays.values() for entry in array.flat):
        arrays = {name: array.astype(complex) for name, array in arrays.items()}
    matrices = {state: np.atleast_2d(arrays[name]) for state, (name, _) in given.items()}
    vectors = [] if model.ring else [arrays["W"], arrays["V"]]
    size = matrices[model.states[0]].shape[-1]
    square = all(x.ndim <= 3 and x.size and x.shape[-2:] == (size, size) for x in matrices.values())
    if not square or any(not vector.size == max(vector.shape, default=1) == size for vector in vectors):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"the matrices must be square, and they and W and V of one size; the shapes are {shapes}"
        )
    left, right = [vector.ravel() for vector in vectors] or (None, None)
    with np.errstate(all="ignore"):  # an overflow is refused later, as a weight that is not finite
        return matrix_products(matrices, left, right, configurations(model))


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

"""Saving and loading a stationary state. docs/reference.md defines the format.

The file is the document of `asep solve`, with what the route needs to answer everything else: a transfer
state's weights, or a simulation's measurements. It is JSON, or an .npz archive that holds that JSON and,
for floats, the weights as an array.
"""

from __future__ import annotations

import json
import math
import os
import zipfile
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, BinaryIO

import numpy as np

from asep.files.atomic import FilePath, refusing, replacing, write_text
from asep.files.documents import Document, json_text
from asep.files.recorded import RecordedState
from asep.files.results import DISTRIBUTIONS, STATE_FORMAT, STATE_VERSION, state_document
from asep.routes import ROUTES, TRANSFER
from transfer.core.arithmetic import TOLERANCE, Arithmetic, Vector
from transfer.core.configurations import configurations, count_configurations
from transfer.core.errors import InputError
from transfer.core.limits import require_memory
from transfer.core.numbers import Number, format_number, parse_number
from transfer.core.state import State
from transfer.core.systems import System, system_from_dict

_BYTES_PER_CHARACTER = 8  # of JSON text, once it is parsed
_ROUNDING = 1e-11  # of a sum of floats
_DAMAGE = (ArithmeticError, AttributeError, EOFError, RuntimeError, TypeError, ValueError, zipfile.BadZipFile)


class _Unreadable(Exception):
    """A sound file that is not for this release to read."""


def save(state: State, path: FilePath) -> None:
    """Write a state without loss.

    Parameters
    ----------
    state
        A result of `solve`, by any method.
    path
        The file. It is JSON, or more compact if the name ends in .npz.

    Examples
    --------
    >>> import asep
    >>> asep.save(asep.solve(asep.Model(4, alpha=0.3, beta=0.4)), "state.json")
    """
    if not isinstance(state, State):
        raise InputError("save takes a state from asep.solve first, and the file's name second")
    _require_name(path)
    document = state_document(state)
    if isinstance(state, RecordedState):
        document |= state.members
    elif ROUTES[state.method] is TRANSFER:
        document |= _weights(state)
    document |= measurements(state)
    if not os.fspath(path).lower().endswith(".npz"):
        write_text(path, json_text(document))
        return
    arrays = {"weights": document.pop("weights")} if isinstance(document.get("weights"), np.ndarray) else {}
    text = np.frombuffer("".join(json_text(document)).encode(), dtype=np.uint8)
    with replacing(path) as file:
        np.savez(file, document=text, **arrays)


def load(path: FilePath) -> State:
    """The state in a file written by `save`, or in the JSON from `asep solve`.

    It answers everything that the original did. If the file holds no weights, a value that is not in
    the file is computed again from the model, by the same method.

    Parameters
    ----------
    path
        The file.

    Examples
    --------
    >>> import asep
    >>> asep.save(asep.solve(asep.Model(1, alpha=0.5, beta=0.5), exact=True), "state.npz")
    >>> asep.load("state.npz").current
    Fraction(1, 4)
    """
    _require_name(path)
    with refusing("read", path), open(path, "rb") as file:
        try:
            return _state(_document(file))
        except _Unreadable as error:
            raise InputError(f"{path} {error}") from None
        except KeyError as error:
            cause = f"{error} is missing"
        except _DAMAGE as error:
            cause = str(error)
    raise InputError(f"{path} is damaged or is no saved state ({cause}); solve the model and save it again")


def measurements(state: Any) -> Document:
    """The entry from which a simulated state is rebuilt. An exact state has none."""
    return {"measurements": state.to_data()} if ROUTES[state.method].estimates else {}


def _require_name(path: object) -> None:
    if not isinstance(path, str | os.PathLike):  # `open` would take a number for a descriptor
        raise InputError(f"expected the name of a file, not a value of type {type(path).__name__}")


def _weights(state: Any) -> Document:
    if state.arithmetic.floats:
        return {"total": state.total, "weights": state.weights}
    return {"total": format_number(state.total), "weights": [*map(format_number, state.weights)]}


def _document(file: BinaryIO) -> Document:
    size = os.fstat(file.fileno()).st_size
    zipped = file.read(2) == b"PK"
    file.seek(0)
    advice = "use a machine with more memory"
    if zipped:
        require_memory(2 * size, "loading this file", advice)
        with np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in ("document", "weights") if name in archive}
        text = arrays.pop("document").tobytes()
    else:
        require_memory(_BYTES_PER_CHARACTER * size, "loading this file", f"save it as .npz, or {advice}")
        text, arrays = file.read(size), {}
    document = json.loads(text)
    if not isinstance(document, dict) or document.get("format") != STATE_FORMAT:
        raise _Unreadable("holds no stationary state; give a file from asep.save or the JSON from asep solve")
    if document["version"] not in range(1, STATE_VERSION + 1):
        raise _Unreadable(
            f"has format version {document['version']!r}, and this release reads up to {STATE_VERSION}; "
            "upgrade exact-asep"
        )
    return document | arrays


def _state(document: Document) -> State:
    model: Any = system_from_dict(document["model"])
    arithmetic = Arithmetic(document["exact"], document["digits"])
    if document["method"] not in ROUTES:
        raise ValueError("its method is unknown")
    current = _number(document["current"], arithmetic)
    density = _vector(document["density"], arithmetic, model.n)
    error, residual = (
        None if (x := document.get(key)) is None else float(x) for key in ("error", "residual")
    )
    if ROUTES[document["method"]].estimates:
        from transfer.simulation.state import SimulatedState

        data = document["measurements"]
        run = [math.inf if value is None else value for value in data["run"]]  # as JSON spells infinity
        simulated = SimulatedState.from_data(model, data | {"run": run})
        _require_agreement(simulated, density, "measurements", _ROUNDING)
        return simulated
    if "weights" not in document:
        members = _members(document, model, arithmetic)
        return RecordedState(model, document["method"], arithmetic, error, residual, members)

    from transfer.quantities.distribution import Distribution

    weights, total = _checked_weights(document, model, arithmetic)
    parts = (model, arithmetic, weights, total, current, error, residual)
    _require_agreement(
        Distribution(*parts), density, "weights", max(_ROUNDING, 2 * min(error or 0, TOLERANCE))
    )
    # Float weights may be sharper than the densities that were reported. Those come back unchanged.
    return Distribution(*parts, occupations=np.multiply(density, total) if arithmetic.floats else None)


def _require_agreement(state: State, density: Vector, source: str, within: float) -> None:
    floats = state.arithmetic.floats
    if not (np.allclose(state.density, density, rtol=within, atol=0) if floats else state.density == density):
        raise ValueError(f"its {source} do not give its densities")


def _checked_weights(document: Document, model: System, arithmetic: Arithmetic) -> tuple[Any, Any]:
    count = count_configurations(model)
    weights: Any
    total: Any
    if arithmetic.floats:
        weights, total = _vector(document["weights"], arithmetic, count), float(document["total"])
        sums_up = math.isclose(weights.sum(), total, rel_tol=_ROUNDING)
    else:
        whole = _vector(document["weights"], Arithmetic(exact=True), count)
        weights = np.array([weight.numerator for weight in whole], dtype=object)
        total = parse_number(document["total"]).numerator
        sums_up = weights.sum() == total
    if not sums_up or weights.min() < 0:
        raise ValueError("its weights do not add up to their total")
    return weights, total


def _members(document: Document, model: System, arithmetic: Arithmetic) -> Document:
    """The members of the state that the document holds."""

    def number(value: Any) -> Number:
        return _number(value, arithmetic)

    def by_site(values: Any) -> Vector:
        return _vector(values, arithmetic, model.n)

    def square(rows: Any) -> tuple[Vector, ...]:
        if len(rows) != model.n:
            raise ValueError("its correlations are cut short")
        return tuple(map(by_site, rows))

    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("current", "number_mean", "number_variance"), number),
        **dict.fromkeys(("density", "coverage"), by_site),
        **dict.fromkeys(DISTRIBUTIONS, lambda values: _vector(values, arithmetic, len(values))),
        "currents": lambda values: _vector(values, arithmetic, len(model.all_bonds)),
        "profiles": lambda table: {state: by_site(table[state]) for state in model.states},
        "fluxes": lambda table: {name: number(value) for name, value in table.items()},
        "probabilities": lambda table: {name: number(table[name]) for name in configurations(model)},
        "correlations": square,
    }
    if "between" in document:  # its correlations are those of other states
        del readers["correlations"]
    return {name: read(document[name]) for name, read in readers.items() if name in document}


def _vector(values: Iterable[Any], arithmetic: Arithmetic, length: float) -> Vector:
    vector = arithmetic.vector(values if arithmetic.floats else (_number(x, arithmetic) for x in values))
    if len(vector) != length:
        raise ValueError(f"it has {len(vector)} values where {length:.0f} belong")
    if isinstance(vector, np.ndarray) and not (vector.ndim == 1 and np.isfinite(vector).all()):
        raise ValueError("a value is not a finite number")
    return vector


def _number(value: Any, arithmetic: Arithmetic) -> Number:
    if isinstance(value, str) == arithmetic.floats:
        raise ValueError(f"its values are not {arithmetic}")
    if arithmetic.exact:
        return parse_number(value)
    if not Decimal(value).is_finite():
        raise ValueError("a value is not a finite number")
    return float(value) if arithmetic.floats else Decimal(value)

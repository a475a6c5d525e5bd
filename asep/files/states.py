"""Saving and loading a stationary state. docs/reference.md defines the format.

The file is the document of `asep solve`, with a transfer state's weights added: as JSON, or as an
.npz archive that holds that JSON and, for floats, the weights as an array.
"""

from __future__ import annotations

import json
import math
import os
import zipfile
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, BinaryIO

import numpy as np

from asep.files.atomic import FilePath, refusing, replacing, write_text
from asep.files.documents import STATE_FORMAT, STATE_VERSION, Document, json_text, state_document
from asep.files.recorded import RecordedState
from transfer.core.arithmetic import Arithmetic, Vector
from transfer.core.configurations import configurations, count_configurations
from transfer.core.errors import InputError
from transfer.core.limits import require_memory
from transfer.core.model import Model
from transfer.core.numbers import Number, format_number, parse_number
from transfer.core.state import State

_BYTES_PER_CHARACTER = 8  # of JSON text, once it is parsed
_DAMAGE = (ArithmeticError, AttributeError, EOFError, RuntimeError, TypeError, ValueError, zipfile.BadZipFile)


class _Unreadable(Exception):
    """A sound file that is not for this release to read."""


def save(state: State, path: FilePath) -> None:
    """Write a state without loss: as JSON, or more compactly if the name ends in .npz."""
    if not isinstance(state, State):
        raise InputError("save takes the state first and the file's name second")
    document = state_document(state)
    if isinstance(state, RecordedState):
        document |= state.tables
    elif state.method == "transfer":
        document |= _weights(state)
    if not os.fspath(path).lower().endswith(".npz"):
        write_text(path, json_text(document))
        return
    arrays = {"weights": document.pop("weights")} if isinstance(document.get("weights"), np.ndarray) else {}
    text = np.frombuffer("".join(json_text(document)).encode(), dtype=np.uint8)
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, document=text, **arrays)


def load(path: FilePath) -> State:
    """The state in a file written by `save`, or in the JSON from `asep solve`.

    It answers everything that the original did. If the file holds no weights, a value that is not in
    the file is computed again from the model, by the same method.
    """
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
    model = Model.from_dict(document["model"])
    arithmetic = Arithmetic(document["exact"], document["digits"])
    if document["method"] not in ("transfer", "matrix-product"):
        raise ValueError("its method is unknown")
    current = _number(document["current"], arithmetic)
    density = _vector(document["density"], arithmetic, model.n)
    error, residual = (
        None if (x := document.get(key)) is None else float(x) for key in ("error", "residual")
    )
    if "weights" not in document:
        tables = _tables(document, model, arithmetic)
        return RecordedState(model, document["method"], arithmetic, current, density, error, residual, tables)

    from transfer.quantities.distribution import Distribution

    weights, total = _checked_weights(document, model, arithmetic)
    state = Distribution(model, arithmetic, weights, total, current, error=error, residual=residual)
    floats = arithmetic.floats
    if not (np.allclose(state.density, density, rtol=1e-11, atol=0) if floats else state.density == density):
        raise ValueError("its weights do not give its densities")
    return state


def _checked_weights(document: Document, model: Model, arithmetic: Arithmetic) -> tuple[Any, Any]:
    count = count_configurations(model)
    weights: Any
    total: Any
    if arithmetic.floats:
        weights, total = _vector(document["weights"], arithmetic, count), float(document["total"])
        sums_up = math.isclose(weights.sum(), total, rel_tol=1e-11)
    else:
        whole = _vector(document["weights"], Arithmetic(exact=True), count)
        weights = np.array([weight.numerator for weight in whole], dtype=object)
        total = parse_number(document["total"]).numerator
        sums_up = weights.sum() == total
    if not sums_up or weights.min() < 0:
        raise ValueError("its weights do not add up to their total")
    return weights, total


def _tables(document: Document, model: Model, arithmetic: Arithmetic) -> Document:
    tables: Document = {}
    if table := document.get("probabilities"):
        tables["probabilities"] = {key: _number(table[key], arithmetic) for key in configurations(model)}
    if rows := document.get("correlations"):
        tables["correlations"] = tuple(_vector(row, arithmetic, model.n) for row in rows)
        if len(rows) != model.n:
            raise ValueError("its correlations are cut short")
    return tables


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

"""Results as JSON or CSV text, made piece by piece so that a long one is never held whole.

A document is a mapping whose values are numbers, text, sequences and further mappings.
Floats become JSON numbers, exact values and decimals become strings, and infinity becomes null.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from transfer.core.numbers import format_number
from transfer.core.state import State

Document = dict[str, Any]

STATE_FORMAT = "exact-asep state"
STATE_VERSION = 1

_CHUNK = 2048
_SEQUENCES = (list, tuple, np.ndarray)


def stamped(kind: str, content: Mapping[str, Any]) -> Document:
    """A document other than a state, under its format's name and version."""
    return {"format": f"exact-asep {kind}", "version": 1, **content}


def state_document(state: State) -> Document:
    """What every solve reports."""
    document: Document = {
        "format": STATE_FORMAT,
        "version": STATE_VERSION,
        "model": state.model.to_dict(),
        "method": state.method,
        "exact": state.arithmetic.exact,
        "digits": state.arithmetic.digits,
        "current": state.current,
        "density": state.density,
    }
    accuracy = {"error": state.error, "residual": state.residual}
    return document | {name: value for name, value in accuracy.items() if value is not None}


def json_text(document: Mapping[str, Any]) -> Iterator[str]:
    """The document as JSON, a key to a line."""
    for at, (key, value) in enumerate(document.items()):
        yield f"{',' if at else '{'}\n  {json.dumps(key)}: "
        yield from _json_value(value)
    yield "\n}\n"


def csv_text(document: Document) -> Iterator[str]:
    """A state's document as one table: a row per configuration if it has probabilities, else per site."""
    shared = ("current", "current_variance", "gap", "relaxation_time", "method")
    constants = {name: document[name] for name in shared if name in document}
    ending = "".join(f",{format_number(value)}" for value in constants.values()) + "\n"
    rows: Iterable[tuple[object, str]]
    if "probabilities" in document:
        names = ["configuration", "probability"]
        rows = ((key, format_number(value)) for key, value in document["probabilities"].items())
    else:
        names, cells = ["site", "density"], texts(document["density"])
        if "correlations" in document:
            names += [f"correlation_{site}" for site in range(1, len(document["density"]) + 1)]
            pairs = zip(cells, document["correlations"], strict=True)
            cells = (",".join([density, *texts(row)]) for density, row in pairs)
        rows = enumerate(cells, 1)
    yield ",".join([*names, *constants]) + "\n"
    yield from (f"{key},{values}{ending}" for key, values in rows)


def texts(values: Sequence[Any] | np.ndarray[Any, Any]) -> Iterator[str]:
    """Each value as text that reads back the same."""
    for start in range(0, len(values), _CHUNK):
        part = values[start : start + _CHUNK]
        yield from map(repr, part.tolist()) if isinstance(part, np.ndarray) else map(format_number, part)


def _json_value(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        items = iter(value.items())
        yield from _bracketed("{}", iter(lambda: dict(islice(items, _CHUNK)), {}))
    elif not isinstance(value, _SEQUENCES):
        yield _dumps(value)
    elif len(value) and isinstance(value[0], (*_SEQUENCES, Mapping)):
        yield from (f"{',' if at else '['}\n    {_dumps(row)}" for at, row in enumerate(value))
        yield "\n  ]"
    else:
        yield from _bracketed("[]", (value[at : at + _CHUNK] for at in range(0, len(value), _CHUNK)))


def _bracketed(brackets: str, chunks: Iterable[Any]) -> Iterator[str]:
    yield brackets[0]
    yield from ((", " if at else "") + _dumps(chunk)[1:-1] for at, chunk in enumerate(chunks))
    yield brackets[1]


def _dumps(value: Any) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Fraction | Decimal):
        return format_number(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [*map(_plain, value)] if isinstance(value, list | tuple) else value

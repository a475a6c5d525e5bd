"""Results as JSON or CSV text, made piece by piece so that a long one is never held whole.

A document is a mapping whose values are numbers, text, sequences and further mappings.
Floats become JSON numbers, exact values and decimals become strings, and infinity becomes null.
"""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from types import SimpleNamespace
from typing import Any

import numpy as np

from transfer.core.numbers import format_number

Document = dict[str, Any]

_CHUNK = 2048
_SEQUENCES = (list, tuple, np.ndarray)


def stamped(kind: str, content: Mapping[str, Any]) -> Document:
    """A document, under its format's name and version."""
    return {"format": f"exact-asep {kind}", "version": 1, **content}


def json_text(document: Mapping[str, Any]) -> Iterator[str]:
    """The document as JSON, a key to a line."""
    for at, (key, value) in enumerate(document.items()):
        yield f"{',' if at else '{'}\n  {json.dumps(key)}: "
        yield from _json_value(value)
    yield "\n}\n"


def csv_text(columns: Mapping[str, Iterable[str]], constants: Mapping[str, Any] = {}) -> Iterator[str]:
    """One table: columns of text, and then the `constants`, which every row repeats."""
    line = csv.writer(SimpleNamespace(write=str), lineterminator="\n").writerow  # returns what it writes
    ending = ["" if value is None else format_number(value) for value in constants.values()]
    yield line([*columns, *constants])
    yield from (line([*row, *ending]) for row in zip(*columns.values(), strict=True))


def texts(values: Sequence[Any] | np.ndarray[Any, Any]) -> Iterator[str]:
    """Each value as text that reads back the same."""
    for start in range(0, len(values), _CHUNK):
        part = values[start : start + _CHUNK]
        yield from map(repr, part.tolist()) if isinstance(part, np.ndarray) else map(format_number, part)


def _json_value(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        items = iter(value.items())
        yield from _bracketed("{}", iter(lambda: dict(islice(items, _CHUNK)), {}))
    elif not isinstance(value, _SEQUENCES) or getattr(value, "ndim", 1) == 0:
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
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind != "O" and np.isfinite(value).all()
        return value.tolist() if finite else _plain(value.tolist())
    if isinstance(value, Fraction | Decimal):
        return format_number(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [*map(_plain, value)] if isinstance(value, list | tuple) else value

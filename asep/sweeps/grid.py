"""The grid of a sweep: every combination of the values on its axes, the last axis running fastest.

An axis is one value, a sequence, or text such as "8,10" or "0.1:0.9:9" (start:stop:count).
Values are exact, so that range holds 3/10 and not 0.30000000000000004.
"""

from __future__ import annotations

import math
import random
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from transfer.core.errors import InputError, TooLargeError
from transfer.core.limits import require_memory
from transfer.core.model import Model
from transfer.core.numbers import Value, brief, parse_number
from transfer.core.updates import UPDATES

Axis = Value | Iterable[Value]

MAX_POINTS = 10_000_000

_BYTES_PER_POINT = 1500  # a row as text, and as the dictionary that Python users get
_SAMPLE = 2000
_WHOLE = ("n", "particles")

_Span = tuple[Fraction, Fraction, int]


@dataclass(frozen=True)
class Grid:
    """The axes by column name ("bond_3" for a single bond), and the arguments that every model shares."""

    axes: Mapping[str, tuple[Any, ...]]
    shared: Mapping[str, Any]

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def point(self, index: int) -> dict[str, Any]:
        """The value on each axis."""
        values = {}
        for name, axis in reversed([*self.axes.items()]):
            index, at = divmod(index, len(axis))
            values[name] = axis[at]
        return values

    def model(self, index: int) -> Model:
        """The model at a point."""
        point = self.point(index)
        bonds = {int(name[5:]): point.pop(name) for name in self.axes if name.startswith("bond_")}
        return Model(**point, **self.shared, bonds=bonds)


def make_grid(axes: Mapping[str, Axis | None], shared: Mapping[str, Any]) -> Grid:
    """The grid over the axes that are not None. Its size is checked before any value is made."""
    updates = parse_updates(axes["update"])
    spans = {name: _spans(axis, name) for name, axis in axes.items() if axis is not None and name != "update"}
    size = len(updates) * math.prod(sum(count for _, _, count in axis) for axis in spans.values())
    advice = "take fewer values, or split it"
    if size > MAX_POINTS:
        raise TooLargeError(f"the sweep has {brief(size)} points and the limit is {MAX_POINTS}; {advice}")
    require_memory(size * _BYTES_PER_POINT, f"a sweep of {size} points", advice)
    values = {name: _values(axis, name) for name, axis in spans.items()} | {"update": updates}
    grid = Grid({name: values[name] for name in axes if name in values}, shared)
    _require_a_model(grid)
    return grid


def parse_updates(given: Any) -> tuple[str, ...]:
    """The updates in a sequence, in text such as "parallel,forward", or in "all"."""
    names = UPDATES if given == "all" else _items(given, "update")
    for name in names:
        if name not in UPDATES:
            raise InputError(f"unknown update {reprlib.repr(name)}; choose from {', '.join(UPDATES)}, or all")
    return tuple(dict.fromkeys(names))


def _items(given: Any, name: str) -> list[Any]:
    if isinstance(given, str):
        return [item.strip() for item in given.split(",")]
    if isinstance(given, range) and given[MAX_POINTS:]:
        raise TooLargeError(f"{name} has more than {MAX_POINTS} values; take fewer")
    items = list(given) if isinstance(given, Iterable) else [given]
    if not items:
        raise InputError(f"{name} has no values; give at least one")
    return items


def _spans(given: Axis, name: str) -> list[_Span]:
    return [_span(item, name) for item in _items(given, name)]


def _span(item: Any, name: str) -> _Span:
    if not isinstance(item, str) or ":" not in item:
        value = parse_number(item, name)
        return value, value, 1
    if match := re.fullmatch(r"([^:]*):([^:]*): *0*([1-9][0-9]{0,99})", item):
        start, stop, count = parse_number(match[1], name), parse_number(match[2], name), int(match[3])
        if count > 1 or start == stop:
            return start, stop, count
    raise InputError(
        f"{name} is {reprlib.repr(item)}; write start:stop:count with a count from 2, as 0.1:0.9:9"
    )


def _values(spans: list[_Span], name: str) -> tuple[Fraction | int, ...]:
    """The values in order, each once."""
    values = dict.fromkeys(
        start + (stop - start) * step / max(count - 1, 1)
        for start, stop, count in spans
        for step in range(count)
    )
    for value in values:
        if value < 0 or (name in _WHOLE and value.denominator != 1):
            kind = "whole numbers" if name in _WHOLE else "numbers"
            raise InputError(f"{name} takes {kind} that are not negative, but one is {brief(value)}")
    return tuple(map(int, values)) if name in _WHOLE else tuple(values)


def _require_a_model(grid: Grid) -> None:
    """Some points may be no model, and are recorded as failed. If none is one, the input is at fault."""
    for index in random.Random(0).sample(range(len(grid)), min(len(grid), _SAMPLE)):
        try:
            grid.model(index)
        except InputError:
            continue
        return
    grid.model(0)

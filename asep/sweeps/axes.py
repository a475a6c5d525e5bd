"""An *axis* holds the values that one parameter takes in a sweep.

It is given as one value, a sequence, or text such as "8,10" or "0.1:0.9:9" (start:stop:count).
Values are exact, so that range holds 3/10 and not 0.30000000000000004.
"""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from transfer.core.errors import InputError, TooLargeError
from transfer.core.limits import require_memory
from transfer.core.numbers import Value, brief, parse_number, to_decimal
from transfer.core.updates import UPDATES, parse_update

Axis = Value | Iterable[Value]

MAX_POINTS = 10_000_000
WHOLE = ("n", "particles", "footprint", "vmax")

_MOST_VALUES = 100_000
_BYTES_PER_POINT = 1500  # a row as text, and as the dictionary that Python users get

_Span = tuple[Fraction, Fraction, int]


def parse_axes(axes: Mapping[str, Axis], repeats: int = 1) -> dict[str, tuple[Any, ...]]:
    """The values on each axis. The size of `repeats` such grids is checked before any value is made."""
    values: dict[str, tuple[Any, ...]] = {"update": parse_updates(axes["update"])} if "update" in axes else {}
    spans = {name: _spans(axis, name) for name, axis in axes.items() if name not in values}
    counts = [*map(len, values.values()), *(sum(count for _, _, count in axis) for axis in spans.values())]
    size, advice = repeats * math.prod(counts), "take fewer values, or split it"
    if size > MAX_POINTS:
        raise TooLargeError(f"the sweep has {brief(size)} points and the limit is {MAX_POINTS}; {advice}")
    require_memory(size * _BYTES_PER_POINT, f"a sweep of {size} points", advice)
    values |= {name: _values(axis, name) for name, axis in spans.items()}
    return {name: values[name] for name in axes}


def parse_values(given: Axis, name: str) -> tuple[Fraction, ...]:
    """The values of a list or a range that is no axis of a model, such as times. They may be negative."""
    spans = _spans(given, name)
    if (count := sum(count for _, _, count in spans)) > _MOST_VALUES:
        raise TooLargeError(f"{name} has {brief(count)} values and the limit is {_MOST_VALUES}; take fewer")
    return _spread(spans)


def parse_updates(given: Any) -> tuple[str, ...]:
    """The updates in a sequence, in text such as "parallel,forward", or in "all"."""
    if isinstance(given, str) and given.strip().lower() == "all":
        return UPDATES
    try:
        return tuple(dict.fromkeys(map(parse_update, _items(given, "update"))))
    except InputError as error:
        raise InputError(f"{error}, or all") from None


def spell_axis(name: str, values: Sequence[Any]) -> str:
    """As in "alpha = 0.1, 0.2, ..., 0.9 (9 values)"."""

    def spelt(value: Any) -> str:
        if not isinstance(value, Fraction):
            return str(value)
        return (
            f"{to_decimal(value, 12).normalize():f}"
            if 10**6 % value.denominator == 0 and value < 1e6
            else brief(value)
        )

    shown = values if len(values) <= 6 else [*values[:2], "...", values[-1]]
    return f"{name} = {', '.join(map(spelt, shown))} ({len(values)} values)"


def _items(given: Any, name: str) -> list[Any]:
    if isinstance(given, str):
        return [item.strip() for item in given.split(",")]
    if isinstance(given, range) and given[MAX_POINTS:]:
        raise TooLargeError(f"{name} has more than {MAX_POINTS} values; take fewer")
    if isinstance(given, Mapping):
        raise InputError(f"{name} takes values, not a mapping; a rate for each gene goes in entry_rates")
    items = list(given) if isinstance(given, Iterable) and getattr(given, "shape", None) != () else [given]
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


def _spread(spans: list[_Span]) -> tuple[Fraction, ...]:
    """The values in order, each once."""
    values = (
        start + (stop - start) * step / max(count - 1, 1)
        for start, stop, count in spans
        for step in range(count)
    )
    return tuple(dict.fromkeys(values))


def _values(spans: list[_Span], name: str) -> tuple[Fraction | int, ...]:
    values = _spread(spans)
    for value in values:
        if value < 0 or (name in WHOLE and value.denominator != 1):
            kind = "whole numbers" if name in WHOLE else "numbers"
            raise InputError(f"{name} takes {kind} that are not negative, but one is {brief(value)}")
    return tuple(map(int, values)) if name in WHOLE else values

"""Arguments that may be one number or many, such as s and times."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.numbers import brief, parse_number


def parse_floats(given: object, name: str) -> Array:
    """An array of finite floats in the shape given, which for one number has no dimensions."""
    if (
        isinstance(given, Iterable)
        and not isinstance(given, str | bytes | Mapping)
        and getattr(given, "ndim", None) != 0
    ):
        parts = [parse_floats(part, name) for part in given]
        if len({part.shape for part in parts}) > 1:
            raise InputError(f"{name} has rows of unequal length; give a number, or a list of numbers")
        return np.array(parts, dtype=float)
    if abs(value := parse_number(given, name)) > sys.float_info.max:
        raise InputError(f"{name} is {brief(value)}, which does not fit a float; give a smaller one")
    return np.array(float(value))

"""Patterns: the states of some sites, as users spell them."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping

import numpy as np

from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import parse_integer
from transfer.core.systems import System

Pattern = Mapping[int, int]
"""{site: the position of its state in `model.states`, or `OCCUPIED`}"""

OCCUPIED = -1
"""Any state but the empty one. Users write it as 1, for a car at any speed."""

_WILDCARDS = "?.*_"


def parse_pattern(model: System, given: object) -> Pattern:
    """The pattern in a string or a sequence with an entry for each site, or in a mapping from sites."""
    if isinstance(given, Mapping):
        return {
            parse_integer(site, "the site", 1, model.n): parse_state(model, x) for site, x in given.items()
        }
    entries = list(given) if isinstance(given, Iterable) and getattr(given, "ndim", 1) == 1 else []
    if len(entries) != model.n:
        raise InputError(
            f"{reprlib.repr(given)} is no configuration; give {model.n} characters, each one of "
            f"{', '.join(model.states)} or ? for any, or a mapping of sites to states"
        )
    open_sites = {*_WILDCARDS} - {*model.states}
    return {site: parse_state(model, x) for site, x in enumerate(entries, 1) if str(x) not in open_sites}


def parse_state(model: System, given: object) -> int:
    """The state that a character names. A number names that digit, or else that position."""
    if isinstance(given, bool | np.bool_):
        given = int(given)
    elif not isinstance(given, str):
        given = parse_integer(given, "an occupation", 0, max(9, len(model.states) - 1))
    if len(name := str(given)) == 1 and name in model.states:
        return model.states.index(name)
    if name == "1" and isinstance(model, Model):
        return OCCUPIED
    if isinstance(given, int) and given < len(model.states) and not any(map(str.isdigit, model.states[1:])):
        return given
    known = ", ".join(model.states)
    raise InputError(f"an occupation must be one of {known}; {reprlib.repr(given)} makes no configuration")

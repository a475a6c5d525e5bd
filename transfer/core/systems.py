"""A *system* is what can be solved: a `Model`, or a `Process` with the user's own rules.

Both have `n`, `ring`, `update`, `schedule`, `states`, `footprint`, `sector`, `all_bonds`, `extensions`,
`replace` and `to_dict`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.process import Process

System = Model | Process


def require_system(given: object) -> System:
    """The argument, if it is a model or a process."""
    if isinstance(given, Model | Process):
        return given
    if isinstance(getattr(given, "model", None), Model | Process):
        found = "a result; pass its .model"
    elif hasattr(given, "shape"):
        found = "a matrix; asep.stationary_vector takes one"
    else:
        found = f"a value of type {type(given).__name__}"
    raise InputError(f"expected a model such as asep.Model(8, 0.3, 0.4), or an asep.Process, not {found}")


def system_from_dict(data: Mapping[str, Any]) -> System:
    """The inverse of either `to_dict`."""
    return Process.from_dict(data) if "states" in data else Model.from_dict(data)

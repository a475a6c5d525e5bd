"""The routes to a stationary state. Commands, saved states and sweeps learn their names here.

A route's module is imported only when the route is taken. `asep.solving` chooses among them.
"""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from transfer.core.errors import InputError


@dataclass(frozen=True)
class Route:
    """A route's name, the module that takes it, and whether its results are statistical estimates."""

    name: str
    home: str
    estimates: bool = False

    @property
    def module(self) -> Any:
        """The module, imported."""
        return import_module(self.home)


CLOSED_FORM = Route("matrix-product", "matrixproduct.solve")
TRANSFER = Route("transfer", "transfer.solve")
SIMULATION = Route("simulation", "transfer.simulation.solve", estimates=True)

ROUTES = {route.name: route for route in (TRANSFER, CLOSED_FORM, SIMULATION)}
METHODS = ("auto", *ROUTES)


def check_method(given: object) -> str:
    """The name of a method, however it is capitalised and its words are joined."""
    method = "-".join(given.lower().replace("_", " ").split()) if isinstance(given, str) else ""
    if method not in METHODS:
        raise InputError(f"unknown method {reprlib.repr(given)}; choose one of {', '.join(METHODS)}")
    return method

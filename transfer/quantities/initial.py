"""Where a relaxation starts: the user's words for it, as a distribution over the configurations."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.patterns import OCCUPIED, parse_state
from transfer.core.process import Process
from transfer.core.systems import System
from transfer.dynamics.space import Space, space_of
from transfer.dynamics.words import Words

_BLOCK = 2**16  # configurations that are spelt out at a time


def configuration(model: System, start: object) -> str:
    """The configuration that `start` names. It is None, "empty", "full", or a state for each site."""
    word = start.strip().lower() if isinstance(start, str) else ""
    if start is None:
        return _default(model)
    if word == "empty":
        return model.states[0] * model.n
    if word == "full":
        if isinstance(model, Process) and len(model.states) > 2:
            raise InputError("this process has several kinds of particle to be full of; give a configuration")
        whole = model.n // model.footprint if model.ring else -(-model.n // model.footprint)
        return _jam(model, whole).rjust(model.n, model.states[0])
    entries = list(start) if isinstance(start, Iterable) and getattr(start, "ndim", 1) == 1 else []
    if isinstance(model, Process) and isinstance(start, str) and entries and model.n % len(entries) == 0:
        entries *= model.n // len(entries)  # as the process's own start is repeated
    if len(entries) != model.n or isinstance(start, dict | set):
        raise InputError(
            f"the start {reprlib.repr(start)} is no configuration; give {model.n} characters, each one of "
            f"{', '.join(model.states)}, or empty, full, a state or another model"
        )
    states = (parse_state(model, entry) for entry in entries)
    return "".join(model.states[1 if state == OCCUPIED else state] for state in states)


def concentrated(model: System, space: Space, name: str) -> Array:
    """The distribution that is certain of one configuration."""
    x = np.zeros(space.size)
    x[space.matching([(i, frozenset({model.states.index(s)})) for i, s in enumerate(name, 1)])] = 1
    if not x.any():
        raise _not_allowed(model, f"the start {reprlib.repr(name)}")
    return x


def holding(model: System, other: System) -> System:
    """The model, ready for a state of the other. A process gives up a start that would shut that out."""
    if (other.n, other.states) != (model.n, model.states):
        raise InputError(
            f"the start has {other.n} sites with the states {other.states}, and the model {model.n} with "
            f"{model.states}; start from a model with the same sites and states"
        )
    if not isinstance(model, Process):
        return model
    alike = isinstance(other, Process) and other.conserved == model.conserved
    return model.replace(start=other.start if isinstance(other, Process) and alike else None)


def transferred(model: System, space: Space, other: System, x: Array) -> Array:
    """A distribution over the other model's configurations, as one over this model's."""
    if other.sector == model.sector:
        return x
    source, present, moved = space_of(other.sector), np.flatnonzero(x), np.zeros(space.size)
    for some in np.array_split(present, 1 + len(present) // _BLOCK):
        table = source.spell(some)
        places = space.keys.find(Words(1, table, space.weights).keys)
        # A word that the space does not hold may have the key of one that it does.
        if (strange := (space.spell(np.maximum(places, 0)) != table).any(axis=0)).any():
            name = reprlib.repr(source.name(int(some[np.argmax(strange)])))
            raise _not_allowed(model, f"the start's configuration {name}")
        moved[places] = x[some]
    return moved


def _default(model: System) -> str:
    if isinstance(model, Model):
        return _jam(model, model.particles or 0).ljust(model.n, "0")
    if model.start is None and model.conserved:
        raise InputError("the rules conserve what is on the lattice, so it cannot start empty; give a start")
    return configuration(model, model.start or "empty")


def _jam(model: System, particles: int) -> str:
    """So many particles at rest, each as near to the next as it can be."""
    return (model.states[0] * (min(model.footprint, model.n) - 1)).join(model.states[1] * particles)


def _not_allowed(model: System, what: str) -> InputError:
    rules = []
    if isinstance(model, Model) and model.particles is not None:
        rules.append(f"exactly {model.particles} sites occupied")
    if model.footprint > 1:
        rules.append(f"particles at least {model.footprint} sites apart")
    if "vmax" in model.extensions:
        rules.append("as many empty sites behind each car as its speed")
    return InputError(
        f"{what} is not allowed in this model; start with {' and '.join(rules) or 'what its rules conserve'}"
    )

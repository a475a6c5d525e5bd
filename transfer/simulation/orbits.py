"""Lattices that leave nothing to chance. Each start ends on an *orbit*, a cycle of configurations."""

from __future__ import annotations

import hashlib
from itertools import count

import numpy as np

from transfer.core.arithmetic import Array
from transfer.simulation.replicas import Replicas
from transfer.simulation.structure import not_unique


def common_orbit(replicas: Replicas) -> int:
    """Run until all replicas are on the same orbit, and return its length. Refuse if two orbits show."""
    for doubling in count(2):
        marks, returned = replicas.states.copy(), np.zeros(len(replicas.states), dtype=bool)
        orbit, scrap = set(), replicas.window()
        for _ in range(2**doubling):
            orbit.add(_digest(replicas.states[0]))
            replicas.advance(1, scrap)
            returned |= (replicas.states == marks).all(axis=1)
        if returned[0]:
            on_it = np.array([_digest(mark) in orbit for mark in marks])
            if on_it.all():
                return len(orbit)
            if (returned & ~on_it).any():
                raise not_unique(
                    "moves of probability 1 keep some configurations apart; make one less than 1"
                )
        if replicas.budget.exceeds(replicas.budget.spent):
            break
    raise replicas.budget.not_relaxed()


def _digest(state: Array) -> bytes:
    return hashlib.blake2b(state.tobytes(), digest_size=16).digest()

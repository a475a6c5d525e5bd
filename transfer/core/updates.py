"""The six updates, as data. The matrix, the operator and the exact step are all derived from this table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """What one time step does.

    Attributes
    ----------
    turn
        Bonds act in ascending order of `turn(bond)`.
    simultaneous
        Every bond decides from the old configuration, not from what earlier bonds left.
    continuous
        Time is continuous, and the bonds' values are rates.
    """

    turn: Callable[[int], int] = lambda bond: bond
    simultaneous: bool = False
    continuous: bool = False


SCHEDULES = {
    "parallel": Schedule(simultaneous=True),
    "forward": Schedule(),
    "backward": Schedule(turn=lambda bond: -bond),
    "sublattice": Schedule(turn=lambda bond: bond % 2),
    "sublattice-star": Schedule(turn=lambda bond: 1 - bond % 2),
    "random-sequential": Schedule(continuous=True),
}

UPDATES = tuple(SCHEDULES)
"""The names of the updates."""

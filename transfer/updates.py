"""The six updates, as data. The matrix, the operator and the exact step are all derived from this table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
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


RULES = {
    "parallel": Rule(simultaneous=True),
    "forward": Rule(),
    "backward": Rule(turn=lambda bond: -bond),
    "sublattice": Rule(turn=lambda bond: bond % 2),
    "sublattice-star": Rule(turn=lambda bond: 1 - bond % 2),
    "random-sequential": Rule(continuous=True),
}

UPDATES = tuple(RULES)
"""The names of the updates."""

"""The six updates, as data. The matrix, the operator and the exact step are all derived from this table."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass

from transfer.core.errors import InputError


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

    @property
    def along_the_lattice(self) -> bool:
        """Whether the bonds act one by one from end to end, and not in groups."""
        turns = [self.turn(bond) for bond in range(64)]
        return sorted(set(turns)) in (turns, turns[::-1])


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


def parse_update(given: object) -> str:
    """The name of an update, however it is capitalised and its words are joined."""
    name = (
        re.sub(r"[\s_-]+", "-", given.replace("*", " star").strip().lower()) if isinstance(given, str) else ""
    )
    if name not in SCHEDULES:
        raise InputError(f"unknown update {reprlib.repr(given)}; choose one of {', '.join(SCHEDULES)}")
    return name


def require_closing(update: str, n: int) -> None:
    """Refuse a ring of n sites on which the first bond and the last would have the same turn."""
    if SCHEDULES[update].turn(1) == SCHEDULES[update].turn(n):
        raise InputError(
            f"the {update} update does not fit a ring of {n} sites, as bonds 1 and N would act on site 1 at "
            "once; change the update or N (the sublattice updates need an even N)"
        )

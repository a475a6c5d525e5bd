"""How long a simulation may go on.

Work is counted in *nominal seconds*: moves times a fixed cost for each. Every decision rests on those, so
that a seed gives the same run on any machine. Only the user's time limit reads the clock.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from transfer.core.errors import ConvergenceError
from transfer.core.progress import report

PASSAGE_COST, EVENT_COST, ATTEMPT_COST, MOVE_COST = 5e-10, 8e-8, 8e-9, 2e-8
"""Nominal seconds for a hop by last passage, an event, an attempt, and the move after one that succeeds."""

TURN_COST, CAR_COST = 8e-9, 2e-9
"""The same for one move's turn in a whole bundle of replicas, and for a car's step."""

SLICE = 0.1
"""The work between two looks at the clock. Ctrl-C and the progress bar wait as long."""

PATIENCE, LONGEST = 10.0, 3600.0
"""Without a time limit: the work after which a run that looks hopeless ends, and the most for any run."""


class OutOfTime(Exception):
    """The time limit has passed."""


class Budget:
    """The work done so far, and the time limit in seconds."""

    def __init__(self, time_limit: float | None) -> None:
        self.time_limit, self.spent = time_limit, 0.0
        self._deadline: float | None = None
        self._stage: tuple[str, float, float | None] | None = None

    @contextmanager
    def reporting(self, stage: str, work: float | None = None) -> Iterator[None]:
        """Report progress inside the block, as a share of the work expected, if that is known."""
        outer, self._stage = self._stage, (stage, self.spent, work)
        try:
            yield
        finally:
            self._stage = outer

    def spend(self, work: float) -> None:
        """Count work that has been done. The first starts the clock, so that compiling is left out."""
        self.spent += work
        if self._stage:
            stage, start, expected = self._stage
            report(stage, min((self.spent - start) / expected, 1) if expected else None)
        if self.time_limit is not None and self._deadline is None:
            self._deadline = time.monotonic() + self.time_limit

    def check(self) -> None:
        """Raise `OutOfTime` if the time limit has passed."""
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise OutOfTime

    def exceeds(self, work: float, most: float = LONGEST) -> bool:
        """Whether so much further work would be too much. A time limit replaces this rule."""
        return self.time_limit is None and self.spent + work > most

    def not_relaxed(self) -> ConvergenceError:
        """The refusal of a run that still remembers its start."""
        within = "" if self.time_limit is None else f" within the time limit of {self.time_limit:g} s"
        longer = "a time limit (--time-limit)" if self.time_limit is None else "a longer time limit"
        return ConvergenceError(
            f"the simulation has not forgotten its start{within}, so no error bar would hold: the lattice "
            f"relaxes too slowly, or its stationary state is not unique; use fewer sites, or allow more work "
            f"with {longer}"
        )


def duration(seconds: float) -> str:
    """A time in round words."""
    for unit, size in (("years", 3.156e7), ("days", 86400), ("hours", 3600)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {unit}"
    return f"{seconds / 60:.0f} minutes"

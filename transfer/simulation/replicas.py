"""Replicas of any motion, and what they tally as they run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import spread
from transfer.simulation.budget import EVENT_COST, SLICE, TURN_COST, Budget
from transfer.simulation.events import pools_of, run_events
from transfer.simulation.rulebook import Rulebook
from transfer.simulation.steps import run_steps, turns_of

_CALL_COST = 5e-5  # nominal seconds for calling a kernel at all


@dataclass
class Window:
    """What the replicas did over a `length` of time.

    Attributes
    ----------
    tallies
        By replica and site: the time spent in each state, and last the net number of particles that crossed
        the bond after the site. Row 0 is for the entry. A ring's sites may be folded onto one period.
    counts
        By replica and rule: how often it acted.
    frames
        The configurations of all replicas, at some moments.
    """

    tallies: Array
    counts: Array
    length: float = 0
    frames: list[Array] = field(default_factory=list)

    def __add__(self, other: Window) -> Window:
        sums = self.tallies + other.tallies, self.counts + other.counts, self.length + other.length
        return Window(*sums, self.frames + other.frames)


class Replicas:
    """Independent runs from the configurations `starts`. A ring's tallies are folded onto `period` sites."""

    def __init__(
        self,
        book: Rulebook,
        starts: Array,
        random: np.random.Generator,
        budget: Budget,
        period: int | None = None,
    ) -> None:
        self.book, self.random, self.budget, self.moves = book, random, budget, 0
        self._states = np.pad(starts.astype(np.uint8), ((0, 0), (1, 0)), constant_values=book.state_count)
        self._streams = random.integers(0, 2**64, len(starts), dtype=np.uint64)
        self._period = period or book.n
        self._slot = np.append(0, np.arange(book.n) % self._period + 1).astype(np.uint32)
        self._kernel: Any = run_events if book.continuous else run_steps
        self._plan = pools_of(book) if book.continuous else turns_of(book)
        self._setting_up = _CALL_COST + starts.size * TURN_COST
        busiest = EVENT_COST * book.fastest if book.continuous else TURN_COST
        self.cost = starts.size * busiest
        """The work of a unit of time, as last seen."""

    @property
    def states(self) -> Array:
        """The present configurations, a row for each replica."""
        return self._states[:, 1:]

    def window(self) -> Window:
        """A window of no length."""
        count, book = len(self._states), self.book
        tallies = np.zeros((count, self._period + 1, book.state_count + 1))
        return Window(tallies, np.zeros((count, len(book.rules))))

    def advance(self, length: float, window: Window) -> None:
        """Run for a length of time, and add it to the window. If time runs out, that holds what was done."""
        while length > 0:
            self.budget.check()
            part = min(length, self._slice())
            self._run(np.full(len(self._states), float(part)), window)
            window.length += part
            length -= part

    def stagger(self, length: float) -> None:
        """Run each replica for its own random time up to `length`, so that no two share a phase."""
        left = self.random.random(len(self._states)) * length
        left = left if self.book.continuous else np.floor(left)
        while left.any():
            self.budget.check()
            part = np.minimum(left, self._slice())
            self._run(part, self.window())
            left = left - part

    def _slice(self) -> float:
        """The longest time to run in one call."""
        length = max(SLICE, 50 * self._setting_up) / self.cost
        return length if self.book.continuous else math.ceil(length)

    def _run(self, lengths: Array, window: Window) -> None:
        before, mean = window.counts.sum(), float(lengths.mean())
        arrays = self._slot, lengths, self._states, self._streams, window.tallies, window.counts
        nanoseconds = int(1e9 * self.cost * mean)
        spread(self._kernel, len(lengths), nanoseconds, self.book.tables, self._plan, *arrays)
        moves = int(window.counts.sum() - before)
        work = moves * EVENT_COST if self.book.continuous else self.cost * mean
        if self.book.continuous:
            self.cost = max((work + EVENT_COST) / mean, self.cost / 4)
        self.moves += moves
        self.budget.spend(work + self._setting_up)

"""Replicas of any motion, and what they tally as they run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import spread
from transfer.simulation.attempts import Lottery, lottery_of, run_attempts
from transfer.simulation.budget import ATTEMPT_COST, CAR_COST, EVENT_COST, MOVE_COST, SLICE, TURN_COST, Budget
from transfer.simulation.cars import run_cars
from transfer.simulation.draws import WIDTH, new_streams
from transfer.simulation.events import pools_of, run_events
from transfer.simulation.rulebook import Rulebook
from transfer.simulation.steps import run_steps, turns_of

_CALL_COST = 5e-5  # nominal seconds for calling a kernel at all
_MOST_TURNS = 2**28  # in one call, which tallies them in 32 bits
_ATTEMPTS_PER_EVENT = (EVENT_COST - MOVE_COST) / ATTEMPT_COST  # with more, `events` is the quicker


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
        self._streams = new_streams(len(starts), random)
        self._period = period or book.n
        self._slot = np.append(0, np.arange(book.n) % self._period + 1).astype(np.uint32)
        self._lotteries: dict[int, Lottery | None] = {}
        self._setting_up = _CALL_COST + starts.size * ATTEMPT_COST
        self._events = starts.size * book.fastest  # in a unit of time, as last seen
        self.cost = self._events * EVENT_COST
        """The work of a unit of time, as last seen."""
        if book.cars is not None:
            self.cost = (np.count_nonzero(starts) + 1) * CAR_COST
        elif not book.continuous:
            self.cost = math.ceil(len(starts) / WIDTH) * (len(self._plan.moves) + book.n) * TURN_COST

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
        return length if self.book.continuous else math.ceil(min(length, _MOST_TURNS / self.book.n))

    @cached_property
    def _plan(self) -> Any:
        book = self.book
        if book.cars is not None:
            return (book.cars * 2.0**62).astype(np.uint64)
        return pools_of(book) if book.continuous else turns_of(book)

    def _run(self, lengths: Array, window: Window) -> None:
        """Call a kernel, and count its work."""
        before, mean = window.counts.sum(), float(lengths.mean())
        arrays = self._slot, lengths, self._states, self._streams, window.tallies, window.counts
        work, count, tables = self.cost * mean, len(lengths), self.book.tables
        size, (lottery, attempts) = int(1e9 * work), self._lottery()
        by_attempts = attempts < self._events * _ATTEMPTS_PER_EVENT
        if self.book.cars is not None:
            spread(run_cars, math.ceil(count / WIDTH), size, self._plan, *arrays)
        elif not self.book.continuous:
            spread(run_steps, math.ceil(count / WIDTH), size, tables, self._plan, *arrays)
        elif by_attempts:
            spread(run_attempts, count, size, tables, lottery, *arrays)
        else:
            spread(run_events, count, size, tables, self._plan, *arrays)
        moves = int(window.counts.sum() - before)
        if self.book.continuous:
            self._events = max((moves + 1) / mean, self._events / 4)
            tried = min(attempts, self._events * _ATTEMPTS_PER_EVENT)
            self.cost = tried * ATTEMPT_COST + self._events * MOVE_COST
            work = (attempts * mean if by_attempts else moves * _ATTEMPTS_PER_EVENT) * ATTEMPT_COST
            work += moves * MOVE_COST
        self.moves += moves
        self.budget.spend(work + self._setting_up)

    def _lottery(self) -> tuple[Lottery | None, float]:
        """The lottery that suits the present configurations, and its attempts in a unit of time."""
        if not self.book.continuous:
            return None, math.inf
        numbers = np.bincount(self.states.ravel())
        if (background := int(numbers.argmax())) not in self._lotteries:
            self._lotteries[background] = lottery_of(self.book, background)
        if (lottery := self._lotteries[background]) is None:
            return None, math.inf
        return lottery, lottery.free * len(self.states) + lottery.each * (numbers.sum() - numbers.max())

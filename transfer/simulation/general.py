"""The simulation of any motion: replicas from unlike starts, run until they show no trace of them.

The *memory* is the first length of time, by doubling, in which `forgetting` finds nothing. All up to its
end is thrown away. Any later stretch that is longer is tested again, since it can show a fainter memory.

A *long ring* is one of many sites that are all alike. A jam on it takes very long to be anywhere with equal
chance, but averages over the whole ring do not wait for that. So there the run ends when those agree within
the tolerance, between the groups of starts and over time. What they still differ by is part of the error.
"""

from __future__ import annotations

import math
from collections.abc import Set
from functools import reduce
from operator import add

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.core.systems import System
from transfer.simulation import readings
from transfer.simulation.budget import PATIENCE, Budget
from transfer.simulation.draws import WIDTH
from transfer.simulation.estimates import RISK, ROUNDING, Average, density_sums
from transfer.simulation.forgetting import features, forgotten
from transfer.simulation.orbits import common_orbit
from transfer.simulation.replicas import Replicas, Window
from transfer.simulation.rulebook import Rulebook
from transfer.simulation.starts import groups_of
from transfer.simulation.structure import is_balanced, period_of, possibilities, require_unique

LONG_RING, LONGEST_JAM = 64, 256  # periods, and sites
FRAME_BYTES = 6.4e7

_DRIFTS = 5  # a bias that falls as t**(-2/3) is 4.5 times the difference between a doubling's halves
_SELDOM = 30  # a rule that has acted fewer times may hide an excursion


def replica_count(n: int) -> int:
    """Fewer replicas on a long lattice, where each one's relaxation is most of the work."""
    return 64 if n <= 2048 else 32


class General:
    """A simulation by events or by steps. Its lengths are times. See `solve.Simulator`."""

    def __init__(
        self,
        model: System,
        book: Rulebook,
        extras: Set[str],
        tolerance: float,
        random: np.random.Generator,
        budget: Budget,
    ) -> None:
        require_unique(model, book)
        self.model, self.book, self.budget = model, book, budget
        self.wanted, self.tolerance = extras, tolerance
        self.reader = readings.Reader(model, book, period := period_of(model, book))
        self._certain = not book.continuous and bool((book.levels == 1).all())
        self._long = model.n >= LONG_RING * period and not extras and not self._certain
        self._extent = min(model.n, LONGEST_JAM * model.footprint) if self._long else model.n
        self._balanced = is_balanced(model)
        count = replica_count(model.n) // (2 if self._long else 1)
        count = count if book.continuous else max(count, 2 * WIDTH)  # a thread takes a whole bundle
        starts, self._group = groups_of(model, book, count, self._extent, random, budget)
        self.replicas = Replicas(book, starts, random, budget, period if self._long else None)
        self.window, self.memory, self._batch = self.replicas.window(), 0.0, 0.0
        self._halves: tuple[Window, Window] | None = None
        self._batches: list[Array] = []

    @property
    def measured(self) -> float:
        return self.window.length

    @property
    def cost(self) -> float:
        return self.replicas.cost

    @property
    def moves(self) -> int:
        return self.replicas.moves

    @property
    def traffic(self) -> float | None:
        signs = {charge > 0 for rule in self.book.rules for _, charge in rule.charges}
        known = len(signs) < 2 or (isinstance(self.model, Model) and self.reader.conserved)
        return None if known else self.reader.traffic(self.window)

    def relax(self) -> float:
        if self._certain:
            self.memory = common_orbit(self.replicas)
            self._holds, self._acts = possibilities(self.model, self.book, self.replicas.states)
            return self.memory
        unit = 1 / self.book.fastest if self.book.continuous else 1
        return self._forget(unit * (4 * self._extent if self._long else 16))

    def extend(self, length: float) -> None:
        if self._long:
            self._double(2 * self.measured or length)
            return
        if "variance" in self.wanted and not self._batches:
            self._count_batches()
        if self._certain:
            self._watch(length, self.window, int(length))
        elif length < 2 * self.memory:
            self._watch(length, self.window, self._frames(length))
        else:
            quarters = [self.replicas.window() for _ in range(4)]
            try:
                for quarter in quarters:
                    self._watch(length / 4, quarter, math.ceil(self._frames(length) / 4))
            finally:
                self.window = reduce(add, quarters, self.window)
            if not forgotten([*map(features, quarters)], self._group, RISK / 4):
                self.window, self._batches = self.replicas.window(), []
                self.extend(self._forget(2 * length))

    def averages(self) -> dict[str, Average]:
        samples = self.reader.samples(self.window)
        allowances = self._allowances(samples)
        if self._halves:
            early, late = map(self.reader.samples, self._halves)
            for name in samples:
                allowances[name] = allowances[name] + self._remembered(
                    samples[name], early[name] - late[name]
                )
        if self._balanced or (self.reader.conserved and not self._crossed().all()):
            samples["current"], allowances["current"] = np.zeros_like(samples["current"]), np.zeros(())
        if self.model.ring and self.reader.conserved:
            samples["number_mean"], allowances["number_mean"] = samples["number_mean"].round(), np.zeros(())
        return {name: Average.of(samples[name], allowances[name]) for name in samples}

    def extras(self) -> dict[str, Average]:
        model, found = self.model, {}
        frames = self.window.frames or [self.replicas.states]
        if model.ring and (gaps := readings.gap_samples(model, frames)):
            allowance = np.array(readings.unseen_share(gaps[1]))
            halves = [readings.gap_samples(model, half.frames) for half in self._halves or ()]
            if halves and halves[0] and halves[1]:
                allowance = allowance + self._remembered(gaps[0], halves[0][0] - halves[1][0])
            found["gap_distribution"] = Average.of(gaps[0], allowance)
        if "number" in self.wanted:
            found |= readings.number_averages(model, frames)
        if "correlations" in self.wanted:
            found |= readings.correlation_averages(model, frames)
        if len(self._batches) > 1:
            found["current_variance"] = readings.variance_average(np.array(self._batches).T, self._batch)
        return found

    def _forget(self, length: float) -> float:
        """Double a length of time until nothing is remembered through it."""
        while True:
            self._holds, self._acts = possibilities(self.model, self.book, self.replicas.states)
            if self._long:
                self.replicas.advance(length, self.replicas.window())
                return length
            self._require_hope(length)
            self.replicas.stagger(length / 4)
            quarters = []
            for _ in range(4):
                self._watch(length / 4, part := self.replicas.window(), 0)
                quarters.append(features(part))
            if forgotten(quarters, self._group, 0.03):
                self.memory = length
                self._holds, self._acts = possibilities(self.model, self.book, self.replicas.states)
                return length
            length *= 2

    def _double(self, length: float) -> None:
        """On a long ring: measure anew, for as long as all that went before."""
        self._require_hope(length)
        early, late = self.replicas.window(), self.replicas.window()
        for half in early, late:
            self._watch(length / 2, half, math.ceil(self._frames(length) / 2))
        self._holds, self._acts = possibilities(self.model, self.book, self.replicas.states)
        self.window, self._halves = early + late, (early, late)

    def _require_hope(self, length: float) -> None:
        """A shock diffuses across the lattice in about N**2 of the slowest hops. Far longer is a barrier."""
        carrying = [
            row[row > 0] for rule, row in zip(self.book.rules, self.book.values, strict=True) if rule.charges
        ]
        slowest = min((row.min() for row in carrying), default=min(self.book.levels, default=1))
        barrier = length * slowest > 16 * self._extent**2
        work = length * self.cost
        if self.budget.exceeds(work) or (barrier and self.budget.exceeds(work, PATIENCE)) or length > 1e200:
            raise self.budget.not_relaxed()

    def _watch(self, length: float, window: Window, frames: int) -> None:
        """Run on, and keep up to so many frames, evenly spaced."""
        times = np.linspace(0, length, max(frames, 1) + 1)
        parts = np.diff(times if self.book.continuous else np.ceil(times))
        for part in parts[parts > 0]:
            self.replicas.advance(part, window)
            if frames:
                window.frames.append(self.replicas.states.copy())

    def _frames(self, length: float) -> int:
        """Enough that a probability is known to about the tolerance, as far as memory allows."""
        count, n = self.replicas.states.shape
        if self.wanted & {"correlations", "number"}:
            wanted = 16 / self.tolerance**2 / count
        elif self.model.ring:
            wanted = 2 + 4 / self.tolerance**2 / max(np.count_nonzero(self.replicas.states), count)
        else:
            return 0
        room = max(FRAME_BYTES / (count * n) - len(self.window.frames), 2)
        return math.ceil(min(wanted, room, 4096) * length / (length + (0 if self._long else self.measured)))

    def _count_batches(self) -> None:
        """The current over consecutive batches, each long enough to be tied to its neighbours alone."""
        self._batch = self.memory if self._certain else self.memory / 2
        wanted = min(1.5 / self.tolerance**2 / len(self._group), 5 / (self._batch * self.cost), 4096)
        count = 2 if self._certain else max(16, int(wanted))
        frames = 0 if self._certain else self._frames(count * self._batch)
        for share in np.diff(np.arange(count + 1) * frames // count):
            self._watch(self._batch, batch := self.replicas.window(), int(share))
            self._batches.append(self.reader.samples(batch)["current"])
            self.window += batch

    def _crossed(self) -> Array:
        """For each bond, whether any move can carry a particle across it."""
        crossed = np.zeros(self.model.n + 1, dtype=bool)
        for rule, acts in zip(self.book.rules, self._acts, strict=True):
            for offset, _ in rule.charges:
                crossed[self.book.tables.at[np.flatnonzero(acts) + offset + self.book.pad]] = True
        return crossed[self.model.ring :]

    def _allowances(self, samples: dict[str, Array]) -> dict[str, Array]:
        """For an excursion as long as the memory that no replica has made, and for an event not yet seen."""
        if self._certain:
            return {name: 1e-14 * np.abs(rows.mean(axis=0)) for name, rows in samples.items()}
        period, total = self.reader.period, self.measured * len(self._group)
        excursion, event = self.memory / total, readings.unseen_share(total)
        found = {name: (excursion + ROUNDING) * np.abs(rows.mean(axis=0)) for name, rows in samples.items()}
        acts = self._acts.any(axis=1)
        seldom = "fluxes" in samples and (acts & (self.window.counts.sum(axis=0) < _SELDOM)).any()
        holds = np.asarray(self._holds.reshape(-1, period, self.book.state_count).any(axis=0))
        floor = (excursion if seldom else 0) + 1e-13  # the second for rounding in the tallies
        varies = holds[:, 0] & holds[:, 1:].any(axis=1)
        found["density"] = found["density"] + floor * varies
        found |= density_sums(self.model, found["density"])
        crossed = self._crossed()
        event *= period / self.model.n
        found["current"] = found["current"] + event * crossed[-1] / (
            len(crossed) * period / self.model.n if self.reader.conserved else 1
        )
        if "currents" in found:
            found["currents"] += event * crossed[-len(found["currents"]) :]
        for name, can in (("profiles", holds), ("speed_distribution", 1)):
            if name in found:
                found[name] += (max(excursion, event / self.book.fastest) + floor) * can
        if "fluxes" in found:
            found["fluxes"] += readings.unseen_share(total) * (acts @ self.reader.rule_names > 0)
        return found

    def _remembered(self, samples: Array, drift: Array) -> Array:
        """How far the starts may still bias a mean: by the groups' differences, and by the halves'."""
        groups = np.array([samples[self._group == g].mean(axis=0) for g in np.unique(self._group)])
        return np.asarray(
            np.abs(groups - samples.mean(axis=0)).max(axis=0) + _DRIFTS * np.abs(drift.mean(axis=0))
        )

"""A motion in floats and flat arrays, as the kernels read it.

The arrays hold each rule once and not each move, so they stay in the processor's cache at any N.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import brief
from transfer.core.systems import System
from transfer.dynamics.motion import Motion, Rule, motion_of


class Tables(NamedTuple):
    """The rules, for a kernel.

    A configuration is an array with an entry for each site, after an entry 0 that stands for all sites
    outside the lattice. That holds one further state, which meets any need. Offsets are stored plus `pad`,
    and the site at a stored offset from bond b is `at[b + offset]`.

    Attributes
    ----------
    begins
        For each rule, and one more: where its needs, its changes and its charges begin in the arrays below.
    need_offset, meets
        For each need: its offset, and whether each state meets it.
    change_offset, change_state
        For each change: its offset, and the new state.
    charge_offset, charge
        For each bond that a rule carries particles across: its offset, and their net number.
    """

    at: Array
    begins: Array
    need_offset: Array
    meets: Array
    change_offset: Array
    change_state: Array
    charge_offset: Array
    charge: Array


@dataclass(frozen=True, eq=False)
class Rulebook:
    """The rules of a motion that can act, and `values[rule]`: each one's value at the bonds 0..N.

    For Nagel and Schreckenberg's rules, `cars` is the chance at each site that a car does not slow at random.
    """

    motion: Motion
    rules: tuple[Rule, ...]
    values: tuple[Array, ...]
    cars: Array | None = None

    @property
    def n(self) -> int:
        """The number of sites."""
        return self.motion.sector.n

    @property
    def state_count(self) -> int:
        """The number of states of a site."""
        return len(self.motion.sector.states)

    @property
    def continuous(self) -> bool:
        """Whether time is continuous."""
        return self.motion.schedule.continuous

    @cached_property
    def pad(self) -> int:
        """More than the size of any offset."""
        return 2 + max((abs(offset) for rule in self.rules for offset, _ in rule.needs), default=0)

    @cached_property
    def levels(self) -> Array:
        """The distinct values above 0, in ascending order."""
        distinct = {id(values): values for values in self.values}
        levels = np.unique(np.concatenate([[0.0], *distinct.values()]))
        return levels[1:]

    @property
    def fastest(self) -> float:
        """The largest value."""
        return float(self.levels[-1]) if len(self.levels) else 1.0

    @cached_property
    def tables(self) -> Tables:
        """The rules, for a kernel."""
        sites = np.arange(-self.pad, self.n + self.pad + 1)
        ring, states = self.motion.sector.ring, range(self.state_count + 1)
        at = (sites - 1) % self.n + 1 if ring else np.where((sites >= 1) & (sites <= self.n), sites, 0)
        sizes = [(0, 0, 0), *((len(rule.needs), len(rule.changes), len(rule.charges)) for rule in self.rules)]
        needs = [need for rule in self.rules for need in rule.needs]
        changes = [change for rule in self.rules for change in sorted(rule.changes, key=lambda x: x[2])]
        charges = [charge for rule in self.rules for charge in rule.charges]
        meets = [[state in allowed or state == states[-1] for state in states] for _, allowed in needs]

        def offsets(entries: Sequence[tuple[Any, ...]]) -> Array:
            return np.array([entry[0] + self.pad for entry in entries], dtype=np.uint32)

        return Tables(
            at.astype(np.uint32),
            np.cumsum(sizes, axis=0).astype(np.uint32),
            offsets(needs),
            np.array(meets, dtype=np.uint8).reshape(len(needs), len(states)),
            offsets(changes),
            np.array([new for _, _, new in changes], dtype=np.uint8),
            offsets(charges),
            np.array([charge for _, charge in charges], dtype=float),
        )

    def shared_values(self) -> tuple[Array, Array]:
        """The values as a table in which rules may share a row, and each rule's row."""
        distinct = {id(values): values for values in self.values}
        rows = {key: row for row, key in enumerate(distinct)}
        table = np.array([*distinct.values()], dtype=float).reshape(len(rows), self.n + 1)
        return table, np.array([rows[id(values)] for values in self.values], dtype=np.uint32)


def rulebook_of(model: System) -> Rulebook:
    """The rulebook of a model or a process."""
    known: dict[int, tuple[Fraction, float]] = {}  # it holds each fraction, so that its id stays its own

    def rounded(name: str, bond: int, value: Fraction) -> float:
        if id(value) not in known:
            known[id(value)] = value, _in_floats(value, model.schedule.continuous)
        return known[id(value)][1]

    motion = motion_of(model, rounded)
    rows: dict[Any, Array] = {}
    rules, values = [], []
    for whole in motion.rules:
        for rule in _without_implied_needs(whole, motion):
            if (key := (rule.value, rule.bonds)) not in rows:
                rows[key] = np.zeros(model.n + 1)
                rows[key][rule.bonds.start : rule.bonds.stop] = [*map(rule.value, rule.bonds)]
            if rows[key].any():
                rules.append(rule)
                values.append(rows[key])
    cars = None
    if isinstance(model, Model) and "vmax" in model.extensions <= {"vmax", "ring", "particles", "bonds"}:
        cars = np.array([0, *(rounded("hop", bond, model.hop(bond)) for bond in model.all_bonds)])
    return Rulebook(motion, tuple(rules), tuple(values), cars)


def _in_floats(value: Fraction, continuous: bool) -> float:
    number = float(value) if value.numerator.bit_length() < value.denominator.bit_length() + 999 else np.inf
    if value and not 1e-100 <= number <= 1e100:
        raise InputError(
            f"a simulation takes values from 1e-100 to 1e100, not {brief(value)}; "
            "change the unit of time, or use an exact method"
        )
    if not continuous and number > 1 - 1e-9 and value != 1:
        raise InputError(
            f"a simulation cannot tell the probability 1 - {brief(1 - value)} from 1; "
            "make it 1, or use an exact method"
        )
    return number


def _without_implied_needs(rule: Rule, motion: Motion) -> Iterator[Rule]:
    """The rule without the empty sites that any particle has around it, so that a footprint costs nothing.

    At an end of the chain that particle may be outside. There the rule stays as it is.
    """
    sector, bonds = motion.sector, rule.bonds
    room = min(sector.room[1:])
    particles = [offset for offset, states in rule.needs if 0 not in states]
    if not room or not particles:
        yield rule
        return
    anchor = particles[0]
    needs = tuple(need for need in rule.needs if need[1] != {0} or abs(need[0] - anchor) > room)
    first, stop = max(bonds.start, 1 - anchor), min(bonds.stop, sector.n + 1 - anchor)
    inner = bonds if sector.ring else range(first, stop)
    yield rule._replace(bonds=inner, needs=needs)
    for end in (range(bonds.start, inner.start), range(inner.stop, bonds.stop)):
        yield rule._replace(bonds=end)

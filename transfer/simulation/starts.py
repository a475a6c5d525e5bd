"""Where the replicas begin: in *groups* that are as unlike as the rules allow.

A run can only show that it has forgotten its start if the starts differ in whatever is slow to change.
Where a process names a start, only what can be reached from there may be used. Such configurations are
found by running the same rules with other values.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.core.process import MAX_WIDTH, Process
from transfer.core.systems import System
from transfer.simulation.budget import Budget
from transfer.simulation.replicas import Replicas
from transfer.simulation.rulebook import Rulebook
from transfer.simulation.structure import swaps_freely

_MOST_FILLS = 6


def groups_of(
    model: System, book: Rulebook, count: int, extent: int, random: np.random.Generator, budget: Budget
) -> tuple[Array, Array]:
    """`count` configurations, and the number of each one's group. No jam is longer than `extent` sites."""

    def run(rules: Rulebook, rows: Array) -> Array:
        replicas = Replicas(rules, rows[: count // 2], random, budget)
        replicas.advance(
            np.ceil(4 * extent + 32) / (rules.fastest if book.continuous else 1), replicas.window()
        )
        return replicas.states

    def each(row: Array) -> Array:
        return np.broadcast_to(row, (count, model.n))

    if isinstance(model, Model):
        groups = [*map(each, _of_model(model, count, extent, random))]
    elif book.motion.start is None:
        fills = [each(np.array(state, dtype=np.uint8)) for state in range(min(book.state_count, _MOST_FILLS))]
        mixed = random.integers(0, book.state_count, (count, model.n), dtype=np.uint8)
        groups = [*fills, mixed, run(_levelled(book), mixed)]
    else:
        start = each(np.array(book.motion.start, dtype=np.uint8))
        groups = [start, run(_levelled(book), start)]
        if swaps_freely(model):
            rising = _sorted_in_blocks(random.permuted(start, axis=1), extent)
            groups += [rising, rising[:, ::-1]]
        else:
            groups.append(run(_walled(book, extent), start))
    turn, group = np.divmod(np.arange(count), len(groups))
    return np.array([groups[g][k] for k, g in zip(turn, group, strict=True)], dtype=np.uint8), group


def plain_start(model: System) -> Array:
    """The empty lattice; on a ring, the particles evenly spread; or the start that a process names."""
    if isinstance(model, Process):
        word = model.start or model.states[0]
        return np.tile(np.array([*map(model.states.index, word)], dtype=np.uint8), model.n // len(word))
    count = model.particles or 0
    return _placed(model, np.arange(count) * model.n // max(count, 1))


def _of_model(model: Model, count: int, extent: int, random: np.random.Generator) -> list[Array]:
    n, length = model.n, min(model.footprint, model.n)
    most = n // length if model.ring else -(-n // length)

    def scattered(particles: int) -> Array:
        room = n - (length - 1) * (particles if model.ring else max(particles - 1, 0))
        sites = np.sort(random.choice(room, particles, replace=False)) + (length - 1) * np.arange(particles)
        return np.roll(_placed(model, sites), random.integers(n) if model.ring else 0)

    if model.particles is None:
        full = _placed(model, n - 1 - length * np.arange(most))
        return [plain_start(model), full, np.array([scattered(most // 2) for _ in range(count)])]
    particle, together = np.arange(model.particles), max(1, model.particles * extent // n)
    first = particle - particle % together
    jammed = _placed(model, first * n // max(model.particles, 1) + (particle - first) * length)
    mixed = np.array([scattered(model.particles) for _ in range(count)])
    flowing = plain_start(model)
    if model.vmax > 1 and model.particles:
        flowing *= 1 + min(model.vmax, n // model.particles - 1)
    return [flowing, jammed, np.roll(jammed, n // 2), mixed]


def _placed(model: System, sites: Array) -> Array:
    row = np.zeros(model.n, dtype=np.uint8)
    row[sites] = 1
    return row


def _sorted_in_blocks(rows: Array, extent: int) -> Array:
    return np.hstack([np.sort(rows[:, k : k + extent], axis=1) for k in range(0, rows.shape[1], extent)])


def _levelled(book: Rulebook) -> Rulebook:
    """The same moves, all about equally likely, so that rarely entered traps are entered."""
    if book.continuous:
        return replace(book, values=tuple(np.sign(values) for values in book.values))
    rivals = defaultdict(list)
    for rule, values in zip(book.rules, book.values, strict=True):
        rivals[rule.needs].append(values)
    choices = {needs: np.sign(rows).sum(axis=0) + (sum(rows) < 1 - 1e-12) for needs, rows in rivals.items()}
    levelled = (np.sign(row) / choices[rule.needs] for rule, row in zip(book.rules, book.values, strict=True))
    return replace(book, values=tuple(levelled))


def _walled(book: Rulebook, extent: int) -> Rulebook:
    """The same moves but for a wall after every `extent` sites, against which particles pile up."""
    bonds = np.arange(book.n + 1)
    open_bonds = (bonds == 0) | ((book.n - bonds) % extent >= min(MAX_WIDTH - 1, max(1, book.pad - 2)))
    if not book.continuous:  # a move of probability 1 may not be held back
        return replace(book, values=tuple(row * (open_bonds | (row == 1)) for row in book.values))
    return replace(book, values=tuple(row * open_bonds for row in book.values))

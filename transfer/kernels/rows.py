"""The general compiled step: any gates on any space, as a list of operations on pairs of rows.

A *mix* replaces entries u of the vector, and as many entries v of the vector or of a side vector, by a u + b
v and c u + d v. Its entries are those that a move links. A *task* is the part of a mix on one pair of rows.
The side vector holds the result in continuous time, and otherwise weight that must wait for its turn.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.actions import sweeps_of
from transfer.dynamics.gates import Gate
from transfer.dynamics.motion import Move
from transfer.dynamics.space import Links, Space
from transfer.dynamics.step import Step
from transfer.kernels.runtime import kernel, spread

BEFORE, AFTER = 0, 1


class RowMix(NamedTuple):
    """u lies `BEFORE` or `AFTER` the move, and so does v, which is in the side vector if `side`."""

    move: Move
    u: int
    v: int
    side: bool


class Tasks(NamedTuple):
    """Task k acts on rows `u_rows[k]` and `v_rows[k]`, along the link `link[k]`.

    Row j of `links` has a link's length, where u's and v's columns begin in `columns`, whether both count up
    one by one, its mix's number, and whether v is in the side vector.
    """

    u_rows: Array
    v_rows: Array
    link: Array
    links: Array
    columns: Array

    def in_order(self, order: Array) -> Tasks:
        return self._replace(u_rows=self.u_rows[order], v_rows=self.v_rows[order], link=self.link[order])


def tasks_of(mixes: Sequence[tuple[RowMix, Links]]) -> Tasks:
    """The tasks of some mixes, one mix after the other."""
    parts = [(*[np.empty(0, np.int32)] * 3, np.empty((0, 6), np.int64), np.empty(0, np.uint32))]
    links_before = columns_before = 0
    for number, (mix, links) in enumerate(mixes):
        rows, columns = (links.rows, links.targets), (links.columns, links.target_columns)
        u, v, firsts, ends = columns[mix.u], columns[mix.v], links.pointers[:-1], links.pointers[1:]
        breaks = np.concatenate([[0, 0], np.cumsum((np.diff(u) != 1) | (np.diff(v) != 1)), [0]])
        table = np.empty((len(firsts), 6), np.int64)
        table[:, 0], table[:, 1], table[:, 2] = ends - firsts, firsts, firsts + len(u)
        table[:, 1:3] += columns_before
        table[:, 3], table[:, 4], table[:, 5] = breaks[ends] == breaks[firsts + 1], number, mix.side
        by_task = (part.astype(np.int32) for part in (rows[mix.u], rows[mix.v], links.link + links_before))
        parts.append((*by_task, table, np.concatenate([u, v]).astype(np.uint32)))
        links_before, columns_before = links_before + len(table), columns_before + 2 * len(u)
    return Tasks(*map(np.concatenate, zip(*parts, strict=True)))


class RowStep:
    """x -> x T, or x -> T x if `transposed`, for a float step that does not need its matrix."""

    def __init__(self, step: Step, transposed: bool = False) -> None:
        self._space, self._transposed, self._continuous = step.space, transposed, step.schedule.continuous
        sweeps = sweeps_of(step.space, step.gates) if step.schedule.simultaneous else [(None, step.gates)]
        expand = _summed if self._continuous else _at_once if step.schedule.simultaneous else _in_turn
        self._sweeps = [(where, *self._program([*expand(gates)])) for where, gates in sweeps]
        uses_side = not self._continuous and any(tasks.links[:, 5].any() for _, tasks, _ in self._sweeps)
        self._sides = np.zeros((len(sweeps), step.space.size * uses_side))
        self._parts = np.empty((len(sweeps) if len(sweeps) > 1 else 0, step.space.size))

    def __call__(self, x: Array, out: Array) -> None:
        """Write the product into `out`. Both are contiguous; in discrete time they may be one vector."""
        _, tasks, factors = self._sweeps[0]
        if self._continuous:
            out[:] = 0
            run_tasks(tasks, factors, self._space.starts, x, out, 0)
        elif len(self._sweeps) == 1:
            np.copyto(out, x)
            self._run(0, out)
        else:
            spread(self._run_parts, len(self._sweeps), 2 * len(x), x)
            np.add(self._parts[0], self._parts[1], out=out)
            for part in self._parts[2:]:
                out += part

    def _run_parts(self, first: int, last: int, x: Array) -> None:
        for number in range(first, last):
            where, part = self._sweeps[number][0], self._parts[number]
            assert where is not None
            np.multiply(x, 1 if self._transposed else where, out=part)
            self._run(number, part)
            if self._transposed:
                part *= where

    def _run(self, number: int, x: Array) -> None:
        _, tasks, factors = self._sweeps[number]
        run_tasks(tasks, factors, self._space.starts, x, self._sides[number], 0)

    def _program(self, listed: list[tuple[Any, ...]]) -> tuple[Tasks, Array]:
        """The tasks and the factors, from each mix with its a, b, c and d."""
        if self._transposed and self._continuous:
            listed = [(mix._replace(u=mix.v, v=mix.u), *factors) for mix, *factors in listed]
        elif self._transposed:
            listed = [(mix, a, c, b, d) for mix, a, b, c, d in reversed(listed)]
        mixes = tuple(mix for mix, *_ in listed)
        tasks = self._space.remembered(
            ("tasks", *mixes), lambda: _ordered(self._space, mixes, self._continuous)
        )
        return tasks, np.array([factors for _, *factors in listed], dtype=float).reshape(-1, 4)


def _ordered(space: Space, mixes: Sequence[RowMix], commuting: bool) -> Tasks:
    """Mixes that keep to one row are taken row by row, while it is in the cache. So are all that commute."""
    known = {move: space.links(move) for move in {mix.move for mix in mixes}}
    tasks = tasks_of([(mix, known[mix.move]) for mix in mixes])
    order, first = np.arange(len(tasks.link)), 0
    for by_row, group in groupby(
        mixes, lambda m: commuting or m.u == m.v or m.move.changes[0][0] > space.cut
    ):
        last = first + sum(len(known[mix.move].rows) for mix in group)
        if by_row:
            order[first:last] = first + np.argsort(tasks.v_rows[first:last], kind="stable")
        first = last
    return tasks.in_order(order)


def _summed(gates: Sequence[Gate]) -> Iterator[tuple[Any, ...]]:
    for stay, terms in (case for gate in gates for case in gate.cases):
        yield RowMix(terms[0].move, BEFORE, BEFORE, True), 1, 0, stay, 1
        yield from ((RowMix(move, BEFORE, AFTER, True), 1, 0, weight, 1) for move, weight in terms)


def _in_turn(gates: Sequence[Gate]) -> Iterator[tuple[Any, ...]]:
    for gate in gates:
        moves = [move for move, _ in gate.terms]
        if len(moves) == 1 or (len(moves) == len(gate.cases) == 2 and _undoes(*moves)):
            (stay, ((move, weight),)), *other = gate.cases
            back, stay_back = (other[0].terms[0].weight, other[0].stay) if other else (0, 1)
            yield RowMix(move, BEFORE, AFTER, False), stay, back, weight, stay_back
            continue
        yield from ((RowMix(move, BEFORE, AFTER, True), 1, 0, weight, 1) for move, weight in gate.terms)
        yield from (
            (RowMix(terms[0].move, BEFORE, BEFORE, True), stay, 0, 0, 1) for stay, terms in gate.cases
        )
        yield from map(_release, moves)


def _at_once(gates: Sequence[Gate]) -> Iterator[tuple[Any, ...]]:
    """See `actions.at_once`."""
    held: list[Move] = []
    for gate in gates:
        for stay, ((move, weight),) in gate.cases:
            yield RowMix(move, BEFORE, AFTER, True), stay, 0, weight, 0
        yield from map(_release, held)
        held = [move for move, _ in gate.terms]
    yield from map(_release, held)


def _release(move: Move) -> tuple[Any, ...]:
    return RowMix(move, AFTER, AFTER, True), 1, 1, 0, 0


def _undoes(first: Move, second: Move) -> bool:
    after = dict(first.needs) | {site: frozenset({new}) for site, _, new in first.changes}
    return after == dict(second.needs) and first.changes == tuple(
        (s, new, old) for s, old, new in second.changes
    )


@kernel
def run_tasks(tasks: Tasks, factors: Array, starts: Array, x: Array, side: Array, skipped: int) -> None:
    """Row k of `factors` has a, b, c and d of mix k. The side vector lacks the first `skipped` entries."""
    links, columns = tasks.links, tasks.columns
    for task in range(len(tasks.link)):
        link = tasks.link[task]
        length, u_at, v_at = np.uint64(links[link, 0]), np.uint64(links[link, 1]), np.uint64(links[link, 2])
        mix, i, j = links[link, 4], np.uint64(starts[tasks.u_rows[task]]), starts[tasks.v_rows[task]]
        a, b, c, d = factors[mix, 0], factors[mix, 1], factors[mix, 2], factors[mix, 3]
        y, j_start = (side, np.uint64(j - skipped)) if links[link, 5] else (x, np.uint64(j))
        if not links[link, 3]:
            for k in range(length):
                at_u, at_v = i + columns[u_at + k], j_start + columns[v_at + k]
                u, v = x[at_u], y[at_v]
                x[at_u], y[at_v] = a * u + b * v, c * u + d * v
            continue
        i, j_start = i + columns[u_at], j_start + columns[v_at]
        if a == 1 and b == 0:
            for k in range(length):
                y[j_start + k] = c * x[i + k] + d * y[j_start + k]
        else:
            for k in range(length):
                u, v = x[i + k], y[j_start + k]
                x[i + k], y[j_start + k] = a * u + b * v, c * u + d * v

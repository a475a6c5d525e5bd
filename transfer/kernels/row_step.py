"""The general compiled step: any gates on any space, as a program of `rows`.

The side vector holds the result in continuous time, and otherwise weight that must wait for its turn.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics.actions import sweeps_of
from transfer.dynamics.gates import Gate
from transfer.dynamics.motion import Move
from transfer.dynamics.step import Step
from transfer.kernels.rows import AFTER, BEFORE, Program, RowMix, program_of


class RowStep:
    """x -> x T, or x -> T x if `transposed`, for a float step that does not need its matrix."""

    def __init__(self, step: Step, transposed: bool = False) -> None:
        self._space, self._transposed, self._continuous = step.space, transposed, step.schedule.continuous
        sweeps = [(slice(0, step.space.size), step.gates)]
        if step.schedule.simultaneous:
            sweeps = sweeps_of(step.space, step.gates)
        expand = _summed if self._continuous else _at_once if step.schedule.simultaneous else _in_turn
        self._sweeps = [(where, *self._compile([*expand(gates)], where)) for where, gates in sweeps]
        waits = not self._continuous and any(
            stage.tasks.links[:, 5].any() for _, program, _ in self._sweeps for stage in program.stages
        )
        self._side = np.zeros(step.space.size if waits else 0)
        self._parts = np.empty((min(len(sweeps) - 1, 2), step.space.size))

    def __call__(self, x: Array, out: Array) -> None:
        """Write the product into `out`. Both are contiguous; in discrete time they may be one vector."""
        if self._continuous:
            ((_, program, factors),), out[:] = self._sweeps, 0
            program.run(factors, self._space.starts, x, out)
            return
        *earlier, last = self._sweeps
        for number, sweep in enumerate(earlier):
            self._sweep(*sweep, x, self._parts[min(number, 1)])
            if number:
                self._parts[0] += self._parts[1]
        self._sweep(*last, x, out)
        if earlier:
            out += self._parts[0]

    def _sweep(self, where: slice, program: Program, factors: Array, x: Array, out: Array) -> None:
        if self._transposed:
            np.copyto(out, x)
            program.run(factors, self._space.starts, out, self._side)
        out[: where.start] = out[where.stop :] = 0
        if not self._transposed:
            np.copyto(out[where], x[where])
            program.run(factors, self._space.starts, out, self._side)

    def _compile(self, listed: list[tuple[Any, ...]], where: slice) -> tuple[Program, Array]:
        """The program and the factors, from each mix with its a, b, c and d."""
        if self._transposed and self._continuous:
            listed = [(mix._replace(u=mix.v, v=mix.u), *factors) for mix, *factors in listed]
        elif self._transposed:
            listed = [(mix, a, c, b, d) for mix, a, b, c, d in reversed(listed)]
        space, mixes = self._space, tuple(mix for mix, *_ in listed)
        start = self._transposed | ((space.starts[1:] > where.start) & (space.starts[:-1] < where.stop))
        key = "program", start.tobytes(), self._continuous, *mixes
        program = space.remembered(key, lambda: program_of(space, mixes, self._continuous, start))
        return program, np.array([factors for _, *factors in listed], dtype=float).reshape(-1, 4)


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

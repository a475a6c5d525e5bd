"""One run of a lattice, frame by frame, for a space-time picture."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError, TooLargeError
from transfer.core.limits import require_memory
from transfer.core.numbers import Value, brief, parse_integer, parse_number
from transfer.core.systems import System, require_system
from transfer.simulation import budget as costs
from transfer.simulation.budget import Budget
from transfer.simulation.replicas import Replicas
from transfer.simulation.rulebook import Rulebook, rulebook_of
from transfer.simulation.settings import parse_seed
from transfer.simulation.starts import plain_start

_FRAMES, _WARM_UP_WORK = 500, 3.0


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The configurations of one run.

    Attributes
    ----------
    times
        The time of each frame, counted from the end of the warm-up.
    states
        A row for each frame: the position of each site's state in `model.states`.
    """

    model: System
    times: Array
    states: Array


def trajectory(
    model: System,
    duration: Value | None = None,
    *,
    frames: int | None = None,
    seed: int | None = None,
    warm_up: Value | None = None,
) -> Trajectory:
    """One run of a lattice. Nothing is claimed about how near it is to the stationary state.

    Parameters
    ----------
    model
        A model or a process.
    duration
        The time, or the number of steps, from the first frame to the last. By default about 500 hops' worth.
    frames
        Their number: 501 by default, and in discrete time at most one for each step.
    seed
        Fixes the run. There is a default.
    warm_up
        The time before the first frame. By default a particle could cross the lattice ten times in it. With
        0 the first frame is the empty lattice, a ring's particles evenly spread, or a process's start.

    Examples
    --------
    >>> from transfer.core.model import Model
    >>> trajectory(Model(4, 1, 1), 3, warm_up=0).states.tolist()
    [[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0]]
    """
    model, random = require_system(model), np.random.default_rng(parse_seed(seed))
    count = _FRAMES + 1 if frames is None else parse_integer(frames, "the number of frames", 2)
    require_memory((count + 400.0) * model.n + 16.0 * count, "the trajectory", "take fewer frames or sites")
    book, budget = rulebook_of(model), Budget(None)
    replicas, hop = Replicas(book, plain_start(model)[None], random, budget), _hop_time(book)
    usual = min(10 * model.n * hop, _WARM_UP_WORK / replicas.cost)
    before = _time(warm_up, "the warm-up", usual, book.continuous)
    span = _time(duration, "the duration", _FRAMES * hop, book.continuous)
    if not span:
        raise InputError("the duration must be above 0")
    if budget.exceeds(
        work := (before + span)
        * replicas.cost
        * (min(hop * book.fastest, 1e300) ** -1 if book.continuous else 1)
    ):
        raise TooLargeError(f"the trajectory would take about {costs.duration(work)}; take a shorter time")
    times = np.linspace(0, span, count)
    if not book.continuous:
        times = np.arange(0, span + 1, math.ceil(span / (count - 1)))
    states, scrap = np.empty((len(times), model.n), dtype=np.uint8), replicas.window()
    with budget.reporting("simulating", (before + span) * replicas.cost):
        for frame, length in zip(states, [before, *np.diff(times)], strict=True):
            replicas.advance(length, scrap)
            frame[:] = replicas.states[0]
    return Trajectory(model, times, states)


def _hop_time(book: Rulebook) -> float:
    """The usual wait for a hop: that of the rule with the most weight, at its median bond."""
    if not book.continuous or not book.rules:
        return 1
    heaviest = max(book.values, key=np.sum)
    return 1 / float(np.median(heaviest[heaviest > 0]))


def _time(given: Value | None, name: str, usual: float, continuous: bool) -> float:
    if given is None:
        return usual if continuous else math.ceil(usual)
    if not continuous:
        return parse_integer(given, f"{name}, in steps,", 0, 10**15)
    if not 0 <= (value := parse_number(given, name)) <= 10**200:
        raise InputError(f"{name} must be from 0 to 1e200, not {brief(value)}")
    return float(value)

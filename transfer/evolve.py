"""Relaxation: the profile and the current against time, from a given start."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array
from transfer.core.errors import InputError
from transfer.core.limits import require_memory
from transfer.core.numbers import Value, brief, parse_number
from transfer.core.process import Process
from transfer.core.state import State
from transfer.core.systems import System, require_system
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums
from transfer.floats.base import EPSILON
from transfer.memory import RELAXATION, require_fit
from transfer.quantities import initial
from transfer.quantities.propagation import Snapshot, propagate
from transfer.solve import solve

_LATEST = 10**100


@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """What `asep.evolve` returns. Each array has a row for each time, in the order given.

    Attributes
    ----------
    model, times
        What was followed, and when it was read.
    density, coverage, profiles
        As in a `State`, with a column for each site.
    currents
        The mean current across each bond: 0..N, or 1..N on a ring. In discrete time it is that of the step
        from t to t + 1.
    error
        A bound on the absolute error of every density, at every time. A current's error is at most this
        times the sum of the rates, or probabilities, of the moves that cross its bond.

    Examples
    --------
    >>> from asep import Model
    >>> evolve(Model(2, alpha="1/2", beta=1), [0, 1]).currents
    array([[0.5 , 0.  , 0.  ],
           [0.25, 0.5 , 0.  ]])
    """

    model: System
    times: Array
    density: Array
    coverage: Array
    profiles: dict[str, Array]
    currents: Array
    error: float

    @property
    def current(self) -> Array:
        """The current across bond N, which is the exit of an open chain."""
        return self.currents[:, -1]

    def __repr__(self) -> str:
        span = f"{len(self.times)} times from {self.times.min():g} to {self.times.max():g}"
        return f"<Evolution of {self.model}: {span}, error {self.error:.1e}>"


def evolve(
    model: System,
    times: Value | Iterable[Value],
    start: str | Iterable[int | str] | State | System | None = None,
) -> Evolution:
    """The profile and the current against time, from the master equation, in floats.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    times
        In any order. In discrete time they are whole numbers of steps.
    start
        A configuration ("0110" or [0, 1, 1, 0]), "empty", "full", a `State`, or another model, whose
        stationary state is then taken. By default the lattice starts empty, a ring as one jam from site 1 on,
        and a process from its own start.

    Returns
    -------
    Evolution
        With the members `times`, `density`, `coverage`, `profiles`, `current`, `currents` and `error`.

    Examples
    --------
    >>> from asep import Model
    >>> evolve(Model(2, alpha="1/2", beta=1), [0, 1, 2]).density
    array([[0.  , 0.  ],
           [0.5 , 0.  ],
           [0.25, 0.5 ]])
    """
    given = _checked_times(require_system(model), times)
    require_memory(
        16 * len(given) * (model.n + 1) * (len(model.states) + 4),
        "a profile for each time",
        "use fewer times",
    )
    started, step, first = _beginning(model, start)
    ascending = sorted(set(given))
    snapshots = propagate(started, step, first.probabilities, ascending)
    readings: dict[Fraction, tuple[Array, Array]] = {}
    error, previous = 0.0, None
    for time, snapshot in zip(ascending, snapshots, strict=True):
        if snapshot is not previous:  # the same one stands for all times after the lattice has settled
            reading, previous = _read(model, step, snapshot.probabilities), snapshot
        readings[time], error = reading, max(error, snapshot.error)
    profiles, currents = (np.array([readings[time][part] for time in given]) for part in (0, 1))
    density = np.minimum(profiles[:, 1:].sum(axis=1), 1)
    whole = not model.schedule.continuous and ascending[-1] < 2**63
    return Evolution(
        model,
        np.array([*map(int if whole else float, given)]),
        density,
        _coverage(model, density),
        {name: profiles[:, state] for state, name in enumerate(model.states)},
        currents,
        first.error + error + EPSILON * (64 + step.space.size**0.5),  # the last is for the sums
    )


def _checked_times(model: System, times: object) -> list[Fraction]:
    single = isinstance(times, str) or not isinstance(times, Iterable) or getattr(times, "shape", None) == ()
    listed = [*times] if isinstance(times, Iterable) and not single else [times]
    if not listed or isinstance(times, Mapping | set):
        raise InputError(f"the times must be a list such as [0, 1, 10], not {reprlib.repr(times)}")
    found = []
    for given in listed:
        time = parse_number(given, "a time")
        if not 0 <= time <= _LATEST:
            raise InputError(f"a time must be from 0 to 1e100, not {brief(time)}")
        if not model.schedule.continuous and abs(time - round(time)) * 10**14 > time:  # linspace rounds
            raise InputError(
                f"the {model.update} update takes whole steps, and the time {brief(time)} is none; "
                "round it, or use the random-sequential update"
            )
        found.append(time if model.schedule.continuous else Fraction(round(time)))
    return found


def _beginning(model: System, start: object) -> tuple[System, Step, Snapshot]:
    """The model, with a process's start brought into line; its step in floats; and the distribution at 0."""
    if not isinstance(start, State | System):
        require_memory(100 * model.n, "a configuration", "use fewer sites")
        name = initial.configuration(model, start)
        if isinstance(model, Process) and (start is not None or model.start is None):
            model = model.replace(start=name)
        step = _step(model)
        return model, step, Snapshot(initial.concentrated(model, step.space, name), 0.0)
    other = start.model if isinstance(start, State) else start
    model = initial.holding(model, other)
    step, state = _step(model), start if isinstance(start, State) else solve(other)
    x = initial.transferred(model, step.space, other, np.asarray(state.vector(), dtype=float))
    error = 10.0 ** (1 - state.arithmetic.digits) if state.arithmetic.digits else state.error or 0.0
    return model, step, Snapshot(x / x.sum(), 2 * error)


def _step(model: System) -> Step:
    require_fit(model, Arithmetic(), RELAXATION)
    return Step.of(model).in_floats()


def _read(model: System, step: Step, x: Array) -> tuple[Array, Array]:
    """The profile of each state, and the current across each bond."""
    sums = Sums(step.space, x)
    profiles = [sums.profile(frozenset({state})) for state in range(len(model.states))]
    flows = step.bond_flows(x, sums)
    currents = [flows[bond][0] - flows[bond][1] for bond in model.all_bonds]
    return np.clip(profiles, 0, 1), np.array(currents, dtype=float)


def _coverage(model: System, density: Array) -> Array:
    covered = density.copy()
    for shift in range(1, min(model.footprint, model.n)):
        covered[:, shift:] += density[:, :-shift]
        if model.ring:
            covered[:, :shift] += density[:, -shift:]
    return np.asarray(np.minimum(covered, 1))

"""The simulation route: relax, then measure until the current and every density are within the tolerance.

There are two simulators. `passage` serves forward hops on an open chain, and `general` any motion.

The run *looks* at its error a few times, and from each look foresees the length that it needs. Look j may
be wrong with a chance of RISK / (j (j + 1)). Those sum to RISK, so the error holds wherever the run stops.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError, InputError, TooLargeError
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.numbers import Value
from transfer.core.systems import System, require_system
from transfer.simulation import budget as costs
from transfer.simulation.budget import LONGEST, PATIENCE, Budget, OutOfTime, duration
from transfer.simulation.estimates import RISK, Average, quotient
from transfer.simulation.general import FRAME_BYTES, LONG_RING, LONGEST_JAM, General, replica_count
from transfer.simulation.passage import LANES, Passages, bundle_bytes, forward_values, only_hops_forward
from transfer.simulation.rulebook import rulebook_of
from transfer.simulation.settings import DEFAULT_SEED, DEFAULT_TOLERANCE, Settings
from transfer.simulation.state import EXTRAS, SimulatedState

__all__ = ["DEFAULT_SEED", "DEFAULT_TOLERANCE", "EXTRAS", "memory_need", "simulate", "time_need"]

_MOST_GROWTH = 64
_CANCELLED = 0.1  # a current below this share of the traffic may be exactly 0


class Simulator(Protocol):
    """What the route asks of a simulator. A *length* is in the simulator's own unit."""

    @property
    def measured(self) -> float:
        """The length that the averages cover."""

    @property
    def cost(self) -> float:
        """The work of a unit of length."""

    @property
    def moves(self) -> int:
        """The moves made so far, in all replicas."""

    @property
    def traffic(self) -> float | None:
        """How often a bond is crossed either way, if the current could vanish by a symmetry. Else None."""

    def relax(self) -> float:
        """Forget the start, or refuse. Returns the first length to measure."""

    def extend(self, length: float) -> None:
        """Measure for about this much longer."""

    def averages(self) -> dict[str, Average]:
        """The time averages. On a ring, profiles may cover one period."""

    def extras(self) -> dict[str, Average]:
        """What is worked out only once, at the end."""


class _Look(NamedTuple):
    """The error, and the factors by which the run must grow: as it seems, and at the least."""

    error: float
    growth: float
    least_growth: float
    worst: str
    current_cancels: bool


def simulate(
    model: System,
    tolerance: Value | None = None,
    *,
    seed: int | None = None,
    time_limit: Value | None = None,
    extras: Iterable[str] = (),
) -> SimulatedState:
    """The stationary state, with error bars.

    Parameters
    ----------
    model
        A model or a process.
    tolerance
        The relative error to reach in the current and in every density, all at once with 99.9% confidence.
    seed
        Fixes the result, on any number of threads.
    time_limit
        The seconds after which what has been reached is returned.
    extras
        Any of "correlations", "number" and "variance".

    Examples
    --------
    >>> state = simulate(Model(50, 0.2, 0.8, update="random-sequential"), 0.01)
    >>> abs(state.current - 0.16) <= state.error * state.current
    True
    """
    model, settings, wanted = require_system(model), Settings.of(tolerance, seed, time_limit), _extras(extras)
    advice = (
        "leave out the correlations, or use fewer sites" if "correlations" in wanted else "use fewer sites"
    )
    require_size(lambda n: memory_need(model, wanted, n), model.n, "a simulation", advice)
    budget, random = Budget(settings.time_limit), np.random.default_rng(settings.seed)
    if budget.exceeds(work := _crossing_work(model, bool(wanted))):
        raise TooLargeError(
            f"a simulation of {model.n} sites needs {duration(work)} or more to forget its start; "
            "use fewer sites, or give a time limit (--time-limit) that allows for that"
        )
    book = rulebook_of(model)
    try:
        with budget.reporting("forgetting the start"):
            simulator: Simulator
            if not wanted and (values := forward_values(model, book)) is not None:
                simulator = Passages(model, values, random, budget)
            else:
                simulator = General(model, book, wanted, settings.tolerance, random, budget)
            length = simulator.relax()
    except OutOfTime:
        raise budget.not_relaxed() from None
    return _measure(model, simulator, length, settings, budget)


def _measure(
    model: System, simulator: Simulator, length: float, settings: Settings, budget: Budget
) -> SimulatedState:
    relaxing, stage = budget.spent, "simulating"
    for number in count(1):
        out_of_time = False
        try:
            with budget.reporting(stage, length * simulator.cost):
                simulator.extend(length)
        except OutOfTime:
            out_of_time = True
        if not simulator.measured:
            raise budget.not_relaxed()
        averages, risk = simulator.averages(), RISK / (number * (number + 1))
        look = _look(averages, risk, settings.tolerance, simulator.traffic)
        if look.error <= settings.tolerance or out_of_time:
            break
        work = simulator.measured * simulator.cost
        if budget.exceeds(work * (look.least_growth - 1)) or (
            look.error == math.inf and budget.exceeds(0, max(PATIENCE, 8 * relaxing))
        ):
            raise _out_of_reach(look, work, settings.tolerance)
        length = simulator.measured * (min(1.2 * look.growth, _MOST_GROWTH) - 1)
        stage = f"simulating, error so far {look.error:.2g}"
    bars = _bars(model, averages | simulator.extras(), risk)
    cut_short, replicas = look.error > settings.tolerance, averages["current"].replicas
    run = settings.tolerance, settings.seed, cut_short, look.current_cancels, simulator.moves, replicas
    return SimulatedState(model, bars, look.error, *run)


def _look(averages: dict[str, Average], risk: float, tolerance: float, traffic: float | None) -> _Look:
    """The statistical part of a margin falls as the root of the length, and the allowance as the length."""
    current, density = averages["current"], averages["density"]
    size, noise, allowance = (np.abs(np.append(current[k], density[k])) for k in range(3))
    noise *= density.quantile(risk, len(size))
    cancels = traffic is not None and size[0] < _CANCELLED * traffic
    if cancels:
        size[0] = traffic
    goal = tolerance / (1 + tolerance)  # so the error is relative to the true value and to the estimate alike

    def growth(sizes: Array) -> float:
        a, b = quotient(noise, sizes * goal), quotient(allowance, sizes * goal)
        return float(np.minimum(a / 2 + np.hypot(a / 2, np.sqrt(b)), 1e100).max() ** 2)

    shares = quotient(noise + allowance, size)
    worst, share = int(np.argmax(shares)), float(shares.max())
    error = share / (1 - share) if share < 1 else math.inf
    name = f"the density at site {worst}" if worst else "the current"
    return _Look(error, max(growth(size), 1), growth(size + noise + allowance), name, bool(cancels))


def _out_of_reach(look: _Look, work: float, tolerance: float) -> ConvergenceError:
    way = "give a time limit (--time-limit) to get what is reached by then, with its standard errors"
    if look.error == math.inf:
        return ConvergenceError(f"{look.worst} is too small for a simulation to tell it from 0; {way}")
    return ConvergenceError(
        f"{look.worst} would need about {duration(max(work * look.growth, LONGEST))} of simulation to be "
        f"within {tolerance:g}; raise the tolerance, or {way}"
    )


def _bars(model: System, averages: dict[str, Average], risk: float) -> dict[str, Array]:
    """Each quantity's bars. One period of a ring is repeated round it."""
    bars = {}
    for name, average in averages.items():
        together = name in ("current", "density")
        bars[name] = average.bars(
            risk, averages["density"].value.size + 1 if together else average.value.size
        )
        if model.ring and name in ("density", "coverage", "currents", "profiles"):
            bars[name] = bars[name][:, np.arange(model.n) % len(average.value)]
    return bars


def _extras(given: Iterable[str]) -> frozenset[str]:
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    for extra in listed:
        if extra not in EXTRAS:
            raise InputError(f"a simulation has no extra {extra!r}; choose from {', '.join(EXTRAS)}")
    return frozenset(listed)


def memory_need(model: System, extras: Iterable[str] = (), sites: int | None = None) -> float:
    """The bytes that a simulation needs, at the model's size or at so many sites."""
    wanted, n, states = _extras(extras), float(sites or model.n), len(model.states)
    if only_hops_forward(model) and not wanted:
        return 2 * bundle_bytes(int(n), model.footprint) + 200 * n
    rules = 4 + 2 * states**2 * (states > 2) if isinstance(model, Model) else len(model.rules) * states
    folded = isinstance(model, Model) and model.ring and model.uniform_p is not None and model.vmax > 1
    need = n * (
        replica_count(int(n)) * (64 if folded else 100 * (states + 1)) + (2 if folded else 80) * rules
    )
    if "correlations" in wanted:
        need += n * n * (200 + 80 * states**2 * (states > 2 and not isinstance(model, Model)))
    return need + 4 * min(FRAME_BYTES, 4096 * 64 * n) * bool(wanted)


def time_need(model: System, tolerance: Value | None = None) -> float:
    """Rough seconds of one core for a simulation, if nothing in it is slow to relax or rare."""
    samples = 100 / Settings.of(tolerance, None, None).tolerance ** 2
    cost = costs.PASSAGE_COST if only_hops_forward(model) else costs.EVENT_COST
    return 0.005 + 8 * _crossing_work(model, False) + samples * model.n * cost


def _crossing_work(model: System, extras: bool) -> float:
    """About the least work in which a jam can clear."""
    n, particles = float(model.n), model.n / min(model.footprint, model.n)
    if only_hops_forward(model) and not extras:
        return 2 * LANES * n * particles * costs.PASSAGE_COST
    local = (model.ring and model.n >= LONG_RING) or bool(model.extensions & {"attach", "detach", "rules"})
    cost = costs.ATTEMPT_COST if model.schedule.continuous else costs.TURN_COST / 8
    return replica_count(model.n) * n * min(particles, LONGEST_JAM if local else n) * cost

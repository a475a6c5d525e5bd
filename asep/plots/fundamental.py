"""The fundamental diagram of a ring: its current against its density."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from asep.plots.curves import Curve, contrasted, draw_curves, margin, simulated, traits
from asep.plots.figures import WIDE, given_or_new
from asep.solving import Solver
from transfer.core.errors import AsepError, InputError
from transfer.core.model import Model
from transfer.core.numbers import Number, Value, parse_integer
from transfer.core.process import Process
from transfer.core.progress import report
from transfer.core.systems import System, require_system


def plot_fundamental_diagram(
    models: System | Iterable[System],
    *,
    points: int = 40,
    method: str = "auto",
    tolerance: Value | None = None,
    seed: int | None = None,
    time_limit: Value | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Solve a ring at many numbers of particles, and draw its current against its density.

    Parameters
    ----------
    models
        One ring or several. Their own numbers of particles are ignored. A process keeps the proportions
        that its particles have in its `start`.
    points
        The most densities to solve at.
    method, tolerance, seed, time_limit
        As in `solve`, for each point.
    ax
        As in `plot_profile`.

    Examples
    --------
    >>> import asep
    >>> ring = asep.Model(50, p=0.75, ring=True, particles=1)
    >>> asep.plot_fundamental_diagram(ring).figure.savefig("fundamental.png")
    """
    rings = [*map(require_system, models if isinstance(models, list | tuple) and models else [models])]
    solver = Solver(method, tolerance=tolerance, seed=seed, time_limit=time_limit)
    fillings = [_fillings(ring, parse_integer(points, "the number of points", 2)) for ring in rings]
    curves, phrases = [], []
    for ring, filled in zip(rings, fillings, strict=True):
        rows: list[tuple[float, Number, float]] = []
        marks: dict[str, None] = {}
        for particles in sorted(filled, key=lambda m: abs(2 * m * ring.footprint - ring.n)):  # largest first
            report("solving the rings", len(rows) / len(filled))
            try:
                state = solver.solve(filled[particles])
            except AsepError as error:
                raise type(error)(f"with {particles} particles, {error}") from None
            rows.append((particles / ring.n, state.current, margin(state, "current") or 0))
            marks |= dict.fromkeys(simulated([state]))
        density, current, margins = np.array(sorted(rows)).T
        curves.append(Curve(density, current, "", margins if marks else None))
        phrases.append([*(x for x in traits(ring) if not x.startswith("$M=")), *marks])
    title, names = contrasted(phrases)
    ax = given_or_new(ax, WIDE)
    named = [curve._replace(name=name) for curve, name in zip(curves, names, strict=True)]
    draw_curves(ax, named, title, whole=False)
    ax.set(xlabel="density $M/N$", ylabel="current $J$", xlim=(0, 1 / min(ring.footprint for ring in rings)))
    ax.axhline(0, color="0.6", linewidth=0.6, zorder=0, label="_zero")
    return ax


def _fillings(ring: System, points: int) -> dict[int, System]:
    """The ring by its number of particles, from nearly empty to nearly full."""
    if not ring.ring:
        raise InputError("a fundamental diagram is that of a ring; close the lattice with ring")
    if not _keeps_its_particles(ring):
        raise InputError(
            "the number of particles on this ring is not fixed; sweep a rate with --density, and plot that"
        )
    group = "1" if isinstance(ring, Model) else _smallest_group(ring)
    most = (ring.n - 1) // (ring.footprint * len(group))
    if not most:
        raise InputError("the ring has no room for particles to move; take a larger N")
    counts = sorted({1 + (most - 1) * k // (min(points, most) - 1 or 1) for k in range(min(points, most))})
    if isinstance(ring, Model):
        return {count: ring.replace(particles=count) for count in counts}
    return {count * len(group): _spread(ring, group * count) for count in counts}


def _keeps_its_particles(ring: System) -> bool:
    if isinstance(ring, Model):
        return ring.particles is not None
    return all(rule.before.count(ring.states[0]) == rule.after.count(ring.states[0]) for rule in ring.rules)


def _smallest_group(ring: Process) -> str:
    """The fewest particles that have the proportions of those in the start."""
    numbers = Counter((ring.start or ring.states).replace(ring.states[0], "") or ring.states[1:])
    return "".join(state * (number // math.gcd(*numbers.values())) for state, number in numbers.items())


def _spread(ring: Process, particles: str) -> Process:
    sites = [ring.states[0]] * ring.n
    for number, state in enumerate(particles):
        sites[number * ring.n // len(particles)] = state
    return ring.replace(start="".join(sites))

"""The explicit transfer matrix, T[from, to], or the generator, and the memory that it takes."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.configurations import count_configurations
from transfer.core.limits import require_size
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.systems import System, require_system
from transfer.dynamics.paths import BYTES_PER_PATH
from transfer.dynamics.space import bytes_per_configuration
from transfer.dynamics.step import Step


def matrix(model: System, exact: bool = False) -> Any:
    """The row-stochastic matrix T[from, to] of one time step, or the generator in continuous time.

    Its rows and columns are in the order of `asep.configurations`.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    exact
        Give a dense array of `Fraction`s, in place of a `scipy.sparse.csr_array` of floats.

    Examples
    --------
    >>> matrix(Model(1, alpha="1/4", beta="1/2")).toarray()
    array([[0.75, 0.25],
           [0.5 , 0.5 ]])
    """
    n = require_system(model).n
    if exact:
        require_size(lambda n: 80 * count_configurations(model, n) ** 2, n, "the exact matrix", "use floats")
        return dense(Step.of(model)) + Fraction(0)
    require_size(lambda n: matrix_memory(model, n), n, "the matrix", "asep.operator needs no matrix")
    return Step.of(model).in_floats().sparse


def dense(step: Step, states: Array | None = None) -> Array:
    """The matrix of a step as an array, in whole or on a set of states that no path leaves."""
    start, end, weight = step.paths(states)
    if states is not None:
        start, end = np.searchsorted(states, start), np.searchsorted(states, end)
    result = np.zeros((step.space.size if states is None else len(states),) * 2, dtype=weight.dtype)
    np.add.at(result, (start, end), weight)
    return result


def matrix_memory(model: System, n: int) -> float:
    """Bytes needed to assemble the sparse matrix at size n."""
    tables = count_configurations(model, n) * (n + 48 + bytes_per_configuration(model.sector.resized(n)))
    return BYTES_PER_PATH * count_paths(model, n) + tables


def count_paths(model: System, n: int) -> float:
    """About how many paths the model has at size n. Assembly checks the memory again as it goes."""
    return count_configurations(model, n) * ways_onward(model, n)


def ways_onward(model: System, n: int, most: int | None = None) -> float:
    """About how many paths start from a configuration, of at most `most` particles if that is given."""
    return _ways_of_process(model, n) if isinstance(model, Process) else _ways_of_model(model, n, most)


def _ways_of_process(process: Process, n: int) -> float:
    """From the mean number of moves that a random configuration allows at a site."""
    moves = sum(len(process.states) ** -len(rule.before) for rule in process.rules if rule.place == "bulk")
    return float(
        3 + 1.5 * moves * n if process.schedule.continuous else 3 * (1 + 1.25 * moves) ** min(n, 300)
    )


def _ways_of_model(model: Model, n: int, most: int | None) -> float:
    """From the number of particles that can move, and the ways for each."""
    schedule, length, hops = model.schedule, model.footprint, 1 if model.totally_asymmetric else 2
    particles = n / (2 if length == 1 else 1.5 * length)
    if model.particles is not None:
        particles = model.particles * n / model.n
    particles = particles if most is None else min(particles, most)
    holes = max(0.0, n - particles * length)
    mobile = min(particles, holes)
    if schedule.continuous:
        exchanges = holes * bool(model.attach) + particles * bool(model.detach)
        return 1 + hops * (min(mobile, n / 4 + 0.5) + 0.5) + exchanges
    if model.vmax > 1:  # a car has a choice unless its gap is 0
        return float((1 + min(1, 1.25 * holes / n)) ** min(particles, 300))
    if length > 1:  # under an ordered update a particle may run through its whole gap
        each = 2 if schedule.simultaneous else hops * (2 + holes / (particles + 1) / 2)
        return float(2 * each ** min(mobile, 100))
    growth = 1 + 2**0.5 if schedule.simultaneous else (3 + 5**0.5) / 2 if hops == 1 else 3
    each = 2.0 if schedule.simultaneous else n + 2.0 if schedule.along_the_lattice else 4.0
    if (not model.ring and most is None) or mobile >= 15:
        each = math.inf
    return float(min((1 + hops) * (growth / 2) ** min(n, 1000), each**mobile))

"""Running a sweep."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TextIO

from asep.files.atomic import FilePath
from asep.files.codons import Source
from asep.files.genes import Gene
from asep.files.results import cumulant_columns
from asep.progress import progress_bar
from asep.solving import Solver
from asep.sweeps.axes import Axis
from asep.sweeps.cluster import open_cluster
from asep.sweeps.grid import Grid
from asep.sweeps.job import Job
from asep.sweeps.journal import journal
from asep.sweeps.pools import LocalPool, Pool
from asep.sweeps.question import SPECTRAL, Question, flux_column
from asep.sweeps.request import make_grid
from asep.sweeps.rows import Layout, Row
from asep.sweeps.subjects import GivenProcess
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError
from transfer.core.numbers import Value, parse_integer
from transfer.core.progress import report
from transfer.core.systems import System

_LARGEST_BATCH = 200
_BATCHES_PER_WORKER = 8
_KILLED = "its worker was killed each time, as when the memory runs out; run the sweep again to retry"


def sweep(
    models: System | Gene | Iterable[System | Gene] | Axis | None = None,
    alpha: Axis | None = None,
    beta: Axis | None = None,
    p: Axis | None = None,
    update: str | Sequence[str] | None = None,
    *,
    n: Axis | None = None,
    rates: Sequence[Value] | None = None,
    bonds: Mapping[int, Axis] | None = None,
    back: Axis | None = None,
    gamma: Axis | None = None,
    delta: Axis | None = None,
    ring: bool = False,
    particles: Axis | None = None,
    footprint: Axis | None = None,
    attach: Axis | None = None,
    detach: Axis | None = None,
    vmax: Axis | None = None,
    parameters: Mapping[str, Axis] | None = None,
    entry_rates: Source | None = None,
    window: tuple[int, int] | None = None,
    method: str = "auto",
    exact: bool = False,
    digits: int | None = None,
    tolerance: Value | None = None,
    seed: int | None = None,
    time_limit: Value | None = None,
    density: bool = False,
    fluctuations: bool = False,
    cumulants: int | None = None,
    gap: bool = False,
    output: FilePath | TextIO | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    verbose: bool = False,
) -> list[dict[str, Any]]:
    """Solve every combination of the values, and return a dictionary for each: `pandas.DataFrame(rows)`.

    A point that fails has the cause under "failure", and the rest go on.

    Parameters
    ----------
    models
        A `Model`, a `Process` or a `Gene`, or a list of them. Each is solved with every combination of the
        other values in place of its own. Numbers in this place are `n`, as in `Model`.
    n, alpha, beta, p, back, gamma, delta, particles, footprint, attach, detach, vmax
        As in `Model`. Each may be one value, a sequence, or text such as "8,10" or "0.1:0.9:9"
        (start:stop:count).
    update
        One, a sequence, or "all".
    bonds, parameters
        Values for single bonds, or for the named parameters of a process: {"q": "0.1:0.9:9"}.
    rates
        One value per site, as from `read_rates`, in place of `n`, `p` and `beta`.
    ring
        Close the lattice into a ring.
    entry_rates
        In place of `alpha`, a rate for each gene by its name: a mapping, or a table's file.
    window
        The first and last site to keep of each gene, or of `rates`.
    method, exact, digits, tolerance, seed, time_limit
        As in `solve`, for each point. Point k, from 0, is simulated with the seed `seed + k`.
    density, fluctuations, gap
        Add "mean_density" (and with a footprint "mean_coverage"); "current_variance"; "gap" and
        "relaxation_time".
    cumulants
        Add so many cumulants of the current, as "cumulant_1", "cumulant_2", ...
    output
        A CSV file that gets each row as it finishes. The same call resumes from it. An open text file, such
        as `sys.stdout`, gets all rows at the end.
    overwrite
        Start afresh, whatever `output` holds.
    jobs
        The most processes to use. By default one per core, or fewer if memory is short.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    verbose
        Say first, on standard error, which values are taken.

    Examples
    --------
    >>> rows = sweep([1, 2], alpha=1, beta=1, update="random-sequential", exact=True, jobs=1)
    >>> [row["current"] for row in rows]
    [Fraction(1, 2), Fraction(2, 5)]
    >>> from asep import Model
    >>> models = [Model(3, 1, 1, p, "random-sequential") for p in ([1, 2], [2, 2])]
    >>> [(row["model"], round(row["current"], 4)) for row in sweep(models, jobs=1)]
    [(0, 0.4151), (1, 0.5)]
    """
    axes: dict[str, Axis | None] = {"n": n, "alpha": alpha, "beta": beta, "p": p, "update": update}
    axes |= {"back": back, "gamma": gamma, "delta": delta, "particles": particles}
    axes |= {"footprint": footprint, "attach": attach, "detach": detach, "vmax": vmax}
    axes |= {f"bond_{parse_integer(bond, 'the bond')}": x for bond, x in _table(bonds, "bonds").items()}
    if jobs is not None and scheduler is not None:
        raise InputError("jobs and scheduler exclude each other; a cluster has its own number of workers")
    jobs = None if jobs in (None, -1) else parse_integer(jobs, "jobs", 1)
    solver = Solver(method, Arithmetic(exact, digits), tolerance, seed, time_limit)
    grid = make_grid(models, axes, _table(parameters, "parameters"), rates, ring, entry_rates, window)
    question = Question(solver, _quantities(grid, density, fluctuations, cumulants, gap))
    job, size = Job(question, Layout.of(grid, question)), len(grid)

    workers = (
        nullcontext(LocalPool.fitting(job, grid, jobs))
        if scheduler is None
        else open_cluster(job, grid, scheduler)
    )
    with workers as pool, journal(output, job, size, overwrite) as (rows, record):
        if verbose:
            print(f"sweeping {grid}" + (f"; {len(rows)} already done" if rows else ""), file=sys.stderr)
        with progress_bar(f"{len(rows)} of {size} points"):
            for new in _remaining_rows(job, grid, pool, rows):
                record(new)
                report(f"{len(rows)} of {size} points", len(rows) / size)
    return [job.layout.record(grid.point(number), rows[number]) for number in range(size)]


def _table(given: Any, name: str) -> Mapping[Any, Axis]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dictionary, with the values under each of its keys")
    return given or {}


def _quantities(
    grid: Grid, density: bool, fluctuations: bool, cumulants: int | None, gap: bool
) -> tuple[str, ...]:
    """The columns of the results. A grid with no valid point is refused here."""
    grid.example()
    processes = [subject.system({}) for subject in grid.subjects if isinstance(subject, GivenProcess)]
    fluxes = dict.fromkeys(flux_column(rule.name) for process in processes for rule in process.rules)
    covering = "footprint" in grid.axes or any("footprint" in subject.columns for subject in grid.subjects)
    asked = {"mean_density": density, "mean_coverage": density and covering, "current_variance": fluctuations}
    if cumulants is not None:
        asked |= cumulant_columns([True] * parse_integer(cumulants, "the number of cumulants", 1, 1000))
    asked |= dict.fromkeys(SPECTRAL, gap)
    return ("current", *(name for name in asked if asked[name]), *fluxes)


def _remaining_rows(job: Job, grid: Grid, pool: Pool, done: Mapping[int, Row]) -> Iterator[list[Row]]:
    """Batches while they pay, then single points, and last each point alone that a dying worker left."""

    def remaining() -> list[int]:
        return [number for number in range(len(grid)) if number not in done]

    length = _LARGEST_BATCH
    while (length := min(length, len(points := remaining()) // (_BATCHES_PER_WORKER * pool.size))) > 1:
        yield from pool.run_batches([points[at : at + length] for at in range(0, len(points), length)])
        length //= 8
    yield from pool.run_points(points)
    for number in remaining():
        yield from pool.run_points([number])
        if number not in done:
            yield [job.failed(grid.point(number), _KILLED)]

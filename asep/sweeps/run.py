"""Running a sweep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from asep.files.atomic import FilePath
from asep.files.rates import as_arguments
from asep.progress import progress_bar
from asep.routes import check_method
from asep.sweeps.grid import Axis, make_grid
from asep.sweeps.job import Job, Row
from asep.sweeps.journal import journal
from asep.sweeps.pools import DaskPool, LocalPool, open_pool
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError
from transfer.core.numbers import Value, parse_integer, parse_number
from transfer.core.progress import report

_LARGEST_BATCH = 200
_BATCHES_PER_WORKER = 8


def sweep(
    n: Axis | None = None,
    alpha: Axis | None = None,
    beta: Axis | None = None,
    p: Axis | None = None,
    update: str | Sequence[str] = "parallel",
    *,
    rates: Sequence[Value] | None = None,
    bonds: Mapping[int, Axis] | None = None,
    back: Axis | None = None,
    gamma: Axis | None = None,
    delta: Axis | None = None,
    ring: bool = False,
    particles: Axis | None = None,
    method: str = "auto",
    exact: bool = False,
    digits: int | None = None,
    density: bool = False,
    fluctuations: bool = False,
    gap: bool = False,
    output: FilePath | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """Solve every combination of the values, and return a dictionary for each: `pandas.DataFrame(rows)`.

    Each of `Model`'s numbers may be one value, a sequence, or text such as "8,10" or "0.1:0.9:9"
    (start:stop:count). `update` may be a sequence or "all". A point that fails has the cause under "failure".

    Parameters
    ----------
    rates
        One value per site, as from `read_rates`, in place of `n`, `p` and `beta`.
    density, fluctuations, gap
        Add "mean_density"; "current_variance"; "gap" and "relaxation_time".
    output
        A CSV file that gets each row as it finishes. The same call resumes from it.
    overwrite
        Start afresh, whatever `output` holds.
    jobs
        The most processes to use. By default one per core, or fewer if memory is short.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.

    Examples
    --------
    >>> rows = sweep([1, 2], alpha=1, beta=1, update="random-sequential", exact=True, jobs=1)
    >>> [row["current"] for row in rows]
    [Fraction(1, 2), Fraction(2, 5)]
    """
    shared: dict[str, Any] = {"ring": ring}
    if rates is None:
        if n is None:
            raise InputError("n is missing; give the number of sites, or rates")
        p = 1 if p is None else p
    elif any(given is not None for given in (n, p, beta)):
        raise InputError("rates set n, p and beta; leave those out")
    else:
        shared |= as_arguments([parse_number(rate, "a rate") for rate in rates], ring)
    axes = {"n": n, "alpha": alpha, "beta": beta, "p": p, "update": update}
    axes |= {"back": back, "gamma": gamma, "delta": delta, "particles": particles}
    axes |= {f"bond_{parse_integer(bond, 'the bond')}": axis for bond, axis in (bonds or {}).items()}
    wanted = {"mean_density": density, "current_variance": fluctuations, "gap": gap, "relaxation_time": gap}
    quantities = ("current", *(name for name, asked in wanted.items() if asked))
    if jobs is not None and scheduler is not None:
        raise InputError("jobs and scheduler exclude each other; a cluster has its own number of workers")
    jobs = None if jobs in (None, -1) else parse_integer(jobs, "jobs", 1)
    job = Job(make_grid(axes, shared), check_method(method), Arithmetic(exact, digits), quantities)

    size = len(job.grid)
    with (
        open_pool(job, jobs, scheduler) as pool,
        journal(output, job, overwrite) as (rows, record),
        progress_bar(f"{len(rows)} of {size} points"),
    ):
        for new in _remaining_rows(job, pool, rows):
            record(new)
            report(f"{len(rows)} of {size} points", len(rows) / size)
    return [job.record(rows[index]) for index in range(size)]


def _remaining_rows(job: Job, pool: LocalPool | DaskPool, done: Mapping[int, Row]) -> Iterator[list[Row]]:
    """Batches while they pay, then single points, and last each point alone that a dying worker left."""

    def remaining() -> list[int]:
        return [index for index in range(len(job.grid)) if index not in done]

    length = _LARGEST_BATCH
    while (length := min(length, len(points := remaining()) // (_BATCHES_PER_WORKER * pool.size))) > 1:
        yield from pool.run_batches([points[at : at + length] for at in range(0, len(points), length)])
        length //= 8
    yield from pool.run_points(points)
    for index in remaining():
        yield from pool.run_points([index])
        if index not in done:
            yield [
                job.failed(index, "its worker was killed, perhaps for lack of memory; run the sweep again")
            ]

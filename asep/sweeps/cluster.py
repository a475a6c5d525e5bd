"""Computing the points of a sweep on a Dask cluster."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from asep.sweeps.apart import Child
from asep.sweeps.grid import Grid, Point
from asep.sweeps.job import Job
from asep.sweeps.pools import SMALL_POINT, Batches
from asep.sweeps.rows import Row
from transfer.core.errors import InputError

_CONNECT_SECONDS = 10
_IN_FLIGHT = 2000  # batches that the scheduler holds at a time
_CHILD = Child()


@dataclass(frozen=True)
class DaskPool:
    """The workers of a scheduler. It gives the tasks of a worker that dies to the others."""

    client: Any
    job: Job
    grid: Grid
    size: int

    def run_batches(self, batches: Batches) -> Iterator[list[Row]]:
        return self._run(batches, SMALL_POINT)

    def run_points(self, numbers: Sequence[int]) -> Iterator[list[Row]]:
        return self._run([[number] for number in numbers], math.inf)

    def _run(self, batches: Batches, room: float) -> Iterator[list[Row]]:
        from distributed import KilledWorker, as_completed

        tasks = (_Task(self.job, [*map(self.grid.point, batch)], room) for batch in batches)
        futures = (self.client.submit(_on_worker, task, pure=False) for task in tasks)
        running = as_completed(list(islice(futures, max(_IN_FLIGHT, 4 * self.size))), loop=self.client.loop)
        for future in running:
            try:
                running.update(list(islice(futures, 1)))
                rows = future.result()
            except KilledWorker:
                continue
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({' '.join(str(error).split())[:200]}); check that it is up and "
                    "has this version of exact-asep, and run the sweep again to resume"
                ) from error
            yield rows


@contextmanager
def open_cluster(job: Job, grid: Grid, address: str) -> Iterator[DaskPool]:
    """The cluster whose scheduler has this address."""
    with _connect(address) as client:
        yield DaskPool(client, job, grid, max(2, len(client.nthreads())))


class _Task:
    """A batch, in a class that Dask does not search for futures as it would a list or a dataclass."""

    def __init__(self, job: Job, points: list[Point], room: float) -> None:
        self.job, self.points, self.room = job, points, room

    def run(self, limit: float) -> list[Row]:
        """The rows, within a worker's limit of memory."""
        job, points = self.job, self.points
        if (rows := job.compute_batch(points, min(self.room, limit))) or self.room < math.inf:
            return rows
        need = job.memory_need(points[0]) / 1e9
        return [
            job.failed(
                points[0],
                f"it needs {need:.3g} GB, more than a worker's memory limit; raise that, or simulate",
            )
        ]


def _on_worker(task: _Task) -> list[Row]:
    """Keep within the memory and the threads that this worker was given."""
    from distributed import get_worker

    worker = get_worker()
    return _CHILD.call(worker.state.nthreads, task.run, worker.memory_manager.memory_limit or math.inf) or []


def _connect(address: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise InputError("the scheduler's address is missing; give it as tcp://HOST:PORT")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; install the extra, as in pip install ".[dask]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = str(error)
    gc.collect()  # a half-made client that lives until Python exits hangs there
    raise InputError(f"cannot reach a Dask scheduler at {address} ({cause}); check the address")

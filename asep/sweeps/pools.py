"""Where the points of a sweep are computed: in local processes (joblib), or on a Dask cluster.

Points travel in batches, since most take less time than a message. A worker hands a batch back
unfinished when its time is up, so that no row waits long to be saved.
"""

from __future__ import annotations

import gc
import math
import os
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import joblib

from asep import interrupts
from asep.sweeps.job import Job, Row
from transfer.core.errors import InputError
from transfer.core.limits import available_memory
from transfer.core.progress import listening

Batches = Sequence[Sequence[int]]

_BATCH_SECONDS = 0.5
_BATCH_BYTES = 50e6  # a larger point is slow, and is never batched
_PROCESS_BYTES = 250e6  # a worker with its libraries loaded
_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = threading.Lock()  # FLINT's precision and Numba's threads belong to the whole process


@dataclass(frozen=True)
class LocalPool:
    """Up to `size` processes. joblib divides the cores among their Numba and BLAS threads."""

    job: Job
    size: int

    def run_batches(self, batches: Batches) -> Iterator[list[Row]]:
        """The rows of the small points that there was time for."""
        return self._run(_compute_batch, batches, self.size)

    def run_points(self, points: Sequence[int]) -> Iterator[list[Row]]:
        """The row of each point, unless a worker dies. Large points run with fewer others beside them."""
        room, groups = available_memory(), defaultdict(list)
        for index in points:
            groups[max(1, min(self.size, int(room / (self.job.memory_need(index) + _PROCESS_BYTES))))].append(
                index
            )
        for workers in sorted(groups, reverse=True):
            yield from self._run(_compute_point, groups[workers], workers)

    def _run(self, function: Any, tasks: Sequence[Any], workers: int) -> Iterator[list[Row]]:
        if self.size == 1:
            yield from (function(self.job, task) for task in tasks)
            return
        if workers == 1 or len(tasks) == 1:  # still in another process, which the system may kill
            groups, workers, threads = [[task] for task in tasks], 2, joblib.cpu_count()
        else:
            workers = min(workers, len(tasks))
            groups, threads = [list(tasks)], max(1, joblib.cpu_count() // workers)
        config = joblib.parallel_config(
            "loky", inner_max_num_threads=threads, initializer=_follow, initargs=(os.getpid(),)
        )
        with interrupts.orderly(), config, suppress(BrokenExecutor):
            for group in groups:
                parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
                yield from parallel(joblib.delayed(function)(self.job, task) for task in group)


@dataclass(frozen=True)
class DaskPool:
    """The workers of a scheduler. It gives the tasks of a worker that dies to the others."""

    client: Any
    job: Any  # a future, so that the job travels once
    size: int

    def run_batches(self, batches: Batches) -> Iterator[list[Row]]:
        """The rows of the small points that there was time for."""
        return self._run(_compute_batch, batches)

    def run_points(self, points: Sequence[int]) -> Iterator[list[Row]]:
        """The row of each point, unless it kills worker after worker."""
        return self._run(_compute_on_worker, points)

    def _run(self, function: Any, tasks: Sequence[Any]) -> Iterator[list[Row]]:
        from distributed import KilledWorker, as_completed

        futures = self.client.map(function, [self.job] * len(tasks), tasks, pure=False)
        for future in as_completed(futures, loop=self.client.loop):
            try:
                yield future.result()
            except KilledWorker:
                continue
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({' '.join(str(error).split())[:200]}); check that it is up and "
                    "has this version of exact-asep, and run the sweep again to resume"
                ) from error


@contextmanager
def open_pool(job: Job, jobs: int | None, scheduler: str | None) -> Iterator[LocalPool | DaskPool]:
    """The cluster behind `scheduler`, or else as many local processes as `jobs`, cores and memory allow."""
    if scheduler is None:
        fit = int(available_memory() / (_PROCESS_BYTES + _BATCH_BYTES))
        yield LocalPool(job, max(1, min(jobs or fit, joblib.cpu_count(), fit)))
        return
    with _connect(scheduler) as client:
        yield DaskPool(client, client.submit(_same, job, pure=False), max(2, len(client.nthreads())))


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


def _same(job: Job) -> Job:
    return job


def _compute_batch(job: Job, points: Sequence[int]) -> list[Row]:
    deadline = time.monotonic() + _BATCH_SECONDS
    in_time = takewhile(lambda _: time.monotonic() < deadline, points)
    return [row for index in in_time for row in _compute_point(job, index, _BATCH_BYTES)]


def _compute_point(job: Job, index: int, room: float = math.inf) -> list[Row]:
    with _ONE_AT_A_TIME, listening(lambda stage, done: None):
        row = job.compute(index, room)
    return [] if row is None else [row]


def _compute_on_worker(job: Job, index: int) -> list[Row]:
    """Keep within the memory and the threads that this Dask worker was given."""
    import numba
    from distributed import get_worker

    worker = get_worker()
    if (limit := worker.memory_manager.memory_limit) and limit < (need := job.memory_need(index)):
        return [
            job.failed(index, f"it needs {need / 1e9:.3g} GB, more than a worker's memory limit; raise that")
        ]
    numba.set_num_threads(min(worker.state.nthreads, numba.config.NUMBA_NUM_THREADS))
    return _compute_point(job, index)


def _follow(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the sweep's process, and end when that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

"""Computing the points of a sweep in processes on this machine, with joblib."""

from __future__ import annotations

import math
import os
import signal
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import joblib

from asep import interrupts
from asep.sweeps.grid import Grid, Point
from asep.sweeps.job import Job
from asep.sweeps.rows import Row
from transfer.core.limits import available_memory

Batches = Sequence[Sequence[int]]

SMALL_POINT = 50e6  # bytes; a larger point is slow, and is never batched
BLAS_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_PROCESS_BYTES = 250e6  # a worker with its libraries loaded


class Pool(Protocol):
    """`size` workers, which take points by their numbers and give rows in any order."""

    @property
    def size(self) -> int: ...

    def run_batches(self, batches: Batches) -> Iterator[list[Row]]:
        """The rows of the small points that there was time for."""

    def run_points(self, numbers: Sequence[int]) -> Iterator[list[Row]]:
        """The row of each point, unless its worker dies."""


@dataclass(frozen=True)
class LocalPool:
    """Up to `size` processes, which share the cores. A pool of one is the calling process."""

    job: Job
    grid: Grid
    size: int

    @classmethod
    def fitting(cls, job: Job, grid: Grid, jobs: int | None) -> LocalPool:
        """As many processes as `jobs`, the cores and the memory allow."""
        fit = int(available_memory() / (_PROCESS_BYTES + SMALL_POINT))
        return cls(job, grid, max(1, min(jobs or fit, joblib.cpu_count(), fit)))

    def run_batches(self, batches: Batches) -> Iterator[list[Row]]:
        return self._run(batches, self.size, SMALL_POINT)

    def run_points(self, numbers: Sequence[int]) -> Iterator[list[Row]]:
        """Each worker first takes what fits in its share of the memory. Larger points get more room."""
        room, left = available_memory(), dict.fromkeys(numbers)
        if len(numbers) > self.size > 1:
            for rows in self._run(
                [[number] for number in numbers], self.size, room / self.size - _PROCESS_BYTES
            ):
                for row in rows:
                    del left[int(row[-2])]
                yield rows
        groups = defaultdict(list)
        for number in left:
            need = self.job.memory_need(self.grid.point(number)) if self.size > 1 else 0
            groups[max(1, min(self.size, int(room / (need + _PROCESS_BYTES))))].append([number])
        for workers in sorted(groups, reverse=True):
            yield from self._run(groups[workers], workers)

    def _run(self, batches: Batches, workers: int, room: float = math.inf) -> Iterator[list[Row]]:
        def points(batch: Sequence[int]) -> list[Point]:
            return [*map(self.grid.point, batch)]

        if self.size == 1:
            yield from (self.job.compute_batch(points(batch), room) for batch in batches)
            return
        workers = min(workers, len(batches))
        share = max(1, joblib.cpu_count() // workers)
        config = joblib.parallel_config(
            "loky",
            inner_max_num_threads=allowed_threads(share, BLAS_VARIABLES),
            initializer=_start_worker,
            initargs=(os.getpid(), _kernel_threads(share)),
        )
        # joblib runs one worker in this process, which the system might then kill. So two take turns.
        rounds = [batches] if workers > 1 else [[batch] for batch in batches]
        with interrupts.orderly(), config, suppress(BrokenExecutor):
            for together in rounds:
                parallel = joblib.Parallel(max(2, workers), return_as="generator_unordered", batch_size=1)
                yield from parallel(
                    joblib.delayed(self.job.compute_batch)(points(batch), room) for batch in together
                )


def allowed_threads(share: int, variables: Iterable[str]) -> int:
    """A worker's share of the cores, or less if the user has set one of these variables lower."""
    settings = (os.environ.get(name, "").partition(",")[0].strip() for name in variables)
    return min([share, *(int(text) for text in settings if text.isdecimal() and int(text))])


def follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the process that started it, and end when that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _kernel_threads(share: int) -> int:
    if "numba" in sys.modules:  # the user may have called set_num_threads
        from transfer.kernels.runtime import thread_count

        share = min(share, thread_count())
    return allowed_threads(share, ["NUMBA_NUM_THREADS"])


def _start_worker(parent: int, threads: int) -> None:
    os.environ["NUMBA_NUM_THREADS"] = str(threads)  # Numba is imported later, and only if a point needs it
    follow(parent)

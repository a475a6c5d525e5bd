"""What the benchmarks share: a process for each measurement, median times, peak memory and tables."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

_left_out = 0.0


def isolated(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process, so that its peak memory and its settings are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def timed(work: Callable[[], Any], repeats: int = 9, budget: float = 45) -> tuple[float, Any]:
    """The median time and the result. Runs stop early, at an odd count, once they have taken `budget`."""
    times: list[float] = []
    while len(times) < repeats and (sum(times) < budget or len(times) % 2 == 0):
        result = None  # frees the last run's memory
        start = time.perf_counter() - _left_out
        result = work()
        times.append(time.perf_counter() - _left_out - start)
    return statistics.median(times), result


@contextmanager
def untimed() -> Iterator[None]:
    """Leave a block out of the time."""
    global _left_out
    start = time.perf_counter()
    yield
    _left_out += time.perf_counter() - start


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "linux":  # where getrusage would also count the parent's peak before the exec
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def heading(title: str, *columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: Any) -> None:
    """Print a row of a Markdown table, floats to three digits."""
    print(
        f"| {' | '.join(short(cell) if isinstance(cell, float) else str(cell) for cell in cells)} |",
        flush=True,
    )


def short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value > 1e-5 else f"{value:.0e}"

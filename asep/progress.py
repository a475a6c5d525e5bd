"""The progress bar. It goes to standard error, and only to a terminal."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from transfer.core.progress import listening

_DELAY = 0.5  # seconds; quick work shows no bar


@contextmanager
def progress_bar(stage: str) -> Iterator[None]:
    """Show what the work in the block reports, starting from `stage`, and clear it at the end."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(stage, total=None)

    def listen(stage: str, done: float | None) -> None:
        bar.tasks[0].total = None if done is None else 1.001  # a finished task would stop its clock
        bar.update(task, description=stage, completed=min(done or 0, 1))

    def start() -> None:
        bar.start()
        bar.console.show_cursor()  # Ctrl-C may end the process with no chance to restore it

    timer = threading.Timer(_DELAY, start)
    timer.start()
    try:
        with listening(listen):
            yield
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()

"""Calling a function in a child process, which is kept for the next call.

A Dask worker must send its scheduler a heartbeat, and cannot while a call to FLINT holds the GIL, which may
be for hours. So it computes here. The child is a plain subprocess, since Dask's workers are daemons, which
`multiprocessing` allows no children. Calls and results travel as pickles on its standard input and output.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from asep.sweeps.pools import BLAS_VARIABLES, allowed_threads, follow

_Result = TypeVar("_Result")


class Child:
    """One process, started at the first call and again after it has died. Calls take turns."""

    def __init__(self) -> None:
        self._process: Any = None
        self._turn = threading.Lock()

    def call(self, threads: int, function: Callable[..., _Result], *arguments: Any) -> _Result | None:
        """`function(*arguments)` on at most this many threads, or None if the process died."""
        with self._turn:
            if self._process is None:
                self._process = _start(threads)
            try:
                self._process.stdin.write(pickle.dumps((function, arguments)))
                self._process.stdin.flush()
                result: _Result = pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.close()
                return None
            return result

    def close(self) -> None:
        """End the process."""
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()


def _start(threads: int) -> subprocess.Popen[bytes]:
    environment = os.environ | dict.fromkeys(BLAS_VARIABLES, str(allowed_threads(threads, BLAS_VARIABLES)))
    environment["NUMBA_NUM_THREADS"] = str(allowed_threads(threads, ["NUMBA_NUM_THREADS"]))
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _serve() -> None:
    follow(os.getppid())
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not mix with the results
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            results.write(pickle.dumps(function(*arguments)))
            results.flush()


if __name__ == "__main__":
    _serve()

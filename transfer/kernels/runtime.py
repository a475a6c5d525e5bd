"""How the kernels are compiled and spread over cores.

Kernels release the GIL and run on Python threads. Numba's own `parallel` is not used: its OpenMP layer
aborts in a forked child, and its fallback layer aborts when two threads call it at once.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_WORTH_A_THREAD = 2**19  # vector entries; with fewer, waking a thread costs more than it saves


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the machine code on disk where there is a place for it."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(_Function, numba.njit(**options)(function))


def spread(function: Callable[..., None], count: int, entries: int, *arguments: Any) -> None:
    """Call `function(first, last, *arguments)` on a share of range(count) in each thread."""
    threads = min(numba.get_num_threads(), count) if entries >= _WORTH_A_THREAD else 1
    edges = [count * k // threads for k in range(threads + 1)]
    others = [_pool(os.getpid()).submit(function, *edges[k : k + 2], *arguments) for k in range(1, threads)]
    function(*edges[:2], *arguments)
    for other in others:
        other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, f"asep-{process}")

"""How the kernels are compiled and spread over cores.

A *kernel* is a loop that Numba compiles. Kernels release the GIL and run on Python threads. Numba's own
threads are never started, not even by asking for their number: that fixes the start method of the user's
`multiprocessing`, their OpenMP version aborts in a forked child, and their fallback version aborts when
two threads call it at once.
"""

from __future__ import annotations

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_Function = TypeVar("_Function", bound=Callable[..., Any])

_WORTH_A_THREAD = 2**19  # vector entries; with fewer, waking a thread costs more than it saves

_most_threads: ContextVar[int | None] = ContextVar("most_threads", default=None)


def kernel(function: _Function, reorder: bool = True) -> _Function:
    """Compile on first use, and keep the machine code on disk where there is a place for it.

    Unless it may `reorder` sums and fuse them with products, it rounds exactly as Python does.
    """
    liberties = {"reassoc", "contract"} if reorder else False
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=liberties)(function)
    with suppress(Exception):  # no folder is writable, or another Numba has rearranged its cache
        compiled._cache = _ForgivingCache(function)
    return cast(_Function, compiled)


def thread_count() -> int:
    """The threads that a kernel may use here.

    That is one for each core, or fewer by NUMBA_NUM_THREADS, `numba.set_num_threads` or `using_threads`.
    """
    try:
        numba.threading_layer()
    except ValueError:  # nobody has started Numba's threads, as `set_num_threads` would have
        allowed: int = numba.config.NUMBA_NUM_THREADS
    else:
        allowed = numba.get_num_threads()
    return max(1, min(allowed, _most_threads.get() or allowed))


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Kernels that this thread calls inside the block use at most `count` threads."""
    token = _most_threads.set(max(1, min(count, _most_threads.get() or count)))
    try:
        yield
    finally:
        _most_threads.reset(token)


def spread(function: Callable[..., None], count: int, entries: int, *arguments: Any) -> None:
    """Call `function(first, last, *arguments)` on a share of range(count) in each thread."""
    if entries < _WORTH_A_THREAD:
        function(0, count, *arguments)
        return
    threads = max(1, min(thread_count(), count))
    edges = [count * k // threads for k in range(threads + 1)]
    others = [_pool(os.getpid()).submit(function, *edges[k : k + 2], *arguments) for k in range(1, threads)]
    function(*edges[:2], *arguments)
    for other in others:
        other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, f"asep-{process}")


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk, in which any fault only means that the kernel is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(self._cache_file, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()  # a damaged index would also stop the new code from being saved
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _SealedFiles:
    """The cache's files, with a checksum on each piece of machine code.

    Numba runs whatever it finds: damaged code, or an older release's if the disk filled up after the index
    was written. So the checksum also covers the source's stamp and the argument types.
    """

    def __init__(self, files: Any, stamp: object) -> None:
        self._files, self._stamp = files, stamp

    def save(self, key: object, data: object) -> None:
        code = dumps(data)
        self._files.save(key, (self._seal(key, code), code))

    def load(self, key: object) -> Any:
        seal, code = self._files.load(key) or (None, b"")
        return pickle.loads(code) if seal == self._seal(key, code) else None

    def flush(self) -> None:
        self._files.flush()

    def _seal(self, key: object, code: bytes) -> bytes:
        return hashlib.sha256(repr((numba.__version__, self._stamp, key)).encode() + code).digest()

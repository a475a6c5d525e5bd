"""How much memory this process may really use, and the refusal of work that needs more."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from transfer.core.errors import TooLargeError

_SMALL = 32e6  # not worth asking the system about
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_RUNTIME_ADDRESS_SPACE = 600e6  # LLVM, BLAS buffers and thread stacks count against a ulimit too


def available_memory() -> float:
    """Bytes that can still be allocated: the least of free memory, container caps and ulimit caps."""
    return max(0.0, min(psutil.virtual_memory().available, *_cgroup_room(), *_ulimit_room(), sys.maxsize))


def require_memory(need: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless `need` bytes are available for `what`."""
    if need > _SMALL and need > (room := available_memory()):
        raise TooLargeError(f"{what} needs {_size(need)} of memory and {_size(room)} is available; {advice}")


def require_size(need: Callable[[int], float], n: int, what: str, advice: str) -> None:
    """Like `require_memory` for `need(n)` bytes, and the refusal names the largest N that fits.

    `need` must not decrease with N. It may overflow, so write powers with floats: `2.0**n`.
    """

    def bounded(size: int) -> float:
        try:
            return float(need(size))
        except OverflowError:
            return float("inf")

    if bounded(n) <= _SMALL or bounded(n) <= (room := available_memory()):
        return
    fits, too_large = 0, min(n, sys.maxsize)
    while too_large - fits > 1:
        middle = (fits + too_large) // 2
        fits, too_large = (middle, too_large) if bounded(middle) <= room else (fits, middle)
    largest = f"the largest N that fits is {fits}" if fits else "no N fits"
    raise TooLargeError(
        f"{what} at N = {n} needs {_size(bounded(n))} of memory and {_size(room)} is available; "
        f"{largest}; {advice}"
    )


def _size(count: float) -> str:
    if count == float("inf"):
        return "more than 1e300 bytes"
    for unit, scale in (("MB", 1e6), ("GB", 1e9), ("TB", 1e12)):
        if count < 999 * scale:
            return f"{count / scale:.3g} {unit}"
    return f"{count:.1e} bytes"


def _ulimit_room() -> Iterator[float]:
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            cap = resource.getrlimit(kind)[0]
            if cap != resource.RLIM_INFINITY:
                yield cap - taken - _RUNTIME_ADDRESS_SPACE


def _cgroup_room() -> Iterator[float]:
    """The room under each capped control group of this process, version 1 or 2, ancestors included.

    Above memory.high a process is not killed, but slowed to a crawl. Cached files count as used memory,
    and as room here: the system drops them, active or not, before it refuses memory.
    """
    for line in _read(_OWN_CGROUPS).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            root, caps, usage, prefix = _CGROUP_ROOT, ["memory.max", "memory.high"], "memory.current", ""
        elif "memory" in controllers.split(","):
            root, caps = _CGROUP_ROOT / "memory", ["memory.limit_in_bytes"]
            usage, prefix = "memory.usage_in_bytes", "total_"
        else:
            continue
        own = Path(path.lstrip("/"))
        for group in (root / folder for folder in (own, *own.parents)):
            if limits := [int(cap) for name in caps if (cap := _read(group / name)).isdigit()]:
                statistics = dict(row.split() for row in _read(group / "memory.stat").splitlines())
                cached = sum(int(statistics.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
                yield min(limits) - max(0, int(_read(group / usage) or 0) - cached)


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""

"""Ctrl-C.

Python acts on a signal only between its own instructions, and one call to FLINT or BLAS can take
minutes. So the command lets the signal end the process at once, except where there is something to
clear away: a temporary file, or worker processes.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


def abrupt() -> AbstractContextManager[None]:
    """Inside the block Ctrl-C ends the process, whatever it is doing."""
    return _swapped(signal.default_int_handler, signal.SIG_DFL)


def orderly() -> AbstractContextManager[None]:
    """Inside the block Ctrl-C raises `KeyboardInterrupt`, even within `abrupt`."""
    return _swapped(signal.SIG_DFL, signal.default_int_handler)


@contextmanager
def _swapped(old: Any, new: Any) -> Iterator[None]:
    """Replace the handler `old` by `new`. A signal that is ignored, or has another handler, is left alone."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) != old:
        yield
        return
    signal.signal(signal.SIGINT, new)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, old)

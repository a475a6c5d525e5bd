"""Writing a file so that an interruption leaves either the old one or the whole new one.

The bytes go to a temporary file beside the target, which then takes its place. A symbolic link is
followed and kept. A stream (a device, a pipe, /dev/stdout) cannot be replaced and is written directly.
"""

from __future__ import annotations

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from asep import interrupts
from transfer.core.errors import InputError

FilePath = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")


@contextmanager
def refusing(action: str, path: FilePath) -> Iterator[None]:
    """Turn the system's errors in the block into a one-line refusal. A closed pipe is not one."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot {action} {path}: {error.strerror or error}") from error


def is_stream(path: FilePath) -> bool:
    """Whether the path leads to an open descriptor, a device or a pipe."""
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def require_writable(path: FilePath) -> None:
    """Refuse now what `replacing` would refuse after the work is done."""
    with refusing("write", path):
        if os.path.isdir(path) or not os.path.basename(path):
            raise InputError(f"cannot write {os.fspath(path)!r}: it names a folder; give a file name")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only; choose another file")
        if not is_stream(path):
            target = Path(os.path.realpath(path))
            if not target.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {target.parent}; create it first")
            with suppress(FileNotFoundError):
                target.stat()  # a name that is too long, or a loop of links
            with _temporary(target):
                pass


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path`, with its permissions, if the block ends well."""
    require_writable(path)
    with refusing("write", path):
        if is_stream(path):
            with open(path, "ab") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _temporary(target) as temporary:
            with temporary.open("wb") as file:
                if target.exists():
                    shutil.copymode(target, temporary)
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)


def write_text(path: FilePath, pieces: Iterable[str]) -> None:
    """Replace `path` by the pieces, in UTF-8."""
    with replacing(path) as file:
        file.writelines(piece.encode() for piece in pieces)


@contextmanager
def _temporary(target: Path) -> Iterator[Path]:
    temporary = target.with_name(f".asep-{secrets.token_hex(6)}.part")
    with interrupts.orderly():
        temporary.touch(exist_ok=False)
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)

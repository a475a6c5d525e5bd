"""The file of a sweep.

While the sweep runs, rows are appended as they finish, one line each; a later row for a point replaces an
earlier one. A row ends with the mark of its sweep, so one that a kill has torn is known, and dropped.
The file is locked meanwhile, and the system drops the lock when the process ends. At the end a copy in the
grid's order takes its place, once it is closed: Windows replaces no open file.
"""

from __future__ import annotations

import codecs
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from asep.files.atomic import FilePath, is_stream, refusing, replacing, require_writable, write_text
from asep.sweeps.job import Job
from asep.sweeps.rows import Layout, Row, csv_cells, csv_line
from transfer.core.errors import InputError

Record = Callable[[list[Row]], None]

_WAY_OUT = "choose another file, or replace this one with --overwrite"


@contextmanager
def journal(
    output: FilePath | TextIO | None, job: Job, size: int, overwrite: bool
) -> Iterator[tuple[dict[int, Row], Record]]:
    """The rows that are done, by point, and the function that adds more. Failed points are tried again."""
    rows: dict[int, Row] = {}

    def remember(new: list[Row]) -> None:
        rows.update((int(row[-2]), row) for row in new)

    def lines() -> Iterator[str]:
        yield csv_line(job.layout.columns)
        yield from (csv_line(rows[number]) for number in sorted(rows))

    if not isinstance(output, str | os.PathLike):
        if output is not None and not hasattr(output, "writelines"):
            raise InputError(f"output must be a file's name or an open text file, not {output!r}")
        yield rows, remember
        if output is not None:
            output.writelines(lines())
        return
    require_writable(output)
    if is_stream(output):
        yield rows, remember
        write_text(output, lines())
        return
    with _locked(output) as file:

        def append(text: str) -> None:
            with refusing("write", output):
                data = text.encode()
                while data:
                    data = data[os.write(file.fileno(), data) :]

        def record(new: list[Row]) -> None:
            append("".join(map(csv_line, new)))
            remember(new)

        with refusing("write", output):
            saved, length, ended = ([], 0, True) if overwrite else _read(file, output, job.layout, size)
            file.truncate(length)
        remember([row for row in saved if job.is_final(row)])
        append(csv_line(job.layout.columns) if length == 0 else "" if ended else "\n")
        yield rows, record
        with replacing(output) as ordered:
            ordered.writelines(line.encode() for line in lines())
            file.close()


@contextmanager
def _locked(path: FilePath) -> Iterator[BinaryIO]:
    with refusing("write", path):
        file = open(path, "a+b")  # noqa: SIM115
    with file:
        if not _lock(file) or not os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
            raise InputError(f"another sweep is writing {path}; wait for it, or choose another file")
        yield file


def _lock(file: BinaryIO) -> bool:
    """False if another process holds the lock."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # some cluster file systems have no locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
    return True


def _read(file: BinaryIO, path: FilePath, layout: Layout, size: int) -> tuple[list[Row], int, bool]:
    """The whole rows, the number of bytes up to the last one's end, and whether that ends its line."""
    file.seek(0)
    header = csv_line(layout.columns).encode()
    first = file.readline(len(header) + 4).removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    if not header.startswith(first):
        raise InputError(f"{path} holds a different sweep, or none; {_WAY_OUT}")
    rows, length, ended = [], file.tell() if first == header else 0, True
    width = len(layout.columns)
    for number, line in enumerate(file, 2):
        row = csv_cells(line.decode(errors="replace").rstrip("\r\n"))
        whole = len(row) == width and len(row[-1]) == len(layout.mark)
        if whole and row[-1] != layout.mark:
            raise InputError(f"{path} holds a different sweep; {_WAY_OUT}")
        if whole and row[-2].isdecimal() and int(row[-2]) < size:
            rows.append(row)
            length, ended = file.tell(), line.endswith(b"\n")
        elif line.endswith(b"\n") and line.strip():
            raise InputError(
                f"line {number} of {path} is damaged; delete that line to have it computed again"
            )
    return rows, length, ended

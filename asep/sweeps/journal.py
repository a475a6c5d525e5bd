"""The file of a sweep.

While the sweep runs, rows are appended as they finish, one line each. A row ends with the
mark of its sweep, so one that a kill has torn is known, and dropped. At the end the rows are put in the
grid's order. The file is locked throughout, and the system drops the lock when the process ends.
"""

from __future__ import annotations

import csv
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from asep.files.atomic import FilePath, is_stream, refusing, require_writable, write_text
from asep.sweeps.job import Job, Row
from transfer.core.errors import InputError

Record = Callable[[list[Row]], None]

_WAY_OUT = "choose another file, or replace this one with --overwrite"


def csv_lines(job: Job, rows: dict[int, Row]) -> Iterator[str]:
    """The header, and the rows in the grid's order."""
    yield _line(job.columns)
    yield from (_line(rows[index]) for index in sorted(rows))


@contextmanager
def journal(path: FilePath | None, job: Job, overwrite: bool) -> Iterator[tuple[dict[int, Row], Record]]:
    """The rows that are done, by point, and the function that adds more. Failed points are tried again."""
    rows: dict[int, Row] = {}

    def remember(new: list[Row]) -> None:
        rows.update((int(row[-2]), row) for row in new)

    if path is not None:
        require_writable(path)
    if path is None or is_stream(path):
        yield rows, remember
        if path is not None:
            write_text(path, csv_lines(job, rows))
        return
    with refusing("write", path), _locked(path) as old:
        remember([] if overwrite else [row for row in _read(old, path, job) if not row[-3]])
        write_text(path, csv_lines(job, rows))
    with _locked(path) as file:

        def record(new: list[Row]) -> None:
            with refusing("write", path):
                file.write("".join(map(_line, new)).encode())
                file.flush()
            remember(new)

        yield rows, record
        write_text(path, csv_lines(job, rows))


@contextmanager
def _locked(path: FilePath) -> Iterator[BinaryIO]:
    with open(path, "a+b") as file:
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


def _read(file: BinaryIO, path: FilePath, job: Job) -> Iterator[Row]:
    file.seek(0)
    header = _line(job.columns).encode()
    first = file.readline(len(header) + 1).replace(b"\r\n", b"\n")
    if not header.startswith(first):
        raise InputError(f"{path} holds a different sweep, or none; {_WAY_OUT}")
    size = len(job.grid)
    for number, line in enumerate(file, 2):
        row = _cells(line.decode(errors="replace").rstrip("\r\n"))
        whole = len(row) == len(job.columns) and len(row[-1]) == len(job.mark)
        if whole and row[-1] != job.mark:
            raise InputError(f"{path} holds a different sweep; {_WAY_OUT}")
        if whole and row[-2].isdecimal() and int(row[-2]) < size:
            yield row
        elif line.endswith(b"\n") and line.strip():
            raise InputError(
                f"line {number} of {path} is damaged; delete that line to have it computed again"
            )


def _cells(line: str) -> Row:
    """Only a failure's text is ever quoted. An exact value may be longer than the csv module allows."""
    with suppress(csv.Error):
        if '"' in line:
            return next(csv.reader([line]))
    return line.split(",")


def _line(cells: Iterable[str]) -> str:
    quoted = ('"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell for cell in cells)
    return ",".join(quoted) + "\n"

"""Where a command's result goes, and in which format."""

from __future__ import annotations

import os
import reprlib
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

import typer

from transfer.core.errors import InputError, TooLargeError

if TYPE_CHECKING:
    from rich.console import RenderableType

_CLOSED_PIPE = 141  # what a shell reports for any other program whose reader has gone
_PLAIN_WIDTH = 110


@dataclass(frozen=True)
class Destination:
    """A file, or standard output if `path` is None, and the format to write there."""

    path: str | None
    format: str

    @classmethod
    def checked(cls, path: str | None, chosen: str | None, formats: tuple[str, ...]) -> Destination:
        """Refuses at once what could not be written. By default the file's name gives the format."""
        from asep.files.atomic import require_writable

        path = None if path == "-" else path
        ending = os.path.splitext(path or "")[1][1:].lower()
        if chosen is None and ending in ("npz", "mtx", "png", "svg", "pdf"):
            raise InputError(f"-o writes {' or '.join(formats)}, not .{ending}; see --help for other outputs")
        if chosen is None:
            chosen = ending if ending in ("json", "csv") else formats[0]
        if chosen not in formats:
            raise InputError(f"there is no format {reprlib.repr(chosen)} here; choose {' or '.join(formats)}")
        if path is not None:
            require_writable(path)
        return cls(path, chosen)

    @property
    def terminal(self) -> bool:
        """Whether a person is looking at it."""
        return self.path is None and sys.stdout.isatty()

    @property
    def width(self) -> int:
        """The columns to fill: the same on every run, but for a terminal."""
        return min(shutil.get_terminal_size().columns, 120) if self.terminal else _PLAIN_WIDTH

    def write(self, pieces: Iterable[str]) -> None:
        """Write the text."""
        from asep.files.atomic import refusing, write_text

        with quiet_pipe():
            if self.path is not None:
                write_text(self.path, pieces)
                return
            with refusing("write", "to standard output"):
                try:
                    sys.stdout.writelines(pieces)
                    sys.stdout.flush()
                except OSError:  # or Python would try again as it exits, and complain
                    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                    raise

    def show(self, *renderables: RenderableType) -> None:
        """Write Rich's text and tables, with styles in a terminal only."""
        from rich.console import Console

        console = Console(
            width=self.width, force_terminal=self.terminal, markup=False, highlight=False, emoji=False
        )
        with console.capture() as capture:
            for renderable in renderables:
                console.print(renderable)
        self.write(line.rstrip() + "\n" for line in capture.get().splitlines())


@contextmanager
def quiet_pipe() -> Iterator[None]:
    """End without a word if the reader of what the block writes has gone."""
    try:
        yield
    except BrokenPipeError:
        raise typer.Exit(_CLOSED_PIPE) from None


@contextmanager
def suggesting_window(rates: str | None) -> Iterator[None]:
    """Add the way out that a file of rates has to a refusal of its size."""
    try:
        yield
    except TooLargeError as error:
        if rates is None:
            raise
        raise TooLargeError(f"{error}; --window FIRST:LAST takes a part of {rates}") from None


@contextmanager
def working(stage: str, rates: str | None = None) -> Iterator[None]:
    """The block in which a command computes: with a progress bar, and `suggesting_window`."""
    from asep.progress import progress_bar

    with suggesting_window(rates), progress_bar(stage):
        yield


def note(text: str) -> None:
    """Tell the user something that is no part of the result."""
    print("asep:", text, file=sys.stderr)


def tell_notes(result: object) -> None:
    """Pass on what a simulation says of its result, such as that the time limit ended it."""
    for sentence in getattr(result, "notes", ()):
        note(sentence)


def require_distinct(paths: Mapping[str, str | None]) -> None:
    """Refuse options, given by name, that would write the same file."""
    seen: dict[str, str] = {}
    for name, path in paths.items():
        if path is not None and (other := seen.setdefault(os.path.realpath(path), name)) != name:
            raise InputError(f"{other} and {name} name the same file; give each its own")


def tabulated(columns: Mapping[str, Iterable[str]], width: int = 0) -> Iterator[str]:
    """Lines of columns under their names, after an empty one. The first column is set to the right.

    Given that column's `width`, a table of two columns is never held whole.
    """
    cells: list[Iterable[str]] = [chain([name], column) for name, column in columns.items()]
    widths = [max(width, len(next(iter(columns))))] + [0] * (len(cells) - 1)
    for at in range(1 if width else 0, len(cells) - 1):
        cells[at] = list(cells[at])
        widths[at] = max(map(len, cells[at]))
    yield "\n"
    for key, *values in zip(*cells, strict=True):
        yield "  ".join([key.rjust(widths[0]), *map(str.ljust, values, widths[1:])]) + "\n"


def labelled(rows: Mapping[str, str]) -> Iterator[str]:
    """Lines of a name and a value, the values aligned."""
    width = max(map(len, rows))
    return (f"{name:<{width}}  {value}\n" for name, value in rows.items())

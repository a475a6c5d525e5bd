"""Axes to draw on, and pictures as files."""

from __future__ import annotations

from pathlib import Path
from typing import Any, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from asep.files.atomic import FilePath, replacing, require_writable
from transfer.core.errors import InputError

WIDE, SQUARE = (6.4, 4.2), (5.6, 5.6)

# Dates are left out, so that the same picture is the same file.
_METADATA = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS: Any = {"svg.hashsalt": "asep", "pdf.fonttype": 42}


def given_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """`ax`, or else the axes of a new pyplot figure, which a notebook shows and `pyplot.show` opens."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(f"ax must be Matplotlib axes, not a value of type {type(ax).__name__}")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def offscreen(size: tuple[float, float]) -> Axes:
    """The axes of a figure that needs no display."""
    return Figure(figsize=size, layout="constrained").add_subplot()


def require_picture(path: FilePath) -> str:
    """The format that the name asks for. Refuses a file that `write_picture` could not write."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"cannot tell the picture's format from {path}; end the name in .png, .svg or .pdf")
    require_writable(path)
    return kind


def write_picture(ax: Axes, path: FilePath) -> None:
    """Save the figure that holds the axes."""
    kind = require_picture(path)
    figure = cast(Figure, ax.figure)
    with matplotlib.rc_context(_SETTINGS), replacing(path) as file:
        figure.savefig(file, format=kind, dpi=200, metadata=_METADATA[kind])

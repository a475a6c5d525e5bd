"""A sweep's file as a picture: curves against one parameter, or a heat map over two."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from asep.files.atomic import FilePath
from asep.files.results import ERROR
from asep.plots.curves import SYMBOLS, Curve, draw_curves, literal
from asep.plots.figures import WIDE, given_or_new
from asep.sweeps.saved import SavedSweep, read_sweep
from transfer.core.arithmetic import Array
from transfer.core.errors import InputError

_FEW_CURVES, _MOST_CURVES = 7, 21
_NAMED_TICKS = 30


def plot_sweep(
    path: FilePath,
    quantity: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a result of a sweep. Points that failed, or are not yet done, are left out.

    Parameters
    ----------
    path
        The file that `sweep` wrote.
    quantity
        The column to draw. By default the current.
    x
        The parameter that runs across. By default the one with the most values. There is a curve for each
        value of the others, with a band of two standard errors if it is simulated.
    y
        A second parameter, which makes the picture a heat map. It is one by default if just two parameters
        vary, each over more than seven values.
    ax
        As in `plot_profile`.

    Examples
    --------
    >>> import asep
    >>> rows = asep.sweep("5,20", alpha="0.1:0.9:9", beta=0.5, output="currents.csv", jobs=1)
    >>> asep.plot_sweep("currents.csv").figure.savefig("currents.png")
    """
    sweep = read_sweep(path)
    quantity = _chosen(quantity, sweep.quantities, f"{path} has no result") or sweep.quantities[0]
    x, y = (_chosen(name, sweep.axes, f"{path} does not vary") for name in (x, y))
    if not sweep.axes or not np.isfinite(sweep.columns[quantity]).any():
        raise InputError(f"{path} has too few results to draw; sweep over two or more points that succeed")
    counts = {name: len(set(sweep.columns[name])) for name in sweep.axes if name != y}
    numeric = [name for name in counts if _is_numeric(sweep.columns[name])]
    if (x is not None and x == y) or not counts:
        raise InputError(f"a heat map needs two different parameters; {path} varies {', '.join(sweep.axes)}")
    if x is y is None and len(numeric) == len(counts) == 2 and min(counts.values()) > _FEW_CURVES:
        x, y = numeric
    x = x or max(numeric or counts, key=counts.__getitem__)
    others = [name for name in counts if name not in (x, y)]
    if y is not None and others:
        raise InputError(f"a heat map shows two parameters, but {others[0]} varies too; leave out y")
    ax = _curves(sweep, quantity, x, others, ax) if y is None else _heat_map(sweep, quantity, x, y, ax)
    ax.set_xlabel(_label(x))
    ax.set_title(", ".join(filter(None, [*_fixed(sweep), ax.get_title()])), fontsize="medium", wrap=True)
    return ax


def _chosen(name: str | None, known: Any, lack: str) -> str | None:
    if name is not None and name not in known:
        raise InputError(f"{lack} {name!r}; choose from {', '.join(known) or 'none'}")
    return name


def _fixed(sweep: SavedSweep) -> Iterator[str]:
    """A phrase for each parameter that is the same in all rows."""
    for name, value in sweep.fixed.items():
        yield (
            literal(value) if isinstance(value, str) else f"{_label(name)} = {value:.4g}".replace(" ", "\xa0")
        )


def _is_numeric(column: Array) -> bool:
    return column.dtype.kind in "fiu"


def _label(name: str) -> str:
    return f"${SYMBOLS[name]}$" if name in SYMBOLS else literal(name.replace("_", " "))


def _places(column: Array, axis: Any) -> Array:
    """Where each row stands on an axis. Names stand at 0, 1, 2, ..., and label it if they are few."""
    if _is_numeric(column):
        return column
    order = {name: place for place, name in enumerate(dict.fromkeys(column))}
    if len(order) <= _NAMED_TICKS:
        slant = {"rotation": 30, "ha": "right"} if axis.axis_name == "x" else {}
        axis.set_ticks(range(len(order)), [*map(literal, order)], **slant)
    return np.array([order[name] for name in column])


def _curves(sweep: SavedSweep, quantity: str, x: str, others: list[str], ax: Axes | None) -> Axes:
    columns, groups = sweep.columns, dict[tuple[Any, ...], list[int]]()
    for row in range(len(columns[x])):
        groups.setdefault(tuple(columns[name][row] for name in others), []).append(row)
    if len(groups) > _MOST_CURVES:
        raise InputError(
            f"that is {len(groups)} curves, one for each {' and '.join(others)}; "
            "name a second parameter as y for a heat map, or sweep fewer values"
        )
    ax = given_or_new(ax, WIDE)
    places, errors = _places(columns[x], ax.xaxis), columns.get(quantity + ERROR)
    curves = []
    for values, rows in groups.items():
        rows.sort(key=places.__getitem__)
        pairs = zip(others, values, strict=True)
        name = ", ".join(literal(v) if isinstance(v, str) else f"{_label(k)} = {v:.4g}" for k, v in pairs)
        band = None if errors is None else 2 * np.nan_to_num(errors[rows])
        curves.append(Curve(places[rows], columns[quantity][rows], name, band))
    title = "simulated (band of two standard errors)" if errors is not None and (errors > 0).any() else ""
    draw_curves(ax, curves, title, whole=x in ("n", "particles", "footprint", "vmax"))
    if not _is_numeric(columns[x]):  # names have no order, so no line joins them
        for line in ax.lines[-len(curves) :]:
            line.set(linestyle="none", markevery=None)
    ax.set_ylabel(_label(quantity))
    return ax


def _heat_map(sweep: SavedSweep, quantity: str, x: str, y: str, ax: Axes | None) -> Axes:
    ax = given_or_new(ax, WIDE)
    across, column = np.unique(_places(sweep.columns[x], ax.xaxis), return_inverse=True)
    up, row = np.unique(_places(sweep.columns[y], ax.yaxis), return_inverse=True)
    values = np.full((len(up), len(across)), np.nan)
    values[row, column] = sweep.columns[quantity]
    mesh = ax.pcolormesh(across, up, np.ma.masked_invalid(values), shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=_label(quantity))
    ax.set_ylabel(_label(y))
    return ax

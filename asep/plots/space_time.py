"""One history of the lattice, with a row for each time: the picture in which jams show as stripes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from asep.plots.curves import STYLES, literal, traits
from asep.plots.figures import SQUARE, given_or_new
from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.core.numbers import Value
from transfer.core.systems import System, require_system

_COLUMNS = 2000  # on a longer lattice a column of the picture is the mean of several sites
_COVERED = (0.65, 0.65, 0.65)


def plot_space_time(
    model: System,
    duration: Value | None = None,
    *,
    warm_up: Value | None = None,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Simulate one history, and draw it with the sites across and time running down.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    duration
        The time that is shown. The default suits the lattice.
    warm_up
        The time that passes before it. With 0 the picture starts from the empty lattice, or a ring's start.
    seed
        Chooses the history. There is a default.
    ax
        As in `plot_profile`.

    Examples
    --------
    >>> import asep
    >>> road = asep.Model(200, p=0.75, ring=True, particles=40, vmax=5)
    >>> asep.plot_space_time(road).figure.savefig("jams.png")
    """
    from transfer.simulation.trajectory import trajectory

    history = trajectory(require_system(model), duration, seed=seed, warm_up=warm_up)
    names, colours = _key(model)
    times = history.times
    half = (times[-1] - times[0]) / (len(times) - 1) / 2 if len(times) > 1 else 0.5
    ax = given_or_new(ax, SQUARE)
    ax.imshow(
        np.array([_row(model, states, colours) for states in history.states]),
        extent=(0.5, model.n + 0.5, times[-1] + half, times[0] - half),
        aspect="auto",
    )
    ax.set(xlabel="site $i$", ylabel="time")
    ax.set_title(", ".join([*traits(model), "simulated"]), fontsize="medium", wrap=True)
    if len(names) > 2:
        keys = [Patch(fc=colour, ec="0.5", label=name) for name, colour in zip(names, colours, strict=True)]
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1), "ncols": 4}
        ax.legend(handles=keys, frameon=False, fontsize="small", **place)
    return ax


def _key(model: System) -> tuple[list[str], Array]:
    """A name and a colour for each state. The empty site is white, and a slower car is darker."""
    count = len(model.states) - 1
    if isinstance(model, Model):
        names = ["empty", *(f"speed {speed}" for speed in range(count))]
        colours = colormaps["inferno"](np.linspace(0, 0.85, count))[:, :3]
    else:
        names = [f"state {literal(state)}" for state in model.states]
        few = [to_rgb(colour) for _, _, colour in (STYLES[1:] if count > 1 else STYLES)][:count]
        colours = np.array(few) if len(few) == count else colormaps["turbo"](np.linspace(0, 1, count))[:, :3]
    return names, np.vstack([(1, 1, 1), colours])


def _row(model: System, states: Array, colours: Array) -> Array:
    """The colours at one time. The rest of a particle's footprint is grey."""
    sites = colours[states]
    covered = np.flatnonzero(states)[:, None] + np.arange(1, min(model.footprint, model.n))
    sites[covered % model.n if model.ring else covered[covered < model.n]] = _COVERED
    starts = np.arange(0, model.n, 1 + model.n // _COLUMNS)
    means = np.add.reduceat(sites, starts) / np.diff(starts, append=model.n)[:, None]
    return np.asarray(np.clip(means, 0, 1), dtype=np.float32)

"""The phase diagram of the infinite open chain, in the plane of alpha and beta (figure 2 of the paper).

All phases meet at alpha = beta = q. Lengths here are fractions of the side of the diagram.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from asep.plots.curves import tex
from asep.plots.figures import SQUARE, given_or_new
from asep.solving import solve
from matrixproduct.phases import PhaseLines, phase_lines
from transfer.core.model import Model
from transfer.core.numbers import Value
from transfer.core.updates import parse_update

_INSET_SITES = 40
_SMALLEST = 0.09  # a narrower region gets no inset
_WIDE_STRIP, _SHORT_STRIP = 0.25, 0.32  # for q between these, A II has room for words above its inset

_Point = tuple[float, float]


def plot_phase_diagram(
    p: Value = "1/2", update: str = "parallel", *, insets: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw the phases A (low density), B (high density) and C (maximal current).

    Straight dashed lines part the subregions, and on the curved one the profile is flat. Each inset is
    the density profile of 40 sites at a point of its region, on its own vertical scale.

    Parameters
    ----------
    p, update
        As in `Model`.
    insets
        Whether to draw those profiles.
    ax
        As in `plot_profile`.

    Examples
    --------
    >>> plot_phase_diagram("3/4", insets=False).figure.savefig("phases.png")
    """
    update = parse_update(update)
    lines = phase_lines(p, update)
    side, q = lines.side, lines.critical / lines.side
    ax = given_or_new(ax, SQUARE)
    ax.set(xlim=(0, side), ylim=(0, side), xlabel=r"entry $\alpha$", ylabel=r"exit $\beta$", aspect="equal")
    ax.set_title(
        f"$p = {tex(lines.p)}$, {update}" + insets * "; insets: density against site", fontsize="medium"
    )
    ax.tick_params(direction="out")
    _draw_lines(ax, lines, q)
    _name_regions(ax, q)
    if insets:
        for (alpha, beta), centre, width in _inset_places(q):
            _draw_inset(ax, Model(_INSET_SITES, alpha * side, beta * side, lines.p, update), centre, width)
    return ax


def _draw_lines(ax: Axes, lines: PhaseLines, q: float) -> None:
    line: dict[str, Any] = {"color": "black", "transform": ax.transAxes}
    ax.fill([q, 1, 1, q], [q, q, 1, 1], color="0.93", transform=ax.transAxes, linewidth=0)
    ax.plot([0, q], [0, q], linewidth=2.2, label="coexistence (first order)", **line)
    if lines.flat_profile:  # at p = 1 the other lines lie on the frame
        ax.plot([q, q, 1], [1, q, q], linewidth=1.2, label="continuous transition", **line)
        ax.plot([0, q, q], [q, q, 0], linewidth=0.8, dashes=(5, 3), label="between subregions", **line)
        alphas, betas = zip(*lines.flat_profile, strict=True)
        ax.plot(alphas, betas, color="black", linewidth=0.9, dashes=(6, 2, 1, 2), label="flat profile")
    ax.plot(lines.critical, lines.critical, "o", color="black", markersize=4)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.11),
        ncols=2,
        frameon=False,
        fontsize="small",
        handlelength=3,
    )


def _name_regions(ax: Axes, q: float) -> None:
    names: dict[str, _Point] = {}
    if q > _SMALLEST:
        names |= {"A I": (0.16 * q, 0.42 * q), "B I": (0.38 * q, 0.14 * q)}
    if _WIDE_STRIP < q < _SHORT_STRIP:
        names |= {"A II\nlow density": (q / 2, 0.9), "B II\nhigh\ndensity": (0.9, q / 2)}
        names["C\nmaximal current"] = (1 + q) / 2, 0.9
    elif 1 - q > _SMALLEST / 2:
        near, far = (q / 2, 0.9) if q < _SHORT_STRIP else (q / 4, q + 0.4 * q * (1 - q))
        corner = 1 - min(0.1, (1 - q) / 6)
        names |= {"A II": (near, far), "B II": (far, near), "C": (corner, corner)}
    for name, (x, y) in names.items():
        ax.text(x, y, name, transform=ax.transAxes, ha="center", va="center")


def _inset_places(q: float) -> list[tuple[_Point, _Point, float]]:
    """For each region with room: the point that is solved, and the inset's centre and width."""
    beyond = (q + 2) / 3  # past the line of flat profiles
    middle = (q + 1) / 2
    width = min(0.4 * (1 - q), 0.22)
    clear_of_the_line = (q / 2, middle) if q < _SHORT_STRIP else (q - 0.6 * width, 1 - 0.6 * width)
    low_density = [
        ((0.55 * q, 0.85 * q), (0.26 * q, 0.75 * q), min(0.38 * q, 0.22)),
        ((0.8 * q, beyond), clear_of_the_line, min(0.72 * q, width)),
    ]
    high_density = [(point[::-1], centre[::-1], size) for point, centre, size in low_density]
    maximal = ((beyond, beyond), (middle, middle), width)
    return [place for place in (*low_density, *high_density, maximal) if place[2] > _SMALLEST]


def _draw_inset(ax: Axes, model: Model, centre: _Point, width: float) -> None:
    height = 0.75 * width
    inset = ax.inset_axes((centre[0] - width / 2, centre[1] - height / 2, width, height))
    density = np.asarray(solve(model).density)
    if model.update.startswith("sublattice"):
        density = density[::2]
    inset.plot(density, color="black", linewidth=1.2)
    inset.margins(x=0.04, y=0.25)
    inset.set(xticks=[], yticks=[])
    inset.spines[:].set(linewidth=0.5, color="0.4")

"""The pictures of `asep evolve`, `asep scgf` and `asep spectrum`. Each returns axes of a new figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from asep.plots.curves import STYLES, Curve, draw_curves, traits
from asep.plots.figures import WIDE, offscreen
from transfer.core.arithmetic import Array
from transfer.core.systems import System

if TYPE_CHECKING:
    from transfer.evolve import Evolution
    from transfer.spectra.deviations import LegendreCurve

_TWO_PANELS = (10, 4.2)
_MOST_PROFILES = 60


def plot_evolution(evolution: Evolution) -> Axes:
    """The profile at each time, and beside it the current against time."""
    model, order = evolution.model, np.argsort(evolution.times)
    times, sites = np.asarray(evolution.times, dtype=float)[order], np.arange(1, model.n + 1)
    profiles, currents = _panels(model)
    if len(order) <= len(STYLES):
        curves = [Curve(sites, evolution.density[row], f"$t = {evolution.times[row]:g}$") for row in order]
        draw_curves(profiles, curves, "")
    else:
        colours = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
        scale = ScalarMappable(Normalize(times[0], times[-1]), colours)
        for at in np.unique(np.linspace(0, len(order) - 1, _MOST_PROFILES).round().astype(int)):
            colour = colours(scale.norm(times[at]))
            profiles.plot(sites, evolution.density[order[at]], ".-", color=colour, linewidth=0.9)
        profiles.figure.colorbar(scale, ax=profiles, label="time")
        profiles.xaxis.set_major_locator(MaxNLocator(integer=True))
    profiles.set(xlabel="site $i$", ylabel=r"density $\langle\tau_i\rangle$")
    flows = {"bond $N$": evolution.current}
    if not model.ring:
        flows = {"exit": evolution.current, "entry": evolution.currents[:, 0]}
    curves = [Curve(times, flow[order], name) for name, flow in flows.items()]
    draw_curves(currents, curves, "", whole=not model.schedule.continuous)
    currents.set(xlabel="time $t$", ylabel="current")
    return profiles


def plot_deviations(model: System, curve: LegendreCurve) -> Axes:
    """The scaled cumulant generating function, and beside it its Legendre transform."""
    order = np.argsort(curve.s)
    left, right = _panels(model)
    draw_curves(left, [Curve(curve.s[order], curve.scgf[order])], "", whole=False)
    draw_curves(right, [Curve(curve.current[order], curve.rate[order])], "", whole=False)
    left.set(xlabel="$s$", ylabel=r"generating function $\mu(s)$")
    right.set(xlabel=r"current $j = \mu'(s)$", ylabel=r"rate function $I(j) = s j - \mu(s)$", ylim=(0, None))
    return left


def plot_spectrum(model: System, eigenvalues: Array) -> Axes:
    """The eigenvalues in the complex plane. In discrete time they lie in the unit circle."""
    ax = offscreen(WIDE)
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.plot(eigenvalues.real, eigenvalues.imag, "o", color="black", markerfacecolor="none", markersize=5)
    if not model.schedule.continuous:
        ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6", linewidth=0.6))
        ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    ax.set_title(", ".join(traits(model)), fontsize="medium", wrap=True)
    return ax


def _panels(model: System) -> tuple[Axes, Axes]:
    figure = Figure(figsize=_TWO_PANELS, layout="constrained")
    figure.suptitle(", ".join(traits(model)), fontsize="medium", wrap=True)
    return figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)

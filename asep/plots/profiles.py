"""Density profiles and correlations. Curves differ in marker and dashes, not only in colour."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from asep.plots.figures import WIDE, given_or_new
from transfer.core.arithmetic import Vector
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.state import State

_STYLES = (  # the colours are Okabe and Ito's, which stay distinct under colour blindness
    ("s", "-", "#000000"),
    ("x", "--", "#0072B2"),
    ("o", "-.", "#D55E00"),
    ("^", ":", "#009E73"),
    ("v", (0, (5, 1, 1, 1, 1, 1)), "#CC79A7"),
    ("D", (0, (8, 2)), "#7F5F00"),
)
_MARKED_SITES = 120  # up to here every site has its marker
_SPARSE_MARKERS = 16
_SYMBOLS = {"n": "N", "alpha": r"\alpha", "beta": r"\beta", "p": "p", "back": r"p_\mathrm{back}"}
_SYMBOLS |= {"gamma": r"\gamma", "delta": r"\delta", "particles": "M"}


def plot_profile(
    states: State | Iterable[State], *, ax: Axes | None = None, labels: Sequence[str] | None = None
) -> Axes:
    """Draw the density at each site. By default the legend names what differs between the states."""
    listed = _listed(states)
    ax = _draw(listed, [state.density for state in listed], ax, labels, by_sublattice=True)
    ax.set(xlabel="site $i$", ylabel=r"density $\langle\tau_i\rangle$")
    low, high = ax.get_ylim()
    if high - low < 1e-6 * high:  # a flat profile, whose rounding errors would fill the picture
        ax.set_ylim(0, 1)
    return ax


def plot_correlation(
    states: State | Iterable[State],
    site: int | None = None,
    *,
    connected: bool = True,
    ax: Axes | None = None,
    labels: Sequence[str] | None = None,
) -> Axes:
    """Draw the correlation of `site` (by default the middle one) with each site j.

    It is <tau_i tau_j> - <tau_i> <tau_j> if `connected`, and otherwise <tau_i tau_j>.
    """
    listed = _listed(states)
    i = (min(state.model.n for state in listed) + 1) // 2 if site is None else site
    ax = _draw(listed, [state.correlation_row(i, connected=connected) for state in listed], ax, labels)
    quantity = rf"\langle\tau_{{{i}}}\tau_j\rangle"
    if connected:
        quantity += rf" - \langle\tau_{{{i}}}\rangle\langle\tau_j\rangle"
        ax.axhline(0, color="0.6", linewidth=0.6, zorder=0, label="_zero")
    ax.set(xlabel="site $j$", ylabel=f"${quantity}$")
    return ax


def spell(value: Fraction | int) -> str:
    """A parameter in TeX: a short decimal, or else a short fraction, or else rounded."""
    decimal = f"{float(value):.4g}"
    if len(str(value)) <= 9 and not Fraction(decimal) == value != int(value):
        return str(value)
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", decimal).removeprefix(r"1\times")


def _listed(states: State | Iterable[State]) -> list[State]:
    listed = list(states) if isinstance(states, Iterable) else [states]
    if not listed or not all(isinstance(state, State) for state in listed):
        raise InputError("a plot takes one or more states; get them from asep.solve")
    return listed


def _draw(
    states: list[State],
    curves: list[Vector],
    ax: Axes | None,
    labels: Sequence[str] | None,
    by_sublattice: bool = False,
) -> Axes:
    if labels is not None and len(labels) != len(states):
        raise InputError(f"there are {len(labels)} labels for {len(states)} states; give one for each")
    ax = given_or_new(ax, WIDE)
    traits = [_traits(state.model) for state in states]  # type: ignore[arg-type]
    shared = [trait for trait in traits[0] if all(trait in other for other in traits)]
    names = labels or [", ".join(trait for trait in own if trait not in shared) for own in traits]
    drawn = sum(line.get_label() != "_zero" for line in ax.get_lines())
    for number, (state, curve, name) in enumerate(zip(states, curves, names, strict=True), drawn):
        alternates = by_sublattice and state.model.update.startswith("sublattice")
        _curve(ax, np.asarray(curve, dtype=float), number, name, alternates)
    ax.set_title("" if drawn else ", ".join(shared), fontsize="medium", wrap=True)
    ax.xaxis.set_major_locator(MaxNLocator(nbins="auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    ax.tick_params(direction="in", top=True, right=True)
    if any(names) and len(names) > 3:
        ax.legend(frameon=False, handlelength=3, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    elif any(names):  # the search for a free corner is slow on a long curve
        ax.legend(frameon=False, handlelength=3, loc="best" if len(curves[0]) < 10**4 else "upper left")
    return ax


def _curve(ax: Axes, values: np.ndarray, number: int, name: str, alternates: bool) -> None:
    """One curve, or where it alternates from site to site, one for each sublattice."""
    marker, dashes, colour = _STYLES[number % len(_STYLES)]
    sites = np.arange(1.0, len(values) + 1)
    every = 1 if len(values) <= _MARKED_SITES else len(values) // _SPARSE_MARKERS | 1
    marked = np.arange(number * every // len(_STYLES) % every, len(values), every)
    if alternates:
        order = np.r_[0 : len(values) : 2, 1 : len(values) : 2]
        gap = (len(values) + 1) // 2
        sites, values = (np.insert(array[order], gap, np.nan) for array in (sites, values))
        marked = np.flatnonzero(np.isin(sites, marked + 1))
    ax.plot(
        sites,
        values,
        linestyle=dashes,
        linewidth=0.9,
        color=colour,
        marker=marker,
        markersize=3.5 if len(marked) > 40 else 5,
        markeredgewidth=0.8,
        markerfacecolor="none",
        markevery=marked.tolist(),
        label=name or None,
    )


def _traits(model: Model) -> list[str]:
    """The model as short phrases for a title or a legend. A space inside $ $ could be wrapped."""
    traits = []
    for name, symbol in _SYMBOLS.items():
        value = getattr(model, name)
        if isinstance(value, tuple):
            traits.append(f"${symbol}$ by bond")
        elif value or (name in ("alpha", "beta") and not model.ring):
            traits.append(f"${symbol}={spell(value)}$")
    traits += [f"$p_{{{bond}}}={spell(value)}$" for bond, value in model.bonds[:3]]
    return [*traits, *(["ring"] if model.ring else []), model.update]

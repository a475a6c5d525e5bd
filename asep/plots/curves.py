"""Curves, and the words that name them. Curves differ in marker and dashes, not only in colour."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from asep.routes import ROUTES
from transfer.core.errors import InputError
from transfer.core.process import Process
from transfer.core.state import State
from transfer.core.systems import System

STYLES = (  # the colours are Okabe and Ito's, which stay distinct under colour blindness
    ("s", "-", "#000000"),
    ("x", "--", "#0072B2"),
    ("o", "-.", "#D55E00"),
    ("^", ":", "#009E73"),
    ("v", (0, (5, 1, 1, 1, 1, 1)), "#CC79A7"),
    ("D", (0, (8, 2)), "#7F5F00"),
    ("+", (0, (3, 1)), "#56B4E9"),
)
SYMBOLS = {"n": "N", "alpha": r"\alpha", "beta": r"\beta", "p": "p", "back": r"p_\mathrm{back}"}
SYMBOLS |= {"gamma": r"\gamma", "delta": r"\delta", "particles": "M", "vmax": r"v_\mathrm{max}"}

_MARKED_POINTS = 120  # up to here every point has its marker
_SPARSE_MARKERS = 16
_BAND_POINTS = 5000  # a longer band is drawn in steps that hold it


class Curve(NamedTuple):
    """Values against `x`, with a band of half-width `margin`. If it `alternates`, it is drawn as two."""

    x: Any
    values: Any
    name: str = ""
    margin: Any = None
    alternates: bool = False


def draw_curves(ax: Axes, curves: Sequence[Curve], title: str, *, whole: bool = True) -> None:
    """Add curves to the axes, with a legend. `whole` says that x takes whole numbers only."""
    drawn = sum(line.get_label() != "_zero" for line in ax.get_lines())
    for number, curve in enumerate(curves, drawn):
        _draw(ax, curve, number)
    ax.set_title("" if drawn else title, fontsize="medium", wrap=True)
    if whole:
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    ax.tick_params(direction="in", top=True, right=True)
    add_legend(ax)


def add_legend(ax: Axes, title: str | None = None) -> None:
    """Name what has a name. The search for a free corner is slow on a long curve."""
    count = len(ax.get_legend_handles_labels()[1])
    style: dict[str, Any] = {"frameon": False, "handlelength": 3, "title": title}
    if count > 3:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", **style)
    elif count:
        ax.legend(loc="best" if np.size(ax.lines[0].get_xdata()) < 10**4 else "upper left", **style)


def listed_states(states: State | Iterable[State]) -> list[State]:
    """One state or several, as a list."""
    listed = list(states) if isinstance(states, Iterable) else [states]
    if not listed or not all(isinstance(state, State) for state in listed):
        raise InputError("a plot takes one or more states; get them from asep.solve")
    return listed


def margin(state: Any, member: str) -> Any:
    """The half-widths of a member's band of 99.9% confidence. None if the state is exact."""
    return state.margin(member) if ROUTES[state.method].estimates else None


def captions(states: Sequence[State], labels: Sequence[str] | None) -> tuple[str, list[str]]:
    """A title with what the states share, and for each its label, or else what sets it apart."""
    if labels is not None and len(labels) != len(states):
        raise InputError(f"there are {len(labels)} labels for {len(states)} states; give one for each")
    title, names = contrasted([traits(state.model) + simulated([state]) for state in states])
    return title, names if labels is None else [*map(str, labels)]


def contrasted(phrases: Sequence[list[str]]) -> tuple[str, list[str]]:
    """The phrases that all lists share, and the rest of each."""
    shared = [phrase for phrase in phrases[0] if all(phrase in other for other in phrases)]
    return ", ".join(shared), [", ".join(x for x in own if x not in shared) for own in phrases]


def simulated(states: Iterable[State]) -> list[str]:
    """The phrase that marks a picture of estimates, if any of the states is one."""
    return ["simulated (99.9% band)"] if any(ROUTES[state.method].estimates for state in states) else []


def traits(model: System) -> list[str]:
    """The model as short phrases for a title or a legend. A space inside $ $ could be wrapped."""
    ending = [*(["ring"] if model.ring else []), model.update]
    if isinstance(model, Process):
        values = [f"{name}$={tex(value)}$" for name, value in model.parameters.items()]
        return [f"$N={tex(model.n)}$", f"states {literal(model.states)}", *values, *ending]
    used = {"n", "p", *model.extensions, *(() if model.ring else ("alpha", "beta"))}
    phrases = []
    for name in filter(used.__contains__, [*SYMBOLS, "footprint", "attach", "detach"]):
        value, symbol = getattr(model, name), SYMBOLS.get(name, rf"\mathrm{{{name}}}")
        each = "site" if name in ("attach", "detach") else "bond"
        phrases.append(f"${symbol}$ by {each}" if isinstance(value, tuple) else f"${symbol}={tex(value)}$")
    return phrases + [f"$p_{{{bond}}}={tex(value)}$" for bond, value in model.bonds[:3]] + ending


def tex(value: Fraction | int) -> str:
    """A parameter in TeX: a short decimal, or else a short fraction, or else rounded."""
    decimal = f"{float(value):.4g}"
    if len(str(value)) <= 9 and not Fraction(decimal) == value != int(value):
        return str(value)
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", decimal).removeprefix(r"1\times")


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not take for TeX."""
    return text.replace("$", r"\$")


def _draw(ax: Axes, curve: Curve, number: int) -> None:
    marker, dashes, colour = STYLES[number % len(STYLES)]
    x, values = (np.asarray(array, dtype=float) for array in (curve.x, curve.values))
    count = len(values)
    every = 1 if count <= _MARKED_POINTS else count // _SPARSE_MARKERS | 1
    marked = np.arange(number * every // len(STYLES) % every, count, every)
    for part in (slice(0, None, 2), slice(1, None, 2)) if curve.alternates else (slice(None),):
        if curve.margin is not None and len(x[part]):
            _band(ax, x[part], values[part], np.asarray(curve.margin)[part], colour)
    if curve.alternates:
        order, places = np.r_[0:count:2, 1:count:2], x[marked]
        x, values = (np.insert(array[order], (count + 1) // 2, np.nan) for array in (x, values))
        marked = np.flatnonzero(np.isin(x, places))
    ax.plot(
        x,
        values,
        linestyle=dashes,
        linewidth=0.9,
        color=colour,
        marker=marker,
        markersize=3.5 if len(marked) > 40 else 5,
        markeredgewidth=0.8,
        markerfacecolor="none",
        markevery=marked.tolist(),
        label=curve.name or None,
    )


def _band(ax: Axes, x: Any, values: Any, margin: Any, colour: str) -> None:
    starts = np.arange(0, len(x), 1 + len(x) // _BAND_POINTS)
    low, high = np.minimum.reduceat(values - margin, starts), np.maximum.reduceat(values + margin, starts)
    ax.fill_between(x[starts], low, high, color=colour, alpha=0.22, linewidth=0)

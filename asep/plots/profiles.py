"""Pictures of what varies along the lattice: densities, currents and correlations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import SymmetricalLogLocator
from numpy.typing import ArrayLike

from asep.files.results import require_pair
from asep.plots.curves import Curve, add_legend, captions, draw_curves, listed_states, literal, margin
from asep.plots.figures import WIDE, given_or_new
from transfer.core.errors import InputError
from transfer.core.numbers import parse_integer
from transfer.core.state import State

_LABELS = {
    "density": r"density $\langle\tau_i\rangle$",
    "coverage": "coverage",
    "profiles": "probability",
    "currents": "current",
}
_DWARFING = 2  # a site's own term sets the scale only up to this many times the range of the others
_PEAKED = 30  # a range of this many times the typical value gets a logarithmic scale
_FAINTEST = 1e-5  # of that range: where the logarithmic scale turns linear, at the latest


def plot_profile(
    states: State | Iterable[State],
    *,
    quantity: str | None = None,
    data: ArrayLike | None = None,
    data_errors: ArrayLike | None = None,
    ax: Axes | None = None,
    labels: Sequence[str] | None = None,
) -> Axes:
    """Draw the density at each site. A simulated one has a band of 99.9% confidence.

    Parameters
    ----------
    states
        One result of `solve`, or several.
    quantity
        "density", "coverage", "profiles" (of each state of a site) or "currents" (of each bond). By default
        one state shows its coverage too if it has a footprint, and its profiles if it is a process's.
    data, data_errors
        Your own density at each site, and its standard errors, to be laid over the curves.
    ax
        The Matplotlib axes to draw on, which are returned. By default those of a new figure.
    labels
        A name for each state. By default the legend names what differs between them.

    Examples
    --------
    >>> import asep
    >>> state = asep.solve(asep.Model(20, alpha=0.3, beta=0.4, p=0.75))
    >>> asep.plot_profile(state).figure.savefig("profile.png")
    """
    listed = listed_states(states)
    check_quantity(quantity, data is not None)
    members = (
        _usual(listed[0]) if len(listed) == 1 and not quantity and data is None else [quantity or "density"]
    )
    title, names = captions(listed, labels)
    if data is not None and names == [""]:
        names = ["model"]
    curves = [x for state, name in zip(listed, names, strict=True) for x in _curves(state, members, name)]
    points = None if data is None else _points(data, data_errors, listed[0].model.n)
    ax = given_or_new(ax, WIDE)
    draw_curves(ax, curves, title)
    if points is not None:
        style: dict[str, Any] = {"fmt": ".", "color": "#D55E00", "markersize": 4, "elinewidth": 0.6}
        ax.errorbar(np.arange(1, len(points[0]) + 1), *points, label="data", **style)
        add_legend(ax)
    ax.set_xlabel("bond" if quantity == "currents" else "site $i$")
    ax.set_ylabel(_LABELS[members[0]] if len(members) == 1 else "probability")
    low, high = ax.get_ylim()
    if high - low < 1e-6 * high:  # a flat profile, whose rounding errors would fill the picture
        ax.set_ylim(0, 2 * high if quantity == "currents" else 1)
    return ax


def plot_correlation(
    states: State | Iterable[State],
    site: int | None = None,
    *,
    connected: bool = True,
    between: str | None = None,
    ax: Axes | None = None,
    labels: Sequence[str] | None = None,
) -> Axes:
    """Draw the correlation of one site i with each site j.

    Where j = i would dwarf the rest, it is off the scale. Where the nearest sites would, the scale is
    logarithmic in both directions.

    Parameters
    ----------
    states
        One result of `solve`, or several. A simulation must have measured the correlations.
    site
        The site i. By default the middle one.
    connected
        Draw <tau_i tau_j> - <tau_i> <tau_j>, and otherwise <tau_i tau_j>.
    between
        For a process, two states such as "12": tau_i is then whether site i is in the first, and tau_j
        whether site j is in the second. A simulated curve then has no band.
    ax, labels
        As in `plot_profile`.

    Examples
    --------
    >>> import asep
    >>> state = asep.solve(asep.Model(100, alpha=0.9, beta=0.9))
    >>> asep.plot_correlation(state, 25).figure.savefig("correlation.png")
    """
    listed = listed_states(states)
    shortest = min(state.model.n for state in listed)
    i = (shortest + 1) // 2 if site is None else parse_integer(site, "the site", 1, shortest)
    title, names = captions(listed, labels)
    curves = []
    for state, name in zip(listed, names, strict=True):
        if between is not None:
            require_pair(state.model, between)
        row = np.asarray(state.correlation_row(i, connected=connected, states=between), dtype=float)
        margins = (
            None if between else margin(state, "connected_correlations" if connected else "correlations")
        )
        curves.append(
            Curve(np.arange(1, len(row) + 1), row, name, None if margins is None else margins[i - 1])
        )
    ax = given_or_new(ax, WIDE)
    alone = not ax.lines
    draw_curves(ax, curves, title)
    quantity = rf"\langle\tau_{{{i}}}\tau_j\rangle"
    if connected:
        quantity += rf" - \langle\tau_{{{i}}}\rangle\langle\tau_j\rangle"
        ax.axhline(0, color="0.6", linewidth=0.6, zorder=0, label="_zero")
    ax.set(xlabel="site $j$", ylabel=f"${quantity}$" + (f", states {literal(between)}" if between else ""))
    if alone and shortest > 2:
        _scale_to_the_signal(ax, curves, i, connected)
    return ax


def check_quantity(quantity: str | None, with_data: bool) -> None:
    """Refuse what `plot_profile` cannot draw."""
    if quantity not in (None, *_LABELS):
        raise InputError(f"a profile has no quantity {quantity!r}; choose one of {', '.join(_LABELS)}")
    if with_data and quantity not in (None, "density"):
        raise InputError(f"data is held against the density, not the {quantity}; leave out the quantity")


def _usual(state: State) -> list[str]:
    if "rules" in state.model.extensions and len(state.model.states) > 2:
        return ["profiles"]
    return ["density", "coverage"] if state.model.footprint > 1 else ["density"]


def _curves(state: State, members: list[str], name: str) -> Iterator[Curve]:
    model = state.model
    alternates = model.update.startswith("sublattice")
    sites = np.arange(1, model.n + 1)
    for member in members:
        values, margins = getattr(state, member), margin(state, member)
        if member == "currents":
            yield Curve(model.all_bonds, values, name, margins)
        elif member == "profiles":
            for key, row in values.items():
                label = _joined(name, f"state {literal(key)}")
                yield Curve(sites, row, label, margins and margins[key], alternates)
        else:
            part = "" if len(members) == 1 else "tracked density" if member == "density" else member
            yield Curve(sites, values, _joined(name, part), margins, alternates)


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _points(data: ArrayLike, errors: ArrayLike | None, n: int) -> list[Any]:
    try:
        arrays = [np.asarray(x, dtype=float).reshape(n) for x in (data, errors) if x is not None]
    except (TypeError, ValueError):
        raise InputError(f"data and its errors must be {n} numbers each, one for each site") from None
    return [arrays[0], *map(np.abs, arrays[1:])]


def _scale_to_the_signal(ax: Axes, curves: list[Curve], i: int, connected: bool) -> None:
    """Keep the site's own term, and a peak of its neighbours, from flattening all the rest."""
    edges = np.concatenate(
        [
            np.delete(curve.values + side * (0 if curve.margin is None else curve.margin), i - 1)
            for curve in curves
            for side in (-1, 1)
        ]
    )
    signal = np.append(edges, [0] if connected else [])
    low, high, own = signal.min(), signal.max(), max(curve.values[i - 1] for curve in curves)
    if high - low <= 1e-12 * own:  # only rounding errors
        return
    typical = np.median(np.abs(edges))
    if connected and typical < (high - low) / _PEAKED:
        linear = 10 ** np.ceil(np.log10(max(typical, _FAINTEST * (high - low))))
        ax.set_yscale("asinh", linear_width=linear / 5)
        ax.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=linear, base=10))
        ax.minorticks_off()
        ax.autoscale(axis="y")
        seen = np.concatenate([curve.x[np.abs(curve.values) > linear / 100] for curve in curves])
        if (reach := 2 * np.abs(seen - i).max(initial=2)) < len(curves[0].x) / 4:
            ax.set_xlim(max(i - reach, 1) - 0.5, min(i + reach, len(curves[0].x)) + 0.5)
            ax.set_xlabel(f"site $j$ (further out the size is below {linear / 100:.0e})")
            for line in ax.lines:
                line.set_markevery(None)
    elif high - low < (own - high) / _DWARFING:
        ax.set_ylim(low - 0.08 * (high - low), high + 0.15 * (high - low))
        ax.set_xlabel(f"site $j$ (at $j = {i}$ the value is {own:.3g}, off the scale)")

"""Pictures of how often things happen: speeds, gaps, numbers of particles, and a process's rules."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from asep.plots.curves import STYLES, Curve, captions, draw_curves, listed_states, literal, margin
from asep.plots.figures import WIDE, given_or_new
from transfer.core.errors import InputError
from transfer.core.state import State

_QUANTITIES = {  # the state's member, and what it counts
    "number": ("number_distribution", "number of particles"),
    "speeds": ("speed_distribution", "speed, in sites per step"),
    "gaps": ("gap_distribution", "empty sites before the next particle"),
    "fluxes": ("fluxes", "flux, on the whole lattice"),
}
_VISIBLE = 1e-4  # of the largest probability; tails below it are left out


def plot_distribution(
    states: State | Iterable[State],
    quantity: str = "number",
    *,
    ax: Axes | None = None,
    labels: Sequence[str] | None = None,
) -> Axes:
    """Draw a distribution. A simulated one has a band, or bars, of 99.9% confidence.

    Parameters
    ----------
    states
        One result of `solve`, or several.
    quantity
        "number" (of particles), "speeds" or "gaps" (on a ring), or "fluxes" (of a process's rules).
    ax, labels
        As in `plot_profile`.

    Examples
    --------
    >>> import asep
    >>> state = asep.solve(asep.Model(20, alpha=0.3, beta=0.3, p=0.75))
    >>> asep.plot_distribution(state, "number").figure.savefig("number.png")
    """
    listed = listed_states(states)
    member, counted = _QUANTITIES[check_quantity(quantity)]
    title, names = captions(listed, labels)
    if member == "fluxes":
        ax = _draw_fluxes(listed, names, ax)
        ax.set_title(title, fontsize="medium", wrap=True)
    else:
        curves = [_curve(state, member, name) for state, name in zip(listed, names, strict=True)]
        draw_curves(ax := given_or_new(ax, WIDE), curves, title)
        ax.set(ylabel="probability", ylim=(0, None))
    ax.set_xlabel(counted)
    return ax


def check_quantity(quantity: object) -> str:
    """The name of a distribution, if it is one."""
    if not isinstance(quantity, str) or quantity not in _QUANTITIES:
        raise InputError(f"there is no distribution {quantity!r}; choose one of {', '.join(_QUANTITIES)}")
    return quantity


def _curve(state: State, member: str, name: str) -> Curve:
    chances, margins = np.asarray(getattr(state, member), dtype=float), margin(state, member)
    seen = np.flatnonzero(chances >= _VISIBLE * chances.max())
    kept = np.arange(max(seen[0] - 1, 0), min(seen[-1] + 2, len(chances)))
    return Curve(kept, chances[kept], name, None if margins is None else margins[kept])


def _draw_fluxes(states: list[State], names: list[str], ax: Axes | None) -> Axes:
    rules = list(dict.fromkeys(rule for state in states for rule in state.fluxes))
    ax, height = given_or_new(ax, WIDE), 0.8 / len(states)
    for number, (state, name) in enumerate(zip(states, names, strict=True)):
        fluxes, margins = state.fluxes, margin(state, "fluxes")
        ax.barh(
            [rules.index(rule) - 0.4 + (number + 0.5) * height for rule in fluxes],
            [*map(float, fluxes.values())],
            height,
            xerr=margins and [margins[rule] for rule in fluxes],
            color=STYLES[(number + 1) % len(STYLES)][2],
            label=name or None,
        )
    ax.set_yticks(range(len(rules)), [*map(literal, rules)])
    ax.set_ylim(len(rules) - 0.4, -0.6)
    if any(names):
        ax.legend(frameon=False)
    return ax

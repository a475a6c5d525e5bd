"""Redraw the two figures of the paper, and the manual's other pictures, from computed values.

Usage: python scripts/figures.py [FOLDER]     (default: docs/images)
"""

import sys
from pathlib import Path

from matplotlib.axes import Axes

import asep
from asep.plots.figures import SQUARE, WIDE, offscreen, write_picture


def correlation() -> Axes:
    """Figure 1: g(25, j) at N = 100 and p = 1, in squares at alpha = beta = 0.9 and in crosses at 0.1."""
    values = (0.9, 0.1)
    states = [asep.solve(asep.Model(100, alpha=value, beta=value, p=1)) for value in values]
    labels = [rf"$\alpha = \beta = {value}$" for value in values]
    return asep.plot_correlation(states, 25, labels=labels, ax=offscreen(WIDE))


def phase_diagram() -> Axes:
    """Figure 2: the phases of the parallel update at p = 1/2, with typical profiles."""
    return asep.plot_phase_diagram("1/2", ax=offscreen(SQUARE))


def updates() -> Axes:
    """One chain under all six updates."""
    states = [asep.solve(asep.Model(20, 0.3, 0.4, 0.75, update)) for update in asep.UPDATES]
    return asep.plot_profile(states, ax=offscreen(WIDE))


def bottleneck() -> Axes:
    """The tutorial's road, clear and with a slow bond."""
    road = asep.Model(14, alpha=0.4, beta=0.9, p=0.75)
    states = [asep.solve(road), asep.solve(road.replace(bonds={7: 0.25}))]
    return asep.plot_profile(states, labels=["clear road", "bond 7 slowed to 0.25"], ax=offscreen(WIDE))


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (correlation, phase_diagram, updates, bottleneck):
        path = folder / f"{draw.__name__.replace('_', '-')}.png"
        write_picture(draw(), path)
        print(path)


if __name__ == "__main__":
    main()

"""`asep plot`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import Hop, Method, Update, example, flag, option, with_groups
from asep.cli.output import suggesting_window

if TYPE_CHECKING:
    from transfer.core.state import State
    from transfer.core.systems import System

_PROFILE = "asep plot profile -n 20 --alpha 0.3 --beta 0.4 -p 3/4 --update all -o profiles.png"
_CORRELATION = "asep plot correlation -n 100 --alpha 0.9 --beta 0.9 --site 25 -o correlation.svg"
_DIAGRAM = "asep plot phase-diagram -p 1/2 -o phases.pdf"
_BYTES_PER_SITE = 150  # Matplotlib's copies of one curve

Picture = Annotated[str, option("-o --output", "FILE", "A name that ends in .png, .svg or .pdf.")]

app = typer.Typer(help="Draw profiles, correlations or the phase diagram.", epilog=example(_PROFILE))


@app.command(epilog=example(_PROFILE))
@with_groups
def profile(options: ModelOptions, output: Picture, method: Method = "auto") -> None:
    """Draw the density at each site.

    --update may be a list (parallel,forward) or "all", to compare the updates.
    """
    models = _models(options)
    prepare_picture(output)
    write_profile(_solved(models, method, options.rates), output)


@app.command(epilog=example(_CORRELATION))
@with_groups
def correlation(
    options: ModelOptions,
    output: Picture,
    site: Annotated[int | None, option("--site", "I", "The fixed site (default: the middle one).")] = None,
    plain: Annotated[bool, flag("--plain", "Draw <tau_i tau_j>, and subtract nothing.")] = False,
    method: Method = "auto",
) -> None:
    """Draw the connected correlation of one site with each other.

    --update may be a list (parallel,forward) or "all", to compare the updates.
    """
    models = _models(options)
    prepare_picture(output)
    from asep.plots.figures import WIDE, offscreen, write_picture
    from transfer.core.numbers import parse_integer

    if site is not None:
        parse_integer(site, "the site", 1, models[0].n)
    states = _solved(models, method, options.rates)
    write_picture(asep.plot_correlation(states, site, connected=not plain, ax=offscreen(WIDE)), output)


@app.command("phase-diagram", epilog=example(_DIAGRAM))
def phase_diagram(
    output: Picture,
    p: Hop = None,
    update: Update = "parallel",
    bare: Annotated[bool, flag("--no-insets", "Leave out the typical profiles.")] = False,
) -> None:
    """Draw the phases in the plane of alpha and beta."""
    prepare_picture(output)
    from asep.plots.figures import SQUARE, offscreen, write_picture

    ax = asep.plot_phase_diagram(1 if p is None else p, update, insets=not bare, ax=offscreen(SQUARE))
    write_picture(ax, output)


def prepare_picture(path: str) -> None:
    """Load Matplotlib, without its notes on caches, and refuse a file that it cannot write."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from asep.plots.figures import require_picture

    require_picture(path)


def write_profile(states: "Sequence[State]", path: str) -> None:
    """Draw the profiles to a file."""
    from asep.plots.figures import WIDE, offscreen, write_picture

    write_picture(asep.plot_profile(states, ax=offscreen(WIDE)), path)


def require_drawable(model: "System", curves: int = 1) -> None:
    """Refuse curves that Matplotlib could not hold."""
    from transfer.core.limits import require_size

    require_size(lambda n: _BYTES_PER_SITE * curves * n, model.n, "the picture", "draw a shorter chain")


def _models(options: ModelOptions) -> "list[System]":
    from asep.sweeps.grid import parse_updates

    models = [replace(options, typed_update=update).model() for update in parse_updates(options.update)]
    require_drawable(models[0], len(models))
    return models


def _solved(models: "list[System]", method: str, rates: str | None) -> "list[State]":
    from asep.progress import progress_bar

    with suggesting_window(rates), progress_bar("solving"):
        return [asep.solve(model, method=method) for model in models]

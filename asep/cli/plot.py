"""`asep plot`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

import asep
from asep.cli.data import DataOptions
from asep.cli.help import SectionedCommand
from asep.cli.models import ModelOptions
from asep.cli.options import (
    Between,
    Hop,
    RouteOptions,
    Seed,
    Update,
    example,
    flag,
    given,
    option,
    with_groups,
)
from asep.cli.output import Destination, labelled, tell_notes, working
from asep.cli.pictures import draw, prepare_picture, require_drawable
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from transfer.core.state import State
    from transfer.core.systems import System

_PROFILE = "asep plot profile -n 20 --alpha 0.3 --beta 0.4 -p 3/4 --update all -o profiles.png"
_CORRELATION = "asep plot correlation -n 100 --alpha 0.9 --beta 0.9 --site 25 -o correlation.svg"
_DISTRIBUTION = "asep plot distribution -n 12 --ring -M 4 --vmax 2 -p 3/4 --quantity gaps -o gaps.png"
_DIAGRAM = "asep plot phase-diagram -p 1/2 -o phases.pdf"
_FUNDAMENTAL = "asep plot fundamental-diagram -n 12 --vmax 2 -p 3/4 -o flow.png"
_SPACE_TIME = "asep plot space-time -n 300 --ring -M 60 --vmax 5 -p 3/4 -o jams.png"
_SWEEP = ("asep sweep -n 5,20 --alpha 0.1:0.9:9 --beta 0.5 -o j.csv", "asep plot sweep j.csv -o j.png")

Picture = Annotated[str, option("-o --output", "FILE", "A name that ends in .png, .svg or .pdf.")]

app = typer.Typer(help="Draw profiles, diagrams, histories and sweeps.", epilog=example(_PROFILE))


@dataclass(frozen=True)
class Saved:
    """The option that draws saved states, in place of solving a model."""

    load: Annotated[
        list[str] | None, option("--load", "FILE", "Draw this saved state, and solve none; repeatable.")
    ] = None


@app.command(cls=SectionedCommand, epilog=example(_PROFILE))
@with_groups
def profile(
    options: ModelOptions,
    how: RouteOptions,
    saved: Saved,
    data: DataOptions,
    output: Picture,
    quantity: Annotated[
        str | None, option("--quantity", "Q", "density, coverage, profiles (by state) or currents (by bond).")
    ] = None,
) -> None:
    """Draw the density at each site.

    --update may be a list (parallel,forward) or "all", to compare the updates.
    """
    prepare_picture(output)
    from asep.plots.profiles import check_quantity

    subjects = _subjects(options, how, saved)
    check_quantity(quantity, data.data is not None)
    measured = data.profile(_model(subjects[0]).n)
    states = _states(subjects, options, how)
    lines = [data.compared(state, measured)[1] for state in states]
    draw(output, asep.plot_profile, states, quantity=quantity, **data.overlay(measured))
    if measured is not None:
        rows = {f"curve {at}" if lines[1:] else "data": line["data"] for at, line in enumerate(lines, 1)}
        Destination(None, "table").write(labelled(rows))


@app.command(cls=SectionedCommand, epilog=example(_CORRELATION))
@with_groups
def correlation(
    options: ModelOptions,
    how: RouteOptions,
    saved: Saved,
    output: Picture,
    site: Annotated[int | None, option("--site", "I", "The fixed site (default: the middle one).")] = None,
    plain: Annotated[bool, flag("--plain", "Draw <tau_i tau_j>, and subtract nothing.")] = False,
    between: Between = None,
) -> None:
    """Draw the connected correlation of one site with each other.

    --update may be a list (parallel,forward) or "all", to compare the updates.
    """
    prepare_picture(output)
    from transfer.core.numbers import parse_integer

    subjects = _subjects(options, how, saved)
    if site is not None:
        parse_integer(site, "the site", 1, _model(subjects[0]).n)
    states = _states(subjects, options, how, "correlations")
    draw(output, asep.plot_correlation, states, site, connected=not plain, between=between)


@app.command(cls=SectionedCommand, epilog=example(_DISTRIBUTION))
@with_groups
def distribution(
    options: ModelOptions,
    how: RouteOptions,
    saved: Saved,
    output: Picture,
    quantity: Annotated[
        str, option("--quantity", "Q", "number (default), speeds, gaps, or fluxes (of a process's rules).")
    ] = "number",
) -> None:
    """Draw the distribution of speeds, gaps or the particle number.

    --update may be a list (parallel,forward) or "all", to compare the updates.
    """
    prepare_picture(output)
    from asep.plots.distributions import check_quantity

    extras = ["number"] if check_quantity(quantity) == "number" else []
    draw(
        output,
        asep.plot_distribution,
        _states(_subjects(options, how, saved), options, how, *extras),
        quantity,
    )


@app.command("phase-diagram", epilog=example(_DIAGRAM))
def phase_diagram(
    output: Picture,
    p: Hop = None,
    update: Update = "parallel",
    bare: Annotated[bool, flag("--no-insets", "Leave out the typical profiles.")] = False,
) -> None:
    """Draw the phases in the plane of alpha and beta."""
    prepare_picture(output)
    from asep.plots.figures import SQUARE

    draw(output, asep.plot_phase_diagram, 1 if p is None else p, update, insets=not bare, size=SQUARE)


@app.command("fundamental-diagram", cls=SectionedCommand, epilog=example(_FUNDAMENTAL))
@with_groups
def fundamental_diagram(
    options: ModelOptions,
    how: RouteOptions,
    output: Picture,
    points: Annotated[int, option("--points", "K", "The most densities to solve at (default 40).")] = 40,
) -> None:
    """Draw the current of a ring against its density.

    It needs neither --ring nor --particles. --update may be a list (parallel,forward) or "all".
    """
    prepare_picture(output)
    fixed = options.process is None and options.attach is options.detach is None
    rings = _models(replace(options, ring=True, particles="0" if fixed else options.particles))
    with working("solving the rings"):
        draw(output, asep.plot_fundamental_diagram, rings, points=points, **how.arguments())


@app.command("space-time", cls=SectionedCommand, epilog=example(_SPACE_TIME))
@with_groups
def space_time(
    options: ModelOptions,
    output: Picture,
    duration: Annotated[str | None, option("--duration", "T", "The time that is shown.")] = None,
    warm_up: Annotated[
        str | None, option("--warm-up", "T", "The time before it; 0 shows the lattice filling.")
    ] = None,
    seed: Seed = None,
) -> None:
    """Draw one simulated history, in which jams show as stripes."""
    model = options.model()
    prepare_picture(output)
    from asep.plots.figures import SQUARE

    with working("simulating"):
        draw(output, asep.plot_space_time, model, duration, warm_up=warm_up, seed=seed, size=SQUARE)


@app.command(epilog=example(*_SWEEP))
def sweep(
    path: Annotated[str, typer.Argument(metavar="FILE", help="The CSV file of asep sweep.")],
    output: Picture,
    quantity: Annotated[str | None, option("--quantity", "Q", "Its column (default: current).")] = None,
    x: Annotated[str | None, option("-x --x", "NAME", "The parameter that runs across.")] = None,
    y: Annotated[str | None, option("-y --y", "NAME", "A second one, for a heat map.")] = None,
) -> None:
    """Draw a sweep, as curves or as a heat map."""
    prepare_picture(output)
    draw(output, asep.plot_sweep, path, quantity, x=x, y=y)


def _models(options: ModelOptions) -> "list[System]":
    """The model under each update that was typed."""
    from asep.sweeps.axes import parse_updates

    updates = [None] if options.typed_update is None else parse_updates(options.typed_update)
    models = [replace(options, typed_update=update).model() for update in updates]
    require_drawable(models[0], len(models))
    return models


def _subjects(options: ModelOptions, how: RouteOptions, saved: Saved) -> list[Any]:
    """What is to be drawn: saved states, or else models."""
    if not saved.load:
        return _models(options)
    if stray := options.given() + given(how):
        raise InputError(f"--load draws a state as it was saved; leave out {stray[0]}")
    return [*map(asep.load, saved.load)]


def _model(subject: Any) -> Any:
    return getattr(subject, "model", subject)


def _states(subjects: list[Any], options: ModelOptions, how: RouteOptions, *extras: str) -> "list[State]":
    if isinstance(subjects[0], asep.State):
        return subjects
    with working("solving", options.file):
        states = [asep.solve(model, **how.arguments(), extras=extras) for model in subjects]
    for state in states:
        tell_notes(state)
    return states

"""A state at a glance, in the same small space at any N: as HTML for notebooks, and the parts of that."""

from __future__ import annotations

import reprlib
from fractions import Fraction
from html import escape

from transfer.core.arithmetic import Vector
from transfer.core.model import Model
from transfer.core.numbers import Number, brief
from transfer.core.process import Process
from transfer.core.systems import System

_WIDTH, _HEIGHT, _POINTS = 300, 80, 150
_LISTED_BONDS = 4


def describe(model: System) -> str:
    """The model in one short line."""
    parts = _process_parts(model) if isinstance(model, Process) else _model_parts(model)
    return f"N = {model.n}, {', '.join(parts)}, {model.update} update"


def _model_parts(model: Model) -> list[str]:
    parts = ["ring" if model.particles is None else f"ring with M = {model.particles}"] if model.ring else []
    names = ["p"] if model.ring else ["alpha", "beta", "p"]
    names += [name for name in model.to_dict() if name in model.extensions - {"ring", "particles", "bonds"}]
    for name in names:
        value, each = getattr(model, name), "site" if name in ("attach", "detach") else "bond"
        parts.append(f"{name} by {each}" if isinstance(value, tuple) else f"{name} = {brief(value)}")
    parts += [f"bond {bond} = {brief(value)}" for bond, value in model.bonds[:_LISTED_BONDS]]
    if len(model.bonds) > _LISTED_BONDS:
        parts.append(f"{len(model.bonds) - _LISTED_BONDS} more bonds")
    return parts


def _process_parts(process: Process) -> list[str]:
    count = len(process.rules)
    parts = [f"{count} rule{'' if count == 1 else 's'} on the states {process.states}"]
    parts += ["ring"] if process.ring else []
    parts += [f"from {reprlib.repr(process.start)}"] if process.start else []
    return parts + [f"{name} = {brief(value)}" for name, value in process.parameters.items()]


def outline(density: Vector, count: int) -> list[float]:
    """The profile in at most `count` values: the end sites, and between them means of two neighbours.

    Single sites would make a false pattern of a profile that alternates.
    """
    n = len(density)
    if n <= count:
        return [float(value) for value in density]
    inner = (k * (n - 1) // (count - 1) for k in range(1, count - 1))
    means = ((float(density[i]) + float(density[i + 1])) / 2 for i in inner)
    return [float(density[0]), *means, float(density[-1])]


def html_summary(
    model: System, method: str, current: Number, error: float | None, density: Vector | None
) -> str:
    """A small table, with the density profile, if it is given, as an inline picture."""
    rows = {"model": escape(describe(model)), "method": method, "current": _shown(current)}
    if error is not None:
        rows["relative error"] = f"at most {error:.1e}"
    rows["density"] = (
        "see <code>.density</code>" if density is None else _picture(outline(density, _POINTS), model.n)
    )
    cell = 'style="text-align:left"'
    body = "".join(f"<tr><th {cell}>{name}</th><td {cell}>{text}</td></tr>" for name, text in rows.items())
    return f"<table>{body}</table>"


def _shown(value: Number) -> str:
    text = brief(value)
    return f"{text} &asymp; {float(value):.6g}" if isinstance(value, Fraction) and "/" in text else text


def _picture(values: list[float], n: int) -> str:
    """Density from 0 to 1 against site, in the page's own text colour."""
    if len(values) == 1:
        values = values * 2
    step = _WIDTH / (len(values) - 1)
    points = " ".join(f"{k * step:.1f},{_HEIGHT * (1 - value):.1f}" for k, value in enumerate(values))
    labels = ((-4, 8, "end", 1), (-4, _HEIGHT, "end", 0), (0, _HEIGHT + 13, "start", "site 1"))
    text = "".join(
        f'<text x="{x}" y="{y}" text-anchor="{anchor}">{label}</text>'
        for x, y, anchor, label in (*labels, (_WIDTH, _HEIGHT + 13, "end", n))
    )
    width, height = _WIDTH + 20, _HEIGHT + 20
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="-16 -3 {width} {height}" role="img" aria-label="density profile" font-size="11" '
        f'fill="currentColor"><rect width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="currentColor" '
        f'stroke-opacity="0.3"/><polyline points="{points}" fill="none" stroke="currentColor" '
        f'stroke-width="1.5"/>{text}</svg>'
    )

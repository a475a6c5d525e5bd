"""Writing a command's picture. No display is used."""

import logging
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from transfer.core.systems import System

_BYTES_PER_SITE = 150  # Matplotlib's copies of one curve


def prepare_picture(path: str) -> None:
    """Load Matplotlib, without its notes on caches, and refuse a file that it cannot write."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    backend = os.environ.pop("MPLBACKEND", None)  # a notebook names its own, which may not be installed here
    try:
        from asep.plots.figures import require_picture
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    require_picture(path)


def draw(
    path: str,
    plot: Callable[..., Any],
    *arguments: Any,
    size: tuple[float, float] | None = None,
    **named: Any,
) -> None:
    """Call one of the plotting functions on new axes, and write them to a file."""
    from asep.plots.figures import WIDE, offscreen, write_picture

    ax = offscreen(size or WIDE)
    plot(*arguments, **named, ax=ax)
    write_picture(ax, path)


def require_drawable(model: "System", curves: int = 1) -> None:
    """Refuse curves that Matplotlib could not hold."""
    from transfer.core.limits import require_size

    require_size(lambda n: _BYTES_PER_SITE * curves * n, model.n, "the picture", "draw a shorter chain")

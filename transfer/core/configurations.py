"""The configurations of a model or a process: how many there are, and their names."""

from __future__ import annotations

from transfer.core.limits import require_size
from transfer.core.systems import System, require_system


def count_configurations(model: System, n: int | None = None) -> float:
    """How many configurations the model allows; for another size `n`, at the same filling."""
    return (model.sector if n in (None, model.n) else model.sector.resized(n or 0)).count()


def configurations(model: System) -> list[str]:
    """The names of the configurations, in the order of `state.vector()` and of the matrix's rows.

    A name has a character for each site, site 1 first. Names ascend as numbers do.

    Parameters
    ----------
    model
        A `Model` or a `Process`.

    Examples
    --------
    >>> from asep import Model
    >>> configurations(Model(3, ring=True, particles=1))
    ['001', '010', '100']
    """
    sector = require_system(model).sector
    require_size(
        lambda n: count_configurations(model, n) * (7 * n + 100),
        model.n,
        "a list of all configurations",
        "use fewer sites",
    )
    return sector.names(sector.words(1, model.n)[0])

"""What a solve reports of a state: as a document for JSON, and as the columns of a table.

A key of the document is the name of the state's member. A simulated value has a second key, which ends in
`ERROR`, for its standard error.
"""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from asep.files.documents import Document, csv_text, texts
from asep.routes import ROUTES
from transfer.core.errors import InputError
from transfer.core.numbers import format_number
from transfer.core.state import State
from transfer.core.systems import System

STATE_FORMAT = "exact-asep state"
STATE_VERSION = 1

ERROR = "_standard_error"
DISTRIBUTIONS = {"number_distribution": "particles", "speed_distribution": "speed", "gap_distribution": "gap"}
"""What each distribution counts, from 0."""

_SCALARS = ("current", "number_mean", "number_variance", "current_variance")
_OF_A_RUN = ("tolerance", "seed", "cut_short", "current_cancels")


def state_document(state: State, members: Iterable[str] = (), between: str | None = None) -> Document:
    """What every solve of such a model reports, and further members of the state.

    `between` names the two states of a site whose correlations are meant.
    """
    document: Document = {
        "format": STATE_FORMAT,
        "version": STATE_VERSION,
        "model": state.model.to_dict(),
        "method": state.method,
        "exact": state.arithmetic.exact,
        "digits": state.arithmetic.digits,
    }
    simulated: Any = state if ROUTES[state.method].estimates else None
    for name in dict.fromkeys([*usual_members(state.model), *members]):
        if name == "correlations" and between:
            document |= {name: state.correlations(states=between), "between": between}
            if simulated:
                document[name + ERROR] = _pair_errors(simulated, between)
            continue
        value = getattr(state, name)
        document[name] = value() if callable(value) else value
        if simulated:
            document[name + ERROR] = simulated.standard_error(name)
    accuracy = {"error": state.error, "residual": state.residual}
    document |= {name: value for name, value in accuracy.items() if value is not None}
    return document | ({name: getattr(simulated, name) for name in _OF_A_RUN} if simulated else {})


def usual_members(model: System) -> list[str]:
    """The members of a state that are reported without being asked for."""
    further = {
        "footprint": ["coverage"],
        "attach": ["currents"],
        "detach": ["currents"],
        "vmax": ["speed_distribution", "gap_distribution"],
        "rules": ["profiles", "currents", "fluxes"],
    }
    return ["current", "density", *(x for key in further if key in model.extensions for x in further[key])]


def require_pair(model: System, between: object) -> None:
    """Refuse what does not name two states of a process."""
    if "rules" not in model.extensions:
        raise InputError("between chooses among the states of a process; for a model, leave it out")
    if not isinstance(between, str) or len(between) != 2 or {*between} - {*model.states}:
        raise InputError(f"between takes two of the states {model.states}, not {reprlib.repr(between)}")


def single_values(document: Document) -> Document:
    """The values that belong to the whole lattice, by their names as columns."""
    values = _picked(document, _SCALARS)
    if "currents" in document and not document["model"].get("ring"):
        values |= {f"entry_current{end}": row[0] for end, row in _with_error(document, "currents")}
    values |= {name: document[name] for name in ("gap", "relaxation_time") if name in document}
    return values | cumulant_columns(document.get("cumulants", ())) | _spread(document, "fluxes", "flux ")


def cumulant_columns(values: Iterable[Any]) -> Document:
    """Values for the cumulants, from the first, by their names as columns."""
    return {f"cumulant_{order}": value for order, value in enumerate(values, 1)}


def site_columns(document: Document) -> Document:
    """The values that each site has, by their names as columns. Its bond is the one that leaves it."""
    n = len(document["density"])
    columns = _picked(document, ("density", "coverage", "data")) | _spread(document, "profiles", "state ")
    return columns | {f"bond_current{end}": row[-n:] for end, row in _with_error(document, "currents")}


def state_csv(document: Document, rows: str = "density") -> Iterator[str]:
    """One table, with a row for each entry of a member: for each site, or configuration, or the like."""
    columns: dict[str, Iterable[str]]
    if rows == "probabilities":
        table = document[rows]
        columns = {"configuration": table, "probability": map(format_number, table.values())}
    elif rows in DISTRIBUTIONS:  # its own name, since `gap` is the spectral one
        columns = {rows.removesuffix("distribution") + "value": map(str, range(len(document[rows])))}
        columns |= {f"probability{end}": texts(values) for end, values in _with_error(document, rows)}
    else:
        columns = {"site": map(str, range(1, len(document["density"]) + 1))}
        columns |= {name: texts(values) for name, values in site_columns(document).items()}
        for end, table in _with_error(document, "correlations"):
            columns |= {f"correlation_{j + 1}{end}": _column(table, j) for j in range(len(table))}
    return csv_text(columns, single_values(document) | {"method": document["method"]})


def _pair_errors(simulated: Any, between: str) -> Any:
    first, second = map(simulated.model.states.index, between)
    if len(simulated.model.states) == 2:  # no errors are measured for the empty state
        if not first == second == 1:
            raise InputError("a simulation of two states correlates only the second; leave out between")
        return simulated.standard_error("correlations")
    return simulated.standard_error("pair_correlations")[first, second]


def _column(table: Any, j: int) -> Iterator[str]:
    return (format_number(row[j]) for row in table)


def _with_error(document: Document, name: str) -> list[tuple[str, Any]]:
    """A member and its standard error, so far as the document has them, each with its key's ending."""
    return [(end, document[name + end]) for end in ("", ERROR) if name + end in document]


def _picked(document: Document, names: Iterable[str]) -> Document:
    return {name + end: value for name in names for end, value in _with_error(document, name)}


def _spread(document: Document, name: str, prefix: str) -> Document:
    """The entries of a member that is a mapping."""
    member: Mapping[str, Any] = document.get(name, {})
    return {f"{prefix}{key}{end}": table[key] for key in member for end, table in _with_error(document, name)}

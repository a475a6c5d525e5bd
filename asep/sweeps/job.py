"""What a sweep computes at each point, and the row of text that records it."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from asep import routes
from asep.sweeps.grid import Grid
from transfer import memory
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import AsepError
from transfer.core.model import Model
from transfer.core.numbers import format_number, parse_number, to_decimal

Row = list[str]
"""A cell for each column. The last three are the failure, the point's number and the sweep's mark."""

_VERSION = 1
_LEADING = ("n", "alpha", "beta", "p", "update")
_FREE_MEMORY = re.compile(r" and \S+ \S+ is available|; the largest N that fits is \d+")  # varies by run
_EXACT = "_exact"
_ALWAYS_FLOATS = ("gap", "relaxation_time", "error")


@dataclass(frozen=True)
class Job:
    """A grid, a method, a kind of number, and the quantities that are wanted, by column name."""

    grid: Grid
    method: str
    arithmetic: Arithmetic
    quantities: tuple[str, ...]

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The header. Values that a float cannot spell stand a second time, in a column NAME_exact."""
        long = [name for name, axis in self.grid.axes.items() if not all(map(_float_spells, axis))]
        if self.arithmetic.exact:
            long += [name for name in self.quantities if name not in _ALWAYS_FLOATS]
        names = dict.fromkeys((*_LEADING, *self.grid.axes, *self.quantities))
        return (*names, *(name + _EXACT for name in long), "method", "error", "failure", "point", "sweep")

    @cached_property
    def mark(self) -> str:
        """The format's version and a digest of the job, which tells its rows from any other sweep's."""
        settings = (self.method, str(self.arithmetic), self.quantities)
        parts = [*self.grid.axes.items(), *self.grid.shared.items(), settings]
        return f"v{_VERSION}-{hashlib.sha256(_spelt(parts).encode()).hexdigest()[:12]}"

    def memory_need(self, index: int) -> float:
        """The bytes that a point takes; 0 for one that is refused anyway."""
        try:
            return self._memory_need(self.grid.model(index))
        except AsepError:
            return 0

    def compute(self, index: int, room: float = math.inf) -> Row | None:
        """The row of a point, whether or not it can be solved. None if it needs more than `room` bytes."""
        try:
            model = self.grid.model(index)
            return self._row(index, self._results(model)) if self._memory_need(model) <= room else None
        except AsepError as error:
            return self.failed(index, _FREE_MEMORY.sub("", str(error)))
        except Exception as error:  # one point's defect must not cost the others
            return self.failed(index, f"{type(error).__name__}: {error}")

    def failed(self, index: int, cause: str) -> Row:
        """The row of a point that has no result."""
        return self._row(index, {"failure": " ".join(cause.split())})

    def record(self, row: Row) -> dict[str, Any]:
        """A row as Python values: exact where the row is, and None where it is empty."""
        cells = dict(zip(self.columns, row, strict=True))
        record: dict[str, Any] = {
            name: cells[name] or None for name in self.columns[:-2] if _EXACT not in name
        }
        for name, value in self._point(int(cells["point"])).items():
            record[name] = (
                float(cells[name]) if isinstance(value, Fraction) and not self.arithmetic.exact else value
            )
        for name in filter(record.get, (*self.quantities, "error")):
            if name in _ALWAYS_FLOATS or self.arithmetic.floats:
                record[name] = float(cells[name])
            else:
                record[name] = (
                    parse_number(cells[name + _EXACT]) if self.arithmetic.exact else Decimal(cells[name])
                )
        return record

    def _memory_need(self, model: Model) -> float:
        need = routes.route(model, self.method).memory_need(model, self.arithmetic)
        if "current_variance" in self.quantities:
            need = max(need, memory.memory_need(model, self.arithmetic, memory.VARIANCE))
        if "gap" in self.quantities:
            need = max(need, memory.memory_need(model, Arithmetic(), memory.EIGENVALUES))
        return need

    def _results(self, model: Model) -> dict[str, Any]:
        state = routes.route(model, self.method).solve(model, self.arithmetic)
        results = {"current": state.current, "method": state.method, "error": state.error}
        if "mean_density" in self.quantities:
            results["mean_density"] = self.arithmetic.number(Fraction(state.number_mean) / model.n)
        del state  # the solves below need its memory
        if "current_variance" in self.quantities:
            results["current_variance"] = routes.current_variance(model, **vars(self.arithmetic))
        if "gap" in self.quantities:
            from transfer.spectra.spectrum import gap

            found = gap(model)
            results.update(gap=found.gap, relaxation_time=found.relaxation_time)
        return results

    def _point(self, index: int) -> dict[str, Any]:
        """The point's values, with those that a rate file fixes."""
        shared = {name: x for name, x in self.grid.shared.items() if name in ("n", "beta")}
        return shared | self.grid.point(index)

    def _row(self, index: int, results: Mapping[str, Any]) -> Row:
        values = {**self._point(index), **results, "point": index, "sweep": self.mark}
        return [_cell(values.get(name.removesuffix(_EXACT)), name.endswith(_EXACT)) for name in self.columns]


def _cell(value: Any, exact: bool) -> str:
    if value is None:
        return ""
    if not isinstance(value, Fraction) or exact:
        return format_number(value)
    in_range = abs(value.numerator.bit_length() - value.denominator.bit_length()) < 1000
    return repr(float(value)) if in_range else str(to_decimal(value, 17))


def _float_spells(value: Any) -> bool:
    return not isinstance(value, Fraction) or Decimal(_cell(value, exact=False)) == value


def _spelt(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({','.join(map(_spelt, value))})"
    return format_number(value) if isinstance(value, Fraction) else str(value)

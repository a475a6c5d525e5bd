"""What a sweep computes for each of its models."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import asep
from asep.files.results import ERROR, cumulant_columns
from asep.routes import ROUTES
from asep.solving import Solver
from transfer import memory
from transfer.core.arithmetic import Arithmetic
from transfer.core.state import State
from transfer.core.systems import System

SPECTRAL = ("gap", "relaxation_time")
"""The quantities that are always floats, and never simulated."""


@dataclass(frozen=True)
class Question:
    """How to solve, and the quantities that are wanted, by the names of their columns."""

    solver: Solver
    quantities: tuple[str, ...]

    @property
    def cumulants(self) -> list[str]:
        """The columns of the current's cumulants, which are never simulated."""
        return [name for name in self.quantities if name.startswith("cumulant_")]

    def memory_need(self, model: Any) -> float:
        """The bytes that `answer` takes."""
        need = self.solver.memory_need(model, self._extras)
        if self.cumulants or (self._extras and not self.solver.route(model, self._extras).estimates):
            need = max(need, memory.memory_need(model, self.solver.arithmetic, memory.VARIANCE))
        if "gap" in self.quantities:
            need = max(need, memory.memory_need(model, Arithmetic(), memory.EIGENVALUES))
        return need

    def answer(self, model: Any, number: int) -> dict[str, Any]:
        """The results for a point. Its number shifts the seed, so that the rows' errors are independent."""
        solver = self.solver
        if solver.may_simulate:
            solver = replace(solver, seed=((solver.seed or 0) + number) % 2**64)
        state: Any = solver.solve(model, self._extras)
        results = self._averages(model, state) | {"method": state.method, "error": state.error}
        if ROUTES[state.method].estimates:
            results |= self._of_a_simulation(model, state)
        del state  # the solves below need its memory
        if self._extras and "current_variance" not in results:
            results["current_variance"] = asep.current_variance(model, **vars(solver.arithmetic))
        if self.cumulants:
            results |= cumulant_columns(asep.cumulants(model, len(self.cumulants), **vars(solver.arithmetic)))
        if "gap" in self.quantities:
            found = asep.gap(model)
            results.update(gap=found.gap, relaxation_time=found.relaxation_time)
        return results

    @property
    def _extras(self) -> tuple[str, ...]:
        return ("variance",) if "current_variance" in self.quantities else ()

    def _averages(self, model: System, state: State) -> dict[str, Any]:
        results = {"current": state.current}
        if "mean_density" in self.quantities:
            results["mean_density"] = state.arithmetic.number(Fraction(state.number_mean) / model.n)
        if "mean_coverage" in self.quantities:
            covered = (
                math.fsum(state.coverage) if state.arithmetic.floats else sum(map(Fraction, state.coverage))
            )
            results["mean_coverage"] = state.arithmetic.number(Fraction(covered) / model.n)
        if "rules" in model.extensions:
            results |= {flux_column(rule): flux for rule, flux in state.fluxes.items()}
        return results

    def _of_a_simulation(self, model: System, state: Any) -> dict[str, Any]:
        errors = {"current": state.standard_error("current")}
        results = {"seed": state.seed, "cut_short_after": self.solver.time_limit if state.cut_short else None}
        if "mean_density" in self.quantities:
            errors["mean_density"] = state.standard_error("number_mean") / model.n
        if "mean_coverage" in self.quantities:  # from above: the sites are not independent
            errors["mean_coverage"] = state.standard_error("coverage").mean()
        if "rules" in model.extensions:
            errors |= {flux_column(rule): error for rule, error in state.standard_error("fluxes").items()}
        if self._extras:
            results["current_variance"] = state.current_variance
            errors["current_variance"] = state.standard_error("current_variance")
        return results | {name + ERROR: float(error) for name, error in errors.items()}


def flux_column(rule: str) -> str:
    """As in "flux (bulk: 10 -> 01)"."""
    return f"flux ({rule})"

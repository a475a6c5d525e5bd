"""The result of a simulation: a state whose values have error bars."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array, Vector
from transfer.core.errors import InputError
from transfer.core.numbers import Number
from transfer.core.patterns import OCCUPIED, Pattern
from transfer.core.process import Process
from transfer.core.state import State
from transfer.core.systems import System

EXTRAS = ("correlations", "number", "variance")
"""What a simulation measures on request."""

_ALWAYS = ("current", "currents", "density", "coverage", "profiles", "number_mean")
_WHERE_THEY_APPLY = {
    "fluxes": "a process",
    "speed_distribution": "a ring of particles under the parallel update",
    "gap_distribution": "a ring that holds particles",
}
_ON_REQUEST = {
    "correlations": "correlations",
    "connected_correlations": "correlations",
    "pair_correlations": "correlations",
    "number_distribution": "number",
    "number_variance": "number",
    "current_variance": "variance",
}
_NAMES = (*_ALWAYS, *_WHERE_THEY_APPLY, *_ON_REQUEST)
_VALUE, _STANDARD_ERROR, _MARGIN = range(3)


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedState(State):
    """A stationary state, estimated by simulation.

    Attributes
    ----------
    error
        With 99.9% confidence, the current and all densities are within this relative error at once. It is
        infinite if a time limit ended the run before one of them was told from 0.
    tolerance, seed
        What was asked for.
    cut_short
        Whether the time limit ended the run, so that `error` is above the tolerance.
    current_cancels
        Whether the current is a small difference of two flows and may be exactly 0, as in a symmetric
        process. Then its error is relative to the sum of those flows.
    moves, replicas
        The number of moves that were simulated, and of independent runs.
    """

    model: System
    bars: Mapping[str, Array]
    error: float = field()
    tolerance: float = field()
    seed: int = field()
    cut_short: bool = field()
    current_cancels: bool = field()
    moves: int = field()
    replicas: int = field()

    method = "simulation"
    arithmetic = Arithmetic()

    def standard_error(self, name: str) -> Any:
        """The absolute standard error of a quantity, in the quantity's own shape.

        Parameters
        ----------
        name
            A member such as "current", "density" or "fluxes"; or "correlations", "connected_correlations",
            or "pair_correlations", which is indexed by two states and then two sites.

        Examples
        --------
        >>> import asep
        >>> state = asep.solve(asep.Model(30, 0.2, 0.5, 0.75), method="simulation")
        >>> state.standard_error("density").shape
        (30,)
        """
        return self._read(name, _STANDARD_ERROR)

    def margin(self, name: str) -> Any:
        """How far a quantity may be off: with 99.9% confidence, all its entries are within this at once.

        Parameters
        ----------
        name
            As for `standard_error`.

        Examples
        --------
        >>> import asep
        >>> state = asep.solve(asep.Model(30, 0.2, 0.5, 0.75), method="simulation")
        >>> state.margin("current") < 0.01 * state.current
        True
        """
        return self._read(name, _MARGIN)

    @property
    def extras(self) -> frozenset[str]:
        """Which of "correlations", "number" and "variance" were measured."""
        return frozenset(extra for name, extra in _ON_REQUEST.items() if name in self.bars)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the values must know, in sentences."""
        notes = []
        if self.cut_short:
            reached = (
                f"an error of {self.error:.2g}" if self.error < np.inf else "a value not yet told from 0"
            )
            notes.append(
                f"The time limit ended the run with {reached}; the tolerance was {self.tolerance:g}."
            )
        if self.current_cancels:
            notes.append(
                "The flows in the two directions nearly cancel, so the current's error is relative to their "
                f"sum. The current is within {self.margin('current'):.2g} of the value given."
            )
        return tuple(notes)

    @property
    def current(self) -> float:
        return float(self._read("current"))

    @property
    def currents(self) -> Vector:
        return self._array("currents")

    @property
    def density(self) -> Array:
        return self._array("density")

    @property
    def coverage(self) -> Vector:
        return self._array("coverage")

    @property
    def profiles(self) -> dict[str, Vector]:
        return dict(self._read("profiles"))

    @property
    def fluxes(self) -> dict[str, Number]:
        return dict(self._read("fluxes"))

    @property
    def speed_distribution(self) -> Vector:
        return self._array("speed_distribution")

    @property
    def gap_distribution(self) -> Vector:
        return self._array("gap_distribution")

    @property
    def number_distribution(self) -> Vector:
        return self._array("number_distribution")

    @property
    def number_mean(self) -> float:
        return float(self._read("number_mean"))

    @property
    def number_variance(self) -> float:
        return float(self._read("number_variance"))

    @property
    def current_variance(self) -> float:
        """The limit of Var(Q_t) / t, where Q_t is the net number of particles that cross bond N."""
        return float(self._read("current_variance"))

    def to_data(self) -> dict[str, Array]:
        """All but the model, as arrays of numbers. A quantity has its values, standard errors and margins."""
        run = [self.error, self.tolerance, self.cut_short, self.current_cancels, self.moves, self.replicas]
        return {"run": np.array(run, dtype=float), "seed": np.array([self.seed]), **self.bars}

    @classmethod
    def from_data(cls, model: System, data: Mapping[str, Any]) -> SimulatedState:
        """The inverse of `to_data`. It takes arrays or nested lists."""
        try:
            error, tolerance, cut_short, cancels, moves, replicas = map(float, data["run"])
            bars = {name: np.array(data[name], dtype=float) for name in _NAMES if name in data}
            shapes = _shapes(model, bars)
            whole = all(name in bars for name in _required(model)) and error >= 0
            if whole and all(
                x.shape == (3, *shapes[name]) and np.isfinite(x).all() for name, x in bars.items()
            ):
                flags, (seed,) = (bool(cut_short), bool(cancels)), data["seed"]
                return cls(model, bars, error, tolerance, int(seed), *flags, int(moves), int(replicas))
        except (KeyError, IndexError, TypeError, ValueError, OverflowError):
            pass
        raise InputError("the simulation's values are damaged, or do not fit its model; simulate it again")

    def _probability(self, pattern: Pattern) -> Number:
        if len(pattern) != 1:
            raise self._lacks("the probability of a pattern on several sites")
        ((site, state),) = pattern.items()
        return float(
            (self.density if state == OCCUPIED else self.profiles[self.model.states[state]])[site - 1]
        )

    def _probabilities(self) -> Vector:
        raise self._lacks("the probability of each configuration")

    def _correlation_row(self, i: int, connected: bool) -> Vector:
        return self.arithmetic.vector(self._array(f"{'connected_' * connected}correlations")[i - 1])

    def _correlation_row_of(self, i: int, first: int, second: int, connected: bool) -> Vector:
        table = self._array("correlations")
        if "pair_correlations" in self.bars:
            pairs = self._array("pair_correlations")
            row = pairs[first, second, i - 1]
            left, right = pairs[first, first, i - 1, i - 1], pairs[second, second].diagonal()
            return self.arithmetic.vector(row - connected * left * right)
        if len(self.model.states) > 2 and {first, second} - {0, OCCUPIED}:
            raise self._lacks("correlations between chosen speeds")
        row = self._array("connected_correlations")[i - 1] * (1 if bool(first) == bool(second) else -1)
        left, right = (table.diagonal() if state else 1 - table.diagonal() for state in (first, second))
        return self.arithmetic.vector(row if connected else (row + left[i - 1] * right).clip(0, 1))

    def _array(self, name: str) -> Array:
        return np.asarray(self._read(name))

    def _read(self, name: str, part: int = _VALUE) -> Any:
        """A quantity's values, standard errors or margins. What follows from another is not held twice."""
        if name == "profiles":
            if name in self.bars:
                return dict(
                    zip(self.model.states, map(self.arithmetic.vector, self.bars[name][part].T), strict=True)
                )
            occupied = self._read("density", part)
            empty = self.arithmetic.vector(1 - occupied) if part == _VALUE else occupied
            return dict(zip(self.model.states, (empty, occupied), strict=True))
        if name in self.bars:
            values = self.bars[name][part]
            if name == "fluxes" and isinstance(self.model, Process):
                return {rule.name: float(x) for rule, x in zip(self.model.rules, values, strict=True)}
            return self.arithmetic.vector(values) if values.ndim else float(values)
        if name == "coverage":
            return self._read("density", part)
        if name == "currents":
            return self.arithmetic.vector(np.full(len(self.model.all_bonds), self._read("current", part)))
        if name in _WHERE_THEY_APPLY:
            raise InputError(f"{name} is defined only for {_WHERE_THEY_APPLY[name]}")
        if name in _ON_REQUEST and _ON_REQUEST[name] not in self.extras:
            extra = _ON_REQUEST[name]
            flag = "fluctuations" if extra == "variance" else extra
            raise InputError(
                f"a simulation measures {name} only on request; "
                f'solve again with extras=["{extra}"] (--{flag})'
            )
        raise InputError(f"this state has no quantity {name!r}; choose from {', '.join(self.bars)}")


def _required(model: System) -> list[str]:
    needed = {"coverage": min(model.footprint, model.n) > 1, "profiles": len(model.states) > 2}
    return ["current", "density", "number_mean", *(name for name in needed if needed[name])]


def _shapes(model: System, bars: Mapping[str, Array]) -> dict[str, tuple[int, ...]]:
    n, states = model.n, len(model.states)
    shapes: dict[str, tuple[int, ...]] = {name: bars[name].shape[1:2] for name in bars}
    shapes |= dict.fromkeys(("current", "number_mean", "number_variance", "current_variance"), ())
    shapes |= {
        "density": (n,),
        "coverage": (n,),
        "currents": (len(model.all_bonds),),
        "profiles": (n, states),
    }
    shapes |= {"correlations": (n, n), "connected_correlations": (n, n), "number_distribution": (n + 1,)}
    shapes |= {"fluxes": (len(model.rules) if isinstance(model, Process) else -1,)}
    return shapes | {"pair_correlations": (states, states, n, n)}

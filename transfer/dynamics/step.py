"""One time step, applied to a vector of any kind of number: floats, integers, fractions, polynomials.

A `Step` is the gates in the order of the update. It computes x T (x Q in continuous time) gate by gate, with
no matrix. In discrete time nothing is subtracted, so a float entry is accurate however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.numbers import brief, to_fmpq, to_fraction
from transfer.core.systems import System
from transfer.core.updates import Schedule
from transfer.dynamics import actions
from transfer.dynamics.gates import Gate, Hops, Term, gates_of, hops_of
from transfer.dynamics.motion import Substitute, motion_of
from transfer.dynamics.paths import Paths, follow
from transfer.dynamics.space import Space, space_of
from transfer.dynamics.sums import Sums

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FLOAT_RANGE = 1e-200, 1e100  # leaves room for products and sums


@dataclass(frozen=True)
class Step:
    """`scale` times the transfer matrix, or the generator, as a sequence of gates.

    `start` is the index of the configuration that the lattice starts from, if one is given.
    """

    space: Space
    schedule: Schedule
    gates: tuple[Gate, ...]
    scale: int = 1
    start: int | None = None

    @classmethod
    def of(cls, model: System, substitute: Substitute | None = None, space: Space | None = None) -> Step:
        """The model's step in fractions, or with the values of `substitute`, which come from a FLINT ring."""
        motion = motion_of(model, substitute)
        gates, space = gates_of(motion), space or space_of(motion.sector)
        start = None
        if motion.start is not None:
            start = int(space.matching([(i, frozenset({s})) for i, s in enumerate(motion.start, 1)])[0])
        return cls(
            space, motion.schedule, tuple(g.map(_boxed) for g in gates) if substitute else gates, 1, start
        )

    @property
    def terms(self) -> Iterator[Term]:
        """Every move with its weight, in the order of the gates."""
        return (term for gate in self.gates for term in gate.terms)

    @cached_property
    def hops(self) -> tuple[Hops, ...] | None:
        """The gates of an exclusion process in which particles only hop, and otherwise None."""
        return hops_of(self.space.sector, self.gates, self.schedule.continuous)

    @property
    def needs_matrix(self) -> bool:
        """Whether it cannot be applied gate by gate: so it is for simultaneous moves other than hops."""
        return self.schedule.simultaneous and self.hops is None

    def reweighted(self, weight: Callable[[Term], Any]) -> Step:
        """The step with new weights for its moves. Those of staying are kept."""
        return replace(self, gates=tuple(gate.reweighted(weight) for gate in self.gates))

    def in_floats(self, strictly: bool = True) -> Step:
        """The step with each weight rounded once, so that 1 - p keeps its digits when p is near 1.

        If `strictly`, a weight that a solver could not work with is refused.
        """
        return replace(self, gates=tuple(gate.map(_rounded if strictly else float) for gate in self.gates))

    def in_integers(self) -> Step:
        """The step with its denominators cleared into `scale`. A gate's own factor is its `idle`."""
        factors = [math.lcm(*(term.weight.denominator for term in gate.terms)) for gate in self.gates]
        scale = math.lcm(*factors) if self.schedule.continuous else math.prod(factors)
        if self.schedule.continuous:
            factors = [scale] * len(factors)

        def cleared(gate: Gate, factor: int) -> Gate:
            return gate.map(lambda weight: int(weight * factor))

        return replace(self, gates=tuple(map(cleared, self.gates, factors)), scale=scale)

    def paths(self, starts: Array | None = None) -> Paths:
        """The entries of the matrix, in all rows or in those given."""
        return follow(self.space, self.schedule, self.gates, starts)

    @cached_property
    def sparse(self) -> csr_array:
        """The matrix of a step in floats. It is kept, so do not change it."""
        from scipy.sparse import csr_array

        start, end, weight = self.paths()
        return csr_array((weight, (start, end)), shape=(self.space.size,) * 2)

    def advance(self, x: Array) -> Array:
        """x T, or x Q. The first axis of x runs over configurations."""
        return self._apply(x, transposed=False)

    def pull_back(self, x: Array) -> Array:
        """T x, or Q x: the expectation of the observable x one step later."""
        return self._apply(x, transposed=True)

    def imbalance(self, x: Array) -> Array:
        """x T - x, or x Q, times `scale`. It vanishes in a stationary state."""
        return self.advance(x) if self.schedule.continuous else np.asarray(self.advance(x) - x * self.scale)

    def fluxes(
        self, x: Array, wanted: Callable[[Term], object] = bool, sums: Sums | None = None
    ) -> Iterator[tuple[Term, Any]]:
        """In the order of the update: each wanted term, and the weight that makes its move in one step.

        `scale` is divided out, so a step in integers gives fractions. `sums` are those of x, if at hand.
        """
        in_turn = not (self.schedule.simultaneous or self.schedule.continuous)
        sums, unit, done = sums or Sums(self.space, x), 1, 0
        for turn, gate in enumerate(self.gates):
            for term in filter(wanted, gate.terms):
                for earlier in self.gates[done:turn] if in_turn else ():
                    x = actions.in_turn(self.space, x, [earlier])
                    sums, unit, done = Sums(self.space, x), unit * earlier.idle, turn
                flux = sums.total(term.move.needs) * np.asarray(term.weight, dtype=object).item()
                yield term, flux if self.scale == 1 else to_fraction(flux, unit * gate.idle)

    def flows(self, x: Array, bond: int, sums: Sums | None = None) -> tuple[Any, Any]:
        """The weight that crosses a bond in one step, forward and backward."""
        forward = back = 0
        for term, flux in self.fluxes(x, lambda term: term.move.charge(bond), sums):
            charge = term.move.charge(bond)
            forward, back = (forward + charge * flux, back) if charge > 0 else (forward, back - charge * flux)
        return forward, back

    def bond_flows(self, x: Array, sums: Sums | None = None) -> dict[int, tuple[Any, Any]]:
        """`flows` for every bond, in the order of the update."""
        flows: dict[int, list[Any]] = {gate.bond: [0, 0] for gate in self.gates}
        for term, flux in self.fluxes(x, lambda term: term.move.charges, sums):
            for bond, charge in term.move.charges:
                flows[bond][0 if charge > 0 else 1] += abs(charge) * flux
        return {bond: (forward, back) for bond, (forward, back) in flows.items()}

    def _apply(self, x: Array, transposed: bool) -> Array:
        if self.schedule.continuous:
            return actions.summed(self.space, x, self.gates, transposed)
        if not self.schedule.simultaneous:
            return actions.in_turn(self.space, x, self.gates, transposed)
        if not self.needs_matrix:
            return actions.at_once(self.space, x, self.gates, transposed)
        if isinstance(self.gates[0].idle, float):
            return np.asarray((self.sparse if transposed else self.sparse.T) @ x)
        return actions.along(self._all_paths, x, transposed)

    @cached_property
    def _all_paths(self) -> Paths:
        return self.paths()


def _rounded(weight: Fraction) -> float:
    try:
        rounded = weight.numerator / weight.denominator
    except OverflowError:
        rounded = math.inf
    if not _FLOAT_RANGE[0] <= abs(rounded) <= _FLOAT_RANGE[1] and weight:
        raise ConvergenceError(
            f"the weight {brief(abs(weight))} is outside the range that floats serve, 1e-200 to 1e100"
        )
    return rounded


def _boxed(weight: Any) -> Array:
    """An array of no dimensions. NumPy would take a bare polynomial for the list of its coefficients."""
    box = np.empty((), dtype=object)
    box[()] = weight
    return box


def _with_hops(model: System, hop: Callable[[int], Any] | None) -> Step:
    if hop is None:
        return Step.of(model)
    return Step.of(model, lambda name, bond, value: hop(bond) if name == "hop" else to_fmpq(value))


def imbalance(model: System, weights: Array, hop: Callable[[int], Any] | None = None) -> Array:
    """x T - x, or x Q, for an object array x of exact weights. `hop(bond)` may give FLINT forward values."""
    return _with_hops(model, hop).imbalance(weights)


def bond_currents(model: System, weights: Array, hop: Callable[[int], Any] | None = None) -> dict[int, Any]:
    """The net weight that crosses each bond in one time step. `hop` is as in `imbalance`."""
    return {
        bond: forward - back for bond, (forward, back) in _with_hops(model, hop).bond_flows(weights).items()
    }

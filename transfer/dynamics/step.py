"""One time step, applied to a vector of any kind of number: floats, integers, fractions, polynomials.

A *gate* holds the weights of what one bond may do. A `Step` is the gates in the order of the update.
It computes x T (x Q in continuous time) in O(N) array operations, with no matrix. In discrete time
nothing is subtracted, so a float entry is accurate however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError, InputError
from transfer.core.model import Model
from transfer.core.numbers import brief, to_fmpq
from transfer.core.updates import Schedule
from transfer.dynamics.space import Space, space_of

_FLOAT_RANGE = Fraction(1, 10**200), Fraction(10**100)  # leaves room for products and sums


class Gate(NamedTuple):
    """The weights of 10 -> 01, 10 -> 10, 01 -> 10 and 01 -> 01 on a bond, and of leaving 00 and 11 alone.

    In continuous time these are entries of the generator, and `idle` is not used.
    """

    bond: int
    hop: Any
    stay: Any
    back: Any
    stay_back: Any
    idle: Any = 1

    def map(self, function: Callable[[Any], Any]) -> Gate:
        """The gate with a function applied to each weight."""
        return Gate(self.bond, *map(function, self[1:]))


@dataclass(frozen=True)
class Step:
    """`scale` times the transfer matrix, or the generator, as a sequence of gates."""

    space: Space
    schedule: Schedule
    gates: tuple[Gate, ...]
    scale: int = 1

    @classmethod
    def of(cls, model: Model, hop: Callable[[int], Any] | None = None) -> Step:
        """The model's step in fractions, or with forward values `hop(bond)` from a FLINT ring."""
        if model.extensions - {"bonds", "back", "gamma", "delta", "ring", "particles"}:
            raise InputError("the transfer method does not take this model")
        one = 0 if model.schedule.continuous else 1
        gates = []
        for bond in sorted(model.all_bonds, key=model.schedule.turn):
            forward, back = (hop or model.hop)(bond), model.hop_back(bond) or 0
            back = to_fmpq(back) if hop and back else back
            gate = Gate(bond, forward, one - forward, back, one - back)
            gates.append(gate.map(_boxed) if hop else gate)
        return cls(space_of(model), model.schedule, tuple(gates))

    def in_floats(self) -> Step:
        """The step with each weight rounded once, so that 1 - p keeps its digits when p is near 1."""

        def rounded(weight: Fraction) -> float:
            if weight and not _FLOAT_RANGE[0] <= abs(weight) <= _FLOAT_RANGE[1]:
                raise ConvergenceError(
                    f"the weight {brief(abs(weight))} is outside the range that floats serve, 1e-200 to 1e100"
                )
            return float(weight)

        return replace(self, gates=tuple(gate.map(rounded) for gate in self.gates))

    def in_integers(self) -> Step:
        """The step with its denominators cleared into `scale`."""
        factors = [math.lcm(gate.hop.denominator, gate.back.denominator) for gate in self.gates]
        scale = math.lcm(*factors) if self.schedule.continuous else math.prod(factors)
        if self.schedule.continuous:
            factors = [scale] * len(factors)
        gates = (
            Gate(gate.bond, *(int(weight * factor) for weight in gate[1:]))
            for gate, factor in zip(self.gates, factors, strict=True)
        )
        return replace(self, gates=tuple(gates), scale=scale)

    def transposed(self) -> Step:
        """The step with the transposed matrix, for a schedule that is not simultaneous."""
        gates = tuple(gate._replace(hop=gate.back, back=gate.hop) for gate in reversed(self.gates))
        return replace(self, gates=gates)

    def advance(self, x: Array) -> Array:
        """x T, or x Q. The first axis of x runs over configurations."""
        if self.schedule.continuous:
            return self._sum(x)
        if not self.schedule.simultaneous:
            return self._product(x, self.gates)
        parts = [self._sweep(_keep(x, where), gates) for where, gates in self._sweeps()]
        return sum(parts[1:], parts[0])

    def pull_back(self, x: Array) -> Array:
        """T x, or Q x: the expectation of the observable x one step later."""
        if not self.schedule.simultaneous:
            return self.transposed().advance(x)
        parts = [_keep(self._sweep_back(x, gates), where) for where, gates in self._sweeps()]
        return sum(parts[1:], parts[0])

    def imbalance(self, x: Array) -> Array:
        """x T - x, or x Q, times `scale`. It vanishes in a stationary state."""
        return self.advance(x) if self.schedule.continuous else np.asarray(self.advance(x) - x * self.scale)

    def flows(self, x: Array) -> Iterator[tuple[int, Any, Any]]:
        """Bond by bond in the order of the update: the bond, and the weight that crosses it each way."""
        for gate in self.gates:
            view, before, after = self.space.sides(x, gate.bond)
            yield gate.bond, _flow(view[before], gate.hop), _flow(view[after], gate.back)
            if not (self.schedule.simultaneous or self.schedule.continuous):
                x = self._product(x, (gate,))

    def _sum(self, x: Array) -> Array:
        x, y = np.ascontiguousarray(x), np.ascontiguousarray(x * 0)
        for gate in self.gates:
            view, before, after = self.space.sides(x, gate.bond)
            result = self.space.sides(y, gate.bond).view
            net = view[before] * gate.stay
            result[before] += net + view[after] * gate.back if gate.back else net
            net = view[before] * gate.hop
            result[after] += net + view[after] * gate.stay_back if gate.stay_back else net
        return y

    def _product(self, x: Array, gates: tuple[Gate, ...]) -> Array:
        x = x.copy()
        for gate in gates:
            view, before, after = self.space.sides(x, gate.bond)
            stayed, moved = view[before] * gate.stay, view[before] * gate.hop + view[after] * gate.stay_back
            if gate.back:
                stayed += view[after] * gate.back
            _scale(x, gate.idle)
            view[before], view[after] = stayed, moved
        return x

    def _sweeps(self) -> list[tuple[Array | None, tuple[Gate, ...]]]:
        """A simultaneous step as sweeps from left to right, each on a part of the configurations.

        On a ring the last bond must know whether site 1 was empty before the first bond acted.
        """
        if self.gates[0].bond == 0:
            return [(None, self.gates)]
        last, taken = self.gates[-1], self.space.occupied(1)
        return [(~taken, self.gates), (taken, (*self.gates[:-1], last._replace(hop=0, stay=last.idle)))]

    def _sweep(self, x: Array, gates: tuple[Gate, ...]) -> Array:
        """The weight that has just hopped is held aside until the next bond has decided."""
        x = x.copy()
        held: tuple[Array, Any, Array] | None = None
        for gate in gates:
            view, before, after = self.space.sides(x, gate.bond)
            stayed, moved = view[before] * gate.stay, view[before] * gate.hop
            _scale(x, gate.idle)
            view[before] = stayed
            if held:
                held[0][held[1]] += _scale(held[2], gate.idle)
            held = view, after, moved
        if held:
            held[0][held[1]] += held[2]
        return x

    def _sweep_back(self, x: Array, gates: tuple[Gate, ...]) -> Array:
        """The transpose of `_sweep`, for gates that are not scaled."""
        x = x.copy()
        sides = [self.space.sides(x, gate.bond) for gate in gates]
        held = sides[-1].view[sides[-1].after].copy()
        for k in reversed(range(len(gates))):
            view, before, _ = sides[k]
            value = view[before] * gates[k].stay + held * gates[k].hop
            held = sides[k - 1].view[sides[k - 1].after].copy()
            view[before] = value
        return x


def _boxed(weight: Any) -> Array:
    """An array of no dimensions. NumPy would take a bare polynomial for the list of its coefficients."""
    box = np.empty((), dtype=object)
    box[()] = weight
    return box


def _flow(x: Array, weight: Any) -> Any:
    return (x.sum(keepdims=True) * weight).item() if weight else 0


def _scale(x: Array, factor: Any) -> Array:
    if factor != 1:
        x *= factor
    return x


def _keep(x: Array, where: Array | None) -> Array:
    return x if where is None else np.asarray((x.T * where.astype(np.int8)).T)


def imbalance(model: Model, weights: Array, hop: Callable[[int], Any] | None = None) -> Array:
    """x T - x, or x Q, for an object array x of exact weights. `hop` is as in `Step.of`."""
    return Step.of(model, hop).imbalance(weights)


def bond_currents(model: Model, weights: Array, hop: Callable[[int], Any] | None = None) -> dict[int, Any]:
    """The net weight that crosses each bond in one time step. `hop` is as in `Step.of`."""
    return {bond: forward - back for bond, forward, back in Step.of(model, hop).flows(weights)}

"""The cumulants of the current, order by order, each with a bound on its error.

Weigh each path of the step by e^(s q), where q is the charge that it carries across the counted bond. The
matrix then has the Taylor series M(s) = M_0 + s M_1 + ..., its leading eigenvalue l(s) = l_0 + s l_1 + ...,
and the left eigenvector that sums to 1 is x(s) = x_0 + s x_1 + .... With sums over j = 1..k,

    l_k = the sum of the entries of  sum x_(k-j) M_j,
    x_k A = sum x_(k-j) M_j - sum l_j x_(k-j),

where A is I - T, or -Q in continuous time, and x_0 is the stationary state. So each order takes one more
solve with the same matrix. The k-th cumulant is the k-th derivative of l(s), or of ln l(s) in discrete time.

Every number and vector carries a bound on its error, in the 1-norm. A solve multiplies an error by at most
the solver's `time`. Numbers and bounds are FLINT's rationals, which neither overflow nor underflow.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.limits import require_memory
from transfer.core.numbers import to_fmpq
from transfer.core.progress import report
from transfer.dynamics.step import Step
from transfer.exact.lifting import Goal, Solution
from transfer.exact.precise import solve_precisely
from transfer.floats.base import EPSILON, FloatSolver
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import product
from transfer.quantities.crossings import Part, parts_of

_NONE, _ONE = flint.fmpq(0), flint.fmpq(1)


class Bounded(NamedTuple):
    """A FLINT rational that is within `error` of the true value."""

    value: Any
    error: Any = _NONE

    @property
    def size(self) -> Any:
        """The absolute value, rounded up."""
        return _above(abs(self.value))

    def times(self, other: Bounded) -> Bounded:
        """The product."""
        error = self.error * (other.size + other.error) + self.size * other.error
        return Bounded(self.value * other.value, _above(error))


class _Vector(NamedTuple):
    """`values` times `unit`. Its 1-norm is at most `size`, and that of its error at most `error`."""

    values: Array
    unit: Any
    size: Any
    error: Any


_Terms = Sequence[tuple[Bounded, _Vector]]


class Expansion(ABC):
    """The recursion. A subclass supplies the kind of number, in which a step errs by `rounding`."""

    def __init__(self, chain: MarkovChain, step: Step, rounding: float) -> None:
        self.chain, self.step, self.rounding = chain, step, _above(rounding)

    def cumulants(self, order: int) -> Iterator[Bounded]:
        """The first so many. Each is worked out only when it is asked for."""
        parts = parts_of(self.step, self.chain.counted_bond)
        x, roots, logs = [self._stationary(order)], [Bounded(_ONE)], [Bounded(0 * _ONE)]
        for k in range(1, order + 1):
            report("expanding the generating function", (k - 1) / order)
            moved = [self._moved(part, x) for part in parts]
            roots.append(_sum([self._total(vector) for vector in moved]))
            logs.append(roots[k] if self.step.schedule.continuous else _next_log(roots, logs))
            yield logs[k].times(Bounded(math.factorial(k) * _ONE))
            if k < order:
                terms = [(Bounded(_ONE), vector) for vector in moved]
                terms += [(Bounded(-roots[j].value, roots[j].error), x[k - j]) for j in range(1, k + 1)]
                source = self._combined(terms)
                del moved, terms
                x.append(self._solve(source, x[0], order - k))

    def _moved(self, part: Part, x: list[_Vector]) -> _Vector:
        """One part's share in the sum of x_(k-j) M_j."""
        factors = (Bounded(flint.fmpq(part.charge**j, math.factorial(j))) for j in range(1, len(x) + 1))
        values, unit, size, error = self._combined([*zip(factors, reversed(x), strict=True)])
        pace = _above(part.pace)
        error = pace * (error + self.rounding * size)
        return _Vector(part.advance(values), unit / self.step.scale, pace * size, error)

    def _combined(self, terms: _Terms) -> _Vector:
        size = sum(factor.size * vector.size for factor, vector in terms)
        error = sum(c.size * vector.error + c.error * (vector.size + vector.error) for c, vector in terms)
        values, unit = self._add([(factor.value * vector.unit, vector.values) for factor, vector in terms])
        error += min(self.rounding, _above(EPSILON)) * (len(terms) + 1) * size
        return _Vector(values, unit, _above(size), _above(error))

    def _total(self, vector: _Vector) -> Bounded:
        total = to_fmpq(Fraction(vector.values.sum()))
        return Bounded(total * vector.unit, vector.error + self.rounding * vector.size)

    @abstractmethod
    def _add(self, terms: Sequence[tuple[Any, Array]]) -> tuple[Array, Any]:
        """The sum of some arrays, each times a rational, as values and their unit."""

    @abstractmethod
    def _stationary(self, order: int) -> _Vector:
        """x_0."""

    @abstractmethod
    def _solve(self, source: _Vector, stationary: _Vector, remaining: int) -> _Vector:
        """z with z A = source, that sums to 0. So many solves remain, with this one."""


class InFloats(Expansion):
    """In floats. The error of each solve follows from its residual."""

    def __init__(self, chain: MarkovChain, solver: FloatSolver) -> None:
        step = chain.floats
        super().__init__(chain, step, EPSILON * (len(step.gates) + 32))
        self._solver, self._apply = solver, product(step)

    def _add(self, terms: Sequence[tuple[Any, Array]]) -> tuple[Array, Any]:
        total = np.zeros(self.step.space.size)
        for factor, values in terms:
            total += int(factor.p) / int(factor.q) * values
        return total, _ONE

    def _stationary(self, order: int) -> _Vector:
        x, relative, absolute, _ = self._solver.stationary(0)
        return _Vector(x, _ONE, _ONE, _above(relative + absolute))

    def _solve(self, source: _Vector, stationary: _Vector, remaining: int) -> _Vector:
        if source.size > 10**100:
            raise ConvergenceError("the expansion is leaving the range of floats")
        z = self._solver.solve(source.values.copy())
        z -= z.sum() * stationary.values
        self._apply(z, residual := np.empty(len(z)))
        residual += source.values
        fastest = 1.0
        if self.step.schedule.continuous:
            fastest = max(term.weight for term in self.step.terms)
        else:
            residual -= z
        size = float(np.abs(z).sum())
        missing = float(np.abs(residual).sum()) + 4 * EPSILON * fastest * size
        if not missing < 1e100:
            raise ConvergenceError("the iteration diverged")
        error = _above(self._solver.time) * (_above(missing) + source.error) + self.rounding * _above(size)
        return _Vector(z, _ONE, _above(size), error)


class InIntegers(Expansion):
    """Exactly, or with vectors that are solved to so many decimal `places`."""

    def __init__(self, chain: MarkovChain, places: int | None) -> None:
        super().__init__(chain, chain.integers, 0)
        self._places, self._time = places, math.inf

    def _add(self, terms: Sequence[tuple[Any, Array]]) -> tuple[Array, Any]:
        common = flint.fmpz(1)
        for factor, _ in terms:
            common = common.lcm(factor.q)
        total = np.zeros(self.step.space.size, dtype=object)
        for factor, values in terms:
            total += int((factor * common).p) * values
        return total, _ONE / common

    def _stationary(self, order: int) -> _Vector:
        x = self._solved(None, _ONE, _NONE)
        if order > 1 and self._time == math.inf and x.error:  # nothing would bound that error's growth
            self._places = None
            return self._solved(None, _ONE, _NONE)
        return x

    def _solve(self, source: _Vector, stationary: _Vector, remaining: int) -> _Vector:
        inherited = _NONE
        if source.error:
            source = self._shortened(source)
            inherited = _above(self._time) * source.error
        length = int(abs(source.values).max()).bit_length()
        require_memory(
            self.chain.count * (remaining + 4) * (40 + length / 7),
            "the further orders",
            "use a lower order, fewer sites, or digits in place of fractions",
        )
        return self._solved(source.values, source.unit * self.step.scale, inherited)

    def _solved(self, source: Array | None, unit: Any, inherited: Any) -> _Vector:
        """It is no use to solve much better than the `inherited` error."""

        def error(solution: Solution) -> Any:
            return _above(2 * to_fmpq(solution.error + solution.relative) * unit)

        goal = None
        if self._places is not None:
            allowed = flint.fmpq(10) ** -self._places + inherited / 4
            goal = Goal(self._places, lambda solution: bool(error(solution) <= allowed))
        solution = solve_precisely(self.chain, source, goal)
        self._time = min(self._time, solution.time)
        values, own = solution.numerators, unit / solution.denominator
        return _Vector(values, own, _above(int(abs(values).sum()) * own), inherited + error(solution))

    def _shortened(self, source: _Vector) -> _Vector:
        """Without the digits that its error makes meaningless, and still with the sum 0."""
        bits = int((32 * self.chain.count / source.error).ceil()).bit_length()
        values = (source.values * (int(source.unit.p) << bits)) // int(source.unit.q)
        values[self.chain.states[0]] -= values.sum()
        unit = flint.fmpq(1, 1 << bits)
        return _Vector(values, unit, source.size, source.error + 2 * self.chain.count * unit)


def _above(value: Any) -> Any:
    """A short rational that is at least the value, and hardly more. Bounds need no more digits."""
    exact = value if isinstance(value, flint.fmpq) else to_fmpq(Fraction(value))
    unit = flint.fmpq(2) ** (exact.p.bit_length() - exact.q.bit_length() - 30)
    return (exact / unit).ceil() * unit


def _sum(terms: Sequence[Bounded]) -> Bounded:
    return Bounded(sum(term.value for term in terms), sum(term.error for term in terms))


def _next_log(roots: list[Bounded], logs: list[Bounded]) -> Bounded:
    """The next Taylor coefficient of m = ln l, from l' = m' l."""
    k = len(logs)
    return _sum([roots[k], *(logs[j].times(roots[k - j]).times(Bounded(-j * _ONE / k)) for j in range(1, k))])

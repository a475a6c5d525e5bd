"""Long finite chains from the matrix-product solver, to hold asymptotic claims against.

Their values are intervals (`arb`): a midpoint and a bound on its error. A point so close to a phase boundary
that its asymptotic regime starts beyond `_MAX_START` sites is left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from flint import arb

from matrixproduct import solve
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Check, Condition, converges, flowing
from matrixproduct.matching.regime import Regime
from matrixproduct.parameters import SOLVED_UPDATES, Parameters
from transfer.core.arithmetic import Arithmetic
from transfer.core.numbers import Number
from transfer.core.state import State

_MAX_START = 100
_MAX_DIGITS = 3000


@dataclass(frozen=True)
class LongChain:
    """Ever longer chains of one update, with `start` sites past every crossover."""

    case: Case
    update: str
    start: int
    digits: int

    @property
    def at(self) -> Parameters:
        """The update's parameters."""
        return self.case.parameters(self.update)

    @property
    def regime(self) -> Regime:
        """Their place in the phase diagram."""
        return Regime(self.at)

    def order(self, n: int) -> arb:
        """The size of the corrections at n sites: exponential in phases A and B, and otherwise 1 / n."""
        rate = self.regime.rate
        return arb(-rate * n).exp() if rate else 1 / arb(n)

    def z(self, n: int) -> arb:
        """z_n."""
        z, _ = solve.normalization(self.case.model(self.update, n), Arithmetic(digits=self.digits))
        return self._interval(z)

    def current(self, n: int) -> arb:
        """The current of n sites."""
        return self._interval(_state(self, n).current)

    def density(self, n: int, site: int) -> arb:
        """The density at one of n sites."""
        return self._interval(_state(self, n).density[site - 1])

    def converges(
        self, where: str, sides: Callable[[int], tuple[arb, arb]], order: Callable[[int], arb]
    ) -> Check:
        """`ledger.converges`, from `start` and at the precision that the chain needs."""
        return converges(f"{self.update} update, {where}", self.start, sides, order, 4 * self.digits + 64)

    def _interval(self, value: Number) -> arb:
        return arb(str(value)) * arb(1, arb(10) ** (1 - self.digits))


@lru_cache(maxsize=32)
def _state(chain: LongChain, n: int) -> State:
    return solve.solve(chain.case.model(chain.update, n), Arithmetic(digits=chain.digits))


def long_chains(case: Case, updates: Iterable[str] = SOLVED_UPDATES) -> Iterator[LongChain]:
    """A chain for each update whose asymptotic regime is within reach."""
    for update in updates:
        regime = Regime(case.parameters(update))
        start = 4 * math.ceil(min(regime.crossover, _MAX_START)) + 4
        digits = 30 + math.ceil(16 * start * regime.branch_rate / math.log(10))
        if start <= _MAX_START and digits <= _MAX_DIGITS:
            yield LongChain(case, update, start, digits)


def in_phase(*labels: str) -> Condition:
    """Whether a case lies in one of these regions, and off the special line."""
    return lambda case: flowing(case) and not case.on_special_line and Regime(case.at).label in labels

"""Long finite chains, from the matrix-product solver and as balls, to hold asymptotic claims against.

A point so close to a phase boundary that its asymptotic regime starts beyond `_MAX_START` sites is left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

from flint import arb

from matrixproduct import solve
from matrixproduct.formulas import asymptotics
from matrixproduct.formulas.asymptotics import Ball, ball, branch_point, margin, past_critical, pole
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Check, converges
from matrixproduct.parameters import Parameters
from transfer.core.arithmetic import Arithmetic
from transfer.core.numbers import working_precision
from transfer.core.updates import UPDATES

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

    def order(self, n: int) -> Ball:
        """The size of the corrections at n sites: exponential in phases A and B, and otherwise 1 / n."""
        decay = asymptotics.right_decay(self.at) or asymptotics.right_decay(self.at.mirror)
        return (-decay.rate * n).exp() if decay and decay.rate > 0 else 1 / arb(n)

    def z(self, n: int) -> Ball:
        """z_n."""
        return self._ball(
            solve.normalization(self.case.model(self.update, n), Arithmetic(digits=self.digits))[0]
        )

    def current(self, n: int) -> Ball:
        """The current of n sites."""
        return self._ball(_state(self, n).current)

    def density(self, n: int, site: int) -> Ball:
        """The density at one of n sites."""
        return self._ball(_state(self, n).density[site - 1])

    def converges(
        self, where: str, sides: Callable[[int], tuple[Ball, Ball]], order: Callable[[int], Ball]
    ) -> Check:
        """`ledger.converges`, from `start` and at the precision that the chain needs."""
        with working_precision(4 * self.digits + 64):
            return converges(f"{self.update} update, {where}", self.start, sides, order)

    def _ball(self, value: Any) -> Ball:
        return arb(str(Decimal(value))) * arb(1, arb(10) ** (1 - self.digits))


@lru_cache(maxsize=32)
def _state(chain: LongChain, n: int) -> Any:
    return solve.solve(chain.case.model(chain.update, n), Arithmetic(digits=chain.digits))


def long_chains(case: Case, updates: tuple[str, ...] = UPDATES) -> Iterator[LongChain]:
    """A chain for each update whose asymptotic regime is within reach."""
    for update in updates:
        at = case.parameters(update)
        start = 4 * math.ceil(min(_crossover(at), _MAX_START)) + 4
        digits = 30 + math.ceil(16 * start * branch_rate(at) / math.log(10))
        if start <= _MAX_START and digits <= _MAX_DIGITS:
            yield LongChain(case, update, start, digits)


def _crossover(at: Parameters) -> float:
    """The inverse of the smallest relative distance between two singularities that do not coincide."""
    root, squared = ball(at.stay).sqrt(), ball(at.p**2) * branch_point(at)
    values = [x for x in (at.alpha, at.beta) if margin(at, x)]
    lengths = [squared * ball(1 - x * at.step) / past_critical(at, x) ** 2 for x in values]
    if at.stay:
        lengths.append((1 + root) ** 2 / (4 * root))
    if at.alpha != at.beta and margin(at, max(at.alpha, at.beta)) > 0:
        low, high = sorted(pole(at, x) for x in values)
        lengths.append(ball(high / (high - low)))
    return max(map(float, lengths), default=1.0)


def branch_rate(at: Parameters) -> float:
    """log(lambda_mc / lambda_0), the fastest decay that any claim resolves."""
    return float((branch_point(at) / asymptotics.radius(at)).log())

"""Stationary weights from the rules of the algebra alone, with no matrices.

A word spells a matrix element: "<0110>" is <W|EDDE|V>. A rule replaces a piece of a word with a sum of
other pieces, until only "<>" = 1 is left. Each letter carries a factor alpha beta, so no rule divides:
a weight here is (alpha beta)^N times the paper's, and the parameters may lie in any commutative ring.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, Generic, TypeVar

from flint import fmpq_mpoly

from matrixproduct.parameters import like_backward
from transfer.core.updates import SCHEDULES

Ring = TypeVar("Ring", Fraction, fmpq_mpoly)
"""The parameters and the weights are all fractions, or all polynomials."""

Rules = Mapping[str, Mapping[str, Ring | int]]
"""{left side: {term of the right side: its coefficient}}"""

_BACKWARD_LETTERS = {"0": "o", "1": "i"}


def quartic_rules(alpha: Ring, beta: Ring, p: Ring) -> Rules[Ring]:
    """The parallel update's 15 rules, in their unified form (3.1), (3.4), (3.5), with gamma = 1.

    XDEY = a(XDY) XDY + a(XEY) XEY + p a(XY) XY,
    XD|V> = (p / beta) a(X|V>) X|V>  and  <W|EY = (p / alpha) a(<W|Y) <W|Y.
    """

    def a(word: str) -> Ring | int:
        return 1 - p if "10" in word else 1 - alpha if "<0" in word else 1 - beta if "1>" in word else 1

    scale = alpha * beta
    rules = {}
    for x, y in product("<01", "01>"):
        terms = {f"{x}1{y}": scale, f"{x}0{y}": scale, x + y: p * scale**2}
        rules[f"{x}10{y}"] = {word: factor * a(word) for word, factor in terms.items()}
        rules[f"{x}1>"] = {f"{x}>": p * alpha * a(f"{x}>")}
        rules[f"<0{y}"] = {f"<{y}": p * beta * a(f"<{y}")}
    return rules


def quadratic_rules(alpha: Ring, beta: Ring, p: Ring, step: int) -> Rules[Ring]:
    """The rules of the other updates: (5.5) and (5.6), or (2.21) to (2.23) if `step` is 0.

    de = d + (1 - p) e,  d|V> = p (1 - beta) / beta |V>  and  <W|e = (p / alpha) <W|.
    The backward update's operators are "i" = d + p and "o" = e - p.
    """
    scale, shift = alpha * beta, p * step
    rules = {
        "10": {"1": scale, "0": (1 - shift) * scale},
        "1>": {">": p * alpha * (1 - beta * step)},
        "<0": {"<": p * beta},
    }
    return rules | {"i": {"1": 1, "": shift * scale}, "o": {"0": 1, "": -shift * scale}} if step else rules


@dataclass(frozen=True)
class Algebra(Generic[Ring]):
    """The rules of one update. It remembers the words that it has reduced."""

    update: str
    rules: Rules[Ring]
    _values: dict[str, Any] = field(default_factory=lambda: {"<>": 1}, repr=False, compare=False)

    @classmethod
    def of(cls, update: str, alpha: Ring, beta: Ring, p: Ring) -> Algebra[Ring]:
        """The quartic algebra for the parallel update, and the quadratic one for the others."""
        if SCHEDULES[update].simultaneous:
            return cls(update, quartic_rules(alpha, beta, p))
        return cls(update, quadratic_rules(alpha, beta, p, step=0 if SCHEDULES[update].continuous else 1))

    def weight(self, configuration: str) -> Ring:
        """(alpha beta)^N times the weight of a configuration."""
        weight: Ring = self._value(self._word(configuration))
        return weight

    def weights(self, n: int) -> dict[str, Ring]:
        """`weight` for every configuration of n sites, in ascending order."""
        return {sites: self.weight(sites) for sites in map("".join, product("01", repeat=n))}

    def reductions(self, configuration: str) -> Iterator[tuple[str, Ring]]:
        """(rule, weight) for each way to begin the reduction. Consistent rules give one weight."""
        word = self._word(configuration)
        for start, rule in product(range(len(word)), self.rules):
            if word.startswith(rule, start):
                yield rule, self._apply(rule, word, start)

    @cached_property
    def _any_rule(self) -> re.Pattern[str]:
        return re.compile("|".join(self.rules))

    def _word(self, configuration: Iterable[str]) -> str:
        letters = (
            _BACKWARD_LETTERS[tau] if like_backward(self.update, site) else tau
            for site, tau in enumerate(configuration, 1)
        )
        return f"<{''.join(letters)}>"

    def _value(self, word: str) -> Any:
        """Reduce from the left, which meets only O(N^2) different words."""
        if word not in self._values:
            match = next(self._any_rule.finditer(word))
            self._values[word] = self._apply(match[0], word, match.start())
        return self._values[word]

    def _apply(self, rule: str, word: str, start: int) -> Any:
        total = 0
        for term, coefficient in self.rules[rule].items():
            total += coefficient * self._value(word[:start] + term + word[start + len(rule) :])
        return total

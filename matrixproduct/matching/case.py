"""A size and a point of the phase diagram, with the dynamics' own answers there."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from matrixproduct.parameters import Parameters
from transfer.core.arithmetic import Arithmetic
from transfer.core.model import Model
from transfer.core.numbers import Value, brief, parse_number
from transfer.solve import solve

_model = lru_cache(maxsize=256)(Model)


@dataclass(frozen=True)
class Case:
    """Where a claim is checked."""

    n: int
    alpha: Fraction
    beta: Fraction
    p: Fraction

    @classmethod
    def of(cls, n: int, alpha: Value, beta: Value, p: Value) -> Case:
        """A case from numbers in any spelling."""
        return cls(n, parse_number(alpha, "alpha"), parse_number(beta, "beta"), parse_number(p, "p"))

    @property
    def at(self) -> Parameters:
        """The parameters in discrete time."""
        return Parameters(self.alpha, self.beta, self.p)

    @property
    def on_special_line(self) -> bool:
        """Whether (1 - alpha)(1 - beta) = 1 - p, equation (6.1)."""
        return (1 - self.alpha) * (1 - self.beta) == 1 - self.p

    @property
    def sites(self) -> range:
        """1, ..., N."""
        return range(1, self.n + 1)

    def parameters(self, update: str) -> Parameters:
        """The parameters of an update."""
        return Parameters.of(self.model(update))

    def model(self, update: str = "parallel", n: int | None = None) -> Model:
        """The open chain, at this size unless another is given."""
        return _model(self.n if n is None else n, self.alpha, self.beta, self.p, update)

    def dynamics(self, update: str = "parallel", n: int | None = None) -> Any:
        """The exact state of `model`, from its transfer matrix."""
        return solved(self.model(update, n))

    def z(self, n: int, update: str = "forward") -> Fraction:
        """z_n from the transfer matrix alone, as the product of p / J over the sizes up to n."""
        return (
            self.z(n - 1, update) * self.p / Fraction(self.dynamics(update, n).current) if n else Fraction(1)
        )

    @property
    def point(self) -> str:
        """The parameters, in words."""
        return f"alpha = {brief(self.alpha)}, beta = {brief(self.beta)}, p = {brief(self.p)}"


TYPICAL = Case.of(6, "1/3", "2/5", "3/4")
"""The first case of the default run. It fills in the values that a caller leaves out."""


@lru_cache(maxsize=256)
def solved(model: Model) -> Any:
    """The exact state of any model, from its transfer matrix. Its values are `Fraction`s."""
    return solve(model, Arithmetic(exact=True))

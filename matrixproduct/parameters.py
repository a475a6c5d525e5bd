"""The three parameters of the solved chain, and the combinations of them that the paper names.

Continuous time is the limit of a vanishing time step, in which the probabilities are alpha, beta and
p times that step. Every formula is written with the step in it, so one formula serves all six updates.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import to_fraction


@dataclass(frozen=True)
class Parameters:
    """Entry, exit and hop. `step` is 1 in discrete time and 0 in continuous time."""

    alpha: Fraction
    beta: Fraction
    p: Fraction
    step: int = 1

    @classmethod
    def of(cls, model: Model) -> Parameters:
        """The parameters of a model of the kind that the paper solves."""
        if not isinstance(model, Model):
            raise InputError(f"expected an asep.Model, not a {type(model).__name__}")
        p = model.uniform_p
        if p is None or model.extensions - {"bonds"}:
            raise InputError(
                "the paper's formulas need an open chain with one p and no backward hops; "
                "solve other models with the transfer method"
            )
        return cls(model.alpha, model.beta, p, int(not model.schedule.continuous))

    @property
    def mirror(self) -> Parameters:
        """The same chain as its holes see it: alpha and beta exchanged."""
        return replace(self, alpha=self.beta, beta=self.alpha)

    @property
    def shift(self) -> Fraction:
        """The probability p of a hop in one step."""
        return self.p * self.step

    @property
    def stay(self) -> Fraction:
        """1 - p."""
        return 1 - self.shift

    @property
    def right(self) -> Fraction:
        """p (1 - beta) / beta, the eigenvalue of D1 on |V1>."""
        return self.p / self.beta - self.shift

    @property
    def left(self) -> Fraction:
        """p (1 - alpha) / alpha, the eigenvalue of E1 on <W1|."""
        return self.mirror.right

    @property
    def detuning(self) -> Fraction:
        """(1 - p) - (1 - alpha)(1 - beta), which vanishes on the special line."""
        return self.alpha + self.beta - self.p - self.alpha * self.beta * self.step

    @property
    def b_squared(self) -> Fraction:
        """b^2 = p [(1 - p) - (1 - alpha)(1 - beta)] / (alpha beta), of either sign (`bsq`)."""
        return self.p * self.detuning / (self.alpha * self.beta)


def like_backward(update: str, site: int) -> bool:
    """Whether a site takes the backward update's operators, and not the forward one's (`densities`)."""
    return update in ("backward", "sublattice-star" if site % 2 else "sublattice")


def printable(value: Fraction) -> Fraction:
    """The same fraction, able to print however many digits it has."""
    return to_fraction(*value.as_integer_ratio())

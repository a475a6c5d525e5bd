"""What the formulas cover, the three parameters of the paper's chain, and the constants of its algebra.

Continuous time is the limit of a vanishing time step, in which the probabilities are alpha, beta and
p times that step. Every formula is written with the step in it, so one formula serves all six updates.

The constants have the same names wherever they are used:

    shift = p (0 in continuous time)     k_in = p / alpha - 1      left = stay + k_in
    stay = 1 - shift                     k_out = p / beta - 1      right = stay + k_out
    b_squared = stay - k_in k_out
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, replace
from fractions import Fraction

from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import to_fraction
from transfer.core.systems import System, require_system

SOLVED_UPDATES = {
    "parallel": (False, False),
    "forward": (False, False),
    "backward": (True, True),
    "sublattice": (True, False),
    "sublattice-star": (False, True),
    "random-sequential": (False, False),
}
"""The updates that have formulas, each with `like_backward` for the even and for the odd sites."""

BACKWARD_VALUES = frozenset({"back", "gamma", "delta"})
"""The arguments of `Model` that let particles move to the left."""


def obstacle(system: System, covered: Set[str]) -> str | None:
    """What keeps a formula for a uniform lattice from the system, in words, or None if nothing does.

    `covered` lists the `Model.extensions` that the formula knows. It declines all others.
    """
    if not isinstance(system := require_system(system), Model):
        return "a process with its own rules"
    if system.update not in SOLVED_UPDATES:
        return f"the {system.update} update"
    if uncovered := system.extensions - covered - {"bonds"}:
        lattice = "a ring" if system.ring else "a chain"
        named = sorted(uncovered - {"ring", "particles"})
        return f"{lattice} with {' and '.join(named)} under the {system.update} update" if named else lattice
    if system.uniform_p is None or isinstance(system.back, tuple):
        return "bulk bonds that differ"
    return None


@dataclass(frozen=True)
class Parameters:
    """Entry, exit and hop. `step` is 1 in discrete time and 0 in continuous time."""

    alpha: Fraction
    beta: Fraction
    p: Fraction
    step: int = 1

    @classmethod
    def of(cls, model: System) -> Parameters:
        """The parameters of a model of the kind that the paper solves."""
        cause = obstacle(model, frozenset())
        if cause or not isinstance(model, Model) or model.uniform_p is None:
            raise InputError(
                f"the paper's formulas need an open chain with one p and no backward hops, and do not cover "
                f"{cause}; use asep.solve, which has the transfer method for that"
            )
        return cls(model.alpha, model.beta, model.uniform_p, 0 if model.schedule.continuous else 1)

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
    def k_in(self) -> Fraction:
        """p / alpha - 1: how much longer the wait at the entry is than that in the bulk, relative to it."""
        return self.p / self.alpha - 1

    @property
    def k_out(self) -> Fraction:
        """p / beta - 1: the same for the exit."""
        return self.p / self.beta - 1

    @property
    def right(self) -> Fraction:
        """p (1 - beta) / beta, the eigenvalue of D1 on |V1>."""
        return self.stay + self.k_out

    @property
    def left(self) -> Fraction:
        """p (1 - alpha) / alpha, the eigenvalue of E1 on <W1|."""
        return self.stay + self.k_in

    @property
    def detuning(self) -> Fraction:
        """(1 - p) - (1 - alpha)(1 - beta), which vanishes on the special line."""
        return self.alpha + self.beta - self.p - self.alpha * self.beta * self.step

    @property
    def b_squared(self) -> Fraction:
        """The paper's b^2 = p [(1 - p) - (1 - alpha)(1 - beta)] / (alpha beta), of either sign (6.9)."""
        return self.stay - self.k_in * self.k_out


def like_backward(update: str, site: int) -> bool:
    """Whether a site takes the backward update's operators, and not the forward one's (5.2)."""
    if update not in SOLVED_UPDATES:
        raise InputError(f"there is no formula for the {update} update; use the transfer method")
    return SOLVED_UPDATES[update][site % 2]


def printable(value: Fraction) -> Fraction:
    """The same fraction, able to print however many digits it has."""
    return to_fraction(*value.as_integer_ratio())

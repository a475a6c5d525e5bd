"""The uniform open chain in which particles may hop both ways: its values, and what they decide at once.

Write q for `back`, and s for the time step: 1, or 0 in continuous time. Under every update but the
parallel one, the weight of a configuration is <W| X_1 ... X_N |V>, with X = D for a particle and E for a
hole, where

    p D E - q E D = (1 - s q) D + (1 - s p) E,
    <W| (alpha E - gamma D) = <W|,    (beta D - delta E) |V> = (1 - s beta - s delta) |V>.

A site that is `like_backward` has D + s and E - s instead: each bond, when it acts, hands that shift on
from one of its sites to the other. With Z_n = <W| (D + E)^n |V>, the current is Z_(N-1) / Z_N.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb, fmpq

from transfer.core.errors import NotUniqueError
from transfer.core.model import Model
from transfer.core.numbers import to_fmpq, working_precision


@dataclass(frozen=True)
class TwoWayChain:
    """The size, the six values and the time step s."""

    n: int
    alpha: Fraction
    beta: Fraction
    gamma: Fraction
    delta: Fraction
    p: Fraction
    q: Fraction
    step: int

    @classmethod
    def of(cls, model: Model) -> TwoWayChain:
        """The chain of a uniform open model. A single site has no bulk, so any p and q serve for it."""
        p, q = (model.hop(1), model.hop_back(1)) if model.n > 1 else (Fraction(1, 2), Fraction(1, 2))
        step = 0 if model.schedule.continuous else 1
        return cls(model.n, model.alpha, model.beta, model.gamma, model.delta, p, q, step)

    @property
    def holes(self) -> TwoWayChain:
        """The chain of the holes, on the same sites: forward and backward values exchanged."""
        return TwoWayChain(self.n, self.gamma, self.delta, self.alpha, self.beta, self.q, self.p, self.step)

    @property
    def mirror(self) -> TwoWayChain:
        """The chain of the holes, read from the right: the two ends exchanged."""
        return replace(self, alpha=self.beta, beta=self.alpha, gamma=self.delta, delta=self.gamma)

    @property
    def bits(self) -> int:
        """The length of the six values together, as fractions."""
        values = (self.alpha, self.beta, self.gamma, self.delta, self.p, self.q)
        return sum(to_fmpq(value).height_bits() for value in values)

    @property
    def direction(self) -> int:
        """The sign of the current, which is that of alpha beta p^(N-1) - gamma delta q^(N-1)."""
        forward, backward = self.alpha * self.beta, self.gamma * self.delta
        if not (forward and self.p and backward and self.q):
            return _sign(forward * self.p - backward * self.q)  # one of the two terms is 0
        ends, bulk = to_fmpq(forward / backward), to_fmpq(self.p / self.q)
        bits = 64
        while bits < self.n * (bulk.height_bits() - 1):  # the exact power may be too long to hold
            with working_precision(bits):
                logarithm = arb(ends).log() + (self.n - 1) * arb(bulk).log()
            if not logarithm.contains(0):
                return 1 if logarithm > 0 else -1
            bits *= 4
        return _sign(ends * bulk ** (self.n - 1) - 1)

    @property
    def scalars(self) -> tuple[Fraction, Fraction] | None:
        """D and E, if mere numbers obey the algebra. The sites are then independent."""
        if not (determinant := self.alpha * self.beta - self.gamma * self.delta):
            return None
        at_exit = 1 - self.step * (self.beta + self.delta)
        d = (self.alpha * at_exit + self.delta) / determinant
        e = (self.gamma * at_exit + self.beta) / determinant
        bulk = (1 - self.step * self.q) * d + (1 - self.step * self.p) * e
        return (d, e) if d + e and (self.p - self.q) * d * e == bulk else None

    def require_unique(self) -> None:
        """Refuse a chain that has several stationary states."""
        left, right = (self.alpha, self.gamma), (self.beta, self.delta)
        if not any(left + right):
            cause = "nothing enters or leaves, so the number of particles never changes"
            raise not_unique(cause, "alpha or beta above 0")
        # Where the bulk moves nothing towards an open end, only the end sites forget their start.
        drained = (self.p and (self.q or self.alpha or self.beta)) or (self.q and (self.gamma or self.delta))
        if not drained and (self.n > 2 or not any(left) or not any(right)):
            raise not_unique(
                "some particle or hole can never reach an end that lets it out", "p and back above 0"
            )
        if not self.step:
            return
        if min(left + right) == 1:
            cause = "both end sites flip in every step, so an even number of particles stays even"
            raise not_unique(cause, "one of alpha, beta, gamma and delta below 1")
        if self.p == self.q == 1 and {sum(left), sum(right)} == {0, 2} and self.n > 2:
            raise not_unique("every hop is certain, so each configuration comes back", "p or back below 1")


def _sign(value: Fraction | fmpq) -> int:
    return 1 if value > 0 else -1 if value < 0 else 0


def not_unique(cause: str, remedy: str) -> NotUniqueError:
    """The refusal of a model that has several stationary states."""
    return NotUniqueError(f"the stationary state is not unique: {cause}; choose {remedy}")

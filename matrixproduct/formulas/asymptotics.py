"""The infinite chain (sections 8, 9 and 11), in ball arithmetic at the caller's precision.

q = 1 - sqrt(1 - p) is the critical value of alpha and beta. z_N grows as lambda_0^-N, where lambda_0 is
the pole lambda_ld or lambda_hd, or the branch point lambda_mc. Densities are the forward update's,
from which the others follow by addition alone, and no formula subtracts two rounded numbers.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb

from matrixproduct.parameters import Parameters, like_backward
from transfer.core.numbers import to_fmpq
from transfer.core.updates import SCHEDULES

Ball = Any


def ball(value: Fraction | int) -> Ball:
    """A fraction at the working precision."""
    return arb(to_fmpq(value))


def margin(at: Parameters, value: Fraction) -> Fraction:
    """p - 2 x + x^2, which has the sign of q - x and is rational."""
    return at.p - 2 * value + value**2 * at.step


def past_critical(at: Parameters, value: Fraction) -> Ball:
    """x - q."""
    return ball(-margin(at, value)) / (ball(at.stay).sqrt() + ball(1 - value * at.step))


def pole(at: Parameters, value: Fraction) -> Fraction:
    """x (p - x) / (p^2 (1 - x)): lambda_ld at x = alpha, and lambda_hd at x = beta."""
    return value * (at.p - value) / (at.p**2 * (1 - value * at.step))


def branch_point(at: Parameters) -> Ball:
    """lambda_mc = (q / p)^2 (`lammc`)."""
    return 1 / (1 + ball(at.stay).sqrt()) ** 2


def radius(at: Parameters) -> Ball:
    """lambda_0, the limit of z_N / z_(N+1) (`limrat`)."""
    slower = min(at.alpha, at.beta)
    return ball(pole(at, slower)) if margin(at, slower) > 0 else branch_point(at)


def slowing(at: Parameters, update: str) -> Ball:
    """1 + J# for the parallel update, which divides its current and densities, and 1 for the others."""
    return 1 + ball(at.shift) * radius(at) * int(SCHEDULES[update].simultaneous)


def current(at: Parameters, update: str) -> Ball:
    """J# = p lambda_0, or J# / (1 + J#) for the parallel update (`cur2`)."""
    return ball(at.p) * radius(at) / slowing(at, update)


def from_forward(at: Parameters, update: str, site: int, density: Ball) -> Ball:
    """An update's density at a site, given the forward update's (`densities`, `conn`, `denstrafo`)."""
    if SCHEDULES[update].simultaneous or like_backward(update, site):
        density = density + ball(at.shift) * radius(at)
    return density / slowing(at, update)


def mean_from_forward(at: Parameters, update: str, density: Ball) -> Ball:
    """`from_forward`, averaged over the odd and the even sites."""
    return (from_forward(at, update, 1, density) + from_forward(at, update, 2, density)) / 2


def plateaus(at: Parameters) -> tuple[Ball, Ball]:
    """The density far from the left end and far from the right. They differ on the coexistence line."""
    if margin(at, min(at.alpha, at.beta)) <= 0:
        root = ball(at.stay).sqrt()
        return root / (1 + root), root / (1 + root)
    high = 1 - at.beta / at.p
    low = at.alpha * at.stay / (at.p * (1 - at.alpha * at.step)) if at.alpha <= at.beta else high
    return ball(low), ball(high if at.beta <= at.alpha else low)


@dataclass(frozen=True)
class Decay:
    """amplitude exp(-rate n) n^-power (1 + correction / n), at n sites from the last one."""

    amplitude: Ball
    rate: Ball
    power: float = 0.0
    correction: Ball = 0

    def at(self, n: int) -> Ball:
        """The value at a distance n > 0."""
        return self.amplitude * (-self.rate * n).exp() / arb(n) ** self.power * (1 + self.correction / arb(n))


def right_decay(at: Parameters) -> Decay | None:
    """How the density near the right end exceeds its plateau, or None where it is flat (`hdd`).

    For the left end, take the mirror image and change the sign.
    """
    alpha, beta, p = at.alpha, at.beta, at.p
    if alpha == 0 or at.detuning == 0 or (beta <= alpha and margin(at, beta) >= 0):
        return None
    root, sqrt_pi = ball(at.stay).sqrt(), arb.pi().sqrt()
    if margin(at, alpha) <= 0:  # `asymc`
        bulk = ((1 + root) ** 2 + 6 * root) / (16 * root)
        end = ball(beta * (p - beta)) / (2 * past_critical(at, beta) ** 2)
        return Decay(-root.sqrt() / (1 + root) / sqrt_pi, arb(0), 0.5, -bulk - end)
    low, branch = pole(at, alpha), branch_point(at)
    if margin(at, beta) > 0:  # `ldrI`
        ratio = pole(at, beta) / low
        return Decay(ball(margin(at, beta) / (p * (1 - beta * at.step) * ratio)), ball(ratio - 1).log1p())
    rate = (past_critical(at, alpha) ** 2 / ball(alpha * (p - alpha))).log1p()  # log(lambda_mc / lambda_ld)
    if margin(at, beta) == 0:  # `ldrI-II`
        return Decay(ball(low) * (root / branch).sqrt() / sqrt_pi, rate, 0.5)
    poles = (
        ball((alpha - beta) * at.detuning * p**2) / (past_critical(at, alpha) * past_critical(at, beta)) ** 2
    )
    return Decay(ball(low) * (root * branch).sqrt() * poles / (2 * sqrt_pi), rate, 1.5)  # `ldrII`, corrected

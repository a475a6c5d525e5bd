"""The infinite chain (sections 8, 9 and 11).

q = 1 - sqrt(1 - p) is the critical value of alpha and beta. z_N grows as lambda_0^-N, where lambda_0 is
the pole lambda_ld or lambda_hd, or the branch point lambda_mc. J_seq is the current that the ordered and
sublattice updates share. Densities are the forward update's, from which the others follow by addition alone.

Values are *intervals*: FLINT's `arb`, a midpoint with a rigorous bound on its error. Call these functions
inside `working_precision`. No formula subtracts two rounded numbers.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from matrixproduct.parameters import Parameters, like_backward
from transfer.core.numbers import to_fmpq
from transfer.core.updates import SCHEDULES


def interval(value: Fraction | int) -> arb:
    """A fraction as an interval, at the working precision."""
    return arb(to_fmpq(value))


def margin(at: Parameters, value: Fraction) -> Fraction:
    """p - 2 x + x^2, which has the sign of q - x and is rational."""
    return at.p - 2 * value + value**2 * at.step


def past_critical(at: Parameters, value: Fraction) -> arb:
    """x - q."""
    return interval(-margin(at, value)) / (interval(at.stay).sqrt() + interval(1 - value * at.step))


def pole(at: Parameters, value: Fraction) -> Fraction:
    """x (p - x) / (p^2 (1 - x)): lambda_ld at x = alpha (8.14), and lambda_hd at x = beta (8.15)."""
    return value * (at.p - value) / (at.p**2 * (1 - value * at.step))


def branch_point(at: Parameters) -> arb:
    """lambda_mc = (q / p)^2 (8.16)."""
    return 1 / (1 + interval(at.stay).sqrt()) ** 2


def radius(at: Parameters) -> arb:
    """lambda_0, the limit of z_N / z_(N+1) (8.17)."""
    slower = min(at.alpha, at.beta)
    return interval(pole(at, slower)) if margin(at, slower) > 0 else branch_point(at)


def slowing(at: Parameters, update: str) -> arb:
    """1 + J_seq for the parallel update, which divides its current and densities, and 1 for the others."""
    return 1 + interval(at.shift) * radius(at) if SCHEDULES[update].simultaneous else arb(1)


def current(at: Parameters, update: str) -> arb:
    """J_seq = p lambda_0, or J_seq / (1 + J_seq) for the parallel update (8.18)."""
    return interval(at.p) * radius(at) / slowing(at, update)


def from_forward(at: Parameters, update: str, site: int, density: arb) -> arb:
    """An update's density at a site, given the forward update's: (5.2), (5.3) and (5.12)."""
    if SCHEDULES[update].simultaneous or like_backward(update, site):
        density = density + interval(at.shift) * radius(at)
    return density / slowing(at, update)


def mean_from_forward(at: Parameters, update: str, density: arb) -> arb:
    """`from_forward`, averaged over the odd and the even sites."""
    return (from_forward(at, update, 1, density) + from_forward(at, update, 2, density)) / 2


def plateaus(at: Parameters) -> tuple[arb, arb]:
    """The density far from the left end and far from the right. They differ on the coexistence line."""
    if margin(at, min(at.alpha, at.beta)) <= 0:
        root = interval(at.stay).sqrt()
        return root / (1 + root), root / (1 + root)
    high = 1 - at.beta / at.p
    low = at.alpha * at.stay / (at.p * (1 - at.alpha * at.step)) if at.alpha <= at.beta else high
    return interval(low), interval(high if at.beta <= at.alpha else low)


@dataclass(frozen=True)
class Decay:
    """amplitude exp(-rate n) n^-power (1 + correction / n), at n sites from the last one."""

    amplitude: arb
    rate: arb
    power: float = 0.0
    correction: arb | int = 0

    def at(self, n: int) -> arb:
        """The value at a distance n > 0."""
        return self.amplitude * (-self.rate * n).exp() / arb(n) ** self.power * (1 + self.correction / arb(n))


def right_decay(at: Parameters) -> Decay | None:
    """How the density near the right end exceeds its plateau, or None where it is flat (9.31).

    For the left end, take the mirror image and change the sign.
    """
    alpha, beta, p = at.alpha, at.beta, at.p
    if alpha == 0 or at.detuning == 0 or (beta <= alpha and margin(at, beta) >= 0):
        return None
    root, sqrt_pi = interval(at.stay).sqrt(), arb.pi().sqrt()
    if margin(at, alpha) <= 0:  # (9.22)
        bulk = ((1 + root) ** 2 + 6 * root) / (16 * root)
        end = interval(beta * (p - beta)) / (2 * past_critical(at, beta) ** 2)
        return Decay(-root.sqrt() / (1 + root) / sqrt_pi, arb(0), 0.5, -bulk - end)
    low, branch = pole(at, alpha), branch_point(at)
    if margin(at, beta) > 0:  # (9.25)
        ratio = pole(at, beta) / low
        return Decay(
            interval(margin(at, beta) / (p * (1 - beta * at.step) * ratio)), interval(ratio - 1).log1p()
        )
    rate = (
        past_critical(at, alpha) ** 2 / interval(alpha * (p - alpha))
    ).log1p()  # log(lambda_mc / lambda_ld)
    if margin(at, beta) == 0:  # (9.29)
        return Decay(interval(low) * (root / branch).sqrt() / sqrt_pi, rate, 0.5)
    poles = (
        interval((alpha - beta) * at.detuning * p**2)
        / (past_critical(at, alpha) * past_critical(at, beta)) ** 2
    )
    return Decay(
        interval(low) * (root * branch).sqrt() * poles / (2 * sqrt_pi), rate, 1.5
    )  # (9.28), corrected

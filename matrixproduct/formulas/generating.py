"""The two generating functions (sections 8 and 9).

Theta_0(x) sums z_N x^N. Psi_x(0, y) sums t_(1,n) y^n, where t_(1,n) is the forward update's density n
sites from the last one of an infinite chain. Both are written without the removable singularities of
(8.13) and (9.13), and take a number or a power series alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TypeVar

from flint import arb, arb_series, ctx, fmpq_series

from matrixproduct.formulas.asymptotics import mean_from_forward, radius
from matrixproduct.parameters import Parameters
from transfer.core.numbers import to_fmpq, to_fraction, working_precision

Argument = TypeVar("Argument", arb, arb_series, fmpq_series)
Inexact = TypeVar("Inexact", arb, arb_series)


def discriminant_root(at: Parameters, x: Argument) -> Argument:
    """sqrt((1 + p x)^2 - 4 x), with the sign that makes it 1 at x = 0."""
    linear = 1 + to_fmpq(at.shift) * x
    return (linear * linear - 4 * x).sqrt()


def theta(at: Parameters, x: Argument) -> Argument:
    """Theta_0(x), as the continued fraction (8.12)."""
    u = 2 * x / (1 - to_fmpq(1 + at.stay) * x + discriminant_root(at, x))  # the paper's u / sqrt(1 - p)
    return 1 / (1 - to_fmpq(at.left + at.right + at.shift) * x - to_fmpq(at.b_squared) * x * u)


def phi(at: Parameters, update: str, y: Inexact) -> Inexact:
    """Phi(y), which sums the update's densities near the right end (9.4) and (9.12)."""
    stay, right, x = to_fmpq(at.stay), to_fmpq(at.right), radius(at) * y
    h = 2 * radius(at) / (1 - to_fmpq(at.shift) * x + discriminant_root(at, x))  # lambda_0 xi_-(y) / y
    steps = h * (stay + (1 - y) * (right - stay) / (1 - right * y * h))  # (1 - y) Psi_x(0, y)
    return mean_from_forward(at, update, steps) / (1 - y)


def theta_series(at: Parameters, terms: int) -> list[Fraction]:
    """z_0, z_1, ...: the first Taylor coefficients of Theta_0."""
    with series_length(terms):
        series = theta(at, fmpq_series([0, 1]))
    return [to_fraction(series[k]) for k in range(terms)]


def phi_series(at: Parameters, update: str, terms: int) -> list[arb]:
    """rho_0, rho_1, ...: the first Taylor coefficients of Phi, at the working precision."""
    with series_length(terms):
        series = phi(at, update, arb_series([0, 1]))
    return [series[k] for k in range(terms)]


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    """Keep so many terms of a power series.

    FLINT has one such setting for all threads, as it has one precision. So this takes the lock that
    `working_precision` holds, at the precision that is in force, and puts the setting back.
    """
    with working_precision(ctx.prec):
        before, ctx.cap = ctx.cap, terms + 1
        try:
            yield
        finally:
            ctx.cap = before

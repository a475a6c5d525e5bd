"""The two generating functions (sections 8 and 9).

Theta_0(x) sums z_N x^N. Psi_x(0, y) sums t_(1,n) y^n, where t_(1,n) is the forward update's density n
sites from the last one of an infinite chain. Both are written without the removable singularities of
`Thfinal` and `chi2`, and take a ball or a power series alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb_series, ctx, fmpq_series

from matrixproduct.formulas.asymptotics import Ball, mean_from_forward, radius
from matrixproduct.parameters import Parameters
from transfer.core.numbers import to_fmpq, to_fraction


def discriminant_root(at: Parameters, x: Any) -> Any:
    """sqrt((1 + p x)^2 - 4 x), on the first sheet."""
    linear = 1 + to_fmpq(at.shift) * x
    return (linear * linear - 4 * x).sqrt()


def theta(at: Parameters, x: Any) -> Any:
    """Theta_0(x), as the continued fraction `L0`."""
    u = 2 * x / (1 - to_fmpq(1 + at.stay) * x + discriminant_root(at, x))  # the paper's u / sqrt(1 - p)
    return 1 / (1 - to_fmpq(at.left + at.right + at.shift) * x - to_fmpq(at.b_squared) * x * u)


def phi(at: Parameters, update: str, y: Any) -> Any:
    """Phi(y), which sums the update's densities near the right end (`chi` and `psi1`)."""
    stay, right, x = to_fmpq(at.stay), to_fmpq(at.right), radius(at) * y
    h = 2 * radius(at) / (1 - to_fmpq(at.shift) * x + discriminant_root(at, x))  # lambda_0 xi_-(y) / y
    steps = h * (stay + (1 - y) * (right - stay) / (1 - right * y * h))  # (1 - y) Psi_x(0, y)
    return mean_from_forward(at, update, steps) / (1 - y)


def theta_series(at: Parameters, terms: int) -> list[Fraction]:
    """z_0, z_1, ...: the first Taylor coefficients of Theta_0."""
    with series_length(terms):
        series = theta(at, fmpq_series([0, 1]))
    return [to_fraction(series[k]) for k in range(terms)]


def phi_series(at: Parameters, update: str, terms: int) -> list[Ball]:
    """rho_0, rho_1, ...: the first Taylor coefficients of Phi, at the working precision."""
    with series_length(terms):
        series = phi(at, update, arb_series([0, 1]))
    return [series[k] for k in range(terms)]


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    """Set FLINT's global length of power series, and put it back."""
    before, ctx.cap = ctx.cap, terms + 1
    try:
        yield
    finally:
        ctx.cap = before

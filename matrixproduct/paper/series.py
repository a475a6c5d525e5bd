"""Coefficients and generating functions (sections 8 to 10)."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from flint import arb

from matrixproduct.formulas import asymptotics, generating, sums
from matrixproduct.formulas.asymptotics import interval
from matrixproduct.paper.arguments import parse_probability, require_flowing
from matrixproduct.phases import infinite_chain
from transfer.core.errors import ConvergenceError, InputError
from transfer.core.numbers import Value, brief, parse_integer, parse_number, working_precision

_MAX_ORDER = 2_000
_PRECISIONS = tuple(2**k for k in range(7, 17))


def expansion_coefficient(n: int, r: int, p: Value) -> Fraction:
    """a_(n,r) of equation (10.2): the coefficient in K^n of each product E1^(r-q) D1^q.

    Parameters
    ----------
    n, r
        The power of K, up to 2,000, and the degree of the product, from 0 to n.
    p
        The hop probability, from 0 to 1.

    Examples
    --------
    >>> expansion_coefficient(3, 1, "1/3")  # 2 + p
    Fraction(7, 3)
    """
    n = parse_integer(n, "n", 0, _MAX_ORDER)
    return sums.expansion_coefficient(n, parse_integer(r, "r", 0, n), 1 - parse_probability(p))


def narayana(m: int, p: Value) -> Fraction:
    """A(m) of equation (10.10): the Narayana polynomial at 1 - p. At p = 0 it is the Catalan number.

    Parameters
    ----------
    m
        Its index, from 0 to 2,000.
    p
        The hop probability, from 0 to 1.

    Examples
    --------
    >>> [int(narayana(m, 0)) for m in range(6)]
    [1, 1, 2, 5, 14, 42]
    """
    return sums.narayana(parse_integer(m, "m", 0, _MAX_ORDER), 1 - parse_probability(p))


def normalization_series(
    order: int, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> tuple[Fraction, ...]:
    """z_0, ..., z_order, as the Taylor coefficients of Theta_0, equation (8.13).

    Parameters
    ----------
    order
        The last N, up to 2,000.
    alpha, beta, p
        The entry, the exit and the hop, each above 0: probabilities, or rates in continuous time.
    update
        One of the six updates. The five in discrete time share their z_N.

    Examples
    --------
    >>> print(*normalization_series(4, 1, 1, update="random-sequential"))
    1 2 5 14 42
    """
    at = require_flowing(infinite_chain(alpha, beta, p, update))
    return tuple(generating.theta_series(at, parse_integer(order, "the order", 0, _MAX_ORDER) + 1))


def normalization_generating_function(
    x: Value, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> float:
    """Theta_0(x), the sum of z_N x^N: equations (8.1) and (8.13).

    Parameters
    ----------
    x
        A real number whose size is below the radius of convergence lambda_0.
    alpha, beta, p
        The entry, the exit and the hop, each above 0: probabilities, or rates in continuous time.
    update
        One of the six updates.

    Examples
    --------
    >>> round(normalization_generating_function("1/8", 1, 1, update="random-sequential"), 9)
    1.372583002
    """
    at, point = require_flowing(infinite_chain(alpha, beta, p, update)), parse_number(x, "x")
    with working_precision(_PRECISIONS[3]):
        if not interval(abs(point)) < (radius := asymptotics.radius(at)):
            raise InputError(f"the sum needs |x| below lambda_0 = {float(radius):.12g}, not {brief(point)}")
    return _floats(lambda: [generating.theta(at, interval(point))])[0]


def end_profile(
    sites: int, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> tuple[float, ...]:
    """The densities of the last sites of an infinite chain, the last one first (section 9).

    These are the Taylor coefficients of Phi. The sublattice updates give the mean over odd and even N.

    Parameters
    ----------
    sites
        How many, up to 2,000.
    alpha, beta, p
        The entry, the exit and the hop, each above 0: probabilities, or rates in continuous time.
    update
        One of the six updates.

    Examples
    --------
    >>> end_profile(3, 1, 1, update="random-sequential")
    (0.25, 0.3125, 0.34375)
    """
    at = require_flowing(infinite_chain(alpha, beta, p, update))
    terms = parse_integer(sites, "the number of sites", 1, _MAX_ORDER)
    return _floats(lambda: generating.phi_series(at, update, terms))


def profile_generating_function(
    y: Value, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> float:
    """Phi(y), the sum of `end_profile` times y^n: equations (9.4) and (9.13).

    Parameters
    ----------
    y
        A real number between -1 and 1.
    alpha, beta, p
        The entry, the exit and the hop, each above 0: probabilities, or rates in continuous time.
    update
        One of the six updates.

    Examples
    --------
    >>> profile_generating_function(0, 1, 1, update="random-sequential")  # the last density
    0.25
    """
    at, point = require_flowing(infinite_chain(alpha, beta, p, update)), parse_number(y, "y")
    if abs(point) >= 1:
        raise InputError(f"the sum needs |y| below 1, not {brief(point)}")
    return _floats(lambda: [generating.phi(at, update, interval(point))])[0]


def _floats(compute: Callable[[], list[arb]]) -> tuple[float, ...]:
    """Raise the precision until each interval pins down its float."""
    for precision in _PRECISIONS:
        with working_precision(precision):
            values = compute()
            if all(x.rel_accuracy_bits() > 60 or float(x.abs_upper()) == 0 for x in values):
                return tuple(float(x) + 0.0 for x in values)
    raise ConvergenceError(f"{precision} bits do not settle this value; give less extreme parameters")

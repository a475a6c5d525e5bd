"""Matrices for the algebra of `two_way`, on a chain whose current is positive.

Let r = q / p, g = (1 - s p) / p, h = (1 - s q) / p and [k] = 1 + r + ... + r^(k-1). The bulk rule reads
D E = E (r D + g) + h D. Take any number t, and let level k stand for the row vector

    <k| = <W| (D - t_0) ... (D - t_(k-1)),    t_0 = t,    t_(k+1) = r t_k + g.

Then <k| D = <k+1| + t_k <k|. Moving E to the left through the product, where <W| E = <W| u(D) with
u(x) = (1 + gamma x) / alpha, gives

    <k| E = <k-1| (r^(k-1) u(D) (r D + g - t) + h [k] D),

which reaches only the levels k - 1, k and k + 1. Nothing here is singular at p = q. The rule at the exit
is a recurrence for the entries <k|V>, which divides by beta - gamma delta r^k / alpha. Where that is 0,
the entries up to level k are 0, and the recurrence starts afresh above them.

Every t gives the same weights. For intervals t is the root of a quadratic, at which the recurrence has
only two terms and the entries are, in most of parameter space, positive: so few digits cancel. The root
is irrational, and exact results take the t that keeps the numbers short.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from matrixproduct.finite.fields import Field, Scalar
from matrixproduct.finite.matrices import Band, Matrix, MatrixProduct
from matrixproduct.parameters import like_backward
from matrixproduct.two_way import TwoWayChain
from transfer.core.numbers import to_fmpq


class _Constants(NamedTuple):
    """The chain in the letters above. `at_exit` is 1 - s beta - s delta."""

    alpha: fmpq
    beta: fmpq
    gamma: fmpq
    delta: fmpq
    r: fmpq
    g: fmpq
    h: fmpq
    at_exit: fmpq

    @classmethod
    def of(cls, chain: TwoWayChain) -> _Constants:
        p, q, s = chain.p, chain.q, chain.step
        ends, bulk = (chain.alpha, chain.beta, chain.gamma, chain.delta), (q / p, 1 / p - s, (1 - s * q) / p)
        return cls(*map(to_fmpq, (*ends, *bulk, 1 - s * (chain.beta + chain.delta))))


class _Level(NamedTuple):
    """Row k of D and E, and the factor by which <k|V> enters the recurrence of two terms."""

    d_diagonal: Scalar
    e_below: Scalar
    e_diagonal: Scalar
    e_above: Scalar
    feed: Scalar


def two_way_matrices(chain: TwoWayChain, update: str, field: Field) -> tuple[MatrixProduct, Scalar]:
    """The matrix product, and the factor on each of its matrices that makes exact entries whole."""
    at = _Constants.of(chain)
    levels = _levels(at, chain.n, field)
    end = np.array(_end(at, levels, field), dtype=object)
    d_diagonal, e_below, e_diagonal, e_above, _ = table = np.array(levels, dtype=object).T
    unit = field.number(1)
    if field.bits is None:  # with no denominators, no time goes into cancelling common factors
        unit *= math.lcm(*(int(entry.q) for entry in table[:4].flat))
        end *= math.lcm(*(int(entry.q) for entry in end))

    def letters(shift: int) -> tuple[Matrix, Matrix]:
        hole = {Band(0): (e_diagonal - shift) * unit, Band(-1): e_below * unit}
        if chain.gamma:
            hole[Band(1)] = e_above * unit
        return hole, {Band(0): (d_diagonal + shift) * unit, Band(1): np.full(len(levels), unit, dtype=object)}

    pairs = [letters(chain.step if like_backward(update, site) else 0) for site in (2, 1)]
    return MatrixProduct(chain.n, field, np.array([field.number(1)]), end[None], pairs), unit


def _offset(at: _Constants, field: Field) -> Scalar:
    """t. For intervals it solves (g - (1 - r) t) (at_exit - beta t) = delta h t, exactly if it can."""
    if field.bits is None:
        return fmpq(0) if at.r == 1 else at.g / (1 - at.r)  # then all t_k are the same
    square, constant = at.beta * (1 - at.r), at.g * at.at_exit
    linear = at.g * at.beta + (1 - at.r) * at.at_exit + at.delta * at.h
    discriminant = linear**2 - 4 * square * constant
    rational = (discriminant.p * discriminant.q).is_square()
    root = discriminant.sqrt() if rational else arb(discriminant).sqrt()
    return 2 * constant / (linear + root) if linear > 0 else (linear - root) / (2 * square)


def _levels(at: _Constants, n: int, field: Field) -> list[_Level]:
    """The levels 0..n. With w = t_1 - t_0, the offsets are t_k = t + [k] w."""
    number, t = field.number, _offset(at, field)
    w, spare = number(at.g - (1 - at.r) * t), number(at.at_exit - at.beta * t)
    slope, h = number(at.gamma / at.alpha), number(at.h)
    u_of_t, t = number((1 + at.gamma * t) / at.alpha), number(t)
    power, bracket = number(1), number(0)  # r^k and [k]
    earlier_power = earlier_below = number(0)
    levels = []
    for _ in range(n + 1):
        t_k, u = t + bracket * w, u_of_t + slope * bracket * w
        direct = power * u + bracket * h
        diagonal = direct + bracket * earlier_power * w * slope
        levels.append(
            _Level(t_k, bracket * earlier_below, diagonal, power * slope, spare + at.delta * direct)
        )
        earlier_power, earlier_below = power, power * w * u + h * t_k
        power, bracket = power * at.r, bracket + power
    return levels


def _end(at: _Constants, levels: list[_Level], field: Field) -> list[Scalar]:
    """<k|V> for each level, from <k| (beta D - delta E) |V> = at_exit <k|V>."""
    zero, one = field.number(0), field.number(1)
    entries, against = [one], at.gamma * at.delta / at.alpha
    for k, level in enumerate(levels[:-1]):
        if against == at.beta:  # a singular line
            entries = [zero] * (k + 1) + [one]
        elif field.bits is None:
            same = at.at_exit - at.beta * level.d_diagonal + at.delta * level.e_diagonal
            lower = at.delta * level.e_below * entries[k - 1]  # 0 at k = 0
            entries.append((same * entries[k] + lower) / (at.beta - against))
        else:
            entries.append(level.feed * entries[k] / (at.beta - against))
        against *= at.r
    return entries

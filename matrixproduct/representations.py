"""Matrices that obey the algebra (sections 4, 6 and 7).

The paper's matrices hold square roots, some of them imaginary. A diagonal similarity transform moves
each root across the diagonal onto its partner, so the entries here are rational and no weight changes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from matrixproduct.parameters import Parameters, like_backward
from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.updates import SCHEDULES


@dataclass(frozen=True, eq=False)
class Representation:
    """The weight of a configuration is W X_1 ... X_N V, with X = D for a particle and E for a hole.

    Parameters
    ----------
    D, E
        Square arrays, or stacks of them, which the sites take in turn.
    W, V
        The vectors at the left and the right end. Without them the weight is the trace.

    Examples
    --------
    >>> from asep import Model, paper
    >>> matrices = paper.representation(Model(3, alpha="1/3", beta="2/5", p="3/4"))
    >>> matrices.D.shape, matrices.weights(["010"])
    ((4, 4), [Fraction(243, 32)])
    """

    D: Array
    E: Array
    W: Array | None = None
    V: Array | None = None

    def weights(self, configurations: Iterable[str]) -> list[Any]:
        """The weights of configurations such as "0110"."""
        names: list[Any] = list(configurations) if isinstance(configurations, Iterable) else [None]
        if isinstance(configurations, str) or not all(
            isinstance(x, str) and not x.strip("01") for x in names
        ):
            raise InputError('give a list of configurations, each a string of 0s and 1s, as in ["0110"]')
        return matrix_products({"0": self.E, "1": self.D}, self.W, self.V, names)


def matrix_products(
    matrices: Mapping[str, Array], left: Array | None, right: Array | None, configurations: Iterable[str]
) -> list[Any]:
    """For each configuration, the product of its states' matrices between two vectors, or else its trace.

    A state may have a stack of matrices, which the sites take in turn. Products over halves are shared.
    """
    some = next(iter(matrices.values()))
    size = some.shape[-1]
    stacks = {state: matrix.reshape(-1, size, size) for state, matrix in matrices.items()}
    unit = np.identity(size, dtype=some.dtype)

    @cache
    def from_left(sites: str) -> Any:
        if not sites:
            return unit if left is None else left
        stack = stacks[sites[-1]]
        return from_left(sites[:-1]) @ stack[(len(sites) - 1) % len(stack)]

    @cache
    def from_right(sites: str, skipped: int) -> Any:
        if not sites:
            return unit if right is None else right
        stack = stacks[sites[0]]
        return stack[skipped % len(stack)] @ from_right(sites[1:], skipped + 1)

    halves = ((sites, len(sites) // 2) for sites in configurations)
    return [(from_left(sites[:k]) * from_right(sites[k:], k).T).sum() for sites, k in halves]


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of section 4, as arrays of fractions. With K = D1 + E1 + p they obey

    D1 E1 = (1 - p) K,  D1 V1 = p (1 - beta) / beta V1,  W1 E1 = p (1 - alpha) / alpha W1,
    E2 D2 = p K,  E2 V2 = p V1  and  W2 D2 = p W1,

    which are equations (4.3) to (4.6).

    Parameters
    ----------
    D1, E1, W1, V1
        The blocks that give the current and the profile, and all weights of the other updates.
    D2, E2, W2, V2
        The blocks that complete the parallel update's matrices, (4.1) and (4.2).
    K
        D1 + E1 + p.

    Examples
    --------
    >>> from asep import Model, paper
    >>> b = paper.blocks(Model(2, alpha="1/3", beta="2/5", p="3/4"))
    >>> print(b.W1 @ b.K @ b.K @ b.V1)  # z_2
    675/64
    """

    D1: Array
    E1: Array
    W1: Array
    V1: Array
    D2: Array
    E2: Array
    W2: Array
    V2: Array
    K: Array


def scalar(at: Parameters) -> Blocks:
    """The one-dimensional representation, on the special line (1 - alpha)(1 - beta) = 1 - p."""
    return infinite(at, 1)


def deterministic(at: Parameters) -> Blocks:
    """The two-dimensional representation, for p = 1."""
    return infinite(at, 2)


def infinite(at: Parameters, size: int) -> Blocks:
    """The first `size` rows and columns of the bidiagonal representation (6.6) to (6.8).

    A product of N factors that leaves the first row and returns to it stays within N // 2 + 1 rows.
    The rest decouples after one row on the special line, and after two at p = 1.
    K = (D1 + p)(E1 + p) supplies E2 and D2; the paper's choice is singular if alpha, beta or p is 1.
    """
    unit = np.identity(size, dtype=object) * Fraction(1)
    d1 = at.stay * (unit + np.eye(size, k=1, dtype=object))
    e1 = at.stay * unit + np.eye(size, k=-1, dtype=object)
    d1[0, 0], d1[0, 1:2], e1[0, 0] = at.right, at.b_squared, at.left
    first, shift = unit[0], at.shift * unit
    k = d1 + e1 + shift
    e2, d2 = d1 + shift, at.p * (e1 + shift)
    return Blocks(d1, e1, first, first, d2, e2, first * at.alpha / at.p, first * at.beta, k)


def smallest(at: Parameters, n: int) -> Blocks:
    """The smallest of the three representations that is exact for n sites."""
    if at.detuning == 0:
        return scalar(at)
    return deterministic(at) if at.stay == 0 else infinite(at, n // 2 + 1)


def assemble(blocks: Blocks, update: str) -> Representation:
    """The matrices of an update: (4.1) and (4.2) for the parallel one, and section 5 for the others."""
    b = blocks
    if SCHEDULES[update].simultaneous:
        zero = 0 * b.D1
        d, e = np.block([[b.D1, zero], [b.D2, zero]]), np.block([[b.E1, b.E2], [zero, zero]])
        return Representation(d, e, np.concatenate([b.W1, b.W2]), np.concatenate([b.V1, b.V2]))
    odd, even = (b.K - b.E1 if like_backward(update, site) else b.D1 for site in (1, 2))
    d = odd if like_backward(update, 1) == like_backward(update, 2) else np.array([odd, even])
    return Representation(d, b.K - d, b.W1, b.V1)

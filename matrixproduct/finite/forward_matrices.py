"""Matrices for the paper's chain, in which particles hop forward only. The notation is that of `chain`.

With c = min(k_out, 0), the levels of `matrices` stand for the row vectors

    <0| = <W|,    <k| = <W| (down - c) down^(k-1).

In this basis every operator is bidiagonal and no entry is negative, so nothing cancels. The parallel
update has the two blocks of equation (4.1), with E_2 = d + p and D_2 = p e.
"""

from __future__ import annotations

import numpy as np

from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.fields import Field, Scalar, powers
from matrixproduct.finite.matrices import Band, Matrix, MatrixProduct
from transfer.core.arithmetic import Array


def forward_matrices(chain: ScaledChain, field: Field) -> MatrixProduct:
    """The matrix product whose weights are one^N times the paper's."""
    number, one, stay, c = field.number, chain.one, chain.stay, min(chain.k_out, 0)

    def band(*entries: int) -> Array:
        """The last entry stands at all higher levels too."""
        *first, rest = map(number, entries)
        return np.array(first + [rest] * chain.n, dtype=object)

    def plus_down(constant: int) -> Matrix:
        return {Band(0): band(constant + c, constant), Band(1): band(1)}

    def plus_up(constant: int) -> Matrix:
        lowering = band(0, chain.down_up - chain.k_in * c, chain.down_up)
        return {Band(0): band(constant + chain.k_in, constant), Band(-1): lowering}

    ratio = number(max(chain.k_out, 0))
    end = np.array([powers(ratio, chain.n + 1)], dtype=object)
    if not chain.parallel:
        letters = [(plus_up(one - shift), plus_down(stay + shift)) for shift in chain.shifts]
        return MatrixProduct(chain.n, field, np.array([number(1)]), end, letters, ratio)

    hole = {**plus_up(stay), **_block(plus_down(one), 0, 1, number(1))}
    particle = {**plus_down(stay), **_block(plus_up(one), 1, 0, number(chain.shift) / one)}
    start = np.array([number(1), number(one) / (one + chain.k_in)])  # <W_2| D_2 = p <W_1|
    end = np.concatenate([end, end * (number(chain.shift) / (one + chain.k_out))])  # E_2 |V_2> = p |V_1>
    return MatrixProduct(chain.n, field, start, end, [(hole, particle)] * 2, ratio)


def _block(matrix: Matrix, source: int, target: int, factor: Scalar) -> Matrix:
    return {Band(band.rise, source, target): entries * factor for band, entries in matrix.items()}

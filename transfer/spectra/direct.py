"""All modes of a small block at once: from LAPACK, or from the exact characteristic polynomial."""

from __future__ import annotations

import math

import flint
import numpy as np

from transfer.core.numbers import to_fmpq, working_precision
from transfer.core.progress import report
from transfer.floats.base import EPSILON
from transfer.spectra.blocks import Block
from transfer.spectra.modes import Mode, mode_of


def dense_modes(block: Block) -> list[Mode]:
    """All modes, from LAPACK. An error is the rounding times the eigenvalue's condition number."""
    from scipy.linalg import eig
    from scipy.linalg.lapack import dgebal

    matrix = dgebal(block.matrix.toarray(), scale=1)[0]
    norm = float(max(np.linalg.norm(matrix, 1), np.linalg.norm(matrix, math.inf)))
    values, left, right = eig(matrix, left=True)
    overlaps = np.maximum(abs((left.conj() * right).sum(axis=0)), 1e-30)
    nearest = np.partition(abs(values[:, None] - values), 1, axis=1)[:, 1]
    errors = 16 * EPSILON * norm / overlaps
    # For an eigenvalue that stands clear, the residual counts only where the left eigenvector has weight.
    residuals = abs(matrix @ right - right * values) + EPSILON * (abs(matrix) @ abs(right))
    sharper = 16 * (abs(left) * residuals).sum(axis=0) / overlaps + errors**2 / np.maximum(nearest, errors)
    errors = np.where(errors < nearest / 30, np.minimum(errors, sharper), errors)
    values = (0 if block.continuous else 1) - values
    # Rounding spreads a Jordan block's eigenvalues on a ring, whose size is then the better estimate.
    errors = np.minimum(errors, 30 * nearest + 1e-5 * norm)
    others = np.argsort(abs(values))[1:]
    return [mode_of(values[k], errors[k], block.continuous) for k in others]


def exact_modes(block: Block) -> list[Mode]:
    """All modes, to every digit. The roots are found with ever more bits, until the decay rates are too."""
    report("solving the characteristic polynomial")
    polynomial = _exact_matrix(block).charpoly()
    if block.closed:
        polynomial //= flint.fmpq_poly([0, 1])
    for bits in (80, 300, 1200):  # the last is enough for any difference that a float can hold
        with working_precision(bits):
            roots = [root for root, times in polynomial.complex_roots() for _ in range(times)]
            rates = [
                z.real if block.continuous else (z.real * (2 - z.real) - z.imag * z.imag) / (1 + abs(1 - z))
                for z in roots
            ]
        if all(rate.rel_accuracy_bits() > 53 for rate in rates):
            break
    return [Mode(complex(root), float(rate), 0.0) for root, rate in zip(roots, rates, strict=True)]


def _exact_matrix(block: Block) -> flint.fmpq_mat:
    """I - T, or -Q, on the block's configurations."""
    states = np.arange(block.size) if block.states is None else block.states
    place = {state: k for k, state in enumerate(states.tolist())}
    matrix = flint.fmpq_mat(len(place), len(place))
    for k in range(0 if block.continuous else len(place)):
        matrix[k, k] = 1
    for start, end, weight in zip(*(part.tolist() for part in block.chain.step.paths(states)), strict=True):
        if end in place:
            matrix[place[start], place[end]] -= to_fmpq(weight)
    return matrix

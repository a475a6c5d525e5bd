"""The gap and the generating function by plain dense methods, for `hard_cases` to compare with.

Each takes the matrix from the project's assembler, and none of its eigenvalue code. None means "unknown".
"""

import math
from fractions import Fraction

import flint
import numpy as np

import asep
from transfer.dynamics.step import Step

_LARGEST_EXACT, _LARGEST_DENSE = 2**6, 2**11


def gap(model):
    """By the first method that reaches the model."""
    if is_symmetric(model):
        return _least_rate(_one_walker(model), model, skip=0)
    size = len(asep.configurations(model))
    if size <= _LARGEST_EXACT:
        return _least_rate(asep.matrix(model, exact=True).tolist(), model, skip=1)
    return _gap_by_squaring(model) if size <= _LARGEST_DENSE else None


def scgf(model, s):
    """From the growth of a very high power of the matrix, tilted at bond N. Nothing is subtracted."""
    step = Step.of(model).in_floats()
    if step.space.size > _LARGEST_DENSE // 2:
        return None
    matrix = step.reweighted(lambda term: term.weight * math.exp(s * term.move.charge(model.n))).sparse
    states = np.flatnonzero(_is_recurrent(step.sparse))
    power, pace = _time_step(matrix[states][:, states].toarray().astype(float), model)
    logarithm = 0.0
    for doubling in range(70):
        power = _balanced(power)
        if not (largest := power.max()):
            return None
        logarithm += math.log(largest) / 2**doubling
        power = (power / largest) @ (power / largest)
    return pace * math.expm1(logarithm) if model.schedule.continuous else logarithm


def total_rate(model):
    """What the absolute error of `scgf` is measured against."""
    return float(sum(term.weight for term in Step.of(model).terms)) if model.schedule.continuous else 1.0


def is_symmetric(model):
    """Whether each bond of the open chain swaps its two sites, whatever they hold."""
    if isinstance(model, asep.Process):
        return False
    plain = model.extensions <= {"bonds", "back", "gamma", "delta"} and model.update != "parallel"
    ends = (model.hop(bond) + model.hop_back(bond) for bond in (0, model.n))
    swaps = all(model.hop(bond) == model.hop_back(bond) for bond in range(1, model.n))
    return plain and swaps and (model.schedule.continuous or max(ends) <= 1)


def _one_walker(model):
    """Under swaps a site's content walks at random until an end replaces it. No mode outlasts one walker."""
    identity = np.eye(model.n + 2, dtype=int) + Fraction(0)
    matrix = identity * (not model.schedule.continuous)
    for bond in sorted(model.all_bonds, key=model.schedule.turn):
        gate, value = identity * 0, model.hop(bond) + model.hop_back(bond) * (bond in (0, model.n))
        for here, there in ((bond, bond + 1), (bond + 1, bond)):
            if 1 <= here <= model.n:
                gate[here, here], gate[here, there] = -value, value
        matrix = matrix + (gate if model.schedule.continuous else matrix @ gate)
    return matrix[1:-1, 1:-1].tolist()


def _least_rate(rows, model, skip):
    entries = [[flint.fmpq(v.numerator, v.denominator) for v in row] for row in rows]
    with flint.ctx.workprec(600):
        roots = [z for z, times in flint.fmpq_mat(entries).charpoly().complex_roots() for _ in range(times)]
        rate = sorted(float(-z.real if model.schedule.continuous else 1 - abs(z)) for z in roots)[skip]
    return rate if rate > 1e-170 else 0.0


def _gap_by_squaring(model):
    """Square until the start is partly forgotten, and ask LAPACK for all eigenvalues of two such powers."""
    matrix = asep.matrix(model).toarray()
    pace = -2 * matrix.diagonal().min() if model.schedule.continuous else 1
    if model.schedule.continuous:  # exp(Q t), for a time short enough for its series
        jump, power = np.eye(len(matrix)) + matrix / pace, np.eye(len(matrix))
        for term in range(20, 0, -1):
            power = np.eye(len(matrix)) + jump @ power / term
    else:
        power = matrix
    earlier = power
    for doubling in range(400):
        power = power / power.sum(axis=1, keepdims=True)
        if abs(power - power[0]).sum(axis=1).max() < 0.5 and doubling:
            moduli = [np.sort(abs(np.linalg.eigvals(m)))[-2] for m in (earlier, power.T)]
            if min(moduli) < 1e-6:
                return None
            first, second = (-math.log(z) * pace / 2**k for k, z in enumerate(moduli, doubling - 1))
            if abs(first / second - 1) > 1e-8:
                return None
            return second if model.schedule.continuous else -math.expm1(-second)
        earlier, power = power, power @ power
    return None


def _time_step(matrix, model):
    if not model.schedule.continuous:
        return matrix, 1
    pace = -2 * matrix.diagonal().min() or 1
    return np.eye(len(matrix)) + matrix / pace, pace


def _balanced(matrix):
    """A similar matrix whose rows and columns are of like size, so that no entry that matters underflows."""
    scale = np.sqrt(np.maximum(matrix.max(axis=1), 1e-150) / np.maximum(matrix.max(axis=0), 1e-150))
    return matrix * scale / scale[:, None]


def _is_recurrent(matrix):
    from scipy.sparse.csgraph import connected_components

    labels, (start, end) = connected_components(matrix, connection="strong")[1], matrix.nonzero()
    return ~np.isin(labels, labels[start[labels[start] != labels[end]]])

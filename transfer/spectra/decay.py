"""The spectral gap, by the first of several methods that can vouch for it.

An eigenvalue's *decay rate* is 1 - |lambda| in discrete time and -Re lambda in continuous time.
The stationary state's is 0, and the gap is the next smallest.
"""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError
from transfer.core.limits import available_memory
from transfer.core.numbers import to_fmpq, working_precision
from transfer.dynamics.matrix import dense, matrix_memory
from transfer.dynamics.step import Step
from transfer.floats import ladder
from transfer.floats.base import EPSILON
from transfer.floats.ladder import dense_fits
from transfer.floats.markov_chain import MarkovChain
from transfer.floats.recurrence import mixes_freely
from transfer.spectra.eigenvalues import DIRECT, balanced, dense_spectra, leading, magnitude, step_spectra

if TYPE_CHECKING:
    from scipy.sparse import csr_array

TOLERANCE = 1e-6
"""The estimated relative error past which a gap is not returned."""

_LARGEST_POLYNOMIAL = 2**7
_WANTED = 6


class _Rate(NamedTuple):
    value: float
    error: float

    @property
    def accurate(self) -> bool:
        return self.error <= TOLERANCE * self.value


def spectral_gap(chain: MarkovChain) -> float:
    """The second smallest decay rate."""
    step, model = chain.floats, chain.model
    if not mixes_freely(step) and matrix_memory(model, model.n) < min(available_memory(), 1e9):
        rate = _by_classes(chain)
    else:
        rate = _least(step, step_spectra(balanced(step), None, _order(step), _WANTED), skip=1)
    if not rate.accurate and chain.recurrent is None and rate.value < 1e-4 * magnitude(step):
        spectra = step_spectra(step, None, _order(step), _WANTED)  # balancing does not suit slow modes
        rate = _least(step, spectra, skip=1)
        if not rate.accurate and _only_slow_modes(step, spectra[0], rate) and dense_fits(chain.count):
            rate = _by_inverse(chain, rate)
    if rate.accurate:
        return rate.value
    if chain.space.size <= _LARGEST_POLYNOMIAL:
        return _by_polynomial(chain.step)
    raise ConvergenceError(
        f"the gap, {rate.value:.3g} +- {rate.error:.1g}, is too ill-conditioned for floats; "
        "use less extreme values, or N up to 7, where it is found exactly"
    )


def _order(step: Step) -> str:
    return "LR" if step.schedule.continuous else "LM"


def _rates(step: Step, eigenvalues: Array) -> Array:
    return np.asarray(-eigenvalues.real if step.schedule.continuous else 1 - abs(eigenvalues))


def _least(step: Step, spectra: list[Array], skip: int) -> _Rate:
    """The smallest decay rate but `skip`."""
    first, second = (float(np.sort(_rates(step, eigenvalues))[skip]) for eigenvalues in spectra)
    return _Rate(first, 10 * abs(first - second) + 32 * EPSILON * magnitude(step))


def _by_classes(chain: MarkovChain) -> _Rate:
    """Class by class, since a degenerate chain has long Jordan blocks between its communicating classes."""
    from scipy.sparse.csgraph import connected_components

    step = chain.floats
    matrix, similar = step.sparse, balanced(step).sparse
    labels = connected_components(matrix, connection="strong")[1]
    sizes, closed = np.bincount(labels), labels[chain.states[0]]
    entries = matrix.tocoo()
    leaving = np.bincount(entries.row, entries.data * (entries.row != entries.col), len(labels))
    alone = leaving[(sizes[labels] == 1) & (labels != closed)]
    rates = [_Rate(float(alone.min()), 0)] if len(alone) else []
    for label in np.flatnonzero(sizes > 1):
        members = np.flatnonzero(labels == label)
        block = similar[members][:, members]
        if label == closed and not step.schedule.continuous and _period(block) > 1:
            return _Rate(0.0, 0)
        if len(members) <= DIRECT:
            spectra = dense_spectra(block.toarray())
        else:
            spectra = [leading(side.dot, len(members), _order(step), _WANTED) for side in (block, block.T)]
        rates.append(_least(step, spectra, skip=int(label == closed)))
    return min(rates, key=lambda rate: rate.value - rate.error)


def _period(block: csr_array) -> int:
    """The greatest common divisor of the lengths of all cycles."""
    from scipy.sparse.csgraph import shortest_path

    level = shortest_path(block, unweighted=True, indices=0).astype(int)
    start, end = block.nonzero()
    return int(np.gcd.reduce(level[start] + 1 - level[end]))


def _only_slow_modes(step: Step, eigenvalues: Array, rate: _Rate) -> bool:
    """Whether each eigenvalue that could be the gap's is close to the stationary one."""
    candidates = eigenvalues[_rates(step, eigenvalues) <= rate.value + 2 * rate.error]
    return bool((abs(candidates - (not step.schedule.continuous)) < 1e-4 * magnitude(step)).all())


def _by_inverse(chain: MarkovChain, rough: _Rate) -> _Rate:
    """The largest eigenvalues of the inverse of I - T, or of -Q, give tiny gaps with all their digits."""
    solver = ladder.solver(chain, "elimination")
    stationary = solver.stationary(0).probabilities

    def inverse(b: Array) -> Array:
        z = solver.solve(b - b.sum() * stationary)
        return np.asarray(z - z.sum() * stationary)

    rates = []
    for apply in (inverse, lambda b: inverse(b[::-1])[::-1]):
        times = leading(apply, chain.count, "LM", _WANTED)
        mu = 1 / times[abs(times) > 1e-4 * abs(times).max()]
        decay = (
            mu.real if chain.step.schedule.continuous else (2 * mu.real - abs(mu) ** 2) / (1 + abs(1 - mu))
        )
        rates.append(float(decay.min()))
    return (
        _Rate(rates[0], 10 * abs(rates[0] - rates[1]))
        if abs(rates[0] - rough.value) <= rough.error
        else rough
    )


def _by_polynomial(step: Step) -> float:
    """From the roots of the exact characteristic polynomial."""
    polynomial = flint.fmpq_mat(
        [[to_fmpq(Fraction(entry)) for entry in row] for row in dense(step)]
    ).charpoly()
    with working_precision(1100):  # enough for any difference that a float can hold
        roots = [root for root, times in polynomial.complex_roots() for _ in range(times)]
        return sorted(float(-root.real if step.schedule.continuous else 1 - abs(root)) for root in roots)[1]

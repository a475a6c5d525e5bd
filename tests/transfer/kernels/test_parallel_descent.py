from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.dynamics.step import Step
from transfer.kernels.parallel_descent import ParallelDescent

VALUES = st.sampled_from([Fraction(1, 10**9), Fraction(1, 7), Fraction(3, 4), 1 - Fraction(1, 10**9), 1])


@settings(max_examples=60)
@given(st.lists(VALUES, min_size=5, max_size=10))
def test_a_sweep_is_a_triangular_solve_to_relative_accuracy(hops):
    model = Model(len(hops) - 1, hops[0], hops[-1], hops[1:-1])
    moves, descent = matrix(model).toarray(), ParallelDescent(Step.of(model).in_floats().hops)
    np.fill_diagonal(moves, 0)
    flux, expected = np.random.default_rng(0).random(len(moves)), np.zeros(len(moves))
    for k in reversed(range(len(flux))):
        expected[k] = (flux[k] + expected @ moves[:, k]) / moves[k].sum()
    for _ in range(2):  # it must leave nothing behind
        weights, risen = np.empty(len(flux)), np.zeros(len(flux))
        descent.sweep(flux, weights, risen[descent.first :])
        np.testing.assert_allclose(weights, expected, rtol=1e-12)
        np.testing.assert_allclose(risen, expected @ np.triu(moves), rtol=1e-12)

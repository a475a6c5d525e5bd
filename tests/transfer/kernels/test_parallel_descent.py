from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.dynamics.space import Space
from transfer.dynamics.step import Step
from transfer.kernels.parallel_descent import ParallelDescent

VALUES = st.sampled_from([Fraction(1, 10**9), Fraction(1, 7), Fraction(3, 4), 1 - Fraction(1, 10**9), 1])


@settings(max_examples=200)
@given(st.lists(VALUES, min_size=3, max_size=11), st.none() | st.integers(0, 10), st.integers(0, 10))
def test_a_sweep_is_a_triangular_solve_to_relative_accuracy_at_every_cut(hops, particles, cut):
    if particles is None:
        model = Model(len(hops) - 1, hops[0], hops[-1], hops[1:-1])
    else:
        model = Model(len(hops), p=hops, ring=True, particles=1 + particles % (len(hops) - 1))
    with patch("transfer.kernels.parallel_plan._choose_cut", return_value=1 + cut % (model.n - 1)):
        descent = ParallelDescent(Step.of(model, space=Space(model.sector)).in_floats())
    moves = matrix(model).toarray()
    np.fill_diagonal(moves, 0)
    flux, expected = np.random.default_rng(0).random(len(moves)), np.zeros(len(moves))
    for k in reversed(range(len(flux))):
        expected[k] = (flux[k] + expected @ moves[:, k]) / moves[k].sum()
    for _ in range(2):  # it must leave nothing behind
        weights, risen = np.empty(len(flux)), np.zeros(len(flux))
        risen[descent.first :] = np.nan
        descent.sweep(flux, weights, risen[descent.first :])
        np.testing.assert_allclose(weights, expected, rtol=1e-12)
        np.testing.assert_allclose(risen, expected @ np.triu(moves), rtol=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        Model(14, 0.3, 0.4, 0.75, bonds={7: 0.1}),
        Model(16, p=0.75, ring=True, particles=7, bonds={3: 0.1}),
        Model(70, p=0.5, ring=True, particles=68, bonds={3: 0.1}),
    ],
    ids=repr,
)
def test_a_sweep_balances_the_flux_when_threads_share_its_levels(model, monkeypatch):
    monkeypatch.setattr("transfer.kernels.sweep_plan._WIDE_LEVEL", 1)
    monkeypatch.setattr("transfer.kernels.runtime._WORTH_A_THREAD", 1)
    descent = ParallelDescent(Step.of(model, space=Space(model.sector)).in_floats())
    flux, weights, risen = np.random.default_rng(0).random((3, descent.size))
    risen[: descent.first] = 0
    descent.sweep(flux, weights, risen[descent.first :])
    np.testing.assert_allclose(weights + risen, weights @ matrix(model) + flux, rtol=1e-12)

"""The spaces here are cut at every site in turn, so that small lattices reach every kind of link."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import DEGENERATE, extended_models, models, processes

from transfer.core.configurations import configurations
from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.dynamics.pattern import moves_of
from transfer.dynamics.space import Space
from transfer.dynamics.step import Step
from transfer.dynamics.sums import Sums
from transfer.kernels.descent import Descent
from transfer.kernels.row_step import RowStep
from transfer.kernels.stored_descent import StoredDescent

SYSTEMS = models(DEGENERATE, largest=7) | extended_models(DEGENERATE, largest=11) | processes(5)


def cut_step(model, cut):
    return Step.of(model, space=Space(model.sector, cut % model.n)).in_floats()


@settings(max_examples=300)
@given(SYSTEMS, st.integers(0, 10))
def test_every_cut_gives_the_same_step(model, cut):
    step, expected = cut_step(model, cut), matrix(model).toarray()
    np.testing.assert_allclose(step.sparse.toarray(), expected, atol=1e-15)
    x, out = np.random.default_rng(0).random((2, len(expected)))
    for transposed in () if step.needs_matrix else (False, True, True):
        RowStep(step, transposed)(x, out)
        np.testing.assert_allclose(out, expected @ x if transposed else x @ expected, atol=1e-13)


@settings(max_examples=200)
@given(SYSTEMS.filter(lambda model: model.schedule.continuous), st.integers(0, 10))
def test_a_sweep_is_a_triangular_solve(model, cut):
    step, generator = cut_step(model, cut), matrix(model).toarray()
    flux, waits = np.random.default_rng(0).random(len(generator)), -generator.diagonal()
    expected = np.zeros(len(flux))
    for k in reversed(range(len(flux))):
        expected[k] = (flux[k] + expected @ generator[:, k]) / waits[k] if waits[k] else 0
    for descent in (Descent(step), StoredDescent(moves_of(step.sparse), len(flux))):
        weights, risen = np.empty(len(flux)), np.zeros(len(flux))
        descent.sweep(flux, weights, risen[descent.first :])
        np.testing.assert_allclose(weights, expected, rtol=1e-12)
        np.testing.assert_allclose(risen, expected @ np.triu(generator, 1), rtol=1e-12)


@given(SYSTEMS, st.integers(0, 10))
def test_every_cut_gives_the_same_sums(model, cut):
    space, names, last = cut_step(model, cut).space, configurations(model), frozenset({len(model.states) - 1})
    weights = np.arange(1, len(names) + 1).astype(object)
    empty, full = model.states[0], model.states[-1]
    kept = [(name, weight) for name, weight in zip(names, weights, strict=True) if name[0] == empty]
    sums = Sums(space, weights, [(1, frozenset({0}))])
    assert sums.profile(last) == [sum(w for name, w in kept if name[i] == full) for i in range(model.n)]
    assert sums.by_number() == [
        sum(w for s, w in kept if s.count(empty) == m) for m in range(model.n, -1, -1)
    ]
    assert space.sector.names(space.spell(np.arange(space.size))) == names


@pytest.mark.parametrize("update", ["parallel", "forward", "random-sequential"])
def test_long_particles_on_a_long_ring(update):
    """The gaps between three long particles on a ring move as those between three short ones."""
    short = Model(9, p=0.5, update=update, ring=True, particles=3)
    long = short.replace(n=9 + 3 * 24, footprint=25)
    step, x = Step.of(long).in_floats(), np.random.default_rng(0).random(matrix(long).shape[0])
    RowStep(step)(x, out := np.empty(len(x)))
    np.testing.assert_allclose(out, x @ matrix(long), atol=1e-14)
    np.testing.assert_allclose(matrix(long).sum(axis=1), update != "random-sequential", atol=1e-14)
    assert len(x) * short.n == matrix(short).shape[0] * long.n

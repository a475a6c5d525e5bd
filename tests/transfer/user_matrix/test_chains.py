"""Hard chains whose stationary vectors are known by construction."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from transfer.core.errors import ConvergenceError
from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.solve import solve
from transfer.user_matrix import dense, iteration, stationary, stationary_vector
from transfer.user_matrix.bound import error_bound
from transfer.user_matrix.graph import Graph
from transfer.user_matrix.magnitudes import magnitudes
from transfer.user_matrix.rounds import eliminate
from transfer.user_matrix.wide import Wide


def generator(start, end, rates):
    moves = sparse.csr_array((rates, (start, end)))
    moves = moves - sparse.diags_array(moves.diagonal())
    return moves - sparse.diags_array(moves.sum(axis=1))


def graph_of(given):
    moves = (given - sparse.diags_array(given.diagonal())).tocoo()
    return Graph.of(given.shape[0], moves.row, moves.col, Wide.of(moves.data))


def shares(log2_weights):
    weights = np.exp2(log2_weights - log2_weights.max())
    return weights / weights.sum()


def landscape(heights):
    """Metropolis moves on a grid, with the weights 2^heights."""
    index, flat = np.arange(heights.size).reshape(heights.shape), heights.ravel()
    lines = [np.moveaxis(index, axis, 0) for axis in range(heights.ndim)]
    low = np.concatenate([line[:-1].ravel() for line in lines])
    high = np.concatenate([line[1:].ravel() for line in lines])
    start, end = np.r_[low, high], np.r_[high, low]
    return generator(start, end, np.exp2(np.minimum(flat[end] - flat[start], 0))), shares(flat)


def circulation(cycles, heights):
    """A flux runs one way round each cycle, so the weights are 2^heights, with no detailed balance."""
    start = np.concatenate([states for states, _ in cycles])
    end = np.concatenate([np.roll(states, 1) for states, _ in cycles])
    flux = np.concatenate([np.full(len(states), flux) for states, flux in cycles])
    return generator(start, end, flux / np.exp2(heights[start])), shares(heights)


def clusters(count, size, link):
    rng = np.random.default_rng(0)
    cycles = [(k * size + rng.permutation(size), 1.0) for k in range(count) for _ in range(4)]
    cycles += [(size * np.arange(count) + rng.integers(size, size=count), link) for _ in range(2)]
    return circulation(cycles, rng.normal(size=count * size) + np.repeat(rng.normal(0, 9, count), size))


def check(given, right):
    found = stationary_vector(given)
    assert found.error < 1e-9
    np.testing.assert_allclose(found.probabilities, right, rtol=1e-11, atol=1e-300)
    assert (np.abs(found.probabilities - right) <= found.error * right + 1e-300).all()


@pytest.mark.parametrize("update", ["parallel", "random-sequential"])
@pytest.mark.parametrize("n", [3, 13])
def test_our_own_matrices(update, n):
    model = Model(n, 0.3, 0.4, 0.75, update)
    found, expected = stationary_vector(matrix(model).tocoo()), solve(model)
    assert np.abs(found.probabilities - expected.vector()).sum() < 1e-9
    assert found.residual < 1e-13


def test_periods_and_transient_states_do_no_harm():
    assert stationary_vector([[0, 1, 0], [1, 0, 0], [0.5, 0, 0.5]]).probabilities.tolist() == [0.5, 0.5, 0]
    assert stationary_vector([[0.5, 0.5], [0, 1]]).probabilities.tolist() == [0, 1]


@pytest.mark.parametrize("slope", [0, -0.125, -30])
def test_long_queues(slope):
    check(*landscape(slope * np.arange(20_000.0)))


def test_a_long_one_way_cycle():
    check(*circulation([(np.arange(30_000), 1.0)], np.arange(30_000.0) % 7))


@pytest.mark.parametrize("shape", [(401,), (5001,), (41, 41), (31, 16, 16)])
def test_two_wells_with_a_barrier_past_the_range_of_floats(shape):
    x = np.indices(shape)
    check(*landscape(100.0 * np.abs(x[0] - shape[0] // 2) + (x[0] > 3) - x[1:].sum(axis=0)))


def test_a_fast_pair_that_is_rarely_entered_and_more_rarely_left():
    rng, heights = np.random.default_rng(0), np.r_[np.zeros(6000), 13, 13]
    bulk = [(rng.permutation(6000), 1.0) for _ in range(4)]
    check(*circulation([*bulk, (np.array([6000, 6001]), 1e12), (np.array([7, 6000]), 1e-14)], heights))


@pytest.mark.parametrize(("count", "size", "link"), [(2, 9000, 1e-6), (3, 6000, 1e-200), (40, 500, 1e-13)])
def test_large_clusters_with_weak_links(count, size, link):
    check(*clusters(count, size, link))


def test_rates_of_every_magnitude():
    rng = np.random.default_rng(0)
    cycles = [(rng.choice(8000, 5, replace=False), 10 ** rng.uniform(-60, 60)) for _ in range(6000)]
    check(*circulation([*cycles, (np.arange(8000), 1e-60)], rng.uniform(-200, 200, 8000)))


def test_fractions_past_the_range_of_floats():
    rare = Fraction(1, 10**400)
    check([[1 - rare, rare], [3 * rare, 1 - 3 * rare]], np.array([0.75, 0.25]))


def test_each_method_alone():
    given, right = clusters(3, 400, 1e-30)
    graph = graph_of(given)
    for weights in (dense.dense_weights(graph), eliminate(graph, np.inf), iteration.iterate(graph)[0]):
        np.testing.assert_allclose(weights.shares(), right, rtol=1e-11)


def test_magnitudes_are_right_under_detailed_balance():
    given, right = landscape(np.random.default_rng(0).uniform(-50, 50, (9, 8, 7)))
    np.testing.assert_allclose(magnitudes(graph_of(given)).shares(), right, rtol=1e-9)


@pytest.mark.parametrize("wrong", [slice(5, 6), slice(0, 50)])
@pytest.mark.parametrize("by", [1e-9, 1e-3, 1e9])
def test_the_bound_sees_a_wrong_state_and_a_wrong_cluster(wrong, by):
    given, right = clusters(3, 50, 1e-100)
    weights = right.copy()
    weights[wrong] *= 1 + by
    error = np.abs(weights / weights.sum() / right - 1).max()
    assert error <= error_bound(graph_of(given).weighted(Wide.of(weights)), np.zeros(150))


def test_what_cannot_be_proven_is_eliminated_or_refused(monkeypatch):
    given, right = clusters(2, 600, 1e-9)
    monkeypatch.setattr(iteration, "error_bound", lambda *_: 1e-6)
    monkeypatch.setattr(stationary, "_FEW_MOVES", -(10**6))
    check(given, right)
    monkeypatch.setattr(stationary, "_MANY_MOVES", 0)
    check(given, right)
    monkeypatch.setattr(dense, "LARGEST", 1000)
    with pytest.raises(ConvergenceError, match="lump or drop states"):
        stationary_vector(given)

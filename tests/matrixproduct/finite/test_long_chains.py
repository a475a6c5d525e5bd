"""Sizes past the reference: floats against intervals, intervals against rationals, and identities."""

import math
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from matrixproduct.finite import fields, float_profile
from matrixproduct.finite.chain import ScaledChain
from matrixproduct.parameters import SOLVED_UPDATES, Parameters
from matrixproduct.solve import solve
from transfer.core.arithmetic import TOLERANCE, Arithmetic
from transfer.core.errors import InputError
from transfer.core.model import Model

UPDATES = list(SOLVED_UPDATES)

EXACT, DIGITS = Arithmetic(exact=True), Arithmetic(digits=25)
TINY = F(1, 10**9)
VALUES = st.one_of(st.fractions(0, 1, max_denominator=30).filter(bool), st.sampled_from([TINY, 1 - TINY, 1]))
POINTS = {  # at p = 3/4 the phases meet at alpha = beta = 1/2
    "low density": ("3/10", "2/5", "3/4"),
    "low density, fast exit": ("1/5", "7/10", "3/4"),
    "high density": ("4/5", "1/5", "3/4"),
    "maximal current": ("3/5", "9/10", "7/10"),
    "alpha = beta = p": ("1/2", "1/2", "1/2"),
    "coexistence": ("1/4", "1/4", "3/4"),
    "beside coexistence": ("0.25", "0.25001", "3/4"),
    "triple point": ("1/2", "1/2", "3/4"),
    "beside the triple point": ("0.501", "0.4999", "3/4"),
    "edge of maximal current": ("1/2", "1", "3/4"),
    "open ends": (1, 1, "1/3"),
    "deterministic bulk": ("0.3", "0.301", 1),
    "nearly deterministic": (1 - TINY, 1, 1 - TINY),
    "slow bulk": ("1/2", 1 - TINY, TINY),
    "slow entry": (TINY, "1/2", "1/2"),
}


def check_floats(model):
    state, certain = solve(model), solve(model, DIGITS)
    assert 0 < state.error < TOLERANCE
    expected = np.array([certain.current, certain.number_mean, *certain.density], dtype=float)
    np.testing.assert_allclose([state.current, state.number_mean, *state.density], expected, rtol=state.error)


@pytest.mark.parametrize("point", POINTS)
def test_floats_against_intervals(point):
    check_floats(Model(9000, *POINTS[point], "forward"))


@given(st.integers(30, 600), VALUES, VALUES, VALUES.filter(lambda p: p < 1), st.sampled_from(UPDATES))
def test_floats_anywhere(n, alpha, beta, p, update):
    check_floats(Model(n, alpha, beta, p, update))


@pytest.mark.parametrize("rates", [(1e9, 1e9, 1), (1, 1, 1e9), (0.5, 1e9, 1), ("1e90", "1e95", "1e-5")])
def test_floats_with_rates_far_apart(rates):
    check_floats(Model(700, *rates, "random-sequential"))


def test_a_million_sites_against_the_catalan_solution():
    n = 10**6
    state = solve(Model(n, 1, 1, 1, "random-sequential"))
    assert state.current == pytest.approx((n + 2) / (4 * n + 2), rel=state.error)
    np.testing.assert_allclose(state.density + state.density[::-1], 1, rtol=2 * state.error)


def test_a_million_sites_against_the_linear_profile():
    n, a = 10**6, 0.25  # equation (7.20)
    state = solve(Model(n, a, a, 1))
    expected = ((1 - a) ** 2 * np.arange(1, n + 1) + a * n * (1 - a) + a) / (n * (1 - a * a) + 1 + a * a)
    np.testing.assert_allclose(state.density, expected, rtol=state.error)


@pytest.mark.parametrize(("point", "update"), list(zip(POINTS, UPDATES * 3, strict=False)))
def test_digits_against_rationals(point, update):
    model = Model(150, *POINTS[point], update)

    def values(state):
        rows = (*state.correlation_row(50), *state.correlation_row(50, connected=True))
        patterns = map(state.probability, ({3: 0}, {3: 0, 90: 0}, {1: 1, 70: 0, 72: 1}, "010" * 50))
        return [state.current, state.number_variance, *state.density, *rows, *patterns]

    assert values(solve(model, DIGITS)) == [DIGITS.number(value) for value in values(solve(model, EXACT))]


@pytest.mark.parametrize("update", UPDATES)
def test_matrices_against_partition_functions(update):
    state = solve(Model(24, "1/3", "4/5", "3/4", update), EXACT)
    chances = state.number_distribution
    assert sum(chances) == 1
    assert sum(m * w for m, w in enumerate(chances)) == state.number_mean
    assert sum((m - state.number_mean) ** 2 * w for m, w in enumerate(chances)) == state.number_variance
    assert sum(state.probability({5: 1, 11: tau, 20: 1}) for tau in (0, 1)) == state.correlation(20, 5)


@pytest.mark.parametrize("arithmetic", [EXACT, DIGITS])
def test_series_multiplied_in_blocks(arithmetic, monkeypatch):
    model = Model(100, *POINTS["maximal current"])
    whole = solve(model, arithmetic).correlation_row(30)
    monkeypatch.setattr(fields, "_BITS_PER_BLOCK", 1)
    assert solve(model, arithmetic).correlation_row(30) == whole


def test_exact_zeros_terminate():
    product_measure = solve(Model(20_000, "1/4", "3/4", 1, "random-sequential"), DIGITS)
    assert product_measure.correlation_row(1, connected=True) == (Decimal("0.1875"), *[0] * 19_999)
    always_entering = solve(Model(400, 1, "1/3", 1), DIGITS)
    assert always_entering.probability({200: 0, 201: 0}) == 0
    assert solve(Model(400, "1/3", "1/4", 1)).probability({9: 1, 10: 1, 11: 0, 12: 0}) == 0


def test_a_tie_rounds_away_from_zero():
    assert set(solve(Model(2000, "0.15", "0.85", 1, "random-sequential"), Arithmetic(digits=1)).density) == {
        Decimal("0.2")
    }


def test_values_outside_floats_underflow_or_are_refused_and_come_in_digits():
    model = Model(2000, "0.3", "0.6", 1, "forward")
    true = solve(model, DIGITS).density
    assert 0 < true[0] < Decimal("1e-600")
    assert solve(model).density == pytest.approx([*map(float, true)], rel=1e-11, abs=1e-307)
    assert solve(model).current == pytest.approx(0.3)
    with pytest.raises(InputError, match="digits"):
        solve(Model(400, "0.1", "0.9", "0.5")).probability("1" * 400)
    for rate in ("1e-400", "1e400"):
        with pytest.raises(InputError, match="digits"):
            _ = solve(Model(50, rate, rate, rate, "random-sequential")).current


@pytest.mark.parametrize("particles", [120, 150, 299])
def test_long_ring_against_its_cluster_sum(particles):
    n, p = 300, F(3, 4)
    model = Model(n, p=p, ring=True, particles=particles)
    weights = {
        k: F(math.comb(particles - 1, k - 1) * math.comb(n - particles - 1, k - 1), k) / (1 - p) ** k
        for k in range(1, n)
    }
    current = p * sum(k * weight for k, weight in weights.items()) / sum(weights.values()) / n
    exact, rounded = solve(model, EXACT), solve(model, DIGITS)
    assert (exact.current, rounded.current) == (current, DIGITS.number(current))
    assert sum(exact.correlation_row(7, connected=True)) == 0
    assert sum(exact.probability({1: 1, 9: tau, 40: 1}) for tau in (0, 1)) == exact.correlation(1, 40)
    assert rounded.correlation_row(7) == tuple(map(DIGITS.number, exact.correlation_row(7)))


@pytest.mark.parametrize(("point", "update"), list(zip(POINTS, UPDATES[::-1] * 3, strict=False)))
def test_single_float_correlations_against_their_row(point, update):
    for model in (Model(700, *POINTS[point], update), Model(700, *POINTS[point])):
        chain, state = ScaledChain.of(model.n, Parameters.of(model), model.update), solve(model)
        for i, connected in ((2, False), (600, True)):
            row = state.correlation_row(i, connected=connected)
            for j in (1, i, i + 1, 377, 700):
                value = float_profile.correlation(chain, i, j, connected)
                if value is not None or (not connected and row[j - 1] > 0.01 and chain.stay > chain.one / 9):
                    assert value == pytest.approx(row[j - 1], rel=TOLERANCE, abs=0)


def test_one_correlation_of_a_long_chain_against_the_catalan_solution():
    n = 200_000  # at rates 1, D E = D + E makes <tau_i (1 - tau_(i+1))> the current
    state = solve(Model(n, 1, 1, 1, "random-sequential"))
    for i in (1, n // 3, n - 1):
        assert state.density[i - 1] - state.correlation(i + 1, i) == pytest.approx(
            (n + 2) / (4 * n + 2), rel=1e-11
        )


def test_a_hundred_sites_with_backward_hops():
    model = Model(100, "1/2", "2/5", 1, "random-sequential", back="1/3", gamma="1/7", delta="1/11")
    exact, floats = solve(model, EXACT), solve(model)
    assert (floats.current, floats.density[-1]) == pytest.approx(
        (0.166244172389621, 0.523830721534414), rel=4e-15
    )
    assert exact.current == model.alpha * (1 - exact.density[0]) - model.gamma * exact.density[0]
    assert solve(model, DIGITS).density == tuple(map(DIGITS.number, exact.density))


def test_the_symmetric_chain_has_a_straight_profile():
    n, alpha, beta, gamma, delta = 200, F(1, 2), F(2, 5), F(1, 7), F(1, 11)
    state = solve(Model(n, alpha, beta, 1, "random-sequential", back=1, gamma=gamma, delta=delta))
    left, right = alpha / (alpha + gamma), delta / (beta + delta)
    current = (left - right) / (n - 1 + 1 / (alpha + gamma) + 1 / (beta + delta))
    assert state.current == float(current)
    assert [*state.density] == [float(left - current * (i + 1 / (alpha + gamma))) for i in range(n)]


@pytest.mark.parametrize(
    "values", [(0.5, 0.4, 0.2, 0.9, 0, 0), (0.1, 0.2, 0.9, 0.8, 0.5, 0.6), (1, 1, 1, 0.5, 0, 0)]
)
def test_backward_hops_in_digits_against_rationals(values):
    alpha, beta, p, back, gamma, delta = values
    model = Model(40, alpha, beta, p, "sublattice", back=back, gamma=gamma, delta=delta)

    def members(state):
        return [
            state.current,
            state.number_variance,
            *state.density,
            *state.correlation_row(9, connected=True),
        ]

    assert members(solve(model, DIGITS)) == [DIGITS.number(value) for value in members(solve(model, EXACT))]


def test_long_samples_have_the_profile_and_the_variance():
    count = 4000
    state = solve(Model(120, 0.2, 0.2, 0.9, "forward", back=0.3, gamma=0.1, delta=0.1))
    samples = state.sample(count, seed=2)
    assert np.all(abs(samples.mean(axis=0) - state.density) < 4.5 * 0.5 / math.sqrt(count))
    assert samples.sum(axis=1).var() == pytest.approx(state.number_variance, rel=0.1)


def test_gaps_on_a_long_ring_add_up_to_its_holes():
    state = solve(Model(5000, p="9/10", ring=True, particles=1000))
    assert state.gap_distribution @ np.arange(4001) == pytest.approx(4, rel=1e-13)
    assert state.speed_distribution[1] == pytest.approx(0.9 * (1 - state.gap_distribution[0]), rel=1e-13)

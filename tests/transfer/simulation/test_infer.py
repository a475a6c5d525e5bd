"""Rates from a profile, and a profile against a state."""

import numpy as np
import pytest
import reference

import asep
from asep import InputError, Model, infer_rates
from transfer.simulation import fitting
from transfer.simulation.compare import compare_profile


def profile(alpha, rates, footprint=1):
    model = Model(len(rates), alpha, rates[-1], rates[:-1], "random-sequential", footprint=footprint)
    return np.array(reference.density(model, reference.stationary(model)), dtype=float)


@pytest.mark.parametrize(
    ("alpha", "rates", "footprint"),
    [
        (0.2, [1, 0.5, 2, 3, 0.8], 1),
        (2, [1, 2, 1.5, 1], 1),
        (0.5, [3, 2, 5, 1, 4, 2, 6, 3], 3),
        (1e-6, [2], 1),
    ],
)
def test_rates_come_back(alpha, rates, footprint):
    found = infer_rates(profile(alpha, rates, footprint), alpha, footprint, tolerance=0.02)
    assert found.rates == pytest.approx(rates, rel=0.02)
    assert (abs(found.rates / rates - 1) <= found.errors).all()
    assert found.errors.max() <= 0.02
    assert found.misfit < 0.02
    assert not found.notes


@pytest.mark.parametrize(("alpha", "beta"), [(1, 0.2), (1, 1), (0.3, 0.3)])
def test_rates_come_back_from_dense_traffic(alpha, beta):
    density = asep.solve(Model(20, alpha, beta, update="random-sequential")).density
    found = infer_rates(density, alpha, tolerance=0.05)
    misses = abs(found.rates / ([1] * 19 + [beta]) - 1)
    assert misses.max() <= 0.05
    assert (misses > found.errors).sum() <= 1  # each error holds by itself at 99.9%, and there are twenty
    assert found.errors.max() <= 0.05
    assert not found.notes


def test_a_fit_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(fitting, "_ITERATIONS", 1)
    with pytest.raises(asep.ConvergenceError, match=r"no rates were found.* at site \d"):
        infer_rates(profile(1, [1, 1, 1, 0.2]), 1)


def test_a_fast_site_in_a_jam_is_not_fixed():
    found = infer_rates(profile(1, [1, 200, 1, 0.2]), 1, tolerance=0.1)
    assert (found.unfixed, found.impossible) == ((2,), ())
    assert "does not fix the rate at site 2" in found.notes[0]
    assert found.rates[[0, 2, 3]] == pytest.approx([1, 1, 0.2], rel=0.1)


def test_a_density_too_low_for_the_traffic_ahead_is_impossible():
    found = infer_rates([0.5, 0.02, 0.9, 0.9], 1, tolerance=0.1)
    assert 2 in found.impossible
    assert "impossible at site" in found.notes[0]
    assert found.misfit > 0.5


@pytest.mark.parametrize(
    ("density", "options", "cause"),
    [
        ([0.2, 0, 0.1], {}, "impossible at site 2"),
        ([0.2, 1.2], {}, "density at site 2 is 1.2"),
        ([0.1, 0.5, 0.6], {"footprint": 2}, "sites 2 to 3 sum to 1.1"),
        ([0.2, np.nan], {}, "no value at site 2"),
        ([], {}, "sequence of finite numbers"),
        ([0.2], {"alpha": 0}, "alpha must be"),
    ],
)
def test_refusals(density, options, cause):
    with pytest.raises(InputError, match=cause):
        infer_rates(density, **{"alpha": 1} | options)


def test_a_comparison_weighs_both_errors():
    model = Model(4, 0.3, 0.6, update="random-sequential")
    state, true = asep.solve(model, method="simulation"), profile(0.3, [1, 1, 1, 0.6])
    assert compare_profile(state, true).consistent
    off = compare_profile(state, data := true * [1, np.nan, 1.1, 1])
    assert (off.sites, off.site, off.consistent) == (3, 3, False)
    assert off.largest == pytest.approx(0.1, abs=0.011)
    assert compare_profile(state, data, errors=0.05).consistent
    assert compare_profile(asep.solve(model), 7 * true).scale == pytest.approx(1 / 7)

from fractions import Fraction

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import extended_models, models

from transfer.core.errors import InputError, NotUniqueError, TooLargeError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.quantities.series import series

RATES = "random-sequential"


@settings(max_examples=120)
@given(models(largest=4) | extended_models(largest=5).filter(lambda m: m.particles is None), st.data())
def test_the_series_misses_the_reference_only_at_the_next_order(model, data):
    small, bond = Fraction(1, 10**30), data.draw(st.sampled_from(model.all_bonds))
    choices = {f"bond:{bond}": {"bonds": {bond: small}}}
    if not isinstance(model.p, tuple):
        choices["p"] = {"p": small}
    if not model.ring:
        choices.update(alpha={"alpha": small}, beta={"beta": small})
    if model.schedule.continuous and not model.ring and not isinstance(model.attach, tuple):
        choices["attach"] = {"attach": small}
    parameter = data.draw(st.sampled_from(sorted(choices)))
    found, near = series(model, parameter, 4), model.replace(**choices[parameter])
    weights = reference.stationary(near)
    exact = [reference.current(near, weights), *reference.density(near, weights)]
    for coefficients, value in zip([found.current, *found.density], exact, strict=True):
        assert len(coefficients) == 5
        assert abs(sum(c * small**k for k, c in enumerate(coefficients)) - value) < small**4 / 10**10


def test_the_known_slow_bond_series():
    expected = ["0", "1", "-3/2", "19/16", "-21535/27648", "77729356627/146767085568"]
    assert series(Model(8, 1, 1, 1, RATES), "bond:4", 5).current == tuple(map(Fraction, expected))


def test_coefficients_of_tasepy():
    """Figures from TASEPy, by Ciandrini, Crisostomo and Szavits-Nossan (SciPost Phys. Codebases 22, 2023)."""
    found = series(Model(4, 1, 1.38, [1.88, 1.52, 1.09], RATES), "alpha", 6)
    values = [found.current[3], found.current[6], found.density[1][5], found.density[3][2]]
    expected = [-0.14989203071293566, 4.669583456509007, 1.1932746381488095, -0.38544557508479804]
    np.testing.assert_allclose([*map(float, values)], expected, rtol=1e-12)


def test_p_leaves_a_bottleneck_alone():
    blocked = series(Model(4, 0.3, 0.4, 0.5, bonds={2: 0}), "p", 2)
    assert blocked.current == (0, 0, 0)
    assert [row[0] for row in blocked.density] == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("model", "parameter", "order", "error"),
    [
        (Model(4, 1, 1), "gamma", 2, InputError),
        (Model(4, 1, 1), "bond:5", 2, InputError),
        (Model(4, 1, 1), "alpha", -1, InputError),
        (Model(3, 1, 1, [0.1, 0.2]), "p", 2, InputError),
        (Model(4, ring=True, particles=2), "alpha", 2, InputError),
        (Model(4, 0, 0), "p", 2, NotUniqueError),
        (Model(13, 1, 1, update=RATES), "p", 2, TooLargeError),
    ],
)
def test_refusals(model, parameter, order, error):
    with pytest.raises(error):
        series(model, parameter, order)


def test_coefficients_of_tasepy_for_a_footprint_of_2():
    """Figures from TASEPy, as above. Its current is ours divided by alpha."""
    model = Model(4, 1, 1.38, [1.88, 1.52, 1.09], RATES, footprint=2)
    for found in (series(model, "alpha", 6), series(model, "alpha", 6, exact=False)):
        values = [found.current[3], found.current[6], found.density[1][5], found.density[3][2]]
        expected = [-0.11223590902850811, 7.0512365378538275, -4.580566262739152, -0.8621808916370486]
        np.testing.assert_allclose([*map(float, values)], expected, rtol=1e-12)


@pytest.mark.parametrize("update", ["parallel", "forward", "backward", RATES])
@pytest.mark.parametrize("footprint", [1, 2])
def test_order_k_needs_only_k_particles(update, footprint):
    model = Model(7, 1, 0.4, [0.5, 0.9, 0.2, 0.7, 0.6, 0.3], update, footprint=footprint)
    few, everything = series(model, "alpha", 2), series(model, "alpha", 7)
    assert [few.current, *few.density] == [row[:3] for row in (everything.current, *everything.density)]


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (Model(70, 1, 2, [1 + k % 5 for k in range(69)], RATES, footprint=9), 2),
        (Model(24, 1, 2, [1 + k % 5 for k in range(23)], RATES, footprint=3, detach=0.1, gamma=0.3), 4),
        (Model(5, 1, 0.4, 0.7, "forward"), 4),
    ],
    ids=["long", "with drop-off", "discrete"],
)
def test_float_coefficients_are_within_their_errors(model, order):
    exact, floats = series(model, "alpha", order), series(model, "alpha", order, exact=False)
    expected = np.array([exact.current, *exact.density], dtype=float)
    assert (abs(np.array([floats.current, *floats.density]) - expected) <= floats.errors).all()
    assert (floats.errors <= 1e-9 * abs(expected).max(axis=0)).all()


def test_a_sum_says_where_it_cannot_be_trusted():
    found = series(Model(40, 1, 1, 1, RATES, footprint=9), "alpha", 2, exact=False)
    assert found.at(0.0001).warning is None
    assert "last order" in found.at(0.01).warning
    assert "negative current" in found.at(1).warning


def test_a_process_expands_in_a_named_parameter():
    ends = {"left": {"0 -> 1": 1}, "right": {"1 -> 0": 1}, "sites": {2: {"10 -> 01": "r"}}}
    process = Process(4, bulk={"10 -> 01": 1}, parameters={"r": 1}, **ends)
    assert series(process, "r", 3).current == series(Model(4, 1, 1, 1, RATES), "bond:2", 3).current
    with pytest.raises(InputError, match="choose r"):
        series(process, "alpha", 3)


@given(st.lists(st.sampled_from([1, 1, 2, 0.1, 30]), min_size=1, max_size=7), st.integers(1, 3))
def test_the_estimate_of_rounding_holds_at_high_orders(rates, footprint):
    model = Model(len(rates), 1, rates[-1], rates[:-1], RATES, footprint=footprint)
    exact, floats = series(model, "alpha", 12), series(model, "alpha", 12, exact=False)
    expected = np.array([exact.current, *exact.density], dtype=float)
    assert (abs(np.array([floats.current, *floats.density]) - expected) <= floats.errors).all()
    assert (floats.errors[1:] <= 1e-6 * abs(expected).max(axis=0)[1:]).all()


def test_a_whole_gene_in_fractions_is_refused_with_a_way_out():
    rates = [Fraction(10**9 + 7919 * (site % 61) ** 2, 10**8) for site in range(300)]
    gene = Model(300, 1, rates[-1], rates[:-1], "random-sequential", footprint=10)
    with pytest.raises(TooLargeError, match="ask for floats"):
        series(gene, "alpha", 3)

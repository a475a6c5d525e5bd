"""Footprints, attachment, faster cars and the user's own rules, solved."""

import pickle
from collections import Counter
from fractions import Fraction
from math import comb

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import extended_models, models, processes

from transfer.core.arithmetic import Arithmetic
from transfer.core.configurations import configurations
from transfer.core.errors import InputError, NotUniqueError, TooLargeError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.dynamics.matrix import matrix
from transfer.solve import solve

EXACT, DIGITS, RATES = Arithmetic(exact=True), Arithmetic(digits=20), "random-sequential"
SPECIES = {"10 -> 01": 1, "20 -> 02": 1, "12 -> 21": 1}


@pytest.mark.parametrize(
    ("model", "current"),
    [
        (Model(6, "1/3", "2/5", "3/4", footprint=2), "34017152610/220549490117"),
        (Model(6, "1/3", "2/5", "3/4", RATES, footprint=2), "452003138825682/3265797568619237"),
        (
            Model(4, "1/3", "2/5", 1, RATES, attach="1/10", detach="1/5"),
            "18007224630742502/104271049076103245",
        ),
        (Model(8, p="3/4", ring=True, particles=3, vmax=2), "16892588640919/41121521625632"),
    ],
    ids=repr,
)
def test_currents_from_brute_force(model, current):
    assert solve(model, EXACT).current == Fraction(current)
    assert solve(model).current == pytest.approx(float(Fraction(current)), rel=1e-11)
    assert solve(model, DIGITS).current == DIGITS.number(Fraction(current))


def test_two_species_on_a_ring():
    state = solve(Process(states="012", bulk=SPECIES, ring=True, start="00122"), EXACT)
    assert (state.probability("00122"), state.probability([2, 2, 1, 0, 0])) == (
        Fraction(1, 50),
        Fraction(3, 50),
    )


@settings(max_examples=100)
@given(processes())
def test_a_process_has_the_state_and_the_fluxes_of_the_reference(process):
    try:
        expected = reference.stationary(process)
    except ZeroDivisionError:
        with pytest.raises(NotUniqueError, match="start"):
            solve(process)
        return
    exact, floats = solve(process, EXACT), solve(process)
    assert {name: x for name, x in exact.probabilities().items() if name in expected} == expected
    first, last = process.states[1], process.states[-1]
    for name, profile in exact.profiles.items():
        assert profile[-1] == reference.average(expected, lambda state, name=name: state[-1] == name)
        np.testing.assert_allclose(floats.profiles[name], [*map(float, profile)], atol=1e-12)
    joint = reference.average(expected, lambda state: state[0] == first and state[1] == last)
    assert exact.correlation(1, 2, states=first + last) == joint
    np.testing.assert_allclose(floats.currents, [*map(float, exact.currents)], atol=1e-12)
    np.testing.assert_allclose([*floats.fluxes.values()], [*map(float, exact.fluxes.values())], atol=1e-12)
    if process.schedule.continuous:
        fluxes = dict.fromkeys(exact.fluxes, 0)
        for state, weight in expected.items():
            for rule, _, _, value in reference.firings(process, state):
                fluxes[rule.name] += weight * value
        assert exact.fluxes == fluxes


def as_process(model):
    sites = {
        b: {"10 -> 01": model.hop(b), "01 -> 10": model.hop_back(b)} for b in range(1, model.n + model.ring)
    }
    if model.ring:
        start = ("1" * model.particles).ljust(model.n, "0")
        return Process(update=model.update, ring=True, start=start, sites=sites)
    left, right = (
        {"0 -> 1": model.alpha, "1 -> 0": model.gamma},
        {"1 -> 0": model.beta, "0 -> 1": model.delta},
    )
    return Process(model.n, left=left, right=right, update=model.update, sites=sites)


@given(models().filter(lambda model: model.update != "parallel"))
def test_the_exclusion_process_can_be_written_as_a_process(model):
    state, own = solve(model, EXACT), solve(as_process(model), EXACT)
    assert (own.probabilities(), own.currents) == (state.probabilities(), state.currents)
    assert own.fluxes[own.model.rules[0].name] - own.fluxes[own.model.rules[1].name] == state.current


@given(extended_models())
def test_currents_coverage_and_gaps_are_those_of_the_reference(model):
    try:
        expected = reference.stationary(model)
    except ZeroDivisionError:
        return
    state, n, length = solve(model, EXACT), model.n, model.footprint
    assert list(state.currents) == [reference.current(model, expected, bond) for bond in model.all_bonds]

    def covered(sites, i):
        return any(sites[j] != "0" for j in range(i - length + 1, i + 1) if j >= 0 or model.ring)

    coverage = [reference.average(expected, lambda sites, i=i: covered(sites, i)) for i in range(n)]
    assert list(state.coverage) == coverage
    np.testing.assert_allclose(solve(model).coverage, [*map(float, coverage)], rtol=1e-10)
    if model.ring and state.number_mean:
        gaps = Counter()
        for sites, weight in expected.items():
            cars = [i for i, tau in enumerate(sites) if tau != "0"]
            for i, j in zip(cars, cars[1:] + cars[:1], strict=True):
                gaps[(j - i - 1) % n + 1 - length] += weight / state.number_mean
        assert list(state.gap_distribution) == [gaps[k] for k in range(len(state.gap_distribution))]
        assert sum(state.gap_distribution) == 1


@pytest.mark.parametrize("vmax", [1, 2, 3])
def test_the_mean_speed_gives_the_current(vmax):
    state = solve(Model(7, p="3/4", ring=True, particles=2, vmax=vmax), EXACT)
    speeds = state.speed_distribution
    assert (len(speeds), sum(speeds)) == (vmax + 1, 1)
    assert sum(v * chance for v, chance in enumerate(speeds)) * 2 / 7 == state.current
    assert state.probability({3: 1}) == state.density[2] == Fraction(2, 7)


BRIDGE = Process(
    8,
    "0+-",
    bulk={"+0 -> 0+": 1, "0- -> -0": 1, "+- -> -+": 1},
    left={"0 -> +": 1, "- -> 0": "1/2"},
    right={"0 -> -": 1, "+ -> 0": "1/2"},
)


@pytest.mark.parametrize(
    "model",
    [
        Model(24, 0.3, 0.4, 0.75, footprint=3, bonds={9: 0.1}),
        Model(24, 0.3, 0.4, 0.75, "backward", footprint=3, back=0.2, delta=0.1),
        Model(45, 0.3, 2, 3, RATES, footprint=8),
        Model(26, p=0.75, ring=True, particles=4, footprint=3, bonds={9: 0.1}),
        Model(26, update=RATES, ring=True, particles=4, footprint=3, bonds={9: 0.1}, back=0.3),
        Model(13, 0.3, 0.4, 1, RATES, attach=0.05, detach=0.1),
        Model(11, p=0.75, ring=True, particles=4, vmax=2),
        BRIDGE,
        BRIDGE.replace(update="sublattice", bulk={"+0 -> 0+": 0.5, "0- -> -0": 0.7, "+- -> -+": 0.9}),
        Process(states="012", bulk=SPECIES, ring=True, start="0001112222", sites={3: {"10 -> 01": 0.1}}),
    ],
    ids=repr,
)
def test_compiled_floats_agree_with_digits(model):
    floats, digits = solve(model), solve(model, DIGITS)
    assert len(floats.vector()) > 4096 or model.ring
    np.testing.assert_allclose(floats.density, [*map(float, digits.density)], rtol=floats.error)
    assert floats.current == pytest.approx(float(digits.current), rel=1e-9, abs=1e-12)
    x = floats.vector()
    assert np.abs(x @ matrix(model) - x * (not model.schedule.continuous)).sum() < 1e-10


def test_a_current_that_symmetry_cancels_is_zero():
    assert solve(BRIDGE).current == solve(BRIDGE, DIGITS).current == 0


def test_a_start_selects_what_no_sum_describes():
    """The two species cannot pass each other, so their order round the ring is conserved too."""
    process = Process(states="012", bulk={"10 -> 01": 1, "20 -> 02": 1}, ring=True, start="12120")
    probabilities = solve(process, EXACT).probabilities()
    assert (probabilities["21210"], probabilities["11220"]) == (Fraction(1, 10), 0)
    with pytest.raises(NotUniqueError, match="give a start"):
        solve(process.replace(start=None))


def test_memory_follows_the_allowed_configurations():
    assert len(solve(Model(60, 0.2, 1, 1, RATES, footprint=20)).vector()) == 1 + 60 + comb(41, 2) + comb(
        22, 3
    )
    with pytest.raises(TooLargeError, match=r"largest N that fits is (8|9|1\d)\d;"):
        solve(Model(198, 0.2, 1, 1, RATES, footprint=10))


@pytest.mark.parametrize("model", [Model(5, 0.3, 0.4, 0.75, footprint=2), BRIDGE.replace(n=3)], ids=repr)
@pytest.mark.parametrize("arithmetic", [Arithmetic(), EXACT], ids=str)
def test_samples_follow_the_state(model, arithmetic):
    state, count = pickle.loads(pickle.dumps(solve(model, arithmetic))), 20_000
    drawn = Counter("".join(model.states[s] for s in row) for row in state.sample(count, seed=1))
    expected = count * state.vector().astype(float)
    found = np.array([drawn[name] for name in configurations(model)])
    assert found.sum() == count
    assert (abs(found - expected) < 4.5 * np.sqrt(expected)).all()
    assert (state.sample(5, seed=2) == state.sample(5, seed=2)).all()


@pytest.mark.parametrize("member", ["fluxes", "speed_distribution", "gap_distribution"])
def test_what_does_not_apply_is_refused(member):
    with pytest.raises(InputError):
        getattr(solve(Model(3, 0.3, 0.4)), member)

"""The simulation's values and margins, against the plain reference and the exact route."""

from pathlib import Path

import numpy as np
import pytest
import reference

import asep
from asep import UPDATES, Model, Process
from transfer.simulation.solve import simulate

EXAMPLES = Path(__file__).parents[3] / "examples"
RATES, ORDERED = "random-sequential", ("forward", "backward")
SPECIES = {
    "states": "012",
    "left": {"0 -> 1": 0.5, "0 -> 2": 0.25},
    "bulk": {"10 -> 01": 0.75, "20 -> 02": 0.5, "12 -> 21": 0.25, "2 -> 1": 0.1},
    "right": {"1 -> 0": 0.5, "2 -> 0": 0.6},
}

MODELS = [
    *(Model(5, 0.3, 0.4, 0.75, update, bonds={2: 0.5}) for update in UPDATES),
    *(Model(7, 0.6, 0.4, 0.75, update, footprint=3) for update in ("parallel", *ORDERED, RATES)),
    *(Model(4, 0.5, 0.4, 0.8, update, back=0.3, gamma=0.2, delta=0.1) for update in UPDATES[1:]),
    *(Model(7, 0.7, 0.4, 0.8, u, back=0.3, gamma=0.2, delta=0.1, footprint=3) for u in (*ORDERED, RATES)),
    *(Model(6, p=0.75, update=update, ring=True, particles=3, bonds={6: 0.3}) for update in UPDATES),
    Model(9, p=0.75, update="forward", ring=True, particles=2, footprint=3, back=0.2),
    Model(1, 0.3, 0.4),
    Model(3, 0.3, 0.4, footprint=5),
    Model(5, 1, 1, bonds={3: 0.5}),
    Model(5, 2, 0.1, 1, RATES, back=0.2),
    Model(5, 0.3, 0.4, 1, RATES, attach=0.1, detach=[0.2, 0, 0.1, 0.3, 0.2]),
    Model(6, 0.3, 0.4, 1, RATES, attach=0.1, detach=0.2, footprint=2),
    Model(5, update=RATES, ring=True, attach=0.1, detach=0.2),
    Model(4, 1, 1, 1, RATES, bonds={2: 0.004}, back=0.1, detach=[0, 0, 0, 0.5]),
    Model(8, p=0.75, ring=True, particles=3, vmax=2),
    Model(7, p=0.8, ring=True, particles=2, vmax=3, bonds={4: 0.3}),
    Model(5, p=0.5, ring=True, particles=1, vmax=6),
    *(Process(3, update=update, **SPECIES) for update in UPDATES[1:]),
    Process(5, bulk={"100 -> 001": 1, "10 -> 01": 0.3}, left={"00 -> 10": 0.5}, right={"1 -> 0": 0.7}),
    Process(4, bulk={"10 -> 01": 1}, left={"0 -> 1": 1}, right={"1 -> 0": 1}, sites={2: {"10 -> 01": 0.2}}),
    *(asep.read_process(EXAMPLES / f"{name}.toml", n=n) for name, n in (("two-species", 5), ("abc", 6))),
]


def holds(state, name, true):
    return (np.abs(getattr(state, name) - np.array(true, dtype=float)) <= state.margin(name) + 1e-12).all()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_kind_of_model_is_within_its_error(model):
    state, probabilities = simulate(model, 0.03), reference.stationary(model)
    density = np.array(reference.density(model, probabilities), dtype=float)
    assert state.error <= 0.03
    assert not state.cut_short
    assert state.density == pytest.approx(density, rel=0.03)
    assert holds(state, "density", density)
    if isinstance(model, Model):
        currents = [float(reference.current(model, probabilities, bond)) for bond in model.all_bonds]
        assert state.current == pytest.approx(currents[-1], rel=0.03)
        assert holds(state, "currents", currents)
    else:
        exact = asep.solve(model)
        assert holds(state, "current", exact.current)
        for name in ("fluxes", "profiles"):
            for key, true in getattr(exact, name).items():
                assert np.all(abs(getattr(state, name)[key] - true) <= state.margin(name)[key] + 1e-12)


@pytest.mark.parametrize(
    "model", [Model(8, 0.3, 0.3, 1, RATES), Model(4, 0.3, 0.3, 0.75, "forward", back=0.2)], ids=str
)
def test_standard_errors_are_of_the_right_size(model):
    true = float(reference.density(model, reference.stationary(model))[2])
    states = [simulate(model, 0.05, seed=seed) for seed in range(40)]
    misses = [(state.density[2] - true) / state.standard_error("density")[2] for state in states]
    assert 0.7 < np.std(misses) < 1.3
    assert abs(np.mean(misses)) < 0.5


@pytest.mark.parametrize(
    "model",
    [Model(150, 0.3, 0.3, 0.75), Model(150, 1, 1, 1, RATES), Model(200, p=0.75, ring=True, particles=80)],
    ids=str,
)
def test_long_lattices_agree_with_the_closed_form(model):
    state, exact = simulate(model, 0.05), asep.solve(model, method="matrix-product")
    assert holds(state, "current", exact.current)
    assert holds(state, "density", exact.density)


@pytest.mark.parametrize("update", ["parallel", "sublattice", RATES])
def test_extras(update):
    model = Model(4, 0.5, 0.4, 0.75, update)
    state, exact = simulate(model, 0.02, extras=["correlations", "number", "variance"]), asep.solve(model)
    for name in ("number_distribution", "number_mean", "number_variance"):
        assert holds(state, name, getattr(exact, name))
        assert np.max(state.margin(name)) < 0.05
    assert holds(state, "current_variance", variance := asep.current_variance(model))
    assert state.margin("current_variance") < 0.3 * variance
    for connected in (False, True):
        margin = state.margin("connected_" * connected + "correlations")
        miss = state.correlations(connected=connected) - exact.correlations(connected=connected)
        assert (abs(miss) <= margin).all()
        assert margin.max() < 0.02


def test_correlations_between_species():
    model = Process(3, **SPECIES)
    state, exact = simulate(model, 0.02, extras="correlations"), asep.solve(model)
    miss = state.correlations(states="12") - exact.correlations(states="12")
    assert (abs(miss) <= state.margin("pair_correlations")[1, 2]).all()


def test_a_long_run_takes_more_replicas():
    model = Model(6, 0.3, 0.4, 0.75, bonds={3: 0.5})
    state = simulate(model, 0.001)
    assert state.replicas > simulate(model, 0.1).replicas
    assert holds(state, "density", reference.density(model, reference.stationary(model)))


def test_speeds_and_gaps():
    model = Model(9, p=0.75, ring=True, particles=3, vmax=2)
    state, exact = simulate(model), asep.solve(model)
    assert (state.number_mean, state.margin("number_mean")) == (3, 0)
    for name in ("speed_distribution", "gap_distribution"):
        assert holds(state, name, getattr(exact, name))
        assert state.margin(name).max() < 0.02


def test_an_extra_that_was_not_asked_for_says_how_to_get_it():
    with pytest.raises(asep.InputError, match=r'extras=\["number"\]'):
        _ = simulate(Model(4, 0.5, 0.4), 0.1).number_variance


def test_detailed_balance_has_no_current():
    state = simulate(Model(4, 0.3, 0.7, 1, RATES, back=1, gamma=0.7, delta=0.3), 0.05)
    assert state.current == 0
    assert state.density == pytest.approx([0.3] * 4, rel=0.05)


def test_a_lattice_that_leaves_nothing_to_chance():
    state = simulate(Model(4, 1, 1), extras="number")
    assert [state.current, *state.density] == pytest.approx([0.5] * 5, rel=1e-12)


def test_two_phases_that_seldom_change_are_weighed():
    voting = {f"{a}{b} -> {c}{c}": 1 for a, b in ("12", "21") for c in "12"}
    model = Process(4, "012", voting | {"1 -> 0": 1e-7, "2 -> 0": 1e-7, "0 -> 1": 1, "0 -> 2": 0.5})
    state, true = simulate(model, 0.1), asep.solve(model).profiles["1"]
    assert (abs(state.profiles["1"] - true) <= state.margin("profiles")["1"]).all()
    assert state.margin("profiles")["1"].max() < 0.25

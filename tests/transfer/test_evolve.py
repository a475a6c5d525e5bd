from fractions import Fraction

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply
from strategies import DEGENERATE, extended_models, models, processes

import asep
from asep import ConvergenceError, InputError, Model, Process, TooLargeError, evolve
from transfer.core.progress import listening

RATES = "random-sequential"


def occupations(model, names):
    return np.array([[state != model.states[0] for state in name] for name in names], dtype=float)


def reference_distribution(model, start, time):
    matrix = np.array(reference.matrix(model), dtype=float)
    power = expm(matrix * time) if model.update == RATES else np.linalg.matrix_power(matrix, time)
    return power[reference.states(model).index(start)]


@given(
    models(DEGENERATE, largest=4) | extended_models(largest=5), st.integers(0, 99), st.sampled_from([3, 300])
)
def test_a_model_follows_the_reference(model, choice, latest):
    names = reference.states(model)
    start, times = names[choice % len(names)], [latest, 0, 0.3 if model.update == RATES else 1, latest]
    found = evolve(model, times, start)
    assert list(found.times) == times
    assert found.error < 1e-9
    for row, time in enumerate(times[:3]):
        x = reference_distribution(model, start, time)
        assert found.density[row] == pytest.approx(x @ occupations(model, names), abs=1e-12)
    currents = [reference.current(model, dict(zip(names, x, strict=True)), b) for b in model.all_bonds]
    assert found.currents[2] == pytest.approx(currents, abs=1e-12)
    assert found.current[2] == found.currents[2, -1]


@settings(max_examples=25)
@given(processes(largest=3), st.data())
def test_a_process_follows_the_reference_from_any_start(process, data):
    start = data.draw(st.text(process.states, min_size=process.n, max_size=process.n))
    found, started = evolve(process, [20], start), process.replace(start=start)
    x, names = reference_distribution(started, start, 20), reference.states(started)
    for state in process.states:
        expected = x @ np.array([[tau == state for tau in name] for name in names])
        assert found.profiles[state][0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        Model(11, 0.3, 0.4, 1, RATES, back=0.2, bonds={5: 0.3}),
        Model(11, 0.3, 0.4, 0.75),
        Model(16, 0.3, 0.4, 1, RATES, footprint=2, detach=0.05),
    ],
    ids=repr,
)
def test_the_compiled_operator_agrees_with_the_matrix_and_settles(model):
    matrix, table = asep.matrix(model).T, occupations(model, asep.configurations(model))
    x = np.eye(1, len(table))[0]
    for _ in range(60):
        x = expm_multiply(matrix, x) if model.update == RATES else matrix @ x
    found = evolve(model, [60, 10**15])
    stationary = asep.solve(model, digits=15)
    assert found.error < 1e-9
    assert found.density[0] == pytest.approx(x @ table, abs=1e-13)
    assert found.density[1] == pytest.approx(np.array(stationary.density, dtype=float), abs=found.error)


def test_rates_far_apart_stay_within_the_bound():
    """The sites are independent, and one is ten billion times slower than the other."""
    model = Model(2, 1, 0, 0, RATES, gamma=1, delta=1e-10)
    times = np.array([0.5, 1e9, 1e10, 1e30])
    found = evolve(model, times)
    expected = np.transpose([-np.expm1(-2 * times) / 2, -np.expm1(-1e-10 * times)])
    assert abs(found.density - expected).max() <= min(found.error, 1e-13)


def test_an_oscillation_is_not_taken_for_its_mean():
    assert evolve(Model(5, ring=True, particles=1), [10**6 + 3]).density.tolist() == [[0, 0, 0, 1, 0]]


def test_stepping_goes_on_when_the_stationary_state_is_never_reached():
    model = Model(13, 1, 1, 1)
    assert evolve(model, [30_000, 30_001]).density.tolist() == [[0, 1] * 6 + [0], [1, 0] * 6 + [1]]


def test_a_time_beyond_reach_is_refused():
    for model in (Model(5, ring=True, particles=1), Model(13, 1, 1, 1)):
        with pytest.raises(ConvergenceError, match="too long to follow"):
            evolve(model, [10**40])


@pytest.mark.parametrize(
    ("model", "start", "tracked", "covered"),
    [
        (Model(4, 1, 1), None, "0000", "0000"),
        (Model(4, 1, 1), np.array([0, 1, 1, 0]), "0110", "0110"),
        (Model(5, 1, 1, footprint=3), "full", "01001", "01111"),
        (Model(5, ring=True, particles=2, footprint=2), None, "10100", "11110"),
        (Model(5, ring=True, particles=2, footprint=2), "Full", "00101", "10111"),
        (Model(4, p=0.5, ring=True, particles=2, vmax=2), "0101", "0101", "0101"),
        (Process(4, bulk={"10 -> 01": 1}, ring=True, start="10"), None, "1010", "1010"),
        (Process(4, bulk={"10 -> 01": 1}, ring=True, start="10"), "full", "1111", "1111"),
    ],
)
def test_the_named_starts(model, start, tracked, covered):
    found = evolve(model, 0, start)
    assert found.density.tolist() == [[*map(int, tracked)]]
    assert found.coverage.tolist() == [[*map(int, covered)]]


def test_a_quench_starts_from_any_kind_of_state(tmp_path):
    before = Model(4, 0.3, 0.4, 0.75)
    after = before.replace(beta=0.9)
    x = np.array([*reference.stationary(before).values()], dtype=float)
    expected = (
        x @ np.array(reference.matrix(after), dtype=float) @ occupations(after, reference.states(after))
    )
    asep.save(asep.solve(before), tmp_path / "state.json")
    states = [asep.solve(before, **options) for options in ({}, {"exact": True}, {"digits": 4})]
    for start in (before, *states, asep.load(tmp_path / "state.json")):
        found = evolve(after, [1], start)
        assert abs(found.density[0] - expected).max() <= found.error
    assert evolve(after, [1], before).error < 1e-9


@pytest.mark.parametrize("n", [5, 17])
def test_a_state_moves_to_a_model_with_more_configurations(n):
    before = Model(n, 0.3, 0.4, 1, RATES, footprint=3)
    process = Process(n, bulk={"10 -> 01": 1}, ring=True, start="1".ljust(n, "0"))
    for after in (before.replace(footprint=1), before.replace(footprint=2), process):
        assert evolve(after, [0], before).density[0] == pytest.approx(asep.solve(before).density)


def test_times_from_linspace_are_whole_steps():
    assert list(evolve(Model(2, 1, 1), [0.1 * 3 * 10, Fraction(2), "1e1"]).times) == [3, 2, 10]


@pytest.mark.parametrize(
    ("model", "times", "start", "message"),
    [
        (Model(2, 1, 1), [0.5], None, "whole steps"),
        (Model(2, 1, 1), [-1], None, "from 0"),
        (Model(2, 1, 1), [], None, "list"),
        (Model(2, 1, 1), [np.nan], None, "finite"),
        (Model(2, 1, 1), [1], "010", "no configuration"),
        (Model(2, 1, 1), [1], "0?", "no configuration"),
        (Model(2, 1, 1), [1], Model(3, 1, 1), "same sites"),
        (Model(2, 1, 1, footprint=2), [1], "11", "2 sites apart"),
        (Model(2, 1, 1, footprint=2), [1], Model(2, 0.5, 0.5), "'11' is not allowed"),
        (Model(3, 1, 1, footprint=2), [1], Model(3, p=0.5, ring=True, particles=2), "'011' is not allowed"),
        (Model(3, ring=True, particles=2), [1], "empty", "exactly 2"),
        (Process(3, "012", {"10 -> 01": 1}, ring=True), [1], None, "give a start"),
        (Process(3, "012", {"10 -> 01": 1}, ring=True), [1], "full", "several kinds"),
        (np.eye(2), [1], None, "a matrix"),
        (asep.solve(Model(2, 0.5, 0.5)), [1], None, "its .model"),
    ],
)
def test_bad_input_is_named(model, times, start, message):
    with pytest.raises(InputError, match=message):
        evolve(model, times, start)


@pytest.mark.parametrize("n", [60, 10**6])
def test_a_size_beyond_the_memory_is_refused(n):
    with pytest.raises(TooLargeError, match="largest N that fits"):
        evolve(Model(n, 0.5, 0.5), [1])


def test_progress_is_reported():
    shares = []
    with listening(lambda stage, done: shares.append(done)):
        evolve(Model(9, 1, 1, 1, RATES), [20, 40])
    assert shares == sorted(shares)
    assert shares[-1] > 0.5

"""Seeds, threads, time limits and refusals."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import asep
from asep import ConvergenceError, InputError, Model, NotUniqueError, Process, TooLargeError
from transfer.kernels import runtime
from transfer.simulation import budget, general
from transfer.simulation.solve import simulate

RATES = "random-sequential"
KINDS = [
    Model(8, 0.3, 0.4, 1, RATES),
    Model(6, 0.3, 0.4, 1, RATES, back=0.2),
    Model(4, 1, 1, 1, RATES, bonds={2: 0.004}, back=0.1),
    Model(6, 0.3, 0.4, 0.75, "forward", back=0.2),
    Model(9, p=0.7, ring=True, particles=3, vmax=2, bonds={3: 0.2}),
]
TRAPPED = Model(40, 1, 1, 1, RATES, back=3)
"""Against the bias, the edge of the jam takes some 3**20 hops to move."""


@pytest.fixture
def clock(monkeypatch):
    """Each look at the time takes a second."""
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))


@pytest.mark.parametrize("model", KINDS, ids=str)
def test_a_seed_fixes_the_result_on_any_number_of_threads(monkeypatch, model):
    monkeypatch.setattr(runtime, "_WORTH_A_THREAD", 0)
    found = []
    for threads, seed in ((1, None), (2, None), (3, 0), (1, 1)):
        monkeypatch.setattr(runtime, "thread_count", lambda threads=threads: threads)
        found.append(simulate(model, 0.1, seed=seed).bars["density"].tolist())
    assert found[0] == found[1] == found[2] != found[3]


@pytest.mark.parametrize("model", [KINDS[0], KINDS[1], KINDS[3]], ids=str)
def test_a_time_limit_returns_what_was_reached(monkeypatch, clock, model):
    for module in ("passage", "replicas"):
        monkeypatch.setattr(f"transfer.simulation.{module}.SLICE", 0.001)
    state = simulate(model, 1e-5, time_limit=40)
    assert state.cut_short
    assert 1e-5 < state.error < 0.2
    assert "time limit" in state.notes[0]
    assert state.density == pytest.approx(asep.solve(model).density, rel=state.error)


@pytest.mark.parametrize("model", [Model(300, 0.3, 0.3, 1, RATES), TRAPPED], ids=str)
def test_a_run_that_remembers_its_start_is_refused(clock, model):
    with pytest.raises(ConvergenceError, match=r"not forgotten its start within the time limit of 20 s"):
        simulate(model, time_limit=20)


def test_a_barrier_is_refused_without_a_time_limit(monkeypatch):
    monkeypatch.setattr(general, "PATIENCE", 0.01)
    with pytest.raises(ConvergenceError, match=r"not forgotten its start.*--time-limit"):
        simulate(TRAPPED.replace(n=24, back=6), 0.1)


def test_a_tolerance_out_of_reach_is_refused():
    with pytest.raises(ConvergenceError, match=r"would need about .* raise the tolerance"):
        simulate(Model(60, 0.3, 0.3, 1, RATES), 1e-5)
    with pytest.raises(TooLargeError, match="fewer sites"):
        simulate(Model(10**9, 0.3, 0.3))


@pytest.mark.parametrize(
    "model",
    [
        Model(6, 0.5, 0.5, bonds={2: 0, 4: 0}),
        Model(4, 0, 0, 1, RATES, back=1),
        Model(4, update="forward", ring=True, particles=2, bonds={1: 0, 3: 0}),
        Model(10, p=1, ring=True, particles=2, vmax=2),
        Process(5, bulk={"10 -> 01": 1}, ring=True),
        Process(4, bulk={"10 -> 11": 1, "01 -> 00": 1, "10 -> 00": 1}, ring=True),
    ],
    ids=str,
)
def test_a_state_that_is_not_unique_is_refused(model):
    with pytest.raises(NotUniqueError, match="not unique"):
        simulate(model, 0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tolerance": 1}, "below 1"),
        ({"tolerance": 1e-6}, "exact method"),
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "above 0"),
        ({"extras": ["gap"]}, "choose from"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(KINDS[0], **options)


def test_a_state_comes_back_from_its_data():
    state = simulate(KINDS[1], 0.1, extras="number")
    data = {name: np.asarray(values).tolist() for name, values in state.to_data().items()}
    assert type(state).from_data(state.model, data).number_variance == state.number_variance
    with pytest.raises(InputError, match="damaged"):
        type(state).from_data(KINDS[0], data)

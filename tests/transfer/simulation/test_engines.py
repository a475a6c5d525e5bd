"""Each kernel by itself, where a whole run would take another, and the random numbers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import reference
from scipy import stats

from asep import Model, Process
from transfer.simulation import replicas
from transfer.simulation.budget import Budget
from transfer.simulation.draws import BATCH, new_streams, refill
from transfer.simulation.rulebook import rulebook_of
from transfer.simulation.starts import plain_start
from transfer.simulation.trajectory import trajectory

RATES = "random-sequential"


def require_exact(model, book):
    runs = replicas.Replicas(
        book, np.tile(plain_start(model), (40, 1)), np.random.default_rng(0), Budget(None)
    )
    runs.advance(200, runs.window())
    runs.advance(3000, window := runs.window())
    samples, probabilities = window.tallies[:, 1:, :-1] / window.length, reference.stationary(model)
    true = [
        [float(reference.average(probabilities, lambda x, i=i, s=s: x[i] == s)) for s in model.states]
        for i in range(model.n)
    ]
    assert (abs(samples.mean(axis=0) - true) <= 4.5 * stats.sem(samples) + 1e-12).all()
    assert stats.sem(samples).max() < 0.005


@pytest.mark.parametrize("attempts_per_event", [0, 1e9], ids=["events", "attempts"])
@pytest.mark.parametrize(
    "model",
    [
        Model(5, 0.1, 3, [1, 0.2, 2, 0.7], RATES, back=0.1),
        Model(5, 3, 0.2, 1, RATES, back=[0.1, 0, 0.5, 0.2], gamma=0.1, delta=0.2),
        Model(7, 1, 0.3, 1, RATES, footprint=3, back=0.4, gamma=0.1, delta=0.2, attach=0.2, detach=0.1),
        Model(2, 2, 0.1, 1, RATES, footprint=2, attach=1),
        Model(5, update=RATES, ring=True, particles=4, bonds={5: 0.3}, back=0.1),
        Process(4, "012", {"110 -> 022": 1, "2 -> 0": 0.3, "0 -> 1": 0.5, "12 -> 21": 0.2, "1 -> 2": 0.1}),
    ],
    ids=str,
)
def test_both_ways_in_continuous_time(monkeypatch, model, attempts_per_event):
    monkeypatch.setattr(replicas, "_ATTEMPTS_PER_EVENT", attempts_per_event)
    require_exact(model, rulebook_of(model))


def test_cars_move_as_their_rules_say():
    model = Model(7, p=0.7, ring=True, particles=2, vmax=3, bonds={4: 0.3})
    require_exact(model, book := rulebook_of(model))
    require_exact(model, replace(book, cars=None))


@pytest.mark.parametrize("options", [{"vmax": 3}, {"update": "forward"}, {"update": RATES}], ids=str)
def test_a_thread_reads_only_its_own_replicas(monkeypatch, options):
    def last_share_alone(function, count, _, *arguments):
        function(count // 2, count, *arguments)

    monkeypatch.setattr(replicas, "spread", last_share_alone)
    model = Model(20, p=0.7, ring=True, particles=4, **options)
    found = []
    for others in (plain_start(model), np.arange(20) < 5):
        starts = np.array([others] * 16 + [plain_start(model)] * 16)
        runs = replicas.Replicas(rulebook_of(model), starts, np.random.default_rng(0), Budget(None))
        runs.advance(50, window := runs.window())
        found.append(window.tallies[16:].tolist())
    assert found[0] == found[1]


def test_draws_have_their_distributions():
    (stream,), bits = new_streams(1, np.random.default_rng(0)), np.empty((500, BATCH), np.uint64)
    waits = np.empty(bits.shape, np.float32)
    for rows in zip(bits, waits, strict=True):
        refill(stream, *rows)
    assert stats.kstest(waits.ravel(), "expon").pvalue > 1e-3
    assert stats.kstest(bits.ravel() / 2.0**64, "uniform").pvalue > 1e-3
    assert stats.chisquare(np.bincount((bits.ravel() % 1024).astype(int))).pvalue > 1e-3


@pytest.mark.parametrize(
    "model", [Model(6, 0.5, 0.4, 0.75, footprint=2), Model(8, p=0.7, ring=True, particles=3, vmax=2)], ids=str
)
def test_a_trajectory_takes_only_possible_steps(model):
    words = ["".join(model.states[k] for k in frame) for frame in trajectory(model, 100).states]
    assert len(words) == 101
    assert len(set(words)) > 5
    for old, new in pairwise(words):
        assert reference.outcomes(model, old)[new, 0] > 0

"""The way in: which models it takes, what it refuses, and what it leaves behind."""

import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction as F

import flint
import numpy as np
import pytest

from matrixproduct.parameters import Parameters
from matrixproduct.solve import has_closed_form, memory_need, normalization, solve
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.progress import listening

EXACT, DIGITS = Arithmetic(exact=True), Arithmetic(digits=20)
MODEL = Model(200, "1/3", "2/5", "3/4")
RING = Model(200, p="3/4", ring=True, particles=70)
TWO_WAY = MODEL.replace(n=30, update="forward", back="1/4", gamma="1/7", delta="1/11")
RODS = RING.replace(update="random-sequential", back="1/4", footprint=2)


@pytest.mark.parametrize(
    "model",
    [
        MODEL.replace(bonds={3: "1/10"}),
        MODEL.replace(n=3, update="forward", back=["1/10", "1/5"]),
        MODEL.replace(footprint=2),
        MODEL.replace(update="random-sequential", detach="1/10"),
        RING.replace(update="forward"),
        RING.replace(footprint=2),
        RING.replace(vmax=2),
        RING.replace(update="random-sequential", particles=None, attach=1, detach=1),
        Process(3, states="01", bulk={"10 -> 01": 1}, left={"0 -> 1": 1}, right={"1 -> 0": 1}),
    ],
)
def test_other_models_are_sent_to_the_transfer_method(model):
    assert not has_closed_form(model)
    with pytest.raises(InputError, match="transfer"):
        solve(model)
    with pytest.raises(InputError, match="do not cover"):
        normalization(model)


@pytest.mark.parametrize("function", [solve, has_closed_form, memory_need, normalization, Parameters.of])
def test_what_is_no_model_is_refused(function):
    for argument in (solve(MODEL), np.eye(2), None):
        with pytest.raises(InputError, match="expected a model"):
            function(argument)


@pytest.mark.parametrize(
    ("n", "total"), [(1, F(33, 8)), (2, F(837, 64)), (3, F(20277, 512)), (6, F(253360629, 262144))]
)
def test_normalization_of_the_quartic_algebra(n, total):
    assert normalization(MODEL.replace(n=n), EXACT)[1] == total


def test_normalization_outgrows_floats():
    z, total = normalization(MODEL.replace(n=2000))
    assert total > z > Decimal("1e308")
    assert z == Arithmetic(digits=17).number(normalization(MODEL.replace(n=2000), EXACT)[0])
    assert normalization(MODEL.replace(n=2000, update="backward")) == (z, z)
    assert normalization(Model(4, 3, 3, 3, "random-sequential"), EXACT) == (42, 42)  # a Catalan number


@pytest.mark.parametrize("model", [RING, MODEL.replace(alpha=0), MODEL.replace(n=1, p=0), TWO_WAY])
def test_normalization_needs_the_algebra(model):
    with pytest.raises(InputError, match="open chain"):
        normalization(model)


@pytest.mark.parametrize("arithmetic", [Arithmetic(), EXACT, DIGITS])
@pytest.mark.parametrize("model", [MODEL, MODEL.replace(alpha=0), RING, TWO_WAY, RODS])
def test_a_huge_system_is_refused(model, arithmetic):
    with pytest.raises(TooLargeError, match=r"largest N that fits|past the limit of \d{3}"):
        solve(model.replace(n=10**12), arithmetic)


def test_costly_members_are_refused():
    state = solve(MODEL.replace(n=10**6))
    with pytest.raises(TooLargeError, match=r"N\^2"):
        state.probability({1: 1, 2: 1, 3: 0})
    with pytest.raises(TooLargeError, match=r"N\^3"):
        _ = solve(MODEL.replace(n=1000)).number_distribution
    for table in (state.probabilities, state.correlations, lambda: solve(state.model, EXACT)):
        with pytest.raises(TooLargeError):
            table()


def test_memory_need_covers_the_float_profile():
    model = MODEL.replace(n=300_000)
    tracemalloc.start()
    try:
        _ = solve(model).density
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < memory_need(model) < 3 * peak


@pytest.mark.parametrize("arithmetic", [Arithmetic(), EXACT, DIGITS])
@pytest.mark.parametrize("model", [MODEL, MODEL.replace(beta=0), RING, TWO_WAY, RODS])
def test_a_used_state_pickles(model, arithmetic):
    state = solve(model, arithmetic)
    row = list(state.correlation_row(5))
    copy = pickle.loads(pickle.dumps(state))
    assert has_closed_form(model)
    assert (copy.method, copy.error, copy.current) == ("matrix-product", state.error, state.current)
    assert list(copy.correlation_row(5)) == row


def test_an_interrupt_restores_the_precision_and_spoils_nothing():
    def interrupt(stage, done):
        if done:
            raise KeyboardInterrupt

    before, state, pattern = flint.ctx.prec, solve(MODEL, DIGITS), "01" * 100
    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        state.probability(pattern)
    assert flint.ctx.prec == before
    assert state.probability(pattern) == solve(MODEL, DIGITS).probability(pattern)


def test_threads_share_the_precision_safely():
    def variance(digits):
        return solve(MODEL.replace(n=1500), Arithmetic(digits=digits)).number_variance

    before, digits = flint.ctx.prec, range(5, 125, 20)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(variance, digits)) == list(map(variance, digits))
    assert flint.ctx.prec == before


def test_neither_numba_nor_scipy_is_loaded():
    code = (
        "import sys; from matrixproduct.solve import solve; from transfer.core.model import Model;"
        "solve(Model(100, 0.3, 0.4, 0.75)).density; print({'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

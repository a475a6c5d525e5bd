import math

import numpy as np
import pytest
import reference
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import extended_models, models

from transfer.core.errors import InputError, NotUniqueError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.updates import UPDATES
from transfer.spectra.deviations import legendre_curve, rate_function, scgf

RATES = "random-sequential"


def reference_scgf(model, s):
    names = {name: k for k, name in enumerate(reference.states(model))}
    tilted = np.zeros((len(names),) * 2)
    for start, row in names.items():
        for (end, hops), weight in reference.outcomes(model, start, model.n).items():
            if weight:
                tilted[row, names[end]] += weight * math.exp(s * hops)
    root = np.linalg.eigvals(tilted).real.max()
    return root if model.update == RATES else math.log(root)


@settings(max_examples=80)
@given(models(largest=4) | extended_models(largest=5), st.sampled_from([-2, -0.01, 0.5, 3]))
def test_the_generating_function_is_that_of_the_reference(model, s):
    try:
        found = scgf(model, s)
    except NotUniqueError:
        assume(False)
    assert found == pytest.approx(reference_scgf(model, s), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        Model(9, 0.3, 0.4, 0.75, bonds={4: 0.1}),
        Model(15, 0.2, 1, 1, RATES, footprint=3),
        Model(9, 0.3, 0.4, 1, RATES, attach=0.1, detach=0.2),
        Model(9, p=0.75, ring=True, particles=3, vmax=2),
    ],
)
def test_the_iteration_finds_what_lapack_does(model, monkeypatch):
    monkeypatch.setattr("transfer.spectra.perron._DIRECT", 0)
    monkeypatch.setattr("transfer.spectra.perron.CERTAIN", 0)
    assert scgf(model, -0.5) == pytest.approx(reference_scgf(model, -0.5), rel=1e-9)


@pytest.mark.parametrize("update", ["forward", RATES])
def test_a_process_counts_particles_of_any_kind(update):
    bulk, ends = {"10 -> 01": 0.75, "20 -> 02": 0.75}, {"left": {"0 -> 1": 0.1, "0 -> 2": 0.2}}
    process = Process(7, "012", bulk, **ends, right={"1 -> 0": 0.4, "2 -> 0": 0.4}, update=update)
    assert scgf(process, [-1, 1]) == pytest.approx(scgf(Model(7, 0.3, 0.4, 0.75, update), [-1, 1]), rel=2e-9)


@pytest.mark.parametrize("update", UPDATES[1:])
def test_the_fluctuation_theorem(update):
    """Gallavotti and Cohen's symmetry, which ties a far negative s to a positive one."""
    model = Model(13, 0.3, 0.4, 0.75, update, back=0.5, gamma=0.1, delta=0.2)
    affinity = math.log(0.3 / 0.1 * 0.4 / 0.2 * (0.75 / 0.5) ** 12)
    assert scgf(model, 0.5) == pytest.approx(scgf(model, -affinity - 0.5), rel=2e-9)


def test_far_tilts():
    assert scgf(Model(10, 1, 1, 1, RATES), -20) == pytest.approx(-0.99991229810, abs=1e-9)
    assert scgf(Model(13, 0.25, 1, 1, RATES), -500) == pytest.approx(-0.25, rel=1e-9)
    one_site = Model(1, 1, 1, update=RATES)
    assert scgf(one_site, [-500, 500]) == pytest.approx(np.expm1([-250, 250]), rel=1e-9)


def test_an_array_keeps_its_shape():
    model = Model(3, 0.3, 0.4)
    found = scgf(model, np.array([[0, 0.5], [-1, 2]]))
    assert found.tolist() == [[0, scgf(model, "1/2")], [scgf(model, np.array(-1)), scgf(model, 2)]]
    assert type(scgf(model, 1)) is float and scgf(model, []).shape == (0,)


@pytest.mark.parametrize("s", [501, math.nan, math.inf, "steep", None, 1j, [[1], [1, 2]], "1e400"])
def test_a_bad_tilt_is_refused(s):
    with pytest.raises(InputError, match="s "):
        scgf(Model(3, 0.3, 0.4), s)


def test_the_rate_function_of_one_site():
    """Its generating function is exp(s / 2) - 1."""
    model, currents = Model(1, 1, 1, update=RATES), np.array([0.01, 0.5, 1, 30])
    expected = 2 * currents * (np.log(2 * currents) - 1) + 1
    assert rate_function(model, currents) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert rate_function(model, [-1, 0]) == pytest.approx([math.inf, 1])
    curve = legendre_curve(model, [-2, 0, 2])
    assert curve.current == pytest.approx(np.exp(curve.s / 2) / 2)
    assert curve.rate == pytest.approx(rate_function(model, curve.current))


def test_the_parallel_update_carries_at_most_half_a_particle_in_a_step():
    found = rate_function(Model(1, 0.25, 0.5), [0, 0.5, 0.51])
    assert found == pytest.approx([-math.log(0.75), -math.log(0.25 * 0.5) / 2, math.inf])

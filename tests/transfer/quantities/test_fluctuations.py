from fractions import Fraction
from math import factorial

import numpy as np
import pytest
import reference
from hypothesis import given
from strategies import STIFF, models

from transfer.core.arithmetic import Arithmetic
from transfer.core.model import Model
from transfer.quantities.fluctuations import current_variance
from transfer.spectra.deviations import scgf

EXACT = Arithmetic(exact=True)


def reference_scgf(model, s):
    names = reference.states(model)
    tilted = np.zeros((len(names),) * 2)
    for row, start in enumerate(names):
        for (end, hops), weight in reference.outcomes(model, start, counted=1).items():
            tilted[row, names.index(end)] += weight * np.exp(s * hops)
    root = np.linalg.eigvals(tilted).real.max()
    return root if model.update == "random-sequential" else np.log(root)


@given(models(largest=4))
def test_the_variance_is_the_curvature_of_the_reference(model):
    curvature = (reference_scgf(model, 1e-3) + reference_scgf(model, -1e-3)) / 1e-6
    assert current_variance(model, EXACT) == pytest.approx(curvature, rel=1e-5, abs=1e-7)


@given(models(largest=4))
def test_the_generating_function_is_that_of_the_reference(model):
    for s in (-2, 0, 0.7):
        assert scgf(model, s) == pytest.approx(reference_scgf(model, s), abs=1e-11)


@given(models(STIFF, smallest=5, largest=7))
def test_stiff_variances_keep_their_digits(model):
    assert current_variance(model) == pytest.approx(current_variance(model, EXACT), rel=1e-14, abs=0)


@pytest.mark.parametrize("n", [1, 4, 8, 11, 15])
def test_the_known_variance_at_unit_rates(n):
    above = 3 * factorial(4 * n + 1) * (factorial(n) * factorial(n + 2)) ** 2
    expected = Fraction(above, 2 * factorial(2 * n + 1) ** 3 * factorial(2 * n + 3))
    model = Model(n, 1, 1, 1, "random-sequential")
    assert current_variance(model, EXACT) == expected
    assert current_variance(model) == pytest.approx(expected, rel=1e-11)


def test_floats_agree_with_digits_in_discrete_time():
    model = Model(15, 0.3, 0.4, 0.75, "forward", back=0.1)
    assert current_variance(model) == pytest.approx(
        float(current_variance(model, Arithmetic(digits=15))), 1e-10
    )


@pytest.mark.parametrize("model", [Model(8, 1, 1, 1), Model(8, 0, 0.4, 0.5)], ids=repr)
def test_a_bounded_or_clockwork_charge_does_not_fluctuate(model):
    assert current_variance(model) == 0


def test_the_fluctuation_theorem_holds_on_the_compiled_path():
    model = Model(11, 0.3, 0.4, 1, "random-sequential", back=0.8, gamma=0.1, delta=0.2)
    affinity = np.log(0.3 * 0.4 / (0.1 * 0.2 * 0.8**10))
    assert scgf(model, 0.5) == pytest.approx(scgf(model, -affinity - 0.5), rel=1e-9)

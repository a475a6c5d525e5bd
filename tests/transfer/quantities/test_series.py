from fractions import Fraction

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import models

from transfer.core.errors import InputError, NotUniqueError, TooLargeError
from transfer.core.model import Model
from transfer.quantities.series import series

RATES = "random-sequential"


@settings(max_examples=120)
@given(models(largest=4), st.data())
def test_the_series_misses_the_reference_only_at_the_next_order(model, data):
    small, bond = Fraction(1, 10**30), data.draw(st.sampled_from(model.all_bonds))
    choices = {f"bond:{bond}": {"bonds": {bond: small}}}
    if not isinstance(model.p, tuple):
        choices["p"] = {"p": small}
    if not model.ring:
        choices.update(alpha={"alpha": small}, beta={"beta": small})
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

from fractions import Fraction

import numpy as np
import pytest
import reference
from hypothesis import given
from strategies import models

from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.solve import solve


@pytest.mark.parametrize("arithmetic", [Arithmetic(), Arithmetic(exact=True), Arithmetic(digits=20)], ids=str)
@given(model=models())
def test_every_average_is_that_of_the_reference(arithmetic, model):
    state, weights, sites = solve(model, arithmetic), reference.stationary(model), range(model.n)

    def mean(observable):
        return reference.average(weights, observable)

    def check(found, expected):
        if arithmetic.floats:
            np.testing.assert_allclose(found, [*map(float, expected)], atol=1e-14)
        else:
            assert list(found) == [arithmetic.number(Fraction(value)) for value in expected]

    density = reference.density(model, weights)
    check(state.density, density)
    for i in sites:
        joint = [mean(lambda s, i=i, j=j: s[i] == s[j] == "1") for j in sites]
        check(state.correlations()[i], joint)
        check(state.correlations(connected=True)[i], [joint[j] - density[i] * density[j] for j in sites])
    check(state.number_distribution, [mean(lambda s, m=m: s.count("1") == m) for m in range(model.n + 1)])
    variance = mean(lambda s: (s.count("1") - sum(density)) ** 2)
    check([state.number_mean, state.number_variance], [sum(density), variance])
    patterns = [state.probability("?" * (model.n - 1) + "0"), state.probability({model.n: 0, 1: 1})]
    check(
        patterns,
        [1 - density[-1], mean(lambda s: s[0] == "1" and s[-1] == "0") if model.n > 1 else density[0]],
    )


def test_digits_that_cancel_are_not_shown():
    """At alpha + beta = 1 the sites are independent, so the connected correlation is exactly 0."""
    state = solve(Model(9, "0.123456789", "0.876543211", 1, "random-sequential"), Arithmetic(digits=5))
    assert state.correlation(2, 7, connected=True) == 0


@pytest.mark.parametrize("pattern", ["01", "01x", "0 1", 5, {0: 1}, {4: 1}, {1: 2}])
def test_bad_patterns_are_refused(pattern):
    with pytest.raises(InputError):
        solve(Model(3, 0.3, 0.4)).probability(pattern)


def test_a_state_cannot_be_changed_through_its_arrays():
    with pytest.raises(ValueError, match="read-only"):
        solve(Model(3, 0.3, 0.4)).density[0] = 1

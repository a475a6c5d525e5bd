from fractions import Fraction

import numpy as np
import reference
from hypothesis import given, settings
from strategies import DEGENERATE, extended_models, models, processes

from transfer.core.configurations import configurations
from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.pattern import small_moves
from transfer.dynamics.step import Step


def assert_moves_follow_the_rules(model):
    expected = np.array(reference.matrix(model), dtype=float)
    np.fill_diagonal(expected, 0)
    names = configurations(model)
    (start, end, weight), found = small_moves(Step.of(model).in_floats()), np.zeros((len(names),) * 2)
    np.add.at(found, (start, end), weight)
    reached = [names.index(state) for state in reference.states(model)]
    np.testing.assert_allclose(found[np.ix_(reached, reached)], expected, rtol=1e-14)
    assert (np.diff(start) <= 0).all()


@settings(max_examples=150)
@given(models(DEGENERATE) | extended_models(DEGENERATE, largest=6) | processes(3))
def test_the_moves_are_those_of_the_reference(model):
    assert_moves_follow_the_rules(model)


def test_a_kept_pattern_serves_no_other_update_and_no_other_zeros():
    for p in (1, Fraction(1, 3), 0, Fraction(3, 4), 1):
        for update in UPDATES:
            assert_moves_follow_the_rules(Model(4, 0.3, p, [0.5, p, p], update))

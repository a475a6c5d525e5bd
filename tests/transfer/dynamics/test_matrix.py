import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import DEGENERATE, models

from transfer.core.configurations import configurations
from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.matrix import count_paths, matrix, paths
from transfer.dynamics.step import Step


@settings(max_examples=200)
@given(models(DEGENERATE))
def test_the_matrix_follows_the_rules_of_motion(model):
    expected = reference.matrix(model)
    assert list(configurations(model)) == reference.states(model)
    assert matrix(model, exact=True).tolist() == expected
    np.testing.assert_allclose(matrix(model).toarray(), np.array(expected, dtype=float), rtol=1e-14)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("back", [0, 0.2])
@pytest.mark.parametrize("particles", [None, 1, 3, 5])
def test_the_memory_estimate_covers_the_paths(update, back, particles):
    back *= update != "parallel"
    ends = {"alpha": 0.3, "beta": 0.4, "gamma": back, "delta": back} if particles is None else {"ring": True}
    model = Model(10, p=0.5, update=update, back=back, particles=particles, **ends)
    assert len(paths(Step.of(model).in_floats()).weight) <= count_paths(model, 10)

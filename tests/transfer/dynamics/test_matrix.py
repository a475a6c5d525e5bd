import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import DEGENERATE, extended_models, models, processes

from transfer.core.configurations import configurations, count_configurations
from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.matrix import count_paths, matrix
from transfer.dynamics.step import Step


@settings(max_examples=300)
@given(models(DEGENERATE) | extended_models(DEGENERATE))
def test_the_matrix_follows_the_rules_of_motion(model):
    expected = reference.matrix(model)
    assert list(configurations(model)) == reference.states(model)
    assert count_configurations(model) == len(expected)
    assert matrix(model, exact=True).tolist() == expected
    np.testing.assert_allclose(matrix(model).toarray(), np.array(expected, dtype=float), rtol=1e-14)


@settings(max_examples=150)
@given(processes())
def test_a_process_has_the_matrix_of_its_rules(process):
    names = configurations(process)
    kept = [names.index(name) for name in reference.states(process)]
    assert matrix(process, exact=True)[np.ix_(kept, kept)].tolist() == reference.matrix(process)
    assert kept == sorted(kept)
    assert len(names) == count_configurations(process)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("back", [0, 0.2])
@pytest.mark.parametrize("particles", [None, 1, 3, 5])
def test_the_memory_estimate_covers_the_paths(update, back, particles):
    back *= update != "parallel"
    ends = {"alpha": 0.3, "beta": 0.4, "gamma": back, "delta": back} if particles is None else {"ring": True}
    model = Model(10, p=0.5, update=update, back=back, particles=particles, **ends)
    assert len(Step.of(model).in_floats().paths().weight) <= count_paths(model, 10)

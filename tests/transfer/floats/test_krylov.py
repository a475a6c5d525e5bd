from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.matrix import dense
from transfer.floats import ladder
from transfer.floats.iterations import longest_time
from transfer.floats.markov_chain import MarkovChain


def true_time(step, rows):
    """The largest |z| / |z A| over z A = the difference of two configurations, one of them in `rows`."""
    size = step.space.size
    inverse = np.linalg.inv(np.eye(size) * (not step.schedule.continuous) - dense(step) + 1 / size)
    return max(np.abs(inverse - inverse[row]).sum(axis=1).max() for row in rows) / 2


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([Fraction(k, 100) for k in (2, 10, 50, 90, 99)]), min_size=4, max_size=7),
    st.sampled_from(UPDATES[:-1]),
)
def test_the_bound_on_the_relaxation_time_holds(hops, update):
    step = MarkovChain(Model(len(hops) - 1, hops[0], hops[-1], hops[1:-1], update)).floats
    assert true_time(step, range(step.space.size)) < longest_time(step)


@pytest.mark.parametrize(
    "model",
    [
        Model(11, 0.01, 0.01, 0.75),
        Model(11, 0.3, 0.4, 0.5, "forward", back=0.8),
        Model(11, 0.3, 0.4, 1, "random-sequential", bonds={3: 0.01, 8: 0.01}),
    ],
    ids=repr,
)
def test_the_measured_relaxation_time_is_not_too_short(model):
    chain = MarkovChain(model)
    assert true_time(chain.floats, [0, 77, 1500, -1]) < ladder.solver(chain, "operator").time

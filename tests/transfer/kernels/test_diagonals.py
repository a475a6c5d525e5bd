import numpy as np
import pytest

from transfer.core.model import Model
from transfer.core.process import Process
from transfer.dynamics.step import Step
from transfer.kernels.diagonals import ShortSteps

RATES = "random-sequential"


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        Model(11, 0.3, 0.4, [k / 7 for k in range(1, 11)], RATES, back=0.2, gamma=0.1, delta=0.6),
        Model(12, update=RATES, ring=True, attach=0.1, detach=0.2, back=0.3),
        Process(11, "01", {"1101 -> 0110": 1, "0 -> 1": 0.2, "001 -> 100": 0.7}, ring=True),
    ],
)
def test_short_steps_are_those_of_the_plain_generator(model, transposed):
    step, x = Step.of(model).in_floats(), np.random.default_rng(0).random(2**model.n)
    found = ShortSteps(step, 20, transposed)(x, 3)
    for _ in range(3):
        x = x + (step.pull_back if transposed else step.advance)(x) / 20
    np.testing.assert_allclose(found, x, atol=1e-14)

from fractions import Fraction

import numpy as np
import pytest

from transfer.core.model import Model
from transfer.dynamics.step import Step
from transfer.exact.residuals import CHUNK_BITS, Residual


def models(p):
    yield Model(6, p, p, p)
    yield Model(6, p, p, p, "forward", back=p / 3)
    yield Model(6, p, 7, 1 / p, "random-sequential", back=p)
    yield Model(7, p=p, ring=True, particles=3)
    yield Model(7, p=p, ring=True, particles=3, vmax=2)


@pytest.mark.parametrize(
    "model", [model for bits in (1, 6, 7, 8, 23, 25, 27, 200) for model in models(Fraction(2, 2**bits + 1))]
)
def test_the_residual_is_exact_for_weights_of_any_length(model):
    """The source cancels all but a 1 in each entry, so a wrong bit anywhere shows."""
    step = Step.of(model).in_integers()
    random, largest = np.random.default_rng(0), 2**CHUNK_BITS - 1
    chunks = [random.integers(-largest, largest, step.space.size) for _ in range(6)]
    chunks += [largest * random.choice([-1, 1], step.space.size) for _ in range(2)]
    z = sum(chunk.astype(object) << 45 * k for k, chunk in enumerate(chunks))
    residual = Residual(step, 1 - step.imbalance(z))
    for k, chunk in reversed([*enumerate(chunks)]):
        residual.include(chunk, -45 * k)
    b, exponent = residual.floats()
    assert [float(Fraction(value) * Fraction(2) ** exponent * step.scale) for value in b] == pytest.approx(
        [1] * len(b)
    )

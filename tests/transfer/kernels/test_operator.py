import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from scipy.sparse.linalg import eigs
from strategies import DEGENERATE, models

from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.matrix import matrix
from transfer.dynamics.step import Step
from transfer.kernels import plan
from transfer.kernels.operator import operator


@given(models(DEGENERATE, largest=11))
def test_the_operator_is_the_matrix_in_both_directions(model):
    explicit, free = matrix(model), operator(model)
    x = np.random.default_rng(0).random(explicit.shape[0])
    np.testing.assert_allclose(free @ x, explicit @ x, atol=1e-13)
    np.testing.assert_allclose(free.T @ x, x @ explicit, atol=1e-13)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize(("n", "tile_bits"), [(11, 16), (16, 16), (17, 16), (18, 16), (18, 10), (15, 11)])
def test_compiled_passes_agree_with_the_plain_step(monkeypatch, update, n, tile_bits):
    """Small tiles give these lattices the three and more passes that large ones have."""
    monkeypatch.setattr(plan, "TILE_BITS", tile_bits)
    random = np.random.default_rng(n)
    extra = {} if update == "parallel" else {"back": random.random(n - 1), "gamma": 0.1, "delta": 0.2}
    model = Model(n, 0.3, 0.4, random.random(n - 1), update, **extra)
    step, free, x = Step.of(model).in_floats(), operator(model), random.random(2**n)
    np.testing.assert_allclose(free.T @ x, step.advance(x), atol=1e-13)
    np.testing.assert_allclose(free @ x, step.pull_back(x), atol=1e-13)


def test_the_operator_takes_what_scipy_gives_it():
    model = Model(11, 0.3, 0.4, 0.75)
    explicit, free = matrix(model), operator(model)
    columns = np.arange(2 * 2**11).reshape(-1, 2)
    columns.flags.writeable = False
    for x in (columns, columns[:, 1], columns[::-1, 0] * 1j, columns[:, 0].astype(np.float32)):
        np.testing.assert_allclose(free @ x, explicit @ x)
    assert eigs(free.T, k=1, v0=np.ones(2**11))[0] == pytest.approx(1)


def test_kernels_run_where_no_cache_can_be_written():
    program = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = []\n"
        "import numpy as np; from transfer.kernels.vectors import update\n"
        "print(update(np.ones(3), 1, 1, np.ones(3), 0, np.ones(3), np.ones(3))[2])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "6.0"

import numpy as np
import pytest
from scipy import sparse

from transfer.core.errors import ConvergenceError, InputError, NotUniqueError
from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.solve import solve
from transfer.user_matrix import stationary_vector


@pytest.mark.parametrize("update", ["parallel", "random-sequential"])
@pytest.mark.parametrize("n", [3, 13])
def test_a_foreign_matrix_or_generator_is_solved(update, n):
    model = Model(n, 0.3, 0.4, 0.75, update)
    found, expected = stationary_vector(matrix(model).tocoo()), solve(model)
    assert np.abs(found.probabilities - expected.weights).sum() < found.error + expected.error < 1e-9
    assert found.residual < 1e-13


def test_periods_and_transient_states_do_no_harm():
    assert stationary_vector([[0, 1, 0], [1, 0, 0], [0.5, 0, 0.5]]).probabilities.tolist() == [0.5, 0.5, 0]


def test_tiny_probabilities_keep_their_digits():
    up, down = np.full(29, 1e-9), np.ones(29)
    rates = sparse.diags_array([up, down], offsets=[1, -1])
    found = stationary_vector(rates - sparse.diags_array(rates.sum(axis=1)))
    np.testing.assert_allclose(found.probabilities, 1e-9 ** np.arange(30) * (1 - 1e-9), rtol=1e-13)


def test_a_hidden_trap_is_never_missed():
    """Two states trade weight with 2^15 others at equal, tiny rates, so each must weigh as state 5 does."""
    bulk = matrix(Model(15, 0.3, 0.4, 0.75, "random-sequential"))
    size = bulk.shape[0]
    rates = sparse.block_diag([bulk, [[-1.0, 1], [1, -1]]]).tolil()
    rates[5, size] = rates[size, 5] = 1e-25
    order = np.roll(np.arange(size + 2), 1000)
    try:
        found = stationary_vector(rates.tocsr()[order][:, order]).probabilities[np.argsort(order)]
    except ConvergenceError as error:
        assert "did not converge" in str(error)
    else:
        assert found[size] == pytest.approx(found[5], rel=1e-6)


def test_a_reducible_matrix_is_refused():
    with pytest.raises(NotUniqueError, match="2 closed classes, and states"):
        stationary_vector(sparse.csr_array([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[0.5, 0.9], [0.5, 0.1]], "transpose"),
        ([[1.5, -0.5], [0.5, 0.5]], "negative"),
        ([[-0.5, 1.5], [0.5, 0.5]], "row 0"),
        ([[np.nan, 1], [0.5, 0.5]], "NaN"),
        ([[0.5, 0.5]], "square"),
        ("matrix", "sparse or dense"),
    ],
)
def test_what_is_no_chain_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        stationary_vector(given)

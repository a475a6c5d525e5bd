"""The forms in which a matrix arrives, and what is no chain."""

import io
from fractions import Fraction

import flint
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError, NotUniqueError
from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.solve import solve
from transfer.user_matrix import stationary_vector

WEATHER, DAYS = [[0.9, 0.1], [0.5, 0.5]], ["sun", "rain"]
TABLE = pd.DataFrame(WEATHER, index=DAYS, columns=DAYS)
MODEL = Model(3, "1/3", "2/5", "3/4", "parallel")


@pytest.mark.parametrize(
    "given",
    [
        ((0.9, 0.1), (0.5, 0.5)),
        [["9/10", "0.1"], ["1/2", "1/2"]],
        [[Fraction(9, 10), 0.1], [0.5, Fraction(1, 2)]],
        flint.fmpq_mat([[-1, 1], [5, -5]]),
        np.array(WEATHER, dtype=np.float32),
        sparse.lil_matrix(WEATHER),
        sparse.coo_array((np.int8([-20, 20, 100, -100] * 2), ([0, 0, 1, 1] * 2, [0, 1] * 4))),
        TABLE,
        TABLE[["rain", "sun"]],
        TABLE.convert_dtypes(),
        pd.DataFrame(WEATHER, columns=DAYS),
        pd.read_csv(io.StringIO(",1,0\n0,0.1,0.9\n1,0.5,0.5"), index_col=0),
    ],
)
def test_forms_of_one_chain(given):
    np.testing.assert_allclose(stationary_vector(given).probabilities, [5 / 6, 1 / 6], rtol=1e-7)
    assert stationary_vector(given, exact=True).probabilities.tolist() == [Fraction(5, 6), Fraction(1, 6)]


def test_our_own_exact_matrix():
    given, right = matrix(MODEL, exact=True), list(solve(MODEL, Arithmetic(exact=True)).vector())
    assert stationary_vector(given, exact=True).probabilities.tolist() == right
    np.testing.assert_allclose(stationary_vector(given).probabilities, np.array(right, float), rtol=1e-14)


def test_an_entry_just_below_zero_is_zero():
    found = stationary_vector([[0.9, 0.1, 1 - 0.9 - 0.1], [0.5, 0.5, 0], [1, 0, 0]])
    np.testing.assert_allclose(found.probabilities, [5 / 6, 1 / 6, 0], rtol=1e-14)


def test_a_stored_zero_is_no_move_and_stays_stored():
    given = sparse.csr_array(([1.0, 0, 1], [0, 1, 1], [0, 2, 3]))
    with pytest.raises(NotUniqueError, match="2 closed classes, and states"):
        stationary_vector(given)
    assert given.nnz == 3


@pytest.mark.parametrize(
    ("e", "kind"),
    [(0.1, float), (1e-11, float), (1e-15, float), (1e-6, np.float32), (Fraction(1, 10**30), object)],
)
def test_rows_are_told_from_columns(e, kind):
    by_columns = np.array([[1 - e, 3 * e], [e, 1 - 3 * e]], dtype=kind)
    with pytest.raises(InputError, match="transpose"):
        stationary_vector(by_columns)
    np.testing.assert_allclose(stationary_vector(by_columns.T).probabilities, [0.75, 0.25], rtol=1e-6)


def test_columns_may_fit_better_if_it_makes_no_difference():
    found = stationary_vector([[0.5, 0.5 + 1e-12], [0.5, 0.5 - 1e-12]])
    np.testing.assert_allclose(found.probabilities, 0.5, rtol=1e-11)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[1.5, -0.5], [0.5, 0.5]], "negative"),
        ([[-0.5, 1.5], [0.5, 0.5]], "row 0"),
        ([[0.333, 0.666], [0.5, 0.5]], "rounded.*divide each row"),
        ([[0.333] * 3] * 3, "rounded"),
        ([[-0.333, 0.3333], [5, -5]], "rounded.*minus the sum"),
        ([[3, 4], [1, 2]], "for counts"),
        ([[np.nan, 1], [0.5, 0.5]], "NaN"),
        ([[None, 1], [0.5, 0.5]], r"entry \(0, 0\)"),
        ([[1j, 1], [0.5, 0.5]], "real"),
        ([[0.5, 0.5]], "square"),
        ([[0.5, 0.5], [1]], "differ in length"),
        ("matrix", "sparse or dense"),
        (TABLE.rename(columns={"rain": "snow"}), "'rain' is not"),
        (MODEL, "asep.matrix"),
        (aslinearoperator(np.eye(2)), "operator"),
    ],
)
def test_what_is_no_chain_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        stationary_vector(given)


def test_a_state_is_refused():
    with pytest.raises(InputError, match="already"):
        stationary_vector(solve(MODEL))

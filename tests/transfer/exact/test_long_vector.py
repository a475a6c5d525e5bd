from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transfer.exact.long_vector import LongVector

EDGES = st.sampled_from([0, 1, -1, 2**31, 2**31 - 1, -(2**31), 2**32 - 1, 2**63 - 1, -(2**63)])


def arrays(entries, dtype):
    return st.lists(entries, min_size=3, max_size=3).map(lambda values: np.array(values, dtype=dtype))


SHORT = arrays(EDGES | st.integers(-(2**63), 2**63 - 1), np.int64)
TERMS = st.lists(
    st.tuples(SHORT | arrays(EDGES | st.integers(-(2**200), 2**200), object), st.integers(-99, 200))
)


@settings(max_examples=40)
@given(TERMS, st.integers(0, 250))
def test_sums_equal_those_in_fractions(terms, places):
    vector, expected = LongVector(3), np.full(3, Fraction(0))
    for values, own in terms:
        vector.add(values, own)
        expected += values.astype(object) * Fraction(2) ** -own
    assert (vector.integers(vector.places) == expected * 2**vector.places).all()
    assert (abs(vector.integers(places, slice(1, 9)) - expected[1:] * 2**places) <= 1.5).all()
    b, exponent = vector.floats()
    assert [*np.ldexp(b, exponent)] == pytest.approx([*map(float, expected)], rel=1e-14, abs=0)


@settings(max_examples=20)
@given(TERMS)
def test_what_cancels_leaves_nothing(terms):
    vector = LongVector(3)
    for values, places in [*terms, *((-values.astype(object), places) for values, places in terms)]:
        vector.add(values, places)
    assert vector.places == 0
    assert not vector.floats()[0].any()

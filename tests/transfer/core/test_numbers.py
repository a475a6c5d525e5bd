import pickle
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import InputError
from transfer.core.numbers import format_number, parse_number, to_decimal, to_fraction


@pytest.mark.parametrize(
    "value", [0.3, "0.3", " 3/10 ", ".3", "3e-1", "3.0D-01", Decimal("0.3"), np.float32(0.3), Fraction(3, 10)]
)
def test_typed_numbers_are_exact(value):
    assert parse_number(value) == Fraction(3, 10)


@pytest.mark.parametrize(
    "value", ["", ".", "1/0", "nan", float("inf"), True, np.True_, None, 1j, "0,3", "1e-999999999", "1/2/3"]
)
def test_what_is_no_number_is_refused(value):
    with pytest.raises(InputError, match="alpha"):
        parse_number(value, "alpha")


def test_long_fractions_print_and_load():
    value = to_fraction(3**20000, 2**40000)
    assert isinstance(value, Fraction)
    assert parse_number(str(value)) == parse_number(format_number(value)) == Fraction(3**20000, 2**40000)
    assert len(repr(value)) > 20000
    assert pickle.loads(pickle.dumps(value)) == value


@given(st.fractions(), st.integers(1, 40))
def test_decimals_are_rounded_correctly(value, digits):
    rounding = Context(prec=digits, rounding="ROUND_HALF_UP")
    assert to_decimal(value, digits) == rounding.divide(value.numerator, value.denominator)


@pytest.mark.parametrize("options", [{"digits": 0}, {"digits": 10**9}, {"digits": 5, "exact": True}])
def test_impossible_arithmetic_is_refused(options):
    with pytest.raises(InputError):
        Arithmetic(**options)

import random

import numpy as np
import pytest

from transfer.exact.denominators import Lattice, as_fractions
from transfer.exact.long_vector import LongVector

DENOMINATOR = 3**1300 * 1009  # 2,071 bits


def numerators(count):
    draw = random.Random(0)
    return np.array([draw.randrange(-DENOMINATOR, DENOMINATOR) for _ in range(count)], dtype=object)


def to_places(above, places):
    return (above << places) // DENOMINATOR


@pytest.mark.parametrize("count", [2, 4, 8])
def test_more_numbers_need_fewer_bits(count):
    lattice, above = Lattice(count), numerators(count)
    needed = DENOMINATOR.bit_length() * (count + 1) // count
    for places in range(100, needed - 20, 97):
        assert lattice.denominator(to_places(above, places), places) is None
    assert lattice.denominator(to_places(above, needed + 30), needed + 30) == DENOMINATOR


@pytest.mark.parametrize("missed", [1, 3, 1009, 3**200], ids=int.bit_length)
def test_a_factor_that_only_one_entry_has_is_found(missed):
    above, z = numerators(20) * missed, LongVector(20)
    above[17] += 1
    z.add(to_places(above, 4500), 4500)
    found, denominator = as_fractions(z, 4500, DENOMINATOR // missed)
    assert denominator == DENOMINATOR
    assert (found == above).all()


def test_a_wrong_denominator_is_turned_down():
    z = LongVector(20)
    z.add(to_places(numerators(20), 3000), 3000)
    assert as_fractions(z, 3000, DENOMINATOR + 2) is None
    assert as_fractions(z, 2000, DENOMINATOR) is None

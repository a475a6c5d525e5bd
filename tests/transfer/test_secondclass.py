from collections import Counter
from fractions import Fraction

import pytest

from transfer.secondclass import second_class_ring


@pytest.mark.parametrize(("n", "particles"), [(2, 0), (2, 1), (3, 1), (6, 2), (6, 5)])
def test_the_state_balances_on_the_ring_itself(n, particles):
    rates = {"10": 1, "12": Fraction(2, 3), "20": Fraction(5, 4)}
    change = Counter()
    state = second_class_ring(n, particles, rates["12"], rates["20"])
    for ahead, weight in state.items():
        ring = "2" + ahead
        for turned in (ring[k:] + ring[:k] for k in range(n)):
            after = turned[1] + turned[0] + turned[2:]
            behind, ahead_after = after.split("2")
            change[ahead] -= weight * rates.get(turned[:2], 0)
            change[ahead_after + behind] += weight * rates.get(turned[:2], 0)
    assert sum(state.values()) == 1
    assert not any(change.values())

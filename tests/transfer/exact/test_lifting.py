from fractions import Fraction

import pytest

from transfer.core.model import Model
from transfer.exact.lifting import Goal, lift, satisfies
from transfer.exact.precise import solve_densely
from transfer.floats import ladder
from transfer.floats.markov_chain import MarkovChain

CHAIN = MarkovChain(Model(7, 0.3, 0.4, 0.75, bonds={3: 0.1}))
EXACT = lift(CHAIN.integers, ladder.solver(CHAIN, "elimination"), None, None)


def distance(solution):
    pairs = zip(solution.numerators, EXACT.numerators, strict=True)
    return sum(abs(Fraction(a, solution.denominator) - Fraction(b, EXACT.denominator)) for a, b in pairs)


def test_the_certificate_notices_one_unit_out_of_place():
    assert satisfies(CHAIN.integers, EXACT, None)
    moved = EXACT.numerators.copy()
    moved[[3, 4]] += [1, -1]
    assert not satisfies(CHAIN.integers, EXACT._replace(numerators=moved), None)
    assert not satisfies(CHAIN.integers, EXACT._replace(numerators=2 * EXACT.numerators), None)


@pytest.mark.parametrize("places", [10, 40, 100])
def test_error_bounds_hold(places):
    bound = Fraction(1, 10**places)
    goal = Goal(places, lambda solution: solution.error + solution.relative < bound)
    refined = lift(CHAIN.integers, ladder.solver(CHAIN, "elimination"), None, goal)
    assert 0 < distance(refined) <= refined.error < bound
    balls = solve_densely(CHAIN, None, goal, "")
    pairs = zip(balls.numerators * EXACT.denominator, EXACT.numerators * balls.denominator, strict=True)
    assert 0 < max(abs(Fraction(a, b) - 1) for a, b in pairs) <= balls.relative < bound

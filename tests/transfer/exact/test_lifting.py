from fractions import Fraction

import numpy as np
import pytest
import reference

from transfer.core.model import Model
from transfer.exact.deflation import deflated
from transfer.exact.lifting import Goal, lift, satisfies
from transfer.exact.precise import solve_densely, solve_precisely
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
    proven = solve_densely(CHAIN, None, goal, "")
    pairs = zip(proven.numerators * EXACT.denominator, EXACT.numerators * proven.denominator, strict=True)
    assert 0 < max(abs(Fraction(a, b) - 1) for a, b in pairs) <= proven.relative < bound


def assert_equal(first, second):
    assert not first.error
    assert (first.numerators * second.denominator == second.numerators * first.denominator).all()


def test_long_fractions_equal_the_reference():
    expected = reference.stationary(CHAIN.model)
    assert [Fraction(z, EXACT.denominator) for z in EXACT.numerators] == [*expected.values()]
    assert np.gcd.reduce(EXACT.numerators) == 1


@pytest.mark.parametrize("method", ["factors", "operator"])
@pytest.mark.parametrize(
    "model",
    [
        Model(8, "0.31", "0.47", "0.731", bonds={4: "0.1"}),
        Model(7, "0.31", "0.47", "0.731", "forward", back="0.113", bonds={4: "0.1"}),
        Model(7, "0.31", "0.47", "0.731", "random-sequential", bonds={4: "0.1"}, attach="0.1", detach="0.37"),
        Model(14, "0.31", "0.47", "0.731", bonds={4: "0.1"}, footprint=3),
        Model(9, p="0.731", ring=True, particles=4, bonds={4: "0.1"}),
        Model(9, "0.31", 1, 1, bonds={4: "0.137", 6: "0.731"}),  # many configurations do not recur
    ],
)
def test_lifting_equals_the_dense_solve(model, method):
    chain = MarkovChain(model)
    found = lift(chain.integers, ladder.solver(chain, method), None, None)
    assert_equal(found, solve_densely(chain, None, None, ""))


@pytest.mark.parametrize("length", [0, 40, 3000])
def test_a_source_of_any_length(length):
    source = np.array([(-3) ** (length + k % 5) for k in range(CHAIN.count)], dtype=object)
    source[0] -= source.sum()
    exact = solve_densely(CHAIN, source, None, "")
    assert_equal(solve_precisely(CHAIN, source), exact)
    bound = Fraction(3**length, 10**30)
    near = solve_precisely(CHAIN, source, Goal(30, lambda solution: solution.error < bound))
    misfit = abs(near.numerators * exact.denominator - exact.numerators * near.denominator).sum()
    assert bound / 10**30 < near.error < bound  # and no work is spent on digits that nobody asked for
    assert 0 < Fraction(misfit, near.denominator * exact.denominator) <= near.error


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (Model(9, 0.3, 0.4, 0.75, bonds={4: 0.1}), "operator"),
        (Model(9, 0.3, 0.4, 0.75, bonds={4: 0.1}), "sweeps"),
        (Model(11, 0.3, 0.4, 0.75, "random-sequential", bonds={4: 0.1}), "operator"),
        (Model(9, 0.3, 1, 1, bonds={4: 0.3, 6: 0.7}), "sweeps"),
    ],
)
def test_a_deflated_solve_is_accurate_and_stays_on_the_recurrent_states(model, method):
    chain = MarkovChain(model)
    solver, b = ladder.solver(chain, method), np.zeros(chain.space.size)
    noise = np.random.default_rng(1).standard_normal(chain.count)
    b[chain.states] = noise - noise.mean()
    solve = deflated(solver, b != 0)
    assert solve != solver.solve
    z = solve(b.copy())
    assert np.abs(chain.floats.imbalance(z) + b).sum() < 1e-12 * np.abs(b).sum()
    assert not z[b == 0].any()


def test_deflation_gives_up_on_a_chain_with_many_slow_modes():
    chain = MarkovChain(Model(8, 0.001, 0.001, 0.001, "forward"))
    solver = ladder.solver(chain, "operator")
    assert deflated(solver, np.ones(chain.count, dtype=bool)) == solver.solve

"""Every member of the closed-form state, held against the plain rules of motion."""

from fractions import Fraction as F
from itertools import product

import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from matrixproduct.finite.certify import Cost
from matrixproduct.finite.fields import RATIONALS, Field
from matrixproduct.solve import solve
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import NotUniqueError
from transfer.core.model import Model
from transfer.core.updates import UPDATES

EXACT = Arithmetic(exact=True)
TINY = F(1, 10**9)
VALUES = st.one_of(st.fractions(0, 1, max_denominator=12).filter(bool), st.sampled_from([TINY, 1 - TINY, 1]))
ARITHMETICS = st.sampled_from(
    [Arithmetic(), Arithmetic(digits=1), Arithmetic(digits=2), Arithmetic(digits=30)]
)


def expected_members(model, patterns):
    chances, sites = reference.stationary(model), range(model.n)
    density = reference.density(model, chances)
    joint = [
        reference.average(chances, lambda s, i=i, j=j: s[i] == s[j] == "1") for i in sites for j in sites
    ]
    numbers = [reference.average(chances, lambda s, m=m: s.count("1") == m) for m in range(model.n + 1)]
    return {
        "current": [reference.current(model, chances)],
        "density": density,
        "joint": joint,
        "connected": [both - a * b for both, (a, b) in zip(joint, product(density, density), strict=True)],
        "probabilities": list(chances.values()),
        "patterns": [
            sum(w for s, w in chances.items() if all(c in ("?", t) for c, t in zip(pattern, s, strict=True)))
            for pattern in patterns
        ],
        "numbers": numbers,
        "moments": [sum(density), sum(m * m * w for m, w in enumerate(numbers)) - sum(density) ** 2],
    }


def members(state, patterns):
    return {
        "current": [state.current],
        "density": list(state.density),
        "joint": [value for row in state.correlations() for value in row],
        "connected": [value for row in state.correlations(connected=True) for value in row],
        "probabilities": list(state.probabilities().values()),
        "patterns": [state.probability(pattern) for pattern in patterns],
        "numbers": list(state.number_distribution),
        "moments": [state.number_mean, state.number_variance],
    }


def check(model, arithmetic=EXACT):
    patterns = ["".join(pattern) for pattern in product("01?", repeat=model.n)][:: 1 + 3**model.n // 28]
    try:
        expected = expected_members(model, patterns)
    except ZeroDivisionError:
        with pytest.raises(NotUniqueError, match="not unique"):
            solve(model, arithmetic)
        return
    for name, values in members(solve(model, arithmetic), patterns).items():
        rounded = [arithmetic.number(F(value)) for value in expected[name]]
        assert values == (pytest.approx(rounded, rel=2e-15, abs=0) if arithmetic.floats else rounded), name
        assert all(isinstance(value, type(rounded[0]) if not arithmetic.exact else F) for value in values), (
            name
        )


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_every_corner_of_the_cube(n, update):
    for alpha, beta, p in product([0, "1/3", 1], [0, "2/5", 1], [0, "3/4", 1]):
        check(Model(n, alpha, beta, p, update))


@given(st.integers(1, 6), VALUES, VALUES, VALUES, st.sampled_from(UPDATES))
def test_open_chain_exactly(n, alpha, beta, p, update):
    check(Model(n, alpha, beta, p, update))


@given(st.integers(1, 5), *[st.one_of(VALUES, VALUES.map(lambda value: 1 / F(value)))] * 3)
def test_rates_above_one(n, alpha, beta, p):
    check(Model(n, alpha, beta, p, "random-sequential"))


@given(st.integers(1, 5), VALUES, VALUES, VALUES, st.sampled_from(UPDATES), ARITHMETICS, st.booleans())
def test_floats_and_digits_are_correctly_rounded(n, alpha, beta, p, update, arithmetic, force_balls):
    with pytest.MonkeyPatch.context() as patch:
        if force_balls:  # which so short a chain would seldom use
            patch.setattr(Cost, "field", lambda _, bits: Field(bits) if bits < 2000 else RATIONALS)
        check(Model(n, alpha, beta, p, update), arithmetic)


@pytest.mark.parametrize("p", [0, "3/4", 1 - TINY, 1])
@pytest.mark.parametrize("n", range(2, 9))
def test_ring(n, p):
    for particles in range(n + 1):
        check(Model(n, p=p, ring=True, particles=particles))


@given(st.integers(2, 7), st.integers(0, 7), VALUES, ARITHMETICS)
def test_ring_in_balls(n, particles, p, arithmetic):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Cost, "field", lambda _, bits: Field(bits) if bits < 2000 else RATIONALS)
        check(Model(n, p=p, ring=True, particles=min(particles, n)), arithmetic)


def test_a_uniform_chain_may_be_spelled_bond_by_bond():
    check(Model(3, "1/3", "2/5", "1/7", bonds={1: "3/4", 2: "3/4"}))

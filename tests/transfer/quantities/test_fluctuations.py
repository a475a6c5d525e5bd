from collections import defaultdict
from fractions import Fraction
from math import factorial

import numpy as np
import pytest
import reference
from flint import fmpq, fmpq_mat, fmpq_poly
from hypothesis import assume, given, settings
from strategies import DEGENERATE, STIFF, extended_models, models, processes

import asep
from asep import (
    ConvergenceError,
    InputError,
    Model,
    NotUniqueError,
    Process,
    TooLargeError,
    cumulants,
    current_variance,
)
from transfer.core.numbers import to_fmpq, to_fraction
from transfer.floats import ladder
from transfer.floats.markov_chain import MarkovChain
from transfer.quantities.expansion import InFloats, InIntegers

RATES = "random-sequential"


def crossing(process, rule, changes, state):
    """The particles that a rule carries across bond N: out at the right end, or round to site 1."""
    gains = [
        (new != process.states[0]) - (state[site - 1] != process.states[0]) for site, new in changes.items()
    ]
    if rule.place == "right":
        return -sum(gains)
    sites = list(changes)
    return sum(gains[sites.index(1) :]) if 1 in sites[1:] and not sum(gains) else 0


def outcomes(model, start):
    """{(end, charge across bond N): probability or rate}"""
    if not reference.is_process(model):
        return reference.outcomes(model, start, model.n)
    paths = {(start, 0): Fraction(1)}
    for turn in [None] if model.update == RATES else sorted(model.all_bonds, key=model.schedule.turn):
        after = defaultdict(Fraction, {} if turn is None else paths)
        for (state, charge), weight in paths.items():
            for rule, bond, changes, value in reference.firings(model, state):
                if turn in (None, bond):
                    end = reference.put(state, changes)
                    after[state, charge] -= weight * value
                    after[end, charge + crossing(model, rule, changes, state)] += weight * value
        paths = after
    return paths


def derivatives(polynomial, order):
    return tuple(to_fraction(polynomial[k] * factorial(k)) for k in range(1, order + 1))


def reference_cumulants(model, order):
    """From the series of the right eigenvector, with dense matrices."""
    names, discrete = reference.states(model), model.update != RATES
    size = len(names)
    series = [fmpq_mat(size, size) for _ in range(order + 1)]
    for row, start in enumerate(names):
        series[0][row, row] -= int(discrete)
        for (end, charge), weight in outcomes(model, start).items():
            for j, matrix in enumerate(series if weight else ()):
                matrix[row, names.index(end)] += to_fmpq(weight) * charge**j / factorial(j)
    for row in range(size):  # the vector's first entry is fixed, and the eigenvalue's term takes its place
        series[0][row, 0] = -1
    vectors, roots = [fmpq_mat(size, 1, [1] * size)], [0]
    for k in range(1, order + 1):
        right = -series[k] * vectors[0]
        for j in range(1, k):
            right += roots[j] * vectors[k - j] - series[j] * vectors[k - j]
        vectors.append(series[0].solve(right))
        roots.append(vectors[k][0, 0])
        vectors[k][0, 0] = 0
    root = fmpq_poly(roots)
    return derivatives(sum(-((-root) ** j) / j for j in range(1, order + 1)) if discrete else root, order)


def derrida_lebowitz(n, m, order):
    """Their ring of n sites and m particles. They count hops on all bonds, so their alpha is our s / n."""

    def series(term):
        return fmpq_poly([0, *(term(q) / factorial(m * q) for q in range(1, order + 1))])

    root = series(lambda q: fmpq(-m * factorial(n * q - 2), factorial((n - m) * q - 1)))
    s = series(lambda q: fmpq(-n * factorial(n * q - 1), factorial((n - m) * q)))
    coefficients = [0]
    for k in range(
        1, order + 1
    ):  # both are series in their parameter B; write the one in powers of the other
        coefficients.append(root[k] / s[1] ** k)
        root -= coefficients[k] * s**k
    return derivatives(coefficients, order)


def assert_like_the_reference(model):
    try:
        found = cumulants(model, 4, exact=True)
    except NotUniqueError:
        assume(False)
    assert found == reference_cumulants(model, 4)
    assert found[0] == asep.solve(model, method="transfer", exact=True).current
    assert found[1] == current_variance(model, exact=True)


@settings(max_examples=45)
@given(models(largest=4) | models(DEGENERATE, largest=4) | extended_models(largest=5))
def test_a_model_has_the_cumulants_of_the_reference(model):
    assert_like_the_reference(model)


@settings(max_examples=25)
@given(processes(largest=3))
def test_a_process_has_the_cumulants_of_the_reference(process):
    assert_like_the_reference(process)


@pytest.mark.parametrize("update", ["forward", "backward", "sublattice", RATES])
def test_several_particles_may_cross_in_one_step(update):
    right = {"11 -> 00": "1/3", "10 -> 00": "1/7", "1 -> 0": "1/2", "0 -> 1": "1/5"}
    assert_like_the_reference(Process(3, "01", {"10 -> 01": 0.5}, {"0 -> 1": 0.7}, right, update))


def test_cars_that_pass_several_bonds():
    assert_like_the_reference(Model(6, p="3/4", ring=True, particles=2, vmax=3))


def test_they_are_the_derivatives_of_the_generating_function():
    model, s = Model(4, 0.3, 0.4, 1, RATES, attach=0.1, detach=0.2, delta=0.1), 0.05
    series = sum(value * s**k / factorial(k) for k, value in enumerate(cumulants(model, 8), 1))
    assert series == pytest.approx(asep.scgf(model, s), rel=1e-9)


def test_the_known_cumulants_of_three_sites():
    model, expected = Model(3, 1, 1, 1, RATES), ["5/14", "143/1372", "3161/134456", "71447/13176688"]
    assert [*map(str, cumulants(model, 4, exact=True))] == expected
    assert list(cumulants(model, 4)) == [float(Fraction(value)) for value in expected]
    assert str(cumulants(model, 2, digits=5)[1]) == "0.10423"


@pytest.mark.parametrize(("n", "m", "order"), [(4, 2, 25), (7, 3, 8), (10, 4, 6)])
def test_the_ring_of_derrida_and_lebowitz(n, m, order):
    model, expected = Model(n, update=RATES, ring=True, particles=m), derrida_lebowitz(n, m, order)
    assert cumulants(model, order, exact=True) == expected
    assert cumulants(model, order) == pytest.approx([*map(float, expected)], rel=1e-15, abs=0)


def test_floats_on_a_large_ring():
    found = cumulants(Model(17, update=RATES, ring=True, particles=7), 3)
    assert found == pytest.approx([*map(float, derrida_lebowitz(17, 7, 3))], rel=1e-7, abs=0)


@pytest.mark.parametrize("n", [1, 4, 8, 11, 15])
def test_the_known_variance_at_unit_rates(n):
    above = 3 * factorial(4 * n + 1) * (factorial(n) * factorial(n + 2)) ** 2
    expected = Fraction(above, 2 * factorial(2 * n + 1) ** 3 * factorial(2 * n + 3))
    model = Model(n, 1, 1, 1, RATES)
    assert current_variance(model, exact=True) == expected
    assert current_variance(model) == pytest.approx(expected, rel=1e-11)


@settings(max_examples=15)
@given(models(STIFF, smallest=5, largest=7))
def test_very_unequal_values_keep_their_digits(model):
    assert cumulants(model, 2) == pytest.approx([*map(float, cumulants(model, 2, exact=True))], 1e-14, 0)


@pytest.mark.parametrize(
    "model",
    [
        Model(7, 0.3, 0.4, 0.75, bonds={3: 0.1}),
        Model(7, 0.9, 0.1, 0.3, RATES, back=0.9),
        Model(7, 0.3, 0.4, 1, RATES, attach=0.1, detach=0.2),
        Model(7, p=0.75, ring=True, particles=3, vmax=2),
    ],
    ids=repr,
)
def test_the_bounds_hold(model):
    chain, expected = MarkovChain(model), cumulants(model, 4, exact=True)
    for expansion in (
        InFloats(chain, ladder.solver(chain, next(ladder.methods(chain)))),
        InIntegers(chain, 5),
    ):
        for (value, error), true in zip(expansion.cumulants(4), expected, strict=True):
            assert abs(value - to_fmpq(true)) <= error


def test_digits_are_those_of_the_fractions():
    model = Model(7, 0.5, 0.25, 0.75, "forward", back=0.25, bonds={4: 0.5})
    for found, true in zip(cumulants(model, 5, digits=40), cumulants(model, 5, exact=True), strict=True):
        assert abs(Fraction(found) / true - 1) < 5e-40


def test_floats_agree_with_digits_in_discrete_time():
    model = Model(15, 0.3, 0.4, 0.75, "forward", back=0.1)
    assert current_variance(model) == pytest.approx(float(current_variance(model, digits=15)), 1e-10)


@pytest.mark.parametrize("model", [Model(8, 1, 1, 1), Model(8, 0, 0.4, 0.5)], ids=repr)
def test_a_bounded_or_clockwork_charge_does_not_fluctuate(model):
    assert current_variance(model) == 0
    assert not cumulants(model, 4)[1:].any()


@pytest.mark.parametrize("update", asep.UPDATES[1:])
def test_balanced_hops_lose_the_odd_cumulants_that_the_reference_loses(update):
    values = {"p": ["1/2", "1/3", "1/4", "1/5"], "back": ["1/3", "1/5", "1/2", "1/4"], "update": update}
    chain = Model(5, 0.3, 0.4, gamma=0.6, delta=0.2, **values)
    long = [] if "sublattice" in update else [chain.replace(footprint=2)]
    for model in (chain, Model(4, ring=True, particles=2, **values), *long):
        assert cumulants(model, 5, exact=True) == reference_cumulants(model, 5)


@pytest.mark.parametrize(("n", "options"), [(7, {}), (7, {"digits": 20}), (11, {})])
def test_a_zero_that_no_rule_foresees_is_zero(n, options):
    """With all sites half full in detailed balance, the charge is as likely to have either sign."""
    p = [Fraction(k + 2, k + 3) for k in range(n - 1)]
    model = Model(n, 1, 1, p, RATES, back=p, gamma=1, delta=1, attach=0.1, detach=0.1)
    first, second, third = cumulants(model, 3, **options)
    assert first == third == 0 < second


def test_a_value_outside_the_floats_is_refused():
    model = Model(2, "1e-400", 1, 1, RATES)
    with pytest.raises(ConvergenceError, match="ask for digits"):
        current_variance(model)
    assert [*map(str, cumulants(model, 2, digits=2))] == ["1.0E-400"] * 2


@pytest.mark.parametrize(
    ("model", "order", "error", "message"),
    [
        (Model(2, 1, 1), 0, InputError, "whole number from 1"),
        (Model(2, 1, 1), 2.5, InputError, "whole number from 1"),
        (np.eye(2), 2, InputError, "a matrix"),
        (asep.solve(Model(2, 0.5, 0.5)), 2, InputError, "its .model"),
        (Model(60, 0.5, 0.5), 3, TooLargeError, "largest N that fits"),
        (Model(2, 0.5, 0.5), 10**30, TooLargeError, "lower order"),
    ],
)
def test_refusals(model, order, error, message):
    with pytest.raises(error, match=message):
        cumulants(model, order)

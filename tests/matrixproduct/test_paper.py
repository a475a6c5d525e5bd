import inspect
import math
from fractions import Fraction

import numpy as np
import pytest
import reference

from asep import Process, matrix, normalization, verify
from matrixproduct import paper
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.phases import phase
from matrixproduct.solve import solve
from transfer.core.errors import AsepError, InputError
from transfer.core.model import Model

POINTS = [
    ("1/3", "2/5", "3/4"),
    ("3/4", "3/4", "3/4"),
    (1, "1/5", 1),
    ("1/5", 1, 1),
    (1, 1, 1),
    ("1e-9", 1, "1/2"),
]
CHAIN = Model(3, "1/3", "2/5", "3/4")


def test_coefficients():
    p = Fraction(1, 3)
    assert [paper.expansion_coefficient(3, r, p) for r in range(4)] == [2 * p - p**2, 2 + p, 2 + p, 1]
    assert [paper.narayana(m, 0) for m in range(6)] == [1, 1, 2, 5, 14, 42]


@pytest.mark.parametrize("point", [("1/3", "3/4", 1), ("1/3", "1/3", 1), ("2/5", "2/5", "2/5"), (1, 1, 1)])
def test_closed_forms_match_the_reference(point):
    model = Model(5, *point)
    form, state = paper.closed_form(model), reference.stationary(model)
    assert (form.z, form.Z) == normalization(model, exact=True)
    assert form.current == reference.current(model, state)
    assert [form.density(i) for i in range(1, 6)] == reference.density(model, state)
    assert form.correlation(5, 2) == reference.average(state, lambda sites: sites[1] == sites[4] == "1")


def test_a_long_closed_form_prints():
    assert len(str(paper.closed_form(Model(20_000, "1/3", "3/4")).current)) > 4300


@pytest.mark.parametrize("update", ["forward", "random-sequential"])
@pytest.mark.parametrize("point", POINTS)
def test_theta_generates_z(point, update):
    series = paper.normalization_series(40, *point, update)
    assert series[40] == normalization(Model(40, *point, update), exact=True)[0]
    x = -series[39] / series[40] / 4
    expected = float(sum(z * x**n for n, z in enumerate(series)))
    assert paper.normalization_generating_function(x, *point, update) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("update", SOLVED_UPDATES)
@pytest.mark.parametrize("point", POINTS)
def test_phi_generates_the_end_profile(point, update):
    profile = paper.end_profile(60, *point, update)
    odd, even = (solve(Model(n, *point, update)).density[::-1][:60] for n in (20_001, 20_000))
    assert profile == pytest.approx((odd + even) / 2, rel=2e-3, abs=1e-300)
    expected = math.fsum(density / 2**n for n, density in enumerate(profile))
    assert paper.profile_generating_function("1/2", *point, update) == pytest.approx(expected, rel=1e-14)


def test_the_end_profile_keeps_its_digits_far_from_the_end():
    assert paper.end_profile(1000, 0.9, 0.9, 0.5)[-1] == pytest.approx(
        phase(0.9, 0.9, 0.5).right.at(999), abs=1e-8
    )


def test_the_reference_ring_current():
    model = Model(7, p="3/4", ring=True, particles=3)
    assert reference.current(model, paper.ring_state(7, 3, "3/4")) == Fraction(219, 812)


@pytest.mark.parametrize("particles", range(8))
def test_rule_184_is_the_limit_of_the_ring(particles):
    nearly = paper.ring_state(7, particles, 1 - Fraction(1, 10**12))
    assert all(
        abs(value - nearly[sites]) < 1e-10 for sites, value in paper.ring_state(7, particles, 1).items()
    )


def test_second_class_particle():
    r, s = Fraction(2), Fraction(1, 3)
    assert paper.second_class_state(3, 1, r, s) == {"01": 1 / (1 + r + s), "10": (r + s) / (1 + r + s)}
    assert paper.second_class_state(2, 1) == {"1": 1}
    assert paper.second_class_density(2, 5, r, s) == ((5 / r) / (5 / r + 1 / s),)


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (paper.weight, (CHAIN, "01"), "3 characters"),
        (paper.weight, (CHAIN, "0x1"), "0 or 1"),
        (paper.weight, (CHAIN, "0?1"), "0 or 1"),
        (paper.weight, (3, "011"), "Model"),
        (paper.representation(CHAIN).weights, ("011",), "a list"),
        (paper.weight, (CHAIN.replace(alpha=0), "011"), "above 0"),
        (paper.blocks, (CHAIN.replace(bonds={1: 0.1}),), "one p"),
        (paper.representation, (CHAIN.replace(n=10**12),), "limited to N = 200"),
        (paper.closed_form, (CHAIN,), "p = 1 or"),
        (paper.closed_form(CHAIN.replace(p=1)).density, (4,), "the site"),
        (paper.expansion_coefficient, (3, 4, 0.5), "r must"),
        (paper.narayana, (3, 1.5), "from 0 to 1"),
        (paper.normalization_series, (10**9, 0.5, 0.5), "the order"),
        (paper.normalization_generating_function, (0.5, 0.5, 0.6), "lambda_0 = 0.5"),
        (paper.profile_generating_function, (1, 0.5, 0.5), "below 1"),
        (paper.ring_state, (100, 50, 0.5), "smaller ring"),
        (paper.ring_state, (4, 2, 0), "p = 0"),
        (paper.second_class_state, (4, 4), "particles"),
        (paper.second_class_density, (4, 0), "fugacity"),
    ],
)
def test_bad_input_is_refused(function, arguments, cause):
    with pytest.raises(AsepError, match=cause):
        function(*arguments)


def test_a_configuration_may_be_a_sequence():
    assert paper.weight(CHAIN, [0, 1, 0]) == paper.weight(CHAIN, np.array([0, 1, 0])) == Fraction(243, 32)


FUNCTIONS = [found for name in paper.__all__ if inspect.isfunction(found := getattr(paper, name))]
GOOD = {"model": CHAIN.replace(p=1), "configuration": "010", "update": "forward", "symbolic": False}
GOOD |= {"n": 4, "m": 2, "r": 1, "s": 1, "order": 2, "sites": 2, "particles": 1, "fugacity": 1, "jobs": 1}
GOOD |= {"x": 0, "y": 0, "alpha": 0.5, "beta": 0.5, "p": 0.5}
STRANGERS = {
    "state": solve(CHAIN),
    "array": np.identity(3),
    "sparse matrix": matrix(CHAIN),
    "process": Process(3, states="01", bulk={"10 -> 01": 1}, left={"0 -> 1": 1}, right={"1 -> 0": 1}),
}


@pytest.mark.parametrize("function", [*FUNCTIONS, verify])
def test_a_state_a_matrix_or_a_process_is_refused_in_every_place(function):
    arguments = {name: GOOD[name] for name in inspect.signature(function).parameters}
    if function is not verify:
        function(**arguments)
    for name in arguments:
        for stranger in STRANGERS.values():
            with pytest.raises(InputError):
                function(**arguments | {name: stranger})


@pytest.mark.parametrize("stranger", STRANGERS)
def test_the_methods_refuse_them_too(stranger):
    for method in (paper.representation(CHAIN).weights, paper.closed_form(GOOD["model"]).density):
        with pytest.raises(InputError):
            method(STRANGERS[stranger])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Model(3, 1, 1, footprint=2), "footprint"),
        (Model(3, 1, 1, 1, "random-sequential", attach=1), "attach"),
        (Model(3, 1, 1, 1, "random-sequential", detach=1), "detach"),
        (Model(3, 1, 1, 1, "forward", back=0.5), "back"),
        (Model(3, ring=True, particles=1, vmax=2), "vmax"),
    ],
)
def test_a_model_beyond_the_paper_is_declined(model, cause):
    for function in (paper.blocks, paper.representation, paper.closed_form, lambda m: paper.weight(m, "100")):
        with pytest.raises(InputError, match=f"with {cause}"):
            function(model)

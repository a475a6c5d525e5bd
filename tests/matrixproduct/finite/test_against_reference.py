"""Every member of the closed-form state, held against the plain rules of motion."""

from collections import Counter
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from matrixproduct.finite.certify import Cost
from matrixproduct.finite.fields import RATIONALS, Field
from matrixproduct.finite.sampling import Chooser
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.solve import solve
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import NotUniqueError
from transfer.core.model import Model
from transfer.core.numbers import working_precision

UPDATES = list(SOLVED_UPDATES)
TWO_WAY_UPDATES = [update for update in UPDATES if update != "parallel"]
EXACT = Arithmetic(exact=True)
TINY = F(1, 10**9)
VALUES = st.one_of(st.fractions(0, 1, max_denominator=12).filter(bool), st.sampled_from([TINY, 1 - TINY, 1]))
VALUES_OR_ZERO = VALUES | st.just(0)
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
        "vacancies": [1 - rho for rho in density],
        "joint": joint,
        "hole, particle": [reference.average(chances, lambda s, j=j: s[0] + s[j] == "01") for j in sites],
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
        "vacancies": list(state.profiles["0"]),
        "hole, particle": list(state.correlation_row(1, states="01")),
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
        assert values == (pytest.approx(rounded, rel=4e-15, abs=0) if arithmetic.floats else rounded), name
        assert all(isinstance(value, type(rounded[0]) if not arithmetic.exact else F) for value in values), (
            name
        )


def check_in_intervals(model, arithmetic):
    """So short a chain would seldom use them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Cost, "field", lambda _, bits: Field(bits) if bits < 2000 else RATIONALS)
        check(model, arithmetic)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_every_corner_of_the_cube(n, update):
    for alpha, beta, p in product([0, "1/3", 1], [0, "2/5", 1], [0, "3/4", 1]):
        check(Model(n, alpha, beta, p, update))


@given(st.integers(1, 5), VALUES, VALUES, VALUES, st.sampled_from(UPDATES))
def test_open_chain_exactly(n, alpha, beta, p, update):
    check(Model(n, alpha, beta, p, update))


@given(st.integers(1, 5), *[st.one_of(VALUES, VALUES.map(lambda value: 1 / F(value)))] * 3)
def test_rates_above_one(n, alpha, beta, p):
    check(Model(n, alpha, beta, p, "random-sequential"))


@given(st.integers(1, 5), VALUES, VALUES, VALUES, st.sampled_from(UPDATES), ARITHMETICS, st.booleans())
def test_floats_and_digits_are_correctly_rounded(n, alpha, beta, p, update, arithmetic, force_intervals):
    (check_in_intervals if force_intervals else check)(Model(n, alpha, beta, p, update), arithmetic)


@pytest.mark.parametrize("p", [0, "3/4", 1 - TINY, 1])
@pytest.mark.parametrize("n", range(2, 9))
def test_ring(n, p):
    for particles in range(n + 1):
        check(Model(n, p=p, ring=True, particles=particles))


@given(st.integers(2, 7), st.integers(0, 7), VALUES, ARITHMETICS)
def test_ring_in_intervals(n, particles, p, arithmetic):
    check_in_intervals(Model(n, p=p, ring=True, particles=min(particles, n)), arithmetic)


def test_a_uniform_chain_may_be_spelled_bond_by_bond():
    check(Model(3, "1/3", "2/5", "1/7", bonds={1: "3/4", 2: "3/4"}))


def two_way(n, update, alpha, beta, p, back, gamma, delta):
    return Model(n, alpha, beta, p, update, back=back, gamma=gamma, delta=delta)


@st.composite
def two_way_models(draw, values=VALUES_OR_ZERO):
    """A third of them symmetric in the bulk or on a singular line."""
    n, update = draw(st.integers(1, 4)), draw(st.sampled_from(TWO_WAY_UPDATES))
    alpha, beta, p, back, gamma, delta = (F(draw(values)) for _ in range(6))
    special = draw(st.integers(0, 5))
    if special == 0:
        back = p
    elif special == 1 and beta and p:
        alpha = min(1, gamma * delta * (back / p) ** draw(st.integers(0, n)) / beta)
    return two_way(n, update, alpha, beta, p, back, gamma, delta)


@given(two_way_models())
def test_backward_hops_exactly(model):
    check(model)


@given(two_way_models(), ARITHMETICS)
def test_backward_hops_in_intervals(model, arithmetic):
    check_in_intervals(model, arithmetic)


SPECIAL = {  # alpha, beta, p, back, gamma, delta
    "symmetric": ("1/2", "2/5", "1/3", "1/3", "1/7", "1/11"),
    "reverse bias": ("1/2", "2/5", "1/5", "9/10", 0, 0),
    "leftward": ("1/7", "1/11", "1/4", "3/4", "1/2", "2/5"),
    "singular at 0": ("1/2", "1/2", "3/4", "1/4", "1/2", "1/2"),
    "singular at 2": ("1/9", "1/4", "3/4", "1/4", "1/2", "1/2"),
    "beside that": (F(1, 9) + TINY**3, "1/4", "3/4", "1/4", "1/2", "1/2"),
    "equilibrium": ("1/27", "1/4", "3/4", "1/4", "1/2", "1/2"),
    "ends against the bulk": ("1/10", "1/5", "9/10", "1/5", "1/2", "3/5"),
    "certain swaps": ("1/2", "2/5", 1, 1, "1/7", "1/11"),
    "busy ends": (1, "9/10", "7/10", "1/5", "1/2", "3/5"),
}


@pytest.mark.parametrize("update", ["forward", "sublattice", "random-sequential"])
@pytest.mark.parametrize("point", SPECIAL)
def test_special_lines_with_backward_hops(point, update):
    check(model := two_way(4, update, *SPECIAL[point]))
    check_in_intervals(model, Arithmetic())


@pytest.mark.parametrize(
    ("n", "update"), [(1, "backward"), (2, "sublattice"), (3, "forward"), (3, UPDATES[-1])]
)
def test_uniqueness_at_every_corner_with_backward_hops(n, update):
    for values in product([0, 1], repeat=6):
        model = two_way(n, update, *values)
        try:
            expected = reference.stationary(model)
        except ZeroDivisionError:
            with pytest.raises(NotUniqueError):
                solve(model, EXACT)
        else:
            assert solve(model, EXACT).probabilities() == expected


def gaps(model):
    """The distribution of the uncovered sites before a particle, from the reference."""
    found = [F(0)] * (model.n - model.particles * model.footprint + 1)
    for sites, chance in reference.stationary(model).items():
        for run in (sites + sites)[sites.index("1") :].split("1")[1 : model.particles + 1]:
            found[len(run) - model.footprint + 1] += chance / model.particles
    return tuple(found)


@pytest.mark.parametrize(("n", "footprint"), [(2, 1), (5, 1), (6, 2), (7, 2), (7, 3), (4, 4)])
def test_ring_in_continuous_time(n, footprint):
    for particles in range(n // footprint + 1):
        model = Model(
            n, None, None, 2, UPDATES[-1], back="1/3", ring=True, particles=particles, footprint=footprint
        )
        check(model)
        if 0 < particles * footprint < n:
            check_in_intervals(model.replace(p=0), Arithmetic(digits=30))
            state = solve(model, EXACT)
            assert state.gap_distribution == gaps(model)
            assert state.coverage == (F(particles * footprint, n),) * n
            assert [state.correlation(2, j, connected=True) for j in range(1, n + 1)] == [
                *state.correlation_row(2, connected=True)
            ]


@pytest.mark.parametrize(
    ("n", "particles", "p"),
    [
        (8, 2, "9/10"),
        (8, 3, "3/4"),
        (7, 5, "3/4"),
        (7, 3, "1/3"),
        (5, 1, "1/2"),
        (4, 4, "1/2"),
        (7, 3, 1),
        (5, 4, 1),
    ],
)
def test_gaps_and_speeds_on_the_parallel_ring(n, particles, p):
    state = solve(model := Model(n, p=p, ring=True, particles=particles), EXACT)
    assert state.gap_distribution == (expected := gaps(model))
    assert state.speed_distribution == (1 - F(p) * (1 - expected[0]), F(p) * (1 - expected[0]))


@given(
    two_way_models(st.fractions(0, 1, max_denominator=12).filter(bool))
    | st.builds(Model, st.integers(1, 5), VALUES, VALUES, VALUES, st.sampled_from(UPDATES))
)
def test_the_choices_of_the_sampler_multiply_to_the_probabilities(model):
    try:
        state = solve(model)
    except NotUniqueError:
        return
    if not hasattr(state, "_matrices"):
        return
    paths = Counter({("", Chooser.START): 1.0})
    with working_precision(600):
        matrices = state._matrices(Field(600))
        chooser = Chooser(matrices)
        for site, ket in enumerate(matrices.kets({}), 1):
            held = sorted({holding for _, holding in paths})
            choices, before, paths = chooser.choices(site, np.array(held), ket), paths, Counter()
            for (sites, holding), weight in before.items():
                for chance, tau, after in zip(*(part[held.index(holding)] for part in choices), strict=True):
                    assert chance >= 0
                    if chance:
                        paths[sites + str(tau), after] += weight * chance
    for name, expected in reference.stationary(model).items():
        found = sum(weight for (sites, _), weight in paths.items() if sites == name)
        assert found == pytest.approx(float(expected), abs=1e-14)


@pytest.mark.parametrize(
    "model",
    [
        Model(5, "1/3", "2/5", "3/4"),
        Model(5, "1/3", 1, 1, "sublattice"),
        Model(3, "1/3", 0),
        *(two_way(4, "forward", *point) for point in SPECIAL.values()),
        Model(7, p="3/4", ring=True, particles=3),
        Model(7, p=1, ring=True, particles=4),
        Model(8, update="random-sequential", ring=True, particles=3, footprint=2),
    ],
)
def test_samples_have_the_stationary_distribution(model):
    count, state = 40_000, solve(model)
    samples = state.sample(count, seed=1)
    assert np.array_equal(samples, state.sample(count, seed=1)) and state.sample(0).shape == (0, model.n)
    found = np.bincount(samples @ 2 ** np.arange(model.n)[::-1], minlength=2**model.n)
    expected = np.zeros(2**model.n)
    for sites, chance in reference.stationary(model).items():
        expected[int(sites, 2)] = count * chance
    assert np.all(abs(found - expected) <= 4.5 * np.sqrt(expected))

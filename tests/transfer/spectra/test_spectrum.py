import math

import flint
import numpy as np
import pytest
import reference
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from strategies import DEGENERATE, STIFF, extended_models, models, processes

import asep
from transfer.core.errors import ConvergenceError, InputError, NotUniqueError, TooLargeError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.floats.markov_chain import MarkovChain
from transfer.spectra.arnoldi import Arnoldi
from transfer.spectra.blocks import blocks_of
from transfer.spectra.filters import Inverse, Steps
from transfer.spectra.modes import Wish, search
from transfer.spectra.spectrum import Gap, decay_rates, frequencies, gap, spectrum

RATES = "random-sequential"
ANY_KIND = models(DEGENERATE | STIFF, largest=4) | extended_models(largest=5) | processes(largest=3)


def reference_modes(model):
    """The decay rates in rising order, and the eigenvalues, from the exact characteristic polynomial."""
    rows = [[flint.fmpq(v.numerator, v.denominator) for v in row] for row in reference.matrix(model)]
    with flint.ctx.workprec(300):
        roots = [z for z, times in flint.fmpq_mat(rows).charpoly().complex_roots() for _ in range(times)]
        rates = sorted(float(-z.real if model.update == RATES else 1 - abs(z)) for z in roots)
        return rates, np.array([complex(z) for z in roots])


def assert_slowest(model, found, rates, eigenvalues):
    """Each is an eigenvalue, used no more often than it occurs, and no slower one is left out."""
    distances = abs(found[:, None] - eigenvalues)
    allowed = 1e-6 * abs(found - found[0]) + 1e-13
    assert (distances[linear_sum_assignment(distances)] <= allowed).all()
    assert (abs(decay_rates(model, found) - rates[: len(found)]) <= allowed).all()


@settings(max_examples=80)
@given(ANY_KIND, st.integers(2, 8))
def test_the_gap_and_the_spectrum_are_those_of_the_reference(model, k):
    assume(1 < len(reference.states(model)) <= 40)
    rates, eigenvalues = reference_modes(model)
    try:
        assert gap(model).gap == pytest.approx(rates[1], rel=1e-6, abs=1e-70)
    except NotUniqueError:
        assert rates[1] < 1e-70
    else:
        assert_slowest(model, spectrum(model, min(k, len(rates))), rates, eigenvalues)


@pytest.mark.parametrize(
    "model",
    [
        *(Model(9, 0.3, 0.4, 0.75, update, bonds={4: 0.1}) for update in ("parallel", "backward", RATES)),
        Model(11, update=RATES, ring=True, particles=5),
        Model(12, p=0.9, ring=True, particles=4),
        Model(15, 0.2, 1, 1, RATES, footprint=3),
        Model(9, 0.3, 0.4, 1, RATES, attach=0.1, detach=0.2),
        Model(9, p=0.75, ring=True, particles=3, vmax=2),
        Process(7, "012", {"10 -> 01": 1, "20 -> 02": 1, "12 -> 21": 1}, ring=True, start="0001122"),
        Process(9, "01", {"10 -> 01": 1, "11 -> 10": 0.3}, left={"0 -> 1": 0.5}, right={"1 -> 0": 0.5}),
    ],
)
def test_the_iteration_finds_what_lapack_does(model, monkeypatch):
    monkeypatch.setattr("transfer.spectra.decay.DIRECT", 0)
    monkeypatch.setattr("transfer.spectra.decay.dense_modes", None)
    matrix, states = asep.matrix(model).toarray(), MarkovChain(model).reachable
    eigenvalues = np.linalg.eigvals(matrix if states is None else matrix[np.ix_(states, states)])
    rates = np.sort(decay_rates(model, eigenvalues))
    assert gap(model).gap == pytest.approx(rates[1], rel=1e-6)
    assert_slowest(model, spectrum(model, 7), rates, eigenvalues)


@pytest.mark.parametrize(
    ("alpha", "beta", "p", "back", "expected"),
    [(0.9, 0.1, 0.02, 0.9, 1.303317e-07), (1, 0.21, 0.01, 0.79, 1.549563e-08)],
)
def test_reverse_bias_hides_no_mode(alpha, beta, p, back, expected):
    assert gap(Model(9, alpha, beta, p, RATES, back=back)).gap == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("n", [256, 257, 600])
def test_one_particle_on_a_ring(n):
    model = Model(n, update=RATES, ring=True, particles=1)
    assert gap(model).gap == pytest.approx(1 - math.cos(2 * math.pi / n), rel=1e-6)


def test_a_pair_comes_with_the_positive_frequency_first():
    model, turn = Model(300, update=RATES, ring=True, particles=1), 2j * math.pi / 300
    found = spectrum(model, 4)
    assert found == pytest.approx(np.expm1(turn * np.array([0, 1, -1, 2])), rel=1e-6)
    assert frequencies(model, found)[1] == pytest.approx(math.sin(turn.imag))


@pytest.mark.parametrize("n", [6, 13])
def test_the_symmetric_process_relaxes_like_one_walker(n):
    found = gap(Model(n, 1, 1, 1, RATES, back=1))
    assert found.gap == pytest.approx(2 - 2 * math.cos(math.pi / (n + 1)), rel=1e-8)
    assert found.relaxation_time == 1 / found.gap


def test_a_repeated_eigenvalue_is_counted_each_time():
    """Sites that flip on their own have the eigenvalues -k, each as often as k of them can be chosen."""
    assert spectrum(Process(9, "01", {"0 -> 1": 0.25, "1 -> 0": 0.75}), 12) == pytest.approx(
        [0] + [-1] * 9 + [-2] * 2
    )


@pytest.mark.parametrize("n", [8, 11])
def test_a_tiny_gap_is_that_of_a_wandering_shock(n):
    """With slow ends the particles form one block, whose length takes a random walk on 0..N."""
    expected = 1e-12 * (2 - 2 * math.cos(math.pi / (n + 1)))
    assert gap(Model(n, 1e-12, 1e-12, 0.5)).gap == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_ritz_value_with_no_eigenvalue_near_it_is_not_taken():
    """Here the iteration meets one above 1, with hardly any weight."""
    (block,), _ = blocks_of(MarkovChain(Model(11, 1e-12, 1e-12, 0.5)))
    modes = search(Steps(block.untilted(), 13), Wish(1, rate_only=True))
    assert modes and all(abs(mode.rate) <= mode.error + 4e-12 for mode in modes)


def test_the_inverse_by_refined_iteration_is_that_by_elimination(monkeypatch):
    def slowest():
        (block,), _ = blocks_of(MarkovChain(Model(11, 0.9, 0.5, 0.1, RATES, back=0.9)))
        return search(Inverse(block, 3e-5), Wish(1, rate_only=True))[0].rate

    expected = slowest()
    monkeypatch.setattr("transfer.spectra.filters.CERTAIN", 0)
    assert slowest() == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_circle_is_not_excluded_while_an_eigenvalue_outside_it_is_missing():
    """The outermost one is hidden close to the next, and the start holds little of it."""
    values = np.r_[1, 0.9999, np.linspace(0, 0.8, 500)]
    start = np.r_[1e-4, np.random.default_rng(0).standard_normal(501)]
    arnoldi = Arnoldi(lambda x: values * x, start, 80)
    while not (arnoldi.extend() and (ritz := arnoldi.ritz()).excludes_circle(0.99995)):
        assert arnoldi.steps < 80
    assert abs(ritz.values[0]) > 0.99995


def test_the_ordered_updates_share_one_spectrum():
    gaps = [gap(Model(11, 0.001, 0.4, 0.75, update)).gap for update in ("forward", "backward", "sublattice")]
    assert gaps == pytest.approx([gaps[0]] * 3, rel=1e-6)


def test_degenerate_chains():
    assert gap(Model(12, 1, 1, 1)) == Gap(0, math.inf)
    assert gap(Model(12, 0, 0.4, 0.75)) == Gap(0.4, pytest.approx(-1 / math.log(0.6)))
    assert gap(Model(8, 0.001, 1, 1, "sublattice")) == Gap(1, 0)
    assert gap(Model(3, 1, "1e-9", 1)).gap == pytest.approx(1 - 1e-9, rel=1e-6)
    assert spectrum(Model(4, ring=True, particles=0)).tolist() == [1]
    with pytest.raises(InputError, match="one configuration"):
        gap(Model(4, ring=True, particles=0))


def test_an_uncertain_gap_is_refused():
    """Hundreds of eigenvalues lie within 3e-3 of -1, and rounding moves them about as far."""
    with pytest.raises(ConvergenceError, match="cannot be resolved in floats"):
        gap(Model(8, 1, 1e-15, 1, RATES))


@pytest.mark.parametrize("function", [gap, spectrum, lambda model: asep.scgf(model, 1)])
def test_refusals(function):
    model = Model(3, 0.3, 0.4)
    for wrong in (asep.solve(model), asep.matrix(model), np.eye(2), None):
        with pytest.raises(InputError, match="expected a model"):
            function(wrong)
    with pytest.raises(NotUniqueError):
        function(Model(3, 0, 0))
    with pytest.raises(TooLargeError, match="the largest N that fits"):
        function(Model(60, 0.3, 0.4))


@pytest.mark.parametrize("k", [0, 9, 2.5, "many"])
def test_a_count_that_the_chain_does_not_have_is_refused(k):
    with pytest.raises(InputError, match="k "):
        spectrum(Model(3, 0.3, 0.4), k)


@pytest.mark.parametrize("model", [Model(6, 0.001, 0.5, 1000, RATES), Model(5, 1e-9, 0.9, 1e-6)])
def test_scaling_by_the_stationary_state_resolves_sensitive_modes(model):
    chain = MarkovChain(model)
    (block,), _ = blocks_of(chain)
    form = block.symmetrized(Inverse(block, math.inf).stationary)
    mode = min(search(Steps(form, 1), Wish(1, rate_only=True)), key=lambda mode: mode.rate)
    assert mode.rate == pytest.approx(reference_modes(model)[0][1], rel=1e-6, abs=0)


def test_a_gap_that_has_just_split_from_a_jordan_block():
    """At beta = 0 many modes share the rate 0.3. The exact determinant shows an eigenvalue at the value."""
    model, gap = asep.Model(8, "3/5", "1e-9", "3/10", "random-sequential"), flint.fmpq(29886696, 10**8)
    rows = [[flint.fmpq(x.numerator, x.denominator) for x in row] for row in asep.matrix(model, exact=True)]
    generator, identity = flint.fmpq_mat(rows), flint.fmpq_mat(np.eye(256, dtype=int).tolist())
    below, above = ((generator + identity * (gap + flint.fmpq(k, 10**8))).det() for k in (-1, 1))
    assert below * above < 0
    assert asep.gap(model).gap == pytest.approx(float(gap), rel=1e-6)

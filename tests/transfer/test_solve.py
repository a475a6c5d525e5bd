import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import DEGENERATE, STIFF, extended_models, models

from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import ConvergenceError, NotUniqueError
from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.dynamics.step import bond_currents
from transfer.kernels.runtime import using_threads
from transfer.solve import solve

EXACT = Arithmetic(exact=True)
RATES = "random-sequential"


def assert_honest(state, truth):
    """The error estimate is within the tolerance, and the true error within the estimate."""
    assert state.error <= 1e-9
    assert state.weights.min() >= 0
    expected = [float(value) for value in (truth.current, *truth.density)]
    np.testing.assert_allclose([state.current, *state.density], expected, rtol=state.error, atol=0)


@settings(max_examples=200)
@given(models(DEGENERATE) | extended_models(DEGENERATE))
def test_exact_states_are_those_of_the_reference(model):
    try:
        expected = reference.stationary(model)
    except ZeroDivisionError:
        with pytest.raises(NotUniqueError, match="not unique"):
            solve(model, EXACT)
        return
    state = solve(model, EXACT)
    assert state.probabilities() == expected
    assert state.current == reference.current(model, expected)
    assert_honest(solve(model), state)


@settings(max_examples=20)
@given(models(smallest=7, largest=7))
def test_refinement_finds_the_state_of_the_reference(model):
    assert solve(model, EXACT).probabilities() == reference.stationary(model)


@settings(max_examples=150)
@given(models(STIFF, largest=6) | extended_models(STIFF).filter(lambda model: not model.sector.packed))
def test_stiff_floats_are_right(model):
    assert_honest(solve(model), solve(model, EXACT))


@settings(max_examples=25)
@given(models(STIFF, smallest=7, largest=7))
def test_every_probability_has_the_digits_asked_for(model):
    digits, exact = solve(model, Arithmetic(digits=25)), solve(model, EXACT)
    for name, value in exact.probabilities().items():
        assert digits.probability(name) == digits.arithmetic.number(value)
    assert digits.current == digits.arithmetic.number(exact.current)


@given(models())
def test_all_bonds_carry_the_same_current(model):
    state = solve(model, EXACT)
    assert set(bond_currents(model, state.weights).values()) == {state.current * state.total}


@given(models().filter(lambda model: not model.ring))
def test_holes_move_like_particles_in_a_mirror(model):
    swapped = {"forward": "backward", "backward": "forward"}
    if model.n % 2:
        swapped |= {"sublattice": "sublattice-star", "sublattice-star": "sublattice"}
    bulk = range(model.n - 1, 0, -1)
    mirror = Model(
        model.n,
        model.beta,
        model.alpha,
        [model.hop(bond) for bond in bulk],
        swapped.get(model.update, model.update),
        back=[model.hop_back(bond) for bond in bulk] or 0,
        gamma=model.delta,
        delta=model.gamma,
    )
    state, image = solve(model, EXACT), solve(mirror, EXACT)
    assert state.current == image.current
    assert state.density == tuple(1 - density for density in image.density[::-1])


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize(
    "values", [(0.3, 0.4, 0.75), (1, 0.4, 1), (1e-9, 0.5, 0.5), (1e-6, 1e-6, 0.5)], ids=str
)
def test_the_iterative_solver_is_right(update, values):
    model = Model(13, *values, update)
    state = solve(model)
    assert_honest(state, solve(model, EXACT))
    assert state.residual < 1e-12


@pytest.mark.parametrize(
    "model",
    [
        Model(11, 1e-9, 1e-9, 0.5),
        Model(11, 0.5, 0.5, 1e-9, "forward"),
        Model(11, 1, 1e9, 1e9, RATES, bonds={5: 1}),
        Model(13, 0.3, 0.4, 0.75, "backward", back=0.3, gamma=0.1, delta=0.2),
        Model(13, 0.3, 0.4, 1, RATES, back=0.5, gamma=0.1, delta=0.2),
        Model(14, p=0.75, ring=True, particles=6, bonds={3: 0.1}),
        Model(16, update=RATES, ring=True, particles=7, bonds={3: 0.1}, back=0.2),
        Model(70, p=0.5, update="sublattice", ring=True, particles=2, bonds={3: 0.1}),
    ],
    ids=repr,
)
def test_floats_agree_with_digits_on_larger_lattices(model):
    assert_honest(solve(model), solve(model, Arithmetic(digits=20)))


def test_probabilities_may_span_more_than_floats_do():
    """The products of the rates are equal, so each site has 1e-9 times the last one's fugacity."""
    model = Model(9, 1, 1, 1e-9, RATES, back=1, gamma=1, delta=Fraction(1, 10**72))
    state = solve(model)
    assert state.current == 0
    np.testing.assert_allclose(state.density, [1 / (1 + 1e9**k) for k in range(9)], rtol=1e-12)


def test_a_current_that_nearly_cancels_keeps_its_digits():
    model = Model(7, 0.5, 0.5, 0.5, "forward", back=0.5, gamma=0.5, delta="0.499999999999")
    assert_honest(solve(model), solve(model, EXACT))


def test_weights_beyond_floats_are_solved_or_refused():
    assert solve(Model(7, "1e-250", 0.5, 0.5)).current == pytest.approx(1e-250, rel=1e-12, abs=0)
    with pytest.raises(ConvergenceError, match="ask for digits"):
        solve(Model(3, "1e-400", 0.5, 0.5))
    assert str(solve(Model(7, "1e-400", 0.5, 0.5), Arithmetic(digits=3)).current) == "1.00E-400"


def test_reverse_bias_is_solved_although_it_has_many_slow_modes():
    """The value is that of the matrix-product solution with backward hops, in fractions."""
    state = solve(Model(15, 0.5, 0.5, 0.2, RATES, back=1))
    assert state.current == pytest.approx(2.65650346298e-06, rel=1e-10)


def test_each_probability_has_its_digits_up_to_ten_sites():
    model = Model(10, 0.01, 0.9, 0.75, bonds={5: 0.5})
    floats, digits = solve(model), solve(model, Arithmetic(digits=17)).vector().astype(float)
    assert digits.min() < 1e-16
    np.testing.assert_allclose(floats.vector(), digits, rtol=floats.error)


def test_a_hopeless_solve_names_the_way_out():
    with pytest.raises(ConvergenceError, match=r"did not converge: .*N up to 12"):
        solve(Model(15, 0.5, 0.5, 1e-9, RATES, back=1))


@pytest.mark.parametrize("update", UPDATES)
def test_degenerate_chains_are_solved_at_compiled_sizes(update):
    assert solve(Model(12, 0, 0.4, 0.5, update)).probability("0" * 12) == 1
    assert solve(Model(12, 0.4, 0, 0.5, update)).probability("1" * 12) == 1
    assert solve(Model(12, 0.4, 0.4, 0.5, update, bonds={5: 0})).probability("1" * 5 + "0" * 7) == 1
    with pytest.raises(NotUniqueError, match="the entry, the exit"):
        solve(Model(12, 0, 0, 0.5, update))


def test_the_deterministic_chain_is_periodic_and_unique():
    assert solve(Model(16, 1, 1, 1), EXACT).probability("01" * 8) == Fraction(1, 2)
    with pytest.raises(NotUniqueError, match="probability 1"):
        solve(Model(8, ring=True, particles=2))


def test_published_values():
    """The first two are from brute-force rational solutions; the symmetric process has a linear profile."""
    assert solve(Model(8, 0.3, 0.4, 0.75), EXACT).probability("0" * 8) == Fraction(421654016, 42232378807)
    assert solve(Model(7, p=0.75, ring=True, particles=3), EXACT).current == Fraction(219, 812)
    symmetric = solve(Model(11, 1, 1, 1, RATES, back=1), EXACT)
    assert symmetric.density == tuple(Fraction(12 - site, 12) for site in range(1, 12))


def test_results_do_not_depend_on_the_threads():
    model = Model(19, 0.3, 0.4, 0.75)
    with ThreadPoolExecutor(2) as pool:
        at_once = list(pool.map(solve, [model, model]))
    with using_threads(1):
        alone = solve(model)
    assert all(np.array_equal(state.weights, alone.weights) for state in at_once)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_solve():
    model, context = Model(17, 0.3, 0.4, 0.75), multiprocessing.get_context("fork")
    expected, answers = solve(model).current, context.Queue()
    child = context.Process(target=lambda: answers.put(solve(model).current), daemon=True)
    child.start()
    assert answers.get(timeout=120) == expected
    child.join()


def test_flint_keeps_its_precision():
    before = flint.ctx.prec
    assert solve(Model(7, 0.5, 0.5, 1e-9, RATES, back=1), Arithmetic(digits=30)).current > 0
    assert flint.ctx.prec == before


def test_small_solves_compile_nothing():
    program = (
        "import sys; from transfer.solve import Arithmetic, solve; from transfer.core.model import Model\n"
        "[solve(Model(8, 1, 0.4, 0.75), Arithmetic(exact)) for exact in (False, True)]\n"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"

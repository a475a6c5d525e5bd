import math
from fractions import Fraction

import numpy as np
import pytest
import reference

from matrixproduct import paper
from matrixproduct.matching.ansatz import check_ansatz
from matrixproduct.parameters import SOLVED_UPDATES
from transfer.core.errors import AsepError
from transfer.core.model import Model
from transfer.core.process import Process

CHAIN = Model(4, "1/3", "2/5", "3/4")
RING = Model(6, p="3/4", ring=True, particles=3)
SPECIES = Process(
    states="012", bulk={"10 -> 01": 1, "12 -> 21": 2, "20 -> 02": "1/3"}, ring=True, start="001122"
)


@pytest.mark.parametrize("update", SOLVED_UPDATES)
def test_the_papers_matrices_are_confirmed(update):
    model = CHAIN.replace(n=5, update=update)
    verdict = check_ansatz(model, **vars(paper.representation(model)))
    assert verdict and verdict.checked == 32 and verdict.tolerance is None


def test_any_model_takes_a_weight_function():
    model = Model(4, 0.3, 0.4, [0.5, 0.1, 0.7], "sublattice", back=0.2, gamma=0.1)
    assert check_ansatz(model, reference.stationary(model).get)


def test_the_first_imbalance_is_reported():
    verdict = check_ansatz(CHAIN, lambda sites: 1)
    inflow = sum(row[0] for row in reference.matrix(CHAIN))
    assert not verdict and (verdict.configuration, verdict.weight, verdict.change) == ("0000", 1, inflow - 1)
    assert "0000" in str(verdict)


def test_exact_weights_get_no_tolerance():
    weights = reference.stationary(CHAIN)
    weights["0110"] += Fraction(1, 10**30)
    assert not check_ansatz(CHAIN, weights.get)
    assert check_ansatz(CHAIN, lambda sites: float(weights[sites])).tolerance == 1e-9


def test_floats_are_held_to_the_tolerance():
    weights = {sites: float(value) for sites, value in reference.stationary(CHAIN).items()}
    assert check_ansatz(CHAIN, weights.get)
    weights["0110"] *= 1 + 1e-6
    assert not check_ansatz(CHAIN, weights.get)
    assert check_ansatz(CHAIN, weights.get, tolerance=1e-4)


@pytest.mark.parametrize("update", ["parallel", "random-sequential"])
def test_slow_dynamics_does_not_excuse_wrong_floats(update):
    model = Model(3, "1e-12", "3e-12", "2e-12", update)
    weights = reference.stationary(model)
    assert check_ansatz(model, lambda sites: float(weights[sites]))
    assert not check_ansatz(model, lambda sites: 1.0)


def test_imaginary_entries():
    alpha, beta = 0.3, 0.6
    b = 1j * math.sqrt((1 - alpha) * (1 - beta) / (alpha * beta))
    d, e = np.array([[1 / beta - 1, b], [0, 0]]), np.array([[1 / alpha, 0], [b, 1]])
    assert check_ansatz(Model(5, alpha, beta, 1, "forward"), D=d, E=e, W=[1, 0], V=[[1], [0]])


def test_scalars_and_text():
    model = Model(4, "1/3", "2/3", 1, "random-sequential")
    assert check_ansatz(model, D="1/3", E="2/3", W=1, V=1)
    assert not check_ansatz(model, D="1/2", E="1/2", W=1, V=1)


def test_sites_take_a_list_of_matrices_in_turn():
    """With detailed balance, the odds of each site are those of the last, times hop over back."""
    model = Model(6, 1, 1, [2, 2, 1, 2, 2], "random-sequential", back=[1, 1, 4, 1, 1], gamma=1, delta=4)
    assert check_ansatz(model, D=[[[1]], [[2]], [[4]]], E=1, W=1, V=1)
    assert not check_ansatz(model, D=[[[1]], [[4]], [[2]]], E=1, W=1, V=1)


def test_a_ring_takes_the_trace():
    assert check_ansatz(RING, D=[[1, 4], [0, 0]], E=[[0, 0], [1, 1]])
    assert not check_ansatz(RING, D=[[1, 3], [0, 0]], E=[[0, 0], [1, 1]])


@pytest.mark.parametrize("number", [Fraction, float])
def test_a_matrix_for_each_state_solves_two_species_on_a_ring(number):
    """The second-class particle's matrix is |V><W|, with alpha = s and beta = r (the paper's section 5)."""

    def verdict(alpha, beta):
        m = paper.representation(Model(6, alpha, beta, 1, "random-sequential"))
        exact = {"0": m.E, "1": m.D, "2": np.outer(m.V, m.W)}
        return check_ansatz(SPECIES, matrices={state: np.vectorize(number)(x) for state, x in exact.items()})

    assert verdict("1/3", 2).ok and verdict("1/3", 2).checked == 90
    assert not verdict(2, "1/3")


def test_an_open_process_takes_d_and_e_or_its_own_states():
    process = Process(4, states=".x", bulk={"x. -> .x": 1}, left={". -> x": "1/3"}, right={"x -> .": "2/3"})
    assert check_ansatz(process, D=1, E=2, W=1, V=1)
    assert check_ansatz(process, matrices={"x": 1, ".": 2}, W=1, V=1)
    assert not check_ansatz(process, matrices={"x": 2, ".": 1}, W=1, V=1)


@pytest.mark.parametrize(
    "model",
    [
        Model(5, 0.3, 0.4, 0.5, footprint=2),
        Model(3, 0.3, 0.4, 1, "random-sequential", attach=0.1, detach=[0.2, 0, 0.3]),
        Model(5, p=0.75, ring=True, particles=2, vmax=2),
        SPECIES.replace(n=4, start="0122"),
    ],
)
def test_every_kind_of_model_takes_a_weight_function(model):
    weights = reference.stationary(model)
    assert check_ansatz(model, weights.get) and check_ansatz(model, lambda sites: float(weights[sites]))
    weights[max(weights, key=weights.get)] *= 2
    assert not check_ansatz(model, weights.get)


@pytest.mark.parametrize("zero", [0, 0.0])
def test_zero_weights_confirm_nothing(zero):
    verdict = check_ansatz(CHAIN, lambda sites: zero)
    assert not verdict and "every weight is 0" in str(verdict)


@pytest.mark.parametrize(
    ("model", "arguments", "cause"),
    [
        (CHAIN, {}, "either"),
        (CHAIN, {"weight": len, "D": 1, "E": 1}, "either"),
        (CHAIN, {"D": 1, "E": 1}, "W and V"),
        (RING, {"D": 1, "E": 1, "W": 1, "V": 1}, "trace"),
        (CHAIN, {"D": np.eye(2), "E": np.eye(3), "W": [1, 0], "V": [1, 0]}, "shapes"),
        (CHAIN, {"D": [[1, 2], [3]], "E": 1, "W": 1, "V": 1}, "an entry of D"),
        (CHAIN, {"D": 1e200, "E": 1, "W": 1, "V": 1}, "finite"),
        (CHAIN, {"weight": lambda sites: math.nan}, "finite"),
        (CHAIN, {"weight": lambda sites: None}, "weight of 0000"),
        (CHAIN, {"weight": len, "tolerance": 2}, "tolerance"),
        (CHAIN.replace(n=10**12), {"weight": len}, "smaller N"),
        (SPECIES, {"D": 1, "E": 1}, "one for each of 0, 1, 2"),
        (SPECIES, {"matrices": {"0": 1, "1": 1}}, "each of the states 0, 1, 2"),
        (SPECIES, {"matrices": [1, 1, 1]}, "each of the states"),
        (SPECIES, {"matrices": {0: 1, 1: 1, 2: np.eye(2)}}, "the matrix of 2"),
        (RING, {"matrices": {0: 1, 1: 1}, "D": 1, "E": 1}, "either"),
        (4, {"weight": len}, "Model"),
    ],
)
def test_bad_input_is_refused(model, arguments, cause):
    with pytest.raises(AsepError, match=cause):
        check_ansatz(model, **arguments)

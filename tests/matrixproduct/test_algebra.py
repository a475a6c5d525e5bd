from fractions import Fraction

import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from asep import normalization
from matrixproduct import paper, representations
from matrixproduct.algebra import quartic_rules
from matrixproduct.parameters import SOLVED_UPDATES, Parameters
from transfer.core.model import Model

values = st.fractions(Fraction(1, 12), 1, max_denominator=12)


@given(st.integers(1, 5), values, values, values, st.sampled_from(list(SOLVED_UPDATES)))
def test_rules_and_matrices_give_the_reference_state(n, alpha, beta, p, update):
    model = Model(n, alpha, beta, p, update)
    expected, total = reference.stationary(model), normalization(model, exact=True)[1]
    weights = [paper.weight(model, sites) for sites in expected]
    assert [weight / total for weight in weights] == list(expected.values())
    assert paper.representation(model).weights(expected) == weights


@pytest.mark.parametrize(
    ("n", "total"), [(1, "33/8"), (2, "837/64"), (3, "20277/512"), (6, "253360629/262144")]
)
def test_reference_normalizations(n, total):
    model = Model(n, "1/3", "2/5", "3/4")
    assert sum(paper.weight(model, sites) for sites in reference.states(model)) == Fraction(total)
    assert normalization(model, exact=True)[1] == Fraction(total)


def test_reference_probability_of_the_empty_lattice():
    model = Model(8, "3/10", "2/5", "3/4")
    assert paper.weight(model, "0" * 8) / normalization(model, exact=True)[1] == Fraction(
        421654016, 42232378807
    )


def test_the_unified_form_spells_out_the_printed_rules():
    p = Fraction(3, 4)
    rules = quartic_rules(1, 1, p)
    assert len(rules) == 15
    assert rules["0100"] == {"010": 1 - p, "000": 1, "00": p}
    assert rules["1100"] == {"110": 1 - p, "100": 1 - p, "10": p * (1 - p)}


@pytest.mark.parametrize("update", ["parallel", "backward"])
def test_a_long_word_is_reduced(update):
    model, sites = Model(200, "1/4", "2/3", "3/4", update), "1" * 60 + "10" * 40 + "0" * 60
    assert [paper.weight(model, sites)] == paper.representation(model).weights([sites])


@pytest.mark.parametrize(
    ("point", "size"), [(("1/4", "2/3", "3/4"), 1), (("1/4", "2/3", 1), 2), ((1, 1, "3/4"), 5)]
)
def test_the_smallest_blocks_obey_their_relations(point, size):
    model = Model(8, *point)
    b, p = paper.blocks(model), model.p
    exact = slice(None if size < 5 else -1)
    assert b.D1.shape == (size, size)
    assert ((b.D1 @ b.E1)[exact] == (1 - p) * b.K[exact]).all()
    assert ((b.E2 @ b.D2)[exact] == p * b.K[exact]).all()
    assert (p * b.V1 == b.E2 @ b.V2).all() and (p * b.W1 == b.W2 @ b.D2).all()
    assert all(isinstance(entry, Fraction) for array in vars(b).values() for entry in array.flat)


def test_the_truncation_is_the_tightest():
    model = Model(6, "1/3", "2/5", "3/4")
    short = representations.assemble(representations.infinite(Parameters.of(model), 3), "parallel")
    assert short.weights(["111000"]) != [paper.weight(model, "111000")]

from fractions import Fraction

import flint
import numpy as np
import reference
from hypothesis import given, settings
from strategies import DEGENERATE, extended_models, models, processes

from transfer.core.model import Model
from transfer.dynamics.step import Step, imbalance


def without_start(process):
    return process.replace(start=None)


@settings(max_examples=150)
@given(models(DEGENERATE, largest=4) | extended_models(DEGENERATE, 5) | processes(3).map(without_start))
def test_a_step_is_the_matrix_in_every_kind_of_number(model):
    expected, step = np.array(reference.matrix(model)), Step.of(model)
    identity, integers = np.eye(len(expected), dtype=int).astype(object), step.in_integers()
    assert (step.advance(identity) == expected.T).all()
    assert (step.pull_back(identity) == expected).all()
    assert (integers.advance(identity) == expected.T * integers.scale).all()
    assert (integers.pull_back(identity) == expected * integers.scale).all()


def test_polynomials_are_scalars_and_not_lists():
    alpha, beta = flint.fmpq_mpoly_ctx.get(("alpha", "beta"), "lex").gens()
    weights = np.fromiter([beta, 2 * alpha], dtype=object)
    result = imbalance(Model(1, Fraction(1, 2), Fraction(1, 2)), weights, [alpha, beta].__getitem__)
    assert result.tolist() == [alpha * beta, -alpha * beta]

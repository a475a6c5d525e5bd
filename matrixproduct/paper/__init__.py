"""The objects of the paper, for those who read it: weights, matrices, coefficients and closed forms.

Values are `Fraction`s, but for the generating functions, whose square roots make them floats. Weights
are normalised by gamma <W|V> = 1 and <W1|V1> = 1. For the currents and profiles of long chains, and for
every update, use `asep.solve`; for the infinite chain, `asep.phase`. Equation numbers are the preprint's.
"""

from matrixproduct.formulas.special import ClosedForm
from matrixproduct.paper.chains import blocks, closed_form, representation, weight
from matrixproduct.paper.rings import ring_state, second_class_density, second_class_state
from matrixproduct.paper.series import (
    end_profile,
    expansion_coefficient,
    narayana,
    normalization_generating_function,
    normalization_series,
    profile_generating_function,
)
from matrixproduct.representations import Blocks, Representation

__all__ = [
    "Blocks",
    "ClosedForm",
    "Representation",
    "blocks",
    "closed_form",
    "end_profile",
    "expansion_coefficient",
    "narayana",
    "normalization_generating_function",
    "normalization_series",
    "profile_generating_function",
    "representation",
    "ring_state",
    "second_class_density",
    "second_class_state",
    "weight",
]

"""The objects of the paper: weights, representations, coefficients, generating functions and closed forms."""

from matrixproduct.paper import *  # noqa: F403
from matrixproduct.paper import __all__ as __all__

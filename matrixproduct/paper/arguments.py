"""The checks that the functions of `asep.paper` share."""

from __future__ import annotations

from fractions import Fraction

from matrixproduct.parameters import Parameters
from transfer.core.errors import InputError
from transfer.core.numbers import Value, brief, parse_number


def require_flowing(at: Parameters) -> Parameters:
    """The parameters, if none of them is 0."""
    if 0 in (at.alpha, at.beta, at.p):
        raise InputError("the algebra needs alpha, beta and p above 0; use asep.solve for a blocked chain")
    return at


def parse_probability(given: Value) -> Fraction:
    """The value of p, from 0 to 1."""
    if not 0 <= (value := parse_number(given, "p")) <= 1:
        raise InputError(f"p must be from 0 to 1, not {brief(value)}")
    return value


def parse_positive(given: Value, name: str) -> Fraction:
    """A number above 0."""
    if (value := parse_number(given, name)) <= 0:
        raise InputError(f"{name} must be above 0, not {brief(value)}")
    return value

"""Weights, matrices and closed forms of a finite open chain."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from matrixproduct import representations
from matrixproduct.algebra import Algebra
from matrixproduct.formulas import special
from matrixproduct.formulas.special import ClosedForm
from matrixproduct.paper.arguments import require_flowing
from matrixproduct.parameters import Parameters, printable
from matrixproduct.representations import Blocks, Representation
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.patterns import parse_pattern

_MAX_SITES = 200
_MAX_DETERMINISTIC_SITES = 100_000


def weight(model: Model, configuration: str | Iterable[int]) -> Fraction:
    """The weight of a configuration, from the rules of the algebra: (2.5) to (2.20), or (5.5) and (5.6).

    Parameters
    ----------
    model
        An open chain of up to 200 sites with one p, forward hops only, and alpha, beta and p above 0.
    configuration
        A 0 or a 1 for each site, site 1 first, as a string or a sequence.

    Examples
    --------
    >>> weight(Model(3, alpha="1/3", beta="2/5", p="3/4"), "010")
    Fraction(243, 32)
    """
    at = _chain(model, _MAX_SITES)
    scaled = Algebra.of(model.update, at.alpha, at.beta, at.p).weight(_configuration(model, configuration))
    return printable(scaled / (at.alpha * at.beta) ** model.n)


def blocks(model: Model) -> Blocks:
    """The blocks of (4.1) to (4.6): of size 1 on the special line, 2 at p = 1, and else N // 2 + 1.

    Parameters
    ----------
    model
        An open chain of up to 200 sites with one p, forward hops only, and alpha, beta and p above 0.

    Examples
    --------
    >>> found = blocks(Model(3, alpha="1/3", beta="2/5", p="3/4"))
    >>> print(found.D1.shape, found.D1[0, 0], found.E1[0, 0])
    (2, 2) 9/8 3/2
    """
    return representations.smallest(_chain(model, _MAX_SITES), model.n)


def representation(model: Model) -> Representation:
    """Rational matrices D, E and vectors W, V that give `weight` exactly, on up to N sites.

    Parameters
    ----------
    model
        An open chain of up to 200 sites with one p, forward hops only, and alpha, beta and p above 0.

    Examples
    --------
    >>> m = representation(Model(3, alpha="1/3", beta="2/5", p="3/4"))
    >>> m.W @ m.E @ m.D @ m.E @ m.V
    Fraction(243, 32)
    """
    return representations.assemble(blocks(model), model.update)


def closed_form(model: Model) -> ClosedForm:
    """The parallel update's formulas at p = 1 (section 7) or at alpha = beta = p (section 10).

    Parameters
    ----------
    model
        An open chain under the parallel update: up to 100,000 sites at p = 1, and 200 at alpha = beta = p. At
        p = 1 and alpha = beta the result also has `number_variance`.

    Examples
    --------
    >>> closed_form(Model(4, alpha="1/3", beta="1/3", p=1)).number_variance
    Fraction(64, 63)
    """
    at = _chain(model, _MAX_DETERMINISTIC_SITES if Parameters.of(model).p == 1 else _MAX_SITES)
    if model.update != "parallel" or (found := special.closed_form(at, model.n)) is None:
        raise InputError(
            "the special closed forms are for the parallel update at p = 1 or alpha = beta = p; "
            "use asep.solve for other models"
        )
    return found


def _configuration(model: Model, given: object) -> str:
    refusal = InputError(f"a configuration has {model.n} characters or numbers, each 0 or 1")
    try:
        pattern = parse_pattern(model, given)
    except InputError:
        raise refusal from None
    if len(pattern) < model.n:
        raise refusal
    return "".join(str(pattern[site]) for site in range(1, model.n + 1))


def _chain(model: Model, most_sites: int) -> Parameters:
    at = require_flowing(Parameters.of(model))
    if model.n > most_sites:
        raise TooLargeError(f"this formula is limited to N = {most_sites}; use asep.solve for longer chains")
    return at

"""The objects of the paper, for those who read it: weights, matrices, coefficients and closed forms.

Values are `Fraction`s, but for the generating functions, whose square roots make them floats. Weights
are normalised by gamma <W|V> = 1 and <W1|V1> = 1. For the currents and profiles of long chains, and for
every update, use `asep.solve`; for the infinite chain, `asep.phase`.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from matrixproduct import representations
from matrixproduct.algebra import Algebra
from matrixproduct.formulas import asymptotics, generating, rings, special, sums
from matrixproduct.formulas.asymptotics import Ball, ball
from matrixproduct.formulas.special import ClosedForm
from matrixproduct.parameters import Parameters, printable
from matrixproduct.phases import infinite_chain
from matrixproduct.representations import Blocks, Representation
from transfer.core.configurations import count_configurations
from transfer.core.errors import ConvergenceError, InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.numbers import Value, brief, parse_integer, parse_number, working_precision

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

_MAX_SITES = 200
_MAX_DETERMINISTIC_SITES = 100_000
_MAX_ORDER = 2_000
_MAX_RING_LETTERS = 1_000_000
_PRECISIONS = tuple(2**k for k in range(7, 17))


def weight(model: Model, configuration: str) -> Fraction:
    """The weight of a configuration such as "0110", from the rules of the algebra (sections 2 and 5)."""
    at = _chain(model, _MAX_SITES)
    if not isinstance(configuration, str) or len(configuration) != model.n or configuration.strip("01"):
        raise InputError(f"a configuration is a string of {model.n} characters, each 0 or 1")
    scaled = Algebra.of(model.update, at.alpha, at.beta, at.p).weight(configuration)
    return printable(scaled / (at.alpha * at.beta) ** model.n)


def blocks(model: Model) -> Blocks:
    """The blocks of section 4: of size 1 on the special line, 2 at p = 1, and N // 2 + 1 elsewhere."""
    return representations.smallest(_chain(model, _MAX_SITES), model.n)


def representation(model: Model) -> Representation:
    """Rational matrices D, E and vectors W, V that give `weight` exactly, on up to N sites."""
    return representations.assemble(blocks(model), model.update)


def closed_form(model: Model) -> ClosedForm:
    """The parallel update's formulas at p = 1 (section 7) or at alpha = beta = p (section 10)."""
    at = _chain(model, _MAX_DETERMINISTIC_SITES if Parameters.of(model).p == 1 else _MAX_SITES)
    if model.update != "parallel" or (found := special.closed_form(at, model.n)) is None:
        raise InputError(
            "the special closed forms are for the parallel update at p = 1 or alpha = beta = p; "
            "use asep.solve for other models"
        )
    return found


def expansion_coefficient(n: int, r: int, p: Value) -> Fraction:
    """a_(n,r), the coefficient in K^n of each product E1^(r-q) D1^q (section 10)."""
    n = parse_integer(n, "n", 0, _MAX_ORDER)
    return sums.expansion_coefficient(n, parse_integer(r, "r", 0, n), 1 - _probability(p))


def narayana(m: int, p: Value) -> Fraction:
    """A(m), the Narayana polynomial at 1 - p (section 10). At p = 0 it is the Catalan number."""
    return sums.narayana(parse_integer(m, "m", 0, _MAX_ORDER), 1 - _probability(p))


def normalization_series(
    order: int, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> tuple[Fraction, ...]:
    """z_0, ..., z_order, as the Taylor coefficients of Theta_0 (section 8)."""
    at = _positive(infinite_chain(alpha, beta, p, update))
    return tuple(generating.theta_series(at, parse_integer(order, "the order", 0, _MAX_ORDER) + 1))


def normalization_generating_function(
    x: Value, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> float:
    """Theta_0(x), the sum of z_N x^N, inside its radius of convergence lambda_0 (section 8)."""
    at, point = _positive(infinite_chain(alpha, beta, p, update)), parse_number(x, "x")
    with working_precision(_PRECISIONS[3]):
        if not ball(abs(point)) < (radius := asymptotics.radius(at)):
            raise InputError(f"the sum needs |x| below lambda_0 = {float(radius):.12g}, not {brief(point)}")
    return _floats(lambda: [generating.theta(at, ball(point))])[0]


def end_profile(
    sites: int, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> tuple[float, ...]:
    """The densities of the last sites of an infinite chain, the last one first (section 9).

    These are the Taylor coefficients of Phi. The sublattice updates give the mean over odd and even N.
    """
    at = _positive(infinite_chain(alpha, beta, p, update))
    terms = parse_integer(sites, "the number of sites", 1, _MAX_ORDER)
    return _floats(lambda: generating.phi_series(at, update, terms))


def profile_generating_function(
    y: Value, alpha: Value, beta: Value, p: Value = 1, update: str = "parallel"
) -> float:
    """Phi(y), the sum of `end_profile` times y^n, for |y| < 1 (section 9)."""
    at, point = _positive(infinite_chain(alpha, beta, p, update)), parse_number(y, "y")
    if abs(point) >= 1:
        raise InputError(f"the sum needs |y| below 1, not {brief(point)}")
    return _floats(lambda: [generating.phi(at, update, ball(point))])[0]


def ring_state(n: int, particles: int, p: Value) -> dict[str, Fraction]:
    """The parallel update's probabilities on a ring, from the trace formula (Remark 2.1).

    At p = 1, which is rule 184, there may be many stationary states; this one is the limit of p -> 1.
    """
    hop = _probability(p)
    if hop == 0:
        raise InputError("the algebra is not defined at p = 0, where nothing moves; give a p above 0")
    return rings.parallel_ring(*_sector(n, particles, taken=0), hop)


def second_class_state(n: int, particles: int, r: Value = 1, s: Value = 1) -> dict[str, Fraction]:
    """The probabilities of the n - 1 sites ahead of one second-class particle on a ring (section 5).

    `particles` counts the first-class ones. The rates are 1 for 10 -> 01, r for 12 -> 21, s for 20 -> 02.
    """
    return rings.second_class_ring(*_sector(n, particles, taken=1), _rate(r, "r"), _rate(s, "s"))


def second_class_density(n: int, fugacity: Value, r: Value = 1, s: Value = 1) -> tuple[Fraction, ...]:
    """The density 1, ..., n - 1 sites ahead of the second-class particle, at a fugacity (section 5)."""
    n = parse_integer(n, "N", 2, _MAX_SITES)
    return tuple(rings.second_class_density(n, _rate(r, "r"), _rate(s, "s"), _rate(fugacity, "the fugacity")))


def _chain(model: Model, most_sites: int) -> Parameters:
    at = _positive(Parameters.of(model))
    if model.n > most_sites:
        raise TooLargeError(f"this formula is limited to N = {most_sites}; use asep.solve for longer chains")
    return at


def _positive(at: Parameters) -> Parameters:
    if 0 in (at.alpha, at.beta, at.p):
        raise InputError("the algebra needs alpha, beta and p above 0; use asep.solve for a blocked chain")
    return at


def _sector(n: int, particles: int, taken: int) -> tuple[int, int]:
    """The checked size and filling of a ring on which `taken` sites are not free."""
    n = parse_integer(n, "N", 2, _MAX_SITES)
    particles = parse_integer(particles, "particles", 0, n - taken)
    if n * count_configurations(Model(n, ring=True, particles=particles)) > _MAX_RING_LETTERS:
        raise TooLargeError(f"N times C(N, M) is limited to {_MAX_RING_LETTERS:,} here; take a smaller ring")
    return n, particles


def _probability(given: Value) -> Fraction:
    if not 0 <= (value := parse_number(given, "p")) <= 1:
        raise InputError(f"p must be from 0 to 1, not {brief(value)}")
    return value


def _rate(given: Value, name: str) -> Fraction:
    if (value := parse_number(given, name)) <= 0:
        raise InputError(f"{name} must be above 0, not {brief(value)}")
    return value


def _floats(compute: Callable[[], list[Ball]]) -> tuple[float, ...]:
    """Raise the precision until each ball pins down its float."""
    for precision in _PRECISIONS:
        with working_precision(precision):
            values = compute()
            if all(x.rel_accuracy_bits() > 60 or float(x.abs_upper()) == 0 for x in values):
                return tuple(float(x) + 0.0 for x in values)
    raise ConvergenceError(f"{precision} bits do not settle this value; give less extreme parameters")

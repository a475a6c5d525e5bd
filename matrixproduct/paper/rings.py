"""The two rings that the paper solves: the parallel update, and one second-class particle."""

from __future__ import annotations

from fractions import Fraction

from matrixproduct.formulas import rings
from matrixproduct.paper.arguments import parse_positive, parse_probability
from transfer.core.configurations import count_configurations
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.numbers import Value, parse_integer

_MAX_SITES = 200
_MAX_RING_LETTERS = 1_000_000


def ring_state(n: int, particles: int, p: Value) -> dict[str, Fraction]:
    """The parallel update's probabilities on a ring, from the trace formula (Remark 2.1).

    At p = 1, which is rule 184, there may be many stationary states; this one is the limit of p -> 1.

    Parameters
    ----------
    n, particles
        The numbers of sites and of particles. N C(N, M) may be up to 1,000,000.
    p
        The hop probability, above 0.

    Examples
    --------
    >>> state = ring_state(4, 2, "3/4")
    >>> print(state["0011"], state["0101"])
    1/12 1/3
    """
    hop = parse_probability(p)
    if hop == 0:
        raise InputError("the algebra is not defined at p = 0, where nothing moves; give a p above 0")
    return rings.parallel_ring(*_sector(n, particles, taken=0), hop)


def second_class_state(n: int, particles: int, r: Value = 1, s: Value = 1) -> dict[str, Fraction]:
    """The probabilities of the n - 1 sites ahead of one second-class particle on a ring (section 5).

    Parameters
    ----------
    n, particles
        The numbers of sites and of first-class particles. N C(N, M) may be up to 1,000,000.
    r, s
        The rates of 12 -> 21 and of 20 -> 02, where 2 is the second-class particle. 10 -> 01 has rate 1.

    Examples
    --------
    >>> second_class_state(3, 1)
    {'01': Fraction(1, 3), '10': Fraction(2, 3)}
    """
    return rings.second_class_ring(
        *_sector(n, particles, taken=1), parse_positive(r, "r"), parse_positive(s, "s")
    )


def second_class_density(n: int, fugacity: Value, r: Value = 1, s: Value = 1) -> tuple[Fraction, ...]:
    """The density 1, ..., n - 1 sites ahead of the second-class particle: equation (5.14).

    Parameters
    ----------
    n
        The number of sites on the ring, up to 200.
    fugacity
        The weight of each first-class particle in the grand-canonical ensemble, above 0.
    r, s
        The rates of 12 -> 21 and of 20 -> 02, where 2 is the second-class particle. 10 -> 01 has rate 1.

    Examples
    --------
    >>> second_class_density(3, 1)
    (Fraction(3, 5), Fraction(2, 5))
    """
    n = parse_integer(n, "N", 2, _MAX_SITES)
    return tuple(
        rings.second_class_density(
            n, parse_positive(r, "r"), parse_positive(s, "s"), parse_positive(fugacity, "the fugacity")
        )
    )


def _sector(n: int, particles: int, taken: int) -> tuple[int, int]:
    """The checked size and filling of a ring on which `taken` sites are not free."""
    n = parse_integer(n, "N", 2, _MAX_SITES)
    particles = parse_integer(particles, "particles", 0, n - taken)
    if n * count_configurations(Model(n, ring=True, particles=particles)) > _MAX_RING_LETTERS:
        raise TooLargeError(f"N times C(N, M) is limited to {_MAX_RING_LETTERS:,} here; take a smaller ring")
    return n, particles

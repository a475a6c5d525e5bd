"""The two rings that the paper solves: the parallel update (Remark 2.1), and one second-class particle.

On the second ring a first-class particle (1) hops onto a hole (0) at rate 1 and passes the second-class
particle (2) at rate r, and the second-class particle hops onto a hole at rate s (section 5).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

from flint import fmpq_mat

from matrixproduct.algebra import Algebra
from matrixproduct.parameters import Parameters, printable
from matrixproduct.representations import assemble, infinite, smallest
from transfer.core.arithmetic import Array
from transfer.core.configurations import configurations
from transfer.core.model import Model
from transfer.core.numbers import to_fmpq, to_fraction


def normalised(weights: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """Weights over their sum."""
    total = sum(weights.values())
    return {sites: printable(weight / total) for sites, weight in weights.items()}


def parallel_ring(n: int, particles: int, p: Fraction) -> dict[str, Fraction]:
    """The probabilities Tr(X_1 ... X_N) / Z. Any finite representation of the bulk rules serves.

    At p = 1, which is rule 184, the trace picks one of many stationary states: the limit of p -> 1.
    """
    alpha = p / 2
    beta = Fraction(1, 3) if p == 1 else alpha / (1 - alpha)  # on the special line, unless p = 1
    traced = replace(assemble(smallest(Parameters(alpha, beta, p), n), "parallel"), W=None, V=None)
    states = list(_sector(n, particles))
    return normalised(dict(zip(states, traced.weights(states), strict=True)))


def second_class_ring(n: int, particles: int, r: Fraction, s: Fraction) -> dict[str, Fraction]:
    """The probabilities of the n - 1 sites ahead of the second-class particle, whose matrix is |V><W|."""
    algebra = Algebra.of("random-sequential", s, r, 1)
    return normalised({sites: algebra.weight(sites) for sites in _sector(n - 1, particles)})


def second_class_density(n: int, r: Fraction, s: Fraction, fugacity: Fraction) -> list[Fraction]:
    """The grand-canonical density 1, ..., n - 1 sites ahead of the second-class particle (5.14)."""
    blocks = infinite(Parameters(s, r, Fraction(1), step=0), (n - 1) // 2 + 1)
    particle, hole, first = map(_flint, (fugacity * blocks.D1, blocks.E1, blocks.W1[None]))
    site = particle + hole
    rows, columns = [first], [first.transpose()]
    for _ in range(n - 1):
        rows.append(rows[-1] * site)
        columns.append(site * columns[-1])
    weights = (rows[i - 1] * particle * columns[n - 1 - i] for i in range(1, n))
    return [to_fraction(weight[0, 0], rows[-1][0, 0]) for weight in weights]


def _flint(matrix: Array) -> fmpq_mat:
    return fmpq_mat([[to_fmpq(entry) for entry in row] for row in matrix])


def _sector(n: int, particles: int) -> Iterable[str]:
    return [str(particles)] if n == 1 else configurations(Model(n, ring=True, particles=particles))

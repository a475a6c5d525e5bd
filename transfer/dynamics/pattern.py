"""The entries of a float step off its diagonal. Where they lie, a small space keeps for the next solve."""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from transfer.dynamics.gates import Case, Gate, Term
from transfer.dynamics.paths import Paths, follow
from transfer.dynamics.products import Products
from transfer.dynamics.step import Step

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def small_moves(step: Step) -> Paths:
    """As `moves_of(step.sparse)`, but that several entries may share a place."""
    cases = [case for gate in step.gates for case in gate.cases]
    key = step.schedule, *((term.move, not stay) for stay, terms in cases for term in terms)
    (start, end, numbers), products = step.space.remembered(key, lambda: _pattern(step))
    factors = [0.0, 1.0]
    for stay, terms in cases:
        factors += [stay, *(term.weight for term in terms)]
    return Paths(start, end, products.values(np.array(factors))[numbers])


def moves_of(matrix: csr_array) -> Paths:
    """The entries off the diagonal, by descending start."""
    start = np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
    moves = (start != matrix.indices)[::-1]
    return Paths(*(part[::-1][moves] for part in (start, matrix.indices, matrix.data)))


def _pattern(step: Step) -> tuple[Paths, Products]:
    """Follow the paths with each weight replaced by its place in the list of factors."""
    places, products = count(2), Products()

    def numbered(case: Case) -> Case:
        stay = next(places) * bool(case.stay)
        return Case(stay, tuple(Term(term.move, next(places)) for term in case.terms))

    gates = [Gate(gate.bond, tuple(map(numbered, gate.cases)), np.int64(1)) for gate in step.gates]
    start, end, numbers = follow(step.space, step.schedule, gates, times=products.times)
    if step.schedule.continuous:  # its entries are single factors
        numbers = products.times(np.ones_like(numbers), numbers * (start != end))
    order = np.flatnonzero(start != end)
    order = order[np.argsort(-start[order], kind="stable")]
    return Paths(start[order].astype(np.intp), end[order].astype(np.intp), numbers[order]), products

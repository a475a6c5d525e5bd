"""Gates: the moves of one bond, with their weights in some kind of number."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from transfer.core.sector import Sector
from transfer.dynamics.motion import REMEMBERED_MOVES, Motion, Move


class Term(NamedTuple):
    """A move, and its entry in the matrix."""

    move: Move
    weight: Any


class Case(NamedTuple):
    """Moves that have the same needs, and the weight of making none of them."""

    stay: Any
    terms: tuple[Term, ...]


class Gate(NamedTuple):
    """What a bond may do. `idle` is the weight of leaving alone a configuration that no case fits.

    In continuous time the weights are entries of the generator, so `stay` is negative and `idle` is not used.
    """

    bond: int
    cases: tuple[Case, ...]
    idle: Any = 1

    @property
    def terms(self) -> Iterator[Term]:
        """The terms of all cases."""
        return (term for case in self.cases for term in case.terms)

    def map(self, function: Callable[[Any], Any]) -> Gate:
        """The gate with a function applied to each weight."""
        cases = [
            Case(function(stay), tuple([Term(move, function(weight)) for move, weight in terms]))
            for stay, terms in self.cases
        ]
        return Gate(self.bond, tuple(cases), function(self.idle))

    def reweighted(self, weight: Callable[[Term], Any]) -> Gate:
        """The gate with new weights for its moves. Those of staying are kept."""
        cases = (
            Case(stay, tuple(Term(term.move, weight(term)) for term in terms)) for stay, terms in self.cases
        )
        return self._replace(cases=tuple(cases))


def gates_of(motion: Motion) -> tuple[Gate, ...]:
    """A gate for every bond, in the order in which they act."""
    sector, one = motion.sector, 0 if motion.schedule.continuous else 1
    bonds = sorted(range(1 if sector.ring else 0, sector.n + 1), key=motion.schedule.turn)
    by_bond: dict[int, dict[object, Case]] = {bond: {} for bond in bonds}
    for move, value in motion.moves():
        stay, terms = by_bond[move.bond].get(move.needs, (one, ()))
        by_bond[move.bond][move.needs] = Case(stay - value, (*terms, Term(move, value)))
    return tuple([Gate(bond, tuple(cases.values())) for bond, cases in by_bond.items()])


class Hops(NamedTuple):
    """A gate of the exclusion process: the weights of 10 -> 01, 10 -> 10, 01 -> 10 and 01 -> 01."""

    bond: int
    hop: Any
    stay: Any
    back: Any
    stay_back: Any


def hops_of(sector: Sector, gates: Sequence[Gate], continuous: bool) -> tuple[Hops, ...] | None:
    """The gates as plain hops, with any footprint, or None if some move is of another kind."""
    if len(sector.states) > 2:
        return None
    found, lattice = [], (sector.n, sector.ring, any(sector.room))
    for bond, cases, idle in gates:
        never = 0 * idle
        absent, weights = (never, never if continuous else idle), {}
        for stay, terms in cases:
            direction = _direction(terms[0].move, *lattice)
            if len(terms) > 1 or not direction or direction in weights:
                return None
            weights[direction] = terms[0].weight, stay
        found.append(Hops(bond, *weights.get(1, absent), *weights.get(-1, absent)))
    return tuple(found)


@lru_cache(maxsize=REMEMBERED_MOVES)
def _direction(move: Move, n: int, ring: bool, roomy: bool) -> int:
    """1 or -1 for a hop across the move's bond that needs nothing but room, and otherwise 0."""
    bond, (crossed, charge) = move.bond, move.charges[0] if len(move.charges) == 1 else (None, 0)
    sites = {bond, bond % n + 1} if ring else {bond, bond + 1} - {0, n + 1}
    plain = roomy or len(move.needs) == len(sites)
    return charge if plain and crossed == bond and {site for site, _, _ in move.changes} == sites else 0

"""Which configurations recur, decided from which moves are possible and not from their weights.

A *closed class* is a set of configurations that all reach each other and that no move leaves. The stationary
state is unique exactly when the lattice can reach only one such class, and it vanishes outside it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import NotUniqueError
from transfer.core.progress import report
from transfer.dynamics.gates import Case, Gate, hops_of
from transfer.dynamics.step import Step
from transfer.kernels.operator import product

_Reach = Callable[[int], Array]


class Recurrence(NamedTuple):
    """The indices of the closed class, and of all that the start leads to. None stands for everything."""

    recurrent: Array | None
    reachable: Array | None


def mixes_freely(step: Step) -> bool:
    """Whether any single forward hop can happen alone. Such hops lead everywhere, with no period."""
    sector, continuous, hops = step.space.sector, step.schedule.continuous, step.hops
    if hops is None and continuous and not sector.ring:  # further moves can only help
        hops = hops_of(sector, [_only_crossings(gate) for gate in step.gates], continuous)
    if hops is None or sector.packed or (sector.ring and not sector.conserved):
        return False
    return all(gate.hop and (continuous or (gate.stay and gate.stay_back)) for gate in hops)


def possible_moves(step: Step) -> Step:
    """The step with 1 for each weight that is not 0."""
    return replace(step, gates=tuple(gate.map(lambda weight: float(weight != 0)) for gate in step.gates))


def recurrence(step: Step, in_floats: Callable[[], Step] | None = None) -> Recurrence:
    """Raises if the state is not unique. `in_floats` gives the step whose matrix a solver needs anyway."""
    if step.space.size == 1 or mixes_freely(step):
        return Recurrence(None, None)
    report("finding the recurrent configurations")
    onward, backward = _by_matrix(step, in_floats) if step.needs_matrix else _by_products(step)
    start, random = step.start or 0, np.random.default_rng(0)
    reached = onward(start)
    allowed = np.ones(step.space.size, dtype=bool) if step.start is None else reached
    while len(one_way := np.flatnonzero(reached & ~(returning := backward(start)))):
        start = int(random.choice(one_way))
        reached = onward(start)
    if (stranded := allowed & ~returning).any():
        first, target = step.space.name(int(np.argmax(stranded))), step.space.name(start)
        witness = f" ({first} never leads to {target})" if step.space.n <= 40 else ""
        raise NotUniqueError(f"the stationary state is not unique{witness}: {_cause(step)}")
    return Recurrence(*(None if found.all() else np.flatnonzero(found) for found in (reached, allowed)))


def _only_crossings(gate: Gate) -> Gate:
    return gate._replace(cases=tuple(case for case in gate.cases if case.terms[0].move.charges))


def _by_matrix(step: Step, in_floats: Callable[[], Step] | None) -> tuple[_Reach, _Reach]:
    """The stored matrix has an entry for each possible path, even where its weight underflows."""
    from scipy.sparse.csgraph import breadth_first_order

    stored = possible_moves(step)
    with suppress(ArithmeticError):  # weights that floats cannot hold
        stored = in_floats() if in_floats else stored

    def search(graph: object) -> _Reach:
        def reach(start: int) -> Array:
            reached = np.zeros(step.space.size, dtype=bool)
            reached[breadth_first_order(graph, start, return_predecessors=False)] = True
            return reached

        return reach

    return search(stored.sparse), search(stored.sparse.T.tocsr())


def _by_products(step: Step) -> tuple[_Reach, _Reach]:
    possible, size = possible_moves(step), step.space.size
    if (
        step.schedule.continuous
    ):  # as a discrete step in which each move is optional, it gets further at a time
        gates = (g._replace(cases=tuple(Case(1.0, case.terms) for case in g.cases)) for g in possible.gates)
        possible = replace(possible, gates=tuple(gates), schedule=replace(step.schedule, continuous=False))

    def search(transposed: bool) -> _Reach:
        def reach(start: int) -> Array:
            apply, reached, frontier = (
                product(possible, transposed),
                np.zeros(size, dtype=bool),
                np.zeros(size),
            )
            new = reached.copy()
            new[start] = True
            while new.any():
                reached |= new
                frontier[:] = new
                apply(frontier, frontier)
                new = (frontier > 0) & ~reached
            return reached

        return reach

    return search(False), search(True)


def _cause(step: Step) -> str:
    sector, names = step.space.sector, {term.move.name for term in step.terms}
    if sector.packed:
        return "the particles fill the ring, so none can move; take one fewer"
    if step.needs_matrix:
        return "without random slowing the cars keep their spacing; give p a value between 0 and 1"
    if not names <= {"hop", "back", "attach", "detach"} or len(sector.states) > 2:
        if step.start is None:
            return "the rules conserve something, or can end in several ways; give a start, or add a rule"
        return "from this start the rules can end in several ways; start from one of them, or add a rule"
    blocked = sorted(g.bond for g in step.gates if "hop" not in (term.move.name for term in g.terms))
    if not blocked:
        return "hops of probability 1 keep some configurations apart; make one of them less than 1"
    ends = {} if sector.ring else {0: "the entry", sector.n: "the exit"}
    listed = ", ".join(ends.get(bond, f"bond {bond}") for bond in blocked[:4]) + ", ..." * (len(blocked) > 4)
    return f"no particle moves forward through {listed}; give such bonds a value above 0"

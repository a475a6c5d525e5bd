"""Which configurations recur, decided from which moves are possible and not from their weights.

A *closed class* is a set of configurations that all reach each other and that no move leaves.
The stationary state is unique exactly when there is one such class, and it vanishes outside it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import NotUniqueError
from transfer.core.progress import report
from transfer.dynamics.step import Step
from transfer.kernels.operator import Product, product


def mixes_freely(step: Step) -> bool:
    """Whether any single forward hop can happen alone. Such hops lead everywhere, with no period."""
    return all(gate.hop and gate.stay and (gate.stay_back or step.schedule.continuous) for gate in step.gates)


def recurrent_states(step: Step) -> Array | None:
    """The indices of the closed class, or None if that is everything. Raises if there are several."""
    if mixes_freely(step):
        return None
    report("finding the recurrent configurations")
    possible = _possible_moves(step)
    onward, backward, size = product(possible), product(possible, transposed=True), step.space.size
    start, random = 0, np.random.default_rng(0)
    while True:
        reached, returning = _reach(onward, start, size), _reach(backward, start, size)
        one_way = np.flatnonzero(reached & ~returning)
        if not len(one_way):
            break
        start = random.choice(one_way)
    if not returning.all():
        stranded, target = step.space.name(int(np.argmin(returning))), step.space.name(start)
        witness = f" ({stranded} never leads to {target})" if step.space.n <= 40 else ""
        raise NotUniqueError(f"the stationary state is not unique{witness}: {_cause(step)}")
    return None if reached.all() else np.flatnonzero(reached)


def _possible_moves(step: Step) -> Step:
    """A discrete step whose weights are 1 or 0, and which reaches what this step reaches."""
    gates = [gate.map(lambda weight: float(weight != 0)) for gate in step.gates]
    if step.schedule.continuous:
        gates = [gate._replace(stay=1.0, stay_back=1.0) for gate in gates]
    return replace(step, gates=tuple(gates), schedule=replace(step.schedule, continuous=False))


def _reach(apply: Product, start: int, size: int) -> Array:
    reached, frontier, image = np.zeros(size, dtype=bool), np.zeros(size), np.empty(size)
    new = reached.copy()
    new[start] = True
    while new.any():
        reached |= new
        frontier[:] = new
        apply(frontier, image)
        new = (image > 0) & ~reached
    return reached


def _cause(step: Step) -> str:
    blocked = sorted(gate.bond for gate in step.gates if not gate.hop)
    if not blocked:
        return "hops of probability 1 keep some configurations apart; make one of them less than 1"
    names = {0: "the entry", step.space.n: "the exit"} if 0 in (gate.bond for gate in step.gates) else {}
    listed = ", ".join(names.get(bond, f"bond {bond}") for bond in blocked[:4]) + ", ..." * (len(blocked) > 4)
    return f"no particle moves forward through {listed}; give such bonds a value above 0"

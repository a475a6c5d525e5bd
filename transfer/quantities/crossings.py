"""The matrix M of a step, split by the net number q of particles that the step carries across one bond.

M is T or Q, and it is the sum of its *parts* M_q. Only those with q other than 0 are formed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.dynamics import actions
from transfer.dynamics.gates import Case, Gate, Term
from transfer.dynamics.step import Step


class Part(NamedTuple):
    """Some of the paths that carry `charge`. No row of their matrix sums to more than `pace`.

    `advance` multiplies a row vector by that matrix, times the step's `scale`.
    """

    charge: int
    pace: Fraction
    advance: Callable[[Array], Array]


def parts_of(step: Step, bond: int) -> list[Part]:
    """The parts of a step in floats or in integers. Several may have the same charge."""
    return [_part(step, bond, chosen) for chosen in _choices(step, bond) if sum(chosen.values())]


def _choices(step: Step, bond: int) -> Iterator[dict[int, int]]:
    """Each way to carry a charge, as {a gate's turn: what that gate carries}."""
    carried = {
        turn: sorted(charges)
        for turn, gate in enumerate(step.gates)
        if (charges := {term.move.charge(bond) for term in gate.terms} - {0})
    }
    if step.schedule.continuous or step.schedule.simultaneous:
        # There is one move at a time; or, as particles never overtake, only one can reach the bond.
        yield from ({turn: charge} for turn, charges in carried.items() for charge in charges)
    else:
        for shares in product(*([0, *own] for own in carried.values())):
            yield dict(zip(carried, shares, strict=True))


def _part(step: Step, bond: int, chosen: dict[int, int]) -> Part:
    own = {turn: _carrying(step.gates[turn], bond, charge) for turn, charge in chosen.items()}
    moving = [turn for turn, charge in chosen.items() if charge]
    pace = math.prod(
        Fraction(sum(term.weight for term in own[turn].terms)) / Fraction(step.gates[turn].idle)
        for turn in moving
    )
    charge = sum(chosen.values())
    if step.schedule.continuous:
        return Part(charge, Fraction(pace), replace(step, gates=tuple(own.values())).advance)
    whole = replace(step, gates=tuple(own.get(turn, gate) for turn, gate in enumerate(step.gates)))
    if not step.needs_matrix:
        return Part(charge, Fraction(pace), whole.advance)
    starts = [step.space.matching(term.move.needs) for term in own[moving[0]].terms]
    paths = whole.paths(np.unique(np.concatenate([[0], *starts])))  # with row 0, there is always a row
    return Part(charge, Fraction(pace), lambda x: actions.along(paths, x))


def _carrying(gate: Gate, bond: int, charge: int) -> Gate:
    """What the gate does while it carries exactly this charge. To stay carries none."""

    def kept(term: Term) -> bool:
        return term.move.charge(bond) == charge

    if not charge:
        return gate.reweighted(lambda term: term.weight if kept(term) else 0 * term.weight)
    nothing: Any = 0 * gate.idle
    cases = (Case(nothing, tuple(filter(kept, case.terms))) for case in gate.cases)
    return Gate(gate.bond, tuple(case for case in cases if case.terms), nothing)

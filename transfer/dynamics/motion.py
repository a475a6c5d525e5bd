"""The one description of motion. The matrix, the exact step, the sweeps and the simulator read only this.

A model or a process turns into a sector of allowed configurations, a schedule, and a list of *rules*. A rule
rewrites a few adjacent sites, and can act at many places along the lattice. At one place it is a *move*.

Each move belongs to a bond. In continuous time that means nothing: every move that can be made is made at
its rate. In discrete time the bonds take their turns as the schedule says, and a bond makes at most one of
its moves. Two moves of a bond then either have the same needs, and share a probability of at most 1, or
can never be made from the same configuration. Under a simultaneous schedule all needs refer to the old
configuration, and no two moves that can be made together change the same site.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from transfer.core.model import Model
from transfer.core.process import Process, Rewrite
from transfer.core.sector import Sector
from transfer.core.systems import System
from transfer.core.updates import Schedule

Substitute = Callable[[str, int, Fraction], Any]
"""Gives what stands for a value, such as a polynomial, from its name, its bond and the value itself.

A model's names are "hop" (alpha and beta included), "back", "attach" and "detach". A process's are those of
its parameters, and "" for a plain number.
"""

REMEMBERED_MOVES = 256
"""What follows from so many moves alone is kept, since a fit asks for the same ones in every solve."""

_Needs = tuple[tuple[int, frozenset[int]], ...]
_Changes = tuple[tuple[int, int, int], ...]
_Charges = tuple[tuple[int, int], ...]

_EMPTY, _FULL = frozenset({0}), frozenset({1})


class Move(NamedTuple):
    """A rule at one place. Its value is kept apart, so that it names the same move at any parameters.

    Attributes
    ----------
    needs
        (site, the states that it may be in), for each site that the move looks at.
    changes
        (site, old state, new state), for each site that it changes.
    charges
        (bond, the net number of particles that it carries forward across that bond), where that is not 0.
    """

    name: str
    bond: int
    needs: _Needs
    changes: _Changes
    charges: _Charges

    def charge(self, bond: int) -> int:
        """The net number of particles that it carries forward across a bond."""
        return dict(self.charges).get(bond, 0)


class Rule(NamedTuple):
    """A move for each of `bonds`, with the probability or rate `value(bond)`, which may be 0.

    `needs`, `changes` and `charges` are as in `Move`, with sites and bonds counted from the move's bond b, so
    that 0 is site b and 1 is site b + 1. On a ring they wrap round. On an open chain a site outside 1..N
    meets any need, and takes any change.
    """

    name: str
    bonds: range
    value: Callable[[int], Any]
    needs: _Needs
    changes: _Changes
    charges: _Charges = ()


@dataclass(frozen=True)
class Motion:
    """How a lattice moves. `start`, the state of each site, may select the stationary state."""

    sector: Sector
    schedule: Schedule
    rules: tuple[Rule, ...]
    start: tuple[int, ...] | None = None

    def moves(self) -> Iterator[tuple[Move, Any]]:
        """Each move whose value is not 0, with that value."""
        for rule in self.rules:
            for bond in rule.bonds:
                if (value := rule.value(bond)) and (move := self.place(rule, bond)):
                    yield move, value

    def place(self, rule: Rule, bond: int) -> Move | None:
        """The rule's move at a bond. None if, on a short ring, it wraps round and contradicts itself."""
        shape = rule.name, rule.needs, rule.changes, rule.charges
        return _placed(*shape, bond, self.sector.n, self.sector.ring)


@lru_cache(maxsize=REMEMBERED_MOVES)
def _placed(
    name: str, needs: _Needs, changes: _Changes, charges: _Charges, bond: int, n: int, ring: bool
) -> Move | None:
    def at(offset: int) -> int:
        return (bond + offset - 1) % n + 1 if ring else bond + offset

    needed: dict[int, frozenset[int]] = {}
    for offset, states in needs:
        if 1 <= (site := at(offset)) <= n:
            needed[site] = needed.get(site, states) & states
    if not all(needed.values()):
        return None
    changed = sorted((at(offset), old, new) for offset, old, new in changes if at(offset) in needed)
    crossed = tuple((at(offset), charge) for offset, charge in charges)
    return Move(name, bond, tuple(sorted(needed.items())), tuple(changed), crossed)


def motion_of(model: System, substitute: Substitute | None = None) -> Motion:
    """The motion of a model or a process. Its values are fractions, or what `substitute` makes of them."""
    use = substitute or (lambda name, bond, value: value)
    if isinstance(model, Process):
        rules = tuple(rule for rewrite in model.rules for rule in _rewriting(model, rewrite, use))
        start = model.start and tuple(map(model.states.index, model.start)) * (model.n // len(model.start))
        return Motion(model.sector, model.schedule, rules, start or None)
    return Motion(model.sector, model.schedule, tuple((_driving if model.vmax > 1 else _hopping)(model, use)))


def _hopping(model: Model, use: Substitute) -> Iterator[Rule]:
    """A particle may move if none is tracked within a footprint's length, on the side that it moves to."""
    length, bonds, sites = min(model.footprint, model.n), model.all_bonds, range(1, model.n + 1)

    def free(first: int, last: int) -> _Needs:
        return tuple((offset, _EMPTY) for offset in range(first, last + 1))

    def by_site(name: str) -> Callable[[int], Any]:
        values = getattr(model, name)
        return lambda site: use(name, site, values[site - 1] if isinstance(values, tuple) else values)

    yield Rule(
        "hop",
        bonds,
        lambda bond: use("hop", bond, model.hop(bond)),
        needs=((0, _FULL), *free(1, length)),
        changes=((0, 1, 0), (1, 0, 1)),
        charges=((0, 1),),
    )
    if not model.totally_asymmetric:
        yield Rule(
            "back",
            bonds,
            lambda bond: use("back", bond, model.hop_back(bond)),
            needs=(*free(1 - length, 0), (1, _FULL)),
            changes=((0, 0, 1), (1, 1, 0)),
            charges=((0, -1),),
        )
    if model.attach:
        yield Rule("attach", sites, by_site("attach"), free(1 - length, length - 1), ((0, 0, 1),))
    if model.detach:
        yield Rule("detach", sites, by_site("detach"), ((0, _FULL),), ((0, 1, 0),))


def _driving(model: Model, use: Substitute) -> Iterator[Rule]:
    """Nagel and Schreckenberg: speed up, brake to the gap, slow at random, move. State v + 1 has speed v."""
    any_car = frozenset(range(1, model.vmax + 2))

    def steady(bond: int) -> Any:
        return use("hop", bond, model.hop(bond))

    def slowing(bond: int) -> Any:
        return 1 - steady(bond)

    def certain(bond: int) -> Any:
        return use("", bond, Fraction(1))

    for speed in range(model.vmax + 1):
        wished = min(speed + 1, model.vmax)
        for allowed in range(wished + 1):
            needs = [(0, frozenset({speed + 1})), *((offset, _EMPTY) for offset in range(1, allowed + 1))]
            needs += [(allowed + 1, any_car)] if allowed < wished else []
            for moved, value in ((allowed, steady), (allowed - 1, slowing)) if allowed else ((0, certain),):
                if moved or speed:
                    changes = ((0, speed + 1, 0), (moved, 0, moved + 1)) if moved else ((0, speed + 1, 1),)
                    charges = tuple((offset, 1) for offset in range(moved))
                    yield Rule(f"move {moved}", model.all_bonds, value, tuple(needs), changes, charges)


def _rewriting(process: Process, rewrite: Rewrite, use: Substitute) -> Iterator[Rule]:
    before, after = ([*map(process.states.index, side)] for side in (rewrite.before, rewrite.after))
    bonds, replaced, amount = process.turns(rewrite), process.replaced_at(rewrite), process.value(rewrite)
    name, first = rewrite.value if isinstance(rewrite.value, str) else "", 1 if bonds.start == 0 else 0

    def value(bond: int) -> Any:
        return 0 if bond in replaced else use(name, bond, amount)

    pairs = list(enumerate(zip(before, after, strict=True), first))
    needs = tuple((offset, frozenset({old})) for offset, (old, _) in pairs)
    changes = tuple((offset, old, new) for offset, (old, new) in pairs if old != new)
    rule = Rule(rewrite.name, bonds, value, needs, changes, _charges(rewrite.place, before, after, first))
    if process.schedule.continuous or len(before) == 2 or bonds.start == 0:
        yield rule
        return
    # It shares its turn with rules on two sites, so it is spelt out for each state of the second.
    inner = range(bonds.start, bonds.stop if process.ring else min(bonds.stop, process.n))
    for state in range(len(process.states)):
        yield rule._replace(bonds=inner, needs=(*needs, (1, frozenset({state}))))
    yield rule._replace(bonds=range(inner.stop, bonds.stop))


def _charges(place: str | int, before: list[int], after: list[int], first: int) -> _Charges:
    """How many occupied sites a rule carries across each bond.

    What a rule at an end adds or removes has crossed that end. A rule elsewhere that changes their number
    attaches or detaches them, and carries none.
    """
    gains = [bool(new) - bool(old) for old, new in zip(before, after, strict=True)]
    if sum(gains) and place not in ("left", "right"):
        return ()
    entering = sum(gains) if place == "left" else 0
    crossing = (entering - sum(gains[:count]) for count in range(len(gains) + 1))
    return tuple((offset, charge) for offset, charge in enumerate(crossing, first - 1) if charge)

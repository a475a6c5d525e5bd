"""What the rules alone tell: symmetries, currents that are exactly 0, and states that are not unique."""

from __future__ import annotations

import math
from collections import Counter
from itertools import combinations

import flint
import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import NotUniqueError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.systems import System
from transfer.kernels.runtime import kernel
from transfer.simulation.rulebook import Rulebook, Tables

_CLASSES = 12  # sums over every second, third, fourth or sixth site are found, if they are conserved


def not_unique(cause: str) -> NotUniqueError:
    """The refusal, with its cause and the way out."""
    return NotUniqueError(f"the stationary state is not unique: {cause}")


def require_unique(model: System, book: Rulebook) -> None:
    """Refuse rules that plainly keep some configurations apart."""
    if isinstance(model, Process):
        if model.start is None and _conserves_something(book):
            raise not_unique("the rules conserve a sum over the sites, or its parity; give a start to fix it")
    elif not model.extensions & {"attach", "detach"} and model.particles not in (0, model.n):
        walls = np.flatnonzero(sum(book.values, np.zeros(model.n + 1)) == 0)[model.ring :]
        if len(walls) > 1 and model.vmax == 1:
            raise not_unique(f"no particle crosses bond {walls[0]} or {walls[1]}; give one a value above 0")


def _conserves_something(book: Rulebook) -> bool:
    """Whether the moves fail to change the numbers of each state, by class of sites, in every way."""
    classes, states = min(_CLASSES if book.state_count <= 16 else 2, book.n), book.state_count
    changes = set()
    for rule, values in zip(book.rules, book.values, strict=True):
        offsets = [offset + book.pad for offset, _, _ in rule.changes]
        sites = book.tables.at[np.flatnonzero(values)[:, None] + offsets] % classes
        for places in np.unique(sites, axis=0):
            change = np.zeros((classes, states), dtype=int)
            for place, (_, old, new) in zip(places, rule.changes, strict=True):
                change[place, old] -= 1
                change[place, new] += 1
            changes.add(tuple(change[:, 1:].ravel().tolist()))
    size = classes * (states - 1)
    if len(changes) < size:
        return True
    basis = flint.fmpz_mat([*map(list, changes)]).hnf()
    return any(basis[k, k] != 1 for k in range(size))


def swaps_freely(model: System) -> bool:
    """Whether any two states can pass each other everywhere, so that a process's start leaves no order."""
    if not isinstance(model, Process) or not all(map(model.value, model.rules)):
        return False
    if not model.schedule.continuous and any(model.value(rule) == 1 for rule in model.rules):
        return False
    swaps = {
        frozenset(rule.before)
        for rule in model.rules
        if rule.place == "bulk" and len(rule.before) == 2 and rule.after == rule.before[::-1]
    }
    return model.ring and all(frozenset(pair) in swaps for pair in combinations(model.states, 2))


def period_of(model: System, book: Rulebook) -> int:
    """The least turn of a ring that leaves its stationary state the same. N if there is none."""
    n, schedule = model.n, model.schedule
    if not model.ring or any(np.ptp(values[1:]) for values in {id(v): v for v in book.values}.values()):
        return n
    if schedule.continuous or schedule.simultaneous:
        period = 1
    else:
        turns = [schedule.turn(bond) for bond in model.all_bonds]
        period = 2 if turns == turns[2:] + turns[:2] else n
    if isinstance(model, Process) and model.start and not swaps_freely(model):
        period = math.lcm(period, (2 * model.start).index(model.start, 1))
    return period if n % period == 0 else n


def conserves_particles(book: Rulebook) -> bool:
    """Whether sites fill and empty only across bonds, so that all bonds carry the same current."""
    for rule in book.rules:
        gains = Counter({offset: bool(new) - bool(old) for offset, old, new in rule.changes})
        for offset, charge in rule.charges:
            gains.update({offset: charge, offset + 1: -charge})
        if any(gains.values()):
            return False
    return True


def is_balanced(model: System) -> bool:
    """Whether a model's hops obey detailed balance, so that its current is exactly 0. (Kolmogorov's test.)"""
    if not isinstance(model, Model) or model.extensions & {"attach", "detach", "vmax"}:
        return False
    forward, back = (Counter(map(value, model.all_bonds)) for value in (model.hop, model.hop_back))
    if 0 in forward or 0 in back:
        return 0 in forward and 0 in back
    if (
        abs(sum(math.log(v) * k for v, k in forward.items()) - sum(math.log(v) * k for v, k in back.items()))
        > 1
    ):
        return False
    return math.prod(v**k for v, k in (forward - back).items()) == math.prod(
        v**k for v, k in (back - forward).items()
    )


def possibilities(model: System, book: Rulebook, states: Array) -> tuple[Array, Array]:
    """What the stationary state can hold at most: by site and state, and by rule and bond.

    From a configuration, a site can come into a state only by a move whose needs can each be met. The
    stationary state lies within what is so found from every configuration. If some site is left with no
    state at all, two of them never lead to the same one.
    """
    values, row = book.shared_values()
    holds, acts = np.ones((model.n + 1, book.state_count), dtype=bool), (values > 0)[row]
    if not _always_moves(model, book):
        for state in np.unique(states, axis=0):
            reached, used = np.zeros((model.n + 1, book.state_count + 1), dtype=bool), np.zeros_like(acts)
            reached[np.arange(model.n + 1), np.append(book.state_count, state)] = True
            _reach(book.tables, values, row, reached, used)
            holds, acts = holds & reached[:, :-1], acts & used
    if not (settled := holds[1:].any(axis=1)).all():
        raise not_unique(
            f"what site {np.argmin(settled) + 1} holds in the end depends on the start; "
            "let particles move on from it, or leave"
        )
    return holds[1:], acts


def _always_moves(model: System, book: Rulebook) -> bool:
    """Whether this is a model in which any particle that has room may hop forward, and some particle has."""
    if not isinstance(model, Model):
        return False
    if model.ring and not 0 < (model.particles or 0) * model.footprint < model.n:
        return False
    forward = (
        row for rule, row in zip(book.rules, book.values, strict=True) if rule.name in ("hop", "move 1")
    )
    return bool(sum(forward, np.zeros(model.n + 1))[model.ring :].all())


@kernel
def _reach(tables: Tables, values: Array, row: Array, reached: Array, used: Array) -> None:
    """Add to the states that each site has reached until no move adds more, sweeping to and fro."""
    n, sweeps, quiet = len(reached) - 1, 0, False
    while not quiet:
        sweeps, quiet = sweeps + 1, True
        for turn in range(n + 1):
            bond = turn if sweeps % 2 else n - turn
            for rule in range(len(row)):
                possible = values[row[rule], bond] > 0 and not used[rule, bond]
                for k in range(tables.begins[rule, 0], tables.begins[rule + 1, 0] if possible else 0):
                    site, met = tables.at[bond + tables.need_offset[k]], False
                    for state in range(reached.shape[1]):
                        met |= reached[site, state] and tables.meets[k, state] > 0
                    possible &= met
                if possible:
                    used[rule, bond], quiet = True, False
                    for k in range(tables.begins[rule, 1], tables.begins[rule + 1, 1]):
                        reached[tables.at[bond + tables.change_offset[k]], tables.change_state[k]] = True

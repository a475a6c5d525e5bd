"""A process: the user's own states for a site, and rules that rewrite adjacent sites."""

from __future__ import annotations

import re
import reprlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import flint

from transfer.core.errors import InputError
from transfer.core.model import MAX_SITES
from transfer.core.numbers import Value, brief, format_number, parse_flag, parse_integer, parse_number
from transfer.core.sector import Sector
from transfer.core.updates import SCHEDULES, Schedule, parse_update, require_closing

MAX_STATES, MAX_WIDTH = 255, 4

Table = Mapping[str, Value]
"""{"10 -> 01": a number, or the name of a parameter}"""

_NAME = re.compile(r"(?!(?i:nan|inf|infinity)$)[^\W\d]\w*")
_RULE = re.compile(r"(\S+)\s+(?:->|→)\s+(\S+)|(\S+?)\s*(?:->|→)\s*(\S+)")


class Rewrite(NamedTuple):
    """One of the user's rules. `place` is "bulk", "left", "right" or the number of its first site."""

    place: str | int
    before: str
    after: str
    value: Fraction | str

    @property
    def text(self) -> str:
        """The rule as it is written."""
        return f"{self.before} -> {self.after}"

    @property
    def name(self) -> str:
        """The rule with its place, as in "bulk: 10 -> 01" or "site 3: 1 -> 0"."""
        return f"{_spell(self.place)}: {self.text}"


@dataclass(frozen=True, init=False, repr=False)
class Process:
    """A lattice with your own rules. Immutable and hashable; every value is held as an exact fraction.

    A rule such as "10 -> 01" rewrites one to four adjacent sites. Its value is a rate, or under a discrete
    update a probability. It may also be the name of a parameter.

    Parameters
    ----------
    n
        The number of sites. By default the length of `start`.
    states
        One character for each state of a site. The first is the empty site: `density` and `current` count
        the others.
    bulk, left, right
        Rules that act everywhere, from site 1, and up to site N, as {rule: value}.
    sites
        Rules that act from chosen sites, as {site: {rule: value}}. There they replace the same bulk rule.
    parameters
        The value of each name that the rules use.
    update
        "random-sequential" for continuous time. The ordered and the sublattice updates take rules on one or
        two sites.
    ring
        Close the lattice into a ring.
    start
        A configuration, which fixes whatever the rules conserve. A shorter one is repeated.

    Examples
    --------
    >>> rules = {"10 -> 01": 1, "20 -> 02": 1, "12 -> 21": "r"}
    >>> process = Process(5, states="012", bulk=rules, parameters={"r": 1}, ring=True, start="00122")
    >>> process.replace(r="1/2").parameters
    {'r': Fraction(1, 2)}
    """

    n: int
    states: str
    rules: tuple[Rewrite, ...]
    update: str
    ring: bool
    start: str | None
    _values: tuple[tuple[str, Fraction], ...] = field(default=())

    footprint = 1
    extensions = frozenset({"rules"})  # see `Model.extensions`

    def __init__(
        self,
        n: int | None = None,
        states: str = "01",
        bulk: Table | None = None,
        left: Table | None = None,
        right: Table | None = None,
        update: str = "random-sequential",
        ring: bool = False,
        start: str | None = None,
        *,
        sites: Mapping[int, Table] | None = None,
        parameters: Mapping[str, Value] | None = None,
    ) -> None:
        store = vars(self).update  # the one way to write to a frozen instance
        store(states=_checked_states(states), update=parse_update(update), ring=parse_flag(ring, "ring"))
        store(start=None if start is None else self._word(start, "start"))
        if n is None and self.start is None:
            raise InputError("the size is missing; give the number of sites (-n N), or a start")
        store(n=parse_integer(len(self.start or "") if n is None else n, "N", 1 + self.ring, MAX_SITES))
        tables: dict[Any, Any] = {"left": left, "bulk": bulk, "right": right}
        for site, table in _mapping(sites, "sites", '{3: {"10 -> 01": 0.1}}').items():
            tables[parse_integer(site, "a chosen site", 1, self.n)] = table
        store(rules=tuple(rule for place, table in tables.items() for rule in self._read(place, table)))
        store(_values=self._checked_parameters(_mapping(parameters, "parameters", '{"q": 0.5}')))
        self._check_lattice()
        if not self.schedule.continuous:
            self._check_discrete()

    @property
    def schedule(self) -> Schedule:
        """What one time step of the update does."""
        return SCHEDULES[self.update]

    @property
    def all_bonds(self) -> range:
        """The numbers of the bonds."""
        return range(1 if self.ring else 0, self.n + 1)

    @property
    def parameters(self) -> dict[str, Fraction]:
        """The value of each named parameter."""
        return dict(self._values)

    @cached_property
    def conserved(self) -> tuple[tuple[int, ...], ...]:
        """The weights of the states in each sum over the sites that no rule changes. State 0 weighs 0."""
        changes = [
            [rule.after.count(state) - rule.before.count(state) for state in self.states[1:]]
            for rule in self.rules
        ]
        basis, count = flint.fmpz_mat(changes).nullspace()
        return tuple((0, *map(int, weights)) for weights in basis.transpose().tolist()[:count])

    @cached_property
    def sector(self) -> Sector:
        """The configurations that it allows: all, or those that agree with `start` in the conserved sums."""
        room = (0,) * len(self.states)
        if self.start is None or not self.conserved:
            return Sector(self.n, self.states, self.ring, room)
        numbers = tuple(self.start.count(state) * (self.n // len(self.start)) for state in self.states)
        return Sector(self.n, self.states, self.ring, room, self.conserved, numbers)

    def value(self, rule: Rewrite) -> Fraction:
        """A rule's rate or probability."""
        return self.parameters[rule.value] if isinstance(rule.value, str) else rule.value

    def turns(self, rule: Rewrite) -> range:
        """The bonds in whose turn a rule acts: the one after its first site, or 0 for site 1 alone."""
        last = self.n if self.ring else self.n + 1 - len(rule.before)
        if rule.place == "bulk":
            return range(1, last + 1)
        ends = {"left": 0 if len(rule.before) == 1 else 1, "right": last}
        bond = rule.place if isinstance(rule.place, int) else ends[rule.place]
        return range(bond, bond + 1)

    def replaced_at(self, rule: Rewrite) -> set[int]:
        """The chosen sites that have their own value for a bulk rule."""
        same = (other.place for other in self.rules if other.text == rule.text and rule.place == "bulk")
        return {place for place in same if isinstance(place, int)}

    def replace(self, /, **changes: Any) -> Process:
        """A copy with some arguments changed. A named parameter may be given as if it were an argument."""
        values = self.parameters | dict(changes.pop("parameters", None) or {})
        values |= {name: changes.pop(name) for name in self.parameters if name in changes}
        if unknown := changes.keys() - _ARGUMENTS:
            raise InputError(f"the process has no parameter {min(unknown)}; {self._known_names()}")
        return Process.from_dict(self.to_dict() | {"parameters": values} | changes)

    def to_dict(self) -> dict[str, Any]:
        """The process as JSON data, in the form of a process file. Exact values are strings."""
        data: dict[str, Any] = {"n": self.n, "states": self.states, "update": self.update}
        data |= {name: value for name in ("ring", "start") if (value := vars(self)[name])}
        for rule in self.rules:
            holder = data.setdefault("sites", {}) if isinstance(rule.place, int) else data
            value = rule.value if isinstance(rule.value, str) else format_number(rule.value)
            holder.setdefault(str(rule.place), {})[rule.text] = value
        if self._values:
            data["parameters"] = {name: format_number(value) for name, value in self._values}
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Process:
        """The inverse of `to_dict`."""
        if unknown := data.keys() - _ARGUMENTS:
            known = ", ".join(sorted(_ARGUMENTS))
            raise InputError(f"a process has no entry {reprlib.repr(min(unknown))}; its entries are {known}")
        return cls(**data)

    def __repr__(self) -> str:
        data = self.to_dict()
        return f"Process({data.pop('n')}, {', '.join(f'{name}={value!r}' for name, value in data.items())})"

    def _word(self, text: object, what: str) -> str:
        if not isinstance(text, str) or not text:
            raise InputError(f"{what} must be text in quotes, a character for each site, not {text!r}")
        for state in text:
            if state not in self.states:
                raise InputError(f"{what} has the unknown state {state!r}; the states are {self.states!r}")
        return text

    def _read(self, place: str | int, table: object) -> Iterator[Rewrite]:
        seen = set()
        for text, given in _mapping(table, _spell(place), '{"10 -> 01": 1}').items():
            what = f"the rule {reprlib.repr(text)} ({_spell(place)})"
            if not isinstance(text, str) or not (match := _RULE.fullmatch(text.strip())):
                raise InputError(f'{what} is malformed; write it as in "10 -> 01"')
            before, after = (self._word(side, what) for side in match.groups() if side)
            if len(before) != len(after):
                raise InputError(f"{what} has sides of unequal length; give each a character for each site")
            if len(before) > MAX_WIDTH:
                raise InputError(f"{what} spans {len(before)} sites; a rule may span up to {MAX_WIDTH}")
            if before == after or (before, after) in seen:
                raise InputError(
                    f"{what} {'changes nothing' if before == after else 'stands twice'}; remove it"
                )
            seen.add((before, after))
            named = isinstance(given, str) and _NAME.fullmatch(given.strip())
            yield Rewrite(place, before, after, given.strip() if named else _amount(given, what))

    def _checked_parameters(self, given: Mapping[str, Value]) -> tuple[tuple[str, Fraction], ...]:
        for rule in self.rules:
            if isinstance(rule.value, str) and rule.value not in given:
                raise InputError(
                    f"the parameter {rule.value} of the rule '{rule.name}' has no value; "
                    f"give it one under parameters, or with --set {rule.value}=VALUE"
                )
        if unused := given.keys() - {rule.value for rule in self.rules}:
            raise InputError(f"no rule uses the parameter {min(map(str, unused))}; {self._known_names()}")
        return tuple(sorted((name, _amount(value, f"the parameter {name}")) for name, value in given.items()))

    def _known_names(self) -> str:
        names = sorted({rule.value for rule in self.rules if isinstance(rule.value, str)})
        return f"the rules name {', '.join(names)}" if names else "the rules name none"

    def _check_lattice(self) -> None:
        if not self.rules:
            raise InputError('the process has no rules; give some under bulk, as in {"10 -> 01": 1}')
        if self.start is not None and self.n % len(self.start):
            raise InputError(
                f"start has {len(self.start)} sites and N is {self.n}; its length must be N, or divide N"
            )
        for rule in self.rules:
            if self.ring and rule.place in ("left", "right"):
                raise InputError(f"a ring has no ends, but there is the rule '{rule.name}'; put it at a site")
            first = rule.place if isinstance(rule.place, int) and not self.ring else 1
            if first + len(rule.before) - 1 > self.n and (self.ring or rule.place != "bulk"):
                raise InputError(f"the rule '{rule.name}' does not fit on {self.n} sites; take a larger N")

    def _check_discrete(self) -> None:
        if self.schedule.simultaneous:
            raise InputError(
                f"a process has no {self.update} update, since two rules could claim one site at once; "
                "use an ordered, a sublattice or the random-sequential update"
            )
        if self.ring:
            require_closing(self.update, self.n)
        for rule in self.rules:
            if len(rule.before) > 2:
                raise InputError(
                    f"the rule '{rule.name}' spans more than the two sites that the {self.update} update "
                    "acts on at a time; use the random-sequential update"
                )
        special = {self.turns(rule).start for rule in self.rules if rule.place != "bulk"}
        ordinary = next(bond for bond in range(1, len(special) + 2) if bond not in special)
        for bond in sorted({*special, ordinary, self.n}):
            self._check_chances(bond)

    def _check_chances(self, bond: int) -> None:
        """The rules of one turn are alternatives, so those that apply together share a probability of 1."""
        rivals = defaultdict(list)
        for rule in self.rules:
            if bond in self.turns(rule) and bond not in self.replaced_at(rule):
                for following in self.states if len(rule.before) == 1 else [""]:
                    rivals[rule.before + following].append(rule)
        for rules in rivals.values():
            if (total := sum(map(self.value, rules))) > 1:
                listed = " and ".join(f"'{rule.name}'" for rule in rules)
                raise InputError(
                    f"the probabilities of {listed} sum to {brief(total)}, above 1; lower them, "
                    "or use the random-sequential update for rates"
                )


_ARGUMENTS = {"n", "states", "bulk", "left", "right", "update", "ring", "start", "sites", "parameters"}


def _spell(place: str | int) -> str:
    return place if isinstance(place, str) else f"site {place}"


def _checked_states(states: object) -> str:
    if isinstance(states, list | tuple) and all(len(str(state)) == 1 for state in states):
        states = "".join(map(str, states))
    if not isinstance(states, str) or not 2 <= len(set(states)) == len(states) <= MAX_STATES:
        raise InputError(
            f'states must be 2 to {MAX_STATES} different characters, as in "012", not {reprlib.repr(states)}'
        )
    if any(state == "?" or state.isspace() or not state.isprintable() for state in states):
        raise InputError("a state cannot be a space, or the ? that patterns use; choose another character")
    return states


def _mapping(given: Any, name: str, example: str) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} must be a table, as in {example}, not {reprlib.repr(given)}")
    return given or {}


def _amount(given: object, what: str) -> Fraction:
    if (value := parse_number(given, f"the value of {what}")) < 0:
        raise InputError(f"the value of {what} must not be negative, but is {brief(value)}")
    return value

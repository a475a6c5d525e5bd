"""The model: a lattice, a value for each bond, and an update.

Sites are 1..N, and bond b joins sites b and b+1. On an open chain bond 0 is the entry and bond N
the exit. On a ring the bonds are 1..N, and bond N leads from site N to site 1.
A uniform model takes the same space at any N.
"""

from __future__ import annotations

import inspect
import string
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any

from transfer.core.errors import InputError
from transfer.core.numbers import Value, brief, format_number, parse_flag, parse_integer, parse_number
from transfer.core.sector import Sector
from transfer.core.updates import SCHEDULES, Schedule, parse_update, require_closing

MAX_SITES = 10**18
MAX_SPEED = len(string.ascii_uppercase) - 1

_Bulk = Fraction | tuple[Fraction, ...]


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """An exclusion process. Immutable and hashable; every value is held as an exact fraction.

    Parameters
    ----------
    n
        The number of sites.
    alpha, beta
        Entry at site 1 and exit from site N. An open chain needs both, and a ring takes neither.
    p
        Forward hops in the bulk: one value, or one per bulk bond (N - 1 of them, or N on a ring).
    update
        One of `UPDATES`. Values are probabilities, but rates for "random-sequential".
    bonds
        Forward values that replace the above on single bonds, as {bond: value}.
    back
        Backward hops in the bulk: one value, or one per bulk bond.
    gamma, delta
        Exit from site 1 and entry at site N.
    ring, particles
        Close the lattice into a ring that holds this many particles.
    footprint
        The number of sites that a particle covers. It is tracked at the first of them.
    attach, detach
        The rates at which a particle lands on a site where it has room, and leaves the lattice from a site:
        one value, or one per site. They need the random-sequential update. A ring then takes no `particles`.
    vmax
        The highest speed in the Nagel-Schreckenberg model, on a ring under the parallel update. A car slows
        at random with probability 1 - p.

    Examples
    --------
    >>> Model(4, alpha="1/3", beta=0.4, p="3/4", bonds={2: 0.1}).hop(2)
    Fraction(1, 10)
    """

    n: int
    alpha: Fraction
    beta: Fraction
    p: _Bulk
    update: str
    bonds: tuple[tuple[int, Fraction], ...]
    back: _Bulk
    gamma: Fraction
    delta: Fraction
    ring: bool
    particles: int | None
    footprint: int
    attach: _Bulk
    detach: _Bulk
    vmax: int

    def __init__(
        self,
        n: int,
        alpha: Value | None = None,
        beta: Value | None = None,
        p: Value | Iterable[Value] = 1,
        update: str = "parallel",
        *,
        bonds: Mapping[int, Value] | Iterable[tuple[int, Value]] = (),
        back: Value | Iterable[Value] = 0,
        gamma: Value = 0,
        delta: Value = 0,
        ring: bool = False,
        particles: int | None = None,
        footprint: int = 1,
        attach: Value | Iterable[Value] = 0,
        detach: Value | Iterable[Value] = 0,
        vmax: int = 1,
    ) -> None:
        update, ring = parse_update(update), parse_flag(ring, "ring")
        store = vars(self).update  # the one way to write to a frozen instance
        store(n=parse_integer(n, "N", 2 if ring else 1, MAX_SITES), update=update, ring=ring)
        special = self._special_bonds(bonds)
        ends = {"alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta}
        if not ring:
            ends.update(alpha=special.pop(0, alpha), beta=special.pop(self.n, beta))
        for name, value in ends.items():
            if value is None and not ring:
                raise InputError(f"{name} is missing; an open chain needs both alpha and beta")
            store({name: self._value(0 if value is None else value, name)})
        store(p=self._bulk(p, "p"), back=self._bulk(back, "back"), bonds=tuple(sorted(special.items())))
        store(particles=None if particles is None else parse_integer(particles, "particles", 0, self.n))
        store(footprint=parse_integer(footprint, "the footprint", 1, self.n if ring else MAX_SITES))
        store(attach=self._by_site(attach, "attach"), detach=self._by_site(detach, "detach"))
        store(vmax=parse_integer(vmax, "vmax", 1, MAX_SPEED))
        self._check_update()
        self._check_ring()

    @property
    def schedule(self) -> Schedule:
        """What one time step of the update does."""
        return SCHEDULES[self.update]

    rule = schedule  # a released name

    @property
    def all_bonds(self) -> range:
        """The numbers of the bonds."""
        return range(1 if self.ring else 0, self.n + 1)

    @cached_property
    def extensions(self) -> frozenset[str]:
        """The names of the arguments that take the model beyond the paper's open chain, other than `p`.

        A formula lists the ones that it covers, and so declines any that is added later.
        """
        return frozenset(name for name, default in _DEFAULTS.items() if getattr(self, name) != default)

    @property
    def states(self) -> str:
        """A character for each state of a site. Above vmax = 1, A is a car at rest, B one at speed 1, etc."""
        return "01" if self.vmax == 1 else "0" + string.ascii_uppercase[: self.vmax + 1]

    @cached_property
    def sector(self) -> Sector:
        """The configurations that it allows."""
        room = (0, min(self.footprint - 1, self.n)) if self.vmax == 1 else (0, *range(self.vmax + 1))
        if self.particles is None:
            return Sector(self.n, self.states, self.ring, room)
        moving = len(room) - 2
        numbers = (self.n - self.particles, self.particles, *[0] * moving)
        return Sector(self.n, self.states, True, room, ((0, 1, *[1] * moving),), numbers)

    @property
    def uniform_p(self) -> Fraction | None:
        """The forward value that all bulk bonds share, or None if they differ."""
        if isinstance(self.p, tuple):
            values = {self.hop(bond) for bond in range(1, self._bulk_count + 1)}
        else:
            values = {value for _, value in self.bonds}
            if not self.bonds or len(self.bonds) < self._bulk_count:
                values.add(self.p)
        return values.pop() if len(values) == 1 else None

    @property
    def totally_asymmetric(self) -> bool:
        """Whether particles only ever move to the right."""
        return self.back == self.gamma == self.delta == 0

    def hop(self, bond: int) -> Fraction:
        """The probability, or rate, of a forward hop across a bond."""
        at = bisect_left(self.bonds, (bond,))
        if at < len(self.bonds) and self.bonds[at][0] == bond:
            return self.bonds[at][1]
        return self._on_bond(bond, self.alpha, self.p, self.beta)

    def hop_back(self, bond: int) -> Fraction:
        """The probability, or rate, of a backward hop across a bond."""
        return self._on_bond(bond, self.gamma, self.back, self.delta)

    def replace(self, /, **changes: Any) -> Model:
        """A copy with some arguments changed."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        if unknown := changes.keys() - arguments.keys():
            raise InputError(f"a model has no argument {min(unknown)}; choose from {', '.join(arguments)}")
        return Model(**arguments | changes)

    def to_dict(self) -> dict[str, Any]:
        """The model as JSON data, exact values as strings. Extensions that it does not use are left out."""

        def text(value: _Bulk) -> str | list[str]:
            return [*map(format_number, value)] if isinstance(value, tuple) else format_number(value)

        data: dict[str, Any] = {"n": self.n}
        if not self.ring:
            data.update(alpha=text(self.alpha), beta=text(self.beta))
        data.update(p=text(self.p), update=self.update)
        if self.bonds:
            data["bonds"] = {str(bond): text(value) for bond, value in self.bonds}
        for name in _DEFAULTS:
            if name in self.extensions and name not in data:
                value = getattr(self, name)
                data[name] = value if isinstance(value, int) else text(value)
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Model:
        """The inverse of `to_dict`."""
        bonds = {int(bond): value for bond, value in data.get("bonds", {}).items()}
        return cls(**{**data, "bonds": bonds})

    def __repr__(self) -> str:
        data = self.to_dict()
        if self.bonds:
            data["bonds"] = {int(bond): value for bond, value in data["bonds"].items()}
        return f"Model({data.pop('n')}, {', '.join(f'{name}={value!r}' for name, value in data.items())})"

    @property
    def _bulk_count(self) -> int:
        return self.n if self.ring else self.n - 1

    def _on_bond(self, bond: int, left: Fraction, bulk: _Bulk, right: Fraction) -> Fraction:
        if not 1 <= parse_integer(bond, "the bond", self.all_bonds.start, self.n) <= self._bulk_count:
            return right if bond else left
        return bulk[bond - 1] if isinstance(bulk, tuple) else bulk

    def _value(self, given: object, name: str) -> Fraction:
        value = parse_number(given, name)
        if value.numerator < 0:
            raise InputError(f"{name} must not be negative, but is {brief(value)}")
        if not self.schedule.continuous and value > 1:
            raise InputError(
                f"{name} is {brief(value)}, but the {self.update} update takes probabilities from 0 to 1; "
                "for rates use the random-sequential update"
            )
        return value

    def _bulk(self, given: Any, name: str) -> _Bulk:
        """One value, or a tuple where the bonds differ."""
        if not _is_sequence(given):
            return self._value(given, name)
        values = tuple(self._value(value, f"{name} on bond {bond}") for bond, value in enumerate(given, 1))
        if len(values) != self._bulk_count:
            raise InputError(
                f"{name} has {len(values)} values, but N = {self.n} has {self._bulk_count} bulk bonds; "
                "give one value for each, or a single one for all"
            )
        if not values:  # a single site: as the default
            return Fraction(name == "p")
        return _one_if_equal(values)

    def _by_site(self, given: Any, name: str) -> _Bulk:
        """One rate, or a tuple where the sites differ."""
        listed = list(given) if _is_sequence(given) else [given]
        if not self.schedule.continuous and any(parse_number(value, name) for value in listed):
            raise InputError(f"{name} is a rate, and needs continuous time; use the random-sequential update")
        if _is_sequence(given) and len(listed) != self.n:
            raise InputError(
                f"{name} has {len(listed)} values, but N = {self.n}; give one for each site, or one for all"
            )
        values = tuple(self._value(value, name) for value in listed)
        return _one_if_equal(values)

    def _special_bonds(self, given: Any) -> dict[int, Fraction]:
        try:
            pairs = dict(given)
        except (TypeError, ValueError):
            raise InputError("bonds must map bonds to values, as in {3: 0.1}; a sequence goes in p") from None
        return {
            parse_integer(bond, "the bond", self.all_bonds.start, self.n): self._value(value, f"bond {bond}")
            for bond, value in pairs.items()
        }

    def _check_update(self) -> None:
        if self.schedule.simultaneous and not self.totally_asymmetric:
            raise InputError(
                "the parallel update has no rule for back, gamma or delta, since two particles could claim "
                "one site at once; use an ordered, a sublattice or the random-sequential update"
            )
        if self.footprint > 1 and not self.schedule.along_the_lattice:
            raise InputError(
                f"the {self.update} update takes no footprint above 1, since bonds that act together would "
                "interact; use the parallel, an ordered or the random-sequential update"
            )
        if self.vmax > 1 and not (self.ring and self.schedule.simultaneous and self.footprint == 1):
            raise InputError(
                "vmax above 1 is for a ring under the parallel update, with a footprint of 1; "
                "give ring and particles, and leave out the update and the footprint"
            )

    def _check_ring(self) -> None:
        if self.attach or self.detach:
            if self.particles is not None:
                raise InputError("attach and detach change the number of particles; leave out particles")
        elif self.ring != (self.particles is not None):
            raise InputError("ring and particles go together: a ring holds a fixed number of particles")
        if not self.ring:
            return
        if self.alpha or self.beta or self.gamma or self.delta:
            raise InputError("a ring has no ends; leave out alpha, beta, gamma and delta")
        if (self.particles or 0) * self.footprint > self.n:
            raise InputError(
                f"{self.particles} particles with a footprint of {self.footprint} do not fit on "
                f"{self.n} sites; take at most {self.n // self.footprint}"
            )
        require_closing(self.update, self.n)


_DEFAULTS = {
    name: argument.default
    for name, argument in inspect.signature(Model).parameters.items()
    if argument.kind == argument.KEYWORD_ONLY
}


def _is_sequence(given: object) -> bool:
    single = isinstance(given, str | bytes | Mapping | set) or getattr(given, "shape", None) == ()
    return isinstance(given, Iterable) and not single


def _one_if_equal(values: tuple[Fraction, ...]) -> _Bulk:
    return values if any(value != values[0] for value in values) else values[0]

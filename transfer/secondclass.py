"""A ring in continuous time with one second-class particle, seen from that particle.

The moves are 10 -> 01 at rate 1, 12 -> 21 at rate r and 20 -> 02 at rate s. A configuration is the
n - 1 sites ahead of the second-class particle, so its last site lies just behind that particle.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

from transfer.core.configurations import configurations
from transfer.core.errors import InputError
from transfer.core.model import Model
from transfer.core.numbers import Value, parse_number
from transfer.user_matrix import exact_stationary


def second_class_ring(n: int, particles: int, r: Value, s: Value) -> dict[str, Fraction]:
    """The exact stationary state of n sites that also hold `particles` first-class particles."""
    r, s = parse_number(r, "r"), parse_number(s, "s")
    if r <= 0 or s <= 0:
        raise InputError("the rates r and s must be above 0")
    names = [name[1:] for name in configurations(Model(n, ring=True, particles=particles)) if name[0] == "0"]
    index = {name: k for k, name in enumerate(names)}
    rates: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for name, start in index.items():
        for site in range(n - 2):
            if name[site : site + 2] == "10":
                rates[start, index[f"{name[:site]}01{name[site + 2 :]}"]] += 1
        if name[-1] == "1":
            rates[start, index["1" + name[:-1]]] += r
        if name[0] == "0":
            rates[start, index[name[1:] + "0"]] += s
    return dict(zip(names, exact_stationary(len(names), rates), strict=True))

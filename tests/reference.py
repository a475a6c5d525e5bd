"""The rules of motion, written out plainly. Both routes are held against this, and it uses neither."""

from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import prod

from flint import fmpq, fmpq_mat


def is_process(model):
    return hasattr(model, "rules")


def states(model):
    """The allowed configurations. For a process with a start: all that the start leads to."""
    if is_process(model) and model.start:
        found, new = set(), {model.start * (model.n // len(model.start))}
        while new:
            found |= new
            new = {
                end for state in new for (end, _), weight in outcomes(model, state).items() if weight
            } - found
        return sorted(found, key=lambda state: [*map(model.states.index, state)])
    everything = ("".join(sites) for sites in product(model.states, repeat=model.n))
    return [state for state in everything if is_process(model) or allowed(model, state)]


def allowed(model, state):
    """Particles stand a footprint apart, and a car that has just moved has left those sites empty."""
    sites = [site for site, tau in enumerate(state) if tau != "0"]
    if model.particles not in (None, len(sites)):
        return False
    behind = [sites[-1] - model.n if model.ring else -model.footprint - 1, *sites] if sites else []
    least = [model.footprint if model.vmax == 1 else model.states.index(state[site]) for site in sites]
    return all(site - other >= apart for site, other, apart in zip(sites, behind, least, strict=False))


def put(state, changes):
    return "".join(changes.get(site, tau) for site, tau in enumerate(state, 1))


def move(model, state, bond, direction):
    """The state after a hop across the bond (+1 forward, -1 back), or None if it is blocked."""
    left, right = bond, (bond % model.n + 1 if model.ring else bond + 1)
    source, target = (left, right)[::direction]
    sites = dict(enumerate(state, 1))
    if sites.get(source, "1") != "1" or sites.get(target, "0") != "0":
        return None
    obstacle = source + direction * model.footprint
    if sites.get((obstacle - 1) % model.n + 1 if model.ring else obstacle) == "1":
        return None
    end = put(state, {source: "0", target: "1"})
    return end if allowed(model, end) else None


def options(model, state, bond):
    """(changes by site, hops across the bond, probability or rate) for each thing that the bond may do."""
    if is_process(model):
        return [(changes, 0, value) for _, at, changes, value in firings(model, state) if at == bond]
    found = []
    for direction, value in ((1, model.hop(bond)), (-1, model.hop_back(bond))):
        if value and (end := move(model, state, bond, direction)):
            changed = {site: tau for site, tau in enumerate(end, 1) if tau != state[site - 1]}
            found.append((changed, direction, value))
    for rates, old, new in ((model.attach, "0", "1"), (model.detach, "1", "0")) if bond else ():
        if state[bond - 1] == old and rates and allowed(model, put(state, {bond: new})):
            found.append(({bond: new}, 0, rates[bond - 1] if isinstance(rates, tuple) else rates))
    return found


def firings(process, state):
    """(rule, the bond in whose turn it acts, changes by site, value) wherever a rule fits."""
    n = process.n
    for rule in process.rules:
        width = len(rule.before)
        places = {
            "left": [1],
            "right": [n - width + 1],
            "bulk": range(1, (n if process.ring else n - width + 1) + 1),
        }
        for first in places.get(rule.place, [rule.place]):
            sites = [(first + k - 1) % n + 1 for k in range(width)]
            overruled = rule.place == "bulk" and any(r[:3] == (first, *rule[1:3]) for r in process.rules)
            if "".join(state[site - 1] for site in sites) == rule.before and not overruled:
                bond = 0 if rule.place == "left" and width == 1 else first
                yield rule, bond, dict(zip(sites, rule.after, strict=True)), process.value(rule)


def driving(model, start, counted):
    """Nagel and Schreckenberg's step. The state A is a car at rest, B one at speed 1, and so on."""
    cars, choices = [site for site, tau in enumerate(start, 1) if tau != "0"], []
    for site, ahead in zip(cars, cars[1:] + cars[:1], strict=True):
        speed = min(model.states.index(start[site - 1]), model.vmax, (ahead - site - 1) % model.n)
        choices.append([(site, speed, model.hop(site)), (site, max(speed - 1, 0), 1 - model.hop(site))])
    paths = defaultdict(Fraction)
    for chosen in product(*choices):
        end = put("0" * model.n, {(site + v - 1) % model.n + 1: model.states[v + 1] for site, v, _ in chosen})
        hops = sum(counted is not None and (counted - site) % model.n < v for site, v, _ in chosen)
        paths[end, hops] += prod(chance for _, _, chance in chosen)
    return paths


def outcomes(model, start, counted=None):
    """{(end, net hops across the counted bond): probability or rate} for one time step."""
    if getattr(model, "vmax", 1) > 1:
        return driving(model, start, counted)
    bonds = list(range(1 if model.ring else 0, model.n + 1))
    even, odd = [b for b in bonds if b % 2 == 0], [b for b in bonds if b % 2]
    if model.update == "random-sequential":
        rates = defaultdict(Fraction)
        for bond in bonds:
            for changes, hops, rate in options(model, start, bond):
                rates[put(start, changes), hops * (bond == counted)] += rate
                rates[start, 0] -= rate
        return rates
    orders = {"backward": bonds[::-1], "sublattice": even + odd, "sublattice-star": odd + even}
    paths = {(start, 0): Fraction(1)}
    for bond in orders.get(model.update, bonds):
        after = defaultdict(Fraction)
        for (state, crossed), weight in paths.items():
            after[state, crossed] += weight
            for changes, hops, chance in options(model, start if model.update == "parallel" else state, bond):
                after[state, crossed] -= weight * chance
                after[put(state, changes), crossed + hops * (bond == counted)] += weight * chance
        paths = after
    return paths


def matrix(model):
    """T[from][to], or the generator, as lists of fractions."""
    names = states(model)
    rows = [outcomes(model, start) for start in names]
    return [[row.get((end, 0), Fraction(0)) for end in names] for row in rows]


def stationary(model):
    """{configuration: probability}. Raises ZeroDivisionError if that is not unique."""
    names, rows = states(model), matrix(model)
    size, identity = len(names), model.update != "random-sequential"
    equations = [[rows[i][j] - identity * (i == j) for i in range(size)] for j in range(size - 1)]
    entries = [fmpq(value.numerator, value.denominator) for row in equations for value in row] + [1] * size
    solution = fmpq_mat(size, size, entries).solve(fmpq_mat(size, 1, [0] * (size - 1) + [1]))
    return {name: Fraction(int(x.p), int(x.q)) for name, x in zip(names, solution.entries(), strict=True)}


def average(probabilities, observable):
    return sum(weight * observable(state) for state, weight in probabilities.items())


def density(model, probabilities):
    return [average(probabilities, lambda state, i=i: state[i] != model.states[0]) for i in range(model.n)]


def current(model, probabilities, bond=None):
    """Of a model, across bond N unless another is given."""
    bond = model.n if bond is None else bond

    def hops(state):
        return sum(count * weight for (_, count), weight in outcomes(model, state, bond).items())

    return average(probabilities, hops)

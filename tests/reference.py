"""The rules of motion, written out plainly. Both routes are held against this, and it uses neither."""

from collections import defaultdict
from fractions import Fraction
from itertools import product

from flint import fmpq, fmpq_mat


def states(model):
    everything = ("".join(sites) for sites in product("01", repeat=model.n))
    return [state for state in everything if not model.ring or state.count("1") == model.particles]


def move(model, state, bond, direction):
    """The state after a hop across the bond (+1 forward, -1 back), or None if it is blocked."""
    left, right = bond, (bond % model.n + 1 if model.ring else bond + 1)
    source, target = (left, right)[::direction]
    sites = dict(enumerate(state, 1))
    if sites.get(source, "1") != "1" or sites.get(target, "0") != "0":
        return None
    sites.update({source: "0", target: "1"})
    return "".join(sites[site] for site in range(1, model.n + 1))


def options(model, state, bond):
    """(direction, probability or rate) of each hop that the bond allows."""
    both = ((1, model.hop(bond)), (-1, model.hop_back(bond)))
    return [(direction, value) for direction, value in both if value and move(model, state, bond, direction)]


def outcomes(model, start, counted=None):
    """{(end, net hops across the counted bond): probability or rate} for one time step."""
    bonds = list(range(1 if model.ring else 0, model.n + 1))
    even, odd = [b for b in bonds if b % 2 == 0], [b for b in bonds if b % 2]
    if model.update == "random-sequential":
        rates = defaultdict(Fraction)
        for bond in bonds:
            for direction, rate in options(model, start, bond):
                rates[move(model, start, bond, direction), direction * (bond == counted)] += rate
                rates[start, 0] -= rate
        return rates
    orders = {"backward": bonds[::-1], "sublattice": even + odd, "sublattice-star": odd + even}
    paths = {(start, 0): Fraction(1)}
    for bond in orders.get(model.update, bonds):
        after = defaultdict(Fraction)
        for (state, hops), weight in paths.items():
            after[state, hops] += weight
            for direction, chance in options(model, start if model.update == "parallel" else state, bond):
                after[state, hops] -= weight * chance
                end = move(model, state, bond, direction)
                after[end, hops + direction * (bond == counted)] += weight * chance
        paths = after
    return paths


def matrix(model):
    """T[from][to], or the generator, as lists of fractions."""
    rows = [outcomes(model, start) for start in states(model)]
    return [[row.get((end, 0), Fraction(0)) for end in states(model)] for row in rows]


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
    return [average(probabilities, lambda state, i=i: state[i] == "1") for i in range(model.n)]


def current(model, probabilities, bond=1):
    def hops(state):
        return sum(count * weight for (_, count), weight in outcomes(model, state, bond).items())

    return average(probabilities, hops)

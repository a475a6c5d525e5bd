"""The compiled loops. A wide number is passed as its mantissa m and its exponent e."""

from __future__ import annotations

import math

import numpy as np

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel
from transfer.user_matrix.wide import ZERO_EXPONENT

WideArrays = tuple[Array, Array]


@kernel
def _power(exponent: int) -> float:
    """2^exponent, or 0 below the range of floats. Writing the bits is many times faster than ldexp."""
    return float(np.int64(max(exponent + 1023, 0) << 52).view(np.float64))


@kernel
def _add(m: float, e: int, other_m: float, other_e: int) -> tuple[float, int]:
    top = max(e, other_e)
    return m * _power(e - top) + other_m * _power(other_e - top), top


@kernel
def _normal(m: float, e: int) -> tuple[float, int]:
    mantissa, shift = math.frexp(m)
    return mantissa, e + shift if m else ZERO_EXPONENT


@kernel
def unconnected(pointers: Array, start: Array, candidates: Array) -> Array:
    """Mark each candidate in turn, unless a move connects it with one that is marked."""
    marked = np.zeros(len(pointers) - 1, np.bool_)
    barred = np.zeros(len(pointers) - 1, np.bool_)
    for state in candidates:
        sources = start[pointers[state] : pointers[state + 1]]
        free = not barred[state]
        for source in sources:
            free = free and not marked[source]
        if free:
            marked[state] = True
            for source in sources:
                barred[source] = True
    return marked


@kernel
def bypass(
    pointers: Array, start: Array, rate: WideArrays, gone: Array, number: Array, room: int
) -> tuple[Array, Array, Array, Array]:
    """The graph without the unconnected states that are `gone`, whose rates must be jump probabilities.

    Each pair of moves through such a state becomes one move. At most `room` moves result. The states that
    stay get a new `number`.
    """
    m, e = rate
    new_pointers = np.zeros(number[-1] + 2, np.int64)
    new_start, new_m, new_e = np.empty(room, np.uint32), np.empty(room), np.empty(room, np.int64)
    place = np.full(len(gone), -1)  # of the latest new move out of each state
    count = 0
    for end in range(len(gone)):
        if gone[end]:
            continue
        first = count
        for last_leg in range(pointers[end], pointers[end + 1]):
            via = start[last_leg]
            low, high, jump_m, jump_e = last_leg, last_leg + 1, 1.0, 0
            if gone[via]:
                low, high, jump_m, jump_e = pointers[via], pointers[via + 1], m[last_leg], e[last_leg]
            for leg in range(np.uint64(low), np.uint64(high)):
                source = start[leg]
                if place[source] >= first:
                    k = np.uint64(place[source])
                    new_m[k], new_e[k] = _add(new_m[k], new_e[k], m[leg] * jump_m, e[leg] + jump_e)
                elif source != end:
                    place[source], new_start[count] = count, number[source]
                    new_m[count], new_e[count] = m[leg] * jump_m, e[leg] + jump_e
                    count += 1
        for move in range(first, count):
            if not 0.5 <= new_m[move] < 1:
                new_m[move], new_e[move] = _normal(new_m[move], new_e[move])
        new_pointers[number[end] + 1] = count
    return new_pointers, new_start[:count], new_m[:count], new_e[:count]


@kernel
def factorise_row(m: Array, e: Array, row: int) -> None:
    """One row of what `transfer.floats.elimination.factorise` does, in wide numbers."""
    for k in range(row):
        if m[row, k]:
            rate_m, rate_e = m[row, k], e[row, k] = _normal(m[row, k], e[row, k])
            own_m, own_e, jump_m, jump_e = m[row, k + 1 :], e[row, k + 1 :], m[k, k + 1 :], e[k, k + 1 :]
            for j in range(len(own_m)):
                own_m[j], own_e[j] = _add(own_m[j], own_e[j], rate_m * jump_m[j], rate_e + jump_e[j])
    pivot_m, pivot_e = 0.0, ZERO_EXPONENT
    for j in range(row + 1, len(m)):
        pivot_m, pivot_e = _add(pivot_m, pivot_e, m[row, j], e[row, j])
    m[row, row], e[row, row] = _normal(pivot_m, pivot_e)
    for j in range(row + 1, len(m)):
        m[row, j], e[row, j] = _normal(m[row, j] / pivot_m, e[row, j] - pivot_e)


@kernel
def balance(pointers: Array, start: Array, rate: WideArrays, leaving: WideArrays, x: WideArrays) -> None:
    """Give each state the weight x that balances its inflow: in ascending order, and then in descending."""
    size = len(pointers) - 1
    for turn in range(2 * size):
        state = min(turn, 2 * size - 1 - turn)
        m, e = 0.0, ZERO_EXPONENT
        for move in range(np.uint64(pointers[state]), np.uint64(pointers[state + 1])):
            source = start[move]
            m, e = _add(m, e, rate[0][move] * x[0][source], rate[1][move] + x[1][source])
        x[0][state], x[1][state] = _normal(m / leaving[0][state], e - leaving[1][state])


@kernel
def sweep(pointers: Array, start: Array, share: Array, source: Array, u: Array, ascending: bool) -> None:
    """A Gauss-Seidel sweep of u[j] = source[j] + the sum of share * u[start] over moves to j."""
    for turn in range(len(u)):
        state = np.uint64(turn if ascending else len(u) - 1 - turn)
        total = source[state]
        for move in range(np.uint64(pointers[state]), np.uint64(pointers[state + np.uint64(1)])):
            total += share[move] * u[start[move]]
        u[state] = total


@kernel
def strongest(start: Array, end: Array, strength: Array, group: Array, count: int) -> Array:
    """For each of `count` groups of states, the strongest move that enters or leaves it."""
    best, record = np.zeros(count, np.int64), np.full(count, -np.inf)
    for move in range(len(start)):
        one, other = group[start[move]], group[end[move]]
        if one != other:
            for side in (one, other):
                if strength[move] > record[side]:
                    best[side], record[side] = move, strength[move]
    return best


@kernel
def net_inflows(start: Array, end: Array, flux: WideArrays, parent: Array, order: Array) -> WideArrays:
    """The flux into each subtree of a tree less the flux out of it, however much of them cancels.

    The states are the first nodes of the tree, and `order` lists all nodes but the root, children first.
    The fluxes are cut into digits, from the highest down, so short that their sums are exact in floats.
    """
    bits = 51 - int(math.log2(len(start)))
    m, e = flux[0].copy(), flux[1].copy()
    net_m, net_e = np.zeros(len(parent)), np.full(len(parent), ZERO_EXPONENT)
    top = e.max()
    while top > ZERO_EXPONENT:
        unit, top = top - bits, ZERO_EXPONENT
        digits = np.zeros(len(parent))
        for move in range(len(start)):
            if e[move] > unit:
                scaled = m[move] * _power(e[move] - unit)
                digit = np.trunc(scaled)
                digits[end[move]] += digit
                digits[start[move]] -= digit
                m[move], e[move] = scaled - digit, unit if scaled != digit else ZERO_EXPONENT
            top = max(top, e[move])
        for node in order:
            if digits[node]:
                digits[parent[node]] += digits[node]
                total_m, total_e = _add(net_m[node], net_e[node], digits[node], unit)
                net_m[node], net_e[node] = _normal(total_m, total_e)
    return net_m, net_e

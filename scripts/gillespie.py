"""Plain compiled simulations, each written for its own model: the peers of the simulation route.

Each runs one lattice for a length of time, in place. It returns the mean occupation of the sites 0..N and
the number of moves. They draw as cheaply as the route does, and do constant work for each event.
"""

import numba
import numpy as np

from transfer.simulation.draws import BATCH, refill, uniform


@numba.njit(error_model="numpy")
def gillespie(occupied, length, stream, hop, back, detach, footprint):
    """Continuous time on an open chain. `occupied` has spare empty sites at both ends.

    The bulk bonds that can act are listed, forward and backward ones apart, and so are the particles if
    they detach. An event is drawn from those lists at their highest rates, and thinned. Backward hops need
    a footprint of 1.
    """
    n = len(hop) - 1
    lists, places = np.zeros((3, n + 1), np.int32), np.full((3, n + 2), -1, np.int32)
    sizes, held, top = np.zeros(3, np.int64), np.zeros(n + 2), hop[1:n].max()
    time, moves, at_entry = 0.0, 0, occupied[1 : footprint + 1].sum()
    bits, waits, drawn = np.empty(BATCH, np.uint64), np.empty(BATCH, np.float32), BATCH

    def mark(kind, bond, wanted):
        place = places[kind, bond]
        if wanted and place < 0:
            lists[kind, sizes[kind]], places[kind, bond] = bond, sizes[kind]
            sizes[kind] += 1
        elif not wanted and place >= 0:
            sizes[kind] -= 1
            last = lists[kind, sizes[kind]]
            lists[kind, place], places[kind, last] = last, place
            places[kind, bond] = -1

    def review(site):
        if site < n:
            mark(0, site, occupied[site] > occupied[site + footprint])
        if site > footprint:
            mark(0, site - footprint, occupied[site - footprint] > occupied[site])
        if back and site < n:
            mark(1, site, occupied[site] < occupied[site + 1])
        if back and site > 1:
            mark(1, site - 1, occupied[site - 1] < occupied[site])
        if detach:
            mark(2, site, occupied[site] > 0)

    for site in range(1, n + 1):
        review(site)
    while True:
        forward = top * sizes[0]
        backward = forward + back * sizes[1]
        leaving = backward + detach * sizes[2]
        entering = leaving + hop[0] * (at_entry == 0)
        total = entering + hop[n] * occupied[n]
        if drawn == BATCH:
            refill(stream, bits, waits)
            drawn = 0
        time += waits[drawn] / total
        if time > length:
            return (held[:-1] + length * occupied[: n + 1]) / length, moves
        point = uniform(bits[drawn]) * total
        drawn += 1
        if point < forward:
            place = point / top
            source = np.int64(lists[0, int(place)])
            if (place - int(place)) * top >= hop[source]:
                continue
            target = source + 1
        elif point < backward:
            target = np.int64(lists[1, int((point - forward) / back)])
            source = target + 1
        elif point < leaving:
            source, target = np.int64(lists[2, int((point - backward) / detach)]), 0
        else:
            source, target = (0, 1) if point < entering else (n, 0)
        moves += 1
        at_entry += (0 < target <= footprint) - (0 < source <= footprint)
        occupied[source], occupied[target] = 0, target > 0
        held[source] += time
        held[target] -= time
        if source:
            review(source)
        if target:
            review(target)


@numba.njit(error_model="numpy")
def sweeps(occupied, length, stream, hop, back, parallel):
    """The parallel or the backward update on an open chain, for particles that cover one site."""
    n = len(hop) - 1
    held, moves = np.zeros(n + 1, np.int64), 0
    bits, drawn = np.empty(BATCH, np.uint64), BATCH
    for _ in range(int(length)):
        occupied[0], occupied[n + 1], right = 1, 0, 0
        for bond in range(n, -1, -1):
            left = occupied[bond]
            if not parallel:
                right = occupied[bond + 1]
            if left > right or (back and left < right and 0 < bond < n):
                if drawn == BATCH:
                    refill(stream, bits, None)
                    drawn = 0
                drawn += 1
                if uniform(bits[drawn - 1]) < (hop[bond] if left else back):
                    occupied[bond], occupied[bond + 1] = right, left
                    moves += 1
            right = left
        for site in range(n + 1):
            held[site] += occupied[site]
    return held / length, moves


@numba.njit(error_model="numpy")
def traffic(sites, speeds, n, length, stream, vmax, steady):
    """Nagel and Schreckenberg's ring. It returns the current in place of the occupations."""
    bits, drawn, distance, moves = np.empty(BATCH, np.uint64), BATCH, 0, 0
    for _ in range(int(length)):
        leader = sites[0] + n
        for car in range(len(sites) - 1, -1, -1):
            if drawn == BATCH:
                refill(stream, bits, None)
                drawn = 0
            speed = max(
                min(speeds[car] + 1, vmax, leader - sites[car] - 1) - (uniform(bits[drawn]) >= steady), 0
            )
            leader, drawn = sites[car], drawn + 1
            sites[car], speeds[car] = leader + speed, speed
            distance, moves = distance + speed, moves + (speed > 0)
    return distance / (n * length), moves

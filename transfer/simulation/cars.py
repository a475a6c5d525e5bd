"""The Nagel-Schreckenberg model, car by car. Its rules are many, so by `steps` it would be far slower.

As there, a bundle of replicas moves together, one in each lane of a vector.
"""

from __future__ import annotations

import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel
from transfer.simulation.draws import BATCH, WIDTH, close, opened, refill, xoshiro
from transfer.simulation.vectors import load, smaller, store


@kernel
def run_cars(
    first: int,
    last: int,
    steady: Array,
    slot: Array,
    lengths: Array,
    states: Array,
    streams: Array,
    tallies: Array,
    counts: Array,
) -> None:
    """Advance the bundles `first` to `last`. `steady[site]` is 2**62 times the chance not to slow down.

    The tallies are those of `replicas.Window`, but a car's whole move counts for the bond where it ends.
    Column 0 of the counts gets the number of moves.
    """
    n, vmax, cars = states.shape[1] - 1, tallies.shape[2] - 3, 0
    for x in range(1, n + 1):
        cars += states[first * WIDTH, x] > 0  # another thread may be writing to any other bundle
    sites, speeds = np.ones((cars + 1, WIDTH), np.uint32), np.zeros((cars, WIDTH), np.uint32)
    limits, steps = np.zeros((cars, WIDTH), np.uint32), np.empty(WIDTH, np.uint32)
    seen, rounding = np.empty((WIDTH, tallies.shape[1], vmax + 1), np.int32), np.empty(BATCH, np.uint64)

    for bundle in range(first, last):
        replicas, stream = range(bundle * WIDTH, min((bundle + 1) * WIDTH, len(states))), streams[bundle]
        seen[:], steps[:], longest = 0, 0, 0
        refill(stream, rounding, None)
        for lane, replica in enumerate(replicas):
            steps[lane], longest, car = lengths[replica], max(longest, int(lengths[replica])), 0
            for x in range(1, n + 1):
                tallies[replica, slot[x], 0] += lengths[replica]
                if states[replica, x]:
                    sites[car, lane], speeds[car, lane], states[replica, x] = x, states[replica, x] - 1, 0
                    limits[car, lane] = (steady[x] + (rounding[0] >> uint64(32))) >> uint64(32)
                    car += 1
        for step in range(longest):
            if step % BATCH == 0:
                refill(stream, rounding, None)
            words, running = opened(stream), load(steps, 0, WIDTH) > step
            store(sites, cars * WIDTH, load(sites, 0, WIDTH))  # the last car's leader, before that moves
            for car in range(cars):
                words, bits = xoshiro(words)
                site, old = load(sites, car * WIDTH, WIDTH), load(speeds, car * WIDTH, WIDTH)
                gap = load(sites, (car + 1) * WIDTH, WIDTH) - site - 1
                speed = smaller(smaller(old + 1, vmax), smaller(gap, gap + n))  # one of the two is "below 0"
                speed -= ((bits >> 2) + 1 > load(limits, car * WIDTH, WIDTH)) & (speed > 0) & 1
                site += speed & running
                store(sites, car * WIDTH, site - ((site > n) & n))
                store(speeds, car * WIDTH, old ^ ((old ^ speed) & running))
            close(stream, words)
            nudge = rounding[step % BATCH] >> uint64(32)
            for k in range(uint64(cars)):
                for j in range(uint64(len(replicas))):
                    place = sites[k, j]
                    seen[j, slot[place], speeds[k, j]] += steps[j] > step
                    limits[k, j] = (steady[place] + nudge) >> uint64(32)
        for lane, replica in enumerate(replicas):
            for car in range(cars):
                states[replica, sites[car, lane]] = speeds[car, lane] + 1
            for row in range(tallies.shape[1]):
                held = distance = 0
                for moved in range(vmax + 1):
                    times = seen[lane, row, moved]
                    tallies[replica, row, moved + 1] += times
                    held, distance = held + times, distance + moved * times
                tallies[replica, row, 0] -= held
                tallies[replica, row, -1] += distance
                counts[replica, 0] += held - seen[lane, row, 0]

"""The Nagel-Schreckenberg model, car by car. Its rules are many, so by `steps` it would be far slower."""

from __future__ import annotations

import numpy as np
from numpy import uint64

from transfer.core.arithmetic import Array
from transfer.kernels.runtime import kernel
from transfer.simulation.draws import BATCH, refill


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
    """Advance the replicas `first` to `last`. `steady[site]` is 2**63 times the chance not to slow down.

    The tallies are those of `replicas.Window`, but a car's whole move counts for the bond where it ends.
    Column 0 of the counts gets the number of moves.
    """
    n, vmax = states.shape[1] - 1, tallies.shape[2] - 3
    sites, speeds = np.empty(n + 1, np.int32), np.empty(n, np.int32)
    seen, bits = np.empty((tallies.shape[1], vmax + 1), np.int64), np.empty(BATCH, np.uint64)
    for replica in range(first, last):
        state, tally, stream, cars = states[replica], tallies[replica], streams[replica], 0
        seen[:] = 0
        for x in range(1, n + 1):
            tally[slot[x], 0] += lengths[replica]
            if state[x]:
                sites[cars], speeds[cars], state[x] = x, state[x] - 1, 0
                cars += 1
        drawn = uint64(BATCH)
        for _ in range(int(lengths[replica]) if cars else 0):
            sites[cars] = sites[0]  # the last car's leader, before that moves
            for car in range(uint64(cars)):
                if drawn == BATCH:
                    refill(stream, bits, None)
                    drawn = uint64(0)
                site = np.int64(sites[car])
                gap = sites[car + uint64(1)] - site - 1
                speed = min(speeds[car] + 1, vmax, gap + n * (gap < 0))
                speed = max(speed - (bits[drawn] >> uint64(1) >= steady[uint64(site)]), 0)
                drawn += uint64(1)
                site += speed - n * (site + speed > n)
                sites[car], speeds[car] = site, speed
                seen[slot[uint64(site)], uint64(speed)] += 1
        for car in range(cars):
            state[sites[car]] = speeds[car] + 1
        for row in range(len(seen)):
            for speed in range(vmax + 1):
                tally[row, speed + 1] += seen[row, speed]
                tally[row, 0] -= seen[row, speed]
                tally[row, -1] += speed * seen[row, speed]
                counts[replica, 0] += (speed > 0) * seen[row, speed]

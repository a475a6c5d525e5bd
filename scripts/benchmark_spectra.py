"""Time the gap and the generating function against assembling the matrix and calling SciPy's `eigs`.

    python scripts/benchmark_spectra.py [--sizes 16 18] [--updates parallel ...]

The chain has alpha = 0.3, beta = 0.4, p = 0.75 and a bond of 0.1 in the middle. The peer gets its matrix from
this project's assembler. It asks `eigs` for as few eigenvalues as will do, and keeps the loosest
tolerance that gives the accuracy which we promise: 1e-6 for the gap, and 1e-9 for `scgf` at s = 0.5.
The exit status is 1 if at no tolerance it agrees with us that closely.
"""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from comparing import bottleneck
from measuring import heading, isolated, row, timed
from scipy.sparse.linalg import eigs

import asep
from transfer.dynamics.step import Step
from transfer.spectra.tilting import tilted

S = 0.5


class Job(NamedTuple):
    """The peer takes the last of `count` eigenvalues at the tilt `s`. `tolerance` is its loosest setting."""

    ours: Callable[[asep.Model], float]
    s: float
    count: int
    accuracy: float
    tolerance: float


JOBS = {
    "gap": Job(lambda model: asep.gap(model).gap, 0, 2, 1e-6, 1e-6),
    "scgf": Job(partial(asep.scgf, s=S), S, 1, 1e-9, 1e-9),
}


def peer(job, matrix, continuous, tolerance):
    which, start = "LR" if continuous else "LM", np.random.default_rng(0).random(matrix.shape[0])
    values = eigs(matrix.T, job.count, which=which, tol=tolerance, v0=start, return_eigenvectors=False)
    if job.s:
        return values[0].real if continuous else math.log(values[0].real)
    return max(-values.real if continuous else 1 - abs(values))


def compare(name, model, tolerance):
    """Print a row. Returns the loosest tolerance, from the given one down, at which both agree, or 0."""
    job, runs = JOBS[name], {"repeats": 3, "budget": 1}
    job.ours(bottleneck(12, model.update))  # loads the kernels
    own, value = timed(lambda: job.ours(model), repeats=7, budget=1)
    assembly, matrix = timed(lambda: tilted(Step.of(model).in_floats(), {model.n: job.s}).sparse, **runs)
    while True:
        seconds, found = timed(partial(peer, job, matrix, model.schedule.continuous, tolerance), **runs)
        difference = float(abs(found / value - 1))
        if difference <= job.accuracy or tolerance < 1e-14:
            break
        tolerance /= 10
    times = own, assembly + seconds, assembly, (assembly + seconds) / own
    row(name, model.update, model.n, *times, f"{tolerance:.0e}", difference)
    return tolerance if difference <= job.accuracy else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[16, 18])
    parser.add_argument("--updates", nargs="+", choices=asep.UPDATES, default=asep.UPDATES)
    options = parser.parse_args()
    times = "asep (s)", "assembly + eigs (s)", "assembly (s)", "ratio"
    heading("The gap and the generating function", "job", "update", "N", *times, "tol", "difference")
    agreed = True
    for name, job in JOBS.items():
        for update in options.updates:
            tolerance = job.tolerance
            for n in sorted(options.sizes):
                tolerance = isolated(compare, name, bottleneck(n, update), tolerance or job.tolerance)
                agreed &= tolerance > 0
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())

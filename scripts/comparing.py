"""Our float solve against its peers, with every result checked.

A result counts only if its 1-norm error is under `ACCURACY`. The truth is the state to 14 certain digits. For
lattices too large for that it is our own floats, so that a peer counts only if the two agree.
"""

import signal
import sys
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from measuring import isolated, peak_megabytes, short, timed

import asep

ACCURACY, RATES = 1e-10, "random-sequential"
_MOST_DIGITS = 2**20  # configurations


class Run(NamedTuple):
    seconds: float
    megabytes: float
    error: float = 0.0
    assembly: float = 0.0  # the part of the seconds


def bottleneck(n, update="parallel", **options):
    """The benchmarks' model: a chain at low density, or a ring, with one slow bond."""
    ends = () if options.get("ring") else (0.3, 0.4)
    return asep.Model(n, *ends, p=0.75, update=update, bonds={n // 2: 0.1}, **options)


def solve(model):
    """What is timed: the current and the profile."""
    state = asep.solve(model, method="transfer")
    return state, state.current, state.density


def warm_up():
    """Load the compiled kernels."""
    for update in ("parallel", RATES):
        solve(bottleneck(12, update))
        solve(bottleneck(14, update, ring=True, particles=7))


def repeated(work):
    """The median time, of hundreds of runs if they are short, and the result."""
    return timed(work, repeats=301, budget=0.8)


def ours(model):
    """Our run. It ends the benchmark if it is wrong."""
    run = isolated(_run_ours, model, truth(model))
    if not run.error <= ACCURACY:
        sys.exit(f"asep is wrong by {run.error} for {model}")
    return run


def fastest(peer, model):
    """The peer's fastest accurate run, or else its most accurate one. None if it cannot run.

    Each method gets ever tighter tolerances until it is accurate, and is stopped once it has taken longer
    than an accurate one.
    """
    if len(truth(model)) > peer.largest or not find_spec(peer.needs):
        return None
    runs, limit = [], 0
    for method in peer.methods:
        for tolerance in peer.tolerances:
            try:
                runs.append(run := isolated(_run_peer, peer, method, tolerance, model, truth(model), limit))
            except BrokenProcessPool:
                break
            if run.error <= ACCURACY:
                limit = min(limit or np.inf, run.seconds - run.assembly + 3)
                break
    return min(runs, key=lambda run: (max(run.error, ACCURACY), run.seconds), default=None)


def ratio(run, own):
    """A cell with the peer's time over ours."""
    if run is None:
        return ""
    return short(run.seconds / own.seconds) + f", error {run.error:.0e}" * (run.error > ACCURACY)


def assembly(run):
    """A cell with the share of the peer's time that is assembly."""
    return f"{run.assembly / run.seconds:.0%}" if run else ""


@cache
def truth(model):
    return isolated(_truth, model)


def _truth(model):
    state = solve(model)[0]
    if len(state.weights) > _MOST_DIGITS:
        return state.vector()
    precise = asep.solve(model, method="transfer", digits=14)
    return (precise.weights / precise.total).astype(float)


def _run_ours(model, expected):
    for _ in range(2):  # the second solve of a small chain loads its compiled loops
        solve(model if len(expected) <= 2**10 else bottleneck(12, model.update))
    seconds, (state, *_) = repeated(lambda: solve(model))
    return Run(seconds, peak_megabytes(), float(np.abs(state.vector() - expected).sum()))


def _run_peer(peer, method, tolerance, model, expected, limit):
    peer.solve(peer.assemble(bottleneck(6 if peer.largest < 2**12 else 11, model.update)), method, tolerance)
    assembling, matrix = repeated(lambda: peer.assemble(model))
    signal.setitimer(signal.ITIMER_REAL, limit)  # it ends the process, even within a call to a library
    solving, found = repeated(lambda: peer.solve(matrix, method, tolerance))
    signal.setitimer(signal.ITIMER_REAL, 0)
    error = np.nan_to_num(np.abs(found - expected).sum(), nan=np.inf)
    return Run(assembling + solving, peak_megabytes(), float(error), assembling)

"""Time fractions and digits on the transfer route, check every result, and print a Markdown table.

    python scripts/benchmark_exact.py [ROW ...] [--all]

The model is the parallel update with alpha = 0.3, beta = 0.4 and p = 0.75. Its slow bond is bond N/2, at 0.1.
The peer is FLINT's dense exact solve, with the time to fill its matrix. Without arguments, the rows slow-12
and slow-14 are left out: FLINT takes minutes for the first, and the second is beyond it.
"""

import argparse
import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from measuring import heading, isolated, peak_megabytes, row, timed

import asep
from transfer.dynamics.step import Step

PRIME = 2**61 - 1


class Job(NamedTuple):
    label: str
    n: int
    slow: bool = True
    peer: bool = False
    digits: int | None = None
    p: str = "0.75"

    @property
    def model(self):
        return asep.Model(self.n, "0.3", "0.4", self.p, bonds={self.n // 2: "0.1"} if self.slow else {})


JOBS = {
    **{f"slow-{n}": Job("fractions, one slow bond", n, peer=n <= 12) for n in (8, 10, 12, 14)},
    "long-10": Job("fractions, one slow bond, p = 0.731", 10, peer=True, p="0.731"),
    "uniform-10": Job("fractions, uniform", 10, slow=False, peer=True),
    **{f"uniform-{n}": Job("fractions, uniform", n, slow=False) for n in (12, 20)},
    "digits-12": Job("1,000 digits, one slow bond", 12, digits=1000),
    "digits-18": Job("30 digits, one slow bond", 18, digits=30),
}
LONG = ("slow-12", "slow-14")


def solve(job):
    arithmetic = {"digits": job.digits} if job.digits else {"exact": True}
    return asep.solve(job.model, method="transfer", **arithmetic)


def ours(job):
    """The time, the memory, the denominator's digits, and the weights if a peer will be held against them."""
    solve(job._replace(n=min(job.n, 11), digits=500))  # loads the libraries and the compiled code
    seconds, state = timed(lambda: solve(job), budget=8)
    megabytes = peak_megabytes()
    if not job.peer and not is_right(job, state):
        sys.exit(f"asep is wrong for {job.model}")
    digits = "" if job.digits else f"{round(state.total.bit_length() * 0.30103):,}"
    return seconds, megabytes, digits, (state.weights, state.total) if job.peer else None


def is_right(job, state):
    """A check that shares nothing with the solver's own, or for digits a solve with twice as many."""
    if job.digits:
        finer = solve(job._replace(digits=2 * job.digits))
        scaled = finer.weights * state.total
        return (abs(state.weights * finer.total - scaled) * 10**job.digits < scaled).all()
    if not job.slow:
        closed = asep.solve(job.model, method="matrix-product", exact=True)
        return state.current == closed.current and [*state.density] == [*closed.density]
    start, end, probability = Step.of(job.model).paths()
    residues = {p: p.numerator * pow(p.denominator, -1, PRIME) for p in map(Fraction, set(probability))}
    x, image = state.weights % PRIME, np.zeros(len(state.weights), dtype=object)
    np.add.at(image, end, x[start] * [residues[p] for p in probability])
    return x.any() and (image % PRIME == x).all() and state.weights.sum() == state.total


def flint_dense(job):
    import peers  # only here, so that its libraries do not count in our memory

    return timed(lambda: peers.flint_dense(job.model), budget=8)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(JOBS))
    parser.add_argument("--all", action="store_true", help="every row")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(JOBS):
        parser.error(f"unknown row {unknown.pop()}; choose from {', '.join(JOBS)}")
    heading(
        "Fractions and digits", "job", "N", "time (s)", "MB", "denominator's digits", "FLINT dense / asep"
    )
    for name in options.rows or [name for name in JOBS if options.all or name not in LONG]:
        job, ratio = JOBS[name], ""
        seconds, megabytes, digits, found = isolated(ours, job)
        if job.peer:
            peer_seconds, expected = isolated(flint_dense, job)
            if (found[0] * expected[1] != expected[0] * found[1]).any():
                sys.exit(f"asep and FLINT differ for {job.model}")
            ratio = peer_seconds / seconds
        row(job.label, job.n, seconds, megabytes, digits, ratio)


if __name__ == "__main__":
    main()

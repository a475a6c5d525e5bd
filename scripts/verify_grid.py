"""Check the paper's claims on a grid of alpha, beta and p. Exits with 1 if any fails."""

import argparse
import sys
from fractions import Fraction
from itertools import product

from joblib import Parallel, delayed

import asep


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=6, help="the number of sites (default: 6)")
    parser.add_argument("--steps", type=int, default=4, help="values are multiples of 1/STEPS (default: 4)")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one for each core)")
    options = parser.parse_args()
    if options.steps < 1 or options.jobs == 0:
        parser.error("--steps must be at least 1, and --jobs must not be 0")
    points = list(product((Fraction(k + 1, options.steps) for k in range(options.steps)), repeat=3))
    workers = Parallel(n_jobs=options.jobs, return_as="generator")
    failed = False
    try:
        reports = workers(delayed(asep.verify)(options.n, *point) for point in points)
        for (alpha, beta, p), report in zip(points, reports, strict=True):
            print(f"alpha = {alpha}, beta = {beta}, p = {p}: {report}", flush=True)
            failed |= not report.ok
    except asep.AsepError as error:
        parser.error(str(error))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

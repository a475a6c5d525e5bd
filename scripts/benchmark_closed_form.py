"""Time the closed form, check each result, and print a Markdown table.

    python scripts/benchmark_closed_form.py [--quick] [--repeats R]

The peer multiplies out the paper's tridiagonal matrices in NumPy, in O(N^2) time and memory, so it runs
on the shorter chains only. Floats are checked against 20 certified digits, and digits against twice as
many; rationals must equal the peer's, and obey particle-hole symmetry. Each row has a process of its own.

A second table has the jobs without a peer, each beside its target. With backward hops the current must
balance the flows at both ends, and the profile agree with twice the digits. A single correlation must
give the current if its sites are neighbours, and be the entry of its row on a chain 20 times shorter.
Samples must have the profile, to 5 standard errors.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint
import numpy as np
from measuring import heading, isolated, peak_megabytes, row, timed

from matrixproduct.solve import solve
from transfer.core.arithmetic import TOLERANCE, Arithmetic, Array
from transfer.core.model import Model
from transfer.core.numbers import to_fmpq, to_fraction

POINTS = {  # at p = 3/4 the phases meet at alpha = beta = 1/2
    "low density": ("3/10", "2/5", "3/4"),
    "maximal current": ("4/5", "9/10", "3/4"),
    "high density": ("4/5", "1/5", "3/4"),
    "coexistence": ("1/4", "1/4", "3/4"),
    "beside coexistence": ("0.25", "0.2500001", "3/4"),
    "triple point": ("1/2", "1/2", "3/4"),
    "beside the triple point": ("0.5001", "0.4999", "3/4"),
    "alpha = beta = 1": ("1", "1", "1/2"),
    "p = 1": ("3/10", "2/5", "1"),
    "extreme values": ("1e-9", "0.999999999", "1/2"),
}
BUDGET = 2  # seconds; a job that takes longer is run once
PROFILE, ROW, VARIANCE = "current and profile", "one row of correlations", "number variance"


@dataclass(frozen=True)
class Job:
    """One row of the table."""

    quantity: str
    point: str
    n: int
    arithmetic: Arithmetic
    peer: bool = False

    @property
    def model(self) -> Model:
        return Model(self.n, *POINTS[self.point])


def closed_form(job: Job, arithmetic: Arithmetic) -> Any:
    state = solve(job.model, arithmetic)
    if job.quantity == PROFILE:
        return np.append(np.array([state.current]), state.density)
    return state.correlation_row(1) if job.quantity == ROW else [state.number_variance]


def direct(job: Job) -> list[Any]:
    """The same values from the matrices (6.7) and (6.8), at p = 3/4, where sqrt(1 - p) is rational."""
    number: Callable[[Fraction], Any] = to_fmpq if job.arithmetic.exact else float
    n, (alpha, beta, p) = job.n, (number(Fraction(value)) for value in POINTS[job.point])
    size = n // 2 + 2
    d_diagonal, e_diagonal = np.full(size, 1 - p), np.full(size, 1 - p)
    above, below = (np.full(size - 1, number(Fraction(1, 2))) for _ in range(2))
    d_diagonal[0], e_diagonal[0] = p * (1 - beta) / beta, p * (1 - alpha) / alpha
    above[0] = 2 * p * (1 - p - (1 - alpha) * (1 - beta)) / (alpha * beta)
    k_diagonal, none = d_diagonal + e_diagonal + p, 0 * above

    def times(vector: Array, diagonal: Array, up: Array, down: Array) -> Array:
        product = vector * diagonal
        product[1:] += vector[:-1] * up
        product[:-1] += vector[1:] * down
        return product

    left = [np.array([number(Fraction(1 if k == 0 else 0)) for k in range(size)])]
    right, ratios = left.copy(), []  # <W|K^m and K^m|V>, each divided by z_m; z_(m+1) / z_m
    for _ in range(n):
        bra = times(left[-1], k_diagonal, above, below)
        ratios.append(bra[0])
        left.append(bra / bra[0])
        right.append(times(right[-1], k_diagonal, below, above) / bra[0])
    current = p / (ratios[-1] + p)
    scales = [(1 - current) / (ratios[i] * (left[i + 1] @ right[n - 1 - i])) for i in range(n)]
    density = [times(left[i], d_diagonal + p, above, none) @ right[n - 1 - i] * scales[i] for i in range(n)]
    if job.quantity == PROFILE:
        return [current, *density]
    joint = density[:1]
    power = alternating = times(left[0], d_diagonal + p, above, none) / ratios[0]
    for j in range(1, n):  # equation (4.32)
        joint.append(
            density[0] - times(alternating, e_diagonal + p, none, below) @ right[n - 1 - j] * scales[j]
        )
        power = times(power, k_diagonal, above, below) / ratios[j]
        alternating = power - alternating * (p / ratios[j])
    return joint


def relative_error(values: Any, expected: Any) -> float:
    worst = 0.0
    for value, true in zip(values, expected, strict=True):
        (a, b), (c, d) = value.as_integer_ratio(), true.as_integer_ratio()
        worst = max(worst, abs(a * d - c * b) / abs(c * b))
    return worst


def checked_error(job: Job, values: Any) -> tuple[float, float]:
    """The relative error, and the most that it may be."""
    if job.arithmetic.exact:
        holes = solve(job.model.replace(alpha=job.model.beta, beta=job.model.alpha), job.arithmetic)
        return relative_error(values, [holes.current, *(1 - rho for rho in reversed(holes.density))]), 0
    digits = job.arithmetic.digits
    expected = closed_form(job, Arithmetic(digits=2 * digits if digits else 20))
    return relative_error(values, expected), 5 * 10.0**-digits if digits else TOLERANCE


def measure(job: Job, repeats: int) -> tuple[list[Any], bool]:
    """The table's row, and whether its checks passed."""
    seconds, values = timed(lambda: closed_form(job, job.arithmetic), repeats, BUDGET)
    peak = peak_megabytes()
    error, allowed = checked_error(job, values)
    cells = [job.quantity, job.point, job.arithmetic, f"{job.n:,}", seconds, peak, error or 0, ""]
    passed = error <= allowed
    if job.peer:
        peer_seconds, theirs = timed(lambda: direct(job), repeats, BUDGET)
        theirs = [to_fraction(value) if isinstance(value, flint.fmpq) else value for value in theirs]
        passed &= relative_error(theirs, values) <= allowed
        cells[-1] = peer_seconds / seconds
    return cells, passed


def jobs(shrink: int) -> list[Job]:
    floats, exact, digits = Arithmetic(), Arithmetic(exact=True), Arithmetic(digits=50)
    low, maximal, *_ = POINTS
    return [
        *(Job(PROFILE, maximal, n // shrink, floats, peer=n <= 10**4) for n in (10**3, 10**4, 10**6)),
        *(Job(PROFILE, point, 50_000 // shrink, floats) for point in POINTS),
        *(Job(ROW, point, 2000 // shrink, floats, peer=True) for point in (low, maximal)),
        Job(VARIANCE, maximal, 20_000 // shrink, floats),
        Job(PROFILE, maximal, 20_000 // shrink, digits),
        Job(PROFILE, low, 200 // shrink, exact, peer=True),
        *(Job(PROFILE, point, 1000 // shrink, exact) for point in (low, maximal)),
        Job(PROFILE, "extreme values", 400 // shrink, exact),
    ]


BACKWARD = {  # alpha, beta, p, back, gamma, delta
    "all six values": ("1/2", "2/5", "1", "1/3", "1/7", "1/11"),
    "symmetric": ("1/2", "2/5", "1/2", "1/2", "1/7", "1/11"),
    "weakly asymmetric": ("1/2", "2/5", "1", "0.999", "1/7", "1/11"),
    "reverse bias": ("1/2", "1/2", "1/2", "1", "0", "0"),
    "singular line": ("1/9", "1/4", "3/4", "1/4", "1/2", "1/2"),
}
Result = tuple[float, float, bool]
"""Seconds, megabytes, and whether the check passed."""


def backward(n: int, point: str, update: str = "random-sequential") -> Model:
    alpha, beta, p, back, gamma, delta = BACKWARD[point]
    return Model(n, alpha, beta, p, update, back=back, gamma=gamma, delta=delta)


def profile_with_backward_hops(model: Model, arithmetic: Arithmetic, repeats: int) -> Result:
    def values(arithmetic: Arithmetic) -> list[Any]:
        state = solve(model, arithmetic)
        return [state.current, *state.density]

    seconds, found = timed(lambda: values(arithmetic), repeats, BUDGET)
    peak, expected = peak_megabytes(), values(Arithmetic(digits=32))
    passed = relative_error(found, expected) <= (1e-31 if arithmetic.exact else TOLERANCE)
    if model.schedule.continuous:
        current, first, *_, last = map(Fraction, expected)
        flows = model.alpha * (1 - first) - model.gamma * first, model.beta * last - model.delta * (1 - last)
        passed &= all(abs(flow - current) < 1e-30 for flow in flows)
    return seconds, peak, passed


def one_correlation(model: Model, _: Arithmetic, repeats: int) -> Result:
    i, j = model.n // 4, 3 * model.n // 4
    seconds = timed(lambda: solve(model).correlation(i, j), repeats, BUDGET)[0]
    peak, state, shorter = peak_megabytes(), solve(model), solve(model.replace(n=model.n // 20))
    found = [model.hop(i) * (state.density[i - 1] - state.correlation(i, i + 1))]
    found.append(shorter.correlation(i // 20, j // 20))
    expected = [state.current, shorter.correlation_row(i // 20)[j // 20 - 1]]
    return seconds, peak, relative_error(found, expected) <= TOLERANCE


def samples(model: Model, _: Arithmetic, repeats: int) -> Result:
    count = 10_000
    seconds, found = timed(lambda: solve(model).sample(count, seed=1), repeats, BUDGET)
    peak, density = peak_megabytes(), np.asarray(solve(model).density)
    errors = np.sqrt((density * (1 - density) + 1 / count) / count)
    return seconds, peak, bool(np.all(abs(found.mean(axis=0) - density) < 5 * errors))


def targets(shrink: int) -> list[tuple[str, str, Callable[..., Result], Model, Arithmetic, int]]:
    """The job, the point, what measures it, its model and arithmetic, and the target in seconds."""
    floats, exact, n, typical = Arithmetic(), Arithmetic(exact=True), 1000 // shrink, "all six values"
    job, measured, drawn = f"{PROFILE}, backward hops", profile_with_backward_hops, "10,000 samples"
    return [
        *((job, point, measured, backward(n, point), floats, 5) for point in BACKWARD),
        (job, f"{typical}, sublattice", measured, backward(n, typical, "sublattice"), floats, 5),
        (job, typical, measured, backward(n // 10, typical), exact, 5),
        (
            "one correlation",
            "maximal current",
            one_correlation,
            Model(1000 * n, *POINTS["maximal current"]),
            floats,
            3,
        ),
        *(
            (drawn, point, samples, Model(n, *POINTS[point]), floats, 10)
            for point in ("low density", "coexistence")
        ),
        (drawn, f"backward hops, {typical}", samples, backward(n, typical), floats, 10),
        (drawn, "parallel ring", samples, Model(n, p="3/4", ring=True, particles=n // 3), floats, 10),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="chains 20 times shorter")
    parser.add_argument("--repeats", type=int, default=3, help="runs behind a median time under 2 s")
    options = parser.parse_args()
    columns = "job", "point", "arithmetic", "N", "time (s)", "MB", "relative error", "peer / ours"
    heading("The closed form", *columns)
    failures = 0
    for job in jobs(20 if options.quick else 1):
        cells, passed = isolated(measure, job, max(1, options.repeats))
        row(*cells)
        if not passed:
            failures += 1
            print(f"the check failed for {job}", file=sys.stderr)
    heading("The closed form: other jobs", "job", "point", "arithmetic", "N", "time (s)", "target (s)", "MB")
    for name, point, measured, model, arithmetic, target in targets(20 if options.quick else 1):
        seconds, peak, passed = isolated(measured, model, arithmetic, max(1, options.repeats))
        row(name, point, arithmetic, f"{model.n:,}", seconds, target, peak)
        if not passed:
            failures += 1
            print(f"the check failed for {name}, {point}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

"""Time the transfer route beside its peers, check every result, and print Markdown tables.

    python scripts/benchmark.py [SECTION ...] [--quick] [--rates FILE] [--plot FILE]

Sections: floats, updates, product, continuous, exact, startup, series, largest. A float result counts only
if its 1-norm error is under 1e-10, against the exact state up to N = 18 and against 15 certain digits
of every probability up to N = 20; beyond that, the current and the profile are held against the closed
form. Exact results must be equal. Peers that are not installed (the `peers` extra) are left out.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
from measuring import heading, isolated, peak_megabytes, row, short, timed

import asep

POINTS = {"low density": (0.3, 0.4), "maximal current": (0.8, 0.9), "coexistence": (0.25, 0.25)}
P, ACCURACY, RATES = 0.75, 1e-10, "random-sequential"


class Run(NamedTuple):
    seconds: float
    megabytes: float
    error: float


def model_at(n, point="low density", update="parallel", **options):
    return asep.Model(n, *POINTS[point], P, update, **options)


@cache
def truth(model, exact):
    """Integer weights and their sum if `exact`, and otherwise the probabilities as floats."""
    closed = model.uniform_p is not None and model.n <= 18
    state = asep.solve(model, method="transfer", **({"exact": True} if exact or closed else {"digits": 15}))
    return (state.weights, state.total) if exact else (state.weights / state.total).astype(float)


def attempt(solver, setting, model, expected):
    solver.solve(
        asep.Model(min(model.n, 6 if solver.largest < 18 else 11), 0.3, 0.4, P, model.update), setting
    )
    seconds, found = timed(lambda: solver.solve(model, setting), budget=45 if model.n == 20 else 5)
    if isinstance(expected, tuple):
        return Run(seconds, peak_megabytes(), float((found[0] * expected[1] != expected[0] * found[1]).any()))
    return Run(seconds, peak_megabytes(), float(np.abs(found - expected).sum()))


def best(solver, model, expected):
    """The fastest accurate run. Once a run is accurate and takes over 0.1 s, no other setting is tried."""
    runs = []
    for setting in solver.settings:
        runs.append(isolated(attempt, solver, setting, model, expected))
        if runs[-1].error <= ACCURACY and runs[-1].seconds > 0.1:
            break
    return min(runs, key=lambda run: (not run.error <= ACCURACY, run.seconds))


def compare(title, solvers, cases, exact=False):
    """A table with a row for each (label, model). Returns {(solver, label, N): run}."""
    solvers = {name: solver for name, solver in solvers.items() if find_spec(solver.needs)}
    heading(
        title, "case", "N", "asep (s)", "MB", "error", *(f"{name} / asep (MB)" for name in [*solvers][1:])
    )
    results = {}
    for label, model in cases:
        expected = truth(model, exact)
        own, *others = runs = [
            best(s, model, expected) if model.n <= s.largest else None for s in solvers.values()
        ]
        if not own.error <= ACCURACY:
            sys.exit(f"asep is wrong by {own.error} for {model}")
        row(label, model.n, own.seconds, own.megabytes, own.error or 0, *(ratio(run, own) for run in others))
        results.update({(name, label, model.n): run for name, run in zip(solvers, runs, strict=True) if run})
    return results


def ratio(run, own):
    if run is None:
        return ""
    missed = "" if run.error <= ACCURACY else f", error {run.error:.0e}"
    return f"{short(run.seconds / own.seconds)} ({short(run.megabytes)}){missed}"


def floats(options):
    low, *others = POINTS
    cases = [(low, n) for n in options.sizes(range(8, 21, 2))]
    cases += [(point, n) for point in others for n in options.sizes([12, 16, 20])]
    results = compare(
        "Floats, parallel update", peers.FLOATS, [(point, model_at(n, point)) for point, n in cases]
    )
    if options.plot:
        plot({key: run for key, run in results.items() if key[1] == low}, options.plot)


def updates(options):
    solvers = {name: peers.FLOATS[name]._replace(largest=16) for name in ("eigs", "deeptime", "Storm")}
    cases = [(u, model_at(n, update=u)) for u in asep.UPDATES[1:-1] for n in options.sizes([12, 16, 20])]
    compare("Floats, the other discrete updates", {"asep": peers.FLOATS["asep"], **solvers}, cases)


def continuous(options):
    n = options.sizes([12, 20])[-1]
    rates = asep.read_rates(options.rates) if options.rates else np.random.default_rng(0).uniform(1, 10, n)
    label = options.rates.name if options.rates else "random rates from 1 to 10"
    compare(
        "Continuous time",
        peers.CONTINUOUS,
        [(label, asep.Model(len(rates), 0.2, rates[-1], rates[:-1], RATES))],
    )


def exact(options):
    cases = [("low density", model_at(n)) for n in options.sizes([8, 10, 12, 16, 18, 20], 9)]
    cases += [(point, model_at(n, point)) for point in [*POINTS][1:] for n in options.sizes([8, 10, 18], 9)]
    cases += [
        ("one slow bond", model_at(n, bonds={n // 2: 0.1})) for n in options.sizes([8, 9, 10, 11, 12], 0)
    ]
    compare("Exact, parallel update", peers.EXACT, cases, exact=True)


def one_product(model):
    import numba

    step, x = asep.operator(model).T, np.random.default_rng(0).random(2**model.n)
    y = step @ x

    def one_round():  # the four take turns, so that a busy moment of the machine falls on all alike
        for threads in (1, 2):
            numba.set_num_threads(threads)
            yield timed(lambda: step @ x, 1)[0]
        yield timed(x.copy, 1)[0]
        yield timed(lambda: np.copyto(y, x), 1)[0]

    one, two, fresh, reused = np.median([[*one_round()] for _ in range(41)], axis=0)
    return two, two / fresh, two / reused, one / two


def product(options):
    n = options.sizes([18, 24], 18)[-1]
    heading(f"One product at N = {n}", "update", "time (s)", "/ x.copy()", "/ np.copyto", "one thread / two")
    for update in asep.UPDATES:
        row(update, *isolated(one_product, model_at(n, update=update)))


def startup(options):
    heading("Whole commands", "command", "time (s)", "/ `python -c 'import numpy'`")

    def run(*arguments, repeats=5):
        return timed(
            lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), repeats
        )[0]

    bare, solve = run("-c", "import numpy"), "solve --alpha 0.3 --beta 0.4 -p 0.75 --method transfer -n"
    with tempfile.TemporaryDirectory() as folder:
        sweep = "sweep -n 100 --alpha 0.01:1:101 --beta 0.01:1:101 -p 0.75 --overwrite -o"
        commands = ["--help", f"{solve} 8", f"{solve} 8 --exact", f"{solve} 12"]
        for command in commands + [sweep, "verify", "verify --symbolic"] * (not options.quick):
            seconds = run(
                "-m", "asep", *command.split(), *[f"{folder}/grid.csv"] * (command == sweep), repeats=3
            )
            row(f"`asep {command}{' grid.csv' * (command == sweep)}`", seconds, seconds / bare)


def one_series(n, order):
    seconds, found = timed(lambda: asep.series(asep.Model(n, 1, 1, 1, RATES), f"bond:{n // 2}", order), 3, 10)
    return seconds, peak_megabytes(), found.current


def series(options):
    heading(
        "The slow-bond series",
        "N",
        "order",
        "time (s)",
        "MB",
        "orders shared with N - 2",
        "digits of the last",
    )
    shorter = ()
    for n, order in [(8, 5), (8, 100), *((n, n // 2 + 1) for n in options.sizes(range(10, 19, 2)))]:
        seconds, megabytes, current = isolated(one_series, n, order)
        shared = sum(a == b for a, b in zip(shorter[1:], current[1:], strict=False)) if n > 8 else ""
        row(n, order, seconds, megabytes, shared, round(current[-1].denominator.bit_length() * 0.30103))
        shorter = current


def one_large(model):
    seconds, state = timed(lambda: asep.solve(model, method="transfer"), 3, 20)
    closed = asep.solve(model, method="matrix-product")
    errors = np.append(state.density / closed.density, state.current / closed.current) - 1
    return seconds, peak_megabytes(), float(np.abs(errors).max()), state.error


def largest(options):
    heading("The largest lattices", "N", "time (s)", "MB", "relative error", "its estimate")
    for n in options.sizes([12]) if options.quick else (22, 24, 26, 28):
        *_, error, estimate = cells = isolated(one_large, model_at(n))
        row(n, *cells)
        if not error <= estimate:
            sys.exit(f"asep is wrong by {error} at N = {n}")


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, field, label in zip(
        figure.subplots(1, 2), Run._fields, ("time (s)", "peak memory (MB)"), strict=False
    ):
        for name, marker in zip(peers.FLOATS, "os^Dv", strict=True):
            if points := [
                (n, getattr(run, field)) for (solver, _, n), run in results.items() if solver == name
            ]:
                style = {"color": "black", "linewidth": 2} if name == "asep" else {"markerfacecolor": "white"}
                axes.semilogy(*zip(*points, strict=True), marker=marker, label=name, **style)
        axes.set(xlabel="sites N", ylabel=label)
        axes.grid(alpha=0.3)
    figure.axes[1].legend(frameon=False)
    figure.savefig(path, dpi=130)


def main():
    sections = {
        f.__name__: f for f in (floats, updates, product, continuous, exact, startup, series, largest)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="all of them by default")
    parser.add_argument("--quick", action="store_true", help="small lattices only")
    parser.add_argument("--rates", type=Path, help="a rate file for the continuous section")
    parser.add_argument("--plot", type=Path, help="where to draw the growth with N")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section {unknown.pop()}")
    options.sizes = lambda sizes, quick=12: [n for n in sizes if n <= quick or not options.quick]
    for name in options.sections or sections:
        sections[name](options)


if __name__ == "__main__":
    main()

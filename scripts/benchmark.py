"""Time the transfer route in floats beside its peers, check every result, and print Markdown tables.

    python scripts/benchmark.py [SECTION ...] [--quick] [--plot FILE] [--genes FOLDER]

Sections: small, floats, updates, variants, ribosomes, processes, series, largest, startup.
Peers that are not installed (the `peers` extra) are left out. See comparing.py for what counts as right.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import peers
from comparing import RATES, assembly, bottleneck, fastest, ours, ratio, repeated, solve, warm_up
from measuring import heading, isolated, peak_megabytes, row, timed

import asep

EIGS, ON_OPERATOR, *_ = peers.FLOATS


def compare(title, cases, names=tuple(peers.FLOATS)):
    """A table with a row for each model. Returns {(solver, N): run}."""
    heading(title, "update", "N", "time (s)", "MB", *names, f"{EIGS}: assembly", f"{EIGS}: MB")
    results = {}
    for model in cases:
        own, runs = ours(model), {name: fastest(peers.FLOATS[name], model) for name in names}
        cells = *(ratio(run, own) for run in runs.values()), assembly(runs[EIGS]), runs[EIGS].megabytes
        row(model.update, model.n, own.seconds, own.megabytes, *cells)
        results |= {(name.strip("`"), model.n): run for name, run in (runs | {"asep": own}).items() if run}
    return results


def small(options):
    cases = [
        bottleneck(n, update) for update in ("parallel", RATES) for n in options.sizes(range(4, 13, 2), 6)
    ]
    compare("Small lattices in continuous time", [model for model in cases if model.update == RATES], [EIGS])
    options.results |= compare("Small lattices", [model for model in cases if model.update != RATES])


def floats(options):
    options.results |= compare("Floats", map(bottleneck, options.sizes(range(14, 21, 2), 14)))


def updates(options):
    n = options.sizes([12, 16])[-1]
    compare("The other updates", [bottleneck(n, update) for update in asep.UPDATES[1:]], [EIGS, ON_OPERATOR])


def alone(model):
    """The time, the memory, and the state's size, current and error."""
    warm_up()
    seconds, (state, current, _) = repeated(lambda: solve(model))
    return seconds, peak_megabytes(), len(state.weights), current, state.error


def by_turns(first, second):
    """The median times of two solves that take turns, so that a busy moment falls on both alike."""
    warm_up()
    return np.median([[timed(lambda m=m: solve(m), 1)[0] for m in (first, second)] for _ in range(7)], axis=0)


def variants(options):
    n = options.sizes([12, 20])[-1]
    heading("Beside the plain chain", "model", "update", "time (s)", "plain (s)", "ratio per configuration")
    rules = {"bulk": {"10 -> 01": 0.75}, "left": {"0 -> 1": 0.3}, "right": {"1 -> 0": 0.4}}
    process = asep.Process(n, states="01", sites={n // 2: {"10 -> 01": 0.1}}, **rules)
    cases = [("ring", bottleneck(n + 2, u, ring=True, particles=n // 2 + 1)) for u in asep.UPDATES]
    cases += [(f"back = {back}", bottleneck(n, RATES, back=back)) for back in (0.05, 0.15, 0.25)]
    for label, model in [*cases, ("as a process", process)]:
        seconds, plain = map(float, isolated(by_turns, model, bottleneck(n, model.update)))
        share = len(solve(model)[0].weights) / 2**n
        row(label, model.update, seconds, plain, seconds / plain / share)


def large(title, cases):
    """A row for each (label, model, whether SciPy runs too)."""
    columns = "configurations", "time (s)", "MB", "current", "`error`", "SciPy's best", "its assembly"
    heading(title, "model", *columns)
    for label, model, with_peer in cases:
        seconds, megabytes, size, current, error = isolated(alone, model)
        run = fastest(peers.SCIPY, model) if with_peer else None
        cells = f"{current:.12g}", error, run.seconds / seconds if run else "", assembly(run)
        if run and not run.error < 1e-9:
            sys.exit(f"SciPy and asep differ by {run.error} for {label}")
        row(label, f"{size:,}", seconds, megabytes, *cells)


def gene(options, name, n, alpha):
    """The first n codons of one of TASEPy's rate files, or else as many made-up rates."""
    rates = (
        asep.read_rates(options.genes / name) if options.genes else np.random.default_rng(0).uniform(1, 10, n)
    )
    return asep.Model(n, alpha, rates[n - 1], rates[: n - 1], RATES, footprint=10)


def ribosomes(options):
    short, long = (40, 50) if options.quick else (80, 100)
    cases = [(f"{short} codons", gene(options, "YAL008W_rates.dat", short, 0.15), True)]
    large("Ribosomes", [*cases, (f"{long} codons", gene(options, "rates_L100.dat", long, 0.2), False)])


def processes(options):
    n, road = (8, 12) if options.quick else (14, 18)
    species = asep.Process(
        n,
        states="012",
        bulk={"10 -> 01": 1, "20 -> 02": 0.7, "12 -> 21": 0.2},
        left={"0 -> 1": 0.4, "0 -> 2": 0.3},
        right={"1 -> 0": 0.5, "2 -> 0": 0.6},
    )
    cars = asep.Model(road, p=0.75, ring=True, particles=road // 3, vmax=2)
    reverse = asep.Model(n + 1, 0.5, 0.5, 0.2, RATES, back=1)
    cases = [(f"three states, N = {n}", species, True), (f"vmax = 2, N = {road}", cars, False)]
    large("Other rules", [*cases, (f"reverse bias, N = {n + 1}", reverse, False)])


def one_series(model, parameter, order, exact):
    warm_up()
    seconds, found = timed(lambda: asep.series(model, parameter, order, exact=exact), 5, 4)
    return seconds, peak_megabytes(), f"{float(found.current[-1]):.10g}"


def series(options):
    heading("Series", "model", "order", "time (s)", "MB", "the current's last coefficient")
    whole = gene(options, "YAL008W_rates.dat", 198, 0.15)
    for order in options.sizes([3, 4], 3):
        row("198 codons, in alpha, floats", order, *isolated(one_series, whole, "alpha", order, False))
    for n in options.sizes([12, 16]):
        cells = isolated(one_series, asep.Model(n, 1, 1, 1, RATES), f"bond:{n // 2}", n // 2 + 1, True)
        row(f"N = {n}, in the middle bond, fractions", n // 2 + 1, *cells)


def one_large(model):
    warm_up()
    seconds, (state, *_) = timed(lambda: solve(model), 1)
    megabytes, closed = peak_megabytes(), asep.solve(model, method="matrix-product")
    errors = np.append(state.density / closed.density, state.current / closed.current) - 1
    return seconds, megabytes, float(np.abs(errors).max()), state.error


def largest(options):
    """Uniform chains, so that the closed form can check them."""
    heading("The largest lattices", "update", "N", "time (s)", "MB", "relative error", "`error`")
    cases = [("parallel", 24), (RATES, 24), ("parallel", 29), (RATES, 29)]
    for update, n in [("parallel", 12)] if options.quick else cases:
        *_, error, estimate = cells = isolated(one_large, asep.Model(n, 0.3, 0.4, 0.75, update))
        row(update, n, *cells)
        if not error <= estimate:
            sys.exit(f"asep is wrong by {error} at N = {n}")


def startup(options):
    heading("Whole commands", "command", "time (s)", "/ `python -c 'import numpy'`")

    def run(*arguments):
        command = [sys.executable, *arguments]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True), 3)[0]

    bare, solving = run("-c", "import numpy"), "solve --alpha 0.3 --beta 0.4 -p 0.75 --method transfer -n"
    with tempfile.TemporaryDirectory() as folder:
        sweep = "sweep -n 100 --alpha 0.01:1:101 --beta 0.01:1:101 -p 0.75 --overwrite -o"
        commands = ["--help", f"{solving} 8", f"{solving} 8 --exact", f"{solving} 12"]
        for command in commands + [sweep, "verify", "verify --symbolic"] * (not options.quick):
            seconds = run("-m", "asep", *command.split(), *[f"{folder}/grid.csv"] * (command == sweep))
            row(f"`asep {command}{' grid.csv' * (command == sweep)}`", seconds, seconds / bare)


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    labels = {"seconds": "time (s)", "megabytes": "peak memory (MB)"}
    for axes, (field, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        for name, marker in zip(dict.fromkeys(name for name, _ in results), "s^DvPo", strict=False):
            points = sorted(
                (n, getattr(run, field)) for (solver, n), run in results.items() if solver == name
            )
            style = {"color": "black", "linewidth": 2} if name == "asep" else {"markerfacecolor": "white"}
            axes.semilogy(*zip(*points, strict=True), marker=marker, label=name.replace("`", ""), **style)
        axes.set(xlabel="sites N", ylabel=label, xticks=range(4, 21, 4))
        axes.grid(alpha=0.3)
    figure.axes[0].legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=130)


def main():
    listed = small, floats, updates, variants, ribosomes, processes, series, largest, startup
    sections = {section.__name__: section for section in listed}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="all of them by default")
    parser.add_argument("--quick", action="store_true", help="small lattices only")
    parser.add_argument(
        "--genes", type=Path, help="a folder with TASEPy's YAL008W_rates.dat and rates_L100.dat"
    )
    parser.add_argument("--plot", type=Path, help="where to draw the growth with N, from small and floats")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section {unknown.pop()}")
    options.sizes = lambda sizes, quick=12: [n for n in sizes if n <= quick or not options.quick]
    options.results = {}
    for name in options.sections or sections:
        sections[name](options)
    if options.plot:
        plot(options.results, options.plot)


if __name__ == "__main__":
    main()

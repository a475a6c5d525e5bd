"""Time the simulation route against plain compiled loops, check it, and print Markdown tables.

    python scripts/benchmark_simulation.py [FOLDER] [--only TABLE] [--profile FILE]

FOLDER holds TASEPy's YAL008W_rates.dat and rates_L100.dat. Without it the rates are generated. Inference
starts from a long simulation's profile, or from the exact one of the 100 rates if FILE holds it.

The peers are in gillespie.py. Both sides run on one thread, and are timed by the processor's clock. Our time
is that of the whole call, with forgetting the start. The peer's leaves its warm-up out. The time to reach an
error goes as its inverse square, which gives the ratio at equal error.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gillespie import gillespie, sweeps, traffic
from measuring import heading, row, timed

import asep
from asep import Model
from transfer.core.arithmetic import Array
from transfer.kernels.runtime import using_threads
from transfer.simulation.budget import Budget
from transfer.simulation.draws import new_streams
from transfer.simulation.passage import Bundles
from transfer.simulation.replicas import Replicas
from transfer.simulation.rulebook import rulebook_of
from transfer.simulation.starts import plain_start

RATES, BATCHES, PEER_SECONDS = "random-sequential", 100, 2.0


def clocked(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    """The processor's time on one thread, and the result."""
    with using_threads(1):
        start = time.process_time()
        result = work(*arguments, **options)
        return time.process_time() - start, result


def chain(rates: Array, alpha: float, **options: Any) -> Model:
    return Model(len(rates), alpha, rates[-1], rates[:-1], RATES, footprint=10, **options)


def peer_of(model: Model) -> Callable[[float], tuple[Any, int]]:
    """What runs the peer on for a time. That gives the densities, or a road's current, and the moves."""
    (stream,) = new_streams(1, np.random.default_rng(1))
    if model.ring:
        sites = np.flatnonzero(plain_start(model))
        speeds = np.zeros_like(sites)
        return lambda length: traffic(sites, speeds, model.n, length, stream, model.vmax, float(model.p))
    hop, back = np.array([float(model.hop(bond)) for bond in model.all_bonds]), float(model.back)
    occupied = np.zeros(model.n + model.footprint + 2, np.int8)
    if model.update == RATES:
        return lambda length: gillespie(
            occupied, length, stream, hop, back, float(model.detach), model.footprint
        )
    return lambda length: sweeps(occupied, length, stream, hop, back, model.update == "parallel")


def contest(name: str, model: Model, tolerance: float) -> None:
    """One row. It ends the script if the two sides disagree."""
    asep.solve(model, method="simulation", tolerance=0.5)  # compiles
    seconds, state = clocked(asep.solve, model, method="simulation", tolerance=tolerance)
    quantity, peer = "current" if model.ring else "density", peer_of(model)
    ours, our_error = getattr(state, quantity), state.standard_error(quantity)

    peer(1.0)
    length = float(round(1e5 * PEER_SECONDS / BATCHES / clocked(peer, 1e5)[0]))
    peer_seconds, batches = clocked(lambda: [peer(length) for _ in range(BATCHES)])
    samples, moves = np.array([batch[0] for batch in batches]), sum(batch[1] for batch in batches)
    samples = samples if model.ring else samples[:, 1:]
    peer_error = samples.std(axis=0, ddof=1) / BATCHES**0.5
    if (deviation := np.max(abs(samples.mean(axis=0) - ours) / np.hypot(our_error, peer_error))) > 5:
        sys.exit(f"{name}: the peer is {deviation:.1f} standard errors away")
    ratio = peer_seconds / seconds * (np.max(peer_error / ours) / np.max(our_error / ours)) ** 2
    each, peers = 1e9 * seconds / state.moves, 1e9 * peer_seconds / moves
    row(name, tolerance, seconds, each, peers, peers / each, float(ratio))


def contests(title: str, cases: dict[str, tuple[Model, float]]) -> None:
    columns = "ns per move", "peer, ns per move", "ratio per move", "ratio at equal error"
    heading(title, "case", "tolerance", "seconds", *columns)
    for name, (model, tolerance) in cases.items():
        contest(name, model, tolerance)


def forward(gene: Array) -> None:
    cases = {
        "gene, alpha = 0.15": (chain(gene, 0.15), 0.005),
        "gene, alpha = 1": (chain(gene, 1), 0.005),
        "N = 200, a slow bond": (Model(200, 0.6, 0.6, 1, RATES, bonds={100: 0.3}), 0.005),
        "N = 100, maximal current": (Model(100, 1, 1, 1, RATES), 0.002),
        "N = 200, a slow bond, parallel": (Model(200, 0.6, 0.6, 0.75, bonds={100: 0.3}), 0.005),
        "N = 100, maximal current, parallel": (Model(100, 0.75, 0.75, 0.5), 0.002),
        "N = 100, low density, backward": (Model(100, 0.2, 0.6, 0.75, "backward"), 0.001),
    }
    contests("Forward hops", cases)


def others(gene: Array) -> None:
    cases = {
        "N = 50, backward hops": (Model(50, 0.5, 0.4, 1, RATES, back=0.3), 0.015),
        "N = 50, backward hops, low density": (Model(50, 0.05, 0.6, 1, RATES, back=0.3), 0.01),
        "gene with drop-off": (chain(gene, 0.15, detach=0.01), 0.04),
        "N = 100, detachment": (Model(100, 0.3, 0.6, 1, RATES, detach=0.005), 0.015),
        "N = 50, backward hops, backward update": (Model(50, 0.5, 0.4, 0.75, "backward", back=0.2), 0.003),
        "NaSch, N = 1000, 200 cars, vmax = 5": (Model(1000, p=0.75, ring=True, particles=200, vmax=5), 0.004),
        "NaSch, N = 60, 12 cars, vmax = 5": (Model(60, p=0.75, ring=True, particles=12, vmax=5), 0.0005),
    }
    contests("Other models", cases)


def scaling() -> None:
    """The kernels alone, for about 0.5 s each. A whole run also needs longer to relax as N grows."""
    random, sizes = np.random.default_rng(0), (100, 1000, 10_000, 100_000)

    def passages(n: int, discrete: bool) -> float:
        bundles = Bundles(np.ones((2, n + 1)), 1, discrete, random, Budget(None))
        bundles.advance(2)
        before = bundles.moves
        return 1e9 * clocked(bundles.advance, 0.5 / bundles.cost)[0] / (bundles.moves - before)

    def ring(n: int, **options: Any) -> float:
        model = Model(n, p=0.75, ring=True, particles=n // 4, **options)
        replicas = Replicas(rulebook_of(model), np.tile(plain_start(model), (16, 1)), random, Budget(None), 1)
        replicas.advance(4, window := replicas.window())
        before = replicas.moves
        return (
            1e9
            * clocked(replicas.advance, np.ceil(0.5 / replicas.cost), window)[0]
            / (replicas.moves - before)
        )

    heading("Nanoseconds for each hop", "model", *(f"N = {n:,}" for n in sizes))
    row("forward hops", *(passages(n, False) for n in sizes))
    row("forward hops, parallel", *(passages(n, True) for n in sizes))
    row("ring with backward hops", *(ring(n, update=RATES, back=0.2) for n in sizes))
    row("the same, forward update", *(ring(n, update="forward", back=0.2) for n in sizes))
    row("NaSch, vmax = 5", *(ring(n, vmax=5) for n in sizes))


def commands(gene: Array, hundred: Array, profile: Path | None) -> None:
    """Whole commands, on all cores, with Numba's cache warm."""
    heading("Commands", "command", "seconds", "result")
    with tempfile.TemporaryDirectory() as folder:

        def run(line: str) -> None:
            subprocess.run(
                [sys.executable, "-m", "asep", *line.split()],
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        np.savetxt(Path(folder, "gene.dat"), gene, "%.6g")
        for alpha in (0.15, 1):
            line = f"solve --rates gene.dat --alpha {alpha} --footprint 10 --update {RATES} --tolerance 0.01"
            seconds, _ = timed(lambda line=line: run(f"{line} --save gene.npz"), 3)
            state = asep.load(Path(folder, "gene.npz"))
            row(f"`asep {line}`", seconds, f"current {state.current:.6f}, error {state.error:.2g}")

        if profile:
            density = np.loadtxt(profile)
        else:
            density = asep.solve(chain(hundred, 0.2), method="simulation", tolerance=0.0005, seed=1).density
        np.savetxt(Path(folder, "profile.dat"), density)
        line = "infer profile.dat --alpha 0.2 --footprint 10"
        seconds, _ = timed(lambda: run(f"{line} -o rates.csv"), 1)
        found = np.array(asep.read_rates(Path(folder, "rates.csv")), dtype=float)
        row(
            f"`asep {line}`",
            seconds,
            f"the worst of {len(found)} rates is off by {abs(found / hundred - 1).max():.2%}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", choices=["forward", "others", "scaling", "commands"])
    parser.add_argument("--profile", type=Path)
    options = parser.parse_args()
    if options.folder:
        files = (options.folder / name for name in ("YAL008W_rates.dat", "rates_L100.dat"))
        gene, hundred = (np.array(asep.read_rates(file), dtype=float) for file in files)
    else:
        random = np.random.default_rng(0)
        gene, hundred = random.lognormal(2, 0.6, 198).round(3), random.uniform(1, 10, 100).round(3)
    tables = {
        "forward": lambda: forward(gene),
        "others": lambda: others(gene),
        "scaling": scaling,
        "commands": lambda: commands(gene, hundred, options.profile),
    }
    for name, table in tables.items():
        if options.only in (None, name):
            table()


if __name__ == "__main__":
    main()

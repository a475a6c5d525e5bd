"""Time a sweep over a made-up genome, check it, and print a Markdown table.

    python scripts/benchmark_genes.py [--quick] [--genes G] [--jobs J]

The genes have about 500 codons (log-normal, a factor of 1.6 either way), the codons' rates run from 2 to 30
per second, and the entry rates are log-normal about 0.1 per second, as in yeast. The time is that of the
whole command, with Numba's cache warm. Every row must be within the tolerance, and the currents of some
genes must agree with a plain simulation by random picks, which shares no code with the product.
"""

from __future__ import annotations

import argparse
import csv
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
from measuring import heading, row, timed

import asep
from transfer.core.arithmetic import Array

TOLERANCE, FOOTPRINT, EXIT_RATE = 0.05, 10, 10
CHECKED, BATCHES, RIBOSOMES_PER_BATCH = 8, 20, 400
CODONS = sorted({*map("".join, itertools.product("ACGT", repeat=3))} - {"TAA", "TAG", "TGA"})


def write_genome(folder: Path, count: int) -> None:
    random = np.random.default_rng(0)
    rates = np.exp(random.uniform(np.log(2), np.log(30), len(CODONS)))
    (folder / "codons.csv").write_text("".join(f"{c},{x:.3f}\n" for c, x in zip(CODONS, rates, strict=True)))
    with open(folder / "genes.fasta", "w") as genes, open(folder / "entry.csv", "w") as entry:
        for number in range(count):
            length = max(30, round(448 * random.lognormal(0, 0.47)))
            genes.write(f">gene{number}\nATG{''.join(random.choice(CODONS, length - 2))}TAA\n")
            entry.write(f"gene{number},{0.1 * random.lognormal(0, 0.7):.4f}\n")


def sweep(folder: Path, *options: str) -> float:
    """The seconds that the command takes."""
    line = (
        f"sweep --sequence genes.fasta --codons codons.csv --entry-rates entry.csv --beta {EXIT_RATE} "
        f"--footprint {FOOTPRINT} --tolerance {TOLERANCE} --density -o genes.csv"
    )
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "asep", *line.split(), *options], cwd=folder, check=True)
    return time.perf_counter() - start


@numba.njit
def plain_currents(alpha: float, rates: Array) -> Array:
    """The current in each batch. A ribosome, or the entry, is picked at random and may move."""
    np.random.seed(1)  # noqa: NPY002
    top, sites, count = max(alpha, rates.max()), np.zeros(len(rates), np.int64), 0  # the leader first
    currents = np.zeros(BATCHES + 1)
    for batch in range(BATCHES + 1):
        elapsed, done = 0.0, 0
        while done < RIBOSOMES_PER_BATCH:
            elapsed += 1 / (top * (count + 1))
            k, level = np.random.randint(count + 1), top * np.random.random()  # noqa: NPY002
            if k == count:
                if level < alpha and (count == 0 or sites[count - 1] >= FOOTPRINT):
                    sites[count], count = 0, count + 1
            elif level < rates[sites[k]] and (k == 0 or sites[k - 1] > sites[k] + FOOTPRINT):
                sites[k] += 1
                if sites[k] == len(rates):
                    sites[: count - 1] = sites[1:count].copy()
                    count, done = count - 1, done + 1
        currents[batch] = done / elapsed
    return currents[1:]  # the first batch fills the gene


def largest_deviation(genes: list[asep.Gene], rows: list[dict[str, str]]) -> float:
    """From the plain simulation, in joint standard errors, among genes from the least busy to the busiest."""
    order, largest = np.argsort([float(cells["alpha"]) for cells in rows]), 0.0
    for at in order[np.linspace(0, len(rows) - 1, CHECKED).astype(int)]:
        cells = rows[at]
        batches = plain_currents(float(cells["alpha"]), np.array(genes[at].site_rates(EXIT_RATE), float))
        error = np.hypot(batches.std(ddof=1) / BATCHES**0.5, float(cells["current_standard_error"]))
        largest = max(largest, abs(1 / np.mean(1 / batches) - float(cells["current"])) / error)
    return largest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="100 genes")
    parser.add_argument("--genes", type=int, default=5000)
    parser.add_argument("--jobs", default="-1")
    options = parser.parse_args()
    count = 100 if options.quick else options.genes
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_genome(folder, count)
        sweep(folder, "--gene", "gene0", "--jobs", "1")  # fills Numba's cache
        seconds = sweep(folder, "--overwrite", "--jobs", options.jobs)
        resuming = sweep(folder, "--jobs", options.jobs)
        with open(folder / "genes.csv") as file:
            rows = list(csv.DictReader(file))
        genes = asep.read_genes(folder / "genes.fasta", folder / "codons.csv")
    failures = [cells["failure"] for cells in rows if cells["failure"]]
    if len(rows) != count or failures or max(float(cells["error"]) for cells in rows) > TOLERANCE:
        sys.exit(
            f"{len(failures)} of {len(rows)} genes failed, or one is above the tolerance: {failures[:1]}"
        )
    if (deviation := largest_deviation(genes, rows)) > 5:
        sys.exit(f"a current is {deviation:.1f} standard errors from the plain simulation")
    building, _ = timed(lambda: [gene.model(0.1, EXIT_RATE, footprint=FOOTPRINT) for gene in genes[:100]], 3)
    heading(
        f"Genes at a tolerance of {TOLERANCE}",
        *("genes", "mean codons", "seconds", "ms per gene", "building its model, ms"),
        *("resuming when done, s", "largest deviation, standard errors"),
    )
    codons, each = float(np.mean([len(gene.codons) for gene in genes])), 1000 * building / len(genes[:100])
    row(count, codons, seconds, 1000 * seconds / count, each, resuming, deviation)


if __name__ == "__main__":
    main()

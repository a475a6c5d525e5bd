from pathlib import Path

import pandas as pd
import pytest

import asep
from asep.sweeps.job import Job

CHAIN = asep.Model(8, 0.6, 0.7, [1, 2, 0.5, 1, 1, 3, 1], "random-sequential", footprint=2)
SIMULATED = {"method": "simulation", "tolerance": 0.05, "jobs": 1}


def test_rows_have_standard_errors_that_cover_the_exact_values():
    asked = {"alpha": [0.2, 0.6], "density": True, "fluctuations": True}
    rows = asep.sweep(CHAIN, **asked, **SIMULATED)
    for row, exact in zip(rows, asep.sweep(CHAIN, **asked, jobs=1), strict=True):
        assert row["method"] == "simulation"
        assert row["error"] <= 0.05
        for name in ("current", "mean_density", "mean_coverage", "current_variance"):
            error = row[f"{name}_standard_error"]
            assert abs(row[name] - exact[name]) < 5 * error
            assert error < exact[name] * (0.3 if name == "current_variance" else 0.02)


def test_each_row_has_its_own_seed_with_which_solve_repeats_it():
    rows = asep.sweep([CHAIN, CHAIN], seed=7, **SIMULATED)
    assert [row["seed"] for row in rows] == [7, 8]
    assert rows[0]["current"] != rows[1]["current"]
    assert rows[1]["current"] == asep.solve(CHAIN, method="simulation", tolerance=0.05, seed=8).current


def test_a_simulated_process_has_fluxes():
    process = asep.Process(4, left={"0 -> 1": 1}, bulk={"10 -> 01": 1}, right={"1 -> 0": 1})
    (row,) = asep.sweep(process, **SIMULATED)
    assert row["flux (bulk: 10 -> 01)"] == pytest.approx(1, rel=0.05)  # three bonds, and the current is 1/3
    assert 0 < row["flux (bulk: 10 -> 01)_standard_error"] < 0.02


def test_genes_resume_to_the_same_file_on_any_number_of_workers(command, refusal):
    Path("genes.fa").write_text("".join(f">g{n}\nATG{'GCTAAA' * n}TAA\n" for n in (2, 40, 50)))
    Path("codons.csv").write_text("ATG,2\nGCT,5\nAAA,3\nTAA,4\n")
    line = "sweep --sequence genes.fa --codons codons.csv --alpha 0.3 --footprint 3 --tolerance 0.05 -o s.csv"
    command(f"{line} --jobs 1")
    whole = Path("s.csv").read_text()
    assert list(pd.read_csv("s.csv").method) == ["transfer", "simulation", "simulation"]
    Path("s.csv").write_text("".join(whole.splitlines(keepends=True)[:2]))
    command(line)
    assert Path("s.csv").read_text() == whole
    assert "different sweep" in refusal(f"{line} --seed 1")


def test_a_row_that_was_cut_short_is_done_again_only_with_more_time(monkeypatch):
    def sweep(time_limit):
        settings = SIMULATED | {"tolerance": 1e-5, "time_limit": time_limit}
        return asep.sweep(CHAIN, output="s.csv", **settings)[0]

    asep.sweep(CHAIN, **SIMULATED)  # compiles
    first = sweep(0.3)
    assert (first["cut_short_after"], first["failure"]) == (0.3, None)
    with monkeypatch.context() as patch:
        patch.setattr(Job, "compute", None)
        assert sweep(0.3) == sweep(0.2) == first
    assert sweep(0.4)["cut_short_after"] == 0.4

"""The commands of the dynamics, on one site. Its generator has the eigenvalues 0 and -(alpha + beta)."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import asep

SITE = "-n 1 --alpha 1 --beta 3 --update random-sequential"


def test_cumulants(command, document):
    line = "solve -n 3 --alpha 1 --beta 1 --update random-sequential --exact --cumulants 4"
    assert document(line)["cumulants"] == ["5/14", "143/1372", "3161/134456", "71447/13176688"]
    assert pd.read_csv(io.StringIO(command(f"{line} --format csv"))).cumulant_3[0] == "3161/134456"


@pytest.mark.parametrize("how", ["--exact", "--digits 20", "--tolerance 0.1"])
def test_cumulants_in_a_sweep(command, how):
    command(
        f"sweep -n 2,3 --alpha 1 --beta 1 --update random-sequential --cumulants 3 {how} --jobs 1 -o s.csv"
    )
    table = pd.read_csv("s.csv")
    assert table.cumulant_3[1] == pytest.approx(3161 / 134456)
    assert "cumulant_3_standard_error" not in table
    drawn = asep.plot_sweep("s.csv", "cumulant_3", ax=Figure().add_subplot()).lines[0]
    assert list(drawn.get_ydata()) == pytest.approx(list(table.cumulant_3))


def test_spectrum(command, document):
    assert document(f"spectrum {SITE}")["real"] == pytest.approx([0, -4])
    found = document("spectrum -n 3 --ring -M 1 --update random-sequential -k 3 --plot s.png")
    assert found["decay_rate"] == pytest.approx([0, 1.5, 1.5])
    assert found["frequency"] == pytest.approx([0, math.sqrt(3) / 2, -math.sqrt(3) / 2])
    assert "decay rate" in command(f"spectrum {SITE}")


def test_scgf_and_its_legendre_transform(command):
    rows = pd.read_csv(io.StringIO(command(f"scgf {SITE} -s -2:1:4,5 --format csv --plot s.png")))
    root = np.sqrt(1 + 3 * np.exp(rows.s))
    assert list(rows.s) == [-2, -1, 0, 1, 5]
    assert list(rows.scgf) == pytest.approx(list(root - 2))
    assert list(rows.current) == pytest.approx(list(1.5 * np.exp(rows.s) / root))
    assert list(rows.rate_function) == pytest.approx(list(rows.s * rows.current - rows.scgf))
    assert Path("s.png").exists()


@pytest.mark.parametrize(
    ("start", "density"),
    [("", 0), ("--start full", 1), ("--start 1", 1), ("--start half.json", 0.5), ("--before beta=1", 0.5)],
)
def test_evolve(command, document, start, density):
    command(f"solve {SITE} --beta 1 --save half.json")
    found = document(f"evolve {SITE} --times 0:1:3 {start}")
    expected = 0.25 + (density - 0.25) * np.exp(-4 * np.array([0, 0.5, 1]))
    assert np.ravel(found["density"]) == pytest.approx(expected)
    assert found["current"] == pytest.approx(3 * expected)


def test_evolve_tells_its_times_from_dwell_times(document, refusal):
    Path("r.csv").write_text("time\n0.25\n")
    line = "evolve --rates r.csv --alpha 1 --update random-sequential --times 100"
    assert "add --dwell-times" in refusal(line)
    assert document(f"{line} --dwell-times")["current"] == pytest.approx([4 / 5])


def test_evolve_a_process_from_its_start(command):
    Path("p.toml").write_text('ring = true\nstates = "0ab"\n[bulk]\n"a0 -> 0a" = 1\n"b0 -> 0b" = 1')
    line = "evolve --process p.toml -n 4 --start a0b0 --update forward -t 0,1 --format csv --plot e.png"
    rows = pd.read_csv(io.StringIO(command(line)))
    assert list(rows["state b"][rows.time == 0]) == [0, 0, 1, 0]
    assert list(rows["state a"][rows.time == 1]) == [0, 1, 0, 0]

import io
import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import io as matrix_market
from scipy import sparse

import asep
from matrixproduct.matching.report import ClaimResult, Covered, Report
from transfer.core.numbers import parse_number

CHAIN = "-n 4 --alpha 1/3 --beta 0.4 -p 3/4"
MODEL = asep.Model(4, "1/3", "2/5", "3/4")
ASEP = [sys.executable, "-m", "asep"]


@pytest.mark.parametrize(
    ("options", "model"),
    [
        (CHAIN, MODEL),
        (f"{CHAIN} --method transfer", MODEL),
        ("-n 3 --alpha .5 --beta 1/4", asep.Model(3, 0.5, 0.25, 1)),
        (f"{CHAIN} --bond 2=0.1 --bond 4=1", MODEL.replace(bonds={2: 0.1}, beta=1)),
        (
            f"{CHAIN} --update forward --back 0.1 --gamma 0.2 --delta 0.3",
            MODEL.replace(update="forward", back=0.1, gamma=0.2, delta=0.3),
        ),
        ("-n 5 --ring --particles 2 -p 1/2", asep.Model(5, p=0.5, ring=True, particles=2)),
        ("--rates r.txt --alpha 1", asep.Model(4, 1, 0.9, [0.5, 0.25, 0.75])),
        ("--rates r.txt --window 2:3 --alpha 1", asep.Model(2, 1, 0.75, 0.25)),
        (
            "--rates r.txt --ring --particles 2",
            asep.Model(4, p=[0.5, 0.25, 0.75, 0.9], ring=True, particles=2),
        ),
    ],
)
def test_exact_json_is_the_reference_state(document, options, model):
    Path("r.txt").write_text("0.5\n0.25\n0.75\n0.9\n")
    found = document(f"solve {options} --exact --probabilities --correlations")
    expected = reference.stationary(model)
    assert asep.Model.from_dict(found["model"]) == model
    assert {key: Fraction(value) for key, value in found["probabilities"].items()} == expected
    assert Fraction(found["current"]) == reference.current(model, expected)
    assert [*map(Fraction, found["density"])] == reference.density(model, expected)
    assert Fraction(found["correlations"][0][1]) == reference.average(expected, lambda s: s[:2] == "11")


def test_floats_carry_their_accuracy(document):
    found = document(f"solve {CHAIN} --method transfer")
    assert found["current"] == pytest.approx(asep.solve(MODEL).current, rel=1e-9)
    assert found["residual"] < 1e-12
    assert 0 < found["error"] <= 1e-9


def test_dynamics_come_with_the_closed_form(document):
    found = document("solve -n 1 --alpha 1 --beta 1 --update random-sequential --exact --fluctuations --gap")
    assert (found["method"], found["current_variance"]) == ("matrix-product", "1/4")
    assert (found["gap"], found["relaxation_time"]) == pytest.approx((2, 0.5))


def test_an_infinite_time_is_null(document):
    assert document("solve -n 2 --alpha 1 --beta 1 --gap")["relaxation_time"] is None


def test_long_fractions_print_and_load(command):
    line = "solve -n 12 --alpha 1e-500 --beta 0.4 -p 3/4 --exact"
    command(f"{line} -o state.json")
    text = json.loads(Path("state.json").read_text())["current"]
    assert len(text) > 2 * 4300
    assert text in command(line)
    assert asep.load("state.json").current == parse_number(text)


def test_csv_follows_the_extension(command):
    command(f"solve {CHAIN} --correlations -o out.csv")
    table, state = pd.read_csv("out.csv"), asep.solve(MODEL)
    assert list(table.site) == [1, 2, 3, 4]
    assert list(table.density) == pytest.approx(state.density, rel=1e-14)
    assert list(table.correlation_2) == pytest.approx(state.correlation_row(2))
    table = pd.read_csv(io.StringIO(command(f"solve {CHAIN} --probabilities --format csv")), dtype=str)
    assert dict(zip(table.configuration, map(float, table.probability), strict=True)) == state.probabilities()


def test_a_long_profile_is_whole_only_when_asked(command, document):
    line = "solve -n 5000 --alpha 0.3 --beta 0.4 -p 3/4"
    assert command(line).count("\n") < 25
    assert command(f"{line} --all").count("\n") > 5000
    assert len(document(line)["density"]) == 5000


@pytest.mark.parametrize(("encoding", "bar"), [("utf-8", "█"), ("ascii", "#")])
def test_only_a_terminal_gets_the_picture(command, monkeypatch, encoding, bar):
    assert "|" not in command(f"solve {CHAIN}")
    terminal = io.TextIOWrapper(io.BytesIO(), encoding)
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", terminal)
    command(f"solve {CHAIN}")
    assert bar in terminal.buffer.getvalue().decode(encoding)


def test_formulas(command, document):
    found = document("solve -n 2 --symbolic")
    values = {"alpha": MODEL.alpha, "beta": MODEL.beta, "p": MODEL.p}
    assert eval(found["current"], values) == asep.solve(MODEL.replace(n=2), exact=True).current
    assert r"\frac" in command("solve -n 2 --symbolic --latex")


def test_matrix_files(command):
    command(f"matrix {CHAIN} -o t.npz")
    command(f"matrix {CHAIN} -o t.mtx")
    expected = np.array(reference.matrix(MODEL), dtype=float)
    assert sparse.load_npz("t.npz").toarray() == pytest.approx(expected, rel=1e-14)
    assert matrix_market.mmread("t.mtx").toarray() == pytest.approx(expected, rel=1e-14)


def test_phase(command, document):
    found = document("phase --alpha 1 --beta 1 -p 3/4")
    assert (found["phase"], found["current"], found["bulk_density"]) == ("C", 0.25, 0.5)
    assert "maximal current" in command("phase --alpha 1 --beta 1 -p 3/4")


@pytest.mark.parametrize("parameter", ["alpha", "bond:0"])
def test_series_needs_no_value_for_its_parameter(command, document, parameter):
    line = f"series -n 1 --beta 2 --update random-sequential --in {parameter} --order 3"
    found = document(line)  # the density is alpha / (alpha + 2)
    assert found["density"] == [["0", "1/2", "-1/4", "1/8"]]
    assert found["current"] == ["0", "1", "-1/2", "1/4"]
    assert "-1/4" in command(line)


def test_a_long_series_is_whole_only_when_asked(command):
    line = "series -n 40 --beta 1 --update random-sequential --in alpha --order 1 --floats"
    assert [command(f"{line} {flag}").count("density at site") for flag in ("", "--all")] == [13, 40]


def test_verify_exits_with_1_on_a_failure(command, monkeypatch):
    claim = ClaimResult("stationary", "3", "the weights are stationary", 4, True, None, "transfer matrix")
    report = Report((claim,), (), (Covered("A I", "1/3", "2/5", "3/4", (1, 2)),))
    monkeypatch.setattr(asep, "verify", lambda *_, **__: report)
    assert "FAILED" not in command("verify")
    report = replace(report, claims=(replace(claim, ok=False, failure="at 01: 1/2 against 1/3"),))
    assert "FAILED at 01: 1/2 against 1/3" in command("verify", status=1)
    assert not json.loads(command("verify --format json", status=1))["ok"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("dissolve", "No such command"),
        ("solve --nothing", "No such option"),
        ("solve --alpha 1 --beta 1", "size is missing"),
        ("solve -n 4 --alpha 1", "beta is missing"),
        ("solve -n 2.5 --alpha 1 --beta 1", "whole number"),
        *[
            (f"solve -n 4 --beta 1 --alpha {bad}", "alpha")
            for bad in ("1.5", "-1", "nan", "1/0", "1e-999999999")
        ],
        (f"solve {CHAIN} --update sideways", "unknown update"),
        (f"solve {CHAIN} --format xml", "no format"),
        (f"solve {CHAIN} --digits many", "--digits"),
        (f"solve {CHAIN} --exact --digits 5", "exclude"),
        (f"solve {CHAIN} --back 0.1", "parallel update has no rule"),
        (f"solve {CHAIN} --bond 2", "4=0.1"),
        (f"solve {CHAIN} --bond 2=1 --bond 2=0.5", "twice"),
        (f"solve {CHAIN} --window 1:2", "--rates"),
        (f"solve {CHAIN} --latex", "--symbolic"),
        (f"solve {CHAIN} --symbolic --gap --digits 0", "--alpha, --beta, -p, --digits, --gap"),
        (f"solve {CHAIN} -o a.json --save a.json", "same file"),
        ("solve -n 4 --alpha 0 --beta 0", "not unique"),
        ("solve -n 1000000000000 --alpha 1 --beta 1 -p 1/2", "largest N"),
        ("solve --rates none.txt --alpha 1", "cannot read"),
        ("solve --rates long.txt --alpha 1", "largest N.*--window"),
        ("solve --rates long.txt --alpha 1 -n 3", "200 rates"),
        ("solve --rates long.txt --alpha 1 --beta 1", "leave out --beta"),
        (f"matrix {CHAIN} -o t.txt", ".npz or .mtx"),
        (f"plot profile {CHAIN} -o p.gif", ".png"),
        ("phase --alpha 1", "--beta"),
        (f"series {CHAIN} --in temperature --order 2", "temperature"),
        ("sweep -n 4 --alpha 0:1:100000000 --beta 0:1:100000000 -o s.csv", "limit"),
        ("sweep -n 4 --alpha 0:1 --beta 1 -o s.csv", "start:stop:count"),
        ("sweep -n 4 --alpha 2,3 --beta 1 -o s.csv", "probabilities"),
        ("sweep -n 1:2:3 --alpha 1 --beta 1 -o s.csv", "whole"),
    ],
)
def test_a_refusal_is_one_line(refusal, line, cause):
    Path("long.txt").write_text("0.5\n0.25\n" * 100)
    assert re.search(cause, refusal(line))
    assert os.listdir() == ["long.txt"]


@pytest.mark.parametrize(
    "option",
    [
        "-o none/a.json",
        "-o .",
        "--plot none/a.png",
        "--save none/a.npz",
        "--probabilities",
        "--correlations",
        "--gap",
    ],
)
def test_refusals_come_before_the_work(refusal, monkeypatch, option):
    monkeypatch.setattr(asep, "solve", lambda *_, **__: pytest.fail("the work began"))
    assert re.search(
        "cannot write|largest N", refusal(f"solve -n 10000000 --alpha 1 --beta 1 -p 1/2 {option}")
    )


def test_a_closed_pipe_is_quiet():
    line = "solve -n 100000 --alpha 0.3 --beta 0.4 -p 3/4 --format csv"
    with subprocess.Popen([*ASEP, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"site,density")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_ctrl_c_ends_a_long_library_call():
    code = f"""
import signal, flint, asep, asep.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
def solve(*_, **__):
    print("inside", flush=True)
    (flint.fmpz(2) ** 1277 - 1).factor()
asep.solve = solve
asep.cli.run("solve {CHAIN}".split())
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"inside\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == -signal.SIGINT
        finally:
            process.kill()

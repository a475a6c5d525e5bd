"""Simulation through the front door: when it is chosen, what it reports, and how it is saved."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import asep
from asep.solving import Solver

SMALL = "-n 6 --alpha 0.3 --beta 0.6 --bond 3=0.4 --update random-sequential"
SIMULATED = f"{SMALL} --method simulation --tolerance 0.03"
MODEL = asep.Model(6, 0.3, 0.6, update="random-sequential", bonds={3: 0.4})
LONG = "-n 60 --alpha 0.1 --beta 0.6 --bond 3=0.4 --update random-sequential"


@pytest.mark.parametrize(
    ("model", "tolerance", "extras", "route"),
    [
        (MODEL, 0.01, [], "transfer"),
        (MODEL.replace(n=60), None, [], "transfer"),
        (MODEL.replace(n=60), 0.01, [], "simulation"),
        (MODEL.replace(n=24), 0.05, [], "simulation"),
        (MODEL.replace(n=23), 1e-6, [], "transfer"),
        (MODEL.replace(n=60, bonds={}), 0.01, [], "matrix-product"),
        (MODEL.replace(n=60, bonds={}), 0.01, ["variance"], "simulation"),
    ],
)
def test_auto_simulates_only_where_it_may_and_must(model, tolerance, extras, route):
    assert Solver(tolerance=tolerance).route(model, extras).name == route


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (LONG, "largest N.*--tolerance 0.01"),
        (f"{LONG} --method transfer --exact", "in floats, with --method simulation"),
        ("-n 60 --alpha 1 --beta 1 --fluctuations", "variance.*--tolerance"),
        (f"{SIMULATED} --exact", "estimates"),
        (f"{SMALL} --tolerance 0.01 --digits 5", "estimates"),
        (f"{SIMULATED} --probabilities", "no probabilities"),
        (f"{SMALL} --seed 1", "seed applies to a simulation"),
        (f"{SMALL} --method transfer --tolerance 0.1", "tolerance applies to a simulation"),
        (f"{SMALL} --tolerance 5", "below 1"),
        (f"{SIMULATED} --time-limit 0", "time limit must be above 0"),
    ],
)
def test_refusals(refusal, options, cause):
    assert re.search(cause, refusal(f"solve {options}"))


def test_the_refusals_way_out_works(command):
    text = command(f"solve {LONG} --tolerance 0.05")
    assert re.search(r"method +simulation, seed 0", text)
    assert re.search(r"\ncurrent +0\.0\d+ \+- 0\.0\d+\n", text)


def test_every_estimate_comes_with_its_error(command, document):
    line = f"solve {SIMULATED} --seed 3 --fluctuations"
    found, exact = document(f"{line} --number --correlations"), asep.solve(MODEL)
    assert (found["method"], found["seed"], found["cut_short"]) == ("simulation", 3, False)
    truth = {name: getattr(exact, name) for name in ("current", "density", "number_mean", "number_variance")}
    truth |= {"correlations": exact.correlations(), "current_variance": asep.current_variance(MODEL)}
    for name, value in truth.items():
        assert found[name] == pytest.approx(np.array(value), rel=0.15)
        assert (np.array(found[f"{name}_standard_error"]) > 0).all()
    rows, found = pd.read_csv(io.StringIO(command(f"{line} --format csv"))), document(line)
    assert list(rows.density_standard_error) == pytest.approx(found["density_standard_error"])
    assert document(f"{line} --seed 4")["current"] != found["current"]


@pytest.mark.parametrize("option", ["--save state.npz", "--save state.json", "-o state.json"])
def test_a_simulated_state_comes_back(command, option):
    command(f"solve {SIMULATED} --correlations {option}")
    loaded = asep.load(name := option.split()[1])
    state = asep.solve(MODEL, method="simulation", tolerance=0.03, extras="correlations")
    assert (loaded.model, loaded.method, loaded.error) == (MODEL, "simulation", state.error)
    assert (loaded.correlations() == state.correlations()).all()
    assert (loaded.standard_error("density") == state.standard_error("density")).all()
    if name.endswith("json"):
        changed = json.loads(Path(name).read_text())
        changed["density"].reverse()
        Path(name).write_text(json.dumps(changed))
        with pytest.raises(asep.InputError, match="do not give its densities"):
            asep.load(name)


def test_data_is_held_against_the_profile(command, document, refusal):
    density = asep.solve(MODEL).density * [1, 1, 1.25, 1, np.nan, 1]
    np.savetxt("data.txt", density)
    found = document(f"solve {SMALL} --data data.txt --plot a.png")
    assert (found["comparison"]["site"], found["comparison"]["sites"]) == (3, 5)
    assert found["comparison"]["largest"] == pytest.approx(0.25)
    assert found["data"][4] is None
    assert "site 3" in command(f"plot profile {SMALL} --data data.txt -o a.png")
    assert "has 6 sites and the model 7" in refusal(f"solve {SMALL} -n 7 --data data.txt")


def test_inferred_rates_go_back_into_solve(command, document):
    command(f"solve {SMALL} --footprint 2 -o density.csv")
    command("infer density.csv --alpha 0.3 --footprint 2 -o rates.csv")
    assert [*map(float, asep.read_rates("rates.csv"))] == pytest.approx([1, 1, 0.4, 1, 1, 0.6], rel=0.02)
    found = document("infer --data density.csv --alpha 0.3 --footprint 2")
    assert found["rates"] == [*map(float, asep.read_rates("rates.csv"))]
    assert found["misfit"] < 0.02

"""What `asep solve` reports of the models beyond the paper's: in JSON, CSV, tables and saved states."""

import io
import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import asep

EXAMPLES = Path(__file__).parents[2] / "examples"
RIBOSOMES = "-n 6 --footprint 2 --alpha 1/3 --beta 2/5 -p 3/4"
MOTORS = "-n 4 --alpha 1/3 --beta 2/5 --attach 1/10 --detach 1/5 --update random-sequential"
CARS = "-n 8 --ring -M 3 --vmax 2 -p 3/4"
SPECIES = f"--process '{EXAMPLES / 'two-species.toml'}'"
BRIDGE = f"--process '{EXAMPLES / 'bridge.toml'}' -n 3 --set beta=1/2"


@pytest.fixture
def table(command):
    return lambda line: pd.read_csv(io.StringIO(command(f"{line} --format csv")))


@pytest.mark.parametrize(
    ("options", "current"),  # by brute force, in fractions
    [
        (RIBOSOMES, "34017152610/220549490117"),
        (MOTORS, "18007224630742502/104271049076103245"),
        (CARS, "16892588640919/41121521625632"),
    ],
)
def test_the_new_options_reach_the_model(document, options, current):
    assert document(f"solve {options} --exact")["current"] == current


@pytest.mark.parametrize(
    "spelling",
    [
        "-N 10 --p 0.75 -q 0.1 --update random_sequential",
        "-L 1e1 -p 3/4 --q 1/10 --update 'Random Sequential' --method AUTO",
    ],
)
def test_natural_spellings(document, spelling):
    expected = asep.Model(10, 0.5, 0.5, 0.75, "random-sequential", back=0.1)
    assert document(f"solve {spelling} --alpha 0.5 --beta 0.5")["model"] == expected.to_dict()


def test_times_and_genes(document, capsys):
    Path("times.csv").write_text("codon, time\nAUG,0.5\nGCU,0.25\nAAA,2\n")
    Path("gene.fa").write_text(">one\natggct\naaaTAA\n>two\nATGGCT\n")
    found = document("solve --rates times.csv --times --alpha 1 --update random-sequential")["model"]
    assert (found["p"], found["beta"]) == (["2", "4"], "1/2")
    line = "solve --sequence gene.fa --codons times.csv --times --alpha 1 --beta 7"
    expected = asep.Model(4, 1, 7, [2, 4, 0.5], "random-sequential")
    assert document(f"{line} --gene one")["model"] == expected.to_dict()
    assert asep.cli.run(f"{line} --gene two".split()) == 0
    out, err = capsys.readouterr()
    assert "beta = 4," in out
    assert "--beta is not used" in err


def test_coverage_stands_beside_the_density(command, document, table):
    found = document(f"solve {RIBOSOMES} --exact")
    density = [*map(Fraction, found["density"])]
    covered = [own + behind for own, behind in zip(density, [0, *density], strict=False)]
    assert [*map(Fraction, found["coverage"])] == covered
    assert list(table(f"solve {RIBOSOMES}").coverage) == pytest.approx(covered)
    assert re.search(r"site +density +coverage\n", command(f"solve {RIBOSOMES}"))


def test_the_currents_of_the_bonds_balance_attachment(command, table):
    rows = table(f"solve {MOTORS}")
    gains = np.diff([rows.entry_current[0], *rows.bond_current])
    assert gains == pytest.approx(0.1 * (1 - rows.density) - 0.2 * rows.density)
    assert "bond current" in command(f"solve {MOTORS}")
    assert table(f"solve {MOTORS} --attach 0,0,0.5,0").density[2] > rows.density[2]


def test_speeds_give_the_current_and_gaps_the_holes(command, table):
    speeds = table(f"solve {CARS} --speed-distribution")
    assert 3 / 8 * speeds.speed_value @ speeds.probability == pytest.approx(speeds.current[0])
    gaps = table(f"solve {CARS} --gap-distribution")
    assert 3 * gaps.gap_value @ gaps.probability == pytest.approx(5)
    assert re.search(r"speed +probability\n(.*\n)*gap +probability\n", command(f"solve {CARS}"))


def test_the_number_of_particles(document):
    found = document("solve -n 2 --alpha 1 --beta 1 --update random-sequential --number --exact")
    assert found["number_distribution"] == ["1/5", "3/5", "1/5"]
    assert (found["number_mean"], found["number_variance"]) == ("1", "2/5")


def test_any_state_is_quoted_in_csv(table):
    Path("p.toml").write_text("""states = ',"'\n[bulk]\n', -> "' = 1\n'" -> ,' = 3""")
    rows = table("solve --process p.toml -n 2")
    assert list(rows['state "']) == pytest.approx([0.25, 0.25])
    assert rows['flux bulk: , -> "'][0] == pytest.approx(1.5)
    assert list(table("solve --process p.toml -n 1 --probabilities").configuration) == [",", '"']


def test_the_accuracy_does_not_cover_the_dynamics(command):
    text = command("solve -n 3 --alpha 0.3 --beta 0.4 -p 0.5 --gap --fluctuations")
    assert re.search(r"matrix-product, floats, relative error at most \S+ in the current and densities", text)
    assert re.search(r"\ngap .*\[transfer, floats\]", text)


@pytest.mark.parametrize("kind", ["", "--exact", "--digits 20"])
@pytest.mark.parametrize("options", [RIBOSOMES, MOTORS, CARS, SPECIES, BRIDGE])
def test_every_model_comes_back(command, monkeypatch, options, kind):
    command(f"solve {options} {kind} --save whole.npz -o part.json")
    part, whole = asep.load("part.json"), asep.load("whole.npz")
    members = ["current", "currents", "density", "coverage"]
    members += {CARS: ["speed_distribution", "gap_distribution"], SPECIES: ["fluxes", "profiles"]}.get(
        options, []
    )
    with monkeypatch.context() as patch:
        patch.setattr("transfer.solve.solve", None)
        for name in set(members) & set(part.members):
            assert repr(getattr(part, name)) == repr(getattr(whole, name))
    name = asep.configurations(whole.model)[1]
    assert part.model == whole.model
    assert part.probability(name) == whole.probability(name) == whole.probabilities()[name]
    assert (part.sample(3, seed=1) == whole.sample(3, seed=1)).all()


def test_samples(command, table):
    lines = command(f"sample {SPECIES} --count 2e3 --seed 1").split()
    assert {"".join(sorted(line)) for line in lines} == {"00122"}
    assert lines.count("22100") == pytest.approx(2000 * 3 / 50, abs=45)  # four standard deviations
    rows = table(f"sample {SPECIES} --count 2000 --seed 1")
    assert ["".join(map(str, row)) for row in rows.to_numpy()] == lines


def test_a_series_is_summed_where_its_parameter_has_a_value(command, document):
    line = "series -n 1 --beta 2 --update random-sequential --in alpha --order 3 --floats"
    assert "sum" not in document(line)
    found = document(f"{line} --alpha 0.1")  # the current is 2 alpha / (alpha + 2)
    assert found["current"] == pytest.approx([0, 1, -1 / 2, 1 / 4])
    assert (found["sum"]["current"], found["sum"]["warning"]) == (pytest.approx(0.09525), None)
    assert "cannot be trusted" in command(f"{line} --alpha 3")


def test_a_process_expands_in_its_own_parameter(document):
    Path("p.toml").write_text('[left]\n"0 -> 1" = "k"\n[right]\n"1 -> 0" = 2')
    assert document("series --process p.toml -n 1 --in k --order 2")["current"] == ["0", "1", "-1/2"]


def test_correlations_between_two_states(command, document):
    command(f"solve {SPECIES} --exact --correlations --between 12 -o pairs.json")
    state = asep.load("pairs.json")
    table = json.loads(Path("pairs.json").read_text())["correlations"]
    assert Fraction(table[0][1]) == state.probability("12???") != Fraction(table[1][0])
    assert state.correlation(1, 2) == Fraction(3, 10)  # any two of the three particles

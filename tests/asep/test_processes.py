"""Process files: the examples against known results, and files as people save and mistype them."""

import re
from fractions import Fraction
from itertools import combinations
from math import comb
from pathlib import Path

import pytest

import asep

EXAMPLES = Path(__file__).parents[2] / "examples"
TEXT = """# Größe
states = "012"
[left]
"0 -> 1" = "3/4"
[bulk]
"10 -> 01" = "p"
"12 -> 21" = 0.123456789012345678901
[right]
"1 -> 0" = 5e-1
[sites.2]
"1 -> 2" = 1_0.0
[parameters]
p = 1
"""
PROCESS = asep.Process(
    4,
    states="012",
    left={"0 -> 1": "3/4"},
    bulk={"10 -> 01": "p", "12 -> 21": "0.123456789012345678901"},
    right={"1 -> 0": "1/2"},
    sites={2: {"1 -> 2": 10}},
    parameters={"p": 1},
)


@pytest.fixture
def example(document):
    """The exact results for an example, with its probabilities and fluxes as fractions."""

    def example(name, options=""):
        found = document(f"solve --process '{EXAMPLES / name}.toml' {options} --exact --probabilities")
        return [{key: Fraction(x) for key, x in found[part].items()} for part in ("probabilities", "fluxes")]

    return example


def test_two_species_on_a_ring(example):
    probabilities, _ = example("two-species")
    assert (probabilities["00122"], probabilities["22100"]) == (Fraction(1, 50), Fraction(3, 50))


def test_the_bridge_at_beta_1_is_a_product_of_catalan_numbers(example):
    """A hole weighs 1 / alpha, and the particles between holes as in the chain with all rates 1."""
    n, hole = 4, Fraction(3, 2)
    block = [comb(2 * length + 2, length + 1) // (length + 2) for length in range(n + 1)]
    z = []
    for size in range(n + 1):
        z.append(block[size] + sum(block[k] * hole * z[size - k - 1] for k in range(size)))
    probabilities, fluxes = example("bridge", f"-n {n} --set alpha=2/3")
    assert probabilities["0" * n] == hole**n / z[n]
    assert fluxes["right: + -> 0"] == fluxes["left: - -> 0"] == z[n - 1] / z[n]


def test_the_abc_model_has_detailed_balance_at_equal_numbers(example):
    probabilities, fluxes = example("abc", "-n 6 --set q=1/3")
    weights = {
        name: Fraction(1, 3) ** sum(a + b in ("BA", "CB", "AC") for a, b in combinations(name, 2))
        for name in probabilities
    }
    assert len(weights) == 90
    assert probabilities == {name: weight / sum(weights.values()) for name, weight in weights.items()}
    assert fluxes["bulk: AB -> BA"] == fluxes["bulk: BA -> AB"]
    _, fluxes = example("abc", "--start AABC")
    assert fluxes["bulk: AB -> BA"] != fluxes["bulk: BA -> AB"]


def test_two_lanes_with_even_changes_are_uniform(example):
    probabilities, fluxes = example("two-lanes", "-n 4")
    assert [*probabilities.values()] == [Fraction(1, comb(8, 4))] * comb(8, 4)
    upper = sum(fluxes[f"bulk: {rule}"] for rule in ("u0 -> 0u", "ul -> 0b", "b0 -> lu", "bl -> lb"))
    assert upper / 4 == Fraction(4 * 4, 8 * 7)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_as_it_was_saved(encoding, end):
    Path("p.toml").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert asep.read_process("p.toml", 4) == PROCESS


def test_the_command_line_overrides_the_file(document):
    Path("p.toml").write_text('n = 9\nupdate = "forward"\n[bulk]\n"10 -> 01" = "n"')
    line = "solve --process p.toml -n 4 --ring --start 10 --set n=0.5"
    expected = asep.Process(4, bulk={"10 -> 01": "n"}, ring=True, start="10", parameters={"n": 0.5})
    assert document(line)["model"] == expected.replace(update="forward").to_dict()
    assert document(f"{line} --update random_sequential")["model"] == expected.to_dict()


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        ('"0 -> 1"', "0 -> 1", "", "line 4 .*put the rule in quotes"),
        ('"3/4"', "3/4", "", "line 4 .*number in quotes"),
        ('"3/4"', "0,75", "", "line 4 .*decimal point"),
        ('"3/4"', "“3/4”", "", "line 4 .*straight quotes"),
        ('"012"', "012", "", "line 2 .*text in quotes"),
        ('"12 -> 21"', '"10 -> 01"', "", "line 7 .*twice"),
        ('"12 -> 21"', '"13 -> 31"', "", "13 -> 31.*unknown state '3'"),
        ('"12 -> 21"', '"12 -> 2"', "", "12 -> 2.*unequal length"),
        ('"3/4"', "\"__import__('os').mkdir('run')\"", "", "0 -> 1.*finite number"),
        ('"3/4"', "nan", "", "0 -> 1.*finite number"),
        ("[left]", "", "", "0 -> 1.*no place"),
        ("[left]", "[lfet]", "", "no entry 'lfet'"),
        ("[right]", "ring = true\n[right]", "", r"ring stands under \[bulk\]"),
        ("p = 1", "ring = true", "", r"ring stands under \[parameters\]"),
        ("p = 1", "", "", "p of the rule.*--set p=VALUE"),
        ("", "", "--set r=1", "no rule uses the parameter r"),
        ("", "", "--set p", "q=0.1"),
        ("", "", "--set p=1 --set p=2", "twice"),
        ("", "", "--alpha 1", "leave out --alpha"),
        ("", "", "--update forward", "1 -> 2.*above 1"),
        ("", "", "--update parallel", "no parallel update"),
        ('"1 -> 2" = 1_0.0', "", "", "not unique"),
    ],
)
def test_a_fault_gets_one_line(refusal, old, new, options, cause):
    Path("p.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    assert re.search(cause, refusal(f"solve --process p.toml -n 4 {options}"))
    assert not Path("run").exists()

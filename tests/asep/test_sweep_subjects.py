"""Sweeps over extended models, lists, processes and genes, and reading their files."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference

import asep
from asep.sweeps.job import Job
from asep.sweeps.saved import read_sweep

RULES = '[left]\n"0 -> 1" = 1\n[bulk]\n"10 -> 01" = "q"\n[right]\n"1 -> 0" = "error"\n'
PROCESS = asep.Process(
    3, left={"0 -> 1": 1}, bulk={"10 -> 01": "q"}, right={"1 -> 0": "error"}, parameters={"q": 1, "error": 2}
)
GENES = "sweep --sequence genes.fa --codons codons.csv --times --beta 3 --footprint 2 --jobs 1 -o s.csv"


def current(model):
    return reference.current(model, reference.stationary(model))


@pytest.fixture
def genes():
    fasta = ">a\nATGGCTAAATAA\n>framed,\nATGGC\n>b x\nAUGAAAGCU\n>unlisted\nATGGCT\n"
    Path("genes.fa").write_text(fasta)
    Path("codons.csv").write_text("codon,time\nATG,0.5\nGCT,0.2\nAAA,4\n")
    Path("entry.csv").write_text("gene,alpha\nb,0.25\nframed,1\na,0.5\n")


def test_the_new_arguments_of_a_model_are_axes(command):
    command("sweep -n 6 --alpha 1/3 --beta 2/5 -p 3/4 --footprint 1,2 --exact --density --jobs 1 -o s.csv")
    row = pd.read_csv("s.csv").iloc[1]
    assert (row.footprint, row.current_exact) == (2, "34017152610/220549490117")
    model = asep.Model(6, "1/3", "2/5", "3/4", footprint=2)
    density = reference.density(model, reference.stationary(model))
    assert Fraction(row.mean_coverage_exact) == (2 * sum(density) - density[-1]) / 6
    kinetics = asep.sweep(
        4, "1/3", 0.4, 1, "random-sequential", attach=0.1, detach="0,0.2", exact=True, jobs=1
    )
    assert kinetics[1]["current"] == Fraction(18007224630742502, 104271049076103245)
    cars = asep.sweep(n=8, p=0.75, ring=True, particles=3, vmax=[1, 2], exact=True, jobs=1)
    assert cars[1]["current"] == Fraction(16892588640919, 41121521625632)


def test_a_list_of_models_resumes(monkeypatch):
    models = [asep.Model(3, 0.5, 0.5, p) for p in ([0.25, 1], [1, 0.5])]
    models.append(asep.Model(4, p=0.5, ring=True, particles=2, bonds={1: 0.25}))
    rows = asep.sweep(iter(models), exact=True, jobs=1, output="s.csv")
    assert [(row["model"], row["current"]) for row in rows] == list(enumerate(map(current, models)))
    assert [(row["alpha"], row["particles"]) for row in rows[1:]] == [(0.5, None), (None, 2)]
    with pytest.raises(asep.InputError, match="different sweep"):
        asep.sweep([models[1], models[0], models[2]], exact=True, jobs=1, output="s.csv")
    monkeypatch.setattr(Job, "compute", None)
    assert asep.sweep(models, exact=True, jobs=1, output="s.csv") == rows


def test_axes_replace_the_values_of_given_models():
    model = asep.Model(4, 0.5, 0.5, bonds={1: 0.25})
    rows = asep.sweep([model, model.replace(beta=1)], alpha=[0.1, 0.2], bonds={2: 0.5}, exact=True, jobs=1)
    assert rows[3]["current"] == current(asep.Model(4, 0.2, 1, [0.25, 0.5, 1]))


def test_a_process_gives_each_rules_flux(command):
    Path("p.toml").write_text(RULES)
    command("sweep --process p.toml -n 2,3 --set q=0.5:1:2 --set error=2 --exact --jobs 1 -o s.csv")
    table = pd.read_csv("s.csv")
    assert list(table.columns[:5]) == ["n", "update", "parameter error", "q", "current"]
    for _, row in table.iterrows():
        expected = current(asep.Model(row.n, 1, 2, row.q, "random-sequential"))
        assert Fraction(row["flux (left: 0 -> 1)_exact"]) == expected
        assert Fraction(row["flux (bulk: 10 -> 01)_exact"]) == (row.n - 1) * expected
    whole = Path("s.csv").read_bytes()
    asep.sweep(PROCESS, n=[2, 3], parameters={"q": [0.5, 1], "error": 2}, exact=True, jobs=1, output="s.csv")
    assert Path("s.csv").read_bytes() == whole


def test_a_process_may_be_invalid_at_its_first_point(command):
    Path("p.toml").write_text(RULES)
    command("sweep --process p.toml -n 3 --update forward --set q=2,0.5 --set error=1 --jobs 1 -o s.csv")
    table = pd.read_csv("s.csv")
    assert "above 1" in table.failure[0]
    assert table.current[1] == pytest.approx(current(asep.Model(3, 1, 1, 0.5, "forward")))


def test_a_bad_gene_is_recorded_and_the_rest_go_on(command, genes):
    command(f"{GENES} --entry-rates entry.csv --exact")
    table = pd.read_csv("s.csv").set_index("gene")
    a = asep.Model(4, 0.5, 3, [2, 5, 0.25], "random-sequential", footprint=2)
    b = asep.Model(3, 0.25, 5, [2, 0.25], "random-sequential", footprint=2)
    assert [Fraction(table.current_exact[name]) for name in "ab"] == [current(a), current(b)]
    assert table.loc["b", ["n", "alpha", "beta"]].tolist() == [3, 0.25, 5]
    assert "multiple of three" in table.failure["framed"]
    assert "entry rates" in table.failure["unlisted"]
    assert read_sweep("s.csv").axes == ("gene",)


def test_changed_genes_are_another_sweep(command, refusal, genes):
    command(f"{GENES} --alpha 0.5,1")
    assert read_sweep("s.csv").axes == ("gene", "alpha")
    Path("codons.csv").write_text("codon,time\nATG,0.5\nGCT,0.2\nAAA,5\n")
    assert "different sweep" in refusal(f"{GENES} --alpha 0.5,1")
    assert "--entry-rates" in refusal(GENES)
    assert "leave out n" in refusal(f"{GENES} --alpha 1 -n 4")


@pytest.mark.parametrize(
    ("first", "arguments", "message"),
    [
        ([PROCESS, 4], {}, "the list has 4"),
        ([], {}, "no values"),
        ({"a": PROCESS}, {}, "not a dictionary"),
        (asep.read_genes("ATGTAA", {"ATG": 1, "TAA": 1}), {"alpha": 1, "beta": [1, 2]}, "stops out"),
        (PROCESS, {"alpha": 1}, "leave out alpha"),
        (PROCESS, {"parameters": {"r": 1}}, "no rule uses the parameter r"),
        (PROCESS, {"ring": True}, "leave out ring"),
        (4, {"n": 5}, "twice"),
        (4, {"parameters": {"q": 1}}, "belong to a process"),
        (4, {"entry_rates": {"a": 1}}, "belong to genes"),
        (4, {"alpha": 1, "beta": 1, "footprint": 1.5}, "whole"),
        (4, {"alpha": 1, "beta": 1, "output": 3}, "output must be"),
    ],
)
def test_arguments_that_do_not_go_together(first, arguments, message):
    with pytest.raises(asep.InputError, match=message):
        asep.sweep(first, **arguments)


def test_any_sweep_can_be_read_back(command):
    command("sweep -n 2 --alpha 1/3,2 --beta 1 --update parallel,random-sequential --gap --jobs 1 -o s.csv")
    header, *rows = Path("s.csv").read_text().splitlines(keepends=True)
    Path("s.csv").write_text(header + "".join(reversed(rows)) + rows[0][:20], encoding="utf-16")
    saved = read_sweep("s.csv")
    assert (saved.axes, saved.quantities) == (("alpha", "update"), ("current", "gap", "relaxation_time"))
    assert np.isnan(saved.columns["current"]).tolist() == [False, False, True, False]
    assert saved.columns["current"][3] == pytest.approx(current(asep.Model(2, 2, 1, 1, "random-sequential")))
    table = pd.read_csv("s.csv", encoding="utf-16")[:-1].rename(columns=str.title)
    table[table.columns[::-1]].assign(note="mine").to_csv("s.csv", sep=";", decimal=",")
    assert read_sweep("s.csv").axes == saved.axes
    np.testing.assert_allclose(read_sweep("s.csv").columns["gap"], saved.columns["gap"])
    Path("s.csv").write_text("a,b\n1,2\n")
    with pytest.raises(asep.InputError, match="holds no sweep"):
        read_sweep("s.csv")

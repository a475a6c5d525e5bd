import gzip
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import asep
from asep.files.codons import read_entry_rates
from asep.files.genes import read_gene, read_genes
from asep.files.profiles import read_profile

TABLE = {"ATG": 2, "GCT": 5, "AAA": "1/4"}
FASTA = ">one first gene\nATGGCT\nAAATAA\n>two\nATGAAA\n"


def saved(content, name="file.txt"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize(
    "content",
    [
        FASTA,
        FASTA.lower(),
        FASTA.replace("T", "U"),
        FASTA.replace("\n", "\r\n").encode("utf-8-sig"),
        FASTA.replace("\n", "\r"),
        FASTA.encode("utf-16"),
        gzip.compress(FASTA.encode(), mtime=0),
        "; made by hand\n\n> one\nA\nTGGC TAA\n\nATAA \n>two\n  1 atg aaa",
    ],
)
def test_each_spelling_gives_the_same_genes(content):
    one, two = read_genes(saved(content), TABLE)
    assert (one.name, one.codons) == ("one", ("ATG", "GCT", "AAA", "TAA"))
    assert (one.rates, two.rates) == ((2, 5, 0.25, None), (2, 0.25))


def test_a_bare_sequence_is_named_after_its_file():
    (gene,) = read_genes(saved("aug\ngcu\n", "mine.txt"), TABLE)
    assert (gene.name, gene.rates) == ("mine", (2, 5))


def test_only_a_stop_that_the_table_lacks_takes_beta():
    one, two = read_genes(FASTA, TABLE)
    assert one.model(1, 7, footprint=2) == asep.Model(4, 1, 7, [2, 5, 0.25], "random-sequential", footprint=2)
    assert one.model(1, window=(2, 3)) == asep.Model(2, 1, 0.25, 5, "random-sequential")
    assert two.model(1, 7).beta == 0.25
    assert read_genes(FASTA, TABLE | {"UAA": 3})[0].model(1, 7).beta == 3
    with pytest.raises(asep.InputError, match=r"gene one: .*TAA \(codon 4\).*--beta"):
        one.model(1)


@pytest.mark.parametrize(
    ("letters", "message"),
    [
        ("ATGGCTAA", "8 letters are no multiple of three, so codon 3"),
        ("ATGGNTAAA", "letter 5, in codon 2, is 'N'"),
        ("ATGUGAAAA", "codon 2 of 3, at letter 4, is the stop TGA"),
        ("ATGAAACCC", "codon 3, at letter 7, is CCC, which the table lacks"),
        ("", "no sequence"),
    ],
)
def test_a_bad_gene_is_named_with_the_position(letters, message):
    path = saved(f"{FASTA}>bad\n{letters}\n")
    with pytest.raises(asep.InputError, match=f"gene bad: .*{message}"):
        read_genes(path, TABLE)
    *_, bad = read_genes(path, TABLE, strict=False)
    with pytest.raises(asep.InputError, match=message):
        bad.model(1, 1)
    assert read_gene(path, TABLE, name="two").rates == (2, 0.25)


def test_one_gene_must_be_chosen_by_name():
    with pytest.raises(asep.InputError, match=r"2 genes.*--gene one"):
        read_gene(saved(FASTA), TABLE)
    with pytest.raises(asep.InputError, match=r"no gene named 'twoo'.*such as two"):
        read_gene(saved(FASTA), TABLE, name="twoo")
    with pytest.raises(asep.InputError, match="above the first header"):
        read_genes(saved("ATG\n" + FASTA), TABLE)


@pytest.mark.parametrize(
    "table",
    [
        'codon, time\n"AUG", 0.5\n"GCU", 0.2\n"AAA", 4\ntra, 0.03\n',
        "atg 0.5\ngct 0.2\naaa 4\n",
        "codon;aa;time;sd\nATG;Met;0,5;0,1\nGCT;Ala;0,2;0,1\nAAA;Lys;4;1\nTAA;*;;\n",
        "aa codon time\nM ATG 0.5\n* TAA NA\nA GCT 0.2\nK AAA 4\n* TGA 9\n",
        "anticodon,codon,time\nCAT,ATG,0.5\nAGC,GCT,0.2\nTTT,AAA,4\nTTA,TAA,0\n",
        "0.5\tATG\n0.2\tGCT\n4\tAAA\n0.5\tAUG\n",
    ],
)
def test_each_table_gives_the_same_rates(table):
    assert read_genes(FASTA, saved(table), times=True)[0].rates == (2, 5, 0.25, None)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("codon, time\nATG, 0.5\nGCT, 0.2\n", "--times"),
        ("# codon time\nTAA NA\nATG 0.5\nGCT 0.2\n", "--times"),
        ("tag,time\nATG,0.5\nGCT,0.2\n", "--times"),
        ("ATG 0.5\nGCT 0.2\nAUG 0.6\n", "line 3.*ATG already"),
        ("ATG 0.5\nGCT 0.2x\nAAA 0.6\n", "line 2"),
        ("0.5\n0.2\n", "no row has a codon"),
    ],
)
def test_a_doubtful_table_is_refused(table, message):
    with pytest.raises(asep.InputError, match=message):
        read_genes(FASTA, saved(table))


@pytest.mark.parametrize(
    "table",
    [
        "gene,alpha\nYAL008W,0.15\n851,2\nother,1\nNM_01.5,NA\n",
        "YAL008W 0.15\nNM_01.5\n851 2\n",
        "length\tname\tinitiation rate (1/s)\n198\tYAL008W\t0.15\n40\t851\t2\n",
        "gene;alpha\nYAL008W;0,15\n851;2\nNM_01.5;\n",
    ],
)
def test_entry_rates_are_found_by_name(table):
    rates = read_entry_rates(saved(table), {"YAL008W", "851", "NM_01.5"})
    assert rates == {"YAL008W": Fraction("0.15"), "851": 2}


@pytest.mark.parametrize(
    ("content", "errors"),
    [
        ("  2.5E-001\nNaN\n0.5\n", None),
        ("1 0.25\n2 NA\n3 0.5\n", None),
        ("0.25, nan, 0.5", None),
        ("site,density\n-,-\n1,0.25\n2,NA\n3,0.5\n", None),
        ("# site rho sem\n1 0.25 0.01\n2 nan nan\n3 0.5 0.02\n", [0.01, np.nan, 0.02]),
        ("site,density,coverage,coverage_error\n1,1/4,0.3,0.1\n2,NA,0.4,0.1\n3,0.5,0.7,0.1\n", None),
        ("site,density,density_se,x,x_se\n1,1/4,1,0,2\n2,NA,1,0,2\n3,0.5,1,0,2\n", [1, 1, 1]),
    ],
)
def test_profiles(content, errors):
    profile = read_profile(saved(content))
    np.testing.assert_array_equal(profile.density, [0.25, np.nan, 0.5])
    np.testing.assert_equal(profile.errors, errors)


def test_the_output_of_solve_is_a_profile(command):
    command("solve -n 3 --alpha 1 --beta 1 --update random-sequential --exact -o out.csv")
    assert read_profile("out.csv").density == pytest.approx([9 / 14, 1 / 2, 5 / 14])


def test_a_rate_file_is_no_profile():
    with pytest.raises(asep.InputError, match="does not name a density"):
        read_profile(saved("codon,rate\nATG,0.5\nGCT,0.2\n"))

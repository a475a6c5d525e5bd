from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import asep

CLEAN = tuple(map(Fraction, ("1.5", "0.25", "12", "0.01")))
COLUMN = "1.5\n0.25\n12\n0.01\n"
LABELLED = "ATG 1.5\nACT 0.25\nTTG 12\nGCT 0.01\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "rates.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return asep.read_rates(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        COLUMN,
        LABELLED,
        LABELLED.replace("\n", ",\n"),
        COLUMN.replace("\n", "\r\n"),
        COLUMN.replace("\n", "\r"),
        COLUMN.replace("\n", ",\n"),
        COLUMN.replace(".", ","),
        "rate\n" + COLUMN.replace(".", ","),
        "Rates, second try\n" + COLUMN.replace(".", ","),
        LABELLED.replace(".", ","),
        LABELLED.replace(" ", ","),
        LABELLED.replace(" ", ", "),
        LABELLED.replace(" ", "\t").replace(".", ","),
        LABELLED.replace(" ", ";").replace(".", ","),
        LABELLED.replace("ACT", "second codon"),
        "sep=;\ncodon;rate\n" + LABELLED.replace(" ", ";"),
        "codon rate\n" + LABELLED,
        "Gene 12\ncodon rate\n" + LABELLED,
        "Rows: 4\nExported: 2024-05-01\n\n" + LABELLED,
        "Rates for gene 5\n" + COLUMN,
        "Run 2\n\nk (1/s)\n" + COLUMN,
        "# made by hand\n1.5 # first\n\n0.25\n% 7\n12 ! Fortran\n;;\n0.01",
        "3/2\n1/4\n1.2D+01\n1.0D-02\n",
        "   1.5000E+000\n   2.5E-001\n  12.\n  .01\n",
        "1.5,0.25,12,0.01",
        "1.5, 0.25, 12, 0.01",
        "1,5;0,25;12;0,01",
        "1,5 0,25 12 0,01",
        "1,5\t0,25\t12\t0,01",
        "rates 1.5 0.25 12 0.01",
        "a,b,c,d\n1.5,0.25,12,0.01",
        '"ATG","1,5"\n"ACT","0,25"\n"TTG","12"\n"GCT","0,01"\n',
        '"1,5"\n"0,25"\n"12"\n"0,01"\n',
        "1 1.5\n2 0.25\n3 12\n4 0.01\n",
        "1;1,5\n2;0,25\n3;12\n4;0,01\n",
        ",0\n0,1.5\n1,0.25\n2,12\n3,0.01\n",
        "position,codon,rate,error\n3,ATG,1.5,0.1\n6,ACT,0.25,0.1\n9,TTG,12,0.3\n12,GCT,0.01,0.2\n",
        "1.5 fast\n0.25 slow\n12 very fast\n0.01 stop\n",
        COLUMN.encode("utf-8-sig"),
        COLUMN.encode("utf-16"),
        COLUMN.encode("utf-16-le"),
        COLUMN.encode("utf-16-be"),
        COLUMN.encode("utf-32"),
        ("Débit\n" + COLUMN).encode("cp1252"),
        LABELLED.replace("ATG", "速度").encode("cp932"),
    ],
)
def test_each_spelling_gives_the_clean_values(read, content):
    assert read(content) == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *[
            (f"{typo}\n0.25\n12\n", "line 1")
            for typo in ("1.5x", "l.5", "O.5", "1..5", "NaN", "inf", "n/a", "#DIV/0!", "about 1.5", '""', "0")
        ],
        ("rate\n1.S\n0.25\n", "line 2"),
        ("ATG 1.S\nACT 0.25\nTTG 12\n", "line 1"),
        ("ATG\nACT 0.25\nTTG 12\n", "line 1"),
        ("ATG,\nACT,0.25\nTTG,12\n", "line 1"),
        ("1,abc\n2,0.25\n3,0.5\n", "line 1"),
        ("1.5\nslow\n12\n", "line 2"),
        ("1.5\n#N/A\n12\n", "line 2"),
        ("1.5\n0.25\nend\n", "line 3"),
        ("1.5\n0.25 0.5\n12\n", "line 2"),
        ("1.5\n-0.25\n", "line 2.*negative"),
        ("1.5\n1/0\n", "line 2.*zero"),
        ("1.5\n1e-999999999\n", "line 2.*exponent"),
        ("1.5,,12", "empty cell"),
        ("1.5x,0.25,12", "1.5x"),
        ("1,5\n2,7\n3,4\n", "line 1.*--decimal"),
        ("1,5", "line 1.*--decimal"),
        ("1,5, 0,25, 12,0", "line 1.*decimal marks"),
        ("0,5\n0.25\n", "line 1.*decimal comma"),
        ("1,200\n950\n1,100\n", "line 1.*thousands"),
        ("ATG,1,5\nACT,0,25\n", "--column"),
        ("0.5 0.1\n0.7 0.2\n", "--column"),
        ("1 0.5\n2 0.7\n4 0.2\n", "--column"),
        ("1 0.5s\n2 0.7s\n3 0.2s\n", "no rate"),
        ("Gene 12\nATG 1.5\nACT 0.25\n", "line 1.*title"),
        (LABELLED + "Total 13.76\n", "line 5.*sum"),
        ("site,rate\n1,\n2,\n", "only column"),
        ("site;rate\n1;\n2;\n", "only column"),
        ("", "no numbers"),
        ("codon rate\n", "line 1"),
        (b"PK\x03\x04....", "workbook"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(asep.InputError, match=message):
        read(content)


def test_options_settle_what_the_file_leaves_open(read):
    assert read("1,5\n2,7\n", decimal="comma") == (Fraction("1.5"), Fraction("2.7"))
    assert read("1,5\n2,7\n", decimal="point") == read("site,k\n1,5\n2,7\n") == (5, 7)
    assert read("x y\n5 1\n7 9\n", column="Y") == read("5 1\n7 9\n", column=2) == (1, 9)
    assert read("1\n2\n3\n") == read("1,2,3") == (1, 2, 3)


def test_window(read):
    assert read(COLUMN, window=(2, 3)) == CLEAN[1:3]
    with pytest.raises(asep.InputError, match="from 2 to 4, not 5"):
        read(COLUMN, window=(2, 5))


def test_missing_file(tmp_path):
    with pytest.raises(asep.InputError, match="cannot read"):
        asep.read_rates(tmp_path / "none")


@given(st.text('0123456789,.;\t "\n\n#ae-/', max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text(text)
    try:
        rates = asep.read_rates(path)
    except asep.InputError as error:
        assert "\n" not in str(error)
    else:
        assert min(rates) >= 0

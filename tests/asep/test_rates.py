import gzip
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
        "codon,rate\n,1/s\n" + LABELLED.replace(" ", ","),
        "codon;rate\n[-];[s^-1]\n" + LABELLED.replace(" ", ";"),
        "codon\tk\n\t(codons/s)\n" + LABELLED.replace(" ", "\t"),
        "rate\n1/s\n" + COLUMN,
        "site rate error\n 1/s 1/s\n1 1.5 0.1\n2 0.25 0.1\n3 12 0.3\n4 0.01 0.2\n",
        'codon,"rate\n(1/s)"\n' + LABELLED.replace(" ", ","),
        'codon,rate,note\nATG,1.5,"start,\r\n7"\nACT,0.25,\nTTG,12,"a ""fast""\n\none"\nGCT,0.01,x\n',
        "codon,rate,p_value,time\nATG,1.5,0.1,1\nACT,0.25,0.1,4\nTTG,12,0.3,1\nGCT,0.01,0.2,100\n",
        "# site rate sd\n1 1.5 0.1\n2 0.25 0.1\n3 12 0.3\n4 0.01 0.2\n",
        "# continuous time\n" + LABELLED,
        "Time: 12:30\n\n" + COLUMN,
        "codon,1/time\n" + LABELLED.replace(" ", ","),
        gzip.compress(COLUMN.encode(), mtime=0),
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
        ('note,rate\n"two\nlines",1.5\nx,-1\n', "line 4.*negative"),
        ("site,rate\n2,1.5\n1,0.25\n", "line 3.*rising order"),
        ("site,rate\n1,1.5\n2,0.25\n4,12\n", "line 4.*follows site 2"),
        (gzip.compress(COLUMN.encode(), mtime=0)[:-9], "damaged"),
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
    assert read("# hop rates\n5 7") == (5, 7)
    assert read("1\n2\n3\n") == read("1,2,3") == (1, 2, 3)


@pytest.mark.parametrize(
    "content",
    [
        "codon, time\nATG, 0.5\nACT, 4\n",
        "codon,dwell_time,p_value\nATG,0.5,0.01\nACT,4,0.03\n",
        "codon,DwellTime,value\nATG,0.5,0.01\nACT,4,0.03\n",
        "codon,value\n,s\nATG,0.5\nACT,4\n",
        "codon aa tau\nATG Met 0.5\nACT Thr 4\n",
        "codon\tmean (ms)\nATG\t0.5\nACT\t4\n",
        "mean residence time\n0.5\n4\n",
        "# codon time\nATG 0.5\nACT 4\n",
        "Dwell times in yeast\n\ncodon,value\nATG,0.5\nACT,4\n",
        "times 0.5 4",
    ],
)
def test_times_are_never_read_as_rates(read, content):
    with pytest.raises(asep.InputError, match=r"names a time.*--times"):
        read(content)
    assert read(content, times=True) == (2, Fraction(1, 4))


def test_rates_are_never_read_as_times(read):
    with pytest.raises(asep.InputError, match="leave out --times"):
        read("codon,rate\nATG,0.5\nACT,4\n", times=True)
    with pytest.raises(asep.InputError, match="--times"):
        read("rate,time\n2,0.5\n5,0.2\n", column="time")
    with pytest.raises(asep.InputError, match=r"line 2.*zero"):
        read("0.5\n0.0\n", times=True)
    assert read("rate,time\n2,0.25\n5,0.125\n", times=True) == (4, 8)


@pytest.mark.parametrize("name", ["p_value", "count", "tAI", "density", "rate_sd", "abundance"])
def test_a_heading_that_fits_no_rate_needs_confirming(read, name):
    content = f"codon,{name}\nATG,0.5\nACT,4\n"
    with pytest.raises(asep.InputError, match=f"{name}.*--column"):
        read(content)
    assert read(content, column=name) == (0.5, 4)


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

"""Tables with a column for each sample, and GCT."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import reader

from ucurve import read_table
from ucurve._io import limits
from ucurve._io.errors import ReadError
from ucurve.cli import main
from ucurve.genes import read_series

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VALUES = np.random.default_rng(0).normal(size=(6, 5)).round(2)
GENES, SAMPLES = [f"G{j}" for j in range(5)], [f"s{i}" for i in range(6)]
Y = ["ctl", "ill", "ill", "ctl", "ill", "ctl"]
ROWS = [[gene, *map(str, row)] for gene, row in zip(GENES, VALUES.T, strict=True)]
HEAD, LABELS = ["gene", *SAMPLES], ["status", *Y]


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def described(rows, word="about"):
    return [[row[0], word, *row[1:]] for row in rows]


@pytest.mark.parametrize(
    "rows",
    [
        [HEAD, *ROWS, LABELS],
        [HEAD, LABELS, *ROWS],
        [LABELS, *ROWS],
        [["gene", *Y], *ROWS],
        [["", *SAMPLES], *ROWS, LABELS],
        [SAMPLES, *ROWS, LABELS],
        [["id", *"123456"], *ROWS, LABELS],
        [["A study"], HEAD, *ROWS, LABELS, ["Source: a lab"]],
        described([HEAD, *ROWS, LABELS]),
        [["", *row, ""] for row in [HEAD, *ROWS, LABELS]],
        [[*row[1:], row[0]] for row in [HEAD, *ROWS, LABELS]],
        [HEAD, ["", *Y], *ROWS],
        [HEAD, ["", *["(mg)", "(ml)"] * 3], *ROWS, LABELS],
    ],
    ids=range(13),
)
def test_samples_in_columns(read, rows):
    table = read(text(rows), transpose=True)
    assert table.names == tuple(GENES) and table.y.tolist() == Y
    assert table.X.dtype == float and table.X.tolist() == VALUES.tolist()


KINDS = [
    ["1.5", "2", "NA", "-3e2"],
    ["u", "v", ""],
    ["1", "02", "5more"],
    ["2024-01-02", "2023-05-06"],
    ["5%", "7.5%"],
    ["true", "FALSE"],
]
COLUMNS = st.sampled_from(KINDS).flatmap(
    lambda kind: st.lists(st.sampled_from(kind), min_size=6, max_size=6)
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(COLUMNS, min_size=1, max_size=4))
def test_it_reads_as_the_upright_table_does(tmp_path_factory, columns):
    read = reader(tmp_path_factory.mktemp("turned"))
    rows = [
        HEAD,
        *([f"c{j}", *each] for j, each in enumerate(columns)),
        ROWS[0],
        LABELS,
    ]
    options = {"text": "G0", "header": True, "skip": 0}
    upright = read(text(zip(*rows, strict=True)), ignore=0, **options)
    turned = read(text(rows), transpose=True, **options)
    assert turned.names == upright.names and turned.y.tolist() == Y
    assert repr(turned.X.tolist()) == repr(upright.X.tolist())


def test_options_and_messages_mean_the_table_as_read(read):
    data = text([HEAD, *ROWS, LABELS])
    table = read(data, transpose=True, target="G0", ignore=["G1", "s2", -1])
    assert table.names == ("G2", "G3", "G4")
    assert table.y.tolist() == np.delete(VALUES[:, 0], 2).tolist()
    with pytest.raises(ReadError, match="'G1' holds numbers, but also 'x' in line 3"):
        read(data.replace(ROWS[1][4], "x"), transpose=True)
    with pytest.raises(ReadError, match="no value in column 1"):
        read(data.replace("status,ctl", "status,"), transpose=True)
    unnamed = read(text(row[1:] for row in [HEAD, *ROWS, LABELS]), transpose=True)
    assert unnamed.X.tolist() == VALUES.tolist()
    numbered = read("Entrez,a,b\n7157,1,2\n672,0,1\n", transpose=True)
    assert (numbered.names, numbered.target) == (("7157",), "672")
    bare = read("1,2,3\n4,5,6\n0,1,0\n", transpose=True)
    assert (bare.X.tolist(), bare.y.tolist()) == ([[1, 4], [2, 5], [3, 6]], [0, 1, 0])


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "index"])
def test_a_sample_sheet_is_joined_by_the_header(tmp_path, kind):
    frame = pd.DataFrame(VALUES.T, pd.Index(GENES, name="gene"), SAMPLES)
    path = tmp_path / f"t.{kind}"
    if kind in ("csv", "xlsx"):
        (frame.to_csv if kind == "csv" else frame.to_excel)(path)
    else:
        (frame if kind == "index" else frame.reset_index()).to_parquet(path)
    sheet = tmp_path / "sheet"
    sheet.write_text(text([("id", "y"), *list(zip(SAMPLES, Y, strict=True))[::-1]]))
    table = read_table(path, transpose=True, join=sheet, ignore="G4")
    assert table.names == tuple(GENES[:4]) and table.y.tolist() == Y
    assert table.X.tolist() == VALUES[:, :4].tolist()
    assert main(["search", str(path), "--transpose", "--join", str(sheet)]) == 0


def test_other_formats(read):
    scipy.io.savemat(data := io.BytesIO(), {"m": [[1, 2, 3], [0, 1, 0]]})
    assert read(data.getvalue(), transpose=True).y.tolist() == [0, 1, 0]
    with pytest.raises(ReadError, match="--transpose is for"):
        read("1 1:1\n0 2:1\n", transpose=True)


@pytest.mark.parametrize(
    "rows",
    [
        [HEAD, *ROWS],
        [["", *SAMPLES], LABELS, *ROWS],
        [["", *SAMPLES], *ROWS, LABELS],
        [LABELS, *ROWS],
        [["", *(f"GSM100{i}" for i in range(6))], *ROWS],
        [["", *Y], *ROWS],
        [["", *SAMPLES], ["label", *"011010"], *ROWS],
        [["", *SAMPLES], *ROWS, ["class", *"011010"]],
    ],
    ids=range(8),
)
def test_a_table_that_looks_transposed_says_so(read, rows):
    try:
        said = "".join(read(text(rows)).notes)
    except ReadError as error:
        said = str(error)
    assert "--transpose" in said


def test_ordinary_tables_do_not_look_transposed(read):
    rows = [
        [s, *map(str, row), "01"[y == "ill"]]
        for s, row, y in zip(SAMPLES, VALUES, Y, strict=True)
    ]
    units = ["", "cm", "cm", "cm", "kg", "kg", "kg"]
    for top in ([["gene", *GENES, "y"]], [["id", *GENES, "y"], units]):
        assert "--transpose" not in "".join(read(text([*top, *rows])).notes)


GCT = "#1.2\n5\t6\n" + text(described([["NAME", *SAMPLES], *ROWS], "na"), "\t")


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    "data",
    [GCT, GCT.replace("\tna\t", "\t7\t"), GCT.replace("2\n5\t6", "2\t\t\n5\t6\t")],
)
def test_gct_with_its_cls(read, tmp_path, data, transpose):
    (tmp_path / "c").write_text("6 2 1\n# ctl ill\n0 1 1 0 1 0\n")
    table = read(data, join=tmp_path / "c", transpose=transpose)
    assert table.names == tuple(GENES) and table.y.tolist() == Y
    assert table.X.tolist() == VALUES.tolist()
    with pytest.raises(ReadError, match=r"GCT file has no classes.*--join$"):
        read(data)
    with pytest.raises(ReadError, match="declares 5 rows of 6 samples, but has 4 of 6"):
        read(data[: data.index("G4")], join=tmp_path / "c")


def test_gct_with_rows_about_its_samples(read):
    rows = described(described([["id", *SAMPLES], LABELS, *ROWS], "1"), "na")
    table = read("#1.3\n5\t6\t2\t1\n" + text(rows, "\t"), target="status")
    assert table.y.tolist() == Y and table.X.tolist() == VALUES.tolist()


def test_gct_is_still_a_time_course(tmp_path):
    (tmp_path / "t").write_text(GCT.replace("\tna\t", "\tsome gene\t"))
    assert read_series(tmp_path / "t")[0].tolist() == VALUES.tolist()


def test_rows_count_against_the_limit_of_columns(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COLUMNS", 7)
    with pytest.raises(ReadError, match="limit of 7 columns"):
        read(text([HEAD, *ROWS, *ROWS]), transpose=True)


@pytest.mark.parametrize(
    "names", [["snp", "rs1", "rs22", "rs3"], ["gene", "TP53", "MYC", "EGFR"]]
)
def test_classes_above_counts_of_few_values(read, names):
    rows = [[name, *"012210"] for name in names[1:]]
    data = text([[names[0], *SAMPLES], LABELS, *rows])
    assert read(data, transpose=True).y.tolist() == Y
    assert read(data + "outcome,0,1,0,1,0,1\n", transpose=True).target == "outcome"


def test_numbers_that_may_be_the_samples_ids_get_a_note(read):
    data = text([["peak", *"481526"], *ROWS, LABELS])
    assert "--header" in read(data, transpose=True).notes[0]
    assert read(data, transpose=True, header=True).names == tuple(GENES)

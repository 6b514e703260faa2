"""What clinical portals, survey tools and pipelines export, as people save it."""

import csv
import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from cmapPy.pandasGEXpress import GCToo, write_gct
from studies import write_bed

from ucurve import read_table
from ucurve._io.errors import ReadError
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
AGES, MONTHS = RNG.permutation(50)[:24] + 30, RNG.uniform(1, 90, 24).round(1)
PATIENTS = [
    [f"P-{i:02}", age, ["Female", "Male"][i % 2], months]
    for i, (age, months) in enumerate(zip(AGES.tolist(), MONTHS.tolist(), strict=True))
]
NAMES = ["PATIENT_ID", "AGE", "SEX", "MONTHS"]
COMMENTS = [
    ["#Patient", "Age at diagnosis", "Sex", "Months lived"],
    ["#A code", "Age in years", "Sex", "Months, from diagnosis"],
    ["#STRING", "NUMBER", "STRING", "NUMBER"],
    ["#1", 1, 1, 1],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_text(rows, name, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    Path(name).write_bytes(text.getvalue().encode())
    return name


@pytest.fixture(params=["tabs", "quoted commas", "semicolons", "xlsx"])
def save(request):
    def save(rows, name="table"):
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(name)
            return name
        if request.param == "semicolons":
            rows = [
                [str(c).replace(".", ",") if type(c) is float else c for c in row]
                for row in rows
            ]
            return as_text(rows, name, delimiter=";")
        if request.param == "tabs":
            return as_text(rows, name, delimiter="\t", lineterminator="\n")
        return as_text(rows, name, quoting=csv.QUOTE_ALL)

    return save


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("header", [None, True])
def test_comments_as_wide_as_the_header(save, count, header):
    table = read_table(save([*COMMENTS[:count], NAMES, *PATIENTS]), header=header)
    assert (*table.names, table.target) == (*NAMES,)
    assert table.y.tolist() == MONTHS.tolist()


def test_they_may_have_a_title_above_and_an_empty_column_beside(save):
    rows = [["Cohort B", "", "", ""], *COMMENTS, NAMES, *PATIENTS]
    table = read_table(save([[*row, ""] for row in rows]))
    assert [*table.names] == NAMES[:-1] and table.y.tolist() == MONTHS.tolist()


def test_such_a_file_is_joined(save):
    sizes = save([["id", "size"], ["P-03", 1.5], ["P-01", 2.5]], "sizes")
    clinical = save([*COMMENTS, NAMES, *PATIENTS])
    assert read_table(sizes, join=clinical, target="AGE").y.tolist() == [*AGES[[3, 1]]]
    assert read_table(clinical, join=sizes).names == ("AGE", "SEX", "MONTHS")


@pytest.mark.parametrize("units", [[], [["", "y", "", "m"]], [["-", "y", "[mf]", "m"]]])
def test_a_header_may_start_with_a_hash(save, units):
    table = read_table(save([["#ID", *NAMES[1:]], *units, *PATIENTS]))
    assert table.names == ("#ID", "AGE", "SEX") and len(table.y) == 24


def ticks(words):
    return [[word * int(RNG.random() < 0.6) for word in words] for _ in range(24)]


@pytest.mark.parametrize("boxes", [3, 9])
@pytest.mark.parametrize("last", ["numbers", "words"])
def test_names_from_two_rows(save, boxes, last):
    words = [f"Way {letter}" for letter in "abcdefghi"[:boxes]]
    answers = AGES.tolist() if last == "numbers" else ["yes", "no", "no"] * 8
    rows = [
        ["ID", "How?", *[""] * (boxes - 1), "Sex", "Late"],
        ["", *words, "Response", "Open-Ended Response"],
        *(
            [row[0], *ticked, row[2], answer]
            for row, ticked, answer in zip(PATIENTS, ticks(words), answers, strict=True)
        ),
    ]
    table = read_table(save(rows), target="Late")
    assert table.names == ("ID", *(f"How? {word}" for word in words), "Sex")
    assert table.y.tolist() == answers and "two rows: line 1, 2" in table.notes[0]


def test_names_from_the_two_levels_of_pandas():
    columns = pd.MultiIndex.from_product([["left", "right"], ["width", "height"]])
    pd.DataFrame(MONTHS.reshape(-1, 4), columns=columns).to_csv("table")
    table = read_table("table")
    assert table.names == ("left width", "left height", "right width")
    assert table.y.tolist() == MONTHS[3::4].tolist()


def test_a_header_that_names_every_column_needs_no_groups(save):
    table = read_table(save([["", "Person", "", "Outcome"], NAMES, *PATIENTS]))
    assert (*table.names, table.target) == (*NAMES,)


@pytest.mark.parametrize("words", [["Tea", "Coffee", "Juice"], ["Tea"]])
def test_a_header_whose_names_are_the_ticks_below(save, words):
    kinds = ["Regular", "Visitor", "Regular"] * 8
    rows = [[*row, kind] for row, kind in zip(ticks(words), kinds, strict=True)]
    path = save([[*words, "Regular"], [*words, "Regular"], *rows])
    table = read_table(path, target="Regular" if len(words) == 1 else None)
    assert table.names == (*words,) and table.y.tolist() == ["Regular", *kinds]


@pytest.mark.parametrize("word", ["[Not Available]", "'--", -999])
def test_a_word_for_no_value(save, word):
    rows = [[*row] for row in PATIENTS]
    rows[0][1] = rows[0][2] = rows[5][1] = rows[7][3] = word
    path = save([NAMES, *rows])
    if word != -999:
        with pytest.raises(ReadError, match=r"line 2; .* --missing"):
            read_table(path)
    table = read_table(path, missing=[word, "P-04"], drop_unlabelled=True)
    assert pd.isna(table.X).nonzero()[0].tolist() == [0, 0, 4, 5]
    assert table.X[1, 1] == AGES[1] and table.y.tolist() == [*np.delete(MONTHS, 7)]
    ids = save([["id", "y"], ["P-05", 0], ["P-04", 1]], "ids")
    joined = read_table(ids, join=path, target="y", missing=[word, "P-04"])
    assert pd.isna(joined.X[:, 0]).tolist() == [True, False]
    flags = [f"--missing={word}", "--drop-unlabelled", "--ignore", "0", "--cost", "bic"]
    assert main(["search", path, *flags]) == 0


def test_missing_values_in_other_formats():
    frame = pd.DataFrame({"a": [1.5, -9, 2], "b": ["u", "v", "n.k."], "y": [0, 1, 1]})
    frame.to_parquet("parquet")
    pyreadstat.write_sav(frame, "sav")
    frame.T.to_csv("turned")
    for path in ("parquet", "sav", "turned"):
        table = read_table(path, missing=["n.k.", -9], transpose=path == "turned")
        assert np.argwhere(pd.isna(table.X)).tolist() == [[1, 0], [2, 1]]
    Path("svm").write_text("1 1:2 2:1\n0 1:-9\n")
    with pytest.raises(ReadError, match="not for sparse files"):
        read_table("svm", missing=-9)
    with pytest.raises(TypeError, match="missing takes words and numbers"):
        read_table("parquet", missing=[None])


VALUES = RNG.normal(size=(6, 5)).round(2)
SAMPLES = [f"S{i}" for i in range(5)]
BIG = RNG.integers(900, 90_000, (6, 5))
ANNOTATED = {
    "cBioPortal": ({"Entrez_Gene_Id": BIG[:, 0]}, ""),
    "featureCounts": (
        {"Chr": 1, "Start": BIG[:, 0], "End": BIG[:, 1], "Length": BIG[:, 2]},
        "",
    ),
    "MaxQuant": (
        {"Mol. weight [kDa]": VALUES[:, 0], "Intensity": BIG[:, 0], "Q-value": 0.0}
        | {
            f"{kind} {s}": BIG[:, 1]
            for kind in ("Peptides", "Intensity")
            for s in SAMPLES
        },
        "LFQ intensity ",
    ),
}


def genes(annotations, prefix=""):
    own = {prefix + name: VALUES[:, i] for i, name in enumerate(SAMPLES)}
    return pd.DataFrame({"gene": [f"G{j}" for j in range(6)], **annotations, **own})


def rows_of(frame):
    return [[*frame], *frame.astype(object).to_numpy().tolist()]


@pytest.mark.parametrize("tool", ANNOTATED)
def test_numbers_that_describe_the_genes_are_no_samples(save, tool):
    (frame := genes(*ANNOTATED[tool])).to_parquet("parquet")
    for path in (save(rows_of(frame)), "parquet"):
        table = read_table(path, transpose=True)
        assert np.array_equal(np.column_stack([table.X, table.y]), VALUES.T)
        assert f"describe the features: {frame.columns[1]!r}" in " ".join(table.notes)


@pytest.mark.parametrize("name", ["Rank", "Build 38"])
def test_an_unknown_annotation_is_named(save, name):
    path = save(rows_of(genes({name: BIG[:, 0]})))
    assert f"unlike the others: {name!r}" in " ".join(
        read_table(path, transpose=True).notes
    )
    table = read_table(path, transpose=True, ignore=name)
    assert len(table.y) == 5 and "unlike" not in " ".join(table.notes)


def test_what_cmappy_writes_for_no_value():
    """Under pandas 3 it no longer puts the code in by itself, so that is given."""
    traits = {"dose": [1.5, -666, 2, 3, 4], "site": ["a", "b", "-666", "a", "b"]}
    values = np.where(np.eye(6, 5), -666, VALUES)
    data = pd.DataFrame(values, [f"G{j}" for j in range(6)], SAMPLES)
    about = pd.DataFrame({"symbol": [*"abcde", None]}, data.index)
    traits = pd.DataFrame(traits | {"y": [*"ababa"]}, SAMPLES)
    write_gct.write(GCToo.GCToo(data, about, traits), "t.gct")
    assert "1.5\t-666" in Path("t.gct").read_text()
    table = read_table("t.gct", target="y")
    assert np.argwhere(pd.isna(table.X)).tolist() == [[1, 0], [2, 1]]
    assert np.array_equal(table.X[:, 2:].astype(float), values.T)


@pytest.mark.parametrize("labels", ["1 1 0 0 0", "1\t1 0\t\t0 0 ", "0 0\t1 1 1"])
def test_cls_says_where_gsea_reads_it_otherwise(labels):
    genes({}).to_csv("table", index=False)
    Path("cls").write_text(f"5 2 1\n#\ttumor normal\n{labels}\n")
    table = read_table("table", transpose=True, join="cls")
    assert table.y.tolist() == [["tumor", "normal"][int(i)] for i in labels.split()]
    differs = "1 is read as 'normal', by its place among the names, but GSEA"
    assert (differs in " ".join(table.notes)) == labels.startswith("1")


@pytest.mark.parametrize("writer", ["by hand", "plink2"])
def test_none_in_a_covariate_of_plink_2(writer):
    write_bed("s.bed", np.eye(4), np.array([True, False] * 2))
    lines = [f"0 iid{i} {site}" for i, site in enumerate(["north", "NONE", "south"], 1)]
    Path("sites.cov").write_text("\n".join(["#FID IID site", *lines, "0 iid4 north\n"]))
    if writer == "plink2":
        if not shutil.which("plink2"):
            pytest.skip("needs plink2")
        Path("given").write_text(
            Path("sites.cov").read_text().replace("0 iid2 NONE\n", "")
        )
        command = "plink2 --bfile s --covar given --write-covar --out sites --threads 1"
        subprocess.run(command.split(), check=True, capture_output=True)
        assert "NONE" in Path("sites.cov").read_text()
    sites = read_table("s.bed", join="sites.cov").X[:, -1]
    assert sites.tolist() == ["north", None, "south", "north"]


@pytest.mark.parametrize("command", ["search --cost bic", "average", "interactions"])
def test_a_model_takes_a_quantity_but_no_infinite_one(command, capsys):
    name, *flags = command.split()
    rows = [NAMES[1:], *(row[1:] for row in PATIENTS)]
    for last in (MONTHS, AGES * 7 % 100):
        for row, value in zip(rows[1:], last.tolist(), strict=True):
            row[-1] = value
        assert main([name, as_text(rows, "t.csv"), *flags]) == 0
        assert "last column" not in capsys.readouterr().err
    rows[6][-1] = "inf"
    assert main([name, as_text(rows, "t.csv"), *flags]) == 2
    assert "t.csv: the target 'MONTHS' is infinite in line 7" in capsys.readouterr().err

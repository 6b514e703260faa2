"""Columns from other files, matched by ID."""

import bed_reader
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from ucurve import read_table, search
from ucurve._io import limits
from ucurve._io.errors import ReadError
from ucurve._io.options import ReadOptions
from ucurve._io.read import load_table
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GENOTYPES = np.array([[0, 1], [1, 1], [2, 0], [0, 2], [1, 0]], float)
TABLE = "id,a,b\n" + "".join(f"s{i},{a},{b}\n" for i, (a, b) in enumerate(GENOTYPES))
SHEET = "sample,kind,age\ns3,ill,33.5\ns0,well,30.5\ns9,ill,39\ns1,ill,31\ns4,well,34\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    with open(name, "w") as file:
        file.write(text)
    return name


def join(table, *others, **options):
    paths = [write(f"other{i}", text) for i, text in enumerate(others)]
    path = table if table.endswith(".bed") else write("table", table)
    return read_table(path, join=paths, **options)


def bed(phenotypes="-9 -9 -9 -9 -9"):
    people = {"fid": [*"ffggh"], "iid": [*"12123"], "pheno": phenotypes.split()}
    bed_reader.to_bed("t.bed", GENOTYPES, {**people, "sid": ["rs1", "rs2"]})
    return "t.bed"


def test_rows_are_matched_by_id_and_the_rest_are_counted():
    found = join(TABLE, SHEET)
    assert (found.names, found.target) == (("a", "b", "age"), "kind")
    assert found.X.dtype == float
    assert found.X.tolist() == [[0, 1, 30.5], [1, 1, 31], [0, 2, 33.5], [1, 0, 34]]
    assert found.y.tolist() == ["well", "ill", "ill", "well"]
    notes = "\n".join(found.notes)
    assert "1 of the table's 5 rows, left out: 's2'" in notes
    assert "1 of its 5 rows, not used" in notes


def test_options_name_the_columns_of_any_file():
    found = join(TABLE, SHEET, target="age", ignore=["id", "b"], text="a")
    assert found.names == ("a", "kind") and found.y.tolist() == [30.5, 31, 33.5, 34]
    assert found.X[0].tolist() == ["0.0", "well"]
    assert join(TABLE, SHEET, target="b", ignore="kind").names == ("a", "age")
    assert join(TABLE, SHEET, ignore="kind").target == "age"
    for option in ("target", "ignore", "text"):
        with pytest.raises(ReadError, match="no column is called 'size'"):
            join(TABLE, SHEET, **{option: "size"})


def test_several_files_keep_the_rows_that_all_have():
    found = join(TABLE, SHEET, "id;a\ns4;1,5\ns2;2,5\ns0;3,5\n")
    assert found.X.tolist() == [[0, 1, 30.5, 3.5], [1, 0, 34, 1.5]]
    assert found.names == ("a", "b", "age", "a_5")
    assert "--" not in "".join(note for note in found.notes if "other1" in note)
    with pytest.raises(ReadError, match="no ID is in all"):
        join(TABLE, SHEET, "id,c\ns2,1\n")


@pytest.mark.parametrize(
    ("table", "other", "message"),
    [
        (TABLE + "s1,0,0\n", SHEET, "table's column 'id' has the duplicate ID 's1'"),
        (TABLE, SHEET + "s9,ill,3\n", "other0: column 'sample' has the duplicate"),
        (TABLE, SHEET.replace("\ns", "\np"), "no ID matches.*'s0'.*'p3'"),
        (TABLE, SHEET + "s2,,3\n", "no value in other0, line 7"),
        (
            TABLE,
            SHEET.replace(",30.5", ""),
            "line 3 has 2 values where 3 are expected$",
        ),
        (TABLE, "id\ns0\ns1\n", "no column besides"),
        (TABLE, "4 2 1\n# a b\n0 1 0 1\n", "4 samples, but the table has 5 rows"),
        (TABLE, "5 2 1\n# a b\n0 1 0 1\n", "declares 5 samples"),
    ],
)
def test_what_cannot_be_joined(table, other, message):
    with pytest.raises(ReadError, match=message):
        join(table, other)


def test_ids_are_text_unless_only_their_zeros_differ():
    table = "id,a\n01,1\n1,2\n1.10,3\n1.1,4\nNA,5\n"
    found = join(table, "id,y\n1.1,d\nNA,e\n1,b\n1.10,c\n01,a\n")
    assert found.y.tolist() == [*"abcde"]
    found = join("id,a\n007,1\n010,2\n100,3\n", "id,y\n100.0,c\n7.0,a\n10.0,b\n")
    assert found.y.tolist() == [*"abc"] and "as numbers" in found.notes[0]


def test_the_row_numbers_of_pandas_are_no_ids():
    table = pd.DataFrame({"id": ["p", "q", "r"], "a": [1, 2, 3]})
    other = pd.DataFrame({"id": ["r", "p", "q"], "y": ["c", "a", "b"]})
    assert join(table.to_csv(), other.to_csv()).y.tolist() == [*"abc"]
    assert join(table.to_csv(), other.sort_values("y").to_csv()).y.tolist() == [*"abc"]
    other.to_stata("other.dta")
    found = read_table("table", join="other.dta")
    assert (found.names, found.y.tolist()) == (("a",), [*"abc"])
    labelled = [each.set_index("id").rename_axis(None) for each in (table, other)]
    assert join(*(each.to_csv() for each in labelled)).y.tolist() == [*"abc"]


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "index", "arff"])
def test_either_file_may_have_any_format(kind):
    def saved(name, frame):
        if kind == "xlsx":
            frame.to_excel(name := name + ".xlsx", index=False, startcol=1)
        elif kind == "arff":
            head = "".join(f"@attribute {column} numeric\n" for column in frame)
            write(name, f"@relation r\n{head}@data\n" + frame.to_csv(None, **bare))
        else:
            (frame.set_index("id") if kind == "index" else frame).to_parquet(name)
        return name

    bare = {"header": False, "index": False}
    table = saved("table", pd.DataFrame({"id": [5, 6, 9], "a": [1.5, 2.5, 3.5]}))
    other = saved("other", pd.DataFrame({"id": [9, 5, 6], "y": [0.3, 0.1, 0.2]}))
    found = read_table(table, join=other, ignore="id")
    assert found.X.tolist() == [[1.5], [2.5], [3.5]]
    assert found.y.tolist() == [0.1, 0.2, 0.3]


def test_a_sparse_table_stays_sparse_and_keeps_its_target():
    table = "1 1:7 2:1\n0 1:8 3:1\n1 1:9 2:2\n0 1:6\n"
    found = join(table, "id,site,age\n9,b,1.5\n7,a,\n8,,2.5\n")
    assert sparse.issparse(found.X) and found.y.tolist() == [1, 0, 1]
    expected = [[1, 0, 1, np.nan], [0, 1, np.nan, 2.5], [2, 0, 2, 1.5]]
    np.testing.assert_array_equal(found.X.toarray(), expected)
    assert found.X.categorical.tolist() == [False, False, True, False]
    assert search(found.X, found.y).status == "optimal"


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("FID IID ill\n", "ill"),
        ("#FID\tIID\till\n", "ill"),
        ("family person ill\n", "ill"),
        ("", "PHENO1"),
    ],
)
@pytest.mark.parametrize("stranger", ["", "z 1 2\n"])
def test_plinks_phenotypes(header, name, stranger):
    rows = stranger + "h 3 1\ng 1 2\nf 2 0\nf 1 2\ng 2 x\n"
    rows = rows.replace(" ", "\t") if "\t" in header else rows
    found = join(bed(), header + rows, drop_unlabelled=True)
    assert (found.names, found.target) == (("rs1", "rs2"), name)
    assert found.X.tolist() == GENOTYPES[[0, 2, 4]].tolist()
    assert found.y.tolist() == [2, 2, 1]


def test_plinks_covariates_and_quantities():
    other = "FID IID SEX PHENOTYPE\nf 1 0 0\nf 2 -9 1.5\ng 1 2 2\nh 3 1 -9\n"
    found = join(bed("1 2 1 2 1"), other, ignore="rs2")
    assert found.names == ("rs1", "SEX", "PHENOTYPE_9")
    expected = [[0, 0, 0], [1, np.nan, 1.5], [2, 2, 2], [1, 1, np.nan]]
    np.testing.assert_array_equal(found.X, expected)
    assert found.y.tolist() == [1, 2, 1, 1]
    found = join(bed(), other, target="PHENOTYPE", drop_unlabelled=True)
    assert found.y.tolist() == [0, 1.5, 2]
    with pytest.raises(ReadError, match="duplicate ID '1'"):  # IID alone is not enough
        join(bed(), "IID,y\n1,1\n2,2\n")
    with pytest.raises(ReadError, match=r"no value in any row.*--join"):
        read_table(bed())


def test_a_raw_file_is_joined_by_iid_to_a_sample_sheet():
    raw = "FID IID PAT MAT SEX PHENOTYPE rs1\nf s1 0 0 1 -9 2\nf s0 0 0 1 -9 0\n"
    found = join(raw, SHEET)
    assert found.X.tolist() == [[2, 31], [0, 30.5]]
    assert found.y.tolist() == ["ill", "well"]


@pytest.mark.parametrize(
    ("text", "y"),
    [
        ("5 2 1\n# ctl ill\nill ctl ctl ill ill\n", "ill ctl ctl ill ill"),
        ("5 2 1\r\n#ctl ill\r\n1 0 0 1 1", "ill ctl ctl ill ill"),
        (
            "5\t2\t1\n#\tvery ill\tctl\nv\tc\tc\tv\tv\n",
            "very ill ctl ctl very ill very ill",
        ),
        ("#numeric\n#dose\n0.5 1 2\n3 4\n", "0.5 1.0 2.0 3.0 4.0"),
    ],
)
def test_cls_goes_by_position(text, y):
    found = join("a,b\n1,2\n1,3\n2,2\n2,3\n1,2\n", text)
    assert found.names == ("a", "b") and " ".join(map(str, found.y)) == y
    with pytest.raises(ReadError, match="--join"):
        read_table("other0")


def test_too_many_ids_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LABELS", 4)
    with pytest.raises(ReadError, match="limit of 4 lines to match by ID"):
        join(TABLE, SHEET)


def test_the_command_joins_and_never_overwrites_a_joined_file(capsys):
    command = ["search", write("table", TABLE), "--join", write("s.csv", SHEET)]
    assert main(command) == 0
    assert "no match for 1" in capsys.readouterr().err
    assert main([*command, "--output", "s.csv"]) != 0
    assert "overwrite the input" in capsys.readouterr().err


def test_packed_genotypes_are_joined_as_those_that_were_read():
    other = write("other", "FID IID y age site\nh 3 1 5.5 u\ng 1 2 7 v\nf 1 2 9 u\n")
    packed = load_table(bed(), ReadOptions(), join=other, packed=True)
    plain = read_table(bed(), join=other)
    assert not isinstance(packed.X, np.ndarray) and packed.names == plain.names
    for j in range(4):
        assert packed.X[:, j].tolist() == plain.X[:, j].tolist()
    found, expected = (search(each.X, each.y) for each in (packed, plain))
    assert (found.features, found.cost) == (expected.features, expected.cost)


@pytest.mark.parametrize(
    "other",
    [
        "h 3\t1\ng 1\t2\nf 1\t2\n",
        "FID\tIID y\nh\t3 1\ng\t1 2\nf\t1 2\n",
        "z 9 NA\nh 3 1\ng 1 2\nf 1 2\n",
        "#FID IID PAT MAT SEX y\nh 3 0 0 2 1\ng 1 0 0 1 2\nf 1 0 0 2 2\n",
    ],
    ids=["blank-tab", "tab-blank", "missing-stranger", "psam"],
)
def test_other_files_that_plink_takes_phenotypes_from(other):
    found = join(bed(), other)
    assert found.y.tolist() == [2, 2, 1] and found.target in ("y", "PHENO1")


def test_ids_that_stand_elsewhere_are_pointed_out():
    with pytest.raises(ReadError, match=r"no ID matches.*add --transpose$"):
        join("peak,s0,s1,s3,s4\nu,1,2,3,4\nu,2,3,4,5\n", SHEET)
    with pytest.raises(ReadError, match=r"no ID matches.*in the first column$"):
        join(TABLE, "kind,sample\nill,s0\nill,s1\nwell,s2\n")


def test_an_index_that_pandas_stores_as_a_range_holds_ids():
    index = pd.RangeIndex(3, 0, -1, name="id")
    pd.DataFrame({"y": [1, 3, 2]}, index).to_parquet("other")
    found = read_table(write("table", "id,a\n1,5\n2,6\n3,7\n"), join="other")
    assert (found.names, found.y.tolist()) == (("a",), [2, 3, 1])


@pytest.mark.parametrize("kind", ["csv", "stata"])
def test_plinks_ids_after_the_row_numbers_of_pandas(kind):
    people = {"FID": [*"hgf"], "IID": [*"311"], "ill": [1, 2, 2], "age": [5.5, 7, 9]}
    getattr(pd.DataFrame(people, [7, 2, 4]), f"to_{kind}")("other")
    found = read_table(bed(), join="other")
    assert (found.names, found.target) == (("rs1", "rs2", "age"), "ill")
    assert found.y.tolist() == [2, 2, 1]

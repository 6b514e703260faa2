"""Delimited text as people save it."""

import copy
import datetime
import gzip
import io
import pickle
import sys

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.tree import DecisionTreeClassifier

from ucurve._io import content, limits
from ucurve._io.columns import read_columns
from ucurve._io.errors import ReadError
from ucurve._io.read import read_table
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMES = ("durée", "site", "mass, g")
X = [[i + 0.25, ["hill", "bog", "côte"][i % 3], 90.5 - 7 * i % 11] for i in range(14)]
Y = [["no", "yes"][i % 2] for i in range(14)]
HEADER = 'durée,site,"mass, g",found\n'
BODY = "".join(f"{a},{b},{c},{y}\n" for (a, b, c), y in zip(X, Y, strict=True))
CSV = HEADER + BODY


def separated(mark):
    return CSV.replace(",", mark).replace(f"{mark} g", ", g")


def labelled(first):
    rows = [f'"{i}",{line}\n' for i, line in enumerate(BODY.splitlines())]
    return first + HEADER + "".join(rows)


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "table"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(path, **options)

    return read


SPREADSHEET = "Survey;;;\n;;;\n" + separated(";").replace(".", ",") + ";;;\n"
SAVED = {
    "plain": (CSV, None),
    "byte-order mark": (CSV.encode("utf-8-sig"), None),
    "utf-16 with tabs": (separated("\t").encode("utf-16"), None),
    "utf-16 without a mark": (CSV.encode("utf-16-be"), None),
    "utf-32": (CSV.encode("utf-32"), None),
    "gzip": (gzip.compress(CSV.encode()), None),
    "crlf": (CSV.replace("\n", "\r\n"), None),
    "cr": (CSV.replace("\n", "\r"), None),
    "no last line end": (CSV.rstrip(), None),
    "blank lines": (CSV.replace("no\n", "no\n \n\n"), None),
    "padding": (separated(" , "), None),
    "bars": (separated("|"), None),
    "blanks": (separated("   "), "blanks"),
    "trailing separators": (CSV.replace("\n", ",\n"), None),
    "trailing separators in the data": (HEADER + BODY.replace("\n", ",\n"), None),
    "separator line": ("sep=;\n" + separated(";"), None),
    "code fence": (f"```csv\n{CSV}```\n", None),
    "decomposed accent": (CSV.replace("ô", "o\u0302", 1), None),
    "header as a comment": ("# " + CSV.replace("\n", "\n\n", 1), None),
    "cp1252": (CSV.encode("cp1252"), "cp1252"),
    "spreadsheet": (SPREADSHEET.encode("cp1252"), "decimal mark is ','"),
    "title": ("Survey of 2020\n\n" + CSV, "line 1"),
    "comments": ("# one, two, three\n# four\n" + CSV, "line 1, 2"),
    "group names": ("a,a,b,b\n" + CSV, "line 1"),
    "units": (HEADER + "s,,g,\n" + BODY, "line 2"),
    "unit in each cell": (CSV.replace(".25,", ".25 s,"), "'0.25 s' in line 2"),
    "pandas labels": (labelled(","), "row labels"),
    "R labels": (labelled(""), "row labels"),
}


@pytest.mark.parametrize("chunk_bytes", [content.CHUNK_BYTES, 37])
@pytest.mark.parametrize("form", SAVED)
def test_one_table_saved_in_many_ways(read, monkeypatch, form, chunk_bytes):
    monkeypatch.setattr(content, "CHUNK_BYTES", chunk_bytes)
    data, note = SAVED[form]
    table = read(data)
    assert (table.names, table.X.tolist(), table.y.tolist()) == (NAMES, X, Y)
    assert table.sample_weight is None
    assert note in " ".join(table.notes) if note else not table.notes


def test_standard_input(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(gzip.compress(CSV.encode())))
    monkeypatch.setattr(sys, "stdin", stream)
    assert read_table("-").X.tolist() == X


@pytest.mark.parametrize(
    ("word", "codec"), [("холмистый", "cp1251"), ("丘陵地帯の林", "cp932")]
)
def test_other_code_pages(read, word, codec):
    data = CSV.replace("é", "e").replace("ô", "o").replace("hill", word).encode(codec)
    assert "--encoding" in read(data).notes[0]
    assert read(data, encoding=codec).X[0, 1] == word


def test_notes_are_one_warning_at_the_callers_line(read):
    with pytest.warns(UserWarning, match="title.*decimal") as caught:
        read(SPREADSHEET)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        (BODY, ("x0", "x1", "x2"), 14),
        ("1,2,0\n3,4,1\n5,6,1\n", ("x0", "x1"), 3),
        ("0,1,2\n1,1,2\n2,0,1\n", ("x0", "x1"), 3),
        ("y,n,a\nn,n,b\ny,y,a\ny,n,b\n", ("x0", "x1"), 4),
        ("7,,,0\n3,4,1,1\n5,6,2,1\n", ("x0", "x1", "x2"), 3),
        ("p,q,r\ny,n,a\nn,n,b\ny,y,a\n", ("p", "q"), 3),
        ("0,1,2\n.5,.1,1\n.3,.2,0\n", ("0", "1"), 2),
        ("400,410,class\n.5,.1,a\n.3,.2,b\n.3,.2,b\n", ("400", "410"), 3),
        ("a,a,,c\n1,2,3,0\n4,5,6,1\n", ("a", "a_1", "x2"), 2),
    ],
)
def test_header_or_data(read, text, names, rows):
    table = read(text)
    assert (table.names, len(table.y)) == (names, rows)
    assert table.notes or names == ("p", "q")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0h,24h,12h,y\n1,2,3,0\n4,5,6,1\n", ("0h", "24h", "12h")),
        ("age,715,67,195,y\n1,2,3,4,p\n4,5,6,7,p\n", ("age", "715", "67", "195")),
        ("# a b y\n1.5 2 1\n3.5 2 0\n", ("a", "b")),
        ("a b y\n1,5 2,5 p\n3,5 4,5 q\n", ("a", "b")),
        ('"a" "b" "y"\n"1" 1.5 2 "p"\n"2" 2.5 3 "q"\n', ("a", "b")),
    ],
)
def test_headers_that_are_easy_to_miss(read, text, names):
    table = read(text)
    assert (table.names, len(table.y), table.X.dtype) == (names, 2, float)


def test_options_settle_the_reading(read):
    assert read("3,1\n4,0\n5,1\n", header=True).names == ("3",)
    assert len(read("a,b\nc,d\n", header=False).y) == 2
    assert read("p,q,r,s\n" + CSV, skip=1).names == NAMES
    assert read("a:b\n1:2\n", delimiter=":").X.tolist() == [[1]]
    doubtful = "a;b\n1,234;x\n2,500;y\n"
    assert "1.234" in read(doubtful).notes[0]
    assert read(doubtful, decimal=".").X.tolist() == [[1234], [2500]]
    codes = read("a,b\n007,NA\n7,ZA\n,ZA\n", text=["a", 1])
    assert codes.X.tolist() == [["007"], ["7"], [None]]
    assert codes.y.tolist() == ["NA", "ZA", "ZA"]


def test_target_and_ignore(read):
    table = read(CSV.replace("0.25", "oops", 1), target="SITE", ignore=[0, -1])
    assert table.names == ("mass, g",)
    assert table.X.dtype == float and table.X.tolist() == [[row[2]] for row in X]
    assert table.y.tolist() == [row[1] for row in X]
    assert "--target" in read(CSV, ignore="found").notes[0]


DAY = datetime.datetime(2020, 1, 2)


@pytest.mark.parametrize(
    ("cells", "values", "noted"),
    [
        (["?", "NA", "", "1.5"], [None, None, None, 1.5], False),
        (["#DIV/0!", "-", "1", "2"], [None, None, 1, 2], True),
        (["?", "none", "-", "a"], [None, "none", "-", "a"], False),
        (["-inf", "−2", "１２", "1e3"], [-np.inf, -2, 12, 1000], False),
        (['"1,234.5"', "7", "8", "9.5"], [1234.5, 7, 8, 9.5], True),
        ([str(2**53 + 1), "1", "2", "3"], [2**53 + 1, 1, 2, 3], False),
        (["01", "2", "2", "5more"], ["01", "2", "2", "5more"], True),
        (["TRUE", "false", "", "True"], [True, False, None, True], False),
        (["2020-01-02"] * 3 + [""], [DAY, DAY, DAY, None], False),
        (['"a\nb"', '"a""b"', 'a"b', '"a" b'], ["a\nb", 'a"b', 'a"b', '"a" b'], False),
        (["red", "Red", "red", "red"], ["red", "Red", "red", "red"], True),
    ],
)
def test_cells(read, cells, values, noted):
    table = read("a,y\n" + "".join(f"{c},{i % 2}\n" for i, c in enumerate(cells)))
    assert [v if v == v else None for v in table.X[:, 0].tolist()] == values
    assert bool(table.notes) == noted


def test_the_count_format(read):
    table = read("0 1  3 0\n1 1  0 0\n 2 0  1 2 \n", classes=2)
    assert table.X.tolist() == [[0, 1], [2, 0], [2, 0]]
    assert (table.y.tolist(), table.sample_weight.tolist()) == ([0, 0, 1], [3, 1, 2])
    assert not table.notes
    many = read("".join(f"{code} 1 1\n" for code in range(20, 40)), classes=2)
    assert encode(many.X, many.y).levels.tolist() == [20]


def test_a_count_file_that_starts_like_a_header(read):
    assert read("0 1 2 3\n1 1 4 0\n", classes=2).sample_weight.tolist() == [2, 3, 4]


@pytest.mark.filterwarnings("error")
def test_a_missing_count_beside_a_word_is_refused_without_a_warning(read):
    with pytest.raises(ValueError, match="line 2 has a class count that is not"):
        read("a,p,q\n1,2,x\n0,,y\n", classes=2, header=True)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", {}, "no rows"),
        (HEADER, {}, "no rows"),
        ("a\n1\n2\n", {}, "--delimiter"),
        (CSV + "1,hill\n", {}, "line 16 has 2 values where 4"),
        (CSV + "1,hill,2,no,3\n", {}, "line 16 has 5 values"),
        (CSV.replace(".", ","), {}, "line [12] "),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "line [12] "),
        (CSV + '1,"hill,2,no\n', {}, "line 16 opens a quote"),
        (CSV.replace("3.25", "ca. 3"), {}, "'durée'.*'ca. 3' in line 5.*--text"),
        (CSV.replace("0.25", "low", 1), {}, "'durée'.*'low' in line 2"),
        (CSV.replace("3.25", "\x1b[2J"), {}, r"'\\x1b\[2J'"),
        (CSV + "1,hill,2,?\n", {}, "'found' has no value in line 16"),
        (CSV.encode() + b"1,c\xf4te,2,no\n", {}, "line 16.*--encoding"),
        (gzip.compress(CSV.encode())[:-9], {}, "gzip"),
        (b"\xd0\xcf\x11\xe0", {}, "Excel"),
        ('[{"a": 1, "b": 2}]', {}, "JSON"),
        (CSV, {"target": "z"}, "--target.*'site'"),
        (CSV, {"target": 1, "ignore": 1}, "--target"),
        (CSV, {"ignore": [4]}, "--ignore"),
        (CSV, {"encoding": "hex"}, "--encoding"),
        (CSV, {"delimiter": "ab"}, "--delimiter"),
        (CSV, {"decimal": ";"}, "--decimal"),
        (CSV, {"sheet": 0}, "--sheet"),
        (CSV, {"classes": 2, "target": 0}, "--classes"),
        ("0 1 2\n1 -1 2\n", {"classes": 2}, "line 2.*count"),
        ("0 1 2\n1 x 2\n", {"classes": 2}, "line 2.*count"),
        ("0 1 2\n", {"classes": 3}, "--classes 3"),
    ],
)
def test_failures_name_their_cause(read, data, options, message):
    with pytest.raises(ReadError, match=message):
        read(data, **options)


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("limit", "value", "data"),
    [
        ("MAX_FILE_BYTES", 100, CSV),
        ("MAX_FILE_BYTES", 1000, gzip.compress((CSV + BODY * 9).encode())),
        ("MAX_FILE_CELLS", 50, CSV),
        ("MAX_COLUMNS", 3, CSV),
        ("MAX_LINE_BYTES", 50, CSV + "1" * 51),
    ],
)
def test_limits(read, monkeypatch, limit, value, data):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ReadError, match="limit"):
        read(data)


def test_names_follow_the_columns(read):
    table = read(CSV)
    rows = np.arange(14)[::-1]
    for same in (
        table.X,
        table.X[rows],
        table.X[rows, ...],
        copy.deepcopy(table.X),
        pickle.loads(pickle.dumps(table.X)),
    ):
        assert encode(same, Y).names == NAMES
    assert encode(table.X[:, ::-1], Y).names == NAMES[::-1]
    assert encode(table.X[:, [2, 0]], Y).names == (NAMES[2], NAMES[0])
    assert encode(np.roll(table.X, 1, axis=1), Y).names == ("x0", "x1", "x2")
    assert type(np.asarray(table.X)) is np.ndarray and table.X.shape == (14, 3)


def test_scikit_learn_takes_the_result(read):
    table = read(CSV, ignore="site")
    assert len(cross_val_score(DecisionTreeClassifier(), table.X, table.y, cv=2)) == 2
    assert type(table.X.sum()) is np.float64


def test_columns_without_a_target(tmp_path):
    path = tmp_path / "genes.csv"
    path.write_text(",g1,g2\n01,0.5,a\n02,,b\n")
    columns = read_columns(path)
    assert (columns.names, columns.row_labels) == (("g1", "g2"), ("01", "02"))
    np.testing.assert_array_equal(columns.column(1), [0.5, np.nan])
    assert columns.column(2).tolist() == ["a", "b"]


def test_the_target_is_named(read):
    assert read(CSV).target == "found"
    assert read(CSV, target=1).target == "site"
    assert read("0 1 2 3\n1 1 4 0\n", classes=2).target is None


def lines_of(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


CODES = [[i >> bit & 1 for bit in range(4)] for i in range(16)]


@pytest.mark.parametrize(
    "counts",
    [
        [[0, 1], [2, 0]] * 8,
        [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 3, 0]] * 4,
        [[5 + i, 30 - i] for i in range(16)],
    ],
)
def test_the_count_format_is_pointed_out(read, counts):
    text = lines_of(codes + row for codes, row in zip(CODES, counts, strict=True))
    assert f"--classes {len(counts[0])} " in read(text).notes[-1]
    for settled in ({"target": -1}, {"classes": len(counts[0])}):
        assert "--classes" not in str(read(text, **settled).notes)


@pytest.mark.parametrize("levels", [(0, 2), (0, 3), (1, 6)])
def test_a_table_of_codes_is_not_taken_for_counts(read, levels):
    rows = np.random.default_rng(0).integers(*levels, (200, 12))
    assert "--classes" not in str(read(lines_of(rows)).notes)


def test_a_first_row_of_rare_words_is_taken_for_names_with_a_note(read):
    rows = "ann,red,maybe\nbob,blue,no\ncy,blue,yes\ndi,green,no\n"
    assert read(rows).notes == ("line 1 is names, not data (see --no-header)",)
    assert read("soil,crop\n" + "clay,rice\nsand,rye\n" * 10).notes == ()


@pytest.mark.parametrize("corner", ["gene", "Sample ID", "time"])
def test_numbers_beside_the_heading_of_the_labels_are_names(read, corner):
    table = read(f"{corner},0,10,20\na,1.5,2.5,1\nb,4,6,0\n")
    assert (table.names, table.target) == ((corner, "0", "10"), "20")


def test_a_label_that_recurs_is_no_heading(read):
    assert len(read("gene,0,10,1\nexon,1.5,2.5,0\ngene,4,6,0\n").y) == 3


def test_a_line_that_is_too_wide_ends_the_search_for_a_delimiter(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COLUMNS", 10)
    with pytest.raises(ReadError, match="line 3 is wider than the limit"):
        read("a,b\n1,2\n" + "," * 11 + "x\n")


def test_the_code_page_is_judged_by_more_than_its_first_word(read):
    words = "глина,да\nпесок и камни,нет\nчернозём,может быть\n" * 20
    text = "a,y\nя,p\n" + "sand,q\n" * (content.CHUNK_BYTES // 6) + words
    assert read(text.encode("cp1251")).X[0, 0] == "я"

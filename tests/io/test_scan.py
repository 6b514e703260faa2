"""The compiled scanner against plain Python, and the readers against any bytes."""

import contextlib
import csv
import gzip
import io
import zipfile

import fuzzing
import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ucurve._io.columns import read_columns
from ucurve._io.content import Content
from ucurve._io.errors import ReadError
from ucurve._io.formats.delimited import DelimitedText
from ucurve._io.grid import Grid, Record
from ucurve._io.options import ReadOptions
from ucurve._io.read import load_table


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table"


def scanned(cells, mark="."):
    grid = Grid(len(cells), mark, ())
    grid.add(Record(1, cells))
    grid.finish()
    return grid.numbers[0]


@settings(max_examples=300)
@given(
    st.floats(allow_nan=False, allow_infinity=False).map(repr)
    | st.builds(
        "{}.{}e{}".format, st.integers(), st.integers(0), st.integers(-350, 350)
    )
    | st.text("0123456789+-.eE", max_size=6)
)
@example("9007199254740993.0")  # halfway between two floats
@example("4503599627370496.5")
@example("1e23")
@example("18446744073709551616.0")
def test_numbers_are_read_as_python_reads_them(text):
    (value,), (with_comma,) = scanned([text]), scanned([text.replace(".", ",")], ",")
    try:
        expected = float(text)
    except ValueError:
        expected = np.nan
    if len(text) < 64 and len(text.lower().partition("e")[2].lstrip("+-")) < 4:
        assert value.hex() == with_comma.hex() == expected.hex()


def test_many_long_numbers():
    rng = np.random.default_rng(0)
    digits = rng.integers(2**52, 10**19, 50_000, np.uint64).tolist()
    cells = [
        f"{d}e{e}" for d, e in zip(digits, rng.integers(-40, 20, 50_000), strict=True)
    ]
    assert scanned(cells).tolist() == list(map(float, cells))


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*'a1,,  \t"\n', '"b"', "2.5", "1,2\n", "1 2\n"]), max_size=14
    ),
    st.sampled_from(", \t"),
)
def test_the_scanner_splits_as_python_does(path, pieces, delimiter):
    path.write_bytes("".join(pieces).encode())
    text = DelimitedText(Content(path), "utf-8", ReadOptions(delimiter=delimiter), [])

    def outcome(fill):
        grid = Grid(2, ".", (0, 1))
        try:
            fill(grid)
            grid.finish()
        except ReadError as error:
            return str(error)
        words = [grid.words(j) for j in range(2)]
        return grid.lines.tolist(), [[w[i] for i in picks] for _, w, picks in words]

    plain = outcome(lambda grid: list(map(grid.add, text.records())))
    assert outcome(lambda grid: text.fill(grid, 1)) == plain


CELL = st.text('ab1é,;" \n', max_size=5).map(lambda text: f"{text}z".strip())


@given(st.lists(st.tuples(CELL, CELL), min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_what_the_csv_module_writes_is_read_back(path, rows, delimiter):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("a", "b"), *rows])
    options = ReadOptions(delimiter=delimiter, header=True, skip=0, text=(0, 1))
    columns = read_columns(path, options)
    assert list(zip(columns.column(0), columns.column(1), strict=True)) == rows


SAMPLES = [
    b'a,"b c",y\n1.5,u,p\n2,v,q\n?,u,p\n',
    b"Title;;\r\n;a;y\r\n1;1,5;0\r\n2;2,5;1\r\n",
    b"0 1 2 0\n1 0 0 3\n",
    b"@relation r\n@attribute a real\n@attribute d date\n@attribute y {p,q}\n"
    b"@data\n1,2020-01-02,p\n{0 2, 2 q},{2}\n",
    "a\ty\n1\tp\n2\tq\n".encode("utf-16"),
    gzip.compress(b"a,y\n1,p\n2,q\n", mtime=0),
    b"",
]
PIECES = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([c]) for c in b",;\t \n\r\"'{}%#?0.-e\0"), b"9" * 320, b"1e999", b"true"]
)
EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 4), PIECES), max_size=6)
OPTIONS = st.builds(
    ReadOptions,
    encoding=st.sampled_from([None, None, None, "utf-16", "latin-1", "utf-7", "idna"]),
    delimiter=st.sampled_from([None, None, ",", " ", "]"]),
    decimal=st.sampled_from([None, ","]),
    header=st.sampled_from([None, True, False]),
    skip=st.sampled_from([None, 0, 1]),
    text=st.sampled_from([(), 0]),
)


def edited(data, edits):
    for at, removed, inserted in edits:
        at %= len(data) + 1
        data = data[:at] + inserted + data[at + removed :]
    return data


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), EDITS, OPTIONS, st.sampled_from([None, None, 2]))
def test_text_is_read_or_refused_clearly(path, sample, edits, options, classes):
    path.write_bytes(edited(sample, edits))
    try:
        table = load_table(path, options, classes=classes)
    except ReadError as error:
        assert str(error).isprintable()
    else:
        assert table.X.shape == (len(table.y), len(set(table.names)))
        assert all(note.isprintable() for note in table.notes)


@pytest.fixture(scope="module")
def members():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["a", "y"], [1.5, "p"], [2, "q"]):
        book.active.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@settings(max_examples=60)
@given(EDITS, st.sampled_from(["sheet1", "workbook", "Content_Types", "the archive"]))
def test_a_workbook_is_read_or_refused_clearly(path, members, edits, part):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, edited(data, edits) if part in name else data)
    if part == "the archive":
        path.write_bytes(edited(path.read_bytes(), edits))
    with contextlib.suppress(ReadError):
        load_table(path, ReadOptions())


@pytest.mark.parametrize("parser", fuzzing.SEEDS)
def test_the_fuzzers_seeds_pass_its_checks_whole_and_cut_short(tmp_path, parser):
    check = fuzzing.checker(parser, tmp_path)
    for seed in fuzzing.SEEDS[parser]():
        for length in (len(seed), len(seed) - 2, len(seed) // 2):
            check(b"\0" + seed[:length])

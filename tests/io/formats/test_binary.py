"""Archives, MATLAB, Parquet, PLINK and Arrow."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import sys
import tempfile
import zipfile

import bed_reader
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
from memory import peak_bytes
from reading import reader, zipped
from scipy import sparse

from ucurve import read_table
from ucurve._io import content, limits
from ucurve._io.errors import ReadError
from ucurve._table import encode
from ucurve._utils.checks import MissingExtraError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = np.array([[0, 1, 2], [1, 1, 0], [2, 0, 0], [0, 2, 1]], float)
Y = np.array([1, 2, 1, 2])
CSV = b"a,b,c,y\n0,1,2,1\n1,1,0,2\n2,0,0,1\n0,2,1,2\n"


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def refused(read, data):
    with pytest.raises(ReadError) as refusal:
        read(data)
    return refusal


def matlab(variables, **options):
    data = io.BytesIO()
    scipy.io.savemat(data, variables, **options)
    return data.getvalue()


def parquet(columns, **options):
    data = io.BytesIO()
    pq.write_table(pa.table(columns), data, **options)
    return data.getvalue()


PARQUET = parquet({**dict(zip("abc", X.T, strict=True)), "y": Y})
PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "xz in two parts": lambda data: b"\0\0\0\0".join(
        lzma.compress(part, preset=0) for part in (data[:9], data[9:])
    ),
    "zip": lambda data: zipped({"d/t": data, "__MACOSX/._t": "x", "README.txt": "x"}),
    "zip with bzip2": lambda data: zipped({"t": data}, zipfile.ZIP_BZIP2),
    "zip with LZMA": lambda data: zipped({"../t": data}, zipfile.ZIP_LZMA),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("data", [CSV, PARQUET, matlab({"X": X, "Y": Y})], ids=len)
def test_packed_files(read, tmp_path, monkeypatch, packing, data):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.setattr(content, "_MOST_HELD_BYTES", 100)
    packed = PACKINGS[packing](data)
    table = read(packed)
    assert (table.X.tolist(), table.y.tolist()) == (X.tolist(), Y.tolist())
    assert not list((tmp_path / "scratch").iterdir())
    with pytest.raises(ReadError):
        read(packed[:-30])


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "zip"])
def test_too_much_text_is_refused_before_it_is_stored(read, monkeypatch, packing):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2_000_000)
    monkeypatch.setattr(content, "CHUNK_BYTES", 1 << 16)
    packed = PACKINGS[packing](b"\xef\xbb\xbfa,y\n" + b"0,1\n" * 500_001)
    refusal, peak = peak_bytes(lambda: refused(read, packed))
    assert refusal.match("limit of 2,000,000 bytes") and peak < 2_000_000


def test_too_many_cells_are_refused_before_they_are_stored(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_CELLS", 1_000_000)
    monkeypatch.setattr(content, "CHUNK_BYTES", 1 << 16)
    data = b"a,y\n" + b"0,1\n" * 500_001
    refusal, peak = peak_bytes(lambda: refused(read, data))
    assert refusal.match("limit of 1,000,000 cells") and peak < 2_000_000
    assert len(read(CSV + b"\n" * 1_000_000).y) == 4


def test_an_archive_of_several_tables(read):
    data = zipped({"train.csv": CSV, "test.csv": CSV + b"1,1,1,1\n"})
    with pytest.raises(ReadError, match=r"'train\.csv', 'test\.csv'.*--sheet"):
        read(data)
    assert len(read(data, sheet="test.csv").y) == len(read(data, sheet=1).y) == 5
    with pytest.raises(ReadError, match="inside another"):
        read(zipped({"inner.zip": data}))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"Y": Y[:, None], "X": X.astype(np.uint8), "about": {"a": 1}, "z": 1j},
        {"fea": sparse.csc_array(X), "gnd": Y, "fold": Y * 0},
        {"expression": X.T, "outcome": Y},
        {"all": np.column_stack([X, Y])},
    ],
)
def test_matlab(read, variables, compressed):
    table = read(matlab(variables, do_compression=compressed))
    assert sparse.issparse(table.X) == ("fea" in variables)
    assert (sparse.csr_array(table.X).toarray() == X).all() and (table.y == Y).all()


@pytest.mark.parametrize("kind", [object, str])
def test_matlab_classes_as_words(read, kind):
    words = ["ill", "well", "ill", "well"]
    assert read(matlab({"X": X, "Y": np.array(words, kind)})).y.tolist() == words


GOOD = matlab({"X": X, "Y": Y})
OLD = matlab({"X": X, "Y": Y}, format="4")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (matlab({"X": X, "Y": np.eye(4)}), "'Y' has the shape"),
        (matlab({"about": {"X": X}}), "no matrix"),
        (GOOD[:124] + b"\0\2IM", "-v7"),
        (GOOD[:176] + b"\x0e" + GOOD[177:], "damaged"),  # SciPy alone crashes on this
        (b"\x80\x04\x95" + bytes(20), "pickle"),
        (OLD[:4] + b"\xff\xff\xff\x7f" + OLD[8:], "longer than the file"),  # of 48 GiB
        (OLD[:-1], "longer than the file"),
        (OLD + b"\x63" + OLD[1:], "type is damaged"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read(read, data, message):
    with pytest.raises(ReadError, match=message):
        read(data)


@pytest.mark.parametrize("kind", ["f8", "f4", "i4", "i2", "u2", "u1", "sparse"])
def test_matlab_version_4(read, kind):
    matrix = sparse.csc_array(X) if kind == "sparse" else X.astype(kind)
    others = {"about": "text", "z": 1j * X, "s": sparse.csc_array(1j * X)}
    table = read(matlab({**others, "X": matrix, "Y": Y}, format="4"))
    assert sparse.csr_array(table.X).toarray().tolist() == X.tolist()
    assert table.y.tolist() == Y.tolist()


DAY = datetime.datetime(2020, 1, 2)
TYPED = {
    "whole": pa.array([1, None, 3, 3]),
    "huge": pa.array([2**60 + 1, 2**60, None, 1]),
    "word": pa.array(["b", None, "a", "b"]),
    "flag": pa.array([True, False, None, True]),
    "day": pa.array([DAY.date(), None, DAY.date(), datetime.date(2021, 1, 1)]),
    "moment": pa.array([DAY, DAY, None, DAY], pa.timestamp("ns", "UTC")),
    "price": pa.array([decimal.Decimal("1.5"), None, 2, 9]),
    "span": pa.array([2000, None, 0, 9000], pa.duration("ms")),
    "clock": pa.array([3, None, 0, 9], pa.time32("s")),
}


def test_parquet_keeps_its_types(read):
    table = read(parquet({**TYPED, "y": Y}, row_group_size=3))
    assert table.names == tuple(TYPED) and not table.notes
    assert table.X[0].tolist() == [1, 2**60 + 1, "b", True, DAY, DAY, 1.5, 2, 3]
    assert (encode(table.X, Y).codes == encode(pa.table(TYPED), Y).codes).all()


def test_parquet_from_pandas(tmp_path):
    zones = pd.Categorical(range(12))
    frame = pd.DataFrame({"zone": zones, "y": [0, 1] * 6}, index=list("abcdefghijkl"))
    frame.to_parquet(tmp_path / "t")
    table = read_table(tmp_path / "t")
    assert (table.names, table.target) == (("zone",), "y")
    assert encode(table.X, table.y).levels.tolist() == [12]


def test_parquet_with_lists_and_gaps(read):
    data = parquet({"pair": [{"p": 1, "q": 2}] * 3, "a": [1, 2, 3], "y": [0, None, 1]})
    with pytest.raises(ReadError, match=r"'pair'.*--ignore"):
        read(data)
    with pytest.raises(ReadError, match="no value in row 2"):
        read(data, ignore="pair")
    assert read(data, ignore=0, drop_unlabelled=True).X.tolist() == [[1], [3]]


@pytest.fixture
def bed(tmp_path):
    genotypes = np.vstack([X, [np.nan, 1, 1], X[:2]])
    properties = {"sid": ["rs1", "rs2", "rs3"], "pheno": [*map(str, Y), "2", "-9", "0"]}
    bed_reader.to_bed(tmp_path / "t.bed", genotypes, properties)
    return tmp_path / "t.bed"


def test_plink(bed, read):
    raw = "FID IID PAT MAT SEX PHENOTYPE rs1 rs2 rs3\n" + "".join(
        f"f {i} 0 0 1 {row}\n"
        for i, row in enumerate(
            [
                "1 0 1 2",
                "2 1 1 0",
                "1 2 0 0",
                "2 0 2 1",
                "2 NA 1 1",
                "-9 0 1 2",
                "0 1 1 0",
            ]
        )
    )
    trio = zipped({path.name: path.read_bytes() for path in bed.parent.glob("t.*")})
    for data in (None, raw, raw.replace(" ", "\t"), trio):
        options = {"drop_unlabelled": True}
        table = read(data, **options) if data else read_table(bed, **options)
        assert (table.names, table.target) == (("rs1", "rs2", "rs3"), "PHENOTYPE")
        np.testing.assert_array_equal(table.X, [*X, [np.nan, 1, 1]])
        assert table.y.tolist() == [*Y, 2]
    assert read(raw, ignore=range(4), target=5, **options).names[0] == "SEX"


def test_plink_with_wrong_companions(bed):
    bed.with_suffix(".bim").write_text("1 rs1 0 1 A C\n")
    with pytest.raises(ReadError, match="does not fit"):
        read_table(bed)
    bed.with_suffix(".fam").unlink()
    with pytest.raises(ReadError, match=r"'t\.fam'"):
        read_table(bed)


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_FILE_CELLS", PARQUET),
        ("MAX_COLUMNS", PARQUET),
        ("MAX_FILE_CELLS", GOOD),
        ("MAX_MATLAB_BYTES", matlab({"X": X, "Y": Y}, do_compression=True)),
        ("MAX_SPARSE_VALUES", matlab({"X": sparse.csc_array(X), "Y": Y})),
        ("MAX_LABELS", matlab({"X": X, "Y": Y.astype(object)})),
        ("MAX_PARTS", GOOD),
        ("MAX_PARTS", zipped({"a": CSV, "README": ""})),
        ("MAX_XZ_MEMORY", lzma.compress(CSV, preset=0)),
        ("MAX_FILE_CELLS", None),
        ("MAX_LABELS", None),
    ],
    ids=range(11),
)
def test_limits(read, bed, monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ReadError, match="limit"):
        read(data) if data else read_table(bed)


@pytest.mark.parametrize(
    ("module", "extra", "data"),
    [
        ("pyarrow.parquet", "parquet", PARQUET),
        ("scipy.io", "sparse", GOOD),
        ("scipy.sparse", "sparse", b"1 1:1\n"),
        ("bed_reader", "plink", b"\x6c\x1b\x01"),
    ],
    ids=range(4),
)
def test_a_missing_extra_is_named(read, monkeypatch, module, extra, data):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=rf"\[{extra}\]"):
        read(data)


@pytest.mark.parametrize("weights", [None, [1, 2, 0, 1]])
def test_an_arrow_table_is_a_frame(weights):
    table = pa.table(TYPED)
    lists = [list(row.values()) for row in table.drop(["clock"]).to_pylist()]
    expected = encode(lists, Y, sample_weight=weights).codes
    for frame in (
        table,
        table.to_batches()[0],
        table.to_pandas(types_mapper=pd.ArrowDtype),
    ):
        found = encode(frame, pa.array(Y), sample_weight=weights)
        assert found.names == tuple(TYPED) and (found.codes[:-1] == expected).all()


def test_an_arrow_dictionary_is_a_categorical():
    parts = [range(12), [None, 11, 0, 5]]
    column = pa.chunked_array([pa.array(part).dictionary_encode() for part in parts])
    table, y = pa.table({"zone": column}), [0, 1] * 8
    for frame in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert encode(frame, y).codes[0].tolist() == [*range(13), 11, 0, 5]


@pytest.mark.parametrize(
    "header",
    [
        '"FID","IID","PAT","MAT","SEX","PHENOTYPE","rs1"',
        "FID;IID;PAT;MAT;SEX;PHENOTYPE;rs1",
        "#IID\tPAT\tMAT\tSEX\tPHENOTYPE\trs1",
        "  FID  IID PAT MAT SEX PHENOTYPE rs1",
        "Chromosome 2\n\nFID IID PAT MAT SEX PHENOTYPE rs1",
    ],
)
def test_plink_raw_saved_again(read, header):
    rows = ["7 1 0 0 1 1 0", "8 2 0 0 2 2 1"]
    delimiter = next(mark for mark in ",;\t " if mark in header)
    rows = [row[2 * ("FID" not in header) :].replace(" ", delimiter) for row in rows]
    table = read("\n".join([header, *rows]))
    assert (table.names, table.X.tolist()) == (("rs1",), [[0], [1]])
    assert table.y.tolist() == [1, 2]


def test_plink_raw_with_an_odd_blank_in_its_header(read):
    with pytest.raises(ReadError, match="mend line 1"):
        read("FID IID PAT MAT SEX\xa0PHENOTYPE rs1\n7 1 0 0 1 1 0\n")


@pytest.mark.parametrize("chunk_bytes", [1, 3, 5, 1000])
def test_an_archives_files_are_counted_exactly(read, monkeypatch, chunk_bytes):
    monkeypatch.setattr(content, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(limits, "MAX_PARTS", 2)
    members = {"t.csv": CSV, "README": ""}
    assert read(zipped(members)).y.tolist() == Y.tolist()
    with pytest.raises(ReadError, match="limit of 2 files"):
        read(zipped({**members, "LICENSE": ""}))


@pytest.mark.parametrize(
    ("phenotypes", "y"),
    [
        ("0 2 0 2 2 -9 0", [2, 2, 2]),
        ("1 2 x 2 1 0 NA", [1, 2, 2, 1]),
        ("1.5 2 x 0 -9.0 1 1", [1.5, 2, 0, 1, 1]),
        ("0 1 0 1 -9 1 1", [0, 1, 0, 1, 1, 1]),
        ("ill well -9 0 ill NA well", ["ill", "well", "ill", "well"]),
    ],
)
def test_plinks_missing_phenotypes(bed, read, phenotypes, y):
    people = [f"f {i} 0 0 1 {cell}" for i, cell in enumerate(phenotypes.split())]
    bed.with_suffix(".fam").write_text("\n".join(people))
    assert read_table(bed, drop_unlabelled=True).y.tolist() == y
    raw = " 1\n".join(["FID IID PAT MAT SEX PHENOTYPE", *people, ""])
    assert read(raw, drop_unlabelled=True).y.tolist() == y


@pytest.mark.parametrize("distance", ["", "-1 "])
def test_plinks_comments_and_excluded_variants(bed, distance):
    fam = bed.with_suffix(".fam")
    fam.write_text("#FID IID\n" + fam.read_text().replace("\n", "\n  # a\n\n", 1))
    variants = [f"1 rs{j} {distance}{at} A C\n" for j, at in enumerate(["-0", -2, 3])]
    bed.with_suffix(".bim").write_text("# by hand\n" + "".join(variants))
    table = read_table(bed, drop_unlabelled=True)
    assert table.names == ("rs0", "rs2") and "'rs1'" in table.notes[0]
    assert table.X[:4].tolist() == X[:, [0, 2]].tolist()


def test_matlab_version_4_in_big_endian_order(read):
    data = b"".join(
        np.array([1000, *value.shape, 0, 2], ">i4").tobytes()
        + name
        + value.astype(">f8").tobytes("F")
        for name, value in ((b"X\0", X), (b"Y\0", Y[:, None]))
    )
    table = read(data)
    assert (table.X.tolist(), table.y.tolist()) == (X.tolist(), Y.tolist())
    with pytest.raises(ReadError, match="longer than the file"):
        read(data[:-1])


def test_matlab_version_5_may_start_with_any_text(read):
    assert read(b"Made by another tool" + GOOD[20:]).X.tolist() == X.tolist()


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_texts_stored_as_differences(read, monkeypatch, encoding):
    words = ["ab" * 500, None, "abc", "ab" * 500] * 100
    data = parquet(
        {"word": words, "y": [*Y] * 100},
        use_dictionary=False,
        column_encoding={"word": encoding},
        row_group_size=150,
    )
    assert read(data).X[:, 0].tolist() == words
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 150_000)
    with pytest.raises(ReadError, match="limit"):
        read(data)


@pytest.mark.parametrize("year", [1950, 2400])
def test_parquet_times_that_are_alike_in_nanoseconds(read, year):
    days = [datetime.datetime(year, 6, day, 12, 30) for day in range(1, 5)]
    table = read(parquet({"day": days, "y": Y}, use_deprecated_int96_timestamps=True))
    assert table.X[:, 0].tolist() == days


def test_parquet_with_the_times_of_spark(read):
    days = [datetime.datetime(9999, 12, 31), DAY, None, datetime.datetime(1, 1, 1)]
    fine = pa.array([1001, 1002, None, -1], pa.timestamp("ns"))
    columns = {"day": days, "fine": fine, "y": Y}
    table = read(parquet(columns, use_deprecated_int96_timestamps=True))
    assert table.X[:, 0].tolist() == days
    assert table.X[[0, 1, 3], 1].astype("M8[ns]").astype(int).tolist() == [
        1001,
        1002,
        -1,
    ]


@pytest.mark.parametrize(
    "column",
    [
        pa.array([10**18 + 1, 10**18, None, -1], pa.timestamp("ns", "UTC")),
        pa.array([10**18 + 1, 10**18, None, 5], pa.duration("ns")),
        pa.array([10**13 + 1, 10**13, None, 5], pa.time64("ns")),
        pa.array([10**15, 10**15 + 1, None, 5], pa.timestamp("ms")),
        pa.array([10**37 + 1, 10**37, None, 5], pa.decimal128(38)),
    ],
    ids=lambda column: str(column.type),
)
def test_parquet_keeps_close_values_apart(read, column):
    table = read(parquet({"a": column, "y": Y}, row_group_size=3))
    found = encode(table.X, Y, discretize="none").codes
    assert len(set(found[0])) == 4
    assert (found == encode(pa.table({"a": column}), Y, discretize="none").codes).all()


def test_parquet_with_intervals_and_ordered_categories(read):
    grade = pd.Categorical(["high", "low", None, "low"], ["low", "high"], ordered=True)
    frame = pd.DataFrame({"span": pd.interval_range(0, 4), "grade": grade, "y": Y})
    with pytest.raises(ReadError, match=r"'span' holds intervals.*--ignore"):
        read(frame.to_parquet())
    cells = read(frame.to_parquet(), ignore="span").X[:2, 0]
    assert [(cell, cell.rank) for cell in cells] == [("high", 1), ("low", 0)]


def test_a_parquet_file_whose_statistics_contradict_its_schema(tmp_path):
    """pyarrow ends the process if it is asked for them in the wrong way."""
    pq.write_table(pa.table({"a": ["p", "q"], "y": [0, 1]}), path := tmp_path / "t")
    optional, required = b"%\x02\x18\x01a", b"%\x00\x18\x01a"
    assert path.read_bytes().count(optional) == 1
    path.write_bytes(path.read_bytes().replace(optional, required))
    with pytest.raises(ValueError, match="not a readable Parquet file"):
        read_table(path)

"""Input that is just past each limit, at its true size but quick to write."""

import bz2
import codecs
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ucurve._io import limits
from ucurve._morphology.decoding import MAX_PIXELS
from ucurve._table.limits import MAX_BINS, MAX_CELLS, MAX_ROWS

PIECE_BYTES = 1 << 22
SHEET = "xl/worksheets/sheet1.xml"
PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}


class Case(NamedTuple):
    write: Callable[[Path], object]
    refusal: str  # a part of the message
    call: str = "read_table(path)"
    seconds: float | None = None  # if it must be quicker than the others


def repeated(start, unit, count, end=b""):
    """Writes `unit` over `count` times. Packed streams may follow one another."""

    def write(path):
        pack, each = PACKERS.get(path.suffix, bytes), max(PIECE_BYTES // len(unit), 1)
        pieces = [pack(unit * each)] * (count // each + 1)
        with open(path, "wb") as file:
            file.writelines([pack(start), *pieces, pack(end)])

    return write


def too_long(start, unit):
    return repeated(start, unit, limits.MAX_FILE_BYTES // len(unit))


def given(data):
    return lambda path: path.write_bytes(data)


def hollow(path, size=limits.MAX_FILE_BYTES + 1, start=b"a,y\n"):
    """A file that is mostly a hole, and so takes no room on disk."""
    with open(path, "wb") as file:
        file.write(start)
        file.truncate(size)


def add_member(archive, name, unit, size):
    with archive.open(name, "w", force_zip64=True) as member:
        for _ in range(size // PIECE_BYTES + 1):
            member.write(unit * (PIECE_BYTES // len(unit)))


def open_archive(path):
    return zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)


def long_member(path):
    with open_archive(path) as archive:
        add_member(archive, "table.csv", b"0,1\n", limits.MAX_FILE_BYTES)


def many_members(path):
    with zipfile.ZipFile(path, "w") as archive:
        for i in range(limits.MAX_PARTS + 1):
            archive.writestr(f"{i}.csv", b"")


def greedy_xz(path):
    """Its block's header asks for a dictionary of 1 GiB."""
    data = bytearray(lzma.compress(b"a,y\n0,1\n", preset=0))
    data[16] = 36
    data[20:24] = struct.pack("<I", zlib.crc32(data[12:20]))
    path.write_bytes(data)


def workbook(path, rows="", padding=0):
    import openpyxl

    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as parts, open_archive(path) as archive:
        for name in parts.namelist():
            part = parts.read(name)
            if name == SHEET:
                start = part[: part.index(b"<sheetData")].decode()
                part = f"{start}<sheetData>{rows}</sheetData></worksheet>"
            archive.writestr(name, part)
        if padding:
            add_member(archive, "xl/sharedStrings.xml", b" ", padding)


def far_right(path):
    row = '<row r="{0}"><c r="A{0}"><v>1</v></c><c r="XFD{0}"><v>1</v></c></row>'
    rows = range(1, limits.MAX_WORKBOOK_CELLS // 16_384 + 2)
    workbook(path, "".join(map(row.format, rows)))


def tall_parquet(path):
    import pyarrow as pa
    import pyarrow.parquet as pq

    column = pa.nulls(limits.MAX_FILE_CELLS // 500 + 1, pa.int8())
    pq.write_table(pa.table({f"c{j}": column for j in range(500)}), path)


def matlab(path, make):
    import scipy.io

    scipy.io.savemat(path, make(), do_compression=True)


def tall_sparse():
    from scipy import sparse

    return {"X": sparse.csc_array((limits.MAX_SPARSE_VALUES + 1, 2))}


def many_variables(path):
    matlab(path, lambda: {"X": np.eye(2)})
    data = path.read_bytes()
    path.write_bytes(data + data[128:] * limits.MAX_PARTS)


def many_cells(path):
    """A cell array of empty matrices."""
    count = limits.MAX_LABELS + 1
    matlab(path, dict)
    flags, shape = struct.pack("<4I", 6, 8, 1, 0), struct.pack("<4I", 5, 8, count, 1)
    cells = flags + shape + b"\1\0\1\0Y\0\0\0" + struct.pack("<2I", 14, 0) * count
    with open(path, "ab") as file:
        file.write(struct.pack("<2I", 14, len(cells)) + cells)


def plink(path, people, variants):
    path.with_suffix(".fam").write_bytes(b"f i 0 0 1 1\n" * people)
    path.with_suffix(".bim").write_bytes(b"1 r 0 1 A C\n" * variants)
    hollow(path, 3 + variants * -(-people // 4), b"\x6c\x1b\x01")


def statistical(path, kind, count_at=None):
    """Of 500 columns. The header claims too many rows, or the rows are a hole."""
    import pandas as pd
    import pyreadstat

    rows = limits.MAX_FILE_CELLS // 500 + 1
    frame = pd.DataFrame({f"c{j}": ["a"] for j in range(500)})
    getattr(pyreadstat, f"write_{kind}")(frame, path)
    data = bytearray(path.read_bytes())
    if count_at is None:
        hollow(path, len(data) + rows * 1000, data)
    else:
        struct.pack_into("<i", data, count_at(data), rows)
        path.write_bytes(data)


def long_texts(path):
    """One text in every row, which is stored once."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    part = pa.array(["a" * (1 << 16)] * 512)
    parts = [part] * (limits.MAX_FILE_BYTES // part.nbytes + 2)
    table = pa.table({"s": pa.chunked_array(parts)})
    encoding = {"s": "DELTA_BYTE_ARRAY"}
    pq.write_table(table, path, use_dictionary=False, column_encoding=encoding)


def beside_a_table(write):
    def both(path):
        Path(f"{path}.table").write_bytes(b"id,a\n0,1\n1,2\n")
        write(path)

    return both


def large_picture(path):
    from PIL import Image

    Image.new("1", (10_000, MAX_PIXELS // 10_000 + 1)).save(path)


def past(limit):
    return f"{limit:,}"


BYTES, CELLS = past(limits.MAX_FILE_BYTES), past(limits.MAX_FILE_CELLS)
COLUMNS, STORED = past(limits.MAX_COLUMNS), past(limits.MAX_SPARSE_VALUES)
ROW = b"0,1,0,1,0,1,0,1,0,1\n"
ROWS = limits.MAX_FILE_CELLS // 10
ARFF = b"@relation r\n" + b"".join(b"@attribute a%d real\n" % j for j in range(10))
RAW = b"FID IID PAT MAT SEX PHENOTYPE a b c d\n"
GEO = b'!Series_title\t"x"\n!series_matrix_table_begin\nID_REF\t1\t2\t3\t4\n'
GEO_END = b"!series_matrix_table_end\n"
GENES = "read_series(path)"
JOINED = "read_table(f'{path}.table', join=path)"
TURNED = "read_table(path, transpose=True)"
LABELS = past(limits.MAX_LABELS)
NOTHING = given(b"")

CASES = {
    "bytes.csv": Case(hollow, BYTES),
    "bytes.gz": Case(too_long(b"", ROW), BYTES),
    "bytes-marked.gz": Case(too_long(codecs.BOM_UTF8, ROW), BYTES),
    "bytes-utf16.gz": Case(
        too_long(codecs.BOM_UTF16_LE, ROW.decode().encode("utf-16-le")), BYTES
    ),
    "bytes.bz2": Case(too_long(b"", b"0" * 250 + b",1\n"), BYTES),
    "bytes.xz": Case(too_long(b"", ROW), BYTES),
    "bytes.zip": Case(long_member, BYTES),
    "bytes-piped.gz": Case(too_long(b"", ROW), BYTES, "read_table('-')"),
    "bytes-geo.gz": Case(too_long(GEO, b"p\t0\t1\t0\t1\n"), BYTES, GENES),
    "bytes.xlsx": Case(
        partial(workbook, padding=limits.MAX_WORKBOOK_BYTES),
        past(limits.MAX_WORKBOOK_BYTES),
    ),
    "bytes.mat": Case(
        partial(
            matlab, make=lambda: {"X": np.zeros((limits.MAX_MATLAB_BYTES // 16, 2))}
        ),
        past(limits.MAX_MATLAB_BYTES),
    ),
    "cells.csv.gz": Case(repeated(b"", ROW, ROWS), CELLS),
    "cells.arff.gz": Case(repeated(ARFF + b"@data\n", ROW, ROWS), CELLS),
    "cells.raw.gz": Case(repeated(RAW, ROW.replace(b",", b" "), ROWS), CELLS),
    "cells-geo.gz": Case(
        repeated(GEO, b"p\t0\t1\t0\t1\n", 2 * ROWS, GEO_END), CELLS, GENES
    ),
    "cells.xlsx": Case(far_right, past(limits.MAX_WORKBOOK_CELLS), seconds=2),
    "cells.parquet": Case(tall_parquet, CELLS),
    "cells.bed": Case(partial(plink, people=5001, variants=ROWS // 500), CELLS),
    "cells.sav": Case(partial(statistical, kind="sav", count_at=lambda _: 80), CELLS),
    "cells.dta": Case(
        partial(statistical, kind="dta", count_at=lambda data: data.index(b"<N>") + 3),
        CELLS,
    ),
    "cells.xpt": Case(partial(statistical, kind="xport"), CELLS),
    "bytes-delta.parquet": Case(long_texts, BYTES),
    "cells.gct": Case(given(b"#1.2\n%d\t1000\n" % (ROWS // 100 + 1)), CELLS),
    "cells-turned.gz": Case(
        repeated(b"", ROW[:-1] + b",0" * 490 + b"\n", ROWS // 50), CELLS, TURNED
    ),
    "columns-turned.csv": Case(repeated(b"", ROW, limits.MAX_COLUMNS), COLUMNS, TURNED),
    "bytes-joined.csv": Case(beside_a_table(hollow), BYTES, JOINED),
    "cells-joined.gz": Case(
        beside_a_table(repeated(b"", ROW[:-1] + b",0" * 490 + b"\n", ROWS // 50)),
        CELLS,
        JOINED,
    ),
    "labels-joined.csv": Case(
        beside_a_table(repeated(b"", ROW, limits.MAX_LABELS)), LABELS, JOINED
    ),
    "labels-joined.cls": Case(
        beside_a_table(repeated(b"2 2 1\n# a b\n", b"0 ", limits.MAX_LABELS)),
        LABELS,
        JOINED,
    ),
    "columns.csv": Case(repeated(b"", b"0,", limits.MAX_COLUMNS), COLUMNS),
    "columns.arff.gz": Case(
        repeated(b"", b"@attribute a real\n", limits.MAX_COLUMNS), COLUMNS
    ),
    "columns.libsvm": Case(given(b"1 %d:1\n" % (limits.MAX_COLUMNS + 1)), COLUMNS),
    "columns.mat": Case(
        partial(
            matlab, make=lambda: {"X": np.zeros((2, limits.MAX_COLUMNS + 1), "u1")}
        ),
        COLUMNS,
    ),
    "stored.libsvm.gz": Case(
        repeated(b"", b"1 1:1 2:1 3:1\n", limits.MAX_SPARSE_VALUES // 4), STORED
    ),
    "stored.arff.gz": Case(
        repeated(ARFF + b"@data\n", b"{0 1,1 1,2 1}\n", limits.MAX_SPARSE_VALUES // 4),
        STORED,
    ),
    "stored.mat": Case(partial(matlab, make=tall_sparse), STORED),
    "line.gz": Case(
        repeated(b"", b"a", limits.MAX_LINE_BYTES), past(limits.MAX_LINE_BYTES)
    ),
    "line-geo.gz": Case(
        repeated(GEO, b"a", limits.MAX_LINE_BYTES), past(limits.MAX_LINE_BYTES), GENES
    ),
    "quote.csv": Case(
        repeated(b'a,y\n"', b"0,1\n", limits.MAX_CELL_LINES),
        past(limits.MAX_CELL_LINES),
    ),
    "dictionary.xz": Case(greedy_xz, "limit"),
    "parts.zip": Case(many_members, past(limits.MAX_PARTS)),
    "parts.mat": Case(many_variables, past(limits.MAX_PARTS)),
    "labels.mat": Case(many_cells, past(limits.MAX_LABELS)),
    "labels.bed": Case(
        partial(plink, people=limits.MAX_LABELS + 1, variants=1),
        past(limits.MAX_LABELS),
    ),
    "weight.dat": Case(
        given(b"0 %d 1\n" % limits.MAX_TOTAL_WEIGHT),
        past(limits.MAX_TOTAL_WEIGHT),
        "read_table(path, classes=2)",
    ),
    "pixels.png": Case(large_picture, past(MAX_PIXELS), "read_image(path)"),
    "bytes-network.json": Case(hollow, "over 2 GiB", "Network.load(path)"),
    "bytes-operator.json": Case(hollow, "over 256 MiB", "WOperator.load(path)"),
    "array-rows": Case(
        NOTHING, past(MAX_ROWS), f"search(zeros({MAX_ROWS + 1}, 1), [])"
    ),
    "array-columns": Case(
        NOTHING, COLUMNS, f"search(zeros(2, {limits.MAX_COLUMNS + 1}), [0, 1])"
    ),
    "array-cells": Case(
        NOTHING,
        past(MAX_CELLS),
        f"search(zeros(10**6, {MAX_CELLS // 10**6 + 1}), np.arange(10**6) % 2)",
    ),
    "bins": Case(
        NOTHING,
        past(MAX_BINS),
        f"search([[0], [1]], [0, 1], bins={MAX_BINS + 1})",
    ),
}

"""What tools/fuzz runs: seeds for each parser, and what must hold for any bytes.

The first byte of an input picks the options, and the rest is the file.
"""

import bz2
import gzip
import io
import json
import lzma
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

OPTIONS = [
    *[{}] * 4,
    {"drop_unlabelled": True},
    {"target": 0, "drop_unlabelled": True},
    {"classes": 2},
    {"text": 0, "ignore": -2},
    {"header": False, "footer": 1},
    {"header": True, "skip": 1},
    {"delimiter": " ", "decimal": ","},
    {"dates": "ymd", "encoding": "latin-1"},
    {"missing": ["u", 2], "target": "y", "drop_unlabelled": True},
]
SLOW_SECONDS = 10
TABLE = b"a,b,y\n1.5,u,p\n2,v,q\n"
ARFF = (
    b"@relation r\n@attribute a real [0,9]\n@attribute d date 'dd/MM/yy HH:mm'\n"
    b"@attribute s string\n@attribute y {p,q}\n@inputs a,d,s\n@outputs y\n@data\n"
    b"1,'01/02/03 4:05',x,p % c\n{0 2, 2 'a b', 3 q},{2}\n?,<null>,z,q\n"
)
GCT = b"#1.2\n2\t2\nNAME\tDescription\ta\tb\nG\tna\t1\t2\nH\tna\t3\t\n"
PARTS = b"\n--\n"  # parts the files of a format that has several


def text_seeds():
    return [
        b'a,"b c",y\n1.5,"u\nv",p\n2e3,v,q\n?,u,p\n12345678901234567890,v,q\n',
        b"Title;;\r\n;a;y\r\n1;1,5;0\r\n2;2,5;1\r\n",
        b"0 1 2 0\n1 0 0 3\n",
        b'"a,""b"",y"\n"1,""u"",p";\n2,v,q\n',
        b"'a,y'\n'1,p'\n'2,q'\n",
        b"gene,a,b,c,d\nG,1,2,3,4\nH,2,3,4,5\nI,2,1,1,1\ny,p,q,p,q\n",
        b"f a 0 0 1 2 A G 0 0\n",
        "a\ty\n1\tp\n2\tq\n".encode("utf-16"),
        b"'a','d','y'\n'5%','13/1/2024 1:05 pm +01:00',p\n'7%',3 Feb 24,q\n",
        b"n,a,b,y\nA,1,2,1\nB,2,3,2\nSubtotal,3,5,3\nC,4,1,1\nMean,2.3,2,\n* x\n",
        b"n,a,b\nA,1,2\nB,2,3\nC,1,1\nD,2,2\nE,1,1\n,7,9\nSource: x\n",
        b"#A b\tC d\n#STRING\tNUMBER\nid\ty\nu\t1.5\nv\t2\n",
        b"id,How?,,y\n,Bus,Car,Response\n1,Bus,,2\n2,,Car,3\n3,Bus,Car,4\n",
        b"a,b\nWhy?,Who?\nx,p\nz,q\nx,p\nz,q\n",
        b"t,y\n"
        + b"".join(b"%s%d,%d\n" % (b"Q" * (i < 3), i, i % 2) for i in range(15)),
    ]


def matlab_seeds():
    from scipy import io as scipy_io
    from scipy import sparse

    for variables, packed in (
        ({"X": np.eye(3), "Y": np.array(["a", "bb", "a"], object)}, False),
        ({"X": sparse.csc_array(np.eye(3)), "Y": np.arange(3), "s": {"a": 1}}, False),
        ({"m": np.eye(3, dtype=np.uint8), "c": np.array(["a", "b", "a"])}, False),
        ({"X": np.eye(2), "Y": [0, 1]}, True),
    ):
        data = io.BytesIO()
        scipy_io.savemat(data, variables, do_compression=packed)
        yield data.getvalue()
    old = {
        "X": sparse.csc_array(np.eye(3)),
        "Y": np.arange(3),
        "t": np.array(list("abc")),
    }
    scipy_io.savemat(data := io.BytesIO(), old, format="4")
    yield data.getvalue()
    yield np.array([1000, 2, 2, 0, 2], ">i4").tobytes() + b"X\0" + bytes(32)


def zipped(members, method=zipfile.ZIP_STORED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return data.getvalue()


def archive_seeds():
    yield from (
        gzip.compress(TABLE),
        bz2.compress(TABLE),
        lzma.compress(TABLE, preset=0),
    )
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        yield zipped({"t.csv": TABLE, "README": "x"}, method)


def workbook_parts():
    import openpyxl

    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["a", "b", "y"], [1.5, "01", "p"], [0, "1", "q"]):
        book.active.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def course_seeds():
    return [
        b'"Time"\tA\tB\n\n0\t.2\t.9\n50\t.9\t?\n\n0\t.1\t.5\n50\t.3\t.4\n',
        b"series,Time (min),A,B\n1,0,1,2\n1,5,2,3\n2,0,1,1\n2,5,4,2\n",
        b"gene,t0,30 min,1 h\nseries,1,1,2\nA,1,2,3\nB,3,2,1\n",
        b"time,A,B\n2024-01-01,1,2\n2024-01-02 03:00+01:00,2,3\n",
        b'!Series_x\n!Sample_title\t"0,5h"\t"1/2d"\t"30m"\n!series_matrix_table_begin\n'
        b"ID_REF\ta\tb\tc\np\t1\t2\t3\n!series_matrix_table_end\n",
        b"t,A,B\n0,1,2\n1,2,3\n2,1,1\n",
        b'!Series_title\t"x"\n!Sample_title\t"a 0 h"\t"a 1 h"\t"b 0 h"\t"b day 2"\n'
        b'!series_matrix_table_begin\n"ID_REF"\t"S1"\t"S2"\t"S3"\t"S4"\n'
        b'"p"\t1\t2\t3\t.4\n"q"\t.5\tnull\t2\t1\n!series_matrix_table_end\n',
    ]


def network_seeds():
    from ucurve.genes import infer_network

    course = np.random.default_rng(0).normal(size=(12, 2))
    return [json.dumps(infer_network([course]).to_dict(), separators=",:").encode()]


def operator_seeds():
    path = Path(__file__).with_name("samples") / "operator-v1.json"
    return [json.dumps(json.loads(path.read_bytes()), separators=",:").encode()]


def image_seeds():
    import tifffile
    from PIL import Image

    mask = np.eye(3, dtype=np.uint8)
    for kind, big in (("u2", False), ("f4", True), ("u4", False)):
        data = io.BytesIO()
        tifffile.imwrite(
            data,
            mask.astype(kind),
            photometric="miniswhite",
            bigtiff=big,
            metadata=None,
        )
        yield data.getvalue()
    for kind in ("PNG", "GIF", "PPM"):
        Image.fromarray(255 * mask).convert("RGB").save(data := io.BytesIO(), kind)
        yield data.getvalue()


def join_seeds():
    table = b"id,a\ns1,1\ns2,2\n007,3\n"
    raw = b"FID IID PAT MAT SEX PHENOTYPE r\nf a 0 0 1 -9 0\nf b 0 0 2 -9 1\n"
    pairs = [
        (table, b",id,y,a\n0,s2,p,1.5\n1,7,q,\n2,s9,p,2\n"),
        (table, b"3 2 1\n# p q\n0 1 0\n"),
        (table, b"#numeric\n#d\n1 2 NA\n"),
        (raw, b"f b 2 -9\nf a x 1\n"),
        (raw, b"f b\t2\nf a\t1\n"),
        (raw, b"#FID\tIID\tPAT\tSEX\ty\nf\tb\t0\t2\t1\nf\ta\t0\t1\t0\n"),
        (b"1 1:7 2:1\n0 1:8\n", b"id,s,d\n7,u,2024-01-01\n8,,2024-01-02\n"),
        (b"x,y\n1,2\n2,1\n", b"1 1:1 2:1\n0 1:2\n"),
        (GCT, b"id,y\nb,p\na,q\n"),
    ]
    return map(PARTS.join, pairs)


def transposed_seeds():
    return [
        b"gene,about,a,b,c\nclass,,p,q,p\nG,x,1,2.5,3\nH,y,1,02,5z\nI,z,4,5,6\nJ,,1,2,3\n",
        b"gene,End,Intensity a,Intensity b,c1\nG,9,1.5,2,3\nH,8,2,2.5,1\ny,,0,1,1\n",
        b"Title\na;b\nG;1,5;2\ny;p;q\nTotal;1;2\n",
        b"1 2 3\n0 1 0\n",
        b"#1.3\n1\t2\t1\t1\nid\td\ta\tb\ny\tna\tp\tq\nG\tx\t1\t2\n",
        GCT,
        *matlab_seeds(),
    ]


def statistical_seeds():
    import pandas as pd
    import pyreadstat

    frame = pd.DataFrame({"A": [1, 2, None], "S": ["u", "", "v"], "Y": [0, 1, 0]})
    labels = {"variable_value_labels": {"A": {1: "p", 2: "q"}}}
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("sav", "dta", "xport", "por"):
            write = getattr(pyreadstat, f"write_{kind}")
            path = Path(folder, kind)
            write(frame, path, **(labels if kind in ("sav", "dta") else {}))
            yield path.read_bytes()
            formats = ("%td", "%tcHH:MM") if kind == "dta" else ("DATETIME20", "TIME8")
            write(frame, path, variable_format=dict(zip("AY", formats, strict=True)))
            yield path.read_bytes()


def parquet_seeds():
    import pyarrow as pa
    import pyarrow.parquet as pq

    times = pa.array([1, None], pa.timestamp("ns"))
    table = pa.table({"s": ["u", "v"], "t": times, "y": [0, 1]})
    delta = {"use_dictionary": False, "column_encoding": {"s": "DELTA_BYTE_ARRAY"}}
    for options in ({"use_deprecated_int96_timestamps": True}, delta):
        pq.write_table(table, data := io.BytesIO(), store_schema=False, **options)
        yield data.getvalue()


SHEET = "xl/worksheets/sheet1.xml"
SEEDS = {
    "text": text_seeds,
    "arff": lambda: [ARFF],
    "libsvm": lambda: [b"+1 qid:1 1:0.5 3:1e2 # c\n-1 2:nan\n1\n", b"0 0:1\n1 1:2\n"],
    "orange": lambda: [
        b"a\tb\tw\ty\nc\ts\tc\tp q\n\tmeta\tweight\tclass\n1.5\tu\t1\tp\n2\tv\t2\tq\n",
        b"D#a,mS#b,cD#y\n1.5,u,p\n2,v,q\n",
    ],
    "plink": lambda: [
        b"FID IID PAT MAT SEX PHENOTYPE r_A\nf a 0 0 1 1 0\nf b 0 0 2 2 NA\n",
        PARTS.join(
            [b"\x6c\x1b\x01\x0b", b"f a 0 0 1 1\nf b 0 0 2 2\n", b"1 r 0 1 A C\n"]
        ),
    ],
    "matlab": matlab_seeds,
    "statistical": statistical_seeds,
    "parquet": parquet_seeds,
    "join": join_seeds,
    "transposed": transposed_seeds,
    "archive": archive_seeds,
    "xlsx": lambda: [workbook_parts()[SHEET]],
    "courses": course_seeds,
    "network": network_seeds,
    "operator": operator_seeds,
    "image": image_seeds,
}


def check_table(path, choice, **options):
    from ucurve import read_table
    from ucurve._io.errors import ReadError
    from ucurve._io.formats import arff

    threshold = arff._MOST_CELLS_MADE_DENSE
    arff._MOST_CELLS_MADE_DENSE = 0 if choice >= 128 else threshold
    try:
        table = read_table(path, **OPTIONS[choice % len(OPTIONS)], **options)
    except ReadError as error:
        assert str(error).isprintable()
    else:
        assert table.X.shape == (len(table.y), len(set(table.names)))
        assert all(note.isprintable() for note in table.notes)
    finally:
        arff._MOST_CELLS_MADE_DENSE = threshold


def check_courses(path, choice):
    from ucurve._genes.files import read_series

    try:
        courses = read_series(path, genes_in=(None, "rows", "columns")[choice % 3])
    except ValueError as error:
        # NumPy raises this class too, but does not name the file.
        assert str(path) in str(error)
        assert str(error).isprintable()
    else:
        assert all(each.shape[1] == len(set(each.names)) for each in courses)


def check_network(path, choice):
    from ucurve._genes.network import Network

    try:
        network = Network.load(path)
    except ValueError as error:
        assert str(error).isprintable()
    else:
        network.save(copy := path.with_suffix(".json"))
        assert Network.load(copy).to_dict() == network.to_dict()


def check_operator(path, choice):
    from ucurve.morphology import WOperator

    try:
        operator = WOperator.load(path)
    except ValueError as error:
        assert str(error).isprintable()
    else:
        operator.save(copy := path.with_suffix(".json"))
        assert repr(WOperator.load(copy)) == repr(operator)


def check_image(path, choice):
    from ucurve.morphology import read_image

    try:
        image = read_image(path)
    except ValueError as error:
        assert repr(str(path)) in str(error)
        assert str(error).isprintable()
    else:
        assert (image.dtype, image.ndim) == (bool, 2)


def check_join(path, choice):
    table, _, other = path.read_bytes().partition(PARTS)
    path.write_bytes(table)
    path.with_name("other").write_bytes(other)
    check_table(path, choice, join=path.with_name("other"))


CHECKS = {
    "join": check_join,
    "transposed": partial(check_table, transpose=True),
    "courses": check_courses,
    "network": check_network,
    "operator": check_operator,
    "image": check_image,
}


def checker(parser, folder):
    """A function that fails unless its bytes are read, or refused clearly."""
    parts = workbook_parts() if parser == "xlsx" else {}
    read = CHECKS.get(parser, check_table)

    def check(data):
        choice, data = data[0] if data else 0, data[1:]
        if parser == "xlsx":
            data = zipped({**parts, SHEET: data})
        if parser == "plink":
            data, fam, bim, *_ = [*data.split(PARTS), b"", b""]
            (folder / "table.fam").write_bytes(fam)
            (folder / "table.bim").write_bytes(bim)
        (folder / "table").write_bytes(data)
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", UserWarning)
            read(folder / "table", choice)

    return check


def surviving(check, folder):
    """As `check`, but each place that fails is saved once and the fuzzing goes on."""

    def run(data):
        try:
            start = time.process_time()  # libFuzzer's own limit suffers from other jobs
            check(data)
            assert time.process_time() - start < SLOW_SECONDS, "this input is slow"
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "site-packages" not in frame.filename]
            place = f"{Path(ours[-1].filename).stem}-{ours[-1].lineno}"
            find = Path(f"{folder}-find-{type(error).__name__}-{place}")
            if not find.exists():
                find.write_bytes(data)
                traceback.print_exc()

    return run


def main(parser, corpus, *flags):
    import atheris

    with atheris.instrument_imports(include=["ucurve"]):
        from ucurve._genes import files, network  # noqa: F401
        from ucurve._io import (
            limits,
            read,  # noqa: F401
        )
        from ucurve._morphology import decoding, operator

    limits.MAX_COLUMNS = limits.MAX_SPARSE_VALUES = 5000  # so that no input is slow
    limits.MAX_WORKBOOK_CELLS = limits.MAX_FILE_CELLS = 50_000
    decoding.MAX_PIXELS = operator._MAX_FILE_BYTES = 50_000
    # The sanitizer is slow to allocate large buffers, and small ones have more seams.
    for name, module in list(sys.modules.items()):
        if name.startswith("ucurve._io") and hasattr(module, "CHUNK_BYTES"):
            module.CHUNK_BYTES = 256
    scratch = Path(corpus).with_name("scratch")
    scratch.mkdir(exist_ok=True)
    check = checker(parser, scratch)
    if Path(corpus).is_dir():
        check = surviving(check, corpus)
        for i, seed in enumerate(SEEDS[parser]()):
            for choice in (0, 132):
                Path(corpus, f"seed-{i}-{choice}").write_bytes(bytes([choice]) + seed)
    atheris.Setup([sys.argv[0], corpus, *flags], check)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(*sys.argv[1:])
    else:
        print(*SEEDS)

"""SPSS, Stata and SAS."""

import datetime
import gzip
import pickle
import struct
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from ucurve import read_table, search
from ucurve._io import limits
from ucurve._io.errors import ReadError
from ucurve._io.formats import statistical
from ucurve._utils.checks import MissingExtraError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAY = datetime.date(2020, 1, 2)
FRAME = pd.DataFrame(
    {
        "DOSE": [1.5, np.nan, 3.5, 4.0, 5.0],
        "SOIL": ["clay", "sand", "", "sand", "clay"],
        "DAY": [None, None, DAY, DAY, DAY],
        "Y": [0.5, 1.5, 2.5, 3.5, 4.5],
    }
)
WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "rows": lambda frame, path: pyreadstat.write_sav(frame, path, row_compress=True),
    "por": pyreadstat.write_por,
    "dta": pyreadstat.write_dta,
    "old dta": lambda frame, path: pyreadstat.write_dta(frame, path, version=10),
    "xpt": pyreadstat.write_xport,
    "xpt 5": lambda f, path: pyreadstat.write_xport(f, path, file_format_version=5),
    "sas7bdat": pyreadstat.write_sas7bdat,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


@pytest.mark.parametrize("step", [1, 70, 10**6])
@pytest.mark.parametrize("kind", WRITERS)
def test_each_kind_in_any_number_of_steps(path, monkeypatch, kind, step):
    monkeypatch.setattr(statistical, "_STEP_BYTES", step)
    WRITERS[kind](FRAME, path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    table = read_table(path)
    assert table.names == ("DOSE", "SOIL", "DAY") and table.y.tolist() == [*FRAME.Y]
    np.testing.assert_array_equal(table.X[:, 0].astype(float), FRAME.DOSE)
    assert table.X[:, 1].tolist() == ["clay", "sand", None, "sand", "clay"]
    assert table.X[:, 2].tolist() == [None, None, DAY, DAY, DAY]


@pytest.mark.parametrize("limit", ["MAX_FILE_CELLS", "MAX_COLUMNS"])
@pytest.mark.parametrize("kind", WRITERS)
def test_limits(path, monkeypatch, kind, limit):
    WRITERS[kind](FRAME, path)
    most = 20 if limit == "MAX_FILE_CELLS" else 4
    monkeypatch.setattr(limits, limit, most)
    assert len(read_table(path).y) == 5
    monkeypatch.setattr(limits, limit, most - 1)
    with pytest.raises(ReadError, match="limit"):
        read_table(path)


CODED = pd.DataFrame(
    {
        "grade": [3, 1, 2, 9, 1],
        "scale": [1, 2, 3, 4, 5],
        "site": [1, 2, 3, 4, 1],
        "y": [0, 1, 0, 1, 1],
    }
)
LABELS = {
    "grade": {1: "low", 2: "mid", 3: "high", 9: "refused"},
    "scale": {1: "never", 5: "always"},
    "site": {1: "north", 2: "other", 3: "other"},
    "y": {0: "no", 1: "yes"},
}


def test_spss_labels_order_and_missing_values(path):
    pyreadstat.write_sav(
        CODED.assign(word=["a", "zz", "b", "a", "b"]),
        path,
        variable_value_labels={**LABELS, "word": {"a": "apple"}},
        missing_ranges={"grade": [{"lo": 8, "hi": 9}], "word": ["zz"]},
        variable_measure={"grade": "ordinal"},
    )
    table = read_table(path, target="y")
    grade, scale, site, word = pickle.loads(pickle.dumps(table.X)).T.tolist()
    assert grade == ["high", "low", "mid", None, "low"]
    assert [each.rank for each in grade[:3]] == [2, 0, 1]
    assert scale == [1, 2, 3, 4, 5] and "'scale'" in table.notes[0]
    assert site == ["north", "other (2)", "other (3)", "4", "north"]
    assert word == ["apple", None, "b", "apple", "b"]
    assert table.y.tolist() == ["no", "yes", "no", "yes", "yes"]


def test_stata_labels_and_missing_values(path):
    frame = CODED.assign(grade=[3, 1, 2, "a", 1])
    labels = {**LABELS, "grade": {1: "low", 2: "mid", 3: "high", "a": "refused"}}
    pyreadstat.write_dta(
        frame, path, variable_value_labels=labels, missing_user_values={"grade": ["a"]}
    )
    assert read_table(path).X[:, 0].tolist() == ["high", "low", "mid", None, "low"]


def write_catalog(path, data_file, name, labels):
    """pyreadstat writes no catalog, so this is a data file's header and four pages."""
    header = bytearray(data_file.read_bytes()[:1024])
    assert header[32] == header[35] == 0x33  # 64 bits, with padding
    header[15], size = 0x63, 4096
    header[200:216] = struct.pack("<IIQ", len(header), size, 4)
    codes = texts = b""
    for i, (code, text) in enumerate(labels.items()):
        codes += struct.pack("<2xH10xI4x", 24, i) + struct.pack(">d", -float(code))
        texts += struct.pack(f"<8xH{len(text)}sx", len(text), text.encode())
    count, pages = len(labels), bytearray(4 * size)
    block = struct.pack("<8x8s26xQQ80x", name.ljust(8).encode(), count, count)
    block += codes + texts + bytes(16)
    index = struct.pack("<4s4xQQ54xc", b"XLSR", 4, 32, b"O")
    link = struct.pack("<10xH20x", len(block)) + block
    for start, part in (size + 1008, index), (3 * size + 32, link):
        pages[start : start + len(part)] = part
    path.write_bytes(header + pages)


@pytest.mark.parametrize("written", ["ANSWER", "ANSWER.", "answer8."])
def test_sas_labels_come_from_the_catalog_beside_it(path, written):
    pyreadstat.write_sas7bdat(CODED, path, variable_format={"y": written})
    assert read_table(path).y.tolist() == [0, 1, 0, 1, 1]
    write_catalog(path.with_name("formats.sas7bcat"), path, "ANSWER", LABELS["y"])
    assert read_table(path).y.tolist() == ["no", "yes", "no", "yes", "yes"]


def test_ids_are_joined_by_their_values_and_not_their_labels(path):
    pyreadstat.write_sav(CODED[["scale", "y"]], path, variable_value_labels=LABELS)
    path.with_name("t").write_text("id,a\n5,0.5\n1,0.1\n")
    assert read_table(path.with_name("t"), join=path).y.tolist() == ["yes", "no"]


def test_errors_name_their_cause(path, monkeypatch):
    pyreadstat.write_dta(FRAME, path)
    data = path.read_bytes()
    path.write_bytes(data.replace(b"clay", b"cl\xe9y"))
    with pytest.raises(ReadError, match="--encoding"):
        read_table(path)
    assert read_table(path, encoding="latin-1").X[0, 1] == "cléy"
    path.write_bytes(data[:300])
    with pytest.raises(ReadError, match="not a readable Stata file"):
        read_table(path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(MissingExtraError, match=r"\[stats\]"):
        read_table(path)


def test_an_ordinal_variable_is_an_ordered_category_to_a_model(path):
    rng = np.random.default_rng(0)
    grade = rng.integers(0, 5, 200)
    frame = pd.DataFrame({"grade": grade, "y": grade + rng.normal(size=200)})
    words = ["none", "low", "mid", "high", "top"]
    pyreadstat.write_sav(
        frame,
        path,
        variable_value_labels={"grade": dict(enumerate(words))},
        variable_measure={"grade": "ordinal"},
    )
    table = read_table(path)
    ordered = pd.DataFrame({"grade": pd.Categorical.from_codes(grade, words, True)})
    found, expected = (search(X, table.y, cost="additive") for X in (table.X, ordered))
    assert (found.names, found.cost) == (("grade",), expected.cost)
    assert found.cost != search(ordered.astype(str), table.y, cost="additive").cost


HOUR = 3600.0
STAYS = {
    "sav": (1, "TIME8"),
    "rows": (1, "DTIME11"),
    "por": (1, "TIME8"),
    "xpt": (1, "TIME8."),
    "sas7bdat": (1, "HHMM5."),
    "dta": (1000, "%tcHH:MM:SS"),
}


@pytest.mark.parametrize("kind", STAYS)
def test_durations_do_not_wrap(path, kind):
    ticks, display = STAYS[kind]
    hours = {"STAY": [153, 1.5, np.nan, 24, -2], "SHIFT": [8, 1.5, np.nan, 23, 0]}
    frame = (pd.DataFrame(hours) * HOUR * ticks).assign(Y=FRAME.Y)
    writer = pyreadstat.write_sav if kind == "rows" else WRITERS[kind]
    writer(frame, path, variable_format=dict.fromkeys(hours, display))
    stay, shift = read_table(path).X.T.tolist()
    assert stay == [
        datetime.timedelta(hours=h) if h == h else None for h in hours["STAY"]
    ]
    assert shift[:3] == [datetime.time(8), datetime.time(1, 30), None]


@pytest.mark.parametrize("kind", ["sav", "por", "dta", "xpt", "sas7bdat"])
def test_times_are_those_of_pyreadstat(path, kind):
    moments = [datetime.datetime(1931, 5, 6, 7, 8, 9), datetime.datetime(2024, 2, 29)]
    frame = pd.DataFrame({"MOMENT": moments, "Y": [0, 1]})
    frame["DAY"], frame["CLOCK"] = frame.MOMENT.dt.date, frame.MOMENT.dt.time
    WRITERS[kind](frame, path)
    load = getattr(pyreadstat, "read_" + kind.replace("xpt", "xport"))
    theirs, table = load(path, output_format="dict")[0], read_table(path, target="Y")
    assert table.X.T.tolist() == [theirs[name] for name in table.names]
    assert table.X[:, 0].tolist() == moments


@pytest.mark.parametrize(("display", "day"), [("%td", 1), ("%tc", 86_400_000)])
def test_a_stata_date_past_the_year_9999(path, display, day):
    frame = pd.DataFrame({"seen": np.array([0, 1, 2, 3e6, 4e6]) * day, "y": [*"aaabb"]})
    pyreadstat.write_dta(frame, path, variable_format={"seen": display})
    table = read_table(path)
    assert table.X[3, 0] == np.datetime64("1960-01-01") + 3_000_000
    assert search(table.X, table.y, sample_weight=[9] * 5).names == ("seen",)
    pyreadstat.write_dta(
        frame.assign(seen=1e300), path, variable_format={"seen": display}
    )
    assert "too large for times: 'seen'" in read_table(path).notes[0]


@pytest.mark.parametrize("is_declared", [True, False])
def test_a_date_with_a_labelled_missing_code_is_a_date(path, is_declared):
    seconds = (DAY - datetime.date(1582, 10, 14)).days * 86_400.0
    pyreadstat.write_sav(
        CODED[["y"]].assign(seen=[99, *seconds + 86_400 * np.arange(4)]),
        path,
        variable_format={"seen": "DATE11"},
        variable_value_labels={"seen": {99: "unknown", seconds + 86_400: "a holiday"}},
        missing_ranges={"seen": [99]} if is_declared else None,
    )
    table = read_table(path, target="y")
    days = [DAY + datetime.timedelta(days) for days in range(4)]
    assert table.X[:, 0].tolist() == [None, *days]
    assert len(table.notes) == (not is_declared)


def test_the_measure_of_spss_decides(path):
    frame = CODED.assign(dose=[0.5, 1, 2, 3, 4], sex=[1, 2, 1, 2, 1], y=[1, 2, 3, 1, 2])
    measures = dict.fromkeys(["site", "dose", "sex", "y"], "nominal")
    pyreadstat.write_sav(
        frame,
        path,
        variable_value_labels={"scale": dict(enumerate("abcde", 1))},
        variable_measure={**measures, "scale": "scale", "grade": "ordinal"},
    )
    table = read_table(path, target="y")
    assert dict(zip(table.names, table.X.T.tolist(), strict=True)) == {
        **frame.drop(columns="y").to_dict("list"),
        "site": ["1", "2", "3", "4", "1"],
    }
    assert table.y.tolist() == [1, 2, 3, 1, 2]
    assert "scale: 'scale'" in table.notes[0] and "nominal: 'site'" in table.notes[1]

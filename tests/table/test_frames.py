"""Frames whose own library numbers their texts, beside the same texts in a list."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from memory import peak_bytes

from ucurve import search
from ucurve._table import encode
from ucurve._table.levels import ranks

pytestmark = pytest.mark.filterwarnings("error")


def in_chunks(cells, convert):
    halves = (cells[:700], [], cells[700:])
    chunks = [convert(pa.array(half, pa.string())) for half in halves]
    return pa.table({"text": pa.chunked_array(chunks)})


def polars_enum(cells):
    kinds = pl.Enum(["unused", *sorted({*cells} - {None}, reverse=True)])
    return pl.DataFrame({"text": pl.Series(cells, dtype=kinds)})


FRAMES = {
    "Arrow": lambda cells: in_chunks(cells, lambda half: half),
    "large": lambda cells: pa.table({"text": pa.array(cells, pa.large_string())}),
    "views": lambda cells: pa.table({"text": pa.array(cells, pa.string_view())}),
    "batch": lambda cells: pa.record_batch({"text": pa.array(cells, pa.string())}),
    "dictionaries": lambda cells: in_chunks(cells, pa.Array.dictionary_encode),
    "dictionaries with nulls": lambda cells: in_chunks(
        cells, lambda half: half.dictionary_encode("encode")
    ),
    "dictionary with a null": lambda cells: pa.table(
        {"text": pa.array(cells, pa.string()).dictionary_encode("encode")}
    ),
    "pandas": lambda cells: pd.DataFrame({"text": cells}, dtype="string[pyarrow]"),
    "pandas default": lambda cells: pd.DataFrame({"text": cells}),
    "pandas Arrow": lambda cells: pd.DataFrame(
        {"text": cells}, dtype=pd.ArrowDtype(pa.string())
    ),
    "Polars": lambda cells: pl.DataFrame({"text": pl.Series(cells, dtype=pl.String)}),
    "Polars categories": lambda cells: pl.DataFrame(
        {"text": pl.Series(cells, dtype=pl.Categorical)}
    ),
    "Polars enum": polars_enum,
}


@pytest.mark.parametrize("name", FRAMES)
@settings(max_examples=12)
@given(
    st.lists(st.none() | st.text(max_size=20), min_size=1),
    st.none() | st.text(),
    st.sampled_from([1, 4]),
)
def test_many_rows_of_text_get_the_codes_of_a_list(name, texts, rare, kinds_of_weight):
    rng = np.random.default_rng(0)
    cells = [texts[i] for i in rng.integers(len(texts), size=1500)]
    cells[1:3] = rare, rare
    y = np.arange(len(cells)) % 2
    weights = (1 + rng.integers(kinds_of_weight, size=len(cells))) % 4
    ours = encode(FRAMES[name](cells), y, sample_weight=weights)
    plain = encode([[cell] for cell in cells], y, sample_weight=weights)
    assert np.array_equal(ours.codes, plain.codes)
    assert ours.levels.tolist() == plain.levels.tolist()


@pytest.mark.parametrize(
    "name", sorted({*FRAMES} - {"dictionaries with nulls", "pandas default"})
)
def test_no_object_is_made_for_each_cell(name):
    y = np.arange(100_000, dtype=np.uint8) % 2
    frame = FRAMES[name](["some words", "other words", None, "few"] * (len(y) // 4))
    encode(frame, y)  # what loads on first use is not counted
    _, peak = peak_bytes(lambda: encode(frame, y))
    assert peak < 30 * len(y)


@settings(max_examples=20)
@given(st.sampled_from(["u1", "u2", "u4", "u8"]), st.integers(1, 12_000))
def test_the_ranks_of_a_tall_columns_codes(dtype, most):
    values = np.random.default_rng(most).integers(most, size=(2, 10_000)).astype(dtype)
    values[1] |= 3
    expected = [np.unique(column, return_inverse=True)[1] for column in values]
    assert np.array_equal(ranks(values), expected)


def test_times_of_day_are_ordered_as_through_arrow():
    times = [datetime.time(23 - i, 5, 0, i) if i != 7 else None for i in range(24)]
    frame, y = pd.DataFrame({"at": times}), [0, 1] * 12
    expected = encode(pa.table({"at": times}), y).codes
    assert expected.max() == 2 and (encode(frame, y).codes == expected).all()


def test_a_target_with_fields_must_have_only_one():
    y = np.array([(True, 1.5), (False, 2.5)], [("event", "?"), ("time", "f8")])
    with pytest.raises(ValueError, match=r"y must be one column.*'event', 'time'"):
        encode([[0], [1]], y)
    assert encode([[0], [1]], y[["event"]]).labels.tolist() == [1, 0]


def test_a_dask_frame_must_be_computed():
    frame = pd.DataFrame({"a": [0, 1], "y": [0, 1]})
    dask = pytest.importorskip("dask.dataframe")
    lazy = dask.from_pandas(frame, npartitions=1)
    with pytest.warns(UserWarning, match=r"Dask .* compute\(\)"):
        assert encode(lazy, frame.y).names == ("x0", "x1")  # as in earlier releases
    numbers = pd.DataFrame({"a": np.linspace(0, 1, 40)})
    with pytest.warns(UserWarning, match=r"Dask .* compute\(\)"):
        result = search(dask.from_pandas(numbers, npartitions=1), numbers.a > 0.5)
    assert result.cuts == {"x0": (0.5,)}
    for X, y in ((frame, lazy.y), (frame, lazy[["y"]])):
        with pytest.raises(TypeError, match=r"Dask .* compute\(\)"):
            encode(X, y)

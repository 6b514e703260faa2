"""The kinds of table that `encode` takes, and those it refuses."""

import datetime
import subprocess
import sys
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from memory import peak_bytes
from scipy import sparse

from ucurve._table import Encoding, encode, limits, prepare
from ucurve._table.binning.discretize import MODES

Y = [0, 1, 0, 1]


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def contents(table):
    arrays = (table.codes, table.levels, table.labels, table.columns)
    return [(a.dtype, a.tolist()) for a in arrays], table.n_classes


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        list,
        read_only,
        np.asfortranarray,
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: X.astype(object),
        lambda X: X.astype(np.longdouble),
        lambda X: X.astype(np.float16),
        lambda X: np.rec.fromarrays(X.T),
        lambda X: np.ma.array(np.nan_to_num(X, nan=7).astype(int), mask=np.isnan(X)),
        pd.DataFrame,
        lambda X: pd.DataFrame(X).astype("Int64"),
        lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
        pl.DataFrame,
        lambda X: pl.DataFrame(X).fill_nan(None).cast(pl.Int16),
        sparse.csr_matrix,
        sparse.coo_array,
    ],
)
def test_every_container_gives_the_same_codes(convert, mode):
    rng = np.random.default_rng(0)
    X = rng.integers(0, [2, 5, 40, 40, 1], (30, 5)).astype(float)
    X[::7, 1:3] = np.nan
    y, weights = rng.integers(0, 3, 30), rng.integers(0, 3, 30)
    options = {"discretize": mode, "sample_weight": weights, "min_nonzero": 2}
    before = X.copy()
    table = encode(convert(X), y, **options)
    assert contents(table) == contents(encode(X, y, **options))
    assert table.columns.tolist() == [0, 1, 2, 3] and len(table.names) == 5
    assert table.codes.flags.c_contiguous
    np.testing.assert_array_equal(X, before)


DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2, 30)]
MIXED = {
    "float": ([0.5, 0.7, 9.5, None], [0, 0, 1, 2]),
    "large": ([2**60 + 1, 2**60, 2**60 + 2, None], [1, 0, 2, 3]),
    "text": (["b", "a", "b", None], [1, 0, 1, 2]),
    "bool": ([True, False, True, None], [1, 0, 1, 2]),
    "time": ([*DAYS, None], [0, 1, 2, 3]),
    "date": ([*(day.date() for day in DAYS), None], [0, 1, 2, 3]),
    "span": ([*(day - DAYS[0] for day in DAYS), None], [0, 1, 2, 3]),
    "decimal": ([Decimal("0.5"), Decimal("0.7"), Decimal("9.5"), None], [0, 0, 1, 2]),
    "empty": ([None] * 4, [0, 0, 0, 0]),
}


@pytest.mark.parametrize(
    "build",
    [
        lambda data: pd.DataFrame(data, dtype=object),
        lambda data: pd.DataFrame({k: pd.array(v) for k, v in data.items()}),
        pl.DataFrame,
    ],
)
def test_mixed_frames(build):
    table = encode(build({name: cells for name, (cells, _) in MIXED.items()}), Y)
    assert table.names == tuple(MIXED)
    assert table.codes.tolist() == [codes for _, codes in MIXED.values()]


def test_categoricals_and_booleans_stay_categories():
    frame = pd.DataFrame(
        {
            0: pd.Categorical([0.1, 0.2, 9.5, None], categories=[9.5, 3, 0.2, 0.1]),
            ("a", 1): [True, False, False, False],
            "zoned": pd.to_datetime([*DAYS, None], utc=True),
        }
    )
    table = encode(frame, pd.Categorical([0.5, 1.5] * 2), discretize="mean")
    assert table.names == ("0", "('a', 1)", "zoned")
    assert table.codes.tolist() == [[0, 1, 2, 3], [1, 0, 0, 0], [0, 0, 1, 2]]
    enum = pl.DataFrame({"c": pl.Series(["b", "a", None, "b"], dtype=pl.Categorical)})
    assert encode(enum, pl.Series(Y)).codes.tolist() == [[1, 0, 2, 1]]


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        ([1, "1", 1.0, b"1"], [0, 1, 0, 2]),
        ([None, float("nan"), pd.NA, pd.NaT], [0, 0, 0, 0]),
        ([-3, 10**12, -3, 0], [0, 2, 0, 1]),
        ([2**53, 2**53 + 1, 1.0, None], [1, 2, 0, 3]),
        ([10**400, 10**400 + 1, -1, np.int8(-1)], [1, 2, 0, 0]),
        ([np.datetime64(t, "ns") for t in (3, 1, 2, "NaT")], [2, 0, 1, 3]),
    ],
)
def test_lists_of_objects(column, codes):
    table = encode([[cell, 0.5] for cell in column], Y)
    assert table.codes[0].tolist() == codes
    assert table.names == ("x0", "x1")


@pytest.mark.parametrize("dtype", ["U3", "S3", "M8[D]", "m8[s]", bool])
def test_other_dtypes(dtype):
    X = np.array([[1], [0], [0], [1]]).astype(dtype)
    assert encode(X, X[:, 0]).codes.tolist() == [[1, 0, 0, 1]]


@pytest.mark.parametrize(("levels", "dtype"), [(256, "u1"), (257, "u2"), (65537, "u4")])
def test_codes_take_the_least_type(levels, dtype):
    column = np.arange(levels, dtype=float)
    X = np.column_stack([column % 2, np.where(column == levels - 1, np.nan, column)])
    table = encode(X, column, discretize="none")
    assert table.codes.dtype == table.labels.dtype == dtype
    assert table.levels.tolist() == [2, levels]
    np.testing.assert_array_equal(table.codes[1], column)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.lists(
                st.integers(0, 14) | st.sampled_from([0.5, None, "a"]),
                min_size=2,
                max_size=2,
            ),
            st.sampled_from("pqr"),
            st.integers(0, 3),
        ),
        max_size=20,
    ),
    st.sampled_from(MODES),
    st.integers(0, 2),
)
def test_a_weight_is_that_many_copies(rows, mode, min_nonzero):
    warnings.filterwarnings("ignore", ".*(like an ID|but also)")
    X, y, weights = zip(([1, 0], "p", 1), ([2, 0], "q", 2), *rows, strict=True)
    options = {"discretize": mode, "min_nonzero": min_nonzero}
    table = encode(X, y, sample_weight=weights, **options)
    copies = np.repeat(np.arange(len(X)), weights)[::-1]
    plain = encode([X[i] for i in copies], [y[i] for i in copies], **options)
    assert plain.weights is None
    assert table.columns.tolist() == plain.columns.tolist()
    assert np.array_equal(
        np.repeat(table.codes, table.weights, 1), plain.codes[:, ::-1]
    )
    assert np.array_equal(np.repeat(table.labels, table.weights), plain.labels[::-1])


def test_a_row_of_weight_zero_may_hold_any_label():
    table = encode([[0], [1], [2], [3]], [0, 1, None, 0.5], sample_weight=[1, 1, 0, 0])
    assert (table.n_classes, table.weights) == (2, None)


def test_dropped_sparse_columns_are_never_made_dense():
    rng = np.random.default_rng(0)
    rows = np.append(rng.integers(0, 800, 100_000), np.arange(800))
    columns = np.append(rng.integers(0, 100_000, 100_000), np.full(800, 77))
    X = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (800, 100_000))
    y = np.arange(800) % 2
    table, peak = peak_bytes(lambda: encode(X, y, min_nonzero=100))
    assert table.columns.tolist() == [77]
    assert peak < 20e6
    with pytest.raises(ValueError, match="min_nonzero=801"):
        encode(X, y, min_nonzero=801)


def test_sparse_duplicates_are_summed_in_a_copy():
    X = sparse.csc_array(([1, -1, 0, 5], [0, 0, 1, 2], [0, 3, 4]), (4, 2))
    assert encode(X, Y, min_nonzero=1).columns.tolist() == [1]
    assert X.data.tolist() == [1, -1, 0, 5]


@pytest.mark.parametrize("dtype", [np.uint8, bool])
def test_a_tall_table_needs_little_beyond_its_codes(dtype):
    X = np.random.default_rng(0).integers(0, 2, (400_000, 14), dtype)
    table, peak = peak_bytes(lambda: encode(X, X[:, 0]))
    assert peak < 1.5 * table.codes.nbytes


@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame, sparse.csc_array])
@pytest.mark.parametrize("mode", MODES)
def test_threads_give_the_same_table(convert, mode):
    rng = np.random.default_rng(0)
    X, y = rng.integers(3, size=(2000, 800)) * 1.0, rng.integers(2, size=2000)
    X[:, ::7] += rng.random(X[:, ::7].shape)
    one, three = (
        prepare(convert(X), y, Encoding(discretize=mode), identify=True, threads=n)
        for n in (1, 3)
    )
    assert np.array_equal(one.codes, three.codes)
    assert one.cuts.to_json() == three.cuts.to_json()
    assert one.fingerprint == three.fingerprint


def test_another_index_warns_at_the_callers_line():
    X = pd.DataFrame({"a": Y})
    with pytest.warns(UserWarning, match="by position") as caught:
        table = encode(X, pd.Series(Y, index=[3, 2, 1, 0]))
    assert caught[0].filename == __file__
    assert table.labels.tolist() == Y


def test_an_id_column_warns_only_with_weights():
    X = pd.DataFrame({"id": list("abcd")})
    encode(X, Y, sample_weight=[True] * 4)
    with pytest.warns(UserWarning, match="'id'.*ID"):
        encode(X, Y, sample_weight=[2] * 4)


def test_a_stray_word_among_numbers_warns():
    with pytest.warns(UserWarning, match=r"'x0'.*'\?'"):
        encode([[v] for v in [*range(11), "?"]], Y * 3)


X4 = [[0], [1], [2], [3]]


@pytest.mark.parametrize(
    ("X", "y", "options", "error", "message"),
    [
        ([], [], {}, ValueError, "no rows"),
        (np.empty((4, 0)), Y, {}, ValueError, "no columns"),
        (Y, Y, {}, ValueError, "two dimensions"),
        (np.zeros((4, 1, 1)), Y, {}, ValueError, "two dimensions"),
        ("table.csv", Y, {}, TypeError, "X must be"),
        (pl.LazyFrame({"a": Y}), Y, {}, TypeError, "collect"),
        ([[0], [1], [2, 3], [4]], Y, {}, ValueError, "row 2 of X"),
        ([[0], [1], [{}], [4]], Y, {}, TypeError, "'x0'"),
        (np.ones((4, 1), complex), Y, {}, TypeError, "complex"),
        (X4, None, {}, TypeError, "y must be"),
        (X4, [0, 1], {}, ValueError, "4 rows but y has 2"),
        (X4, np.eye(4), {}, ValueError, "y must be one column"),
        (X4, [1, 1, 1, 1], {}, ValueError, "one class"),
        (X4, Y, {"sample_weight": [1, 0, 1, 0]}, ValueError, "one class"),
        (X4, [1, 0.31, 2.7, 1], {}, ValueError, "row 1.*bin it"),
        (X4, [1, 0, np.inf, 1], {}, ValueError, "row 2"),
        (X4, ["a", "b", None, None], {}, ValueError, "missing value in row 2"),
        (X4, [0, 1, 0, np.nan], {"sample_weight": [0, 1, 1, 1]}, ValueError, "row 3"),
        (X4, Y, {"sample_weight": [1, 1.5, 1, 1]}, ValueError, "row 1 has 1.5"),
        (X4, Y, {"sample_weight": [1, 1, -1, 1]}, ValueError, "row 2 has -1"),
        (X4, Y, {"sample_weight": [1, 1, 1, np.nan]}, ValueError, "row 3"),
        (X4, Y, {"sample_weight": [0] * 4}, ValueError, "zero in every row"),
        (X4, Y, {"sample_weight": list("1234")}, TypeError, "sample_weight"),
        (X4, Y, {"sample_weight": [10**9] * 4}, ValueError, "limit"),
        (X4, Y, {"sample_weight": [2**62] * 4}, ValueError, "limit"),
        (X4, Y, {"discretize": "median"}, ValueError, "discretize"),
        (X4, Y, {"bins": 1}, ValueError, "bins"),
        (X4, Y, {"bins": 10**9}, ValueError, "bins"),
        (X4, Y, {"bins": 2.5}, TypeError, "bins"),
        (X4, Y, {"min_nonzero": -1}, ValueError, "min_nonzero"),
        (X4, Y, {"min_nonzero": 4}, ValueError, "min_nonzero"),
    ],
)
def test_bad_input_is_named(X, y, options, error, message):
    with pytest.raises(error, match=message):
        encode(X, y, **options)


def test_size_limits():
    for shape in ((limits.MAX_ROWS + 1, 1), (4, limits.MAX_COLUMNS + 1)):
        with pytest.raises(ValueError, match="limit"):
            encode(np.broadcast_to(0, shape), Y)
    with pytest.raises(ValueError, match=r"limit.*min_nonzero"):
        encode(sparse.csr_array((200_000, 100_000)), np.arange(200_000) % 2)


def test_import_loads_no_other_library_and_no_reader():
    code = "import sys, ucurve._table; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "polars", "scipy", "ucurve._io"} & set(loaded)

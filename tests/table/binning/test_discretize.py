"""Vectorised discretizing against a plain twin that works on exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve._table import encode
from ucurve._table.binning.discretize import MODES
from ucurve._table.binning.mean import exact_mean


def plain_edges(finite, top, mode, bins):
    """`top` is the column's largest value, infinity included."""
    if mode == "quantile":
        edges = [finite[(len(finite) - 1) * j // bins] for j in range(1, bins)]
        following = [*edges[1:], top]
        return list(zip(edges, map(lambda a, b: a == b, edges, following), strict=True))
    if mode == "uniform":
        low, high = Fraction(finite[0]), Fraction(finite[-1])
        return [(low + (high - low) * j / bins, False) for j in range(1, bins)]
    mean = sum(map(Fraction, finite)) / len(finite)
    large = any(isinstance(v, int) and abs(v) > 2**53 for v in finite)
    return [(mean if large else float(mean), False)]


def plain_codes(column, weights, mode, bins):
    """Repeats each row by its weight. None is missing."""
    present = [v for v, w in zip(column, weights, strict=True) for _ in range(w)]
    present = [v for v in present if v is not None]
    finite = sorted(v for v in present if abs(v) != math.inf)
    few = len(set(finite)) <= 10 and all(v % 1 == 0 for v in finite)
    if mode == "none" or (mode == "auto" and few):
        edges = [(v, False) for v in set(present)]
    else:
        edges = (
            plain_edges(finite, max(present), mode, bins) if finite else [(0, False)]
        )
    lowest = min(present, default=0)
    keys = [
        math.inf
        if v is None
        else sum(v > e or (own and v == e and v > lowest) for e, own in edges)
        for v, w in zip(column, weights, strict=True)
        if w
    ]
    return [sorted(set(keys)).index(key) for key in keys]


CELLS = {
    "uint8": st.integers(0, 255),
    "int8": st.integers(-128, 127) | st.integers(0, 2),
    "int16": st.sampled_from([-3, -1, 0, 4, 6]),  # a narrow range, with gaps
    "int64": st.integers(-(2**63), 2**63 - 1) | st.integers(2**60, 2**60 + 12),
    "uint64": st.integers(2**64 - 14, 2**64 - 1),
    "float16": st.integers(-40, 40).map(lambda v: v / 4),
    "float32": st.floats(width=32, allow_nan=False),
    "float64": st.floats(allow_nan=False) | st.sampled_from([0.1, 0.2, 0.3]),
    ">f8": st.sampled_from([0.0, 0.0, 0.0, 1.0, -2.0, 5.0, math.inf, -math.inf]),
    "object": st.integers(10**30, 10**30 + 12) | st.just(math.inf),
}


@pytest.mark.filterwarnings("error", "ignore:.*like an ID")
@pytest.mark.parametrize("dtype", CELLS)
@settings(max_examples=50)
@given(data=st.data(), bins=st.integers(2, 5) | st.just(30), holes=st.booleans())
def test_codes_match_the_plain_twin(dtype, data, bins, holes):
    n = data.draw(st.integers(2, 16))
    cell = CELLS[dtype] | st.none() if holes else CELLS[dtype]
    columns = [data.draw(st.lists(cell, min_size=n, max_size=n)) for _ in range(2)]
    weighted = st.lists(st.integers(0, 4), min_size=n - 2, max_size=n - 2)
    weights = [1, 1, *data.draw(st.just([1] * (n - 2)) | weighted)]
    X = np.ma.array(
        np.array([[v or 0 for v in column] for column in columns], dtype),
        mask=[[v is None for v in column] for column in columns],
    ).T
    for mode in sorted({*MODES} - {"supervised"}):
        if mode == "uniform" and dtype in ("float32", "float64"):
            encode(X, np.arange(n) % 2, discretize=mode, bins=bins)
            continue  # their edges are rounded, unlike those of the twin
        table = encode(
            X, np.arange(n) % 2, discretize=mode, bins=bins, sample_weight=weights
        )
        expected = [plain_codes(column, weights, mode, bins) for column in columns]
        assert table.codes.tolist() == expected, mode
        assert table.levels.tolist() == [max(codes) + 1 for codes in expected]


@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 10**8)
        ),
        min_size=1,
        max_size=20,
    )
)
def test_the_mean_is_rounded_once(pairs):
    values, weights = map(np.array, zip(*pairs, strict=True))
    exact = sum(Fraction(v) * w for v, w in pairs) / int(weights.sum())
    assert exact_mean(values, weights) == float(exact)


def codes_of(column, **options):
    X = np.array(column)[:, None]
    return encode(X, np.arange(len(X)) % 2, **options).codes[0].tolist()


def test_row_order_cannot_move_the_mean():
    column = np.array([0.1, 0.2, 0.3, 1e17, -1e17, 0.6, 0.2])
    rng = np.random.default_rng(0)
    for _ in range(20):
        shuffled = rng.permutation(column)
        assert codes_of(shuffled) == (shuffled > 0.2).tolist()


def test_auto_keeps_ten_whole_numbers_and_splits_eleven():
    assert codes_of(np.arange(10.0)) == list(range(10))
    assert codes_of(np.arange(11)) == [0] * 6 + [1] * 5
    assert codes_of([0, 1, 2.5]) == [0, 0, 1]


@pytest.mark.parametrize("late", [2, 2.5, 99])
def test_auto_sees_the_last_row_of_a_tall_column(late):
    column = np.append(np.arange(140_000) % 10, late)
    assert max(codes_of(column)) == (9 if late == 2 else 1)


@pytest.mark.parametrize("rest", [[1, 2], [-1, -2], [-1, 2]])
def test_quantile_keeps_zero_apart(rest):
    codes = codes_of([0] * 18 + rest, discretize="quantile")
    assert codes[0] not in codes[18:]


def test_bins_agree_with_pandas():
    pd = pytest.importorskip("pandas")
    column = np.random.default_rng(0).normal(size=101)
    for mode, cut in (("quantile", pd.qcut), ("uniform", pd.cut)):
        assert (
            codes_of(column, discretize=mode, bins=7) == cut(column, 7).codes.tolist()
        )


@pytest.mark.parametrize("mode", ["mean", "quantile", "uniform"])
def test_infinities_are_the_outer_levels(mode):
    column = [-np.inf, 1.5, 2.5, 7.5, 8.5, np.inf]
    assert codes_of(column, discretize=mode, bins=2) == [0, 0, 0, 1, 1, 1]

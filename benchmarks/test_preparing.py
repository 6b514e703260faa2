"""Tables that are slow to prepare cell by cell: sparse ones, and text held by Arrow."""

import time

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from baseline import once
from memory import peak_bytes
from scipy import sparse

from ucurve import search
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")

SPARSE_SHAPE, STORED = (10_000, 50_000), 165_000
TEXT_SHAPE = (1_000_000, 20)
FRAMES = {
    "Arrow": lambda table: table,
    "pandas": lambda table: table.to_pandas().astype("string[pyarrow]"),
    "Polars": pl.from_arrow,
}


def clocked(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


@pytest.mark.parametrize(
    ("kind", "cost", "most_share", "most_bytes"),
    [
        ("bits", "bayes", 0.28, 0.22),
        ("numbers", "entropy", 0.14, 0.22),
        ("counts", "entropy", 0.14, 0.34),
    ],
)
def test_a_sparse_table_up_to_the_first_evaluation(
    benchmark, kind, cost, most_share, most_bytes
):
    """The baseline is a tenth of its columns, dense. `most_bytes` is for a cell."""
    rng = np.random.default_rng(0)
    values = {
        "bits": np.ones(STORED, bool),
        "numbers": rng.random(STORED),
        "counts": rng.geometric(0.5, STORED),
    }[kind]
    places = rng.integers(SPARSE_SHAPE, size=(STORED, 2)).T
    X = sparse.csr_array((values, places), SPARSE_SHAPE)
    y = rng.integers(2, size=X.shape[0])
    options = {"cost": cost, "max_evaluations": 1}
    tenth = X[:, ::10]
    assert np.array_equal(encode(tenth, y).codes, encode(tenth.toarray(), y).codes)
    _, dense = clocked(search, tenth.toarray(), y, **options)
    _, seconds = once(benchmark, lambda: clocked(search, X, y, **options))
    _, peak = peak_bytes(lambda: search(X, y, **options))
    share = seconds / (10 * dense)
    print(f"\n{kind}: {seconds:.2f} s, {share:.2f} of dense; {peak / 1e6:.0f} MB")
    assert share <= most_share
    assert peak <= most_bytes * np.prod(SPARSE_SHAPE)


@pytest.mark.parametrize("kinds", [5, 1000])
@pytest.mark.parametrize("name", FRAMES)
def test_text_beside_floats(benchmark, name, kinds):
    rng = np.random.default_rng(0)
    picks = rng.integers(kinds, size=TEXT_SHAPE[::-1], dtype=np.int16)
    words = pa.array([f"word {i:03}" for i in range(kinds)])
    X = FRAMES[name](pa.table({f"c{j}": words.take(p) for j, p in enumerate(picks)}))
    y = rng.integers(2, size=TEXT_SHAPE[0])
    _, floats = clocked(encode, rng.random(picks.shape).T, y)
    table, seconds = once(benchmark, lambda: clocked(encode, X, y))
    print(f"\n{name}, {kinds} words: {seconds:.2f} s, {seconds / floats:.1f} x floats")
    assert np.array_equal(table.codes, picks)
    assert seconds <= 10 * floats

"""The test for columns that no longer fit into the cells, against its formula."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ucurve._evidence.crowding import crowded_out
from ucurve._evidence.trends import pooled_trends
from ucurve._table import encode


def plain_statistic(x, is_class, cells):
    """It has one entry for each observation."""
    trend = variance = 0.0
    for cell in set(cells):
        own, hits = x[cells == cell] * 1.0, is_class[cells == cell] * 1.0
        trend += own @ (hits - hits.mean())
        variance += own.var() * hits.var() * len(own) ** 2 / max(len(own) - 1, 1)
    return trend**2 / (variance + 1)


@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from(["u1", "u2", "u4"]))
def test_pooled_trends(seed, classes, kind):
    rng = np.random.default_rng(seed)
    codes = rng.integers(rng.choice([2, 200]), size=(5, 60)).astype(kind)[:, ::2]
    rows, cells = rng.permutation(30).astype(np.intp), np.sort(rng.integers(9, size=30))
    weights, labels = rng.integers(1, 4, 30), rng.integers(0, classes + 1, 30, np.intp)
    starts = np.append(np.unique(cells, return_index=True)[1], 30).astype(np.intp)
    found = pooled_trends(codes, rows, starts, weights * 1.0, labels, classes)
    copies = np.arange(30).repeat(weights)
    columns = codes[:, rows[copies]]
    expected = [
        [plain_statistic(x, labels[copies] == k, cells[copies]) for x in columns]
        for k in range(classes)
    ]
    assert found == pytest.approx(np.max(expected, axis=0), abs=1e-9)


@pytest.mark.parametrize("classes", [2, 3, 6])
def test_the_columns_found_are_those_of_the_plain_test(classes):
    rng = np.random.default_rng(classes)
    X = rng.integers(2, size=(900, 16))
    signal = X[:, :10] @ np.linspace(0.5, 1.5, 10) + rng.normal(size=900)
    y = np.digitize(
        signal, np.quantile(signal, np.linspace(0, 1, classes + 1)[1:-1] ** 2)
    )
    cells = X[:, :5] @ 2 ** np.arange(5)
    tested = np.argsort(-np.bincount(y), kind="stable")[: 1 if classes == 2 else 4]
    statistics = [max(plain_statistic(x, y == k, cells) for k in tested) for x in X.T]
    ranked = np.argsort(statistics)[::-1]
    p = [math.erfc(math.sqrt(statistics[j] / 2)) * 11 * len(tested) for j in ranked]
    found = max(rank for rank in range(1, 17) if p[rank - 1] <= 0.03 * rank)
    assert found >= 3
    assert crowded_out(encode(X, y), np.arange(5)) == ranked[:found].tolist()

"""Trading a chosen column for a similar one that predicts better before it is cut."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from ucurve import search
from ucurve._cuts import descent, finished
from ucurve._cuts.columns import RankedColumns
from ucurve._cuts.discriminant import Discriminant
from ucurve._kernels.logs import NAT
from ucurve._table import Encoding, encode, prepare
from ucurve._table.limits import MAX_TOTAL_WEIGHT

pytestmark = pytest.mark.filterwarnings("error")

seeds = given(st.integers(0, 2**32))


def models_of(X, y, weights=None):
    encoding = Encoding(discretize="supervised", sample_weight=weights)
    return Discriminant(
        RankedColumns(prepare(X, y, encoding, warn=False), lambda: None)
    )


def plain_scores(column):
    if column.dtype.kind == "f":
        ranks = (column.rank() - 0.5) / column.count() - 0.5
        return [np.rint(4096 * ranks.fillna(0))]
    marks = [column == level for level in column.unique()]
    return marks[:1] if len(marks) == 2 else marks if len(marks) <= 8 else []


def plain_length(frame, y):
    """In nats, with each class's density from SciPy."""
    shares = np.bincount(y) / len(y)
    X = np.array(
        [each for name in frame for each in plain_scores(frame[name])], float
    ).T
    if not X.size:
        return -2 * np.log(shares[y]).sum()
    groups = [X[y == k] for k in range(len(shares))]
    scatters = [len(g) * np.atleast_2d(np.cov(g.T, ddof=0)) for g in groups]
    pooled, ridge = sum(scatters) / len(y), np.diag(0.02 * X.var(axis=0))
    own = [
        (s + 10 * pooled) / (len(g) + 10) for s, g in zip(scatters, groups, strict=True)
    ]
    length = 0
    for covariances in [pooled] * len(groups), own:
        densities = [
            stats.multivariate_normal(g.mean(axis=0), c + ridge).logpdf(X)
            for g, c in zip(groups, covariances, strict=True)
        ]
        chances = special.softmax(np.transpose(densities) + np.log(shares), axis=1)
        length -= np.log(0.98 * chances[range(len(y)), y] + 0.02 * shares[y]).sum()
    return length


def mixed(seed):
    """Numbers with ties, gaps and a copy; three columns of words; a class of one."""
    rng = np.random.default_rng(seed)
    rows = rng.choice([36, 120])
    numbers = rng.integers(0, [15, 1000], (rows, 2)) + 0.5
    y = ((numbers[:, 0] > 7) + (rng.random(rows) < 0.3)) % rng.integers(2, 4)
    y = np.unique(np.append(y[:-1], 5), return_inverse=True)[1]
    numbers[rng.random((rows, 2)) < rng.choice([0, 0.1])] = np.nan
    frame = pd.DataFrame(numbers[:, [0, 1, 1]])
    for kinds in 2, 4, 12:
        frame[f"of {kinds}"] = [f"w{i % kinds}" for i in rng.permutation(rows)]
    return frame, y, rng


@settings(max_examples=60)
@seeds
def test_the_models_code_the_labels_as_plain_ones_do_on_repeated_rows(seed):
    frame, y, rng = mixed(seed)
    weights = rng.choice([1, 1, 2, 5], len(y)) if seed % 2 else np.ones(len(y), int)
    slots = rng.permutation(6)[: rng.integers(1, 7)].tolist()
    rows = np.arange(len(y)).repeat(weights)
    expected = plain_length(frame.iloc[rows, slots], y[rows])
    length = models_of(frame, y, weights).length(slots) / NAT
    assert length == pytest.approx(expected, abs=len(rows) / 1024)


def test_a_column_of_many_categories_tells_the_models_nothing():
    frame, y, _ = mixed(0)
    shares = np.bincount(y) / len(y)
    length = models_of(frame, y).length([5]) / NAT
    assert length == pytest.approx(-2 * np.log(shares[y]).sum(), abs=len(y) / 1024)


def test_the_greatest_total_weight_overflows_no_sum():
    x = np.arange(40.0)
    X, y = np.column_stack([x, x * 7 % 40]), (x >= 20) ^ (x % 5 == 0)
    most = MAX_TOTAL_WEIGHT // len(y)
    light, heavy = (
        models_of(X, y, np.full(len(y), weight)).length([0, 1]) / weight
        for weight in (10_000, most)
    )
    assert heavy == pytest.approx(light, rel=1e-3)


def blurred(seed, rows=250):
    """The class follows the sum of columns 0 to 2. Each has three blurred copies."""
    rng = np.random.default_rng(seed)
    true = rng.normal(size=(rows, 3))
    y = true.sum(axis=1) + rng.normal(0, 0.5, rows) > 0
    copies = np.tile(true, 3) + rng.normal(0, 0.35, (rows, 9))
    return np.hstack([true, copies]), y, rng


def test_true_columns_are_told_from_their_blurred_copies_more_often(monkeypatch):
    def share_true():
        found = [
            search(*blurred(seed)[:2], cost="bayes").features for seed in range(20)
        ]
        return np.mean(np.concatenate(found) < 3)

    traded = share_true()
    monkeypatch.setattr(descent, "_TRADING_WORK", 0)
    assert traded > share_true() + 0.1


@pytest.mark.parametrize("rule", [lambda x: abs(x) < 0.5, lambda x: x * 1.5 // 1 % 2])
def test_a_rule_that_is_not_smooth_keeps_its_column(rule):
    for seed in range(5):
        X, _, rng = blurred(seed, 600)
        y = rule(X[:, 0].clip(-1.3, 1.3)).astype(bool) ^ (rng.random(600) < 0.1)
        assert search(X, y, cost="bayes").features == (0,)


def levels(X, y, **options):
    with warnings.catch_warnings(action="ignore"):  # of weights
        return finished(encode(X, y, discretize="supervised", **options)).codes


@settings(max_examples=20)
@seeds
def test_trades_heed_neither_order_nor_scale_and_take_weights_as_copies(seed):
    X, y, rng = blurred(seed, 120)
    rows, columns = rng.permutation(120), rng.permutation(12)
    other = levels(np.exp(5 * X[rows][:, columns]), y[rows])
    assert np.array_equal(other, levels(X, y)[columns][:, rows])
    weights = rng.integers(1, 3, 120)
    copies = levels(X.repeat(weights, axis=0), y.repeat(weights))
    weighted = levels(X, y, sample_weight=weights)
    assert np.array_equal(copies, weighted.repeat(weights, axis=1))


@pytest.mark.parametrize("seed", range(6))
def test_the_proof_and_not_a_trade_has_the_last_word(seed):
    X, y, _ = blurred(seed)
    options = {"cost": "bayes", "top_k": 3, "required": [5] * (seed % 2)}
    proved = search(X, y, **options)
    assert proved.status == "optimal"
    assert proved.solutions == search(X, y, method="exhaustive", **options).solutions


def test_ctrl_c_during_a_trade_keeps_the_subset_found(monkeypatch):
    def interrupted(self, slots):
        raise KeyboardInterrupt

    X, y, _ = blurred(0)
    monkeypatch.setattr(Discriminant, "length", interrupted)
    with warnings.catch_warnings(action="ignore"):
        result = search(X, y, cost="bayes")
    assert (result.status, result.stop_reason) == ("stopped", "interrupt")
    assert result.features and result.cost < 0.8

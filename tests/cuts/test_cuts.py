"""`search(X, y, cost="bayes")` on raw numbers, and the cuts that it chooses."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import ucurve
from ucurve import search
from ucurve._cuts import finished, freeze
from ucurve._cuts.columns import RankedColumns
from ucurve._search import cutting, stages
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("error")

# By name: the columns that a rule reads, and its classes from their quantiles.
RULES = {
    "skewed threshold": ((2,), lambda a: a > 0.93),
    "band": ((5,), lambda a: abs(a - 0.5) < 0.1),
    "stripes": ((0,), lambda a: 4 * a // 1 % 2),
    "six classes": ((1,), lambda a: 6 * a // 1),
    "2% class": ((1, 4), lambda a, b: (a > 0.9) & (b < 0.2)),
    "parity of 2": ((0, 7), lambda a, b: (a > 0.35) ^ (b > 0.5)),
    "parity of 3": ((1, 3, 6), lambda a, b, c: (a > 0.5) ^ (b > 0.5) ^ (c > 0.5)),
    "two bands": ((2, 3), lambda a, b: (abs(a - 0.5) < 0.25) ^ (abs(b - 0.5) < 0.25)),
}


def planted(rule, rows=1200, columns=10, seed=0):
    """Heavy-tailed columns, with a tenth of the labels shuffled."""
    rng = np.random.default_rng(seed)
    true, classes = RULES[rule]
    quantiles = rng.random((rows, columns))
    y = classes(*quantiles[:, true].T).astype(int)
    y = np.where(rng.random(rows) < 0.1, rng.permutation(y), y)
    return np.tan(np.pi * (quantiles - 0.5)), y, true


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_the_true_columns_are_found_and_no_others(rule, gaps):
    X, y, true = planted(rule)
    X[np.random.default_rng(1).random(X.shape) < gaps] = np.nan
    result = search(X, y, cost="bayes")
    assert (result.features, result.status, result.notes) == (true, "optimal", ())
    assert min(result.evidence) > 2


def test_an_interaction_in_a_wide_table():
    X, y, true = planted("parity of 2", 400, 600)
    assert search(X, y, cost="bayes", max_evaluations=2000).features == true


@pytest.mark.parametrize("kind", [int, float, np.float32, object])
def test_a_cut_lies_where_the_classes_part(kind):
    ages = np.arange(1000) % 83
    result = search(ages[:, None].astype(kind), (ages > 17) & (ages < 66), cost="bayes")
    assert result.cuts == {"x0": (17.5, 65.5)}


@pytest.mark.parametrize("levels", [8, 11, 30, 60])
@pytest.mark.parametrize("cost", ["bayes", "cfs"])
def test_numbers_stay_whole_if_they_are_codes_and_are_cut_if_not(levels, cost):
    rng = np.random.default_rng(levels)
    X = rng.integers(0, levels, (3000, 5))
    flips = rng.random(3000) < 0.05
    coded = search(X, (X[:, 2] % 2 == 0) ^ flips, cost=cost)
    assert (coded.features, coded.cuts) == ((2,), {})
    low, high = levels * 3 // 10, levels * 7 // 10
    band = search(X, ((X[:, 2] > low) & (X[:, 2] <= high)) ^ flips, cost=cost)
    assert band.cuts == {"x2": (low + 0.5, high + 0.5)}


def test_being_missing_can_be_the_signal():
    X, _, _ = planted("band", 200)
    y = np.arange(200) % 3 == 0
    X[y, 4] = np.nan
    assert search(X, y, cost="bayes").features == (4,)


def test_infinities_constants_dates_and_text_beside_numbers():
    x = np.arange(200.0)
    frame = pd.DataFrame(
        {
            "far": np.where(x % 4 == 0, np.inf, np.where(x % 4 == 1, -np.inf, x % 50)),
            "same": 1.5,
            "empty": np.nan,
            "day": pd.date_range("2020", periods=200),
            "word": ["a", "b", "c", "d", "e"] * 40,
        }
    )
    y = (x % 4 == 0) + 2 * (x > 130) + 4 * (x % 5 == 0)
    assert search(frame, y, cost="bayes").names == ("far", "day", "word")


def test_a_sparse_matrix_is_cut_as_a_dense_one():
    X, y, true = planted("skewed threshold", 400)
    X[X < 1] = 0
    dense, thin = (search(each, y, cost="bayes") for each in (X, sparse.csr_array(X)))
    assert (thin.features, thin.cost, thin.cuts) == (true, dense.cost, dense.cuts)


@pytest.mark.parametrize("classes", [2, 3, 10])
@pytest.mark.parametrize("skew", [1, 0.6])
def test_noise_with_an_id_leaves_the_empty_subset(classes, skew):
    rng = np.random.default_rng(classes)
    shares = skew ** np.arange(classes)
    frame = pd.DataFrame(rng.lognormal(size=(300, 8)), columns=list("abcdefgh"))
    frame["id"] = [f"row {i}" for i in range(300)]
    y = rng.choice(classes, 300, p=shares / shares.sum())
    with pytest.warns(UserWarning, match="no feature helps"):
        assert search(frame, y, cost="bayes").features == ()


def small_table(seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice([4, 12, 40, 150])
    X = rng.integers(0, rng.choice([2, 5, 12, 30, 999], 6), (rows, 6)).astype(float)
    X[:, 5] = X[:, rng.integers(6)] * 2
    y = (X[:, :3] > np.median(X[:, :3], axis=0)) @ rng.integers(0, 3, 3) % 3
    y[:2] = 0, 1
    X[rng.random(X.shape) < rng.choice([0, 0.05])] = np.nan
    return X, y, rng


def all_cuts(X, y, **options):
    table = finished(encode(X, y, discretize="supervised", **options))
    return [table.cuts[j] for j in range(X.shape[1])]


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_cuts_do_not_depend_on_the_order_of_rows_or_columns(seed):
    X, y, rng = small_table(seed)
    rows, columns, cuts = rng.permutation(len(X)), rng.permutation(6), all_cuts(X, y)
    assert all_cuts(X[rows][:, columns], y[rows]) == [cuts[j] for j in columns]


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_a_weight_cuts_as_copies_do(seed):
    X, y, rng = small_table(seed)
    weights = rng.integers(1, 4, len(y))
    with warnings.catch_warnings(action="ignore"):
        weighted = all_cuts(X, y, sample_weight=weights)
    assert weighted == all_cuts(X.repeat(weights, axis=0), y.repeat(weights))


def test_the_seed_the_threads_and_the_method_move_no_cut():
    X, y, _ = planted("2% class")
    first = search(X, y, cost="bayes")
    for options in {"random_state": 5}, {"n_jobs": 2}, {"method": "exhaustive"}:
        other = search(X, y, cost="bayes", time_limit=600, **options)
        assert (other.cost, other.cuts) == (first.cost, first.cuts)


def test_the_cuts_serve_the_constraints():
    X, y, _ = planted("parity of 2")
    y = 2 * y + (X[:, 3] > 1)
    assert search(X, y, cost="bayes", max_features=1).features == (3,)
    assert search(X, y, cost="bayes", required=[9]).features == (0, 3, 7, 9)
    assert search(X, y, cost="bayes", groups=[[0, 1]]).features == (0, 1, 3, 7)
    assert {0, 3, 7} < {*search(X, y, cost="bayes", min_features=4).features}


def test_a_checkpoint_resumes_on_the_same_cuts(tmp_path):
    X, y, _ = planted("parity of 3")
    options = {"cost": "bayes", "checkpoint": tmp_path / "proof"}
    assert search(X, y, time_limit=0, required=[1], **options).status == "stopped"
    resumed = search(X, y, random_state=3, required=[1], **options)
    whole = search(X, y, cost="bayes", required=[1])
    assert (resumed.status, resumed.cost) == ("optimal", whole.cost)
    assert resumed.cuts == whole.cuts


@pytest.mark.parametrize("step", [0, 3, 12, 30])
@pytest.mark.parametrize("reason", ["interrupt", "time_limit", "callback"])
def test_a_stop_ends_the_choice_of_cuts(reason, step, monkeypatch, tmp_path):
    X, y, _ = planted("2% class")
    steps, spend, clock = [], RankedColumns.spend, stages.time.perf_counter

    class Clock:
        @staticmethod
        def perf_counter():
            return clock() + 1e6 * (len(steps) > step)

    def counted(self, work):
        steps.append(work)
        if reason == "interrupt" and len(steps) > step:
            raise KeyboardInterrupt
        spend(self, work)

    monkeypatch.setattr(RankedColumns, "spend", counted)
    monkeypatch.setattr(stages, "time", Clock)
    options = {
        "interrupt": {"checkpoint": tmp_path / "proof"},
        "time_limit": {"time_limit": 1000},
        "callback": {"callback": lambda _: len(steps) > step},
    }[reason]
    with warnings.catch_warnings(action="ignore"):
        result = search(X, y, cost="bayes", **options)
    assert (result.status, result.stop_reason) == ("stopped", reason)
    assert len(steps) == step + 1 and not any(tmp_path.iterdir())
    assert result.lower_bound <= 0 < result.cost < 1


def test_a_permutation_test_cuts_each_shuffle_afresh(monkeypatch):
    X, y, true = planted("band", 150, 6)
    seen, original = [], freeze.cut_with_labels

    def recorded(table, **options):
        seen.append(table.ranking and table.labels.tobytes())
        return original(table, **options)

    monkeypatch.setattr(cutting, "cut_with_labels", recorded)
    test = ucurve.permutation_test(X, y, cost="bayes", permutations=9)
    alone = search(X, y, cost="bayes")
    assert len(set(seen)) == 11 and test.p_value == 0.1
    assert (test.result.features, test.result.cuts) == (true, alone.cuts)
    assert test.result.evidence == pytest.approx(alone.evidence)


def test_auto_means_supervised_only_under_bayes_and_cfs():
    X, y = np.arange(100.0)[:, None], np.arange(100) >= 80
    cuts = {"bayes": 79.5, "cfs": 79.5, "entropy": 49.5, "information": 49.5}
    for cost, cut in cuts.items():
        assert search(X, y, cost=cost).cuts == {"x0": (cut,)}
        assert search(X, y, cost=cost, discretize="supervised").cuts == {"x0": (79.5,)}


def test_cfs_cuts_each_column_alone_and_minimizes_the_merit_of_those_levels():
    rng = np.random.default_rng(0)
    X = rng.lognormal(0, 2, (1500, 8))
    y = (X[:, :5] > 5).sum(axis=1) + rng.normal(0, 0.3, 1500) > 1.5
    X[rng.random(X.shape) < 0.02] = np.nan
    result = search(X, y, cost="cfs", method="exhaustive")
    assert (result.features, result.status) == ((0, 1, 2, 3, 4), "optimal")
    assert search(X, y, cost="cfs").cost == result.cost
    levels = []
    for j, cuts in zip(result.features, result.cuts.values(), strict=True):
        assert cuts == search(X[:, [j]], y, cost="cfs").cuts["x0"]
        assert cuts == pytest.approx([5], rel=0.2)
        levels.append(np.where(np.isnan(X[:, j]), -1, X[:, j] > cuts[0]))
    again = search(np.transpose(levels), y, cost="cfs", min_features=5)
    assert again.cost == pytest.approx(result.cost, abs=1e-9)


@pytest.mark.parametrize("cost", ["entropy", "bayes", "information", "cfs"])
def test_a_permutation_test_takes_every_option_of_search(cost):
    X, _, _ = planted("band", 200, 6)
    options = {
        "cost": cost,
        "discretize": "supervised",
        "target_bins": 3,
        "min_features": 2,
        "max_features": 3,
        "sample_weight": 1 + (np.arange(200) % 3 == 0),
    }
    alone = search(X, X[:, 2], **options)
    test = ucurve.permutation_test(X, X[:, 2], permutations=4, n_jobs=2, **options)
    for field in "features", "cost", "cost_name", "cuts", "evidence", "notes":
        assert getattr(test.result, field) == getattr(alone, field)
    assert test.p_value == 0.2 and alone.notes[0] in repr(test)


def test_columns_that_are_read_after_the_time_limit_are_not_ranked():
    X, y, _ = planted("band")
    result = search(X, y, cost="bayes", time_limit=0, required=[5])
    assert (result.status, result.stop_reason) == ("stopped", "time_limit")
    assert result.cuts["x5"] == pytest.approx([X[:, 5].mean()])


def test_a_cut_is_written_as_briefly_as_its_neighbours():
    x = np.repeat([0.0, 0.05, 0.1, 0.2, 0.3], 40)
    assert search(x[:, None], x > 0.1, cost="bayes").cuts == {"x0": (0.15,)}

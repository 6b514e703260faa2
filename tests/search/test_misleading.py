"""Valid input whose answer would mislead: the warning, the note and the way out."""

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets

import ucurve
from ucurve import search

pytestmark = pytest.mark.filterwarnings("error", "ignore:no feature helps")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def flipped(y, share, rng):
    return y ^ (rng.random(len(y)) < share)


def test_noise_columns_are_named_and_bayes_leaves_them_out(rng):
    X = rng.integers(0, 2, (1000, 8))
    y = flipped(X[:, 0], 0.1, rng)
    result = search(X, y)
    assert (result.features, result.status) == (tuple(range(8)), "optimal")
    assert [each > 0 for each in result.evidence] == [True] + [False] * 7
    (note,) = result.notes
    assert note.startswith("7 of the chosen") and 'cost="additive"' in note
    assert [f"'x{j}'" in note for j in range(8)] == [False] + [True] * 7
    assert note in repr(result)
    result = search(X, y, cost="bayes")
    assert (result.features, result.notes) == ((0,), ())


@pytest.mark.parametrize("lone", [1, 3, 8])
@pytest.mark.parametrize("numbers", [False, True])
def test_classes_of_one_row_bring_in_no_noise(rng, lone, numbers):
    X = rng.normal(size=(300, 10)) if numbers else rng.integers(0, 2, (300, 10))
    y = 1 * ((X[:, 2] > 0) ^ (X[:, 5] > 0))
    y[:lone] = 2 + np.arange(lone)
    assert search(X, y, cost="bayes").features == (2, 5)


@pytest.mark.parametrize("rows", [60, 300, 2000])
@pytest.mark.parametrize("far", [[99_999], [-9999] * 3, [1e30, -1e9], [999] * 5])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_mean_moved_by_a_few_values(rng, rows, far, gaps):
    ages = rng.integers(20, 81, rows).astype(float)
    y = ages > 50
    count = len(far) * (1 + rows // 250 * (max(map(abs, far)) < 10_000))
    ages[:count] = np.resize(far, count)
    ages[-3:] = np.nan if gaps else ages[-3:]
    frame = pd.DataFrame({"noise": rng.normal(size=rows), "age": ages})
    with pytest.warns(UserWarning, match="mean of column 'age' is moved by a few"):
        search(frame, y)
    with pytest.warns(UserWarning, match="range of column 'age'"):
        search(frame, y, discretize="uniform")
    assert "age" in search(frame, y, discretize="supervised").names
    assert "age" in search(frame, y, discretize="quantile").names
    assert search(frame, y, cost="bayes").names == ("age",)


@pytest.mark.parametrize("share", [0.12, 0.2, 0.3])
@pytest.mark.parametrize("unknown", [-999, 9999])
def test_a_common_code_for_unknown(rng, share, unknown):
    ages = rng.integers(20, 81, 500)
    y, X = ages > 50, np.where(rng.random(500) < share, unknown, ages)[:, None]
    with pytest.warns(UserWarning, match=f"mean of column 'x0' .* such as {unknown},"):
        search(X, y)
    assert 50.5 in search(X, y, cost="bayes").cuts["x0"]


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "digits"])
def test_ordinary_tables_get_no_warning(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=True)
    counts = np.random.default_rng(0).integers(1, 6, len(y))
    for weights in None, counts:
        assert search(X, y, sample_weight=weights, max_features=1).features


@pytest.mark.parametrize("shape", ["normal", "lognormal", "exponential", "poisson"])
@pytest.mark.parametrize("rows", [30, 500])
def test_skew_is_no_outlier(rng, shape, rows):
    X = getattr(rng, shape)(size=(rows, 40))
    assert search(X, X[:, 0] > X[:, 0].mean(), max_features=1).features == (0,)


def test_a_whole_number_target_of_many_values():
    X, y = datasets.load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    for target in y, y.astype(int).tolist(), -y, y // 4:
        with pytest.warns(UserWarning, match="different numbers .* target_bins"):
            search(X, target, max_features=1)
    with pytest.raises(ValueError, match=r"continuous .* target_bins"):
        search(X, y + 0.5)
    result = search(X, y, cost="bayes", target_bins=3)
    assert {"bmi", "s5"} <= {*result.names}
    assert result.notes[0].startswith("The target was cut into 3 classes, at ")


def test_a_score_that_takes_every_value_from_zero_on(rng):
    bell = rng.normal(50, 20, 20_000).round().clip(0, 100)
    for y in bell, rng.geometric(0.1, 20_000) % 41, np.arange(300) % 101:
        with pytest.warns(UserWarning, match="different numbers .* target_bins"):
            search(rng.integers(0, 2, (len(y), 2)), y)


def test_labels_of_unequal_frequency_get_no_warning(rng):
    counts = 10 + 2000 // np.arange(1, 41)
    for sizes in counts, rng.permutation(counts), rng.integers(80, 120, 26):
        y = np.arange(len(sizes)).repeat(sizes)
        assert search(y[:, None], y).features == (0,)


@pytest.mark.parametrize("classes", [26, 100])
def test_many_numbered_or_named_classes_get_no_warning(classes):
    y = np.arange(10 * classes) % classes
    for target in y, y + 1, [f"kind {k}" for k in y]:
        assert search(y[:, None], target).features == (0,)


@pytest.mark.parametrize("bins", [2, 3, 7])
def test_target_bins_are_classes_of_equal_weight(rng, bins):
    X, weights = rng.integers(0, 3, (210, 4)), rng.integers(1, 4, 210)
    y = np.exp(X[:, 1] + rng.normal(size=210))
    expected = search(X, pd.qcut(y, bins, labels=False))
    assert search(X, y, target_bins=bins).cost == expected.cost
    cost = ucurve.PenalizedEntropy(X, y, target_bins=bins)
    assert cost(expected.features) == expected.cost
    test = ucurve.permutation_test(X, y, target_bins=bins, permutations=1)
    assert test.result.cost == expected.cost
    copies = search(X.repeat(weights, axis=0), y.repeat(weights), target_bins=bins)
    assert search(X, y, target_bins=bins, sample_weight=weights).cost == copies.cost


@pytest.mark.parametrize(
    ("y", "bins", "cause"),
    [
        (list("abab"), 2, "needs a numeric y"),
        ([1.5, 2.5, 3.5, 4.5], 1, "target_bins must be"),
        ([1.5] * 4, 2, "only one class"),
        ([1.5, np.nan, 2.5, 3.5], 2, "missing"),
    ],
)
def test_bad_target_bins(y, bins, cause):
    with pytest.raises(ValueError, match=cause):
        search([[0], [1], [0], [1]], y, target_bins=bins)


@pytest.mark.parametrize(("rows", "levels"), [(600, 300), (200, 80)])
def test_a_random_code_of_many_levels(rng, rows, levels):
    y = rng.integers(0, 2, rows)
    codes = [f"N{code}" for code in rng.integers(0, levels, rows)]
    frame = pd.DataFrame({"postcode": codes, "sign": flipped(y, 0.25, rng)})
    result = search(frame, y, max_features=1)
    assert result.names == ("postcode",)
    assert "'postcode' adds no evidence" in result.notes[0]
    assert "levels" in result.notes[1]
    assert search(frame, y, max_features=1, cost="bayes").names == ("sign",)


@pytest.mark.parametrize("cost", ["entropy", "bayes"])
@pytest.mark.parametrize(
    ("factor", "weigh"),
    [
        (2, lambda y, counts: np.full(len(y), 2)),
        (100, lambda y, counts: 100.0 * counts),
        (7, lambda y, counts: 7 * counts * (np.arange(len(y)) % 4 > 0)),
        (3, lambda y, counts: np.append(3 * counts[1:], 1)),
        (9, lambda y, counts: np.where(y, 9, 1)),
    ],
)
def test_weights_that_share_a_factor(rng, cost, factor, weigh):
    X, y = rng.integers(0, 2, (200, 4)), rng.integers(0, 2, 200)
    weights = weigh(y, rng.integers(1, 5, 200))
    with pytest.warns(UserWarning, match=f"factor {factor}, but weights count obs"):
        search(X, y, cost=cost, sample_weight=weights)


def test_true_counts_get_no_warning(rng):
    for rows in 50, 500, 50_000:
        table = rng.integers(0, 2, (rows, 7))
        distinct, counts = np.unique(table, axis=0, return_counts=True)
        search(distinct[:, 1:], distinct[:, 0], sample_weight=counts)


def test_a_rare_class_needs_no_balancing(rng):
    X = rng.normal(size=(2000, 10))
    y = (X[:, 3] > 1.28) & (X[:, 6] > 0.5) & (rng.random(2000) < 0.7)
    assert 0.015 < y.mean() < 0.025
    assert search(X, y, cost="bayes").features == (3, 6)
    balanced = 0.5 / np.where(y, y.mean(), 1 - y.mean())
    with pytest.raises(ValueError, match='no balancing under cost="additive"'):
        search(X, y, sample_weight=balanced)


@pytest.mark.parametrize(
    "options", [{"required": [2]}, {"required": np.array([2])}, {"groups": [[2, 3]]}]
)
def test_an_integer_is_a_position_even_where_labels_are_integers(rng, options):
    X = rng.integers(0, 2, (40, 4))
    with pytest.warns(UserWarning, match="2 in .* is a position, .* called '3'"):
        search(pd.DataFrame(X, columns=[1, 2, 3, 4]), X[:, 0], **options)
    for labels in range(4), list("abcd"):
        search(pd.DataFrame(X, columns=labels), X[:, 0], **options)
    named = search(pd.DataFrame(X, columns=[1, 2, 3, 4]), X[:, 0], required=["2"])
    assert named.names == ("1", "2")


@pytest.mark.parametrize("kind", [np.array, list, pd.DataFrame])
def test_a_target_of_two_columns_points_to_an_estimator(kind):
    with pytest.raises(ValueError, match="estimator"):
        search([[0], [1], [0]], kind([[0, 1], [1, 0], [1, 1]]))

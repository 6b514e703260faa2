"""Tables that trip feature selectors, from the user's call to the result."""

import signal

import numpy as np
import pandas as pd
import pytest
from memory import peak_bytes
from scipy import sparse
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import ucurve
from ucurve import UCurveSelector

pytestmark = pytest.mark.filterwarnings("error")

BITS = np.random.default_rng(0).integers(0, 2, (120, 4))
XOR = BITS[:, 0] ^ BITS[:, 2]


def through_selector(X, y, sample_weight=None, **options):
    return UCurveSelector(**options).fit(X, y, sample_weight).result_


@pytest.fixture(params=[ucurve.search, through_selector], ids=["search", "selector"])
def find(request):
    return request.param


def chosen(result):
    assert result.status == "optimal"
    return result.features


def test_the_value_by_hand(find):
    result = find([[0], [0], [0], [1], [1], [2]], [0, 0, 1, 1, 1, 2], top_k=2)
    assert {each.features: each.cost for each in result.solutions} == pytest.approx(
        {(): 0.920619835714, (0,): 0.456356748810}, abs=1e-12
    )


def test_a_frame_of_mixed_types(find):
    bits = np.random.default_rng(1).integers(0, 2, (1000, 7))
    frame = pd.DataFrame(
        {
            "height": bits[:, 0] + np.linspace(0, 0.1, 1000),
            "legs": 2 + 2 * bits[:, 1],
            "unrelated": bits[:, 2],
            "colour": np.where(bits[:, 3], "red", "blue"),
            "wild": bits[:, 4] == 1,
            "diet": pd.Categorical.from_codes(bits[:, 5], ["leaf", "meat"]),
            "eggs": pd.array([3 if bit else None for bit in bits[:, 6]], "Int64"),
        }
    )
    before = frame.copy()
    result = find(frame, np.delete(bits, 2, axis=1).sum(axis=1) % 2)
    assert result.names == ("height", "legs", "colour", "wild", "diet", "eggs")
    assert result.cost == 0
    assert frame.equals(before)


def test_a_series_with_another_index_is_matched_by_position(find):
    y = pd.Series(XOR, index=range(119, -1, -1))
    with pytest.warns(UserWarning, match="by position") as caught:
        result = find(pd.DataFrame(BITS), y)
    assert (chosen(result), result.cost) == ((0, 2), 0)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("discretize", ["auto", "mean", "none", "quantile", "uniform"])
def test_a_constant_column_is_never_chosen(find, discretize):
    X = np.c_[np.full(120, 0.1), BITS]
    assert chosen(find(X, XOR, discretize=discretize)) == (1, 3)


def test_of_equal_columns_the_first_is_chosen(find):
    assert chosen(find(BITS[:, [1, 2, 0, 2, 0]], XOR)) == (1, 2)


def test_an_id_column_costs_one_and_is_never_chosen(find):
    frame = pd.DataFrame(np.tile(BITS, (50, 1)), columns=list("abcd"))
    frame.insert(0, "id", [f"p{i}" for i in range(6000)])
    result = find(frame, np.tile(XOR, 50), top_k=32)
    assert chosen(result) == (1, 3)
    assert {each.cost for each in result.solutions if "id" in each.names} == {1}


def test_an_id_column_with_weights_wins_with_a_warning(find):
    frame = pd.DataFrame({"a": BITS[:, 1], "id": [f"p{i}" for i in range(120)]})
    with pytest.warns(UserWarning, match="'id'.*like an ID"):
        result = find(frame, XOR, sample_weight=np.full(120, 2))
    assert (result.names, result.cost) == (("id",), 0)


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (["a"] * 4, "one class"),
        ([0.31, 2.7, 1.2, 0.5], "continuous.*bin it"),
        ([0, 1, np.nan, np.nan], "missing value in row 2"),
        (["a", None, "b", "a"], "missing value in row 1"),
        (pd.array([0, 1, 1, pd.NA]), "missing value in row 3"),
    ],
)
def test_labels_that_are_not_classes(find, y, cause):
    with pytest.raises(ValueError, match=cause):
        find(BITS[:4], y)


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
def test_a_missing_value_is_one_more_level(find, gap):
    assert find([[0], [0], [1], [1], [gap], [gap]], [0, 0, 0, 0, 1, 1]).cost == 0
    # Counted as zeros, the gaps would pull the mean below 10.5.
    X = [[10.5], [10.5], [11.5], [11.5], [gap], [gap]]
    assert find(X, [0, 0, 1, 1, 2, 2]).cost == 0


def test_infinities_take_the_end_levels(find):
    X = [[-np.inf], [0.5], [1.5], [8.5], [9.5], [np.inf]]
    assert find(X, [0, 0, 0, 1, 1, 1]).cost == 0


def test_codes_of_any_size_are_categories(find):
    X = np.array([[-3], [10**12], [10**12 + 1]] * 4)
    result, peak = peak_bytes(lambda: find(X, [0, 1, 2] * 4))
    assert result.cost == 0
    assert peak < 20e6


def test_rows_with_the_same_digits_are_different_cells(find):
    result = find([[1, 11], [11, 1]] * 3, [0, 1] * 3, required=[0, 1])
    assert (chosen(result), result.cost) == ((0, 1), 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_zero_stays_apart_when_quantiles_coincide(find, sign):
    column = np.r_[np.zeros(95), sign * np.linspace(0.5, 9, 5)]
    assert find(column[:, None], column != 0, discretize="quantile").cost == 0


def test_a_wide_sparse_matrix_is_never_made_dense(find):
    rng = np.random.default_rng(0)
    filled = rng.integers(0, 2, (800, 30))
    places = rng.integers(0, (800, 99_970), (800_000, 2)).T
    thin = sparse.coo_matrix((np.ones(800_000), places), (800, 99_970))
    X, y = sparse.hstack([thin, filled], "csr"), filled[:, 4] ^ filled[:, 9]
    result, peak = peak_bytes(lambda: find(X, y, min_nonzero=100))
    assert chosen(result) == (99_974, 99_979)
    assert peak < 800 * 100_000  # a byte for each cell
    with pytest.raises(ValueError, match="min_nonzero"):
        find(X, y, min_nonzero=700)


def test_one_feature(find):
    assert chosen(find([[0], [0], [1], [1]], [0, 0, 1, 1])) == (0,)
    with pytest.warns(UserWarning, match="no feature helps"):
        assert chosen(find([[0], [0], [1], [1]], [0, 1, 0, 1])) == ()


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame])
def test_no_rows_or_no_features(find, kind):
    with pytest.raises(ValueError, match=r"no rows|0 sample"):
        find(kind(np.empty((0, 3))), [])
    with pytest.raises(ValueError, match=r"no columns|0 feature"):
        find(kind(np.empty((4, 0))), [0, 1, 0, 1])


def test_when_no_subset_helps(find):
    with pytest.warns(UserWarning, match="no feature helps"):
        result = find(np.ones((6, 3)), [0, 1] * 3)
    assert (chosen(result), result.cost) == ((), 1)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_when_no_subset_helps_transform_gives_no_columns(kind):
    X = kind(np.ones((6, 3)))
    with pytest.warns(UserWarning, match="no feature helps"):
        assert UCurveSelector().fit_transform(X, [0, 1] * 3).shape == (6, 0)


def test_noise_has_an_optimal_subset_that_is_not_significant():
    rng = np.random.default_rng(0)
    X, y = rng.integers(0, 2, (200, 8)), rng.integers(0, 2, 200)
    test = ucurve.permutation_test(X, y, permutations=19)
    assert len(chosen(test.result)) >= 6
    assert test.result.cost < 0.8
    assert test.p_value > 0.05
    assert ucurve.permutation_test(X, X[:, 0] & y, permutations=19).p_value == 0.05


@pytest.fixture
def long_run():
    rng = np.random.default_rng(0)
    presses = []

    def press(result):
        if len(result.features) > 2 and not presses:
            presses.append(result)
            signal.raise_signal(signal.SIGINT)

    return rng.integers(0, 2, (400, 80)), rng.integers(0, 2, 400), press


def test_after_ctrl_c_search_returns_the_best_so_far(long_run):
    X, y, press = long_run
    with pytest.warns(UserWarning, match="interrupted"):
        result = ucurve.search(X, y, callback=press)
    assert (result.status, result.stop_reason) == ("stopped", "interrupt")
    assert len(result.features) > 2
    assert result.cost == ucurve.PenalizedEntropy(X, y)(result.features)


def test_after_ctrl_c_a_grid_search_stops(long_run):
    X, y, press = long_run
    pipeline = make_pipeline(UCurveSelector(callback=press), DummyClassifier())
    with pytest.raises(KeyboardInterrupt):
        GridSearchCV(pipeline, {"ucurveselector__bins": [2, 3]}).fit(X, y)

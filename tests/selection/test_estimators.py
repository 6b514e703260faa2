"""The regressor and the classifier, against `average` and scikit-learn's checks."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from ucurve import UCurveClassifier, UCurveRegressor, average

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(300, 5)), columns=[*"abcde"])
X["e"] = np.where(X.e > 0, "up", None)
Y = 2 * X.a + X.c.abs() + X.e.isna() + 0.3 * RNG.normal(size=300)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([UCurveRegressor(), UCurveClassifier()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_every_option_of_average_is_spelled_out_with_its_default():
    parameters = inspect.signature(average).parameters
    expected = {name: each.default for name, each in parameters.items()}
    for name in ("X", "y", "sample_weight"):
        del expected[name]
    assert UCurveRegressor().get_params() == {**expected, "size": None}


def test_it_predicts_with_the_average_or_with_a_shortlist():
    found, whole = average(X, Y), UCurveRegressor().fit(X, Y)
    assert np.array_equal(whole.predict(X), found.predict(X))
    assert whole.set_output(transform="pandas").transform(X).equals(X[[*"ace"]])
    short = pickle.loads(pickle.dumps(UCurveRegressor(size=1).fit(X, Y)))
    assert np.array_equal(short.predict(X), found.shortlist(1).predict(X))
    assert short.get_feature_names_out().tolist() == ["a"]


def test_a_grid_search_finds_the_size():
    grid = GridSearchCV(UCurveRegressor(cost="bic"), {"size": [1, 2]}, cv=2).fit(X, Y)
    assert grid.best_params_ == {"size": 2}


def test_classes_are_sorted_whatever_their_order_and_weight():
    y = pd.Series(pd.cut(Y, [-9, 0, 2, 12], labels=["low", "mid", "high"]))
    model = UCurveClassifier().fit(X, y, sample_weight=y != "mid")
    assert model.classes_.tolist() == ["high", "low", "mid"]
    assert not model.predict_proba(X)[:, 2].any()
    assert model.score(X[y != "mid"], y[y != "mid"]) > 0.98


def test_a_frame_goes_by_position_after_a_fit_on_an_array():
    numbers = X[[*"abcd"]]
    model = UCurveRegressor(cost="bic").fit(numbers.to_numpy(), Y.round().astype(int))
    with pytest.warns(UserWarning, match="feature names"):
        assert np.array_equal(model.predict(numbers), model.predict(numbers.to_numpy()))


def test_each_refuses_the_others_task():
    with pytest.raises(ValueError, match="needs UCurveClassifier"):
        UCurveRegressor(task="classification").fit(X, Y > 0)
    with pytest.raises(ValueError, match="needs UCurveRegressor"):
        UCurveClassifier(task="regression").fit(X, Y > 0)

"""`UCurveSelector` with an estimator: failing fits, odd scores and metadata."""

import signal
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.cluster import KMeans
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import make_scorer, mean_squared_error, silhouette_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from ucurve import UCurveSelector

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 4))
Y = 30 * X[:, 0] - 20 * X[:, 2] + RNG.normal(0, 3, 60)
FRAME = pd.DataFrame(X, columns=list("abcd"))
WEIGHTS = RNG.random(60) ** 4
GROUPS = np.arange(60) % 3


@pytest.fixture
def routing():
    with config_context(enable_metadata_routing=True):
        yield


def cost_by_scikit_learn(selector, **params):
    scores = cross_validate(
        selector.estimator,
        selector.transform(X),
        Y,
        cv=selector.cv,
        scoring=selector.scoring,
        params=params,
    )
    return pytest.approx(-scores["test_score"].mean())


def test_a_lattice_that_fits_the_budget_is_searched_whole():
    bits = RNG.integers(2, size=(300, 6))
    selector = UCurveSelector(DecisionTreeClassifier(random_state=0), cv=2)
    result = selector.fit(bits, bits[:, 0] ^ bits[:, 2]).result_
    assert (result.features, result.status, result.evaluations) == (
        (0, 2),
        "optimal",
        64,
    )


@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_an_exact_number_of_columns(estimator):
    selector = UCurveSelector(estimator, cv=2, min_features=3, max_features=3)
    chosen = selector.fit(X, (Y > 0) * 1).result_.features
    assert len(chosen) == 3 and 0 in chosen


@pytest.mark.parametrize("model", [PLSRegression(2), make_pipeline(PCA(2), Ridge())])
def test_subsets_that_fail_lose_with_one_warning(model):
    with pytest.warns(UserWarning, match="4 of 15 subsets.*n_components") as caught:
        selector = UCurveSelector(model, cv=2).fit(X, Y)
    assert len(caught) == 1
    assert {0, 2} <= set(selector.result_.features)
    assert selector.result_.best_by_size[1].cost == np.inf


def test_failures_in_other_processes_are_reported():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        selector = UCurveSelector(PLSRegression(2), cv=2, executor=executor)
        with pytest.warns(UserWarning, match="4 of 15 subsets"):
            selector.fit(X, Y)


@pytest.mark.parametrize(
    ("model", "cause"), [(PLSRegression(5), "n_components"), (Ridge(-1), "alpha")]
)
def test_if_every_fit_fails_the_error_is_raised(model, cause):
    with pytest.raises(ValueError, match=cause):
        UCurveSelector(model, cv=2).fit(X, Y)


def scaling(columns):
    scale = make_column_transformer(
        (StandardScaler(), columns), remainder="passthrough"
    )
    return make_pipeline(scale, Ridge())


@pytest.mark.parametrize(
    "model",
    [
        scaling(["a", "b"]),
        scaling(slice("a", "c")),
        scaling([1, 3]),
        scaling(np.arange(4) < 2),
        GridSearchCV(scaling(FRAME.columns[:2]), {}),
        make_pipeline(StandardScaler().set_output(transform="pandas"), scaling(["b"])),
    ],
)
def test_fixed_columns_of_a_column_transformer_are_refused(model):
    with pytest.raises(ValueError, match=r"make_column_selector.*required"):
        UCurveSelector(model, required=["a"]).fit(FRAME, Y)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("columns", [["a", "b"], [0, 1], make_column_selector("[ab]")])
def test_a_column_transformer_of_required_columns(columns):
    selector = UCurveSelector(
        scaling(columns), cv=2, required=["a", "b"], max_features=3
    )
    assert selector.fit(FRAME, Y).result_.names == ("a", "b", "c")


class ScoredByError(LinearRegression):
    def score(self, X, y):
        return -mean_squared_error(y, self.predict(X))


@pytest.mark.parametrize(
    "model",
    [
        ScoredByError(),
        make_pipeline(StandardScaler(), ScoredByError()),
        GridSearchCV(ScoredByError(), {}, cv=2),
    ],
)
def test_the_empty_subset_is_scored_by_the_estimators_own_score(model):
    own = UCurveSelector(model, cv=2, max_features=2).fit(X, Y).result_
    named = UCurveSelector(
        model, cv=2, max_features=2, scoring="neg_mean_squared_error"
    )
    named = named.fit(X, Y).result_
    assert own.features == named.features == (0, 2)
    assert own.best_by_size[0].cost == pytest.approx(named.best_by_size[0].cost)


@pytest.mark.parametrize("nested", [False, True])
def test_a_scorer_inside_the_estimator_is_not_set_against_r2(nested):
    model = GridSearchCV(Ridge(), {}, cv=2, scoring="neg_mean_squared_error")
    model = GridSearchCV(model, {}, cv=2) if nested else model
    assert UCurveSelector(model, cv=2).fit(X[:, :1], Y).result_.features == (0,)


@pytest.mark.parametrize("to_fit", [True, False])
@pytest.mark.parametrize("to_score", [True, False, "other"])
def test_weights_go_where_they_are_requested(routing, to_fit, to_score):
    model = Ridge().set_fit_request(sample_weight=to_fit)
    scorer = make_scorer(mean_squared_error, greater_is_better=False)
    scorer.set_score_request(sample_weight=to_score)
    params = {"sample_weight": WEIGHTS} if to_fit or to_score is True else {}
    if to_score == "other":
        params["other"] = WEIGHTS[::-1]
    selector = UCurveSelector(model, scoring=scorer, cv=2)
    make_pipeline(selector, "passthrough").fit(X, Y, **params)
    assert selector.cost_ == cost_by_scikit_learn(selector, **params)


def test_weights_that_nobody_requested_need_a_request_in_a_pipeline(routing):
    selector = UCurveSelector(Ridge(), cv=2)
    pipeline = make_pipeline(selector, "passthrough")
    with config_context(enable_metadata_routing=False):
        weighted = selector.fit(X, Y, WEIGHTS).cost_
    try:
        cross_validate(Ridge(), X, Y, cv=2, params={"sample_weight": WEIGHTS})
    except UnsetMetadataPassedError:
        with pytest.raises(UnsetMetadataPassedError):
            pipeline.fit(X, Y, sample_weight=WEIGHTS)
    else:  # scikit-learn 1.10 requests weights by itself
        assert pipeline.fit(X, Y, sample_weight=WEIGHTS)[0].cost_ == weighted
    selector.set_fit_request(sample_weight=True)
    assert pipeline.fit(X, Y, sample_weight=WEIGHTS)[0].cost_ == weighted


def test_a_selector_may_decline_what_its_estimator_requests(routing):
    model = Ridge().set_fit_request(sample_weight=True)
    selector = UCurveSelector(model, cv=2).set_fit_request(sample_weight=False)
    make_pipeline(selector, model).fit(X, Y, sample_weight=WEIGHTS)
    assert selector.cost_ == cost_by_scikit_learn(selector)


def test_groups_pass_through_a_pipeline_without_a_request(routing):
    selector = UCurveSelector(Ridge(), cv=GroupKFold(3))
    make_pipeline(selector, Ridge()).fit(X, Y, groups=GROUPS)
    assert selector.cost_ == cost_by_scikit_learn(selector, groups=GROUPS)


@pytest.mark.filterwarnings("error")
def test_groups_that_only_the_estimator_requests(routing):
    selector = UCurveSelector(GridSearchCV(Ridge(), {}, cv=GroupKFold(2)), cv=2)
    selector.fit(X[:, :1], Y, groups=GROUPS)
    params = {"groups": GROUPS}
    scores = cross_validate(selector.estimator, X[:, :1], Y, cv=2, params=params)
    assert selector.cost_ == pytest.approx(-scores["test_score"].mean())


class Shifted(RegressorMixin, BaseEstimator):
    def fit(self, X, y, offsets=None, eval_set=None):
        self.model_ = Ridge(len(eval_set)).fit(X, y - offsets)
        return self

    def predict(self, X):
        return self.model_.predict(X)


@pytest.mark.parametrize("routed", [False, True])
def test_other_arguments_of_fit_reach_the_estimator(routed):
    params = {"offsets": WEIGHTS, "eval_set": [(X, Y)] * 7}
    with config_context(enable_metadata_routing=routed):
        model = Shifted()
        if routed:
            with pytest.raises(UnsetMetadataPassedError):
                UCurveSelector(model).fit(X, Y, **params)
            model.set_fit_request(offsets=True, eval_set=True)
        selector = UCurveSelector(model, cv=2).fit(X, Y, **params)
        assert selector.cost_ == cost_by_scikit_learn(selector, **params)
        with pytest.raises(TypeError, match="offsets"):
            UCurveSelector().fit(X, Y > 0, **params)


@pytest.mark.parametrize("name", ["y", "sample_weight", "groups"])
def test_another_index_gets_a_warning(name):
    arguments = {"y": Y, "sample_weight": WEIGHTS, "groups": GROUPS}
    arguments[name] = pd.Series(arguments[name]).sample(frac=1, random_state=0)
    selector = UCurveSelector(Ridge(), cv=GroupKFold(2), min_features=4)
    with pytest.warns(UserWarning, match=f"the index of {name} differs"):
        selector.fit(FRAME, **arguments)


def test_clustering_needs_no_target():
    def silhouette(model, X, y=None):
        return silhouette_score(X, model.predict(X))

    clustered = X + np.outer(np.arange(60) % 2, [0, 20, 0, 0])
    selector = UCurveSelector(KMeans(2, random_state=0), scoring=silhouette, cv=2)
    assert selector.fit(clustered).result_.features == (1,)
    assert selector.set_params(scoring=None).fit_transform(X).shape == (60, 1)


def test_several_targets():
    selector = UCurveSelector(Ridge(), cv=2, max_features=2)
    assert selector.fit(X, X[:, [1, 3]]).result_.features == (1, 3)


def test_sparse_labels():
    selector = UCurveSelector(OneVsRestClassifier(GaussianNB()), cv=2, max_features=2)
    labels = sparse.coo_matrix(X[:, [1, 3]] > 0, dtype=int)
    assert selector.fit(X, labels).result_.features == (1, 3)


def test_an_estimator_on_an_arrow_table():
    selector = UCurveSelector(Ridge(), cv=2, max_features=2)
    assert selector.fit(pa.Table.from_pandas(FRAME), Y).result_.names == ("a", "c")


@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_ctrl_c_carries_the_best_result_so_far(estimator):
    seen = []

    def press(result):
        if result.features and not seen:
            seen.append(result)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        UCurveSelector(estimator, callback=press).fit(X, (Y > 0) * 1)
    assert caught.value.result.stop_reason == "interrupt"
    assert caught.value.result.cost <= seen[0].cost


class Validated(RegressorMixin, BaseEstimator):
    """Fails unless its arguments fit the columns that it gets, as boosters do."""

    def fit(self, X, y, **given):
        pairs = given.get("eval_set") or [(given["X_val"], given["y_val"])]
        self.model_, names = Ridge().fit(X, y), list(X.columns)
        for table, target in pairs if isinstance(pairs, list) else [pairs]:
            np.testing.assert_array_equal(table, FRAME[names])
            assert len(target) == len(Y)
        assert given["feature_name"] == names
        assert given["cat_features"] == [*{"b"} & {*names}] + [
            place for place, name in enumerate(names) if name == "d"
        ]
        return self

    def predict(self, X):
        return self.model_.predict(X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prefix", ["", "validated__"])
@pytest.mark.parametrize(
    "given",
    [
        {"eval_set": [(FRAME, Y), (X.tolist(), Y)]},
        {"eval_set": (X, Y)},
        {"eval_set": [[FRAME, Y]]},
        {"X_val": FRAME, "y_val": Y},
        {"X_val": FRAME.set_axis(FRAME.index + 1), "y_val": Y},
    ],
)
def test_a_validation_set_gets_each_subsets_columns(given, prefix):
    given = {**given, "feature_name": list("abcd"), "cat_features": ["b", 3]}
    model = make_pipeline(Validated()) if prefix else Validated()
    selector = UCurveSelector(model, cv=2)
    selector.fit(FRAME, Y, **{prefix + name: each for name, each in given.items()})
    assert selector.cost_ == UCurveSelector(Ridge(), cv=2).fit(FRAME, Y).cost_


class PlainScore(Ridge):
    def score(self, X, y):
        return super().score(X, y)


def unweighted(true, predicted):
    return -mean_squared_error(true, predicted)


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize(
    ("model", "scoring"),
    [
        (Ridge(), make_scorer(unweighted)),
        (Ridge(), lambda model, X, y: unweighted(y, model.predict(X))),
        (Ridge(), "neg_max_error"),
        (PlainScore(), None),
    ],
)
def test_weights_with_a_scorer_that_takes_none(model, scoring, routed):
    selector = UCurveSelector(model, scoring=scoring, cv=2, max_features=2)
    with (
        config_context(enable_metadata_routing=routed),
        pytest.warns(UserWarning, match="scorer takes no sample_weight"),
    ):
        selector.fit(X, Y, sample_weight=WEIGHTS)
    params = {"sample_weight": WEIGHTS}
    scores = cross_validate(
        model, X[:, [0, 2]], Y, scoring=scoring, cv=2, params=params
    )
    assert selector.cost_ == pytest.approx(-scores["test_score"].mean())


@pytest.mark.parametrize("request_", [False, "own_weight"])
def test_a_request_for_weights_leaves_the_others_alone(routing, request_):
    model = Shifted().set_fit_request(offsets=True, eval_set=True)
    selector = UCurveSelector(model, cv=GroupKFold(3))
    selector.set_fit_request(sample_weight=request_)
    params = {"groups": GROUPS, "offsets": WEIGHTS, "eval_set": [(X, Y)]}
    last = Ridge().set_fit_request(sample_weight=True)
    make_pipeline(selector, last).fit(X, Y, sample_weight=WEIGHTS, **params)
    assert (
        selector.cost_
        == UCurveSelector(model, cv=GroupKFold(3)).fit(X, Y, **params).cost_
    )

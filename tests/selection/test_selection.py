"""`UCurveSelector` as scikit-learn's users meet it."""

import datetime
import inspect
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn import clone, config_context
from sklearn.dummy import DummyClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

import ucurve
from ucurve import UCurveSelector
from ucurve._costs import COSTS

RNG = np.random.default_rng(0)
X = RNG.integers(0, 2, (80, 4))
Y = X[:, 1] + 2 * X[:, 3]
CONTINUOUS = 2.5 * X[:, 0] - X[:, 2] + RNG.normal(0, 0.1, 80)
TREE = DecisionTreeClassifier(random_state=0)
COLUMNS = {
    "size": RNG.normal(size=80).tolist(),
    "colour": ["red" if bit else None for bit in X[:, 1]],
    "wet": (X[:, 2] == 1).tolist(),
    "count": [7 if bit else None for bit in X[:, 3]],
}
FRAMES = {
    "pandas": pd.DataFrame(COLUMNS).astype({"colour": "category", "count": "Int64"}),
    "polars": pl.DataFrame(COLUMNS),
}


# Some checks have more columns than rows, where BIC and AIC need a size limit.
LIMITS = {"bic": 1, "aic": 1, "aicc": 1}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        *(UCurveSelector(cost=c, max_features=LIMITS.get(c)) for c in COSTS),
        UCurveSelector(Ridge(), cv=2, max_evaluations=2),
        UCurveSelector(TREE, cv=2, max_evaluations=2),
        UCurveSelector(cost="bic", task="regression", max_features=1),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_every_option_of_search_is_spelled_out_with_its_default():
    parameters = inspect.signature(ucurve.search).parameters
    expected = {name: each.default for name, each in parameters.items()}
    for name in ("X", "y", "sample_weight"):
        del expected[name]
    expected.update(estimator=None, scoring=None, cv=5)
    assert UCurveSelector().get_params() == expected


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(
    "cutting",
    [{}, {"discretize": "quantile", "bins": 4}, {"discretize": "supervised"}],
)
def test_it_finds_what_search_finds(cost, cutting):
    rng = np.random.default_rng(1)
    values = rng.normal(size=X.shape) + 3 * X
    options = {"cost": cost, "top_k": 3, "max_features": 2, **cutting}
    weights = np.arange(80) % 3
    selector = UCurveSelector(**options).fit(values, Y, weights)
    result = ucurve.search(values, Y, sample_weight=weights, **options)
    for field in ("solutions", "cost_name", "cuts", "evidence", "notes"):
        assert getattr(selector.result_, field) == getattr(result, field)
    assert selector.cost_ == result.cost
    assert tuple(selector.scores_[result.support]) == result.evidence
    assert (selector.transform(values) == values[:, result.support]).all()


def test_scores_weigh_every_column_beside_the_chosen_ones():
    table = np.c_[X, np.arange(80) == 0]
    selector = UCurveSelector(cost="bayes", min_nonzero=2).fit(table, Y)

    def digits(*columns):
        only = {"required": columns, "max_features": len(columns)}
        return 80 * np.log10(4) * ucurve.search(X, Y, cost="bayes", **only).cost

    core = digits(1, 3)
    expected = [
        core - digits(0, 1, 3),
        digits(3) - core,
        core - digits(1, 2, 3),
        digits(1) - core,
        -np.inf,
    ]
    assert selector.scores_ == pytest.approx(expected)
    selector.set_params(estimator=TREE, cv=2, cost="entropy", min_nonzero=0)
    assert selector.fit(X, Y).scores_ is None


@pytest.mark.parametrize(
    "options", [{"cost": "bayes"}, {"scoring": "accuracy"}, {"estimator": TREE}]
)
def test_a_numeric_target_is_cut_into_classes(options):
    selector = UCurveSelector(target_bins=3, cv=2, max_features=2, **options)
    result = selector.fit(X, CONTINUOUS).result_
    assert result.features == (0, 2)
    assert result.notes[0] == ucurve.search(X, CONTINUOUS, target_bins=3).notes[0]
    with pytest.raises(ValueError, match="target_bins needs a numeric y"):
        selector.fit(X, np.array(list("abcd"))[Y])


@pytest.mark.parametrize("options", [{"cost": "bayes"}, {"scoring": "accuracy"}])
def test_supervised_cuts_see_past_an_outlier(options):
    values = np.random.default_rng(2).uniform(20, 80, (200, 3))
    y, values[values[:, 1].argmax(), 1] = values[:, 1] > 50, 99_999
    with pytest.warns(UserWarning, match="'x1'"):
        UCurveSelector(cv=2, discretize="mean", min_features=1, **options).fit(
            values, y
        )
    selector = UCurveSelector(cv=2, discretize="supervised", **options)
    assert selector.fit(values, y).result_.features == (1,)


@pytest.mark.parametrize("estimator", [None, TREE])
def test_a_position_that_looks_like_a_label_gets_a_warning(estimator):
    frame = pd.DataFrame(X, columns=[1, 2, 3, 4])
    with pytest.warns(UserWarning, match="2 in required is a position"):
        UCurveSelector(estimator, cv=2, required=[2]).fit(frame, Y)


def test_cuts_that_an_estimator_never_sees_get_a_note():
    result = UCurveSelector(TREE, cv=2, discretize="supervised").fit(X, Y).result_
    assert result.notes == ("discretize='supervised' has no effect with an estimator.",)


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("output", ["default", *FRAMES])
def test_mixed_frames(library, output):
    frame = FRAMES[library]
    selector = UCurveSelector().set_output(transform=output)
    chosen = selector.fit_transform(frame, Y)
    assert selector.get_feature_names_out().tolist() == ["colour", "count"]
    assert isinstance(chosen, type(FRAMES.get(output, X)))
    assert chosen.shape == (80, 2)
    if output == library:
        assert chosen.equals(frame[["colour", "count"]])
    elif output != "default":
        assert (chosen["count"] == 7).sum() == X[:, 3].sum()
        assert (chosen["colour"] == "red").sum() == X[:, 1].sum()


def test_the_global_output_setting_keeps_types_and_index():
    frame = FRAMES["pandas"].set_axis(range(100, 180))
    with config_context(transform_output="pandas"):
        chosen = UCurveSelector().fit_transform(frame, Y)
    assert chosen.equals(frame[["colour", "count"]])


def test_nullable_numbers_come_out_as_numbers():
    frame = pd.DataFrame(X, dtype="Int64")
    selector = UCurveSelector().fit(frame, Y)
    assert selector.transform(frame).dtype == np.int64
    frame.iloc[0, 1] = pd.NA
    assert np.isnan(selector.transform(frame)[0, 0])


def test_rows_of_text_and_numbers_keep_their_values():
    rows = [["ab"[b], 0.5, int(d)] for _, b, _, d in X]
    assert UCurveSelector().fit_transform(rows, Y).tolist() == [r[::2] for r in rows]


def test_names_from_a_file_survive(tmp_path):
    path = tmp_path / "table.csv"
    np.savetxt(path, np.c_[X, Y], "%d", ",", header="a,b,c,d,class", comments="")
    table = ucurve.read_table(path)
    selector = UCurveSelector().set_output(transform="pandas")
    assert list(selector.fit_transform(table.X, table.y)) == ["b", "d"]


def test_a_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="collect"):
        UCurveSelector().fit(FRAMES["polars"].lazy(), Y)


def test_columns_in_another_order_are_refused():
    frame = FRAMES["pandas"]
    with pytest.raises(ValueError, match="same order"):
        UCurveSelector().fit(frame, Y).transform(frame.iloc[:, ::-1])


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table])
def test_the_selector_checks_names_itself(kind, monkeypatch):
    # scikit-learn 1.6 sees no names in a recent Polars frame.
    monkeypatch.setattr("sklearn.utils.validation._get_feature_names", lambda X: None)
    selector = UCurveSelector().fit(kind(COLUMNS), Y)
    assert selector.get_feature_names_out().tolist() == ["colour", "count"]
    with pytest.raises(ValueError, match="same order"):
        selector.transform(kind(dict(reversed(COLUMNS.items()))))


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table])
@pytest.mark.parametrize("values", [(False, True), (3, 4), ("a", "b")])
@pytest.mark.parametrize("time", [datetime.date, datetime.datetime])
def test_times_beside_other_types_come_out_as_with_pandas(kind, values, time):
    columns = {
        "when": [time(2020, 1, 1 + bit) for bit in X[:, 1].tolist()],
        "other": [values[bit] for bit in X[:, 3]],
    }
    chosen = UCurveSelector().fit_transform(kind(columns), Y)
    assert chosen.tolist() == pd.DataFrame(columns).to_numpy().tolist()


@pytest.mark.parametrize("output", ["default", *FRAMES])
def test_an_arrow_table(output):
    table = pa.table({**COLUMNS, "colour": X[:, 1] == 1})
    chosen = UCurveSelector().set_output(transform=output).fit_transform(table, Y)
    assert isinstance(chosen, type(FRAMES.get(output, X)))
    expected = np.c_[X[:, 1], np.where(X[:, 3], 7, np.nan)]
    np.testing.assert_array_equal(np.asarray(chosen, float), expected)


@pytest.mark.parametrize("scoring", [None, "accuracy"])
def test_names_in_required_and_groups(scoring):
    selector = UCurveSelector(
        scoring=scoring, cv=2, required=["wet"], groups=[["size", "count"]]
    )
    assert selector.fit(FRAMES["pandas"], Y).support_.all()


@pytest.mark.parametrize("estimator", [None, TREE])
@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array])
def test_sparse_stays_sparse(estimator, kind):
    matrix = kind(X)
    chosen = UCurveSelector(estimator, cv=2).fit_transform(matrix, Y)
    assert (chosen.toarray() == X[:, [1, 3]]).all()


@pytest.mark.parametrize("output", ["default", *FRAMES])
@pytest.mark.parametrize("kind", [np.array, pd.DataFrame, pl.DataFrame])
def test_the_empty_subset_gives_no_columns(kind, output):
    constant = kind(np.ones((80, 3)))
    selector = UCurveSelector().set_output(transform=output)
    with pytest.warns(UserWarning, match="no feature helps"):
        chosen = selector.fit_transform(constant, Y)
    assert chosen.shape[1] == len(selector.get_feature_names_out()) == 0
    assert output == "polars" or len(chosen) == 80


def test_grid_search_over_a_pipeline():
    pipeline = make_pipeline(UCurveSelector(), OneHotEncoder(), TREE)
    pipeline[0].set_output(transform="pandas")
    grid = GridSearchCV(pipeline, {"ucurveselector__max_features": [1, 2]}, cv=2)
    grid.fit(FRAMES["pandas"].astype({"count": float}), Y)
    assert grid.best_params_ == {"ucurveselector__max_features": 2}
    assert grid.best_score_ == 1


@pytest.mark.parametrize("estimator", [None, TREE])
def test_ctrl_c_stops_a_grid_search(estimator):
    presses = []

    def press(result):
        if not presses:
            presses.append(result)
            signal.raise_signal(signal.SIGINT)

    selector = UCurveSelector(estimator, callback=press)
    pipeline = make_pipeline(selector, TREE)
    with pytest.raises(KeyboardInterrupt):
        GridSearchCV(pipeline, {"ucurveselector__bins": [2, 3]}).fit(X, Y)


def test_clones_share_the_executor_and_pickles_leave_it_out():
    with ThreadPoolExecutor(2) as threads:
        original = UCurveSelector(TREE, cv=2, executor=threads)
        selector = clone(original).fit(X, Y)
    assert selector.executor is original.executor is threads
    loaded = pickle.loads(pickle.dumps(selector))
    assert loaded.executor is None
    assert loaded.result_ == selector.result_
    assert (loaded.transform(X) == X[:, [1, 3]]).all()


def test_a_legacy_random_state():
    selector = UCurveSelector(random_state=np.random.RandomState(0))
    assert selector.fit(X, Y).result_.features == (1, 3)


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
def test_the_cost_of_a_regressor_is_minus_its_score(scoring):
    model = LinearRegression()
    selector = UCurveSelector(model, scoring=scoring, cv=3, max_features=2)
    selector.fit(X, CONTINUOUS)
    assert selector.result_.features == (0, 2)
    assert selector.result_.status == "optimal"
    scores = cross_val_score(model, X[:, [0, 2]], CONTINUOUS, scoring=scoring, cv=3)
    assert selector.cost_ == pytest.approx(-scores.mean())


@pytest.mark.parametrize("scoring", [None, "roc_auc", "neg_log_loss"])
def test_no_features_cost_what_guessing_does(scoring):
    y = X[:, 1] & X[:, 3]
    selector = UCurveSelector(TREE, scoring=scoring, cv=2).fit(X, y)
    guess = cross_val_score(DummyClassifier(), X, y, scoring=scoring, cv=2).mean()
    assert selector.result_.best_by_size[0].cost == pytest.approx(-guess)


def test_no_features_lose_where_a_guess_cannot_be_scored():
    selector = UCurveSelector(TREE, scoring=lambda tree, X, y: -tree.get_depth(), cv=2)
    assert selector.fit(X, Y).result_.best_by_size[0].cost == np.inf


def test_every_subset_has_the_same_folds():
    tested = set()

    def scorer(model, X, y):
        tested.add(tuple(y))
        return model.score(X, y)

    cv = KFold(2, shuffle=True, random_state=np.random.RandomState(0))
    UCurveSelector(Ridge(), scoring=scorer, cv=cv).fit(X, CONTINUOUS)
    assert len(tested) == 2


def test_groups_of_rows_reach_the_splitter():
    groups, cv = np.arange(80) % 3, GroupKFold(3)
    selector = UCurveSelector(Ridge(), cv=cv).fit(X, CONTINUOUS, groups=groups)
    chosen = selector.transform(X)
    scores = cross_val_score(Ridge(), chosen, CONTINUOUS, cv=cv, groups=groups)
    assert selector.cost_ == pytest.approx(-scores.mean())


@pytest.mark.parametrize("model", [TREE, make_pipeline(StandardScaler(), TREE)])
def test_weights_reach_the_estimator_and_the_scorer(model):
    heavy = np.arange(80) % 4 == 0
    y = np.where(heavy, X[:, 0], 1 - X[:, 0])
    selector = UCurveSelector(model, cv=2, max_features=1)
    selector.fit(X, y, np.where(heavy, 1, 1e-6))
    assert selector.result_.features == (0,)
    assert selector.cost_ == pytest.approx(-1, abs=1e-4)


def test_metadata_routing_brings_weights_through_a_pipeline():
    weights = np.arange(80) % 3 + 1
    with config_context(enable_metadata_routing=True):
        selector = UCurveSelector(max_features=1).set_fit_request(sample_weight=True)
        tree = clone(TREE).set_fit_request(sample_weight=True)
        make_pipeline(selector, tree).fit(X, Y, sample_weight=weights)
    result = ucurve.search(X, Y, sample_weight=weights, max_features=1)
    assert selector.cost_ == result.cost


def test_an_estimator_with_an_imputer_may_see_missing_values():
    holes = np.where(X == 1, 1, np.nan)
    model = make_pipeline(SimpleImputer(strategy="constant"), LogisticRegression())
    chosen = UCurveSelector(model, cv=2, max_features=1).fit_transform(holes, X[:, 2])
    np.testing.assert_array_equal(chosen, holes[:, [2]])


def test_cross_validation_has_a_budget_of_its_own(monkeypatch):
    monkeypatch.setattr("ucurve._selection.by_score._LEAST_BUDGET", 1)
    wide = np.random.default_rng(1).normal(size=(20, 10))
    selector = UCurveSelector(Ridge(), cv=[(np.arange(10), np.arange(10, 20))])
    selector.set_params(scoring=lambda model, X, y: -abs(X.shape[1] - 5))
    result = selector.fit(wide, wide[:, 0]).result_
    assert (result.stop_reason, result.evaluations) == ("budget", 100)


@pytest.mark.parametrize(
    ("options", "weights", "error", "cause"),
    [
        ({}, np.full(80, 0.5), ValueError, "whole numbers"),
        ({"max_features": -1}, None, ValueError, "max_features"),
        ({"estimator": "tree"}, None, TypeError, "estimator"),
        ({"scoring": "best"}, None, ValueError, "scoring"),
        ({"scoring": ["f1", "recall"]}, None, TypeError, "scoring"),
        ({"scoring": lambda *_: np.nan}, None, ValueError, "NaN in some fold"),
        ({"estimator": TREE, "min_nonzero": 2}, None, ValueError, "min_nonzero"),
        ({"estimator": TREE, "cost": "bayes"}, None, ValueError, "cost='bayes'"),
        ({"estimator": TREE, "cv": []}, None, ValueError, "no folds"),
        ({"estimator": TREE}, -np.ones(80), ValueError, "negative in row 0"),
        ({"estimator": KNeighborsClassifier()}, Y, TypeError, "KNeighborsClassifier"),
    ],
)
def test_bad_input(options, weights, error, cause):
    with pytest.raises(error, match=cause):
        UCurveSelector(**options).fit(X, Y, weights)


def test_without_scikit_learn_one_line_says_what_to_install():
    code = """if True:
        import sys, ucurve
        sys.modules["sklearn"] = None
        try:
            from ucurve import UCurveSelector
        except ImportError as error:
            print(error)
    """
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    (line,) = ran.stdout.splitlines()
    assert "not installed" in line and "[sklearn]" in line


@pytest.mark.parametrize("has_arrow", [True, False])
def test_types_survive_the_way_to_another_library(monkeypatch, has_arrow):
    frame = pd.DataFrame(
        {
            "a": np.array([0.5, np.nan, 1, 2], np.float32),
            "b": np.array([1, 2, 3, 4], np.int8),
            "c": pd.Categorical(["u", "v", None, "u"]),
        }
    )
    convert = pl.from_pandas

    def from_pandas(column):
        if not isinstance(column.dtype, np.dtype):
            raise ImportError("pyarrow is required")
        return convert(column)

    if not has_arrow:
        monkeypatch.setattr(pl, "from_pandas", from_pandas)
    selector = UCurveSelector(min_features=3).set_output(transform="polars")
    there = selector.fit_transform(frame, [0, 1, 0, 1])
    assert there.dtypes == [pl.Float32, pl.Int8, pl.Categorical]
    assert there.row(1) == (None, 2, "v")
    back = selector.set_output(transform="pandas").fit_transform(there, [0, 1, 0, 1])
    pd.testing.assert_frame_equal(back, frame)


@pytest.mark.parametrize("output", ["default", "polars"])
@pytest.mark.parametrize("kind", ["Int128", "string_view"])
def test_transform_keeps_types_that_numpy_lacks(kind, output):
    if kind == "Int128":
        cells = [None, 2**100] * 10
        X = pl.DataFrame({"a": pl.Series(cells, dtype=pl.Int128), "b": [1.5] * 20})
    else:
        cells = [None, "v"] * 10
        views = pd.arrays.ArrowExtensionArray(pa.array(cells, pa.string_view()))
        X = pd.DataFrame({"a": views, "b": 1.5})
    selector = UCurveSelector().set_output(transform=output).fit(X, [0, 1] * 10)
    assert list(selector.transform(X)[:, 0]) == cells

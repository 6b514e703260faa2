"""Shortlists against brute force, and the held-out scores against scikit-learn's."""

import json
from itertools import combinations

import fitting
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import r2_score, roc_auc_score

from ucurve import Average, Result, average
from ucurve._average import folds
from ucurve._options import Options
from ucurve._search.repeats import ORIGINAL, stream
from ucurve._search.resampling import Resampler
from ucurve._table import Encoding

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
RNG = np.random.default_rng(0)
X = fitting.correlated(RNG, 400, 8, 0.5)
Y = X[:, 0] + np.abs(X[:, 3]) + 0.4 * X[:, 6] + 0.7 * RNG.normal(size=400)


@pytest.fixture(scope="module")
def found():
    return average(X, Y)


def centred(effects):
    """By term: all outcomes and the baseline, less their mean."""
    whole = np.pad(effects, ((0, 0), (1, 0), (0, 0)))
    return (whole - whole.mean(axis=1, keepdims=True)).reshape(len(whole), -1)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32),
    st.sampled_from(fitting.KINDS),
    st.sampled_from(["additive", "aic"]),
)
def test_each_size_is_the_best_of_all_subsets(seed, kind, cost):
    rng = np.random.default_rng(seed)
    table = fitting.correlated(rng, 200, 6, 0.8)
    y = fitting.target(rng, np.column_stack([table, table[:, 0] * table[:, 5]]), kind)
    found = average(table, y, cost=cost, max_features=4 if cost == "aic" else None)
    if not found.terms:
        return
    effects = centred(found._model.effects(table, np.arange(200)))
    whole = effects.sum(axis=0)

    def loss(subset):
        kept = effects[[{*term.features} <= {*subset} for term in found.terms]].T
        left = whole - kept @ np.linalg.lstsq(kept, whole, rcond=None)[0]
        return left @ left / (whole @ whole)

    least = [min(map(loss, combinations(range(6), size))) for size in range(7)]
    for size, expected in enumerate(least):
        short = found.shortlist(size)
        assert (len(short.features), short.status) == (size, "optimal")
        assert [short.cost, loss(short.features)] == pytest.approx(
            [expected] * 2, abs=1e-6
        )
    assert len(found.shortlist().features) == np.argmax(np.array(least) <= 0.01)


def test_a_shortlist_predicts_from_its_own_columns_and_loses_what_it_says():
    frame = pd.DataFrame(X).add_prefix("x")
    found = average(frame, Y)
    assert found.shortlist().names == ("x0", "x3", "x6")
    short, whole = found.shortlist(2), found.predict(frame)
    left = whole - short.predict(frame[["x3", "x0"]])
    assert left.var() / whole.var() == pytest.approx(short.cost, abs=1e-6)
    assert "variance that is lost" in short.summary()
    assert Result.from_dict(json.loads(json.dumps(short.to_dict()))) == short


def test_a_linear_shortlist_has_the_coefficients_that_it_predicts_with():
    frame = (
        pd.DataFrame(X + 5)
        .add_prefix("x")
        .assign(x3=np.where(abs(X[:, 3]) > 1, "b", "a"))
    )
    short = average(frame, Y, cost="bic").shortlist(2)
    b = {k: v for term in short.terms for k, v in term.coefficients.items()}
    expected = (
        short.intercept["y"] + b["x0"] * frame.x0 + b["x3 = b"] * (frame.x3 == "b")
    )
    assert short.predict(frame) == pytest.approx(expected.to_numpy())


def test_required_columns_and_groups():
    found = average(X, Y, required=[1], groups=[[3, 4]])
    assert found.shortlist().features == (0, 1, 3, 4, 6)
    assert found.shortlist(2).features == (0, 1)
    for size in 0, 9:
        with pytest.raises(ValueError, match="8 columns, 1 of them required"):
            found.shortlist(size)


def test_columns_without_a_term_fill_the_list_and_get_a_note():
    found = average(RNG.normal(size=(60, 400)), RNG.normal(size=60))
    short = found.shortlist(300)
    assert len(short.features) == 300 and short.cost == 0
    assert "under a half" in short.notes[0]


def test_a_model_without_terms_has_an_empty_shortlist():
    found = average(np.ones((30, 2)), Y[:30], folds=2, required=())
    short = found.shortlist()
    assert (short.features, short.cost) == ((), 0)
    assert short.predict([[1, 1]]) == pytest.approx(Y[:30].mean())
    assert [*found.validation] == [None] and found.validation[None] <= 0


@pytest.mark.parametrize("classes", [0, 2, 3])
def test_the_scores_are_those_of_models_that_never_saw_the_rows(classes):
    y = np.digitize(Y, [0.5, 1.5][: classes - 1]) if classes else np.exp(Y)
    task = "classification" if classes else "regression"
    found = average(X, y, folds=2, task=task)
    size = len(found.shortlist().features)
    assert [*found.validation] == [*range(1, size + 1), None]
    options = Options(cost="additive", task=task)
    parts = Resampler(X, y, options, Encoding()).folds(2, stream(options, ORIGINAL)) > 0
    models = [average(X[~part], y[~part], task=task) for part in parts]
    for key in 1, None:
        pairs = [
            *zip((m.shortlist(key) if key else m for m in models), parts, strict=True)
        ]
        if classes:
            expected = np.mean([
                roc_auc_score(y[part] == k, model.predict_proba(X[part])[:, k])
                for model, part in pairs
                for k in range(classes)
            ])  # fmt: skip
        else:
            predicted = np.concatenate(
                [model.predict(X[part]) for model, part in pairs]
            )
            expected = r2_score(np.concatenate([y[part] for part in parts]), predicted)
        assert found.validation[key] == pytest.approx(expected, abs=0.002)


def test_folds_change_nothing_else_and_do_not_depend_on_the_threads(found):
    one, two = (average(X, Y, folds=3, n_jobs=jobs) for jobs in (1, 2))
    assert one.validation == two.validation and one.probability == found.probability
    assert not found.validation and "held-out R²" in one.summary()
    assert Average.from_dict(json.loads(json.dumps(one.to_dict()))) == one
    assert one.plot().axes[1].get_ylabel() == "held-out R²"


@given(st.integers(0, 2**32), st.integers(2, 7))
def test_folds_deal_out_the_observations_of_each_class_evenly(seed, count):
    rng = np.random.default_rng(seed)
    y, counts = np.arange(60) % 3, rng.integers(0, 5, 60)
    resampler = Resampler(
        X[:60], y, Options(cost="bic"), Encoding(sample_weight=counts)
    )
    parts = resampler.folds(count, rng)
    assert np.array_equal(parts.sum(axis=0), counts) and parts.min() >= 0
    for rows in (y == 0, y == 1, y == 2, y >= 0):
        assert np.ptp(parts[:, rows].sum(axis=1)) <= 1


def test_a_class_of_one_row_is_no_obstacle_but_too_few_rows_are():
    y = np.where(np.arange(400) == 0, "rare", np.where(Y > 1, "high", "low"))
    assert average(X[:, :2], y, folds=2, cost="bic").validation[None] > 0.5
    with pytest.raises(ValueError, match="too few"):
        average(X[:8], Y[:8], folds=5)
    with pytest.raises(ValueError, match="folds must be at least 2"):
        average(X, Y, folds=1)


def test_ctrl_c_in_the_folds_keeps_the_average(monkeypatch, found):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(folds.Folds, "of_fold", interrupt)
    with pytest.warns(UserWarning, match="folds were interrupted"):
        stopped = average(X, Y, folds=2)
    assert (stopped.stop_reason, stopped.validation) == ("interrupt", {})
    assert stopped.probability == found.probability


def test_with_more_terms_than_rows_the_default_still_loses_little():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(14, 25))
    found = average(table, table[:, 0] + rng.normal(size=14), cost="aicc")
    short = found.shortlist()
    assert short.cost <= 0.01 < found.shortlist(len(short.features) - 1).cost

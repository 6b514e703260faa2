"""Censored times through every door."""

import json
import pickle

import cohorts
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import ucurve
from ucurve import Result, UCurveRegressor, UCurveSelector, average, search

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:no feature")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(300, 5))
Y = cohorts.censored(RNG, 0.8 * X[:, 1] - 0.5 * X[:, 3], 2)
TIMES, EVENTS = Y[:, 0], Y[:, 1] > 0


@pytest.fixture(scope="module")
def result():
    return search(X, Y, cost="bic")


@settings(max_examples=12)
@given(st.integers(0, 2**32))
def test_the_best_subsets_equal_those_of_statsmodels(seed):
    assert cohorts.check_generated(seed, "survival")


def test_coefficients_hazard_ratios_and_curves(result):
    _, b, errors = cohorts.fitted(np.column_stack([np.ones(300), X[:, [1, 3]]]), Y)
    assert [t.coefficients[t.names[0]] for t in result.terms] == pytest.approx(b)
    assert [t.standard_errors[t.names[0]] for t in result.terms] == pytest.approx(
        errors
    )
    assert "hazard ratio" in result.summary() and "(intercept)" not in result.summary()
    assert f"{np.exp(b[0]):.4g}" in result.summary()
    logs = (X[:, [1, 3]] - X[:, [1, 3]].mean(axis=0)) @ b
    assert result.predict(X) == pytest.approx(logs)
    steps = [1 / np.exp(logs[t <= TIMES]).sum() for t in TIMES[EVENTS & (TIMES <= 0.5)]]
    chances = result.predict_survival(X, [-1, 0.5, 1e9])
    assert chances[:, 1] == pytest.approx(np.exp(-np.exp(logs) * sum(steps)))
    assert (chances[:, 0] == 1).all() and (chances[:, 2] <= chances[:, 1]).all()
    for copy in (
        pickle.loads(pickle.dumps(result)),
        Result.from_dict(json.loads(json.dumps(result.to_dict()))),
    ):
        assert np.array_equal(copy.predict_survival(X, 0.5), chances[:, 1:2])


@pytest.mark.parametrize(
    "y",
    [
        np.rec.fromarrays([EVENTS, TIMES], names="status,days"),
        Y[:, ::-1],
        [*zip(TIMES.tolist(), EVENTS.tolist(), strict=True)],
        (TIMES, EVENTS),
        pd.DataFrame({"died": EVENTS, "after": pd.to_timedelta(TIMES, "D")}),
        pd.DataFrame({"t": TIMES, "e": pd.array(EVENTS, "boolean")}),
        pl.DataFrame({"t": TIMES, "e": EVENTS}),
        pa.table({"t": TIMES, "e": EVENTS}),
    ],
    ids=lambda y: type(y).__name__,
)
def test_each_way_to_write_the_target(result, y):
    found = search(X, y, cost="bic")
    assert found.cost == pytest.approx(result.cost)
    expected = result.predict_survival(X[:2], [0.505])
    assert found.predict_survival(X[:2], [0.505]) == pytest.approx(expected)


def changed(row, column, value):
    y = Y.copy()
    y[row, column] = value
    return pd.DataFrame(y, columns=["t", "e"])


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (changed(7, 0, -1), {}, "'t' of y has the negative time -1 in row 7"),
        (changed(7, 0, np.inf), {}, "'t' of y has an infinite value in row 7"),
        (changed(7, 1, np.nan), {}, "'e' of y has a missing value in row 7"),
        (changed(7, 1, 2), {}, "neither.*'e' of y has 2 in row 7"),
        (changed(slice(None), 1, 0), {}, "'e' of y has no events"),
        (changed(slice(None), 0, 1), {}, "both column 't' of y and column 'e'"),
        (pd.DataFrame({"t": TIMES, "e": "dead"}), {}, "'e' of y .* row 0 has 'dead'"),
        (pd.DataFrame({"t": pd.Timestamp(0), "e": EVENTS}), {}, "holds dates"),
        (TIMES, {"task": "survival"}, "needs two columns"),
        (Y, {"clusters": np.arange(300) // 3}, "cannot take clusters"),
        (Y, {"var_weights": np.ones(300)}, "cannot take var_weights"),
        (
            Y,
            {"cost": "entropy"},
            'a time and an event need.*cost="additive"|A time and',
        ),
        (Y, {"cost": "bayes", "task": "survival"}, "needs a cost that fits a model"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        search(X, y, **{"cost": "bic", **options})


@pytest.mark.filterwarnings("ignore:.*repeat another")
def test_weights_count_as_copies_and_sparse_input_as_dense():
    counts, table = RNG.integers(0, 4, 300), X * (np.abs(X) > 0.5)
    weighted = search(sparse.csr_array(table), Y, cost="aicc", sample_weight=counts)
    copied = search(table.repeat(counts, 0), Y.repeat(counts, 0), cost="aicc")
    assert weighted.cost == pytest.approx(copied.cost)
    assert weighted.settings["events"] == counts @ EVENTS


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_a_column_that_orders_the_events_and_times_that_all_tie(cost):
    y = np.column_stack([np.exp(-X[:, 2]), EVENTS])
    result = search(X, y, cost=cost)
    assert (result.features, result.status) == ((2,), "optimal")
    assert np.isfinite(result.predict_survival(X, [1])).all()
    assert cost != "bic" or "order some of the events perfectly" in result.notes[-1]
    chances = [*average(X, y, cost=cost).probability.values()]
    assert chances.pop(2) == 1 and max(chances) < 0.5
    tied = search(X, (np.zeros(300), np.ones(300, bool)), cost=cost)
    assert tied.features == () and np.isfinite(tied.cost)


def test_a_column_that_only_drives_the_censoring_is_left_out():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"gene": rng.normal(size=600), "entry": rng.uniform(0, 5, 600)}
    )
    times, ends = rng.exponential(3 * np.exp(np.abs(frame.gene))), 5.1 - frame.entry
    y = pd.DataFrame({"time": np.minimum(times, ends), "event": times <= ends})
    result = search(frame, y, cost="additive")
    assert result.names == ("gene",) and "rises, then falls" in result.summary()
    assert len(ucurve.plot.effects(result).axes) == 1


@pytest.mark.parametrize("cost", ["additive", "bic"])
def test_the_average_and_its_held_out_concordance(cost):
    found = average(X, Y, cost=cost, folds=3)
    assert [j for j, p in enumerate(found.probability.values()) if p > 0.9] == [1, 3]
    assert 0.65 < found.validation[1] < found.validation[None] < 0.8
    assert found.shortlist(2).predict_survival(X, [1]).shape == (300, 1)
    if cost == "bic":
        costs = cohorts.every_cost(pd.DataFrame(X), Y, "bic")
        weights = {s: np.exp((min(costs.values()) - c) / 2) for s, c in costs.items()}
        share = sum(w for s, w in weights.items() if 0 in s) / sum(weights.values())
        assert found.probability["x0"] == pytest.approx(share, abs=1e-6)


def test_resampling():
    assert ucurve.stability(X, Y, cost="additive", resamples=4).frequency["x1"] == 1
    assert ucurve.permutation_test(X, Y, cost="bic", permutations=19).p_value == 0.05
    # Beside its covariates, a proxy of theirs adds nothing.
    table = np.column_stack([X[:, [1, 3]], X[:, 1] + X[:, 0]])
    options = {"required": [0, 1], "min_features": 3, "permutations": 19}
    assert ucurve.permutation_test(table, Y, cost="bic", **options).p_value > 0.1


def test_the_scikit_learn_classes():
    y = np.rec.fromarrays([EVENTS, TIMES])
    assert UCurveSelector(cost="bic").fit(X, y).get_support(True).tolist() == [1, 3]
    model = UCurveRegressor(size=2).fit(X, y)
    assert 0.7 < model.score(X, y) < 0.8
    assert model.predict_survival(X, [1, 2]).shape == (300, 2)


def test_what_needs_another_target_says_so():
    with pytest.raises(ValueError, match='task="survival"'):
        search(X, TIMES, cost="bic").predict_survival(X, [1])
    with pytest.raises(ValueError, match="interactions cannot"):
        ucurve.interactions(X, Y)

"""Bands that cover, a date's cycles, and notes where a model would mislead."""

import fitting
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucurve
from ucurve import Result
from ucurve._models.design import Design
from ucurve._models.splines import spline_of
from ucurve._result.model.forms import Curve, Indicators, Product, Slope
from ucurve._table.raw import RawColumn, RawTable
from ucurve._table.target import Target
from ucurve._utils.stopping import Stop

pytestmark = pytest.mark.filterwarnings(
    "ignore:no feature helps", "error::RuntimeWarning"
)
SEEDS = st.integers(0, 2**32)
COSTS = pytest.mark.parametrize("cost", ["bic", "additive"])


def search(X, y, **options):
    return ucurve.search(X, y, **{"cost": "additive", "max_evaluations": 50, **options})


def has_note(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize(
    "curve", [lambda x: 0.7 * np.abs(x), np.tanh, lambda x: np.sin(2 * x)]
)
def test_the_bands_cover_a_curve_and_do_not_pinch(curve):
    shares = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=500)
        (term,) = search(x[:, None], curve(x) + rng.normal(size=500)).terms
        truth, errors = curve(np.array(term.axes[0])) - curve(x).mean(), term.errors[0]
        shares.append(
            np.mean(np.abs(term.effects[0] - truth) < 1.96 * np.array(errors))
        )
        assert min(errors) > 0.03
    assert np.mean(shares) > 0.85


def test_the_refit_changes_neither_the_choice_nor_the_evidence(monkeypatch):
    frame, y = fitting.mixed_table(np.random.default_rng(3), "three classes", 5)
    refit = search(frame, y, min_features=3)

    def late(*_):
        raise Stop("time_limit")

    monkeypatch.setattr("ucurve._search.model_explainer.refitted", late)
    frozen = search(frame, y, min_features=3)
    assert (refit.solutions, refit.evidence) == (frozen.solutions, frozen.evidence)
    assert [t.evidence for t in refit.terms] == [t.evidence for t in frozen.terms]
    assert refit.terms != frozen.terms and has_note(frozen, "too narrow")


@settings(max_examples=25)
@given(SEEDS)
def test_a_designs_predictor_equals_the_product_with_its_matrix(seed):
    rng = np.random.default_rng(seed)
    x, z = np.where(
        rng.random((2, 60)) < 0.1, np.nan, rng.exponential(size=(2, 60)).round(seed % 3)
    )
    weights = rng.integers(1, 4, 60)
    table = RawTable(
        {0: RawColumn(x), 1: RawColumn(z)}, Target("regression", x), weights, ("x", "z")
    )
    line, spline = spline_of(table, 0, 6)
    forms = [
        Slope((1,), 1.0, 2.0),
        spline,
        Indicators((0, 1), ((1.0,), (0.5, 2.0)), (0, 3, 11)),
        line,
        Product((0, 1), (Curve.step(1.0, -1.0, 2.0), Curve((0.0, 3.0), (1.0, 4.0)))),
    ]
    design = Design(table, forms)
    b = rng.normal(size=(2, design.width + 1))
    assert design.predictor(b) == pytest.approx(b[:, :1] + b[:, 1:] @ design.matrix())
    curves = np.vstack([line.at([x]), spline.at([x])])
    covariance = (curves * weights) @ curves.T / weights.sum()
    assert curves @ weights == pytest.approx(0, abs=1e-9)
    assert covariance == pytest.approx(np.diag(covariance.diagonal()), abs=1e-9)
    assert covariance.diagonal()[:2] == pytest.approx(1)


@pytest.mark.parametrize("cycle", ["hour", "weekday", "season"])
def test_a_date_has_forms_for_its_cycles(tmp_path, cycle):
    rng = np.random.default_rng(0)
    minutes = pd.to_timedelta(rng.integers(4 * 365 * 1440, size=2000), "m")
    frame = pd.DataFrame(
        {"x": rng.normal(size=2000), "when": pd.Timestamp("2020-01-01") + minutes}
    )
    when = frame.when.dt
    mean = {
        "hour": 2 * np.cos(2 * np.pi * when.hour / 24),
        "weekday": 3.0 * (when.day_of_week >= 5),
        "season": 2 * np.sin(2 * np.pi * when.day_of_year / 365),
    }[cycle].to_numpy()
    y, path = mean + rng.normal(size=2000), tmp_path / "proof"
    result = search(frame[:1500], y[:1500], checkpoint=path)
    assert result.names == ("when",) and [t.kinds for t in result.terms] == [(cycle,)]
    assert np.std(result.predict(frame[1500:]) - mean[1500:]) < 0.3
    assert Result.from_dict(result.to_dict()) == result
    assert search(frame[:1500], y[:1500], checkpoint=path).terms == result.terms
    assert "varies with the" in result.summary()
    assert ucurve.plot.effects(result).axes[0].get_title("left").startswith("when (")
    assert search(frame, y, required=["when"]).names == ("when",)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_max_order_limits_the_columns_of_a_term(order):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(1500, 6))
    y = (
        X[:, 0]
        + X[:, 1] * X[:, 2]
        + np.sign(X[:, 3:].prod(axis=1))
        + rng.normal(size=1500)
    )
    result = search(X, y, max_order=order)
    assert [len(term.features) for term in result.terms] == [1, 2, 3][:order]
    assert has_note(search(X, y, cost="bic", max_order=order), "has no effect")
    with pytest.raises(ValueError, match="max_order"):
        search(X, y, max_order=0)


def test_a_table_of_two_numbers_gives_its_cuts():
    X = np.random.default_rng(0).random((1500, 3))
    result = search(X, (X[:, :2] * 4).astype(int).sum(axis=1) % 2)
    (term,) = (each for each in result.terms if len(each.features) == 2)
    for cuts, kind, ranges in zip(term.cuts, term.kinds, term.axes, strict=True):
        assert kind == "number" or len(ranges) == len(cuts) + 1
        assert all(np.abs(np.subtract(cuts, x)).min() < 0.04 for x in (0.25, 0.5, 0.75))


def test_a_model_that_may_fit_noise_gets_no_evidence():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100, 500)), rng.normal(size=100)
    result = search(X, y, penalty=1 / 3)
    assert len(result.features) > 3 and has_note(result, "may fit noise")
    assert not result.evidence and {term.evidence for term in result.terms} == {None}
    assert (
        Result.from_dict(result.to_dict()) == result and "<img" in result._repr_html_()
    )
    X = rng.normal(size=(1000, 10))
    assert search(X, X[:, 0] + rng.normal(size=1000), penalty=1 / 3).evidence


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_on_the_size_loses_no_subset_that_the_unlimited_search_has(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(600, 6))
    X[:, 0] = (
        X[:, 1:4].sum(axis=1) + 1.2 * X[:, 0]
    )  # the best alone, but in no best triple
    y = X[:, 1:4].sum(axis=1) + np.abs(X[:, 1:4]).sum(axis=1) / 2 + 0.4 * X[:, 4]
    y = y + rng.normal(size=600)
    unlimited = ucurve.search(X, y, cost="additive", method="exhaustive")
    for size in (2, 3):
        limited = ucurve.search(X, y, cost="additive", max_features=size)
        assert limited.cost <= unlimited.best_by_size[size].cost + 1e-6


@COSTS
def test_a_covariate_with_gaps_gets_a_note(cost):
    rng = np.random.default_rng(0)
    age = rng.normal(size=500)
    X = np.column_stack([np.where(rng.random(500) < 0.2, np.nan, age), age])
    y = age + rng.normal(size=500)
    assert has_note(search(X, y, cost=cost, required=[0]), "'x0' are not adjusted")
    assert not has_note(search(X, y, cost=cost, required=[1]), "not adjusted")


def test_separable_classes_disown_their_evidence():
    X = np.random.default_rng(0).normal(size=(100, 2))
    assert has_note(search(X, X[:, 0] > 0, cost="bic"), "evidence mean nothing")


def test_a_few_rows_that_are_all_doubled_get_the_warning():
    X = np.random.default_rng(1).normal(size=(15, 12))
    with pytest.warns(UserWarning, match="15 of the 30 rows repeat"):
        search(np.tile(X, (2, 1)), np.tile(X[:, 0], 2))


@COSTS
@pytest.mark.parametrize("classes", [False, True])
def test_random_walks_get_a_note_but_sorted_tables_do_not(cost, classes):
    rng, words = np.random.default_rng(4), "Neighbouring rows depend"
    walks = rng.normal(size=(400, 5)).cumsum(axis=0)
    y = walks[:, 4] > np.median(walks[:, 4]) if classes else walks[:, 4]
    assert has_note(search(walks[:, :4], y, cost=cost), words)
    X = fitting.correlated(rng, 400, 4, 0.9)
    y = X[:, 0] ** 2 + X[:, 1] + rng.normal(size=400)
    y = y > 1 if classes else y
    for key in (y, X[:, 0], X[:, 3], X[:, 0].round() + y / 100):
        order = np.argsort(key, kind="stable")
        assert not has_note(search(X[order], y[order], cost=cost), words)

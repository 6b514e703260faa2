"""A result predicts new rows: as statsmodels does, from JSON too, and by name."""

import copy
import dataclasses
import json
import pickle

import fitting
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SAMPLES
from scipy import sparse, stats

import ucurve
from ucurve import Result, search
from ucurve._display.coefficients import _t_quantile

pytestmark = pytest.mark.filterwarnings(
    "ignore:no feature helps", "error::RuntimeWarning"
)
SEEDS = st.integers(0, 2**32)
COSTS = pytest.mark.parametrize("cost", ["bic", "additive"])


def shops(rows=600, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({
        "noise": rng.normal(size=rows),
        "size": rng.normal(50, 10, rows),
        "shop": rng.choice(["north", "south", "east"], rows),
        "member": rng.random(rows) < 0.4,
        "opened": np.datetime64("2020-01-01") + rng.integers(900, size=rows),
    })  # fmt: skip
    mean = frame["size"] / 10 + 2 * (frame.shop == "south") + 1.5 * frame.member
    mean += 3 * (frame.opened > "2021-03-01")
    return frame, mean.to_numpy() + rng.normal(size=rows)


FRAME, Y = shops()


@pytest.fixture(scope="module", params=["bic", "additive"])
def result(request):
    found = search(FRAME, Y, cost=request.param)
    assert found.names == ("size", "shop", "member", "opened")
    return found


def through_json(result):
    return Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))


@settings(max_examples=25)
@given(SEEDS, st.sampled_from(fitting.KINDS))
def test_predictions_and_standard_errors_equal_those_of_statsmodels(seed, kind):
    frame, y = fitting.mixed_table(np.random.default_rng(seed), kind, 3)
    found = search(frame, y, cost="bic", min_features=3)
    if any("separate" in note for note in found.notes):
        return
    matrix = fitting.design(frame, range(3), standard=False)
    scales = np.abs(matrix).max(axis=0)
    model = fitting.fitted(matrix / scales, y, kind, hessian=True)
    errors = [np.ravel(v) for t in found.terms for v in t.standard_errors.values()]
    errors = np.array([[*found.intercept_errors.values()], *errors]) * scales[:, None]
    assert errors == pytest.approx(model.bse.reshape(len(scales), -1), rel=1e-4)
    rows, expected = frame.iloc[::3, ::-1], model.predict(matrix[::3] / scales)
    if kind == "quantity":
        assert found.predict(rows) == pytest.approx(expected, abs=1e-7)
        return
    expected = (
        np.column_stack([1 - expected, expected]) if expected.ndim == 1 else expected
    )
    assert found.predict_proba(rows) == pytest.approx(expected, abs=1e-7)
    assert found.predict(rows).tolist() == expected.argmax(axis=1).tolist()


@settings(max_examples=12)
@given(SEEDS, st.sampled_from(fitting.KINDS), st.sampled_from(["aic", "additive"]))
def test_json_and_pickles_predict_the_same(seed, kind, cost):
    frame, y = fitting.mixed_table(np.random.default_rng(seed), kind, 4)
    found = search(
        frame, np.exp(y) if seed % 2 and kind == "quantity" else y, cost=cost
    )
    for other in through_json(found), pickle.loads(pickle.dumps(found)):
        assert other == found and hash(other) == hash(found)
        assert np.array_equal(other.predict(frame), found.predict(frame))
        assert other.summary() == found.summary()


def test_the_terms_that_are_reported_are_those_that_predict():
    rng = np.random.default_rng(1)
    X = rng.integers(0, 9, (2000, 3)) * 1.0
    y = np.abs(X[:, 0] - 4) + (X[:, 1] - 4) * (X[:, 2] - 4) / 4 + rng.normal(size=2000)
    found, total = search(X, y, cost="additive"), np.zeros(2000)
    for term in found.terms:
        effects = np.reshape(term.effects[0], [*map(len, term.axes)])
        total += effects[tuple(X[:, term.features].T.astype(int))]
    assert found.predict(X) == pytest.approx(found.intercept["y"] + total)
    assert total.mean() == pytest.approx(0, abs=1e-9)


def test_every_kind_of_table_is_matched(result):
    expected, new = result.predict(FRAME), FRAME.iloc[:, ::-1].assign(more="x")
    assert np.corrcoef(expected, Y)[0, 1] > 0.8
    tables = [
        new.drop(columns="noise"),
        new.astype({"shop": "category", "member": int, "opened": "M8[s]"}),
        pl.from_pandas(new),
        pa.table(new),
        FRAME.to_numpy(),
        FRAME.assign(more=1).to_numpy().tolist(),
        new.to_records(),
    ]
    for table in tables:
        assert result.predict(table) == pytest.approx(expected)
    for row in range(0, 600, 7):  # alone, a row has one level and no span of time
        assert result.predict(new.iloc[[row]]) == pytest.approx(expected[[row]])


def test_a_date_on_a_cut_stays_on_its_side():
    found = search(
        FRAME[["opened"]], 5.0 * (FRAME.opened > "2021-03-01") + Y / 9, cost="additive"
    )
    days = FRAME[["opened"]].drop_duplicates().sort_values("opened")
    whole = found.predict(days)
    for start in range(0, len(days) - 40, 11):
        assert found.predict(days[start:]) == pytest.approx(whole[start:])


@COSTS
def test_sparse_rows_and_numeric_levels(cost):
    matrix = sparse.random(500, 6, 0.2, "csr", random_state=0)
    y = 9 * matrix[:, 3].toarray().ravel() + Y[:500] / 9
    found = search(matrix, y, cost=cost)
    assert found.predict(matrix) == pytest.approx(found.predict(matrix.toarray()))
    codes = pd.DataFrame({"code": pd.Categorical(np.arange(500) % 4)})
    found = search(codes, np.arange(500) % 4 % 3 + Y[:500] / 9, cost=cost)
    for kind in (int, float, str):
        assert found.predict(codes.astype(kind)) == pytest.approx(found.predict(codes))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X: X.drop(columns="shop"), "X lacks 'shop'"),
        (
            lambda X: X.to_numpy()[:, :4],
            "matched by position.* 'opened' would be missing",
        ),
        (lambda X: X.assign(size="large"), "'size' holds categories, .* on numbers"),
        (lambda X: X.assign(shop=1.5), "'shop' holds numbers, .* on categories"),
        (lambda X: X.assign(opened=7), "'opened' holds numbers, .* on dates"),
        (lambda X: X.assign(size=X.opened), "'size' holds dates"),
        (lambda X: X.assign(size=X.opened - X.opened[0]), "'size' holds durations"),
        (lambda X: pd.concat([X.shop, X], axis=1), "several columns are called"),
    ],
)
def test_a_column_that_is_missing_or_of_another_kind_is_named(result, change, message):
    with pytest.raises(ValueError, match=message):
        result.predict(change(FRAME))


def test_what_the_model_has_not_seen_gets_the_average_effect(result):
    with pytest.warns(UserWarning, match="'shop' has levels .* in 600 rows: 'west'"):
        unseen = result.predict(FRAME.assign(shop="west"))
    shares = FRAME.shop.value_counts(normalize=True).items()
    average = sum(share * result.predict(FRAME.assign(shop=s)) for s, share in shares)
    assert unseen == pytest.approx(average)
    assert result.predict(FRAME.assign(shop=None)) == pytest.approx(average)
    gaps = result.predict(FRAME.assign(size=np.nan))
    assert gaps.mean() == pytest.approx(result.predict(FRAME).mean())


def test_values_out_of_range_get_finite_predictions(result):
    sizes = [FRAME["size"].max(), 500, 1e308, np.inf, -np.inf]
    found = result.predict(FRAME.iloc[[0] * 5].assign(size=sizes))
    assert np.isfinite(found).all()
    assert (found[1] == found[0]) == (result.cost_name == "additive")


@pytest.mark.parametrize(
    "labels", [["no", "yes"], [False, True], [3, 7], [-1.0, 1.0], ["b", 10, 2]]
)
def test_classes_are_as_they_were_given(labels):
    codes = np.digitize(Y, np.quantile(Y, np.arange(1, len(labels)) / len(labels)))
    y = [labels[k] for k in codes]
    found = through_json(search(FRAME, y, cost="bic"))
    assert {(type(x), x) for x in found.classes} == {(type(x), x) for x in labels}
    predicted, shares = found.predict(FRAME).tolist(), found.predict_proba(FRAME)
    assert predicted == [found.classes[k] for k in shares.argmax(axis=1)]
    assert np.mean(np.array(predicted, object) == np.array(y, object)) > 0.6
    assert shares.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("shape", ["skewed", "mostly zero"])
def test_predictions_are_means_in_the_targets_own_units(shape):
    rng = np.random.default_rng(2)
    x = rng.uniform(-1, 1, (4000, 1))
    share = 1 if shape == "skewed" else 0.25 + 0.2 * x[:, 0]
    y = (
        100
        * np.exp(0.5 * x[:, 0] + 0.8 * rng.normal(size=4000))
        * (rng.random(4000) < share)
    )
    found = search(x, y, cost="additive")
    truth = 100 * np.exp(0.5 * x[:, 0] + 0.32) * share
    assert "was taken" in found.notes[-1] and found.classes == ()
    assert found.predict(x).mean() == pytest.approx(y.mean(), rel=0.02)
    assert np.abs(found.predict(x) - truth).mean() < 0.15 * truth.mean()
    with pytest.raises(ValueError, match="a quantity, with no classes"):
        found.predict_proba(x)


def test_a_model_of_no_features_predicts_the_mean():
    found = search(FRAME[["noise"]], Y, cost="additive")
    assert found.predict(FRAME) == pytest.approx(np.full(600, Y.mean()))


def test_a_result_without_a_model_says_why(result):
    old = json.loads((SAMPLES / "result-v3.json").read_text())
    stopped = dataclasses.replace(
        result, intercept={}, intercept_errors={}, _model=None
    )
    for without, why in (
        (Result.from_dict(old), "an earlier release stored it"),
        (search(FRAME, Y > 8), 'search with cost="additive"'),
        (ucurve.minimize(len, 2), "its cost fits no model"),
        (stopped, "was stopped before"),
    ):
        with pytest.raises(ValueError, match=why):
            without.predict(FRAME)
        assert without.summary().startswith("Chose ")


def places(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(min(len(data), 2)):
            yield from places(data[key], (*path, key))


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_a_damaged_model_is_refused_or_still_predicts(result):
    whole = result.to_dict()
    for path in [*places(whole["model"], ("model",))]:
        for junk in (None, "x", [], -1, 1e9, [[1]], float("nan")):
            data = inner = {**whole, "model": copy.deepcopy(whole["model"])}
            for key in path[:-1]:
                inner = inner[key]
            inner[path[-1]] = junk
            try:
                assert Result.from_dict(data).predict(FRAME[:3]).shape == (3,)
            except ValueError as error:
                assert any(word in str(error) for word in ("model", "column")), path


def test_the_summary_has_the_intervals_of_statsmodels():
    matrix = fitting.design(FRAME, [1, 2], standard=False)[:40]
    for kind, y in ("quantity", Y[:40]), ("two classes", Y[:40] > 8):
        found = search(FRAME.iloc[:40, 1:3], y, cost="bic", min_features=2)
        model = fitting.fitted(matrix, y * 1.0, kind, hessian=True)
        line = next(x for x in found.summary().splitlines() if "shop = south" in x)
        numbers = [float(word) for word in line.split()[3:] if word != "to"]
        value, ends = model.params[3], model.conf_int()[3]
        expected = [value, model.bse[3], *ends]
        expected += [*np.exp([value, *ends])] * (kind != "quantity")
        assert numbers == pytest.approx(expected, rel=5e-3)
        assert ("odds ratio" in found.summary()) == (kind != "quantity")


def test_students_quantile():
    df = np.array([*range(1, 40), 1000])
    assert [*map(_t_quantile, df.tolist())] == pytest.approx(
        stats.t.ppf(0.975, df), rel=2e-4
    )

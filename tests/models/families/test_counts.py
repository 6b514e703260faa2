"""Counts and amounts, exposures, weights for the variance, and the notes on them."""

import json

import cohorts
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import ucurve
from ucurve import Result, UCurveRegressor, UCurveSelector, average, search

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:no feature")
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(800, 2)), columns=["risk", "other"])
X["new"] = RNG.integers(0, 2, 800)  # these were watched for less time
X["years"] = RNG.uniform(0.5, 3, 800) / (1 + 5 * X.new)
MEANS = 0.8 * X.years * np.exp(0.5 * X.risk)
Y = RNG.poisson(MEANS)
COUNTS = {"task": "counts", "exposure": "years"}


def notes_of(*arguments, **options):
    return " ".join(search(*arguments, **{"cost": "bic", **options}).notes)


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_the_best_subsets_equal_those_of_statsmodels(seed):
    cohorts.check_generated(seed, "counts")


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_an_exposure_by_name_or_as_a_vector(cost):
    named = search(X, Y, cost=cost, **COUNTS)
    assert named.support.tolist() == [True, False, False, False]
    assert (named.settings["exposure"], named.settings["dispersion"]) == ("years", None)
    assert named.predict(X) == pytest.approx(MEANS.to_numpy(), rel=0.5)
    rates = named.predict(X[["risk"]], exposure=1)
    assert named.predict(X) == pytest.approx(rates * X.years.to_numpy())
    copy = Result.from_dict(json.loads(json.dumps(named.to_dict())))
    assert copy == named and np.array_equal(copy.predict(X), named.predict(X))
    with pytest.raises(ValueError, match=r"lacks 'years'.*exposure=1"):
        named.predict(X[["risk"]])
    given = search(X.iloc[:, :3], Y, cost=cost, task="counts", exposure=X.years)
    assert given.cost == named.cost and given.predict(X) == pytest.approx(rates)
    assert given.predict(X, exposure="years") == pytest.approx(named.predict(X))


def test_coefficients_are_rate_ratios():
    result = search(X, Y, cost="bic", **COUNTS)
    _, b, errors = cohorts.fitted(sm.add_constant(X.risk.to_numpy()), Y, X.years)
    (term,), (intercept,) = result.terms, result.intercept.values()
    assert [intercept, term.coefficients["risk"]] == pytest.approx(b)
    assert term.standard_errors["risk"] == pytest.approx(errors[1])
    assert "rate ratio" in result.summary()


def test_the_test_of_the_dispersion_has_its_level_and_its_power():
    def is_rejected(seed, spread):
        rng = np.random.default_rng(seed)
        table = rng.normal(size=(150, 4))
        means = np.exp(rng.uniform(-1, 4) + 0.5 * table[:, 0])
        y = rng.poisson(means * rng.gamma(1 / spread, spread, 150))
        found = search(table, y, cost="bic", task="counts", max_features=0)
        return found.settings["dispersion"] is not None

    assert sum(is_rejected(seed, 1e-12) for seed in range(150)) <= 6
    assert sum(is_rejected(seed, 2) for seed in range(20)) >= 19


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_the_variance_of_overdispersed_counts_is_found(cost):
    rng = np.random.default_rng(1)
    table = rng.normal(size=(4000, 3))
    y = rng.poisson(rng.gamma(2, np.exp(1 + table[:, 0]) / 2))
    result = search(table, y, cost=cost, task="counts")
    assert result.features == (0,) and "mean²" in result.notes[0]
    assert result.settings["dispersion"] == pytest.approx(1, abs=0.2)
    assert result.settings["quadratic_dispersion"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e200])
def test_large_losses_in_any_unit(unit):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.normal(size=(3000, 3))).assign(
        open=rng.integers(0, 2, 3000)
    )
    y = np.where(rng.random(3000) < 0.3, rng.gamma(2, 500, 3000), 0)
    y = unit * np.where((frame.open == 1) & (y > 1200), 10 * y, y)
    result = search(frame, y, cost="additive", task="counts")
    assert result.names == ("open",)
    assert result.predict(frame).mean() == pytest.approx(y.mean(), rel=0.05)


def test_a_level_whose_counts_are_all_zero_and_counts_in_the_billions():
    result = search(X[["new"]], Y * X.new, cost="bic", task="counts")
    assert result.status == "optimal" and "all 0" in result.notes[-1]
    huge = search(X, RNG.poisson(1e10 * MEANS), cost="bic", **COUNTS)
    assert (huge.names, huge.status) == (("risk",), "optimal")


def test_rates_with_their_precisions_are_counts_with_their_exposure():
    counts = search(X, Y, cost="bic", **COUNTS)
    rates = search(X, Y / X.years, cost="bic", task="counts", var_weights="years")
    assert rates.names == counts.names
    assert rates.terms[0].coefficients == pytest.approx(
        counts.terms[0].coefficients, 0.02
    )


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([8, 60]))
def test_var_weights_give_weighted_least_squares(seed, rows):
    rng = np.random.default_rng(seed)
    table, weights = rng.normal(size=(rows, 10)), 1e3 * rng.lognormal(size=rows)
    y = table[:, 0] + 5 + 30 * rng.normal(size=rows) / np.sqrt(weights)
    result = search(table, y, cost="bic", var_weights=weights, max_features=3)
    matrix = np.column_stack([np.ones(rows), table[:, result.support]])
    fit = sm.WLS(y, matrix, weights).fit()
    assert result.cost == pytest.approx(fit.bic)
    assert result.predict(table) == pytest.approx(fit.fittedvalues)
    errors = [term.standard_errors[term.names[0]] for term in result.terms]
    assert [result.intercept_errors["y"], *errors] == pytest.approx(fit.bse)


def test_means_of_several_readings():
    rng = np.random.default_rng(3)
    table, readings = rng.normal(size=(200, 10)), rng.integers(1, 40, 200)
    y = 0.15 * table[:, 0] + rng.normal(size=200) / np.sqrt(readings)
    assert "use var_weights" in notes_of(table, y, sample_weight=readings)
    assert search(table, y, cost="additive", var_weights=readings).features == (0,)
    found = average(table, y, var_weights=readings, folds=2)
    assert [each.features for each in found.findings(0.05)] == [(0,)]


def test_the_notes_name_the_better_option():
    assert 'task="counts"' in notes_of(X, Y)
    assert "exposure" in notes_of(X, Y / X.years)
    assert "exposure" in notes_of(X, RNG.poisson(40 * MEANS))
    assert 'task="counts"' in notes_of(
        X, Y * 1.5 * X.new, cost="additive", task="regression"
    )
    assert "counts" not in notes_of(X, X.risk + RNG.normal(size=800))
    assert "aicc" in notes_of(
        X[:20], X.risk[:20] + Y[:20], cost="aic", task="regression"
    )


def test_ordered_levels_are_a_quantity_if_asked():
    codes = np.digitize(X.risk + RNG.logistic(size=800), [-1, 0, 9, 9.1]) * 2
    grades = pd.Categorical.from_codes(codes, [*"GFEDCBAZY"], ordered=True)
    assert 'task="regression"' in notes_of(X, grades)
    options = {"cost": "bic", "task": "regression"}
    assert search(X, grades, **options).cost == search(X, codes, **options).cost
    with pytest.raises(ValueError, match="holds categories"):
        search(X, grades.as_unordered(), **options)


def changed(row, value):
    return X.assign(years=X.years.mask(X.index == row, value))


@pytest.mark.parametrize(
    ("table", "y", "options", "message"),
    [
        (X, np.where(X.index == 5, -2, Y), COUNTS, "y has -2 in row 5"),
        (X, 0 * Y, COUNTS, "0 in every row"),
        (
            changed(3, 0),
            Y,
            COUNTS,
            "'years' of X, must be positive, but has 0 in row 3",
        ),
        (changed(3, np.nan), Y, COUNTS, "'years' of X, has a missing value in row 3"),
        (changed(3, np.inf), Y, COUNTS, "infinite value in row 3"),
        (X, 1.5 * Y, {"var_weights": X.risk.abs() * X.new}, "var_weights must be pos"),
        (X, Y, {"task": "counts", "exposure": "age"}, "no column is called that"),
        (X, Y, {"task": "counts", "exposure": [1, 2]}, "exposure has 2 values"),
        (X, Y, {"exposure": "years"}, 'needs task="counts"'),
        (X, Y > 0, {"var_weights": "years"}, 'needs task="regression" or'),
        (X, Y, {**COUNTS, "required": ["years"]}, "holds the exposure"),
        (X[["years"]], Y, COUNTS, "no column beside"),
        (X, Y, {"cost": "entropy", "exposure": "years"}, "needs a cost that fits"),
        (X, Y, {"cost": "entropy", "task": "counts"}, "needs a cost that fits"),
    ],
)
def test_bad_input_is_named(table, y, options, message):
    with pytest.raises(ValueError, match=message):
        search(table, y, **{"cost": "bic", **options})


def test_the_average_never_lists_the_exposure():
    found = average(X, Y, folds=2, **COUNTS)
    assert found.probability["years"] == 0 and found.probability["risk"] == 1
    assert found.shortlist(3).names == ("risk", "other", "new")
    assert found.settings["score"] == "deviance explained"
    assert 0.1 < found.validation[None] < 0.4


def test_resampling_keeps_each_rows_exposure():
    options = {"cost": "bic", **COUNTS}
    assert ucurve.stability(X, Y, resamples=4, **options).frequency["new"] == 0
    assert ucurve.permutation_test(X, Y, permutations=19, **options).p_value == 0.05
    y = np.random.default_rng(4).negative_binomial(2, 1 / (1 + X.years))
    options |= {"min_features": 1, "permutations": 19}
    assert ucurve.permutation_test(X, y, **options).p_value > 0.1


def test_the_scikit_learn_classes_take_a_name_or_a_vector():
    selector = UCurveSelector(cost="bic", **COUNTS).fit(X, Y)
    assert selector.get_feature_names_out().tolist() == ["risk"]
    assert selector.scores_[3] == -np.inf
    plain = X.iloc[:, :3]
    given = UCurveSelector(cost="bic", task="counts").fit(plain, Y, exposure=X.years)
    assert given.cost_ == selector.cost_
    named = UCurveRegressor(**COUNTS).fit(X, Y)
    model = UCurveRegressor(task="counts").fit(plain, Y, exposure=X.years)
    assert model.predict(plain, exposure=X.years) == pytest.approx(named.predict(X))
    with pytest.raises(ValueError, match="cannot get it too"):
        named.fit(X, Y, exposure=X.years)

"""The criteria's weights against sums over statsmodels' fits of every subset."""

import json
import math

import fitting
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve import Average, average
from ucurve._average import chains
from ucurve._average.criteria import weights
from ucurve._utils.stopping import Stop

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
SEEDS = st.integers(0, 2**32)
CRITERIA = st.sampled_from(["bic", "aic", "aicc"])
RNG = np.random.default_rng(0)
X = fitting.correlated(RNG, 120, 8, 0.7)
Y = 0.4 * X[:, 1] - 0.3 * X[:, 4] + RNG.normal(size=120)
TARGETS = dict(zip(fitting.KINDS, (Y, Y > 0, np.digitize(Y, [-0.5, 0.5])), strict=True))


def shares(costs, allowed=lambda subset: True):
    least = min(cost for subset, cost in costs.items() if allowed(subset))
    found = {s: math.exp((least - cost) / 2) for s, cost in costs.items() if allowed(s)}
    return {subset: weight / sum(found.values()) for subset, weight in found.items()}


def any_of(by_subset, columns):
    return sum(share for subset, share in by_subset.items() if {*subset} & {*columns})


def check(found, by_subset, near):
    expected = [any_of(by_subset, [j]) for j in range(len(found.probability))]
    assert [*found.probability.values()] == pytest.approx(expected, abs=near)
    for each in found.findings(1):
        assert each.probability == pytest.approx(
            any_of(by_subset, each.features), abs=near
        )


@settings(max_examples=25)
@given(SEEDS, st.sampled_from(fitting.KINDS), CRITERIA)
def test_the_sums_are_exact_on_mixed_tables(seed, kind, cost):
    frame, y = fitting.mixed_table(np.random.default_rng(seed), kind, 4)
    found = average(frame, y, cost=cost)
    assert (found.status, found.error) == ("exact", 0)
    check(found, shares(fitting.every_cost(frame, y, kind, cost)), 1e-3)


@pytest.fixture(params=["sums", "fits", "sampler"])
def near(request, monkeypatch):
    """It allows only one way, and gives the error that this may have."""
    monkeypatch.setattr(weights, "_TASK_WORK", 1e7 if request.param != "sums" else 500)
    if request.param != "sums":
        monkeypatch.setattr(weights, "_SUM_BUDGET", -1)
    if request.param != "sampler":
        return 1e-7
    many = np.full(8, 1e9)
    monkeypatch.setattr(
        weights.Quadratic, "subsets_by_last_atom", lambda q: many[: len(q.sizes)]
    )
    return 0.02


def test_each_way_heeds_covariates_groups_and_the_size(near):
    options = {"required": [2], "groups": [[5, 6]], "max_features": 4}
    found = average(X, Y, cost="aic", **options)
    costs = fitting.every_cost(X, Y, "quantity", "aic")
    allowed = shares(costs, lambda s: 2 in s and (5 in s) == (6 in s) and len(s) <= 4)
    check(found, allowed, near)


def test_each_way_averages_the_coefficients_and_their_errors(near):
    table = X[:, :6] * [1, 10, 0.1, 1, 1, 1] + 3
    found = average(table, 5 * Y + 40, cost="aicc")
    by_subset = shares(fitting.every_cost(table, Y, "quantity", "aicc"))
    b, variances = np.zeros((2, len(by_subset), 7))
    for i, subset in enumerate(by_subset):
        matrix = np.column_stack([np.ones(120), table[:, subset]])
        fit, places = (
            fitting.fitted(matrix, 5 * Y + 40, "quantity"),
            np.add((-1, *subset), 1),
        )
        b[i, places], variances[i, places] = fit.params, fit.bse**2
    w = np.array([*by_subset.values()])
    mean, errors = w @ b, np.sqrt(w @ (variances + (b - w @ b) ** 2))
    ours = [found.intercept["y"], *(t.coefficients[t.names[0]] for t in found.terms)]
    assert (ours - mean) / errors == pytest.approx(0, abs=5 * near)
    ours = [t.standard_errors[t.names[0]] for t in found.terms]
    assert [found.intercept_errors["y"], *ours] == pytest.approx(errors, rel=5 * near)
    expected = mean[0] + table @ mean[1:]
    assert found.predict(table) == pytest.approx(expected, abs=10 * near)


def test_each_way_leaves_out_what_aicc_bars(near):
    found = average(X[:9, :6], Y[:9], cost="aicc")
    check(found, shares(fitting.every_cost(X[:9, :6], Y[:9], "quantity", "aicc")), near)


@pytest.mark.parametrize("kind", fitting.KINDS)
def test_each_way_charges_copies_and_constants_as_a_search_does(near, kind):
    table = np.column_stack([X[:, [1, 1, 4]], X[:, 1] - X[:, 4], np.ones(120)])
    costs = fitting.brute_force(
        *fitting.frozen_scorer(table, TARGETS[kind], cost="bic")
    )
    check(
        average(table, TARGETS[kind], cost="bic"), shares(dict(costs)), max(near, 1e-6)
    )


def test_constants_and_ids_are_summed_too():
    frame = pd.DataFrame({"x": X[:, 1], "one": 1.0, "id": [*map(str, range(120))]})
    found = average(frame, Y, cost="bic")
    assert [term.names for term in found.terms] == [("x",)]
    assert found.probability["id"] == found.probability["one"]
    assert found.probability["one"] == pytest.approx(1 / (1 + math.sqrt(120)))


def test_a_strong_signal_and_a_huge_target_do_not_overflow():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(5000, 6))
    y = 1e200 * (table @ [9, 0, 0, 9, 0, 9] + rng.normal(size=5000))
    found = average(table, y, cost="bic", folds=2)
    assert found.status == "exact" and found.shortlist().features == (0, 3, 5)
    assert found.terms[0].coefficients["x0"] == pytest.approx(9e200, rel=0.01)
    assert found.validation[None] == pytest.approx(243 / 244, abs=0.001)


def test_weights_count_as_copies():
    counts = RNG.integers(0, 4, 120)
    weighted = average(X, Y, cost="bic", sample_weight=counts)
    copied = average(X.repeat(counts, 0), Y.repeat(counts), cost="bic")
    assert dict(weighted.probability) == pytest.approx(
        dict(copied.probability), abs=1e-7
    )


def test_separable_classes_get_a_note():
    found = average(X[:, :3], X[:, 0] > 0, cost="bic")
    assert found.probability["x0"] == 1 and "perfectly" in found.notes[0]
    assert np.array_equal(found.predict(X), X[:, 0] > 0)


def test_the_sampler_gives_one_answer_on_any_number_of_threads():
    table = np.random.default_rng(1).normal(size=(120, 30))
    one, two = (average(table, Y, cost="bic", n_jobs=jobs) for jobs in (1, 2))
    assert (one.probability, one.terms) == (two.probability, two.terms)
    assert one.status == "sampled" and 0 < one.error < 0.01


def test_a_stopped_sum_gives_what_a_short_chain_knows(monkeypatch):
    def stop(*_):
        raise Stop("time_limit")

    monkeypatch.setattr(weights, "summed", stop)
    found = average(X, Y, cost="bic")
    assert (found.status, found.error) == ("stopped", math.inf)
    check(found, shares(fitting.every_cost(X, Y, "quantity", "bic")), 0.1)
    monkeypatch.setattr(chains, "check_limits", stop)
    assert "nothing is known" in average(X, Y, cost="bic").summary()


def test_its_findings_promise_no_rate_and_its_report_has_coefficients():
    found = average(X[:, :4], Y > 0, cost="aic")
    with pytest.warns(UserWarning, match="not calibrated"):
        found.findings()
    assert "promise no rate" in found.summary() and "odds ratio" in found.summary()
    assert Average.from_dict(json.loads(json.dumps(found.to_dict()))) == found


def test_what_it_cannot_take_is_named():
    with pytest.raises(ValueError, match="1,001 coefficients"):
        average(RNG.normal(size=(20, 1001)), Y[:20], cost="bic")
    with pytest.raises(ValueError, match="cost must be one of"):
        average(X, Y, cost="entropy")
    assert "no effect" in average(X, Y, cost="bic", max_order=1).notes[-1]


@pytest.mark.parametrize("options", [{"max_features": 0}, {"required": range(8)}])
def test_with_one_allowed_subset(options):
    found = average(X, Y, cost="bic", **options)
    assert {*found.probability.values()} == {"required" in options}

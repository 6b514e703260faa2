"""Fits converge on hard tables, and one that does not is never taken for a cost."""

import fitting
import numpy as np
import pytest
import separation
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ucurve
from ucurve import search
from ucurve._display.wording import verdict
from ucurve._models import glm
from ucurve._models.newton import NoConvergence

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
SEEDS = st.integers(0, 2**32)
RNG = np.random.default_rng(0)
X = fitting.correlated(RNG, 200, 6, 0.5)
Y = X[:, 1] - X[:, 4] + RNG.logistic(size=200) > 0


def check_hard_classes(seed):
    table, y, weights = separation.hard_classes(np.random.default_rng(seed))
    options = {"cost": "aic", "task": "classification", "sample_weight": weights}
    expected = separation.every_aic(table, y, weights)
    whole = search(table, y, method="exhaustive", top_k=len(expected), **options)
    costs = {each.features: each.cost for each in whole.solutions}
    assert costs == pytest.approx(expected, rel=0, abs=1e-6 + 3e-11 * weights.sum())
    for top_k in (1, 3):
        proved = search(table, y, top_k=top_k, **options)
        assert proved.status == whole.status == "optimal"
        assert proved.solutions == whole.solutions[:top_k]


@settings(max_examples=25)
@given(SEEDS)
@example(200449)  # a step that gains, but flings the light rows beyond all precision
@example(101615)  # light rows at a narrow margin, whose curvature rounding hides
def test_every_cost_equals_an_independent_fit(seed):
    check_hard_classes(seed)


@pytest.mark.parametrize("repeated", [False, True])
def test_classes_that_two_columns_sort_have_no_deviance(repeated):
    rng = np.random.default_rng(3)
    table = (0.1 * rng.normal(size=(8, 4)) + rng.normal(size=(8, 1))).round(3)
    y = (table[:, 0] - table[:, 1]).argsort().argsort() // 2
    weights = np.array([1, 3000, 3000, 1, 1, 3000, 1, 3000])
    if repeated:
        table, y, weights = table.repeat(weights, 0), y.repeat(weights), None
    result = search(table, y, cost="aic", sample_weight=weights)
    assert (result.features, result.status) == ((0, 1), "optimal")
    assert result.cost == pytest.approx(18, abs=1e-5)


def test_a_narrow_margin_among_many_rows_is_separated():
    x = np.random.default_rng(0).normal(size=(60_000, 1))
    assert search(x, x > 0.3, cost="aic").cost == pytest.approx(4, abs=1e-5)


@pytest.mark.parametrize("far", [1e6, 1e9])
def test_a_far_value_on_the_right_side_changes_no_cost(far):
    without = search(X[:, [1]], Y, cost="aic")
    result = search(np.vstack([X[:, [1]], [far]]), [*Y, True], cost="aic")
    assert result.cost == pytest.approx(without.cost, abs=1e-4)


def check_heavy_weights(seed):
    rng = np.random.default_rng(seed)
    rows, kind = int(rng.choice([12, 20, 60])), rng.choice(fitting.KINDS)
    table = rng.normal(size=(rows, 3))
    weights = rng.choice([1, 10 ** rng.integers(4, 8)], rows)
    y = fitting.target(rng, table, kind)
    result = search(table, y, cost="additive", sample_weight=weights)
    assert (
        result.status == "optimal"
        and np.isfinite([result.cost, *result.evidence]).all()
    )


@settings(max_examples=6)
@given(SEEDS)
def test_terms_are_chosen_under_weights_that_lie_far_apart(seed):
    check_heavy_weights(seed)


@pytest.fixture
def failing(monkeypatch):
    """Fits of so many design columns, or more, do not converge."""
    maximize = glm.maximize

    def from_width(width):
        def fit(family, matrix, *arguments, **options):
            if len(matrix) > width:
                raise NoConvergence
            return maximize(family, matrix, *arguments, **options)

        monkeypatch.setattr(glm, "maximize", fit)

    return from_width


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("method", ["auto", "exhaustive", "sffs"])
def test_a_search_that_needs_an_unconverged_fit_is_stopped(failing, method, n_jobs):
    best = search(X, Y, cost="bic")
    failing(2)
    result = search(X, Y, cost="bic", method=method, n_jobs=n_jobs)
    assert (result.status, result.stop_reason) == ("stopped", "no_convergence")
    assert len(result.features) < 2 and result.lower_bound <= best.cost < result.cost
    assert "did not converge" in verdict(result)[0]


def test_an_unconverged_relaxation_only_gives_no_bound(failing):
    best = search(X, Y, cost="bic", max_features=2)
    failing(4)
    result = search(X, Y, cost="bic", max_features=2)
    assert (result.solutions, result.status) == (best.solutions, "optimal")


def test_the_checkpoint_of_such_a_search_loses_nothing(failing, monkeypatch, tmp_path):
    options = {"cost": "bic", "top_k": 5, "checkpoint": tmp_path / "proof"}
    failing(2)
    assert search(X, Y, **options).stop_reason == "no_convergence"
    monkeypatch.undo()
    resumed = search(X, Y, **options)
    assert resumed.solutions == search(X, Y, cost="bic", top_k=5).solutions


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_a_solver_that_runs_out_of_steps_says_so(monkeypatch, cost):
    monkeypatch.setattr("ucurve._models.newton._MOST_STEPS", 1)
    result = search(X, Y, cost=cost, required=[1])
    assert (result.status, result.stop_reason) == ("stopped", "no_convergence")
    if cost == "bic":
        assert result.cost == np.inf and "there is no cost" in result.notes[0]
        assert ucurve.Result.from_dict(result.to_dict()) == result
        with pytest.raises(ValueError, match="does not converge"):
            ucurve.permutation_test(X, Y, cost=cost, required=[1], permutations=2)
    with pytest.raises(ValueError, match="does not converge"):
        ucurve.interactions(X, Y, covariates=X[:, 1])

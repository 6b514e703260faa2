"""Random intercepts: against statsmodels and quadrature, and through every door."""

import warnings

import fitting
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import ucurve
from ucurve import UCurveClassifier, average, search
from ucurve._options import Options
from ucurve._search.resampling import Resampler
from ucurve._table import Encoding

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:no feature")
KINDS = ("quantity", "skewed", "mostly zero", "classes", "three classes", "counts")


def study(seed, kind, clusters=40, size=25, idle=20):
    """Only the first two columns matter. All but the first vary between clusters."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(clusters * size) // size
    X = rng.normal(size=(clusters, idle + 2))[labels]
    X[:, 0] = rng.normal(size=len(X))
    z = 0.5 * X[:, 0] + 1.2 * X[:, 1] + 0.8 * rng.normal(size=clusters)[labels]
    noisy = z + rng.logistic(size=len(z))
    y = {
        "quantity": noisy,
        "skewed": np.exp(noisy),
        "mostly zero": (noisy - 1).clip(0),
        "classes": noisy > 0,
        "three classes": np.digitize(noisy, [-1, 1]),
        "counts": rng.poisson(np.exp(z)),
    }[kind]
    return X, y, {"clusters": labels, "task": "counts" if kind == "counts" else "auto"}


@pytest.mark.parametrize("kind", KINDS)
def test_columns_that_only_vary_between_clusters_are_not_chosen(kind):
    X, y, options = study(0, kind)
    result = search(X, y, cost="additive", max_evaluations=50, **options)
    assert result.features == (0, 1)
    assert result.settings["cluster_count"] == 40
    options["clusters"] = None
    assert len(search(X, y, cost="additive", max_evaluations=1, **options).features) > 2


@pytest.mark.parametrize(("seed", "size"), [(0, 2), (1, 10), (2, 30)])
def test_the_variance_and_the_fit_are_those_of_a_mixed_model(seed, size):
    X, y, options = study(seed, "quantity", 300 // size, size, idle=1)
    result = search(X, y, cost="bic", min_features=3, **options)
    with warnings.catch_warnings(action="ignore"):
        fit = sm.MixedLM(y, sm.add_constant(X), options["clusters"]).fit(
            method="powell"
        )
    assert result.settings["cluster_variance"] == pytest.approx(
        fit.cov_re.item(), rel=0.02, abs=0.02
    )
    assert result.predict(X) == pytest.approx(
        sm.add_constant(X) @ fit.fe_params, abs=0.01
    )
    errors = [term.standard_errors[term.names[0]] for term in result.terms]
    assert errors == pytest.approx(fit.bse_fe[1:], rel=0.04)
    with warnings.catch_warnings(action="ignore"):
        most = sm.MixedLM(y, sm.add_constant(X), options["clusters"]).fit(
            reml=False, method="powell"
        )
    assert result.cost - 4 * np.log(300) == pytest.approx(-2 * most.llf, abs=1.5)


def test_the_cost_of_classes_is_near_the_integral_over_the_intercepts():
    X, y, options = study(1, "classes", idle=0)
    result = search(X, y, cost="bic", **options)
    nodes, weights = special.roots_hermitenorm(60)
    odds = special.logit(result.predict_proba(X)[:, 1])[:, None]
    odds = odds + nodes * result.settings["cluster_variance"] ** 0.5
    logs = pd.DataFrame(special.log_expit(np.where(y, 1, -1)[:, None] * odds))
    logs = logs.groupby(options["clusters"]).sum().to_numpy()
    exact = -2 * special.logsumexp(logs, axis=1, b=weights / weights.sum()).sum()
    assert result.cost - 3 * np.log(1000) == pytest.approx(exact, abs=1.5)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32), st.sampled_from(KINDS), st.sampled_from(["aic", "additive"])
)
def test_the_proof_equals_brute_force(seed, kind, cost):
    X, y, options = study(seed, kind, 30, 4, idle=3)
    result = search(X, y, cost=cost, top_k=3, **options)
    expected = fitting.brute_force(*fitting.frozen_scorer(X, y, cost=cost, **options))
    assert [(each.features, each.cost) for each in result.solutions] == expected[:3]


def test_labels_of_any_kind_and_rows_in_any_order():
    X, y, options = study(2, "quantity", idle=2)
    frame = (
        pd.DataFrame(X)
        .add_prefix("x")
        .assign(site=[f"s{k}" for k in options["clusters"]])
    )
    named = search(frame[::-1], y[::-1], cost="bic", clusters="site")
    assert named.cost == pytest.approx(search(X, y, cost="bic", **options).cost)
    assert named.support.tolist() == [True, True, False, False, False]
    assert named.predict(frame.drop(columns="site")).shape == (1000,)


def test_more_columns_between_clusters_than_clusters():
    X, y, options = study(3, "quantity", 20, 30, idle=30)
    result = search(X, y, cost="bic", max_features=2, **options)
    assert result.features == (0, 1) and result.settings["cluster_variance"] > 0.4


@pytest.mark.parametrize("kind", ["quantity", "classes", "counts"])
def test_clusters_that_say_nothing_and_a_target_that_they_fix(kind):
    X, y, options = study(4, kind, idle=1)
    for labels in np.arange(1000), np.arange(1000) % 30:
        options["clusters"] = labels
        assert search(X, y, cost="bic", **options).features[:2] == (0, 1)
    fixed = search(X, y[:30][labels], cost="bic", **options)
    assert fixed.status == "optimal" and np.isfinite(fixed.cost)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": np.zeros(1000)}, "clusters has only one value"),
        ({"clusters": [None, *"a" * 999]}, "clusters has a missing value in row 0"),
        ({"clusters": 2, "cost": "bayes"}, "clusters needs a cost that fits a model"),
    ],
)
def test_bad_input_is_named(options, message):
    X, y, _ = study(0, "classes")
    with pytest.raises(ValueError, match=message):
        search(X, y, **{"cost": "bic", **options})


def test_halves_and_folds_keep_clusters_whole():
    X, y, options = study(5, "classes", idle=1)
    labels, rng = options["clusters"], np.random.default_rng(0)
    resampler = Resampler(X, y, Options(cost="bic"), Encoding(clusters=labels))
    folds = resampler.folds(5, rng)
    assert (folds.sum(axis=0) == 1).all()
    for part in resampler.half(rng), *folds:
        assert {*np.bincount(labels, part)} == {0, 25}
    with pytest.raises(ValueError, match="40 clusters are too few"):
        average(X, y, folds=41, **options)
    assert (
        ucurve.stability(X, y, cost="bic", resamples=3, **options).frequency["x0"] == 1
    )
    model = UCurveClassifier(folds=3).fit(X, y, clusters=labels)
    assert 0.7 < model.average_.validation[None] < 0.85


@pytest.mark.parametrize("kind", ["quantity", "classes", "counts"])
def test_shuffles_have_clusters_too(kind):
    X, y, options = study(6, kind, 30, 8, idle=2)
    options |= {"cost": "bic", "permutations": 19, "min_features": 1}
    assert ucurve.permutation_test(X[:, 2:], y, **options).p_value > 0.1
    assert ucurve.permutation_test(X, y, **options).p_value == 0.05


@pytest.mark.parametrize("cost", ["bic", "additive"])
@pytest.mark.parametrize("kind", ["counts", "survival"])
def test_a_checkpoint_resumes_only_its_own_table(tmp_path, kind, cost):
    X, y, options = study(7, "counts", 30, 8, idle=4)
    if kind == "survival":
        y, options = np.column_stack([1 / (1 + y), np.arange(240) % 3 > 0]), {}
    options |= {"cost": cost, "top_k": 5}
    whole, path = search(X, y, **options), tmp_path / "proof"
    assert (
        search(X, y, checkpoint=path, max_evaluations=3, **options).status == "stopped"
    )
    assert search(X, y, checkpoint=path, **options).solutions == whole.solutions
    if kind == "survival":
        y[0, 1] = 1
    else:
        options["clusters"] = np.roll(options["clusters"], 1)
    with pytest.raises(ValueError, match="checkpoint"):
        search(X, y, checkpoint=path, **options)

"""`cost="additive"` finds the columns that matter in raw tables, and no others."""

import json
import math
from functools import partial

import fitting
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import ucurve
from ucurve import Result
from ucurve._models.additive.binned import BinnedColumns
from ucurve._models.additive.dictionary import (
    FIRST_STEP,
    PRECISION,
    SHAPES,
    SLOPE,
    WHOLE_SLOPE,
    Dictionary,
)
from ucurve._models.additive.laplace import Laplace
from ucurve._models.additive.moves import Moves
from ucurve._models.additive.prior import ModelPrior
from ucurve._models.additive.response import response_of
from ucurve._models.families import read_target
from ucurve._table import Encoding
from ucurve._table.raw import read_raw

pytestmark = pytest.mark.filterwarnings(
    "ignore:no feature helps", "error::RuntimeWarning"
)
SEEDS = st.integers(0, 2**32)
BOTH = pytest.mark.parametrize("classes", [False, True])


def search(X, y, **options):
    """The proof is tested elsewhere, so here it gets only a start."""
    return ucurve.search(X, y, cost="additive", **{"max_evaluations": 20, **options})


def noisy(rng, signal, classes, strength=2.5):
    standard = (signal - signal.mean()) / signal.std()
    odds = strength * standard + rng.logistic(size=len(signal))
    return odds > 0 if classes else odds


RULES = {
    "a slope, a curve and a step": (3, lambda x: x[0] + x[1] ** 2 + 2 * (x[2] > 0.5)),
    "a wave": (1, lambda x: np.sin(4 * x[0])),
    "a product beside a slope": (3, lambda x: x[0] * x[1] + x[2]),
    "a parity of three": (3, lambda x: np.sign(x[0] * x[1] * x[2])),
    "a parity of five": (5, lambda x: np.sign(x[:5].prod(axis=0))),
    "twelve slopes": (12, lambda x: x[:12].sum(axis=0)),
}


@BOTH
@pytest.mark.parametrize("rule", RULES)
def test_it_finds_slopes_curves_steps_and_interactions(rule, classes):
    rng = np.random.default_rng(1)
    X, (count, signal) = rng.normal(size=(1500, 16)), RULES[rule]
    result = search(np.exp(X), noisy(rng, signal(X.T), classes))
    assert result.features == tuple(range(count))
    assert min(result.evidence) > 0


@pytest.mark.parametrize("squares", [3, 4, 6, 8])
def test_it_finds_a_checkerboard(squares):
    X = np.random.default_rng(0).random((1500, 10))
    y = (X[:, [2, 7]] * squares).astype(int).sum(axis=1) % 2
    result = search(X, y, max_features=2)
    assert result.features == (2, 7) and ("x2", "x7") in [t.names for t in result.terms]


@pytest.mark.parametrize("cubes", [3, 4])
def test_it_finds_a_checkerboard_of_three_columns(cubes):
    X = np.random.default_rng(0).random((1500, 10))
    y = (X[:, [1, 2, 7]] * cubes).astype(int).sum(axis=1) % 2
    assert search(X, y).features == (1, 2, 7)


@BOTH
@pytest.mark.parametrize("effect", [lambda a: a, lambda a: a**2, lambda a: a > 0.3])
def test_a_proxy_of_a_covariate_is_left_out(effect, classes):
    rng = np.random.default_rng(2)
    age = rng.normal(size=4000)
    X = np.column_stack([age, age + 0.4 * rng.normal(size=4000), rng.normal(size=4000)])
    assert search(X, noisy(rng, effect(age), classes), required=[0]).features == (0,)


def test_a_proxy_of_a_wavy_covariate_is_left_out():
    rng = np.random.default_rng(0)
    age = rng.normal(size=4000)
    X = np.column_stack([age, age + 0.3 * rng.normal(size=4000)])
    y = 3 * np.sin(3 * age) + rng.normal(size=4000)
    assert search(X, y, required=[0]).features == (0,)


@BOTH
@pytest.mark.parametrize(("levels", "kind"), [(40, str), (20, int)])
def test_a_proxy_of_a_required_batch_is_left_out(levels, kind, classes):
    rng = np.random.default_rng(19)
    codes, true = rng.integers(levels, size=800), rng.normal(size=800)
    effect = rng.normal(size=levels)[codes]
    proxy = effect + 0.5 * rng.normal(size=800)
    X = pd.DataFrame({"batch": codes.astype(kind), "proxy": proxy, "true": true})
    result = search(X, noisy(rng, 1.5 * effect + true, classes), required=["batch"])
    assert result.names == ("batch", "true") and not result.notes


def test_a_note_says_that_a_covariates_rare_levels_are_pooled():
    rng = np.random.default_rng(20)
    X = pd.DataFrame({"site": (np.arange(900) % 300).astype(str), "x": range(900)})
    (note,) = search(X, rng.normal(size=900), required=["site"]).notes
    assert "rarer levels of 'site'" in note


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_corner_brings_in_no_other_column(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(2000, 15))
    y = X[:, 0] + np.exp(0.7 * X[:, 0]) * rng.normal(size=2000)
    assert search(X, y).features == (0,)


def test_idle_covariates_change_no_panel():
    rng = np.random.default_rng(3)
    X = pd.DataFrame(rng.binomial(2, 0.5, (700, 8))).add_prefix("rs")
    y = rng.random(700) < np.where((X.rs2 + X.rs5) % 2, 0.72, 0.28)
    X[[f"pc{i}" for i in range(11)]] = rng.normal(size=(700, 11))
    X["batch"] = rng.choice(list("abcdef"), 700)
    required = list(X.columns[8:])
    assert search(X, y, required=required).names == ("rs2", "rs5", *required)


@BOTH
@pytest.mark.parametrize("levels", [5, 25, 300])
def test_a_category_comes_alone(levels, classes):
    rng = np.random.default_rng(4)
    codes = rng.integers(levels, size=12 * levels + 200)
    X = pd.DataFrame(rng.normal(size=(len(codes), 3))).assign(shop=codes.astype(str))
    result = search(X, noisy(rng, rng.normal(size=levels)[codes], classes))
    assert result.names == ("shop",)


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_an_ordered_category_is_fitted_in_its_order(library):
    rng = np.random.default_rng(5)
    names = rng.permutation([f"g{i}" for i in range(40)]).tolist()
    codes = rng.integers(40, size=150)
    X = pd.DataFrame({"grade": pd.Categorical.from_codes(codes, names, ordered=True)})
    if library == "polars":
        X = pl.DataFrame({"grade": pl.Series(X.grade.tolist(), dtype=pl.Enum(names))})
    elif library == "arrow":
        X = pa.Table.from_pandas(X)
    (term,) = search(X, noisy(rng, codes, True, 1.5)).terms
    assert list(term.axes[0]) == [names[k] for k in np.unique(codes)]
    assert (np.diff(term.effects[0]) >= 0).all()


def test_an_ordered_category_is_no_id():
    rng = np.random.default_rng(21)
    codes, names = rng.integers(3000, size=200), rng.permutation(3000).astype(str)
    X = pd.DataFrame({"rank": pd.Categorical.from_codes(codes, names, ordered=True)})
    assert search(X, noisy(rng, codes, True)).names == ("rank",)


def test_a_category_of_thousands_of_levels_is_no_id():
    rng = np.random.default_rng(22)
    codes = np.append(np.arange(2500), rng.integers(20, size=3000))
    y = noisy(rng, rng.normal(size=2500)[codes], False)
    assert search(pd.DataFrame({"town": codes.astype(str)}), y).names == ("town",)


def test_dates_gaps_infinities_and_outliers():
    rng = np.random.default_rng(6)
    z = rng.normal(size=(800, 5))
    days = pd.to_timedelta(np.rint(99 * z[:, 0]), "D")
    X = pd.DataFrame(
        {
            "day": pd.Timestamp("2020-01-01") + days,
            "gap": np.where(z[:, 1] > 0.5, np.nan, rng.normal(size=800)),
            "far": np.where(rng.random(800) < 0.02, 1e300, z[:, 2]),
            "endless": np.where(z[:, 3] > 2, np.inf, z[:, 3]),
            "idle": np.where(rng.random(800) < 0.3, np.nan, z[:, 4]),
            "empty": np.nan,
            "constant": 1,
        }
    )
    y = noisy(rng, z[:, 0] + 2 * (z[:, 1] > 0.5) + z[:, 2] + z[:, 3], False)
    result = search(X, np.where(rng.random(800) < 0.01, 1e6, y))
    assert result.names == ("day", "gap", "far", "endless")
    assert result.terms[0].kinds == ("date",) and "normal scores" in result.notes[0]
    text = json.dumps(result.to_dict(), allow_nan=False)
    assert Result.from_dict(json.loads(text)) == result


def test_whole_prices_are_a_quantity():
    rng = np.random.default_rng(7)
    X = rng.normal(size=(600, 5))
    result = search(X, np.rint(1e5 * np.exp(0.5 * noisy(rng, X[:, 3], False) / 3)))
    assert result.features == (3,) and len(result.intercept) == 1


@pytest.mark.parametrize("odds", [-1.5, -3])
def test_a_mostly_zero_target_shows_whether_and_how_much(odds):
    rng = np.random.default_rng(8)
    X = rng.normal(size=(2000, 6))
    whether = odds + 1.5 * X[:, 1] + rng.logistic(size=2000) > 0
    result = search(X, whether * np.exp(X[:, 4] + 0.7 * rng.normal(size=2000)))
    assert result.features == (1, 4) and "mostly 0" in result.notes[-1]


def test_a_rare_class_among_several():
    rng = np.random.default_rng(9)
    X = rng.normal(size=(2000, 8))
    rare = X[:, 5] + 0.3 * rng.normal(size=2000) > 2.3
    assert search(X, np.where(rare, 2, noisy(rng, X[:, 0], True))).features == (0, 5)


def test_more_columns_than_rows_and_sparse_ones():
    rng = np.random.default_rng(10)
    X = rng.normal(size=(120, 400))
    y = noisy(rng, X[:, [7, 300]].sum(axis=1), False, 4)
    assert search(X, y).features == (7, 300)
    X = sparse.random(3000, 200, 0.012, "csr", random_state=0)
    y = 8 * X[:, [3, 150]].toarray().sum(axis=1) + rng.normal(size=3000)
    assert search(X, y).features == (3, 150)


def test_an_exact_size_is_filled_with_columns_that_predict():
    rng = np.random.default_rng(11)
    X = np.column_stack([rng.normal(size=(800, 8)), rng.random((800, 8)) < 0.003])
    y = X[:, :8] @ np.arange(8, 0, -1) + 3 * rng.normal(size=800)
    for size in (3, 8):
        result = search(X, y, min_features=size, max_features=size)
        assert result.features == tuple(range(size))


def test_what_is_left_of_a_curve_brings_in_no_other_column():
    rng = np.random.default_rng(18)
    X = rng.normal(size=(30_000, 5))
    y = np.sin(7 * X[:, 0]) + np.floor(3 * X[:, 3]) % 2 + 0.1 * rng.normal(size=30_000)
    assert search(X, y, max_evaluations=1).features == (0, 3)


def test_a_group_that_is_left_out_is_no_covariate():
    rng = np.random.default_rng(17)
    X = rng.normal(size=(300, 4))
    X[:, 1], X[:, 2] = 0, X[:, 0] + 0.5 * X[:, 2]
    result = search(X, noisy(rng, X[:, 0], False), groups=[[0, 1]], min_nonzero=1)
    assert result.features == (2,) and result.terms[0].evidence > 20


def test_a_lower_penalty_keeps_more():
    rng = np.random.default_rng(12)
    X = rng.normal(size=(400, 30))
    y = X @ 0.85 ** np.arange(30) + 2 * rng.normal(size=400)
    assert {*search(X, y).features} < {*search(X, y, penalty=1 / 3).features}


def test_a_lower_penalty_keeps_little_noise():
    rng = np.random.default_rng(23)
    X = rng.normal(size=(600, 200))
    assert len(search(X, rng.normal(size=600), penalty=1 / 3).features) <= 6


@pytest.mark.parametrize("kind", fitting.KINDS)
def test_noise_is_left_empty(kind):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        frame, y = fitting.mixed_table(rng, kind, 10)
        frame["id"] = rng.permutation(len(y)).astype(str)
        assert search(frame, rng.permutation(y)).features == ()


@BOTH
def test_the_order_of_rows_and_columns_the_seed_and_threads_do_not_matter(classes):
    rng = np.random.default_rng(13)
    X = fitting.correlated(rng, 700, 9, 0.6)
    y = noisy(rng, X[:, 0] ** 2 + 2 * np.sign(X[:, 3] * X[:, 8]) + X[:, 5], classes)
    rows, columns = rng.permutation(700), rng.permutation(9)
    plain = search(X, y, max_evaluations=None)
    options = {"max_evaluations": None, "n_jobs": 2, "random_state": 5}
    other = search(X[rows][:, columns], y[rows], **options)
    assert sorted(columns[list(other.features)]) == list(plain.features) == [0, 3, 5, 8]
    assert other.cost == pytest.approx(plain.cost, abs=1e-3)
    assert plain.status == other.status == "optimal"


def test_effects_add_up_to_the_fitted_values():
    rng = np.random.default_rng(14)
    X = rng.integers(0, 7, (3000, 3))
    mean = (X[:, 0] - 3.0) ** 2 + 4 * (X[:, 2] > 4)
    result = search(X, mean + 0.5 * rng.normal(size=3000))
    total = sum(np.array(t.effects[0])[X[:, t.features[0]]] for t in result.terms)
    assert result.intercept["y"] + total == pytest.approx(mean, abs=0.15)


@pytest.mark.filterwarnings("ignore:the search was interrupted")
@pytest.mark.parametrize("reason", ["time_limit", "callback", "interrupt"])
def test_the_choice_of_terms_can_be_stopped(monkeypatch, reason):
    monkeypatch.setattr("ucurve._search.stages._TICK_SECONDS", 0)
    rng, seen = np.random.default_rng(15), []
    X = rng.normal(size=(300, 5))

    def callback(result):
        seen.append(result.cost)
        if len(seen) == 20 and reason == "interrupt":
            raise KeyboardInterrupt
        return len(seen) == 20

    options = {"time_limit": 0} if reason == "time_limit" else {"callback": callback}
    result = search(X, noisy(rng, X[:, 2], False), **options)
    assert (result.status, result.stop_reason) == ("stopped", reason)
    assert result.features == (() if reason == "time_limit" else (2,))
    assert set(seen) <= {math.inf} and result.lower_bound == -math.inf


def test_a_network_is_inferred_from_the_values():
    rng = np.random.default_rng(16)
    course = rng.normal(size=(120, 4))
    course[1:, 3] = course[:-1, 0] - course[:-1, 1] + 0.3 * rng.normal(size=119)
    network = ucurve.genes.infer_network(course, cost="additive", targets=[3])
    assert network.predictors["x3"].features == (0, 1)
    assert {edge[0] for edge in network.edges[:2]} == {"x0", "x1"}


def parts(seed, kind):
    rng = np.random.default_rng(seed)
    frame, y = fitting.mixed_table(rng, kind, 4)
    encoding = Encoding(sample_weight=rng.integers(1, 4, len(y)))
    response = response_of(
        read_raw(frame, y, encoding, partial(read_target, "auto"), warn=False)
    )
    return Dictionary(BinnedColumns(response)), Laplace(response)


@settings(max_examples=15)
@given(SEEDS)
def test_quick_scores_equal_those_of_the_forms_on_the_bins_medians(seed):
    dictionary, laplace = parts(seed, "quantity")
    residuals, variances = laplace.contrasts(laplace.fit([]))
    gains, columns = dictionary.gains(residuals, variances), dictionary.columns
    for slot in range(4):
        x = np.append(np.nan, columns.medians[slot])[columns.codes[slot]]
        for shape in {*range(SLOPE, SHAPES)} - {WHOLE_SLOPE}:
            for each in dictionary.single(slot, shape):
                z = each.form.at([x])[0]
                score, spread = z @ residuals[0], z**2 @ variances[0]
                twice = score**2 / (spread + PRECISION) - math.log1p(spread / PRECISION)
                assert gains[slot, shape] == pytest.approx(twice / 2, abs=1e-3)


@settings(max_examples=15)
@given(SEEDS, st.sampled_from(fitting.KINDS))
def test_each_moves_change_equals_the_difference_of_two_lengths(seed, kind):
    dictionary, laplace = parts(seed, kind)
    forms = [*dictionary.interactions((0, 1)), *dictionary.interactions((1, 2, 3))]
    forms += [each for slot in range(4) for each in dictionary.single(slot, FIRST_STEP)]
    model_prior = ModelPrior(range(4), [(0,), (1, 2), (3,)], 4)
    quadratic = laplace.expand(laplace.fit([]), forms)
    moves = Moves(forms, quadratic, laplace.outcomes, model_prior, 0.7)
    state = moves.state(np.random.default_rng(seed).random(len(forms)) < 0.3)
    allowed = np.flatnonzero(np.isfinite(state.changes))
    flipped = (state.inside ^ (np.arange(len(forms)) == i) for i in allowed)
    lengths = [moves.state(inside).length for inside in flipped]
    assert len(allowed)
    assert state.length + state.changes[allowed] == pytest.approx(lengths)

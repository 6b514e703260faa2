"""The criteria against statsmodels, on raw tables and through every door."""

import json
import math
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import fitting
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SAMPLES
from scipy import sparse

import ucurve
from ucurve import Result, search
from ucurve._methods import METHODS
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings(
    "ignore:no feature helps", "ignore:.*repeat another"
)
SEEDS = st.integers(0, 2**32)
RNG = np.random.default_rng(0)
X = fitting.correlated(RNG, 150, 7, 0.6)
Y = X[:, 1] - 0.6 * X[:, 4] + RNG.normal(size=150)
TARGETS = dict(zip(fitting.KINDS, (Y, Y > 0, np.digitize(Y, [-0.7, 0.7])), strict=True))


def check_against_statsmodels(seed):
    rng = np.random.default_rng(seed)
    kind, cost = rng.choice(fitting.KINDS), rng.choice(["bic", "aic", "aicc"])
    frame, y = fitting.mixed_table(rng, kind, int(rng.integers(2, 6)))
    result = search(frame, y, cost=cost, top_k=3)
    expected = fitting.every_cost(frame, y, kind, cost)
    assert result.status == "optimal"
    # Where classes are separable, statsmodels gives up short of the limit.
    near = {"abs": 1e-3 if any("separate" in n for n in result.notes) else 1e-6}
    costs = [each.cost for each in result.solutions]
    assert costs == pytest.approx(
        [expected[s.features] for s in result.solutions], **near
    )
    assert costs == pytest.approx(sorted(expected.values())[:3], **near)


@settings(max_examples=30)
@given(SEEDS)
def test_the_best_subsets_equal_those_of_statsmodels(seed):
    check_against_statsmodels(seed)


@pytest.mark.parametrize("method", ["auto", "exhaustive", "sbs"])
def test_aicc_leaves_out_the_subsets_that_have_too_many_parameters(method):
    expected = fitting.every_cost(X[:8], Y[:8], "quantity", "aicc")
    result = search(X[:8], Y[:8], cost="aicc", method=method, top_k=200)
    assert max(result.best_by_size) == 4  # with the intercept and the variance, n - 2
    found = {each.features: each.cost for each in result.solutions}
    assert found == pytest.approx({subset: expected[subset] for subset in found})
    assert method == "sbs" or len(found) == np.isfinite([*expected.values()]).sum()
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


@pytest.mark.parametrize("options", [{"min_features": 5}, {"required": range(5)}])
def test_aicc_says_if_it_allows_no_subset(options):
    with pytest.raises(ValueError, match="two observations more than a model has"):
        search(X[:8], Y[:8], cost="aicc", **options)


@settings(max_examples=20)
@given(SEEDS, st.sampled_from(fitting.KINDS))
def test_coefficients_are_in_the_columns_own_units(seed, kind):
    frame, y = fitting.mixed_table(np.random.default_rng(seed), kind, 3)
    result = search(frame, y, cost="bic", min_features=3)
    matrix = fitting.design(frame, range(3), standard=False)
    scales = np.abs(matrix).max(axis=0)
    expected = fitting.fitted(matrix / scales, y, kind).params.reshape(len(scales), -1)
    found = [np.ravel(v) for term in result.terms for v in term.coefficients.values()]
    found = np.array([list(result.intercept.values()), *found]) * scales[:, None]
    if not any("separate" in note for note in result.notes):
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-5)
    assert [term.evidence for term in result.terms] == list(result.evidence)
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    assert hash(pickle.loads(pickle.dumps(result))) == hash(result)


def test_terms_name_levels_gaps_and_days():
    days = np.arange(60)
    frame = pd.DataFrame({
        "when": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"),
        "shop": np.tile(["b", "a", "c", None], 15),
        "size": np.where(days % 7 == 0, np.nan, days % 5),
    })  # fmt: skip
    y = 0.5 * days + 3 * (frame.shop == "c") + frame["size"].fillna(9) * 2
    result = search(frame, y, cost="bic")
    when, shop, size = result.terms
    assert when.coefficients == pytest.approx({"when": 0.5})
    assert (when.kinds, when.axes[0][0]) == (("date",), 18262)
    assert shop.coefficients == pytest.approx(
        {"shop = b": 0, "shop = c": 3, "shop is missing": 0}, abs=1e-9
    )
    assert shop.axes == (("a", "b", "c", None),)
    gap = 18 - 2 * frame["size"].mean()
    assert size.coefficients == pytest.approx({"size": 2, "size is missing": gap})
    assert result.intercept == pytest.approx({"y": -0.5 * 18262})
    assert "Missing numbers in 'size'" in result.notes[0]
    assert "fit the target exactly" in result.notes[1]


def test_an_effects_error_is_that_of_the_slope():
    (term,) = search(X, Y, cost="bic", max_features=1).terms
    model = fitting.fitted(np.column_stack([np.ones(150), X[:, 1]]), Y, "quantity")
    distances = np.array(term.axes[0]) - X[:, 1].mean()
    assert term.effects[0] == pytest.approx(model.params[1] * distances)
    assert term.errors[0] == pytest.approx(model.bse[1] * np.abs(distances))
    without = fitting.fitted(np.ones((150, 1)), Y, "quantity")
    assert term.evidence == pytest.approx((without.bic - model.bic) / math.log(100))


@pytest.mark.parametrize("size", [1, 3, 6])
def test_an_exact_size_gives_the_least_squares(size):
    table = np.column_stack([X, np.ones(150), X[:, 1]])

    def squares(subset):
        return fitting.fitted(
            np.column_stack([np.ones(150), table[:, subset]]), Y, "quantity"
        ).ssr

    result = search(table, Y, cost="bic", min_features=size, max_features=size)
    least = min(squares(list(each)) for each in combinations(range(7), size))
    assert squares(list(result.features)) == pytest.approx(least)


@pytest.mark.parametrize("kind", fitting.KINDS)
def test_units_offsets_and_order_do_not_matter(kind):
    plain = search(X, TARGETS[kind], cost="bic", top_k=3)
    order = RNG.permutation(150)
    moved = (X + np.array([0, 1e6, 0, 0, -1e5, 0, 0])) * [
        1e-200,
        1e200,
        1,
        1,
        -1e-9,
        1,
        1,
    ]
    result = search(moved[order], TARGETS[kind][order], cost="bic", top_k=3)
    assert [s.features for s in result.solutions] == [
        s.features for s in plain.solutions
    ]
    assert result.cost == pytest.approx(plain.cost, abs=1e-6)


def test_integers_beyond_a_float_keep_their_differences():
    steps = RNG.integers(0, 50, 150)
    y = steps + RNG.normal(size=150)
    result = search(np.column_stack([steps + 2**62]), y, cost="bic")
    assert result.cost == pytest.approx(search(steps[:, None], y, cost="bic").cost)


@pytest.mark.parametrize("kind", fitting.KINDS)
def test_weights_are_copies(kind):
    weights = RNG.integers(0, 4, 150)
    weighted = search(X, TARGETS[kind], cost="aic", sample_weight=weights)
    copied = search(X.repeat(weights, 0), TARGETS[kind].repeat(weights), cost="aic")
    assert weighted.features == copied.features
    assert weighted.cost == pytest.approx(copied.cost, abs=1e-6)


@pytest.mark.parametrize("density", [0.01, 0.3])
def test_a_sparse_table_equals_its_dense_copy(density):
    matrix = sparse.random(600, 12, density, "csr", random_state=0)
    y = 30 * matrix[:, 3].toarray().ravel() + RNG.normal(size=600)
    found, dense = (search(each, y, cost="bic") for each in (matrix, matrix.toarray()))
    assert found.solutions == dense.solutions and 3 in found.features


def test_dependent_columns_are_charged_by_rank_but_never_free():
    table = np.column_stack([X[:, 1], X[:, 1], np.full(150, 0.1), 2 * X[:, 1] + 1])
    costs = {
        s.features: s.cost for s in search(table, Y, cost="bic", top_k=16).solutions
    }
    assert search(table, Y, cost="bic").features == (0,)
    for other in (1, 2, 3):
        assert costs[0, other] == pytest.approx(costs[0,] + math.log(150))
    one_hot = np.eye(3)[TARGETS["three classes"]]
    grouped = search(one_hot, Y, cost="bic", groups=[[0, 1, 2]])
    assert grouped.cost == pytest.approx(fitting.fitted(one_hot, Y, "quantity").bic)


def test_an_exact_fit_and_separable_classes_are_finite_and_smallest():
    exact = search(X, X[:, 2] - X[:, 5], cost="bic")
    assert exact.features == (2, 5) and math.isfinite(exact.cost)
    parted = search(X, X[:, 3] > 0.2, cost="bic")
    assert parted.features == (3,) and "separate" in parted.notes[0]
    assert parted.cost == pytest.approx(2 * math.log(150))
    assert exact.status == parted.status == "optimal"


def test_an_id_gets_no_term():
    frame = pd.DataFrame(X).assign(id=[f"p{i}" for i in range(150)])
    result = search(frame, Y, cost="bic")
    assert result.features == search(X, Y, cost="bic").features
    assert "No term was made of 'id'" in result.notes[0]
    required = search(frame, Y, cost="bic", required=["id"])
    assert required.terms[-1].coefficients == {"id": 0}
    assert required.cost == pytest.approx(result.cost)


def test_a_wide_table_says_why_bic_misleads():
    wide = RNG.normal(size=(10, 14))
    (note, *_) = search(wide, Y[:10], cost="bic", max_evaluations=300).notes
    assert "BIC favours it" in note and 'cost="additive"' in note
    assert not search(wide, Y[:10], cost="bic", max_features=2).notes


def test_the_penalty_scales_the_charge_for_columns():
    usual, double = (
        search(X, Y, cost="bic", penalty=p, required=[1, 4], max_features=2)
        for p in (1, 2)
    )
    assert double.cost == pytest.approx(usual.cost + 2 * math.log(150))
    assert len(search(X, Y, cost="bic", penalty=0).features) == 7


@pytest.mark.parametrize(
    ("y", "task", "outcomes", "note"),
    [
        (Y, "auto", 1, None),
        (np.digitize(Y, [-1, 0, 1]), "auto", 3, "taken as classes"),
        (np.digitize(Y, [-1, 0, 1]), "regression", 1, None),
        (Y.argsort().argsort() // 6, "auto", 1, "taken as a quantity"),
        ((1000 * Y).astype(int), "auto", 1, None),
        (np.where(Y > 0, "yes", "no"), "auto", 1, None),
    ],
)
def test_the_task_follows_the_target(y, task, outcomes, note):
    result = search(X, y, cost="bic", task=task)
    assert len(result.intercept) == outcomes
    assert [note in each for each in result.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("table", "y", "options", "message"),
    [
        (X, Y, {"task": "ranking"}, "task must be one of"),
        (X, Y, {"penalty": -1}, "penalty must lie between"),
        (X, Y, {"task": "classification"}, "y is continuous"),
        (X, Y, {"task": "regression", "target_bins": 3}, "target_bins makes classes"),
        (X, np.where(Y > 0, "a", "b"), {"task": "regression"}, "y holds categories"),
        (X, np.full(150, 0.5), {}, "only one value"),
        (X, np.append(Y[1:], np.inf), {}, "infinite value in row 149"),
        (X, np.arange(150), {"task": "classification"}, "150 classes"),
        (np.where(X > 2.5, np.inf, X), Y, {}, "of X holds an infinite"),
    ],
)
def test_bad_input_names_its_cause(table, y, options, message):
    with pytest.raises(ValueError, match=message):
        search(table, y, cost="bic", **options)


def test_a_table_too_large_for_a_model_is_refused():
    empty = sparse.csc_array((50_000, 50_000))
    with pytest.raises(ValueError, match="limit for a cost that fits a model"):
        search(empty, np.arange(50_000) / 7, cost="bic")


def test_options_of_other_costs_get_a_note():
    assert search(X, Y, cost="bic", bins=5).notes == (
        'bins=5 has no effect under cost="bic".',
    )
    notes = search(X, Y > 0, cost="bayes", penalty=2).notes
    assert 'penalty=2.0 has no effect under cost="bayes".' in notes


def test_a_cell_cost_names_the_costs_that_take_a_quantity():
    with pytest.raises(ValueError, match='cost="bic"'):
        search(X, Y)
    with pytest.warns(UserWarning, match='cost="bic"'):
        search(X, (100 * Y).astype(int))


@pytest.mark.parametrize("cost", ["bic", "additive"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_two_columns(method, cost):
    result = search(X, Y, cost=cost, method=method, max_evaluations=2000)
    assert result.features == (1, 4)


@settings(max_examples=30)
@given(SEEDS)
def test_neighbours_equal_costs_made_one_by_one(seed):
    rng = np.random.default_rng(seed)
    frame, y = fitting.mixed_table(rng, "quantity", 8)
    frame["copy"] = frame.x0
    scorer, lattice = fitting.frozen_scorer(
        frame, y, cost=rng.choice(["bic", "additive"])
    )
    subset = int(rng.integers(1 << 9) & rng.integers(1 << 9))
    atoms = lattice.outside(subset, 9)
    expected = [scorer.cost(subset | 1 << atom) for atom in atoms.tolist()]
    assert scorer.neighbours(subset, atoms, 10**12).tolist() == expected


@pytest.mark.parametrize("cost", ["aic", "additive"])
@pytest.mark.parametrize("kind", fitting.KINDS[:2])
def test_a_checkpoint_resumes_to_the_optimum(tmp_path, monkeypatch, cost, kind):
    y, options = TARGETS[kind] - 100 * (kind == "quantity"), {"cost": cost, "top_k": 5}
    y = y / 1000 if kind == "quantity" else y  # so that the cost is negative
    expected, path = search(X, y, **options), tmp_path / "proof.json"
    result, calls = search(X, y, checkpoint=path, max_evaluations=5, **options), 1
    assert result.status == "stopped" and result.lower_bound <= expected.cost
    monkeypatch.setattr("ucurve._search.modelling.TermSearch.run", None)
    while result.status != "optimal" and calls < 300:
        result, calls = (
            search(X, y, checkpoint=path, max_evaluations=5, **options),
            calls + 1,
        )
    assert result.solutions == expected.solutions and result.terms == expected.terms
    monkeypatch.undo()
    for other in ({"X": X[::-1]}, {"penalty": 2}):
        with pytest.raises(ValueError, match="is from another problem"):
            search(**{"X": X, "y": y, **options, **other}, checkpoint=path)


# What the exhaustive search finds for the stored checkpoints' table.
STORED = {"aic": ((1, 2, 11), 3443.259022), "additive": ((1, 5), 1663.054995)}


def sample_table():
    """Made with whole numbers, so that it is the same on every platform."""
    rows = np.arange(1, 301)[:, None]
    table = rows**2 * np.arange(3, 50, 4) % 307 + rows * np.arange(12) % 7
    return table, table[:, 1] + abs(table[:, 5] - 150) + rows[:, 0] ** 3 % 211 - 900.5


@pytest.mark.parametrize("cost", ["aic", "additive"])
def test_the_stored_checkpoints_resume(tmp_path, monkeypatch, cost):
    path = shutil.copy(SAMPLES / f"checkpoint-v3-{cost}.json", tmp_path)
    monkeypatch.setattr("ucurve._search.modelling.TermSearch.run", None)
    result = search(*sample_table(), cost=cost, top_k=5, checkpoint=path)
    assert result.status == "optimal" and result.features == STORED[cost][0]
    assert result.cost == pytest.approx(STORED[cost][1], abs=1e-5)


@pytest.mark.parametrize("cost", ["aic", "additive"])
def test_processes_prove_the_same(cost):
    with ProcessPoolExecutor(2) as pool:
        for y in TARGETS.values():
            found = search(X, y, cost=cost, top_k=5, executor=pool)
            assert found.solutions == search(X, y, cost=cost, top_k=5).solutions


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_the_selector_scores_every_column(cost):
    selector = ucurve.UCurveSelector(cost=cost, penalty=1.5).fit(X, Y)
    assert np.flatnonzero(selector.scores_ > 0).tolist() == [1, 4]
    assert selector.scores_[[1, 4]].tolist() == list(selector.result_.evidence)


def test_the_command_fits_a_quantity(tmp_path, capsys):
    path = tmp_path / "table.csv"
    pd.DataFrame(X).add_prefix("c").assign(y=Y).to_csv(path, index=False)
    flags = ["--cost", "bic", "--task", "regression", "--penalty", "1.5"]
    assert main(["search", str(path), *flags]) == 0
    report = capsys.readouterr().out
    empty = fitting.fitted(np.ones((150, 1)), Y, "quantity").bic
    assert "Chose 2 of 7" in report and f"against {empty:.6g}" in report
    assert "slope" in report


@pytest.mark.parametrize("library", ["numpy", "pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("unit", ["D", "ms"])
def test_dates_past_the_year_9999_count_in_days(library, unit):
    days = 2_900_000 + 400 * np.arange(150)
    dates = days.astype("M8[D]").astype(f"M8[{unit}]")
    table = {
        "numpy": lambda: dates[:, None],
        "pandas": lambda: pd.DataFrame({"x0": dates}),
        "polars": lambda: pl.DataFrame({"x0": dates}),
        "pyarrow": lambda: pa.table({"x0": dates}),
    }[library]()
    y = days / 20_000 + Y
    (found,), (plain,) = (
        search(t, y, cost="bic").terms for t in (table, days[:, None])
    )
    assert found.coefficients == pytest.approx(plain.coefficients)
    assert found.kinds == ("date",) and found.axes[0] == pytest.approx(plain.axes[0])
    assert search(table, y, cost="additive").features == (0,)
    assert search(table, days > 2_950_000, cost="bayes").cut_labels["x0"][0] < "2"


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_a_huge_target_is_fitted_or_refused(cost):
    result = search(X, Y * 1e300, cost=cost)
    assert result.features == (1, 4)
    assert all(np.isfinite([t.effects, t.errors]).all() for t in result.terms)
    with pytest.raises(ValueError, match=r"y has .*e\+30. in row .*rescale y"):
        search(X, Y * 1e307, cost=cost)


def test_a_model_too_large_for_the_memory_is_refused_by_its_size(monkeypatch):
    codes = np.random.default_rng(0).integers(1000, size=(20_000, 10))
    frame, y = pd.DataFrame(codes).astype("category"), codes[:, 0] > 500
    with pytest.raises(ValueError, match=r"9,990 design columns .* the limit is"):
        search(frame, y, cost="bic")
    with pytest.raises(ValueError, match=r"coefficients needs matrices of"):
        search(frame.iloc[:2500, :1], np.arange(2500) % 20, cost="bic", required=[0])

    def refuse(matrix):
        raise MemoryError

    monkeypatch.setattr("ucurve._models.span.triangular", refuse)
    with pytest.raises(ValueError, match="7 design columns needs more memory"):
        search(X, Y, cost="bic")


def backward_elimination(table, y):
    def bic(subset):
        design = np.column_stack([np.ones(len(y)), table[:, subset]])
        squares = np.linalg.lstsq(design, y, rcond=None)[1][0]
        twice = len(y) * (math.log(2 * math.pi * squares / len(y)) + 1)
        return twice + math.log(len(y)) * design.shape[1]

    subset = [*range(table.shape[1])]
    while subset:
        smaller = min(([j for j in subset if j != k] for k in subset), key=bic)
        if bic(smaller) > bic(subset):
            break
        subset = smaller
    return bic(subset)


@pytest.mark.parametrize("seed", range(3))
def test_a_stopped_proof_is_no_worse_than_backward_elimination(monkeypatch, seed):
    monkeypatch.setattr("ucurve._run.run.DEFAULT_WORK", 400_000_000)
    rng = np.random.default_rng(seed)
    table = fitting.correlated(rng, 70, 60, 0.6)
    y = table[:, ::4].sum(axis=1) + 3 * rng.normal(size=70)
    result = search(table, y, cost="bic")
    assert result.status == "stopped"
    assert result.cost <= backward_elimination(table, y) + 1e-6


def test_a_sample_of_a_tall_table_places_the_points_of_its_effects():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.random(140_000), rng.integers(2, size=140_000)])
    X[[1, 3], 0], X[5, 1] = (-1, 2), 0.5  # in rows that the sample passes over
    y = X.sum(axis=1) + rng.normal(size=len(X))
    (spread,), (few,) = (term.axes for term in search(X, y, cost="bic").terms)
    quantiles = np.quantile(X[:, 0], np.linspace(0, 1, 33))
    assert spread == pytest.approx(quantiles.tolist(), abs=0.01)
    assert few == (0, 0.5, 1)

"""The models' tree against brute force, above all where rounding could mislead."""

from functools import partial

import cohorts
import fitting
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ucurve import search
from ucurve._proof.frontier import Interval
from ucurve._proof.models.problem import ModelProblem
from ucurve._proof.tasks import UNLIMITED, Task, perform

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
SEEDS = st.integers(0, 2**32)


def hard_table(rng, kind):
    """Columns that are dependent or nearly so, few rows, exact fits, rare levels."""
    rows, count = int(rng.choice([7, 12, 40, 150, 400])), int(rng.integers(3, 8))
    X = fitting.correlated(rng, rows, count, rng.choice([0, 0.9, 0.9999]))
    hidden = X.copy()
    X = X.astype(object)
    for j in rng.permutation(count)[: rng.integers(4)]:
        a, b = hidden[:, rng.integers(count, size=2)].T
        tiny = 10.0 ** -rng.integers(3, 16)
        X[:, j] = [
            a,
            a - 2 * b,
            a + tiny * hidden[:, j],
            np.full(rows, 0.1),
            a + 10.0 ** rng.integers(3, 12),
            np.where(a > 0, np.nan, hidden[:, j]),
            np.digitize(a, [-1, 0, 1.5]).astype(str),
            np.where(np.arange(rows) == 0, 1e6, hidden[:, j]),
        ][rng.integers(8)]
    y = fitting.target(rng, hidden, kind)
    if rng.random() < 0.25:
        exact = hidden[:, 0] - hidden[:, 1]
        if kind == "quantity":
            y = exact + rng.choice([0, 1e-9, 1e-6]) * y
        else:
            y = exact.argsort().argsort() * (y.max() + 1) // rows
    return X, y


def constraints(rng, count):
    options = {
        "top_k": int(rng.choice([1, 1, 4])),
        "penalty": rng.choice([1, 1, 0.2, 0]),
    }
    if rng.random() < 0.2:
        options["required"] = [0]
    if rng.random() < 0.2:
        options["groups"] = [[count - 2, count - 1]]
    if rng.random() < 0.4:
        options["max_features"] = int(rng.integers(3, count + 1))
    if rng.random() < 0.3:
        options["min_features"] = int(rng.integers(1, 3))
    return options


def check_search(seed, cost):
    rng = np.random.default_rng(seed)
    kind = rng.choice(fitting.KINDS, p=[0.6, 0.25, 0.15])
    X, y = hard_table(rng, kind)
    weights = rng.integers(1, 4, len(y)) if rng.random() < 0.2 else None
    task = "regression" if kind == "quantity" else "classification"
    options = {"cost": cost, "task": task, **constraints(rng, X.shape[1])}
    if cost == "aicc" and len(y) < 10:  # the required columns alone might be too many
        options.pop("required", None)
    if cost == "additive":  # with no penalty at all, it would take hundreds of terms
        options["penalty"] = max(options["penalty"], 0.5)
    expected = fitting.brute_force(*fitting.frozen_scorer(X, y, weights, **options))
    if not (expected := [each for each in expected if each[1] < np.inf]):
        return
    method = rng.choice(["auto", "auto", "exhaustive"])
    result = search(
        X, y, sample_weight=weights, method=method, time_limit=np.inf, **options
    )
    assert result.status == "optimal"
    found, costs = result.solutions, dict(expected)
    assert all(each.cost == costs[each.features] for each in found)
    least = [cost for _, cost in expected[: options["top_k"]]]
    # A copy of a column may be left out, and rounding decides among such ties.
    assert [each.cost for each in found] == pytest.approx(least, rel=0, abs=1e-5)
    if method == "exhaustive":
        for size, best in result.best_by_size.items():
            assert best.cost == min(c for s, c in expected if len(s) == size)


@settings(max_examples=80)
@given(SEEDS, st.sampled_from(["bic", "aic", "aicc"]))
def test_the_best_subsets_of_hard_tables_equal_brute_force(seed, cost):
    check_search(seed, cost)


@settings(max_examples=20)
@given(SEEDS)
def test_the_best_subsets_of_frozen_terms_equal_brute_force(seed):
    check_search(seed, "additive")


def check_bounds(seed, cost):
    rng = np.random.default_rng(seed)
    kind = rng.choice(fitting.KINDS)
    X, y = (
        hard_table(rng, kind)
        if rng.random() < 0.5
        else fitting.mixed_table(rng, kind, 6)
    )
    task = "regression" if kind == "quantity" else "classification"
    check_intervals(rng, *fitting.frozen_scorer(X, y, cost=cost, task=task))


def check_intervals(rng, scorer, lattice):
    count = len(lattice.atoms)
    every = np.arange(1 << count)
    costs = np.array([scorer.cost(subset) for subset in every.tolist()])
    atoms = np.arange(count, dtype=np.intc)
    problem = ModelProblem(
        atoms=atoms, sizes=lattice.sizes, capacity=count, scorer=scorer
    )
    goal = int(np.sort(costs)[rng.choice([0, 3, len(costs) - 1])])
    records = dict.fromkeys(range(count + 1), 0)  # or each size's best is costed anyway
    prover, left, reported = problem.prover(), (Interval(0, atoms, 0),), {0: costs[0]}
    while left:
        work = int(rng.choice([0, 0, 300_000]))
        task = Task(left, (goal, UNLIMITED, 0), 0, 10**6, records, work)
        report = perform(prover, task, bytearray(1))
        left = report.left
        reported.update(report.found)
        for interval in left:
            free = sum(1 << atom for atom in interval.free.tolist())
            inside = (every & ~free == interval.subset) & (every != interval.subset)
            assert interval.bound <= costs[inside].min()
    assert all(costs[subset] == cost for subset, cost in reported.items())
    assert set(np.flatnonzero(costs <= goal)) <= set(reported)


@settings(max_examples=30)
@given(SEEDS, st.sampled_from(["bic", "aicc", "additive"]))
@example(137, "bic")  # a far outlier, whose log odds are a million
def test_no_bound_exceeds_a_cost_in_its_interval(seed, cost):
    check_bounds(seed, cost)


def check_other_bounds(seed, cost, task):
    rng = np.random.default_rng(seed)
    X, z = (
        hard_table if rng.random() < 0.5 else partial(fitting.mixed_table, columns=6)
    )(rng, "quantity")
    z, options = (z - z.mean()) / z.std(), {"cost": cost, "task": task}
    if task == "survival":
        y = cohorts.censored(rng, z * rng.choice([1, 30]), rng.choice([1, 8]))
        y = (y[:, 0], y[:, 1] > 0)
    elif task == "classification":
        y = (z + rng.logistic(size=len(z))).argsort().argsort() < len(z) / 2
    else:
        options["exposure"] = rng.lognormal(size=len(z))
        means = options["exposure"] * np.exp(z * rng.choice([0.1, 1]))
        y = rng.poisson(means * rng.choice([0.3, 5, 1e4])) * rng.choice([1, 1, 0.37])
        y[:2] = y.max() + 1, 0
    if task == "classification" or (task == "counts" and rng.random() < 0.4):
        options["clusters"] = z.argsort().argsort() // 3 % rng.choice([2, 20])
    weights = rng.integers(1, 4, len(z)) if rng.random() < 0.3 else None
    check_intervals(rng, *fitting.frozen_scorer(X, y, weights, **options))


@settings(max_examples=40)
@given(
    SEEDS,
    st.sampled_from(["bic", "bic", "additive"]),
    st.sampled_from(["counts", "survival", "classification"]),
)
def test_nor_does_one_for_counts_censored_times_or_clusters(seed, cost, task):
    check_other_bounds(seed, cost, task)


@pytest.mark.parametrize("gap", [1e-4, 1e-6, 1e-8])
def test_a_target_that_hides_between_two_near_copies_is_found(gap):
    rng = np.random.default_rng(0)
    X, hidden = rng.normal(size=(200, 12)), rng.normal(size=200)
    X[:, 7] = X[:, 2] + gap * hidden
    result = search(X, hidden + 0.1 * rng.normal(size=200), cost="bic", penalty=2)
    assert (result.features, result.status) == ((2, 7), "optimal")


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_wide_table_under_a_size_limit(size):
    rng = np.random.default_rng(size)
    X = fitting.correlated(rng, 12, 18, 0.8)
    X[:, 5] = X[:, 3]
    y = X[:, 1] - X[:, 2] + 0.3 * rng.normal(size=12)
    options = {"cost": "bic", "max_features": size, "top_k": 5}
    expected = fitting.brute_force(*fitting.frozen_scorer(X, y, **options))
    found = search(X, y, **options).solutions
    assert [(each.features, each.cost) for each in found] == expected[:5]


@pytest.mark.parametrize("kind", fitting.KINDS[:2])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_deeper_tree_in_tiny_tasks(tiny_tasks, kind, n_jobs):
    rng = np.random.default_rng(1)
    X = fitting.correlated(rng, 150, 10, 0.8)
    y = fitting.target(rng, X, kind)
    expected = fitting.brute_force(*fitting.frozen_scorer(X, y, cost="aic"))
    result = search(X, y, cost="aic", top_k=10, n_jobs=n_jobs)
    assert [(each.features, each.cost) for each in result.solutions] == expected[:10]


def test_the_first_descent_is_a_greedy_chain_and_is_not_cut_short():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 700))
    y = X[:, :25].sum(axis=1) + 0.5 * rng.normal(size=400)
    result = search(X, y, cost="bic", max_features=30, max_evaluations=100)
    assert result.features[:25] == tuple(range(25))


def check_relaxed_search(seed):
    rng = np.random.default_rng(seed)
    X = fitting.correlated(
        rng, int(rng.choice([30, 300])), 10, rng.choice([0, 0.4, 0.7])
    )
    y = X @ (rng.normal(size=10) * 3 / np.sqrt(len(X))) + rng.normal(size=len(X))
    options = {"cost": rng.choice(["bic", "aic", "aicc", "additive"])}
    options |= constraints(rng, 10)
    options["penalty"] = rng.choice([0.3, 1])
    expected = fitting.brute_force(*fitting.frozen_scorer(X, y, **options))
    found = search(X, y, **options).solutions
    assert [(s.features, s.cost) for s in found] == expected[: options["top_k"]]


@settings(max_examples=25)
@given(SEEDS)
def test_the_perspective_relaxation_loses_no_subset_of_weak_columns(seed):
    check_relaxed_search(seed)

"""The proof against brute force in exact arithmetic."""

import math

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proving import check_bounds, every_cost, problem_of

from ucurve import PenalizedEntropy, minimize, search
from ucurve._costs.entropy import pack
from ucurve._entropy import CellScorer
from ucurve._kernels.cells import Rows
from ucurve._proof.cells.general import GeneralBounds
from ucurve._proof.cells.problem import CellProblem
from ucurve._proof.cells.tree import CellProver
from ucurve._proof.frontier import Interval
from ucurve._proof.tasks import UNLIMITED, Task, perform
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("part", range(10))
def test_k_best_equal_brute_force(part, monkeypatch):
    for seed in plain.seeds(200 * part, 200 * part + 200):
        rng = np.random.default_rng(seed)
        X, y, weights = plain.random_table(rng, binary=seed % 3 == 0)
        constraints = plain.random_constraints(rng, X.shape[1])
        ranked = plain.ranking(X, y, weights, **constraints)
        for simd in plain.INSTRUCTION_SETS:
            monkeypatch.setenv("UCURVE_SIMD", simd)
            top_k = [1, 1, 2, 5, 300, "ties"][rng.integers(6)]
            result = search(
                X,
                y,
                discretize="none",
                sample_weight=weights,
                top_k=top_k,
                n_jobs=int(rng.integers(1, 3)),
                **constraints,
            )
            assert plain.found(result) == plain.best(ranked, top_k), (seed, simd)
            assert (result.status, result.lower_bound) == ("optimal", result.cost)
        expected = plain.cost(X, y, result.features, weights)
        assert result.cost == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("part", range(4))
def test_deeper_trees_in_many_tasks(part, tiny_tasks, monkeypatch):
    for seed in plain.seeds(40 * part, 40 * part + 40):
        rng = np.random.default_rng(seed)
        X, y, weights = plain.random_table(
            rng, most_features=13, binary=seed % 4 > 0, rows=rng.choice([30, 150, 700])
        )
        table = {"discretize": "none", "sample_weight": weights}
        cost = PenalizedEntropy(X, y, **table)
        ranked = [(cost(s), s) for s in plain.subsets(X.shape[1])]
        ranked.sort(key=lambda pair: pair[0])
        for simd in plain.INSTRUCTION_SETS:
            monkeypatch.setenv("UCURVE_SIMD", simd)
            top_k, bounds = [1, 1, 7, "ties"][rng.integers(4)], []
            result = search(
                X,
                y,
                top_k=top_k,
                n_jobs=int(rng.integers(1, 4)),
                **table,
                callback=lambda r, bounds=bounds: bounds.append(r.lower_bound),
            )
            assert plain.found(result) == plain.best(ranked, top_k), (seed, simd)
            assert max(bounds) <= ranked[0][0]


@pytest.mark.parametrize("features", [20, 40, 70, 140])
def test_wide_tables_with_a_size_limit(features):
    for seed in plain.seeds(6):
        rng = np.random.default_rng(seed)
        X = (rng.random((90, features)) < rng.random(features)).astype(int)
        if seed % 2:
            X[:, ::9] = rng.integers(3, size=X[:, ::9].shape)
        y = (X[:, 3] + X[:, -1] + (rng.random(90) < 0.1 * (seed % 3))) % 2
        limit = 4 if features == 20 else 3 if features < 100 else 2
        cost = PenalizedEntropy(X, y)
        ranked = sorted(plain.subsets(features, max_features=limit), key=cost)
        for top_k in (1, 6):
            result = search(X, y, max_features=limit, top_k=top_k)
            assert plain.found(result) == ranked[:top_k]


@pytest.mark.parametrize("simd", plain.INSTRUCTION_SETS)
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_no_bound_exceeds_a_cost_in_its_interval(simd, monkeypatch, seed):
    monkeypatch.setenv("UCURVE_SIMD", simd)
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(
        rng, most_features=10, binary=seed % 2 == 0, rows=rng.choice([20, 65, 400])
    )
    problem = problem_of(X, y, weights)
    costs = every_cost(problem)
    goal = int(np.sort(costs)[rng.integers(len(costs))])
    check_bounds(problem, costs, goal, rng, 5_000)


@given(st.integers(0, 2**32))
def test_exhaustive_evaluates_each_subset_once(seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng, binary=seed % 2 == 0)
    constraints = plain.random_constraints(rng, X.shape[1])
    ranked = plain.ranking(X, y, weights, **constraints)
    table = {"discretize": "none", "sample_weight": weights}
    options = {"method": "exhaustive", "top_k": 4, **constraints}
    cost = PenalizedEntropy(X, y, **table)
    by_size = {len(subset): cost(subset) for _, subset in reversed(ranked)}
    for result in (
        search(X, y, **table, **options),
        minimize(cost, X.shape[1], **options),
        minimize(lambda s: cost(s), X.shape[1], **options),
    ):
        assert plain.found(result) == plain.best(ranked, 4)
        assert (result.status, result.evaluations) == ("optimal", len(ranked))
        assert {k: s.cost for k, s in result.best_by_size.items()} == by_size


def test_a_cost_of_zero_does_not_leave_every_superset_to_visit():
    X = np.random.default_rng(0).integers(2, size=(400, 60))
    result = search(X, X[:, 17] ^ X[:, 41], sample_weight=np.full(400, 2))
    assert (result.features, result.cost, result.status) == ((17, 41), 0, "optimal")
    assert result.evaluations < 500_000


def test_ties_are_cut_short_at_the_first_ten_thousand():
    X = np.zeros((8, 16), int)
    X[:4, 5] = 1
    result = search(X, X[:, 5], top_k="ties")
    assert result.truncated and result.status == "optimal"
    assert plain.found(result) == plain.subsets(16, required=[5])[:10_000]
    assert not search(X[:, :9], X[:, 5], top_k="ties").truncated


def test_the_answer_ignores_seed_threads_and_row_order():
    X, y = plain.noisy_table(200, 21)
    expected = search(X, y, top_k=5, time_limit=math.inf)
    order = np.random.default_rng(1).permutation(200)
    result = search(X[order], y[order], top_k=5, n_jobs=3, random_state=None)
    assert (result.solutions, result.status) == (expected.solutions, "optimal")


def test_a_stopped_proof_has_a_true_and_useful_bound():
    X, y = plain.noisy_table(200, 22)
    whole = search(X, y)
    for share in (3000, 100, 10, 2):
        result = search(X, y, max_evaluations=whole.evaluations // share)
        assert (result.status, result.stop_reason) == ("stopped", "max_evaluations")
        assert 0 <= result.lower_bound <= whole.cost <= result.cost
        assert "gap=" in repr(result)
    X, y = plain.noisy_table(100, 50)
    assert search(X, y, max_evaluations=1_000_000).lower_bound > 0


@pytest.mark.parametrize("simd", plain.INSTRUCTION_SETS)
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_small_cells_count_as_bitsets_do(simd, monkeypatch, seed):
    """Unused atoms make the rows too wide to add up, so bitsets count instead."""

    def trace(unused):
        atoms = [[column] for column in range(n)] + [[0]] * unused
        packed, free = pack(table, atoms), np.arange(n, dtype=np.intc)
        sizes = np.ones(len(atoms), np.int64)
        problem = CellProblem(
            atoms=free, sizes=sizes, capacity=n, rows=Rows(packed), best_only=True
        )
        prover = CellProver(GeneralBounds(problem.rows), problem)
        threshold = (CellScorer(Rows(packed)).cost(0), UNLIMITED, 0)
        whole = (Interval(0, free, 0),)
        task = Task(whole, threshold, 0, 10**6, {}, UNLIMITED, evaluations=150)
        report = perform(prover, task, bytearray(1))
        left = [(i.subset, *i.free, *i.child_bounds) for i in report.left]
        return report.found, report.evaluations, left

    monkeypatch.setenv("UCURVE_SIMD", simd)
    rng = np.random.default_rng(seed)
    rows = rng.choice([20, 255, 256, 900])
    X, y, weights = plain.random_table(rng, most_features=20, rows=rows)
    n, table = X.shape[1], encode(X, y, discretize="none", sample_weight=weights)
    assert trace(0) == trace(600)

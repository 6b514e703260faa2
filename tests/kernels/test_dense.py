"""The scans and the cube against one evaluation of every subset."""

import json
import shutil
from itertools import combinations

import numpy as np
import plain
import pytest
import released
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SAMPLES
from toy_cost import TOY

from ucurve import search
from ucurve._costs import COSTS
from ucurve._proof.cells.problem import CellProblem
from ucurve._proof.frontier import Interval
from ucurve._proof.tasks import UNLIMITED, Task, perform
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = st.integers(0, 2**32)
CELL_COSTS = {name: COSTS[name] for name in plain.EXACT} | {"toy": TOY}


def tall_table(rng, columns):
    """Few levels for the most part, with a signal, copies, gaps and weights."""
    rows = int(rng.choice([420, 600, 1500, 9000]))
    palette = [[2], [3], [4], [2, 2, 3, 5], [2, 2, 3, 16, 17, 40]][rng.integers(5)]
    X = rng.integers(rng.choice(palette, size=columns), size=(rows, columns))
    classes = int(rng.choice([2, 2, 3, 6]))
    y = X[:, rng.integers(columns, size=3)].sum(axis=1) % classes
    noisy = rng.random(rows) < rng.choice([0.05, 0.4, 1])
    y[noisy] = rng.integers(classes, size=noisy.sum())
    X = X.astype(float)
    X[:, 0] = [X[:, 0], X[:, 1], 0, rng.random(rows) < 0.01][rng.integers(4)]
    if rng.random() < 0.3:
        X[rng.random(X.shape) < 0.02] = np.nan
    weights = [None, None, [1, 1, 1, 2, 5], [1, 7, 40_000]][rng.integers(4)]
    return X, y, weights and rng.choice(weights, size=rows)


def table_of_few_levels(rng, columns):
    """What the scan of triples takes. A tall one has several chunks of partners."""
    rows = int(rng.choice([130, 700, 700, 9000]))
    most = rng.choice([[1], [2], [1, 2, 2]][rng.integers(3)], size=columns)
    X = rng.binomial(most, rng.uniform(0.05, 0.95, columns), (rows, columns))
    X[:, 0] = [X[:, 0], X[:, 1], 0, rng.random(rows) < 0.01][rng.integers(4)]
    classes = int(rng.choice([2, 2, 3, 4]))
    y = X[:, rng.integers(columns, size=3)].sum(axis=1) % classes
    noisy = rng.random(rows) < rng.choice([0.4, 1])
    y[noisy] = rng.integers(classes, size=noisy.sum())
    weights = [None, [1, 1, 2], [1, 2, 4, 7]][rng.integers(3)]
    return X, y, weights and rng.choice(weights, size=rows)


def search_every_subset(cost, rng, columns, capacity, make=tall_table):
    """Check a search in small tasks against each subset's cost; return its prover."""
    X, y, weights = make(rng, columns)
    table = encode(X, y, discretize="none", sample_weight=weights)
    required = list(
        range(columns - int(rng.integers(2)) * (make is tall_table), columns)
    )
    n = columns - len(required)
    scorer = cost.scorer(table, [[column] for column in range(n)], required)
    costs = {
        (subset := sum(1 << atom for atom in atoms)): scorer.cost(subset)
        for size in range(1, capacity + 1)
        for atoms in combinations(range(n), size)
    }
    atoms, sizes = np.arange(n, dtype=np.intc), np.ones(n, np.int64)
    prune = bool(rng.integers(2))
    prover = CellProblem(
        rows=scorer.rows,
        atoms=atoms,
        sizes=sizes,
        capacity=min(capacity, n),
        prune=prune,
    ).prover()
    ranked = sorted(costs.values())
    highest = ranked[min(rng.choice([0, 10, 10**6]), len(ranked) - 1)]
    left, reported = (Interval(0, atoms, 0),), {}
    while left:
        work = int(rng.choice([0, 50_000, 10**9]))
        task = Task(left, (highest, UNLIMITED, 0), 0, 10**6, {}, work)
        report = perform(prover, task, bytearray(1))
        left = report.left
        reported.update(report.found)
    assert reported.items() <= costs.items()
    assert {s for s, value in costs.items() if value <= highest} <= reported.keys()
    return prover


@pytest.mark.parametrize("cost", CELL_COSTS)
@pytest.mark.parametrize("instruction_set", plain.INSTRUCTION_SETS)
@pytest.mark.parametrize(
    ("kernel", "columns", "capacities"), [("dense", 13, [2, 3, 4]), ("cube", 10, [10])]
)
def test_a_kernel_gives_every_cost(
    kernel, columns, capacities, instruction_set, cost, monkeypatch
):
    monkeypatch.setenv("UCURVE_SIMD", instruction_set)
    used = []

    @settings(max_examples=12)
    @given(seeds)
    def check(seed):
        rng = np.random.default_rng([seed, *instruction_set.encode(), *cost.encode()])
        capacity = int(rng.choice(capacities))
        prover = search_every_subset(CELL_COSTS[cost], rng, columns, capacity)
        used.append(getattr(prover.shortcuts, kernel) is not None)

    check()
    assert any(used)


@pytest.mark.parametrize("cost", CELL_COSTS)
@pytest.mark.parametrize("instruction_set", plain.INSTRUCTION_SETS)
def test_the_scan_of_triples_gives_every_cost(instruction_set, cost, monkeypatch):
    monkeypatch.setenv("UCURVE_SIMD", instruction_set)
    used = []

    @settings(max_examples=5)
    @given(seeds)
    def check(seed):
        rng = np.random.default_rng([seed, *instruction_set.encode(), *cost.encode()])
        shape = int(rng.choice([17, 35])), 3, table_of_few_levels
        prover = search_every_subset(CELL_COSTS[cost], rng, *shape)
        used.append(prover.shortcuts.triples is not None)

    check()
    assert any(used)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_best_triples_of_many_columns_equal_the_dense_scans(tmp_path, n_jobs):
    """A column of four levels keeps the scan of triples from a table."""
    X, y, _ = needle(150, 3, rows=300)
    options = {
        "cost": "information",
        "discretize": "none",
        "top_k": 20,
        "max_features": 3,
    }
    wider = np.column_stack([X, np.arange(300) % 4])
    more = {"method": "exhaustive", "top_k": 2000}
    best = search(wider, y, **options | more).solutions
    expected = [each.features for each in best if 150 not in each.features][:20]
    options |= {"checkpoint": tmp_path / "scan", "max_evaluations": 90_000}
    while (result := search(X, y, n_jobs=n_jobs, **options)).status == "stopped":
        pass
    assert [each.features for each in result.solutions] == expected


@pytest.mark.parametrize("cost", plain.EXACT)
@settings(max_examples=6)
@given(seed=seeds)
def test_the_k_best_equal_exact_arithmetic(cost, seed):
    rng = np.random.default_rng([seed, *cost.encode()])
    wide = bool(rng.integers(2))
    X = rng.integers(2 + wide, size=(420, 11 if wide else 9))
    y = (X[:, 2] + X[:, 5] * (rng.random(420) < 0.7)) % rng.integers(2, 4)
    constraints = {"required": [3][: rng.integers(2)]}
    if wide:
        constraints["max_features"] = len(constraints["required"]) + 2
    ranked = plain.ranking(X, y, None, plain.EXACT[cost], **constraints)
    top_k = [1, 7, "ties"][rng.integers(3)]
    for method, n_jobs in (("auto", 1), ("auto", 2), ("exhaustive", 2)):
        options = {"method": method, "n_jobs": n_jobs, "top_k": top_k, **constraints}
        result = search(X, y, cost=cost, discretize="none", **options)
        assert (plain.found(result), result.status) == (
            plain.best(ranked, top_k),
            "optimal",
        )


def needle(columns, size, rows=1024):
    """Genotypes in which no part of the true subset says anything of the class."""
    rng = np.random.default_rng(size)
    X = rng.integers(3, size=(rows, columns), dtype=np.int8)
    true = tuple(sorted(rng.choice(columns, size, replace=False).tolist()))
    return X, (X[:, true].sum(axis=1) % 3 == 0) ^ (rng.random(rows) < 0.1), true


@pytest.mark.parametrize(("columns", "size"), [(1500, 2), (120, 3)])
def test_small_subsets_come_first(columns, size):
    X, y, true = needle(columns, size)
    result = search(X, y, cost="bayes", discretize="none", max_evaluations=2_500_000)
    assert result.features == true
    assert result.status == "optimal" or result.complete_size >= size


@pytest.mark.parametrize("seed", range(3))
def test_a_scans_best_is_grown_although_noise_costs_less(seed):
    rng = np.random.default_rng(seed)
    X = rng.binomial(2, 0.5, (1024, 150))
    y = X[:, [40, 77, 120]].sum(axis=1) % 2 ^ (rng.random(len(X)) < 0.22)
    result = search(X, y, max_evaluations=1_500_000)
    assert {40, 77, 120} < set(result.features)


def test_a_stopped_search_claims_no_size_that_it_has_not_finished():
    X, y, _ = needle(60, 3)
    bests = [search(X, y, max_features=size).cost for size in (1, 2, 3)]
    sizes = set()
    for limit in (10, 100, 1000, 10_000, 30_000, 100_000, 300_000):
        result = search(X, y, max_evaluations=limit)
        assert result.status == "stopped"
        sizes.add(result.complete_size)
        for size in range(1, (result.complete_size or 0) + 1):
            assert result.cost <= bests[size - 1]
    assert {None, 1, 3} <= sizes <= {None, 1, 2, 3}
    assert search(X, y, max_features=2).complete_size is None


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_scan_resumes_from_a_checkpoint(tmp_path, n_jobs):
    X, y, _ = needle(300, 2)
    options = {"max_features": 2, "top_k": 5, "n_jobs": n_jobs}
    calls, status = 0, "stopped"
    while status == "stopped":
        result = search(
            X, y, checkpoint=tmp_path / "scan", max_evaluations=9000, **options
        )
        calls, status = calls + 1, result.status
    assert calls > 3
    assert result.solutions == search(X, y, method="exhaustive", **options).solutions


def test_a_checkpoint_of_version_2_resumes_in_the_middle_of_its_scan(tmp_path):
    table, options = released.arithmetic_table(600, 60, 2), {"max_features": 4}
    sample = SAMPLES / "checkpoint-v2.json"
    stored = json.loads(sample.read_text())
    assert stored["version"] == 2 and stored["state"]["scan"]["open"]
    saved = shutil.copy(sample, tmp_path)
    result = search(*table, checkpoint=saved, top_k=3, **options)
    whole = search(*table, method="exhaustive", top_k=3, **options)
    assert (result.solutions, result.status) == (whole.solutions, "optimal")


def close_calls(rng):
    """Wide enough for several strips, with many pairs of nearly the same cost."""
    rows, classes = int(rng.choice([500, 3000])), int(rng.choice([2, 2, 3, 7]))
    levels = rng.choice([[2], [3], [2, 3, 4, 6]][rng.integers(3)], size=150 + rows % 7)
    X = rng.binomial(
        levels - 1, rng.uniform(0.01, 0.5, len(levels)), (rows, len(levels))
    )
    shares = rng.dirichlet(np.full(classes, rng.choice([0.5, 20])))
    y = rng.choice(classes, rows, p=shares)
    y[X[:, 0] > rng.integers(3)] = 0  # pure cells, where the bound is tightest
    y[:2] = 0, 1
    weights = [None, [1, 2, 3], [1, 150]][rng.integers(3)]
    return X, y, weights and rng.choice(weights, size=rows)


@pytest.mark.parametrize("cost", CELL_COSTS)
@pytest.mark.parametrize("instruction_set", plain.INSTRUCTION_SETS)
def test_the_screen_keeps_every_pair_at_the_threshold(
    instruction_set, cost, monkeypatch
):
    monkeypatch.setenv("UCURVE_SIMD", instruction_set)

    @settings(max_examples=5)
    @given(seeds)
    def check(seed):
        rng = np.random.default_rng([seed, *instruction_set.encode(), *cost.encode()])
        X, y, weights = close_calls(rng)
        table = encode(X, y, discretize="none", sample_weight=weights)
        n = X.shape[1] - int(rng.integers(2))
        atoms = [[column] for column in range(n)]
        scorer = CELL_COSTS[cost].scorer(table, atoms, range(n, X.shape[1]))
        pairs = [1 << a | 1 << b for a, b in combinations(range(n), 2)]
        costs = dict(zip(pairs, map(scorer.cost, pairs), strict=True))
        free, ranked = np.arange(n, dtype=np.intc), sorted(costs.values())
        prover = CellProblem(
            rows=scorer.rows,
            atoms=free,
            sizes=np.ones(n, np.int64),
            capacity=2,
            least=2,
        ).prover()
        for highest in (ranked[0], ranked[30], ranked[300], ranked[3000]):
            left, found = (Interval(0, free, 0),), {}
            while left:
                limit = (highest, UNLIMITED, 0)
                task = Task(left, limit, 0, 10**6, {2: 0}, 10**9)
                report = perform(prover, task, bytearray(1))
                left = report.left
                found.update(report.found)
            assert found == {s: c for s, c in costs.items() if c <= highest}

    check()


@pytest.mark.parametrize("instruction_set", plain.INSTRUCTION_SETS)
def test_a_lane_counts_beyond_two_bytes(instruction_set, monkeypatch):
    monkeypatch.setenv("UCURVE_SIMD", instruction_set)
    rng = np.random.default_rng(0)
    X, y = (
        rng.integers(2, size=(200_000, 24), dtype=np.uint8),
        rng.random(200_000) < 0.05,
    )
    X[:, 1] = X[:, 0] ^ (rng.random(len(X)) < 0.02)
    options = {"min_features": 2, "max_features": 2, "top_k": 276}
    result = search(X, y, cost="information", **options)
    cost = COSTS["information"].scorer(encode(X, y), [[j] for j in range(24)])
    order = sorted(
        combinations(range(24), 2), key=lambda p: cost.cost(1 << p[0] | 1 << p[1])
    )
    assert [each.features for each in result.solutions] == order


@pytest.mark.parametrize("size", [1, 2])
def test_a_wide_node_hands_back_few_more_finds_than_are_wanted(size):
    rng, n = np.random.default_rng(size), 6000
    table = encode(rng.integers(3, size=(300, n)), rng.integers(2, size=300))
    scorer = COSTS["entropy"].scorer(table, [[column] for column in range(n)])
    free = np.arange(n, dtype=np.intc)
    prover = CellProblem(
        rows=scorer.rows,
        atoms=free,
        sizes=np.ones(n, np.int64),
        capacity=size,
        least=size,
        prune=False,
    ).prover()
    root = Interval(0, free, 0, np.zeros(n, np.int64) if size == 2 else None)
    task = Task((root,), (UNLIMITED, UNLIMITED, 0), 0, 50, {}, 0, wanted=50)
    found = perform(prover, task, bytearray(1)).found
    costs = [scorer.cost(1 << a | size - 1) for a in range(size - 1, n)]
    assert len(found) < 1200
    assert sorted(cost for _, cost in found)[:50] == sorted(costs)[:50]

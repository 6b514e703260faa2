"""The coupled bound against brute force, and beside the bound that it strengthens."""

import math

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proving import check_bounds, every_cost, problem_of

from ucurve import PenalizedEntropy, search
from ucurve._proof.cells import problem as cell_problem
from ucurve._proof.cells.coupled import keys
from ucurve._proof.frontier import Interval
from ucurve._proof.tasks import UNLIMITED, Task, perform

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def used(monkeypatch):
    """Has an entry for each prover that takes the coupled bound."""
    made, real = [], cell_problem.CoupledBounds
    monkeypatch.setattr(
        cell_problem, "CoupledBounds", lambda *a: made.append(1) or real(*a)
    )
    return made


@pytest.fixture
def everywhere(monkeypatch, used):
    """The bound is taken wherever it holds."""
    monkeypatch.setattr(keys, "_FEWEST_OBSERVATIONS", 0)
    monkeypatch.setattr(keys, "_DEEP_ENOUGH", 64)
    monkeypatch.setattr(keys, "_are_alike", lambda *_: True)
    yield
    assert used


def rare_signs(rng, rows, features):
    """Each column is seldom set, and more often in one class than in the other."""
    y = rng.permutation(rows) < max(1, rows * rng.uniform(0.1, 0.5))
    X = rng.random((rows, features)) < rng.uniform(0, 0.25, (2, features))[1 * y]
    return 1 * X, 1 * y


def any_table(rng, rows, features):
    """Large weights take the counts of slices past the table of logarithms."""
    if rng.random() < 0.4:
        return plain.random_table(rng, most_features=features, binary=True, rows=rows)
    X, y = rare_signs(rng, rows, rng.integers(features // 2, features + 1))
    weights = np.ones(rows, int)
    if rng.random() < 0.3:
        weights[:6] = rng.choice([2, 300, 10_000], size=6)
    return X, y, weights


@pytest.mark.parametrize("part", range(3))
def test_k_best_equal_brute_force(part, everywhere):
    for seed in plain.seeds(200 * part, 200 * part + 200):
        rng = np.random.default_rng(seed)
        X, y, weights = plain.random_table(rng, binary=True)
        constraints = plain.random_constraints(rng, X.shape[1])
        if seed % 4 == 0:
            allowed = plain.subsets(X.shape[1], **constraints)
            constraints["min_features"] = len(allowed[rng.integers(len(allowed))])
        ranked = plain.ranking(X, y, weights, **constraints)
        top_k = [1, 1, 2, 5, 300, "ties"][rng.integers(6)]
        table = {"discretize": "none", "sample_weight": weights}
        result = search(X, y, **table, top_k=top_k, **constraints)
        assert plain.found(result) == plain.best(ranked, top_k), seed
        assert result.status == "optimal"
        expected = plain.cost(X, y, result.features, weights)
        assert result.cost == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("part", range(3))
def test_deeper_trees_in_many_tasks(part, everywhere, tiny_tasks):
    for seed in plain.seeds(40 * part, 40 * part + 40):
        rng = np.random.default_rng(seed)
        X, y, weights = any_table(rng, rng.choice([30, 150, 1500]), 13)
        options = {"discretize": "none", "sample_weight": weights}
        cost = PenalizedEntropy(X, y, **options)
        constraints = plain.random_constraints(rng, X.shape[1]) if seed % 2 else {}
        ranked = [(cost(s), s) for s in plain.subsets(X.shape[1], **constraints)]
        ranked.sort(key=lambda pair: pair[0])
        top_k, bounds = [1, 1, 7, "ties"][rng.integers(4)], []
        result = search(
            X,
            y,
            top_k=top_k,
            n_jobs=int(rng.integers(1, 4)),
            callback=lambda r, bounds=bounds: bounds.append(r.lower_bound),
            **options,
            **constraints,
        )
        assert plain.found(result) == plain.best(ranked, top_k), seed
        assert max(bounds) <= ranked[0][0]
        assert all(s.cost == cost(s.features) for s in result.best_by_size.values())


@settings(max_examples=250)
@given(seed=st.integers(0, 2**32))
def test_no_bound_exceeds_a_cost_in_its_interval(everywhere, seed):
    rng = np.random.default_rng(seed)
    X, y, weights = any_table(rng, rng.choice([20, 65, 400, 3000]), 10)
    problem = problem_of(X, y, weights)
    costs = every_cost(problem)
    goal = int(np.quantile(costs, rng.random() ** 3, method="lower"))
    check_bounds(problem, costs, goal, rng, 50_000)


def plain_bound(X, y, smallest, largest):
    """In bits: the conflicts' entropy, and 1 for each solitary observation outside."""
    cells, patterns = (
        np.unique(X[:, columns], axis=0, return_inverse=True)[1].ravel()
        for columns in (smallest, largest)
    )
    bits = 0
    for row in range(len(y)):
        pattern = y[patterns == patterns[row]]
        solitary = (y[cells == cells[row]] == y[row]).sum() == 1
        bits += -math.log2((pattern == y[row]).mean()) or solitary
    return bits


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_no_bound_is_below_the_plain_one(everywhere, seed):
    rng = np.random.default_rng(seed)
    X, y = rare_signs(rng, rng.choice([20, 120]), 9)
    problem = problem_of(X, y, None)
    top = Interval(0b11, problem.atoms[2:], 0)
    task = Task((top,), (UNLIMITED, UNLIMITED, 0), 0, 10**6, {}, 0)
    interval = perform(problem.prover(), task, bytearray(1)).left[0]
    for child in map(interval.child, range(len(interval.free) - 1)):
        smallest = [j for j in range(9) if child.subset >> j & 1]
        expected = plain_bound(X, y, smallest, smallest + child.free.tolist())
        assert child.bound / problem.rows.packed.bit >= expected - 1e-6


def test_a_tall_sparse_table_needs_far_fewer_evaluations(used, monkeypatch):
    X, y = rare_signs(np.random.default_rng(0), 2000, 20)
    coupled = search(X, y, top_k=3)
    assert used
    monkeypatch.setattr(cell_problem, "keys_of", lambda *_: None)
    other = search(X, y, top_k=3)
    assert (coupled.solutions, coupled.status) == (other.solutions, "optimal")
    assert 2 * coupled.evaluations < other.evaluations


@pytest.mark.parametrize(
    "options", [{"cost": "bayes"}, {"cost": "information"}, {"max_features": 4}]
)
def test_other_problems_keep_their_bound(used, options):
    X, y = rare_signs(np.random.default_rng(0), 2000, 14)
    search(X, y, **options)
    search(X, y + X[:, 0])
    search(X + np.roll(X, 1, axis=1), y)
    search(X, y, sample_weight=np.full(2000, 40))
    search(*plain.noisy_table(600, 14))
    assert not used


@pytest.mark.parametrize("required", [0, 2])
def test_sixty_four_columns_fill_the_word(everywhere, required):
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(60, 64))
    y = X[:, 63] ^ X[:, 30] ^ (rng.random(60) < 0.1)
    limits = {"max_features": 3, "required": range(required)}
    ranked = sorted(plain.subsets(64, **limits), key=PenalizedEntropy(X, y))
    assert plain.found(search(X, y, top_k=5, **limits)) == ranked[:5]


def test_a_checkpoint_passes_between_the_bounds(used, monkeypatch, tmp_path):
    X, y = rare_signs(np.random.default_rng(1), 1000, 18)
    whole = search(X, y, top_k=3)
    options = {"top_k": 3, "checkpoint": tmp_path / "proof", "max_evaluations": 1000}
    for turn in range(1000):
        monkeypatch.setattr(keys, "_FEWEST_OBSERVATIONS", 5000 * (turn % 2))
        if (result := search(X, y, **options)).status == "optimal":
            break
    assert turn > 2 and len(used) > 2
    assert (result.solutions, result.status) == (whole.solutions, "optimal")


def test_a_cost_must_declare_that_it_is_the_entropy(everywhere, used):
    X, y = rare_signs(np.random.default_rng(0), 200, 12)
    for cost in ("information", "bayes"):
        assert search(X, y, cost=cost).status == "optimal"
    assert not used
    assert search(X, y).status == "optimal"

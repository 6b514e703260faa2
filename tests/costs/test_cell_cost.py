"""Every cell cost against brute force in exact arithmetic, on both paths."""

import json
import math
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import plain
import pytest
import released
from hypothesis import given, settings
from hypothesis import strategies as st
from proving import check_bounds
from toy_cost import TOY

from ucurve import search
from ucurve._core import members
from ucurve._costs import COSTS
from ucurve._kernels.logs import Logs
from ucurve._methods import METHODS
from ucurve._proof.cells.problem import CellProblem
from ucurve._proof.tasks import UNLIMITED
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = st.integers(0, 2**32)


def exact_toy(X, y, features, weights, classes):
    cells = len(plain.cells(X, y, weights, features))
    return plain.exact_information(X, y, features, weights, classes) * 4**cells


EXACT = {**plain.EXACT, "toy": exact_toy}


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setitem(COSTS, "toy", TOY)


def logarithm(fraction):
    return math.log(fraction.numerator) - math.log(fraction.denominator)


def check_k_best(cost, seed, monkeypatch, *, with_least):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng, most_features=6, binary=seed % 3 == 0)
    constraints = plain.random_constraints(rng, X.shape[1])
    if with_least:
        sizes = [len(each) for each in plain.subsets(X.shape[1], **constraints)]
        constraints["min_features"] = int(rng.choice(sizes))
    ranked = plain.ranking(X, y, weights, EXACT[cost], **constraints)
    monkeypatch.setenv("UCURVE_SIMD", str(rng.choice(plain.INSTRUCTION_SETS)))
    top_k = [1, 1, 1, 2, 5, 300, "ties"][rng.integers(7)]
    result = search(
        X,
        y,
        cost=cost,
        method="exhaustive" if seed % 10 == 1 else "auto",
        discretize="none",
        sample_weight=weights,
        top_k=top_k,
        n_jobs=int(rng.integers(1, 3)),
        **constraints,
    )
    assert plain.found(result) == plain.best(ranked, top_k), seed
    assert (result.status, result.lower_bound) == ("optimal", result.cost)
    (classes,) = plain.cells(X, y, weights, ())
    expected = logarithm(ranked[0][0]) / math.log(len(classes)) / sum(classes)
    assert result.cost == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("cost", "part"),
    [*(("bayes", part) for part in range(4)), ("information", 4), ("toy", 5)],
)
def test_k_best_equal_brute_force(cost, part, monkeypatch):
    for seed in plain.seeds(500 * part, 500 * part + 500):
        check_k_best(cost, seed, monkeypatch, with_least=False)


@pytest.mark.parametrize("cost", EXACT)
def test_k_best_with_a_least_size_equal_brute_force(cost, monkeypatch):
    for seed in plain.seeds(300):
        check_k_best(cost, seed, monkeypatch, with_least=True)


def scorer_with_cuts(cost, rng, X, y, weights):
    choices = rng.choice([1, 1, 7, 49], size=X.shape[1])
    table = encode(X, y, discretize="none", sample_weight=weights)
    atoms = [[column] for column in range(X.shape[1])]
    table = replace(table, cuts=replace(table.cuts, choices=choices))
    return COSTS[cost].scorer(table, atoms), choices


@pytest.mark.parametrize("cost", EXACT)
@settings(max_examples=120)
@given(seed=seeds)
def test_no_bound_exceeds_a_cost_in_its_interval(cost, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setenv("UCURVE_SIMD", str(rng.choice(plain.INSTRUCTION_SETS)))
    X, y, weights = plain.random_table(
        rng, most_features=10, binary=seed % 2 == 0, rows=rng.choice([20, 65, 400])
    )
    n, least = X.shape[1], int(rng.choice([0, 0, 3]))
    scorer, _ = scorer_with_cuts(cost, rng, X, y, weights)
    costs = {s: scorer.cost(s) for s in range(1 << n) if s.bit_count() >= min(least, n)}
    atoms, sizes = np.arange(n, dtype=np.intc), np.ones(n, np.int64)
    problem = CellProblem(
        rows=scorer.rows, atoms=atoms, sizes=sizes, capacity=n, least=min(least, n)
    )
    goal = sorted(costs.values())[rng.integers(len(costs))]
    every = np.array([costs.get(s, UNLIMITED) for s in range(1 << n)], np.int64)
    check_bounds(problem, every, goal, rng, 5_000)


@given(seeds)
def test_cuts_are_paid_for_one_at_a_time_and_in_batches(seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng)
    scorer, choices = scorer_with_cuts("bayes", rng, X, y, weights)
    n, (classes,) = X.shape[1], plain.cells(X, y, weights, ())
    subset = int(rng.integers(1 << n)) & int(rng.integers(1 << n))
    batch = scorer.neighbours(subset, np.arange(n, dtype=np.intc), 10**12)
    assert batch.tolist() == [scorer.cost(subset ^ 1 << atom) for atom in range(n)]
    exact = plain.exact_bayes(
        X, y, members(subset), weights, len(classes), choices.tolist()
    )
    expected = logarithm(exact) / math.log(len(classes)) / sum(classes)
    assert scorer.to_float(scorer.cost(subset)) == pytest.approx(expected, abs=1e-10)


def test_the_bayes_cost_by_hand():
    X, y = [[0], [0], [0], [1], [1], [2]], [0, 0, 1, 1, 1, 2]
    result = search(X, y, cost="bayes", discretize="none", top_k=2)
    costs = [solution.cost for solution in result.solutions]
    assert costs == pytest.approx([0.920619835714, 0.956356748810], abs=1e-11)


@settings(max_examples=20)
@given(seeds, st.sampled_from([30_000, 45_000_000]))
def test_bayes_past_the_end_of_its_tables(seed, heaviest):
    rng = np.random.default_rng(seed)
    X, y, _ = plain.random_table(rng, rows=40, most_features=5)
    weights = rng.integers(1, heaviest, size=40)
    result = search(
        X, y, cost="bayes", discretize="none", sample_weight=weights, top_k=32
    )
    assert len(result.solutions) == 2 ** X.shape[1]
    for each in result.solutions:
        expected = plain.bayes(X, y, each.features, weights)
        assert each.cost == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cost", ["bayes", "information"])
def test_every_method_takes_every_cell_cost(method, cost):
    X = released.scrambled((200, 6), 2)
    y = X[:, 2] ^ (released.scrambled((200,), 11) == 0)
    options = {"cost": cost, "discretize": "none", "max_features": 1}
    result = search(X, y, method=method, **options)
    exact = plain.EXACT[cost](X, y, result.features, None, 2)
    assert result.cost == pytest.approx(logarithm(exact) / math.log(2) / 200)
    assert result.features == (2,) or method == "ucurve-original"


def test_a_row_id_is_best_for_information_and_may_be_beside_a_required_column():
    X, y = np.column_stack([np.arange(40) // 2, np.arange(40)]), np.arange(40) % 2
    assert search(X, y, cost="information", discretize="none").features == (1,)
    assert search(X, y, cost="bayes", discretize="none").features == ()
    assert search(X, y, cost="bayes", discretize="none", required=[0]).features == (
        0,
        1,
    )


def test_an_exact_size_among_many_ties_is_settled_at_once():
    X = np.random.default_rng(0).integers(2, size=(300, 40))
    result = search(X, X[:, 30], cost="information", min_features=8, max_features=8)
    assert (result.features, result.status) == ((0, 1, 2, 3, 4, 5, 6, 30), "optimal")


@pytest.mark.parametrize("classes", [2, 3])
def test_a_checkpoint_names_its_cost_and_resumes(tmp_path, classes):
    table, path = released.arithmetic_table(150, 16, classes), tmp_path / "proof"
    options = {"cost": "bayes", "discretize": "none", "top_k": 3, "min_features": 2}
    whole = search(*table, method="exhaustive", **options)
    assert search(*table, checkpoint=path, max_evaluations=300, **options).stop_reason
    assert json.loads(path.read_text())["state"]["problem"]["cost"] == "bayes"
    for name, other in (("cost", "information"), ("min_features", 3)):
        with pytest.raises(ValueError, match=f"another problem.*{name}"):
            search(*table, checkpoint=path, **{**options, name: other})
    result = search(*table, checkpoint=path, n_jobs=2, **options)
    assert (result.solutions, result.status) == (whole.solutions, "optimal")


@pytest.mark.parametrize("bit", [1 << 40, (1 << 61) // 3_000_017])
def test_logarithms_are_those_of_exact_arithmetic(bit):
    """Rounded to a double and then to fixed point, whatever the C library says."""
    primes = [
        p for p in range(2, 9000) if all(p % q for q in range(2, math.isqrt(p) + 1))
    ]
    with localcontext(prec=40):
        exact = [float(Decimal(p).ln() / Decimal(2).ln()) for p in primes]
    expected = [int(each * bit + 0.5) for each in exact]
    assert Logs(100, bit).of(primes).tolist() == expected
    assert Logs(10_000, bit).of(primes).tolist() == expected


def test_an_unknown_cost_is_named():
    with pytest.raises(ValueError, match="cost must be one of entropy, bayes"):
        search([[0], [1]], [0, 1], cost="gini")

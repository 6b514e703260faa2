import copy
import math
import pickle

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve import PenalizedEntropy
from ucurve._core import members
from ucurve._costs.entropy import pack
from ucurve._entropy import CellScorer
from ucurve._kernels.cells import Rows
from ucurve._table import encode

seeds = st.integers(0, 2**32)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=plain.INSTRUCTION_SETS)
def simd(request, monkeypatch):
    monkeypatch.setenv("UCURVE_SIMD", request.param)


def test_value_worked_by_hand():
    cost = PenalizedEntropy([[0], [0], [0], [1], [1], [2]], [0, 0, 1, 1, 1, 2])
    assert cost(()) == pytest.approx(0.920619835714, abs=1e-11)
    assert cost((0,)) == pytest.approx(0.456356748810, abs=1e-11)


@given(seeds)
def test_cost_equals_its_twin(simd, seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng, most_features=rng.choice([5, 20, 150]))
    cost = PenalizedEntropy(X, y, discretize="none", sample_weight=weights)
    for share in (0, 0.1, 0.5, 1):
        features = tuple(np.flatnonzero(rng.random(X.shape[1]) < share).tolist())
        expected = plain.cost(X, y, features, weights)
        assert cost(features) == pytest.approx(expected, abs=1e-10)


@given(seeds)
def test_neighbours_equal_single_costs_exactly(simd, seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng, most_features=rng.choice([9, 150]))
    columns = rng.permutation(X.shape[1]).tolist()
    required, atoms = columns[: rng.integers(2)], []
    del columns[: len(required)]
    while columns:
        size = rng.choice([1, 1, 1, 2, 3])
        atoms, columns = [*atoms, columns[:size]], columns[size:]
    table = encode(X, y, discretize="none", sample_weight=weights)
    entropy = CellScorer(Rows(pack(table, atoms, required)))
    for size in (0, 1, 3, 6):
        subset = sum(1 << a for a in rng.permutation(len(atoms))[:size].tolist())
        costs = entropy.neighbours(subset, np.arange(len(atoms), dtype=np.intc), 10**12)
        single = [entropy.cost(subset ^ 1 << atom) for atom in range(len(atoms))]
        assert costs.tolist() == single
        features = required + [c for atom in members(subset) for c in atoms[atom]]
        expected = plain.cost(X, y, features, weights)
        assert entropy.to_float(entropy.cost(subset)) == pytest.approx(expected)


@settings(max_examples=30)
@given(seeds)
def test_counts_beyond_the_table_of_logarithms(seed):
    rng = np.random.default_rng(seed)
    X, y, _ = plain.random_table(rng, rows=40)
    weights = rng.integers(1, 45_000_000, size=40)
    table = encode(X, y, discretize="none", sample_weight=weights)
    n = X.shape[1]
    entropy = CellScorer(Rows(pack(table, [[column] for column in range(n)])))
    costs = entropy.neighbours(0, np.arange(n, dtype=np.intc), 10**12)
    for column, value in enumerate(costs.tolist()):
        assert value == entropy.cost(1 << column)
        expected = plain.cost(X, y, [column], weights)
        assert entropy.to_float(value) == pytest.approx(
            expected, abs=1e-8
        )  # a coarser scale


def test_tall_table_is_merged_across_blocks():
    rng = np.random.default_rng(0)
    X, y = rng.integers(3, size=(90_000, 9)), rng.integers(3, size=90_000)
    cost = PenalizedEntropy(X, y)
    for features in ((0,), tuple(range(9))):
        assert cost(features) == pytest.approx(plain.cost(X, y, features), abs=1e-10)


def test_equal_costs_are_equal_floats():
    # Both columns leave the class shares as they are, through different counts.
    X = np.array([[i % 2, i % 3] for i in range(54)])
    y = np.repeat([0, 1, 1], 18)
    cost = PenalizedEntropy(X, y)
    assert cost(()) == cost((0,)) == cost((1,)) == cost((0, 1))


def test_a_weight_equals_copies_in_any_order():
    rng = np.random.default_rng(1)
    X, y, weights = (
        rng.random((50, 4)),
        rng.integers(3, size=50),
        rng.integers(4, size=50),
    )
    rows = rng.permutation(np.repeat(np.arange(50), weights))
    weighted = PenalizedEntropy(X, y, sample_weight=weights)
    copied = PenalizedEntropy(X[rows], y[rows])
    assert all(weighted(s) == copied(s) for s in plain.subsets(4))


def test_features_in_other_forms_and_copies():
    cost = PenalizedEntropy(*plain.noisy_table(50, 8))
    value = cost((1, 4))
    for features in ([4, 1], np.array([1, 4]), {1, 4}, ("x1", 4), (1, 4) * 9):
        assert cost(features) == value
    assert pickle.loads(pickle.dumps(cost))((1, 4)) == copy.copy(cost)((1, 4)) == value


@pytest.mark.parametrize(
    ("features", "error"),
    [
        ((8,), ValueError),
        ((-1,), ValueError),
        ((2**80,), ValueError),
        (("nope",), ValueError),
        ((1.0,), TypeError),
        ((True, False), TypeError),
        ((math.nan,), TypeError),
        (3, TypeError),
        ("x1", TypeError),
    ],
)
def test_bad_features(features, error):
    with pytest.raises(error, match="features"):
        PenalizedEntropy(*plain.noisy_table(50, 8))(features)


def test_unknown_instruction_set(monkeypatch):
    monkeypatch.setenv("UCURVE_SIMD", "abacus")
    with pytest.raises(ValueError, match="UCURVE_SIMD"):
        PenalizedEntropy([[0], [1]], [0, 1])

"""Hall's merit, against a plain twin and brute force."""

import math
from collections import Counter
from itertools import product

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ucurve import search
from ucurve._costs.cfs import CFS
from ucurve._kernels.pairs import ONE, Uncertainties
from ucurve._methods import METHODS
from ucurve._options import Options
from ucurve._run.lattice import Lattice
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = st.integers(0, 2**32)


def entropy(weights, *columns):
    counts = Counter()
    for weight, *key in zip(weights, *columns, strict=True):
        counts[tuple(key)] += int(weight)
    total = counts.total()
    return math.fsum(n / total * math.log(total / n) for n in counts.values() if n)


def uncertainties(X, y, weights):
    """Of each pair of columns, with the labels as the last."""
    weights = [1] * len(y) if weights is None else weights
    columns = [*np.transpose(X).tolist(), list(y)]
    own = [entropy(weights, column) for column in columns]
    table = np.eye(len(columns))
    for i, j in product(range(len(columns)), repeat=2):
        if i < j and own[i] + own[j]:
            joint = entropy(weights, columns[i], columns[j])
            table[i, j] = table[j, i] = 2 - 2 * joint / (own[i] + own[j])
    return table


def plain_cost(table, subset):
    k = len(subset)
    if not k:
        return 0
    with_class = table[-1, list(subset)].mean()
    between = sum(table[i, j] for i in subset for j in subset if i != j)
    return -k * with_class / math.sqrt(k + between)


def weak_columns(rng, noise, rows=2000):
    """Twenty bits that each agree with the class in 60% of the rows, then noise."""
    y = rng.integers(2, size=rows)
    X = rng.integers(2, size=(rows, 20 + noise))
    X[:, :20] = y[:, None] ^ (rng.random((rows, 20)) < 0.4)
    return X, y


@pytest.mark.parametrize(
    ("most_levels", "heaviest"), [*product([3, 12, 400], [1, 3, 9000]), (66_000, 2)]
)
def test_pairs_of_any_levels_and_weights(most_levels, heaviest, monkeypatch):
    rng = np.random.default_rng(most_levels + heaviest)
    rows = max(333, most_levels)
    X = np.c_[
        rng.integers([1, 2, 3, 9, 10], size=(rows, 5)), np.arange(rows) % most_levels
    ]
    X = X[:, [2, 5]] if most_levels > 400 else X
    y, weights = (X[:, 1] + X[:, -1]) % 4, rng.integers(heaviest, size=rows) + 1
    table = encode(X, y, discretize="none", sample_weight=weights)
    expected = uncertainties(X, y, weights)[:, :-1]
    for instruction_set in plain.INSTRUCTION_SETS:
        monkeypatch.setenv("UCURVE_SIMD", instruction_set)
        pairs = Uncertainties(table)
        found = [*map(pairs.row, range(X.shape[1])), pairs.with_labels()]
        np.testing.assert_allclose(np.array(found) / ONE, expected, atol=1e-7)


@given(SEEDS)
def test_a_subset_has_one_cost_however_it_is_reached(seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng)
    table = encode(X, y, discretize="none", sample_weight=weights)
    options = Options(**plain.random_constraints(rng, X.shape[1]))
    lattice = Lattice(table.names, range(X.shape[1]), options)
    merit = CFS.scorer(table, lattice.atoms, lattice.required)
    expected = uncertainties(X, y, weights)
    for subset in rng.integers(1 << len(lattice.atoms), size=5).tolist():
        cost = plain_cost(expected, lattice.columns(subset))
        assert merit.cost(subset) == pytest.approx(cost, abs=1e-9)
        for atoms in (lattice.inside(subset), lattice.outside(subset, 99)):
            if len(atoms):
                one_by_one = [merit.cost(subset ^ 1 << a) for a in atoms.tolist()]
                assert merit.neighbours(subset, atoms, 1).tolist() == one_by_one


@given(SEEDS)
def test_exhaustive_equals_brute_force_in_any_order_of_rows(seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng)
    constraints = plain.random_constraints(rng, X.shape[1])
    table, allowed = (
        uncertainties(X, y, weights),
        plain.subsets(X.shape[1], **constraints),
    )

    def run(rows):
        return search(
            X[rows],
            y[rows],
            cost="cfs",
            discretize="none",
            sample_weight=None if weights is None else weights[rows],
            method="exhaustive",
            top_k=4,
            **constraints,
        )

    result = run(slice(None))
    costs = sorted(plain_cost(table, subset) for subset in allowed)[:4]
    assert [each.cost for each in result.solutions] == pytest.approx(costs, abs=1e-9)
    assert plain_cost(table, result.features) == pytest.approx(costs[0], abs=1e-9)
    assert (result.status, result.lower_bound) == ("optimal", result.cost)
    assert run(rng.permutation(len(y))).solutions == result.solutions


def test_copies_tie_exactly():
    X, y = weak_columns(np.random.default_rng(0), 0, rows=100)
    copies = np.c_[X[:, 0], 1 - X[:, 0], X[:, 0]]
    result = search(copies, y, cost="cfs", method="exhaustive", top_k="ties")
    assert plain.found(result) == plain.subsets(3)[1:]


@pytest.mark.parametrize("method", METHODS)
def test_only_evaluating_every_subset_proves(method):
    X, y = weak_columns(np.random.default_rng(1), 0)
    result = search(X[:, :6], y, cost="cfs", method=method)
    assert result.features == tuple(range(6))
    assert (result.status == "optimal") == (method in ("exhaustive", "guided"))
    assert method != "auto" or result.status == "heuristic"


@pytest.mark.parametrize("method", ["auto", "sfs"])
@pytest.mark.parametrize("seed", range(3))
def test_weak_bits_are_kept_and_noise_is_not(method, seed):
    X, y = weak_columns(np.random.default_rng(seed), 80)
    support = search(X, y, cost="cfs", method=method).support
    assert support[:20].sum() >= 18 and support[20:].sum() <= 2


@pytest.mark.parametrize("seed", range(3))
def test_weak_numbers_are_kept_and_noise_is_not(seed):
    rng = np.random.default_rng(seed)
    y, X = rng.integers(2, size=2000), rng.normal(size=(2000, 100))
    X[:, :20] += 0.4 * y[:, None]
    support = search(X, y, cost="cfs").support
    assert support[:20].sum() >= 18 and support[20:].sum() <= 2


def test_forward_selection_ends_soon_after_the_peak():
    X, y = weak_columns(np.random.default_rng(0), 280)
    result = search(X, y, cost="cfs", method="sfs")
    assert max(result.best_by_size) == len(result.features) + 20

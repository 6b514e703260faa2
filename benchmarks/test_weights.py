"""The criteria's weights against published ones, and against sums over all fits."""

import json
import math
import time
import warnings

import fitting
import numpy as np
import pandas as pd
import pytest
from baseline import once, two_processes
from sklearn.datasets import load_breast_cancer, load_wine
from threadpoolctl import threadpool_limits

import ucurve


def published(data, name):
    frame = pd.read_csv(data / "models" / f"{name}.csv")
    known = json.loads((data / "models" / "probabilities.json").read_text())
    return frame, frame.pop("y"), known[name]


def miss(found, expected):
    return np.abs(np.subtract([*found.probability.values()], expected)).max()


def fits_in(seconds, X, y):
    """How many of NumPy's least-squares fits of half the columns take that long."""
    matrix, y = np.asarray(X)[:, ::2], np.asarray(y)
    started = time.perf_counter()
    for _ in range(5000):
        np.linalg.lstsq(matrix, y, rcond=None)
    return 5000 * seconds / (time.perf_counter() - started)


@pytest.mark.parametrize(("name", "near"), [("uscrime_log", 1e-5), ("fls", 0.01)])
def test_published_probabilities(benchmark, data, name, near):
    X, y, expected = published(data, name)
    with threadpool_limits(1):
        found = once(benchmark, lambda: ucurve.average(X, y, cost="bic"))
        fits = fits_in(found.seconds, X, y)
    print(f"\n{name}: off by {miss(found, expected):.2g} after {found.seconds:.2f} s")
    assert miss(found, expected) <= near and fits <= 30_000


def test_all_subsets_of_25_columns(benchmark):
    rng = np.random.default_rng(1001)
    X = fitting.correlated(rng, 200, 25, 0.5)
    y = fitting.target(rng, X, "quantity")
    with threadpool_limits(1):
        found = once(benchmark, lambda: ucurve.average(X, y, cost="aic"))
        fits = fits_in(found.seconds, X, y)
    print(
        f"\n2**25 subsets in {found.seconds:.2f} s, as long as {fits:,.0f} plain fits"
    )
    assert found.status == "exact" and fits <= 60_000


def classes_table(name):
    rng = np.random.default_rng([1001, *name.encode()])
    if name in fitting.KINDS:
        X = fitting.correlated(rng, 300, 12, 0.8)
        return X, fitting.target(rng, X, name)
    X, y = (load_wine if name == "wine" else load_breast_cancer)(return_X_y=True)
    return X[:, np.sort(rng.choice(X.shape[1], 12, replace=False))], y


def against_all_fits(name, cost):
    X, y = classes_table(name)
    costs = fitting.brute_force(*fitting.frozen_scorer(X, y, cost=cost))
    expected, total = np.zeros(12), 0
    for columns, value in costs:
        expected[[*columns]] += (weight := math.exp((costs[0][1] - value) / 2))
        total += weight
    with warnings.catch_warnings(action="ignore"):
        found = ucurve.average(X, y, cost=cost)
    return miss(found, expected / total), found.error, found.seconds


def test_classes_against_all_fits(benchmark):
    names = [*fitting.KINDS[1:], "breast cancer", "wine"] * 2
    costs = ["bic"] * 4 + ["aic"] * 4
    with two_processes() as pool:
        runs = once(benchmark, lambda: [*pool.map(against_all_fits, names, costs)])
    for name, cost, (off, error, seconds) in zip(names, costs, runs, strict=True):
        print(f"\n{name}, {cost}: off by {off:.3f}, error {error:.3f}, {seconds:.1f} s")
    assert max(run[0] for run in runs) <= 0.03

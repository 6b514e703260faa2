"""Proofs of the least BIC: their speed and reach, and the peers' times and misses."""

import math
import shutil
import subprocess
import time
import warnings

import numpy as np
import pytest
from baseline import Timed, once, standard_unit
from many_columns import normal_columns
from memory import peak_bytes
from sklearn.datasets import load_diabetes

from ucurve import search

LEAPS = """
table <- as.matrix(read.csv(commandArgs(TRUE)[1], header = FALSE))
X <- table[, -1]
start <- Sys.time()
fit <- summary(leaps::regsubsets(X, table[, 1], nvmax = ncol(X), really.big = TRUE))
cat(as.numeric(Sys.time() - start, units = "secs"))
cat("", which(fit$which[which.min(fit$bic), -1]) - 1)
"""


def sparse_model(rows, columns, true, seed, correlation=0.5, classes=False):
    """The true columns explain two thirds of a quantity's variance."""
    rng = np.random.default_rng([seed, rows, columns])
    X = normal_columns(rng, correlation, rows, columns)
    signal = X[:, rng.choice(columns, true, replace=False)] @ rng.choice([-1, 1], true)
    signal *= math.sqrt(2) / signal.std()
    if classes:
        return X, 1.5 * signal + rng.logistic(size=rows) > 0
    return X, signal + rng.normal(size=rows)


def diabetes():
    """With all squares and products, but for the square of the sex, which is binary."""
    X, y = load_diabetes(return_X_y=True)
    pairs = [(i, j) for i in range(10) for j in range(i, 10) if (i, j) != (1, 1)]
    return np.column_stack([X, *(X[:, i] * X[:, j] for i, j in pairs)]), y


def timed(X, y, **options):
    search(X[:50, :3], y[:50], cost="bic", min_features=1)  # loads the modules
    unit, start = standard_unit(), time.perf_counter()
    result = search(X, y, cost="bic", **options)
    return Timed(result, time.perf_counter() - start, unit)


def bic(X, y, subset):
    design = np.column_stack([np.ones(len(y)), X[:, list(subset)]])
    squares = np.sum((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2)
    n = len(y)
    return n * (math.log(2 * math.pi * squares / n) + 1) + math.log(n) * design.shape[1]


def test_diabetes(benchmark):
    X, y = diabetes()
    run = once(benchmark, lambda: timed(X, y))
    print(f"\n442 x 64: {run}")
    assert run.result.status == "optimal" and len(run.result.features) == 7
    assert run.result.cost == pytest.approx(bic(X, y, run.result.features))
    assert run.units <= 90_000


@pytest.mark.parametrize(
    ("shape", "classes", "most_units"),
    [
        ((2000, 100, 25), False, 4000),
        ((3000, 150, 30), False, 6500),
        ((2000, 30, 8), True, 7000),
    ],
)
def test_five_tables(benchmark, shape, classes, most_units):
    tables = [sparse_model(*shape, seed, classes=classes) for seed in range(1001, 1006)]
    runs = once(benchmark, lambda: [timed(X, y) for X, y in tables])
    median = sorted(runs, key=lambda run: run.units)[2]
    print(f"\n{shape}: {median}; slowest {max(run.seconds for run in runs):.3g} s")
    assert {run.result.status for run in runs} == {"optimal"}
    assert median.units <= most_units


@pytest.mark.parametrize(
    ("shape", "correlation", "classes", "units"),
    [
        ((5000, 300, 40), 0.5, False, 28_000),
        ((10_000, 500, 50), 0.5, False, 1_100_000),
        ((2000, 100, 25), 0.9, False, 5_000),
        ((3000, 150, 30), 0.9, False, 85_000),
        ((2000, 50, 10), 0.5, True, 9_500),
        ((2000, 70, 12), 0.5, True, 320_000),
    ],
)
def test_reach(benchmark, long, shape, correlation, classes, units):
    """With the default budget. Where it ends unproved, the bound must still hold."""
    X, y = sparse_model(*shape, 1001, correlation, classes)
    run = once(benchmark, lambda: timed(X, y))
    print(f"\n{shape}, {correlation}, classes {classes}: {run}")
    assert run.result.lower_bound <= run.result.cost
    assert abs(len(run.result.features) - shape[2]) <= 4
    assert run.units <= units and (run.result.status == "optimal" or shape[1] == 500)


def test_a_million_rows(benchmark):
    X, y = sparse_model(1_000_000, 50, 10, 1001)
    run = once(benchmark, lambda: timed(X, y))
    added = peak_bytes(lambda: search(X, y, cost="bic"))[1] / X.nbytes
    print(f"\n1,000,000 x 50: {run}; added memory {added:.2f} times the input's")
    assert run.result.status == "optimal" and len(run.result.features) == 10
    assert run.units <= 120_000 and added < 0.15


def by_leaps(X, y, folder):
    np.savetxt(folder / "table.csv", np.column_stack([y, X]), delimiter=",")
    (folder / "leaps.R").write_text(LEAPS)
    command = ["Rscript", folder / "leaps.R", folder / "table.csv"]
    seconds, *subset = subprocess.check_output(command, text=True).split()
    return list(map(int, subset)), float(seconds)


def by_abess(X, y, folder):
    from abess import LinearRegression

    start = time.perf_counter()
    model = LinearRegression(ic_type="bic", support_size=range(X.shape[1] + 1)).fit(
        X, y
    )
    return np.flatnonzero(model.coef_), time.perf_counter() - start


def by_mlxtend(X, y, folder):
    """Floating forward selection by R², up to 16 columns, and then the least BIC."""
    from mlxtend.feature_selection import SequentialFeatureSelector
    from sklearn.linear_model import LinearRegression

    start = time.perf_counter()
    selector = SequentialFeatureSelector(LinearRegression(), 16, floating=True, cv=0)
    subsets = [each["feature_idx"] for each in selector.fit(X, y).subsets_.values()]
    return min(subsets, key=lambda s: bic(X, y, s)), time.perf_counter() - start


def has_leaps():
    check = ["Rscript", "-e", "library(leaps)"]
    return (
        shutil.which("Rscript")
        and not subprocess.run(check, capture_output=True).returncode
    )


def test_beside_peers(benchmark, long, tmp_path):
    """Twenty tables of 300 x 36 with 10 true columns, neighbours correlated at 0.8."""
    tables = [sparse_model(300, 36, 10, seed, 0.8) for seed in range(1001, 1021)]
    runs = once(benchmark, lambda: [timed(X, y) for X, y in tables])
    ours = np.median([run.seconds for run in runs])
    print(f"\nucurve: {ours:.4f} s")
    for peer in (by_abess, by_mlxtend, *([by_leaps] if has_leaps() else [])):
        with warnings.catch_warnings(action="ignore"):
            subsets, seconds = zip(
                *(peer(X, y, tmp_path) for X, y in tables), strict=True
            )
        excess = np.array(
            [
                bic(X, y, subset) - run.result.cost
                for (X, y), subset, run in zip(tables, subsets, runs, strict=True)
            ]
        )
        print(
            f"{peer.__name__}: {np.median(seconds):.4f} s, "
            f"misses {np.sum(excess > 1e-5)} of 20"
        )
        assert excess.min() > -1e-5
        assert peer is not by_leaps or (
            excess.max() < 1e-5 and np.median(seconds) > 5 * ours
        )

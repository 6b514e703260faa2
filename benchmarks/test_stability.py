"""How long fifty half-samples take, and how often the stand-ins hold the truth."""

import time

import numpy as np
import pytest
from baseline import standard_unit

import ucurve


def planted(seed, rows, columns, classes):
    """Blocks of five columns correlated at 0.95. The last ten columns stand alone."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns))
    shared = rng.normal(size=(rows, columns // 5 - 2)).repeat(5, axis=1)
    X[:, :-10] = 0.95**0.5 * shared + 0.05**0.5 * X[:, :-10]
    true = [*(np.arange(0, 20, 5) + rng.integers(0, 5, 4)), columns - 1]
    a, b, c, d, lone = X[:, true].T
    signal = a - b + 1.5 * np.tanh(c) + 2 * (d > 0) - 1 + 1.2 * lone
    if classes:
        return X, signal + rng.logistic(size=rows) > 0, true
    return X, signal + rng.normal(0, 1.5, rows), true


@pytest.mark.parametrize("classes", [True, False])
def test_fifty_resamples(classes):
    X, y, true = planted(0, 300, 130, classes)
    started = time.perf_counter()
    found = ucurve.stability(X, y, cost="additive", resamples=50, n_jobs=2)
    seconds = time.perf_counter() - started
    units = seconds / standard_unit()
    print(f"\n{seconds:.1f} s, {units:,.0f} units")
    assert found.frequency[f"x{true[-1]}"] >= 0.5
    assert units <= 850_000


@pytest.mark.parametrize("classes", [True, False])
def test_a_second_core(classes):
    X, y, _ = planted(0, 2000, 50, classes)
    seconds = {1: [], 2: []}
    for n_jobs in (1, 2) * 3:
        started = time.perf_counter()
        found = ucurve.stability(X, y, cost="additive", resamples=12, n_jobs=n_jobs)
        whole = time.perf_counter() - started
        seconds[n_jobs].append([whole, whole - found.result.seconds])
    whole, resamples = np.min(seconds[1], axis=0) / np.min(seconds[2], axis=0)
    print(
        f"\nTwo cores are {whole:.2f} times one, and {resamples:.2f} on the resamples"
    )
    assert resamples >= 1.35


@pytest.mark.parametrize("classes", [True, False])
@pytest.mark.parametrize("cost", ["additive", "bic"])
def test_true_columns_are_chosen_or_named(cost, classes):
    chosen = named = rivalled = 0
    for seed in range(20):
        X, y, true = planted(seed, 600, 40, classes)
        result = ucurve.search(X, y, cost=cost, max_evaluations=2000)
        others = {name for own in result.alternatives.values() for name, _ in own}
        chosen += sum(j in result.features for j in true[:4])
        named += sum(j in result.features or f"x{j}" in others for j in true[:4])
        rivalled += bool(result.alternatives["x39"])
    print(f"\nof 80 true columns in blocks, {chosen} chosen, {named} chosen or named")
    assert named >= 79 and not rivalled

"""SFFS, the U-curve search and the default method, on one thread."""

import gc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from timeit import repeat, timeit

import numpy as np
import pytest
from baseline import (
    BEST_KNOWN,
    numpy_cost,
    once,
    planted,
    shuffled,
    standard_unit,
    timed,
    uci,
)
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.base import BaseEstimator, ClassifierMixin

from ucurve import search

SEEDS = range(5)


def test_three_methods(benchmark, data, long):
    def row(name):
        X, y = uci(data, name)
        sffs = search(X, y, method="sffs")
        matched = search(X, y, method="ucurve", stop_at=sffs.cost, time_limit=30)
        auto = search(X, y)
        cells = [
            f"{r.cost:.6f} | {r.evaluations:,} | {r.seconds:.3g}"
            for r in (sffs, matched, auto)
        ]
        assert auto.cost <= sffs.cost
        return f"| {name} | {' | '.join(cells)} | {auto.status} |"

    search(*planted(100, 5))  # the first search loads the kernels
    rows = once(benchmark, lambda: [row(name) for name in BEST_KNOWN])
    print(
        "\n| set | SFFS | evaluations | s | ucurve to match | evaluations | s ", end=""
    )
    print("| auto | evaluations | s | status |", *rows, sep="\n")


@pytest.mark.parametrize("name", ["votes", "pendigits"])
def test_complete_u_curve(benchmark, data, name):
    X, y = uci(data, name)
    search(X, y, method="ucurve", max_evaluations=50)  # the modules are now loaded
    runs = once(
        benchmark,
        lambda: [timed(search, X, y, method="ucurve", random_state=s) for s in SEEDS],
    )
    print(f"\n{name}", *runs, sep="\n  ")
    for run in runs:
        assert run.result.status == "optimal-if-u-shaped"
        assert run.result.cost <= BEST_KNOWN[name] + 0.01
        assert run.units <= {"votes": 2000, "pendigits": 550}[name]


def test_complete_u_curve_on_18_features(benchmark):
    X, y = planted(400, 18)
    run = once(benchmark, lambda: timed(search, X, y, method="ucurve"))
    print(f"\n18 features: {run}")
    assert run.result.status == "optimal-if-u-shaped"
    assert run.units <= 80_000


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_time_to_the_best_known_cost(benchmark, data, name):
    goal = 0.345 if name == "madelon" else BEST_KNOWN[name] + 1e-9
    limit = (400_000 if name == "madelon" else 80_000) * standard_unit()

    def run(seed):
        X, y = shuffled(*uci(data, name), seed)
        return search(X, y, stop_at=goal, time_limit=limit, random_state=seed)

    results = once(benchmark, lambda: [run(seed) for seed in SEEDS])
    print(f"\n{name}: seconds", *(f"{result.seconds:.2f}" for result in results))
    assert max(result.cost for result in results) <= goal


class Idle(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        return self


def sffs_beside_mlxtend(X, y):
    """The seconds and the cost of each. mlxtend gets column numbers, and no model.

    It has no stopping rule, so it is told to go as far as ours went. The two take
    turns, and each counts with its best time.
    """
    cost = numpy_cost(X, y)
    run = partial(search, X, y, method="sffs")
    ours = run()
    selector = SequentialFeatureSelector(
        Idle(),
        k_features=(1, max(ours.best_by_size)),
        floating=True,
        cv=0,
        scoring=lambda model, numbers, labels: -cost(numbers[0].tolist()),
    )
    fit = partial(selector.fit, np.tile(np.arange(X.shape[1]), (2, 1)), np.arange(2))

    def both():
        # `timeit` turns the garbage collector off, but users have it on.
        return min(repeat(run, gc.enable, number=1)), timeit(fit, gc.enable, number=1)

    # A shared host can be slow for seconds, so the turns last about fifteen.
    turns = range(max(20, int(15 / timeit(both, number=1))))
    mine, theirs = np.min([both() for _ in turns], axis=0)
    assert ours.cost == pytest.approx(cost(list(ours.features)))
    return mine, ours.cost, theirs, -selector.k_score_


@pytest.mark.parametrize("name", ["ionosphere", "sonar", "spambase"])
def test_sffs_beside_mlxtend(benchmark, data, name):
    """In a fresh process, since this one holds all that earlier benchmarks left."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        race = pool.submit(sffs_beside_mlxtend, *uci(data, name))
        mine, my_cost, theirs, their_cost = once(benchmark, race.result)
    ratio = theirs / mine
    print(
        f"\n{name}: {1e3 * mine:.1f} ms at cost {my_cost:.6f}; "
        f"mlxtend {1e3 * theirs:.0f} ms at {their_cost:.6f}; {ratio:.1f} times"
    )
    assert ratio >= 8

"""Proofs on two threads, from a cold start, with rows and columns shuffled."""

import math
import os
import signal
import threading
import time
from statistics import median

import pytest
from baseline import (
    BEST_KNOWN,
    BEST_KNOWN_BAYES,
    numpy_cost,
    once,
    planted,
    shuffled,
    standard_unit,
    timed,
    uci,
)

from ucurve import search

pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")


def prove(X, y, **options):
    options = {"n_jobs": 2, "time_limit": math.inf, "discretize": "none", **options}
    search(X[:, :3], y, n_jobs=2)  # what loads on first use is not timed
    return timed(search, *shuffled(X, y, 1), **options)


def check_proof(benchmark, data, name, most_units, **options):
    run = once(benchmark, lambda: prove(*uci(data, name), **options))
    print(f"\n{name}: {run}")
    assert run.result.status == "optimal"
    assert run.result.cost <= BEST_KNOWN[name] + 1e-9
    assert run.units <= most_units


@pytest.mark.parametrize(("name", "most_units"), [("votes", 250), ("pendigits", 1500)])
def test_uci(benchmark, data, name, most_units):
    check_proof(benchmark, data, name, most_units)


def test_sonar(benchmark, data, long):
    check_proof(benchmark, data, "sonar", 1.4e6)


def test_dexter(benchmark, data, long):
    check_proof(benchmark, data, "dexter_filtered", 10e6)


def test_dorothea(benchmark, data, long):
    check_proof(benchmark, data, "dorothea_filtered", 15e6, time_limit=3600)


def test_ionosphere_on_one_and_two_threads(benchmark, data, is_long):
    count = 9 if is_long else 3
    X, y = uci(data, "ionosphere")
    runs = once(benchmark, lambda: [prove(X, y, n_jobs=n) for n in (1, 2) * count])
    one, two = (
        sorted(runs[i::2], key=lambda run: run.seconds)[count // 2] for i in (0, 1)
    )
    print(f"\none thread: {one}\ntwo: {two}")
    pairs = [a.seconds / b.seconds for a, b in zip(runs[::2], runs[1::2], strict=True)]
    print(f"pairs: {min(pairs):.2f} to {max(pairs):.2f}, median {median(pairs):.2f}")
    assert {run.result.status for run in runs} == {"optimal"}
    assert two.result.cost == pytest.approx(BEST_KNOWN["ionosphere"], abs=1e-9)
    assert two.units <= 100_000
    assert median(pairs) >= 1.2


@pytest.mark.parametrize("name", BEST_KNOWN_BAYES)
def test_bayes_reaches_the_best_known(benchmark, data, is_long, name):
    """On one thread."""
    if name == "madelon" and not is_long:
        pytest.skip("needs --long")
    options = {"cost": "bayes", "n_jobs": 1, "time_limit": 30}
    if name != "madelon":  # whose bound after 30 s is a figure too
        options["time_limit"] = 120_000 * standard_unit()
        options["stop_at"] = BEST_KNOWN_BAYES[name] + 1e-9
    run = once(benchmark, lambda: prove(*uci(data, name), **options))
    print(f"\n{name}: {run}")
    assert run.result.cost <= BEST_KNOWN_BAYES[name] + 1e-9


def test_bayes_proves_ionosphere(benchmark, data):
    run = once(benchmark, lambda: prove(*uci(data, "ionosphere"), cost="bayes"))
    print(f"\nionosphere: {run}")
    assert run.result.status == "optimal"
    assert run.result.cost == pytest.approx(BEST_KNOWN_BAYES["ionosphere"], abs=1e-9)
    assert run.units <= 65_000


@pytest.mark.parametrize("name", ["sonar", "dexter_filtered"])
def test_bayes_proves_within_ten_minutes(benchmark, data, long, name):
    options = {"cost": "bayes", "n_jobs": 1, "time_limit": 600}
    run = once(benchmark, lambda: prove(*uci(data, name), **options))
    print(f"\n{name}: {run}")
    assert run.result.status == "optimal"
    assert run.result.cost <= BEST_KNOWN_BAYES[name] + 1e-9
    assert run.units <= 2.8e6


@pytest.mark.parametrize(
    ("rows", "features", "levels", "classes", "max_features", "most_units"),
    [
        (7000, 20, 2, 2, None, 27_000),
        (1000, 20, 2, 7, None, 38_000),
        (1000, 20, 3, 7, None, 4500),
        (3000, 20, 12, 3, None, 400),
        (2000, 500, 2, 2, 3, 6000),
    ],
)
def test_other_shapes(
    benchmark, rows, features, levels, classes, max_features, most_units
):
    X, y = planted(rows, features, levels, classes)
    run = once(benchmark, lambda: prove(X, y, max_features=max_features))
    print(f"\n{rows} x {features}, {levels} levels, {classes} classes: {run}")
    assert run.result.status == "optimal"
    cost = numpy_cost(*shuffled(X, y, 1))
    assert run.result.cost == pytest.approx(cost(run.result.features), abs=1e-9)
    assert run.result.cost <= numpy_cost(X, y)((0, 1, 2)) + 1e-9
    assert run.units <= most_units


@pytest.mark.parametrize(
    ("name", "most_cost", "least_bound"),
    [("spambase", 0.266214, 0.13), ("madelon", 0.34, 0)],
)
def test_a_minute_where_no_proof_ends(
    benchmark, data, long, name, most_cost, least_bound
):
    run = once(benchmark, lambda: prove(*uci(data, name), time_limit=60))
    cost = numpy_cost(*shuffled(*uci(data, name), 1))
    print(f"\n{name}: {run}; in NumPy {cost(run.result.features):.12f}")
    assert run.result.cost == pytest.approx(cost(run.result.features), abs=1e-9)
    assert run.result.cost <= most_cost
    assert least_bound <= run.result.lower_bound <= BEST_KNOWN[name]


def test_some_seconds_of_spambase(benchmark, data):
    limit = 150_000 * standard_unit()
    run = once(benchmark, lambda: prove(*uci(data, "spambase"), time_limit=limit))
    print(f"\nspambase: {run}")
    assert run.seconds <= limit + 0.5
    assert run.result.lower_bound > 0.045


@pytest.mark.parametrize("method", ["auto", "ucurve", "exhaustive"])
def test_ctrl_c(benchmark, data, method):
    def interrupt():
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    def run():
        X, y = uci(data, "spambase")
        threading.Timer(2, interrupt).start()
        with pytest.warns(UserWarning, match="interrupted"):
            search(X, y, method=method, n_jobs=2)
        return time.perf_counter() - sent[0]

    sent = []
    delay = once(benchmark, run)
    print(f"\n{method} returns {1e3 * delay:.0f} ms after Ctrl-C")
    assert delay <= 0.2

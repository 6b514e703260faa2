"""Limits, the callback and Ctrl-C, in every method."""

import math
import os
import signal
import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import plain
import pytest
from pacing import pace

from ucurve import minimize, search
from ucurve._methods import METHODS

X, Y = plain.noisy_table(400, 120)
every_method = pytest.mark.parametrize("method", METHODS)
pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")


def workers():
    return [t for t in threading.enumerate() if t.name.startswith("ucurve")]


def timeless(result):
    history = tuple(replace(record, seconds=0) for record in result.history)
    return replace(result, seconds=0, history=history)


@every_method
@pytest.mark.parametrize("limit", [1, 7, 300])
def test_max_evaluations_is_exact_when_small(method, limit):
    calls = []

    def cost(features):
        calls.append(features)
        return abs(sum(features) - 2000.5)

    called = minimize(cost, 120, method=method, max_evaluations=limit)
    assert len(calls) == called.evaluations == limit
    result = search(X, Y, method=method, max_evaluations=limit)
    assert limit - 120 < result.evaluations <= 1.1 * limit  # it counts a node whole
    assert called.stop_reason == result.stop_reason == "max_evaluations"


@pytest.mark.parametrize(
    ("method", "limit"),
    [("auto", 2_000), ("auto", 2_000_000), ("exhaustive", 50_000), ("ucurve", 5_000)],
)
def test_max_evaluations_repeats_and_hardly_overshoots(method, limit):
    first, second, threaded = (
        search(X, Y, method=method, max_evaluations=limit, n_jobs=n) for n in (1, 1, 2)
    )
    assert timeless(first) == timeless(second)
    for result in (first, threaded):
        assert 0.9 * limit < result.evaluations < 1.1 * limit


@every_method
def test_no_time_still_gives_a_result(method):
    result = search(X, Y, method=method, time_limit=0)
    assert (result.features, result.stop_reason) == ((), "time_limit")


@pytest.mark.parametrize("method", ["auto", "exhaustive", "ucurve"])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_time_limit_and_default_budget_end_an_endless_search(
    method, n_jobs, monkeypatch
):
    monkeypatch.setattr("ucurve._run.run.DEFAULT_WORK", 100_000_000)
    options = {"method": method, "n_jobs": n_jobs}
    assert search(X, Y, time_limit=0.1, **options).stop_reason == "time_limit"
    assert search(X, Y, **options).stop_reason == "budget"
    assert not workers()


def test_default_budgets_repeat(monkeypatch):
    monkeypatch.setattr("ucurve._run.run.DEFAULT_WORK", 300_000_000)
    monkeypatch.setattr("ucurve._run.run.DEFAULT_EVALUATIONS", 500)
    assert timeless(search(X, Y)) == timeless(search(X, Y))
    result = minimize(len, 30, method="exhaustive")
    assert (result.evaluations, result.stop_reason) == (500, "budget")
    assert minimize(len, 10, method="exhaustive", time_limit=math.inf).cost == 0


@every_method
def test_stop_at(method):
    result = search(X, Y, method=method, stop_at=0.99)
    assert (result.status, result.stop_reason) == ("stopped", "stop_at")
    assert result.cost <= 0.99 < result.history[-2].cost


@every_method
def test_callback_sees_each_improvement_and_can_stop(method):
    seen = []
    result = search(X, Y, method=method, max_evaluations=600, callback=seen.append)
    assert {each.status for each in seen} == {"running"}
    assert {each.cost for each in seen} == {record.cost for record in result.history}
    for before, after in pairwise(result.history):
        assert after.cost <= before.cost and after.lower_bound >= before.lower_bound
    stopped = search(X, Y, method=method, callback=lambda r: len(r.features) > 0)
    assert stopped.stop_reason == "callback"


def test_callback_is_called_without_improvements_too():
    seen = []

    def callback(result):
        seen.append(result)
        return len(seen) == 3

    flat = minimize(lambda s: 1.0, 60, method="exhaustive", callback=callback)
    assert (flat.stop_reason, len(flat.history)) == ("callback", 1)


def test_an_exception_in_the_callback_ends_all_threads():
    def callback(result):
        if workers():
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        search(X, Y, n_jobs=2, time_limit=math.inf, callback=callback)
    assert not workers()


@every_method
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_returns_the_best_so_far(method, n_jobs):
    def interrupt(result):
        if (
            result.features
            and not sent
            and (n_jobs == 1 or method != "auto" or workers())
        ):
            sent.append(result)
            signal.raise_signal(signal.SIGINT)

    sent, handler = [], signal.getsignal(signal.SIGINT)
    with pytest.warns(UserWarning, match="interrupted"):
        result = search(
            X, Y, method=method, n_jobs=n_jobs, time_limit=math.inf, callback=interrupt
        )
    assert (result.status, result.stop_reason) == ("stopped", "interrupt")
    assert result.cost <= sent[0].cost
    assert signal.getsignal(signal.SIGINT) is handler and not workers()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to this process")
def test_ctrl_c_reaches_a_proof_with_large_nodes(monkeypatch):
    pace(monkeypatch, small_node=0, first_slice=10**15)

    def interrupt(result):
        if workers() and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    with pytest.warns(UserWarning, match="interrupted"):
        result = search(
            X, Y, method="exhaustive", time_limit=math.inf, callback=interrupt
        )
    assert result.stop_reason == "interrupt" and not workers()


@every_method
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_failing_cost(method, n_jobs):
    def run(value):
        return minimize(lambda s: value() if s else 1, 5, method=method, n_jobs=n_jobs)

    with pytest.raises(ZeroDivisionError):
        run(lambda: 1 / 0)
    with pytest.raises(StopIteration):
        run(lambda: next(iter(())))
    with pytest.raises(ValueError, match="NaN"):
        run(lambda: np.float32("nan"))
    for value in (None, "1", [1.0], 1j, np.ones(2)):
        with pytest.raises(TypeError, match="not a number"):
            run(lambda value=value: value)
    assert run(lambda: math.inf).features == ()
    assert run(lambda: -math.inf).to_dict()["cost"] == "-inf"

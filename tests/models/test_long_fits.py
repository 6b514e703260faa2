"""Limits reach into a fit, and tasks side by side share the cores with BLAS."""

import math
import signal
import threading

import fitting
import numpy as np
import pytest
from pacing import pace
from threadpoolctl import threadpool_info, threadpool_limits

import ucurve
from ucurve import search
from ucurve._models.families.multinomial import Multinomial
from ucurve._utils.stopping import check_limits

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RNG = np.random.default_rng(0)
X = fitting.correlated(RNG, 300, 8, 0.5)
Y = X[:, 1] - X[:, 4] + RNG.logistic(size=300) > 0


@pytest.fixture
def endless(monkeypatch):
    """From so many design columns on, a fit ends only if its limits end it."""
    pace(monkeypatch, grace_seconds=0, tick_seconds=0, small_fit=0)
    information, begun = Multinomial.information, threading.Event()

    def from_width(width, first=lambda: None):
        def slow(self, mean, blocks):
            found = information(self, mean, blocks)
            if len(found) > width and not begun.is_set():
                begun.set()
                first()
            for _ in range(6000 if len(found) > width else 0):
                threading.Event().wait(0.005)
                check_limits()
            assert len(found) <= width, "nothing ended the fit"
            return found

        monkeypatch.setattr(Multinomial, "information", slow)
        return begun

    return from_width


@pytest.mark.parametrize("reason", ["time_limit", "callback", "interrupt"])
@pytest.mark.parametrize(
    "options",
    [
        {"cost": "bic"},
        {"cost": "bic", "n_jobs": 2},
        {"cost": "bic", "method": "sfs"},
        {"cost": "additive"},
    ],
)
def test_a_long_fit_is_cut_short(endless, options, reason):
    if reason == "interrupt":
        main = threading.main_thread().ident
        if threading.get_ident() != main or not hasattr(signal, "pthread_kill"):
            pytest.skip("Ctrl-C cannot be sent to the search")
        endless(2, lambda: signal.pthread_kill(main, signal.SIGINT))
        limits = {}
    else:
        begun = endless(2)
        callback = {"callback": lambda _: begun.is_set()}
        limits = {"time_limit": 0.3} if reason == "time_limit" else callback
    result = search(X, Y, **options, **limits)
    assert (result.status, result.stop_reason) == ("stopped", reason)
    assert len(result.features) < 2
    assert math.isfinite(result.cost) or options["cost"] == "additive"


@pytest.mark.parametrize("cost", ["bic", "additive"])
def test_a_search_that_could_not_fit_its_covariates_has_no_cost(endless, cost):
    endless(2)
    options = {"cost": cost, "required": [0, 2], "time_limit": 0.1}
    result = search(X, Y, **options)
    assert (result.features, result.cost) == ((0, 2), math.inf)
    assert result.stop_reason == "time_limit" and "there is no cost" in repr(result)
    assert "<table>" in result._repr_html_() and not result.evidence
    assert np.isnan(ucurve.UCurveSelector(**options).fit(X, Y).scores_).all()


@pytest.mark.parametrize("door", [search, ucurve.stability])
def test_blas_has_one_thread_only_while_tasks_run_side_by_side(monkeypatch, door):
    pace(monkeypatch, small_fit=0)
    information, seen = Multinomial.information, set()

    def threads():
        return min(
            x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"
        )

    def watched(self, mean, blocks):
        if threading.current_thread() is not threading.main_thread() and not seen:
            seen.add(threads())
        return information(self, mean, blocks)

    monkeypatch.setattr(Multinomial, "information", watched)
    with threadpool_limits(2, "blas"):
        usual = threads()
        door(X[:, :4], Y, cost="bic", n_jobs=2)
        assert seen == {1} and threads() == usual

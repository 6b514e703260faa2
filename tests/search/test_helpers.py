"""Helper processes give what the caller would, and their failures lose nothing."""

import os
import sys
import time
import warnings
from contextlib import closing, contextmanager

import numpy as np
import pytest

import ucurve
from ucurve._run.helpers import Helpers


def act(shared, what):
    if what == "warn":
        warnings.warn("a warning", stacklevel=1)
    elif what == "die":
        os._exit(1)
    elif what == "raise":
        raise ValueError
    print("a stray line")
    return shared, os.getpid()


def wait_for(helpers):
    for _, greeting in helpers._started:
        greeting.join()


@contextmanager
def ready(shared):
    with closing(Helpers(1, act, shared)) as helpers:
        wait_for(helpers)
        yield helpers
    assert all(process.returncode is not None for process, _ in helpers._started)


@pytest.mark.parametrize("failure", ["warn", "die", "raise"])
def test_a_helper_answers_until_it_fails(failure):
    with ready("table") as helpers:
        ((shared, process),) = helpers.ask("work")
        assert shared == "table" and process != os.getpid()
        assert helpers.ask("work") == [(shared, process)]
        assert helpers.ask(failure) == helpers.ask("work") == []


@pytest.mark.parametrize("shared", [lambda: "no pickle", np.zeros(5_000_000)])
def test_what_cannot_be_sent_cheaply_starts_no_helper(shared):
    with ready(shared) as helpers:
        assert helpers._started == helpers.ask("work") == []


def test_a_program_that_embeds_python_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "executable", "an-editor")
    with ready("table") as helpers:
        assert helpers._started == []


def test_a_helper_that_is_still_starting_is_ended():
    with closing(Helpers(1, time.sleep, np.zeros(1_000_000))) as helpers:
        pass
    assert helpers._started[0][0].returncode is not None


def test_resamples_are_the_same_with_helpers(monkeypatch):
    ask, answered = Helpers.ask, []

    def once_ready(helpers, *arguments):
        wait_for(helpers)
        answered.append(ask(helpers, *arguments))
        return answered[-1]

    monkeypatch.setattr(Helpers, "ask", once_ready)
    X = np.random.default_rng(0).normal(size=(120, 7))
    options = {"cost": "additive", "resamples": 8, "random_state": 0}
    one, two = (
        ucurve.stability(X[:, 1:], X[:, :4] @ [1, 1, 0.5, 0.4], n_jobs=n, **options)
        for n in (1, 2)
    )
    assert one.subsets == two.subsets and len({*one.subsets}) > 1 and any(answered)

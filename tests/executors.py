"""A proof to run on an executor, and ways to act while it runs."""

import os
import time
from functools import cache

import plain
import pytest

from ucurve import search

X, Y = plain.noisy_table(100, 34)
ENDLESS = plain.noisy_table(400, 120)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def answer(result):
    return result.status, result.solutions, result.lower_bound


def prove(executor, **options):
    return search(X, Y, top_k=3, time_limit=300, executor=executor, **options)


@cache
def alone():
    return prove(None)


def midway(action):
    """A callback that acts once, a fifth of the way through the proof."""

    def callback(result):
        if result.evaluations > start and not callback.acted:
            callback.acted = True
            action()

    start, callback.acted = alone().evaluations / 5, False
    return callback


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def dask_client():
    """Of a cluster on loopback, whose workers are threads of this process."""
    return pytest.importorskip("distributed").Client(
        processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    )

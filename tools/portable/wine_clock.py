"""Installed as `sitecustomize` under Wine, whose clock is finer than that of Windows.

Dask waits until it has read the same time several times in a row.
"""

import functools
import time

TICKS = 64  # in a second


def coarse(fine):
    return int(fine() * TICKS) / TICKS


time.time = functools.partial(coarse, time.time)

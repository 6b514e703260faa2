"""The normal and the χ² distribution, without the import of SciPy."""

from __future__ import annotations

import math
from functools import cache

import numpy as np


def normal_scores(shares: np.ndarray) -> np.ndarray:
    """The quantiles of the standard normal distribution, to about four places."""
    return np.interp(shares, *_normal_table())


@cache
def _normal_table() -> tuple[np.ndarray, np.ndarray]:
    scores = np.linspace(-7, 7, 1401)
    return np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in scores]), scores


def log_tail(statistic: float, df: int) -> float:
    """The logarithm of a χ² distribution's upper tail, which does not underflow."""
    half = statistic / 2
    if half <= 0 or df == 0:
        return 0.0
    # The tail is a finite sum of Poisson terms, and for an odd df a normal tail too.
    powers = (df / 2 - k for k in range(1, df // 2 + 1))
    logs = [a * math.log(half) - half - math.lgamma(a + 1) for a in powers]
    if df % 2 and half < 700:
        logs.append(math.log(math.erfc(math.sqrt(half))))
    elif df % 2:
        logs.append(math.log1p(-0.5 / half) - half - math.log(math.pi * half) / 2)
    top = max(logs)
    return min(top + math.log(sum(math.exp(each - top) for each in logs)), 0.0)

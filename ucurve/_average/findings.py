"""Findings: disjoint sets of alike columns, each likely to hold one that matters.

Near copies split their probability, so a list of single columns can be empty where the
evidence is plain. The columns are therefore clustered, and clusters are chosen so that
the sum of probability over size is greatest at the wanted rate of false ones (Spector
and Janson, Journal of the American Statistical Association 120, 2025).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

LEAST_PROBABILITY = 0.5  # of a finding, however much room the rate leaves
_ALIKE = 0.5  # the mean correlation between two clusters that may be joined
_MOST_MEMBERS = 12
_HALVINGS = 40


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A column, or a few alike ones of which at least one is likely to matter.

    Attributes
    ----------
    features, names
        Ascending column positions, and their names.
    probability
        That at least one of them matters.

    Examples
    --------
    >>> import numpy as np, ucurve
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> ucurve.average(X[:, [0, 0, 1]], X[:, 0] + X[:, 2]).findings()
    (Finding(features=(0, 1), names=('x0', 'x1'), probability=1.0),)
    """

    features: tuple[int, ...]
    names: tuple[str, ...]
    probability: float


def similarity(hessian: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For two parts of a model, the greatest correlation of a parameter of each."""
    scales = (hessian.diagonal().clip(0) + 1e-4) ** -0.5
    found = np.empty((len(starts) - 1,) * 2, np.float32)
    for part, (start, end) in enumerate(pairwise(starts.tolist())):
        rows = np.abs(hessian[start:end]) * scales[start:end, None]
        found[part] = np.maximum.reduceat(rows.max(axis=0) * scales, starts[:-1])
    np.fill_diagonal(found, 0)
    return found


def clusters(similarity: np.ndarray) -> Iterator[list[int]]:
    """Each cluster of several members that average linkage forms, in that order."""
    between = similarity.astype(float)
    np.fill_diagonal(between, -np.inf)
    members = [[i] for i in range(len(between))]
    while len(between) > 1 and between.max() >= _ALIKE:
        a, b = divmod(int(between.argmax()), len(between))
        first, second = len(members[a]), len(members[b])
        if first + second > _MOST_MEMBERS:
            between[a, b] = between[b, a] = -np.inf
            continue
        mean = (first * between[a] + second * between[b]) / (first + second)
        between[a] = between[:, a] = mean
        between[b] = between[:, b] = -np.inf
        members[a] = members[a] + members[b]
        yield members[a]


def chosen(sets: Sequence[Finding], fdr: float) -> tuple[Finding, ...]:
    """Any two of `sets` are disjoint, or one holds the other.

    The rate is met by a price on false findings, which is found by bisection.
    """
    ascending = sorted(sets, key=lambda each: len(each.features))
    low, high, best = -12.0, 12.0, []
    for _ in range(_HALVINGS):
        found = _best_at(ascending, fdr, 10 ** (middle := (low + high) / 2))
        if sum(1 - each.probability - fdr for each in found) <= 0:
            high, best = middle, found
        else:
            low = middle
    return tuple(sorted(best, key=lambda each: (-each.probability, each.features)))


def _best_at(ascending: Sequence[Finding], fdr: float, price: float) -> list[Finding]:
    kept: dict[int, tuple[float, Finding]] = {}  # by its first column, with its worth
    for each in ascending:
        worth = each.probability / len(each.features)
        worth -= price * (1 - each.probability - fdr)
        inner = [j for j in each.features if j in kept]
        if worth > sum(kept[j][0] for j in inner):
            for j in inner:
                del kept[j]
            kept[each.features[0]] = worth, each
    return [each for _, each in kept.values()]

"""How well columns predict before they are cut, by discriminant analysis on ranks.

A cut hides what a column says within each of its levels. So among columns that are
much alike, the Bayes cost goes by where a few rows happen to fall. A smooth model sees
the whole order. On ranks, it is as blind to skew and outliers as the cuts are.
"""

from __future__ import annotations

import functools
from collections.abc import Collection

import numpy as np

from .._kernels.logs import NAT
from .columns import RankedColumns
from .gaussians import label_length

_SPAN = 4096  # of the scores, whose products any total weight sums exactly in a float
_POOLED_ROWS = 10  # join each class, so that a rare one has a covariance too
_RIDGE = 0.02  # of each score's variance is added, so that copies do no harm
_DOUBT = 0.02  # of each prediction is the class shares, so that no row weighs much
# A row's length is rounded to this many steps a nat. That is coarse enough for the
# last bits of floating point, which differ among machines, hardly ever to count.
_STEPS = 1024
_MOST_DUMMIES = 8  # a column without an order is left out if it has more levels
_CLASS_WORK = 30  # for each row and class, beside that of the products
_FIT_WORK = 150_000

_pairs = functools.lru_cache(maxsize=16)(np.triu_indices)


class Discriminant:
    """A linear model, whose classes share a covariance, and a quadratic one."""

    def __init__(self, columns: RankedColumns) -> None:
        self._columns = columns
        self._labels, self._weights = columns.rows.labels, columns.rows.weights
        self._shares = np.bincount(self._labels, self._weights) / columns.total
        ends = np.bincount(self._labels).cumsum()[:-1]
        self._classes = np.split(columns.rows.by_class.astype(np.intp), ends)
        self._scores: dict[int, np.ndarray] = {}
        self._lengths: dict[frozenset[int], int] = {}

    def work(self, slots: Collection[int]) -> int:
        """What `length` takes, unless it knows the answer."""
        if frozenset(slots) in self._lengths:
            return 0
        size = 1 + sum(map(self._count_scores, slots))
        each = (len(self._shares) + 2) * (size**2 // 2 + _CLASS_WORK)
        return (self._columns.n_rows + size) * each + _FIT_WORK

    def length(self, slots: Collection[int]) -> int:
        """The lengths of the labels' code under both models, in the cost's unit."""
        columns, key = self._columns, frozenset(slots)
        if key not in self._lengths:
            columns.spend(self.work(slots))
            in_order = sorted(slots, key=columns.hashes.__getitem__)
            ones = np.ones(columns.n_rows, np.int16)
            scores = np.vstack([ones, *map(self._scores_of, in_order)])
            rows = scores, self._labels, self._weights
            parts = ((scores.take(at, 1), self._weights[at]) for at in self._classes)
            moments = np.array([own.astype(float) * w @ own.T for own, w in parts])
            steps = sum(
                label_length(*rows, factors, _DOUBT * self._shares, _STEPS)
                for factors in _models(moments)
            )
            self._lengths[key] = steps * int(NAT) // _STEPS
        return self._lengths[key]

    def _count_scores(self, slot: int) -> int:
        levels = int(self._columns.table.levels[slot])
        if self._columns.values[slot] or levels == 2:
            return 1
        return levels if levels <= _MOST_DUMMIES else 0

    def _scores_of(self, slot: int) -> np.ndarray:
        """The column's ranks, or if it has no order, a dummy for each level."""
        if slot not in self._scores:
            codes, levels = self._columns.levels(slot, None)
            if values := self._columns.values[slot]:
                # Equal values share their mean rank, and missing ones get the middle.
                counts = np.bincount(codes, self._weights)[:values]
                ranks = (counts.cumsum() - counts / 2) / counts.sum() - 0.5
                scores = np.pad(np.rint(ranks * _SPAN), (0, levels - values))[codes]
            else:
                scores = np.equal.outer(range(self._count_scores(slot)), codes)
            self._scores[slot] = scores.astype(np.int16)
        return self._scores[slot]


def _models(sums: np.ndarray) -> list[np.ndarray]:
    """The two models for `label_length`, from each class's sums of products."""
    size = sums.shape[1]
    a, b = _pairs(size)
    counts, total = sums[:, :1, :1], sums.sum(axis=0)
    means = sums[:, 1:, :1] / counts
    scatters = sums[:, 1:, 1:] - counts * means * means.transpose(0, 2, 1)
    pooled = scatters.sum(axis=0) / total[0, 0]
    variances = total.diagonal()[1:] / total[0, 0] - (total[0, 1:] / total[0, 0]) ** 2
    ridge = np.diag(_RIDGE * np.where(variances > 0, variances, 1))
    own = (scatters + _POOLED_ROWS * pooled) / (counts + _POOLED_ROWS)
    # This takes a row of scores, with its leading one, to its offset from each mean.
    offsets = np.concatenate((-means, np.broadcast_to(np.eye(size - 1), own.shape)), 2)
    models = []
    for covariances in pooled[None] + ridge, own + ridge:
        forms = offsets.transpose(0, 2, 1) @ np.linalg.solve(covariances, offsets)
        forms[:, 0, 0] += np.linalg.slogdet(covariances)[1] - 2 * np.log(counts.ravel())
        models.append(forms[:, a, b] * np.where(a == b, -0.5, -1))
    # The linear model's quadratic terms are alike in every class, so they cancel.
    return [models[0][:, :size].copy(), models[1].copy()]

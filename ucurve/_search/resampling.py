"""Random parts of the observations: half-samples and folds.

A part is the user's own table under new weights, so it is read afresh, and nothing that
was learned from the other rows can reach it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._models.families import Family, family_of
from .._options import Options
from .._table import Encoding
from .._table.frames import table_source
from .._table.vectors import weighted_rows
from .column_notes import target_of
from .dispatch import prepare_for
from .stages import AnyTable


class Resampler:
    """Weights are by row of the user's table.

    What is drawn are observations, or whole clusters if there are any.
    """

    def __init__(self, X: Any, y: Any, options: Options, encoding: Encoding) -> None:
        table = prepare_for(X, y, options, encoding, warn=False)
        source, target = table_source("X", X), target_of(table)
        rows = weighted_rows(encoding.sample_weight, source)
        self.names, self._data, self._clusters = table.names, (X, y), target.clusters
        # A held-out row belongs to a new cluster.
        self.family = family_of(target._replace(clusters=None), rows.weights)
        # With fewer values, a part's quantity could be taken for classes.
        self.task = target.task
        self._kept = rows.positions(np.arange(rows.count))
        self.weights = np.zeros(source.n_rows, np.int64)
        self.weights[self._kept] = 1 if rows.weights is None else rows.weights
        strata, self._counts = self.family.strata(), self.weights[self._kept]
        if self._clusters is not None:
            strata = _rarest(strata, self._clusters)
            self._counts = np.ones(len(strata), np.int64)
        order = strata.argsort(kind="stable")
        self._strata = np.split(order, np.bincount(strata).cumsum()[:-1])
        self._encoding = replace(
            encoding, sample_weight=None, min_nonzero=encoding.min_nonzero // 2
        )

    def half(self, rng: np.random.Generator) -> np.ndarray:
        """Half of each stratum."""
        half = np.zeros_like(self._counts)
        for units in self._strata:
            counts = self._counts[units]
            half[units] = draw(counts, (int(counts.sum()) + 1) // 2, rng)
        return self._by_row(half)

    def folds(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The weights of each fold. Every stratum is dealt out evenly."""
        sizes = sorted(int(self._counts[u].sum()) for u in self._strata if len(u))
        has_rows = self._clusters is None
        if sum(sizes) < max(count * (1 + has_rows), 4) or sizes[-1 - has_rows :][0] < 2:
            raise ValueError(
                f"folds is {count}, but {sum(sizes):,} "
                f"{'observations' if has_rows else 'clusters'} are too few or too much "
                "alike to be parted so"
            )
        folds, dealt = np.zeros((count, len(self._counts)), np.int64), 0
        for units in self._strata:
            left = self._counts[units]
            before, dealt = dealt, dealt + int(left.sum())
            for k, fold in enumerate(folds):
                size = (dealt + k) // count - (before + k) // count
                fold[units] = draw(left, size, rng)
                left -= fold[units]
        return np.array([*map(self._by_row, folds)])

    def table(self, weights: np.ndarray, options: Options) -> AnyTable:
        encoding = replace(self._encoding, sample_weight=weights)
        return prepare_for(*self._data, options, encoding, warn=False)

    def family_of(self, weights: np.ndarray) -> Family:
        """Of the rows whose weight is positive."""
        weights = weights[self._kept]
        target = self.family.of_rows(np.flatnonzero(weights)).target
        return family_of(target, weights[weights > 0])

    def _by_row(self, drawn: np.ndarray) -> np.ndarray:
        weights = np.zeros_like(self.weights)
        weights[self._kept] = (
            drawn
            if self._clusters is None
            else drawn[self._clusters] * self.weights[self._kept]
        )
        return weights


def _rarest(strata: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """For each cluster, a number for the rarest stratum that it has a row of."""
    ranks = np.bincount(strata).argsort(kind="stable").argsort()
    found = np.full(clusters.max() + 1, len(ranks))
    np.minimum.at(found, clusters, ranks[strata])
    return found


def draw(counts: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """How many of `size` observations, drawn without replacement, each row gives.

    NumPy's hypergeometric samplers stop at 10**9 observations. Here each round takes
    or puts back observations by independent coin flips, and the miss shrinks to about
    its square root. No round favours any observation, so the draw is uniform.
    """
    taken = np.zeros_like(counts)
    while missing := size - int(taken.sum()):
        pool = counts - taken if missing > 0 else taken
        taken += np.sign(missing) * rng.binomial(pool, abs(missing) / pool.sum())
    return taken

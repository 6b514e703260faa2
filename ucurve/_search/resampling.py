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
    """Weights are by row of the user's table."""

    def __init__(self, X: Any, y: Any, options: Options, encoding: Encoding) -> None:
        table = prepare_for(X, y, options, encoding, warn=False)
        source = table_source("X", X)
        rows = weighted_rows(encoding.sample_weight, source)
        self.names, self._data = table.names, (X, y)
        self.family = family_of(target_of(table), rows.weights)
        # With fewer values, a part's quantity could be taken for classes.
        self.task = self.family.target.task
        self._kept = rows.positions(np.arange(rows.count))
        self.weights = np.zeros(source.n_rows, np.int64)
        self.weights[self._kept] = 1 if rows.weights is None else rows.weights
        strata = self.family.strata()
        order = self._kept[strata.argsort(kind="stable")]
        self._strata = np.split(order, np.bincount(strata).cumsum()[:-1])
        self._encoding = replace(
            encoding, sample_weight=None, min_nonzero=encoding.min_nonzero // 2
        )

    def half(self, rng: np.random.Generator) -> np.ndarray:
        """Half of each stratum."""
        half = np.zeros_like(self.weights)
        for rows in self._strata:
            counts = self.weights[rows]
            half[rows] = draw(counts, (int(counts.sum()) + 1) // 2, rng)
        return half

    def folds(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The weights of each fold. Every stratum is dealt out evenly."""
        smallest = sorted(int(self.weights[rows].sum()) for rows in self._strata)[-2:]
        if (total := int(self.weights.sum())) < 2 * count or smallest[0] < 2:
            raise ValueError(
                f"folds is {count}, but {total:,} observations are too few or too "
                "much alike to be parted so"
            )
        folds, dealt = np.zeros((count, len(self.weights)), np.int64), 0
        for rows in self._strata:
            left = self.weights[rows]
            before, dealt = dealt, dealt + int(left.sum())
            for k, fold in enumerate(folds):
                fold[rows] = draw(
                    left, (dealt + k) // count - (before + k) // count, rng
                )
                left -= fold[rows]
        return folds

    def table(self, weights: np.ndarray, options: Options) -> AnyTable:
        encoding = replace(self._encoding, sample_weight=weights)
        return prepare_for(*self._data, options, encoding, warn=False)

    def family_of(self, weights: np.ndarray) -> Family:
        """Of the rows whose weight is positive."""
        weights = weights[self._kept]
        target = self.family.of_rows(np.flatnonzero(weights)).target
        return family_of(target, weights[weights > 0])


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

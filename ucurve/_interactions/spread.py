"""Whether a quantity's variance differs between a pair's cells, and what it is in each.

The usual test pools the variance. A small cell with a larger one then passes for an
interaction, and so does one that has an outlier.
"""

from __future__ import annotations

import math

import numpy as np

from .._models.distributions import log_tail

UNEQUAL_SPREAD = "unequal spread"
_CLEAR = math.log(1e-6)  # the log p at which the spread differs for any pair ...
_SUSPECT = math.log(0.005)  # ... and for one that would be reported as significant
_POOLED_ROWS = 2  # a level's variance is shrunk by so many rows of the usual one
_MODEL_ROWS = 20  # a cell's, by so many of the product of its levels' factors
_SWEEPS = 3


class Spread:
    """`within` has the full table's residuals, so an interaction is not in them."""

    def __init__(
        self, cells: np.ndarray, shape: tuple[int, int], within: np.ndarray
    ) -> None:
        self._cells, self._shape, self._within = cells, shape, within
        self._counts = self._sums(None)

    def differs(self, is_significant: bool) -> bool:
        """Levene's test, between each column's levels and between the cells."""
        sizes = np.abs(self._within)
        # A cell's own mean draws its residuals in, and leaves none in a single row.
        counts = self._counts * (self._counts > 1)
        sums = self._sums(sizes) * np.sqrt(counts / np.maximum(counts - 1, 1))
        if (variance := sizes.var()) < 1e-20 or not counts.any():
            return False
        excess = sums - counts * sums.sum() / counts.sum()
        bar = _SUSPECT if is_significant else _CLEAR
        for axes in (0, 1, ()):
            rows = counts.sum(axes)
            statistic = (excess.sum(axes) ** 2 / np.maximum(rows, 1)).sum() / variance
            if log_tail(float(statistic), int(np.count_nonzero(rows)) - 1) < bar:
                return True
        return False

    def variances(self, additive: np.ndarray) -> np.ndarray:
        """Each row's variance, given the residuals of the two main effects alone.

        It is a product of one factor for each column's level, or more where the cell's
        own rows show more. As in any score test, all come from the residuals of the
        null model. A few rows can then never seem surer than their number allows.
        """
        squares, counts = self._sums(additive**2), self._counts
        model = np.full(self._shape, squares.sum() / counts.sum())
        factors = [np.ones(1), np.ones(1)]
        for axis in (0, 1) * _SWEEPS:
            model /= factors[axis]
            seen = (squares / model).sum(axis, keepdims=True)
            free = np.maximum(counts.sum(axis, keepdims=True) - 1, 0)
            factors[axis] = (seen + _POOLED_ROWS) / (free + _POOLED_ROWS)
            model *= factors[axis]
        own = (squares + _MODEL_ROWS * model) / (counts + _MODEL_ROWS)
        return np.maximum(model, own).ravel()[self._cells]

    def _sums(self, values: np.ndarray | None) -> np.ndarray:
        sums = np.bincount(self._cells, values, math.prod(self._shape))
        return sums.reshape(self._shape)

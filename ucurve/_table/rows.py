"""The rows that count, and how much each one does."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class KeptRows:
    """Rows of weight 0 are dropped before any value is looked at."""

    count: int  # of the kept rows
    kept: np.ndarray | None = None  # a mask over all rows; None keeps every one
    weights: np.ndarray | None = None  # int64, of the kept rows; None means all 1

    def take(self, cells: Any) -> Any:
        """The kept rows of an array."""
        return cells if self.kept is None else cells[self.kept]

    def weights_of(self, some: np.ndarray | None) -> np.ndarray | None:
        """The weights of a block's values, given its `rows`."""
        if some is None:
            return self.weights
        own = (
            np.ones(len(some), np.int64) if self.weights is None else self.weights[some]
        )
        return np.append(own, self._total - own.sum())

    @cached_property
    def _total(self) -> int:
        return self.count if self.weights is None else int(self.weights.sum())

    def position(self, row: int) -> int:
        """Where the kept row number `row` is in X."""
        return self.positions(np.array([row])).item()

    def positions(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.kept is None else np.flatnonzero(self.kept)[rows]


def weighted_sums(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The float sum of each row of `values`, with no temporary of its size."""
    if weights is None:
        return values.sum(axis=1, dtype=np.float64)
    return np.einsum("ij,j->i", values, weights, dtype=np.float64)

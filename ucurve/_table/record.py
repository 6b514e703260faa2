"""The encoded table: the only form in which data reaches a search."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .binning.cuts import Cuts


@dataclass(frozen=True, eq=False)
class Ranking:
    """What is known of the columns whose codes are ranks, until the labels cut them."""

    counts: np.ndarray  # int64, for each row of `codes`: its values; 0 if not to be cut
    few: np.ndarray  # for each row of `codes`: whether its values may stay its levels
    # Blocks of positions in X, with a row for each of the values its ranks stand for.
    values: list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Table:
    """Integer codes of the rows that have positive weight.

    Codes are dense (0 to `levels - 1`, each in use) and do not depend on the
    order of the rows.
    """

    # (columns, rows), the least of uint8/16/32 that fits: an array in C order, or else
    # `SparseCodes` or `PackedCodes`, which `codes[slots]` and `np.asarray` make dense.
    codes: Any
    levels: np.ndarray  # int64, one per row of `codes`
    labels: np.ndarray  # (rows,), class codes, the least of uint8/16/32 that fits
    n_classes: int  # at least 2
    weights: np.ndarray | None  # (rows,), int64, each at least 1; None means all 1
    columns: np.ndarray  # int64, ascending: the position in X of each row of `codes`
    names: tuple[str, ...]  # one per column of X, those left out included
    cuts: Cuts | None = None
    ranking: Ranking | None = None  # None once every column has its levels
    notes: tuple[str, ...] = ()  # on the encoding, for the result
    # If asked for, a hash of the values and labels from which cuts are to be chosen.
    fingerprint: bytes | None = None

    @property
    def rows(self) -> int:
        return len(self.labels)

    @property
    def observations(self) -> int:
        return len(self.labels) if self.weights is None else int(self.weights.sum())

    def row_weights(self) -> np.ndarray:
        """The weight of every row, as the kernels take it."""
        weights = 1 if self.weights is None else self.weights
        return np.full(len(self.labels), weights, np.uint32)

    @cached_property
    def cut_choices(self) -> np.ndarray | None:
        """`Cuts.choices` for each row of `codes`."""
        if self.cuts is None or self.cuts.choices is None:
            return None
        return self.cuts.choices[self.columns]

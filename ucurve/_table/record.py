"""The encoded table: the only form in which data reaches a search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .binning.values import ColumnValues


@dataclass(frozen=True, eq=False)
class Ranking:
    """What is known of the columns whose codes are ranks, until the labels cut them."""

    counts: np.ndarray  # int64, for each row of `codes`: its values; 0 if not to be cut
    few: np.ndarray  # for each row of `codes`: whether its values may stay its levels
    values: ColumnValues  # what the ranks stand for


@dataclass(frozen=True, eq=False)
class Table:
    """Integer codes of the rows that have positive weight.

    Codes are dense (0 to `levels - 1`, each in use) and do not depend on the
    order of the rows.
    """

    codes: np.ndarray  # (columns, rows), C order, the least of uint8/16/32 that fits
    levels: np.ndarray  # int64, one per row of `codes`
    labels: np.ndarray  # (rows,), class codes, the least of uint8/16/32 that fits
    n_classes: int  # at least 2
    weights: np.ndarray | None  # (rows,), int64, each at least 1; None means all 1
    columns: np.ndarray  # int64, ascending: the position in X of each row of `codes`
    names: tuple[str, ...]  # one per column of X, those left out included
    # For each row of `codes`, in how many ways its cuts could have been chosen with
    # the labels: 1 if none were. None means that no column has such cuts.
    cut_choices: np.ndarray | None = None
    # The values at which the column at a position in X was cut; none if it was not.
    cuts: Callable[[int], tuple[float, ...]] | None = None
    ranking: Ranking | None = None  # None once every column has its levels
    notes: tuple[str, ...] = ()  # on the encoding, for the result

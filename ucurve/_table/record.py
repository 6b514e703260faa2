"""The encoded table: the only form in which data reaches a search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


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

"""Columns that tell of the labels within the chosen cells, but cannot divide them.

Each further column multiplies the cells, so a table of cells holds only a few. The test
of Cochran, Mantel and Haenszel needs no more cells: it pools one trend over them all.
"""

from __future__ import annotations

import math

import numpy as np

from .._table import Table
from .._table.block import spans

_LEAST_CHOSEN = 4
_SMALL_CELL = 100  # observations, on average
_LEAST_FOUND = 2
_MOST_FOUND = 20
_LEVEL = 0.03  # the false discovery rate, by Benjamini and Hochberg's rule
_ROWS_SEEN = 1 << 14
_CELLS_SEEN = 1 << 22
_CHUNK_CELLS = 1 << 17
_CLASSES_SEEN = 4


def crowded_out(table: Table, chosen: np.ndarray) -> list[int]:
    """Their slots, the clearest first. A large table is judged by a part of it."""
    if not _LEAST_CHOSEN <= len(chosen) < len(table.columns):
        return []
    rows = slice(None, None, table.rows // _ROWS_SEEN + 1)
    cells = np.zeros(len(table.labels[rows]), np.int64)
    for slot in chosen.tolist():
        cells = cells * table.levels[slot] + table.codes[slot][rows]
        if cells.max() > 1 << 30:
            cells = np.unique(cells, return_inverse=True)[1]
    order = cells.argsort(kind="stable")
    _, starts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    if table.observations > _SMALL_CELL * len(starts):
        return []

    weights, labels = table.row_weights()[rows][order] * 1.0, table.labels[rows][order]
    sizes = np.add.reduceat(weights, starts)
    common = np.argsort(-np.bincount(labels, weights), kind="stable")
    classes = common[: 1 if table.n_classes == 2 else _CLASSES_SEEN, None] == labels
    shares = np.add.reduceat(classes * weights, starts, axis=1) / sizes
    residuals = weights * (classes - shares.repeat(counts, axis=1))
    spreads = shares * (1 - shares) * sizes / np.maximum(sizes - 1, 1)

    count = min(len(table.columns), _CELLS_SEEN // table.rows + 64)
    parts = []
    for span in spans(count, _CHUNK_CELLS // table.rows + 1):
        x = table.codes[span][:, rows][:, order].astype(float)
        sums, squares = (np.add.reduceat(z * weights, starts, 1) for z in (x, x * x))
        variances = (squares - sums**2 / sizes) @ spreads.T
        # One more unit of variance keeps a few rows from passing for a trend.
        parts.append(((x @ residuals.T) ** 2 / (variances + 1)).max(axis=1))
    statistics = np.concatenate(parts)
    ranked, found = np.argsort(-statistics, kind="stable")[:_MOST_FOUND], 0
    tests = max(count - len(chosen), _LEAST_FOUND) * len(classes)
    for rank, statistic in enumerate(statistics[ranked], 1):
        if math.erfc(math.sqrt(statistic / 2)) * tests <= _LEVEL * rank:
            found = rank
    return ranked[:found].tolist() if found >= _LEAST_FOUND else []

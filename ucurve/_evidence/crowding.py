"""Columns that tell of the labels within the chosen cells, but cannot divide them.

Each further column multiplies the cells, so a table of cells holds only a few. The test
of Cochran, Mantel and Haenszel needs no more cells: it pools one trend over them all.
"""

from __future__ import annotations

import math

import numpy as np

from .._table import Table
from .._table.block import spans
from .._table.codes import row_keys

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
    columns = ((table.codes[i][rows], int(table.levels[i])) for i in chosen.tolist())
    keys = row_keys(np.zeros_like(table.labels[rows]), 1, columns)
    order = keys.argsort(kind="stable")  # the rows are taken cell after cell
    keys = keys[order]
    cells = np.zeros(len(keys), np.intp)
    (keys[1:] != keys[:-1]).cumsum(out=cells[1:])
    counts = np.bincount(cells)
    if table.observations > _SMALL_CELL * len(counts):
        return []

    weights, labels = table.row_weights()[rows][order] * 1.0, table.labels[rows][order]
    sizes = np.bincount(cells, weights)
    common = (-np.bincount(labels, weights)).argsort(kind="stable")
    classes = common[: 1 if table.n_classes == 2 else _CLASSES_SEEN, None] == labels
    shares = np.array([np.bincount(cells, own * weights) / sizes for own in classes])
    spreads = shares * (1 - shares) * sizes / np.maximum(sizes - 1, 1)
    # Only the rows of mixed cells count.
    mixed = spreads.any(axis=0)
    kept = mixed[cells].nonzero()[0]
    order, cells, weights = order[kept], cells[kept], weights[kept]
    residuals = weights * (classes.take(kept, axis=1) - shares.take(cells, axis=1))
    starts = counts[mixed].cumsum() - counts[mixed]
    by_row = spreads.take(cells, axis=1) * weights
    by_cell = (spreads / sizes).compress(mixed, axis=1)

    count = min(len(table.columns), _CELLS_SEEN // table.rows + 64)
    parts = []
    for span in spans(count, _CHUNK_CELLS // table.rows + 1):
        x = table.codes[span][:, rows].take(order, axis=1).astype(float)
        sums = np.add.reduceat(x * weights, starts, axis=1)
        variances = (x * x) @ by_row.T - (sums * sums) @ by_cell.T
        # One more unit of variance keeps a few rows from passing for a trend.
        parts.append(((x @ residuals.T) ** 2 / (variances + 1)).max(axis=1))
    statistics = np.concatenate(parts)
    ranked, found = (-statistics).argsort(kind="stable")[:_MOST_FOUND], 0
    tests = max(count - len(chosen), _LEAST_FOUND) * len(classes)
    for rank, statistic in enumerate(statistics[ranked].tolist(), 1):
        if math.erfc(math.sqrt(statistic / 2)) * tests <= _LEVEL * rank:
            found = rank
    return ranked[:found].tolist() if found >= _LEAST_FOUND else []

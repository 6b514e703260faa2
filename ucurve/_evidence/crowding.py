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
from .trends import pooled_trends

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
    starts = np.concatenate(([True], keys[1:] != keys[:-1], [True])).nonzero()[0]
    if table.observations > _SMALL_CELL * (len(starts) - 1):
        return []

    weights, labels = table.row_weights()[rows][order] * 1.0, table.labels[rows][order]
    common = (-np.bincount(labels, weights)).argsort(kind="stable")
    classes = min(1 if table.n_classes == 2 else _CLASSES_SEEN, len(common))
    labels = np.minimum(common.argsort(), classes).take(labels)  # the commonest is 0
    count = min(len(table.columns), _CELLS_SEEN // table.rows + 64)
    blocks = (
        table.codes[span] for span in spans(count, _CHUNK_CELLS // table.rows + 1)
    )
    parts = [
        pooled_trends(block[:, rows], order, starts, weights, labels, classes)
        for block in blocks
    ]
    statistics = np.concatenate(parts)
    ranked, found = (-statistics).argsort(kind="stable")[:_MOST_FOUND], 0
    tests = max(count - len(chosen), _LEAST_FOUND) * classes
    for rank, statistic in enumerate(statistics[ranked].tolist(), 1):
        if math.erfc(math.sqrt(statistic / 2)) * tests <= _LEVEL * rank:
            found = rank
    return ranked[:found].tolist() if found >= _LEAST_FOUND else []

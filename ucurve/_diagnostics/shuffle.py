"""Shuffling the labels of a table's observations, whatever their weights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._options import Options
from .._search.resampling import draw
from .._table import Table

_MOST_COPIES = 8  # per distinct row, on average, for observations to be listed


class Observations:
    """A table as its distinct rows, in sorted order, and how often each was seen.

    A shuffle therefore depends neither on the order of the table's rows, nor on
    whether an observation came as a weight or as a copy.
    """

    def __init__(self, table: Table, options: Options | None = None) -> None:
        table = replace(table, codes=np.asarray(table.codes))
        rows = np.ascontiguousarray(table.codes.T)
        keys = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
        _, firsts, row_of = np.unique(keys, return_index=True, return_inverse=True)
        self._table = table
        self._firsts = firsts
        self._row_of = row_of
        # The limit on the total weight keeps these floating-point sums exact.
        self._row_counts = np.bincount(row_of, table.weights).astype(np.int64)
        self._class_counts = np.bincount(table.labels, table.weights).astype(np.int64)

    def labelled(self) -> Table:
        """The table with its own labels, in the form that a shuffled one has."""
        return self._tally(self._row_of, self._table.labels, self._table.weights)

    def shuffled(self, rng: np.random.Generator) -> Table:
        """The table after a uniform permutation of its observations' labels."""
        counts, classes = self._row_counts, self._class_counts
        if counts.sum() <= _MOST_COPIES * len(counts):
            labels = rng.permutation(np.arange(len(classes)).repeat(classes))
            return self._tally(np.arange(len(counts)).repeat(counts), labels, None)
        left = counts.copy()
        parts = []
        for label, size in enumerate(classes.tolist()):
            taken = draw(left, size, rng)
            left -= taken
            rows = np.flatnonzero(taken)
            parts.append((rows, np.full(len(rows), label), taken[rows]))
        return self._tally(*map(np.concatenate, zip(*parts, strict=True)))

    def baseline(self, table: Table, options: Options) -> float:
        """All shuffles have the same classes, so their costs compare as they are."""
        return 0.0

    def _tally(
        self, rows: np.ndarray, labels: np.ndarray, weights: np.ndarray | None
    ) -> Table:
        """One weighted row for each pair of a distinct row and a label."""
        table = self._table
        pairs, pair_of = np.unique(rows * table.n_classes + labels, return_inverse=True)
        rows, labels = np.divmod(pairs, table.n_classes)
        return replace(
            table,
            codes=table.codes.take(self._firsts[rows], axis=1),
            labels=labels.astype(table.labels.dtype),
            weights=np.bincount(pair_of, weights).astype(np.int64),
        )

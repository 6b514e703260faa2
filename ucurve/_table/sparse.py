"""SciPy's sparse tables, whose zeros are neither read nor stored one by one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .block import BLOCK_CELLS, Block, make_block, spans
from .codes import SparseCollector
from .rows import KeptRows
from .sources import Source

# A table with fewer stored values than this share of its cells keeps sparse codes.
_SPARSE_TABLE = 1 / 64
# A column with fewer than this share is read without most of its zeros. It is not
# checked for far values, which a dense column with so many zeros is spared too.
_THIN_COLUMN = 1 / 16


class SparseSource(Source):
    def __init__(self, argument: str, matrix: Any) -> None:
        # A `NamedSparse`, from a file, has these two attributes.
        super().__init__(argument, matrix.shape, getattr(matrix, "names", None))
        self.categorical = getattr(matrix, "categorical", None)
        self.matrix = matrix.tocsc(copy=True)
        self.matrix.sum_duplicates()
        self.is_sparse = self.matrix.nnz < _SPARSE_TABLE * self.n_rows * self.n_columns
        if self.is_sparse:
            self.collector = SparseCollector

    def candidates(self, rows: KeptRows, min_nonzero: int) -> np.ndarray:
        matrix = self.matrix
        weights = np.ones(self.n_rows, np.int64)
        if rows.kept is not None:
            weights[~rows.kept] = 0
        if rows.weights is not None:
            weights[weights > 0] = rows.weights
        running = np.append(0, np.cumsum(weights[matrix.indices] * (matrix.data != 0)))
        return np.flatnonzero(np.diff(running[matrix.indptr]) >= min_nonzero)

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        for span in spans(len(positions), width):
            cells = rows.take(self.matrix[:, positions[span]].toarray())
            yield from self._typed(positions[span], cells.T)

    def compact_blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        matrix = self.matrix if rows.kept is None else self.matrix[rows.kept]
        counts = np.diff(matrix.indptr)
        is_thin = (counts[positions] < _THIN_COLUMN * rows.count) & self.is_sparse
        yield from self.blocks(positions[~is_thin], rows, width)
        thin = positions[is_thin]
        thin = thin[np.argsort(-counts[thin], kind="stable")]
        while len(thin):
            # So many columns fill about a block, and leave at least one row empty.
            most = max(int(counts[thin[0]]), 1)
            step = min(math.isqrt(BLOCK_CELLS // most), (rows.count - 1) // most)
            group, thin = np.split(thin, [max(step, 1)])
            cells, filled = _filled_rows(matrix[:, group])
            yield from (replace(b, rows=filled) for b in self._typed(group, cells))

    def _typed(self, positions: np.ndarray, cells: np.ndarray) -> Iterator[Block]:
        if (
            self.categorical is not None
            and (coded := self.categorical[positions]).any()
        ):
            yield make_block(positions[coded], cells[coded], categorical=True)
            positions, cells = positions[~coded], cells[~coded]
        if len(positions):
            yield from self.typed(positions, cells)


def _filled_rows(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """`Block.values` and `Block.rows` of some columns."""
    rows, places = np.unique(matrix.indices, return_inverse=True)
    cells = np.zeros((matrix.shape[1], len(rows) + 1), matrix.dtype)
    cells[np.arange(len(cells)).repeat(np.diff(matrix.indptr)), places] = matrix.data
    return cells, rows

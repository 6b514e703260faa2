"""SciPy's sparse tables, whose zeros are neither read nor stored one by one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .block import BLOCK_CELLS, Block, make_block, spans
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
        matrix = self.matrix if rows.kept is None else self.matrix[rows.kept]
        coded = np.zeros(len(positions), bool)
        if self.categorical is not None:
            coded = self.categorical[positions]
        for categorical, own in (True, positions[coded]), (False, positions[~coded]):
            for group, filled in self._groups(matrix, own, width):
                cells, held = _cells(matrix[:, group], only_filled=filled)
                blocks = (
                    [make_block(group, cells, categorical=True)]
                    if categorical
                    else self.typed(group, cells)
                )
                yield from (replace(block, rows=held) for block in blocks)

    def _groups(
        self, matrix: Any, positions: np.ndarray, width: int
    ) -> Iterator[tuple[np.ndarray, bool]]:
        """Columns to read together, and whether their empty rows can be left out."""
        counts, rows = np.diff(matrix.indptr), matrix.shape[0]
        is_thin = (counts[positions] < _THIN_COLUMN * rows) & self.is_sparse
        thick, thin = positions[~is_thin], positions[is_thin]
        yield from ((thick[span], False) for span in spans(len(thick), width))
        thin = thin[np.argsort(-counts[thin], kind="stable")]
        while len(thin):
            # So many columns fill about a block, and leave at least one row empty.
            most = max(int(counts[thin[0]]), 1)
            step = max(min(math.isqrt(BLOCK_CELLS // most), (rows - 1) // most), 1)
            yield thin[:step], True
            thin = thin[step:]


def _cells(matrix: Any, *, only_filled: bool) -> tuple[np.ndarray, np.ndarray | None]:
    """`Block.values` and `Block.rows` of some columns."""
    if not only_filled:
        return matrix.toarray().T, None
    rows, places = np.unique(matrix.indices, return_inverse=True)
    cells = np.zeros((matrix.shape[1], len(rows) + 1), matrix.dtype)
    cells[np.arange(len(cells)).repeat(np.diff(matrix.indptr)), places] = matrix.data
    return cells, rows

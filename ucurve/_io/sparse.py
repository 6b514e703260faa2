"""Rows of which only the values that are not zero are stored."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._utils.checks import require
from . import limits
from .errors import ReadError, check_limit

STORED = "values and rows of a sparse table"


class SparseRows:
    """What `Grid` is to a dense table."""

    def __init__(self) -> None:
        self._sparse = require("scipy.sparse", "sparse")
        self._columns, self._values = array("i"), array("d")
        self._ends, self._lines = array("i", [0]), array("q")

    def add(self, line: int, columns: list[int], values: Iterable[float]) -> None:
        if len(set(columns)) < len(columns):
            raise ReadError(f"line {line} has the same index twice")
        self._columns.extend(columns)
        self._values.extend(values)
        self._ends.append(len(self._columns))
        self._lines.append(line)
        check_limit(len(self._columns), limits.MAX_SPARSE_VALUES, STORED)

    @property
    def columns(self) -> np.ndarray:
        """The column of each stored value. Changing it changes the table."""
        return np.frombuffer(self._columns, np.intc)

    @property
    def lines(self) -> np.ndarray:
        return np.frombuffer(self._lines, np.int64)

    def matrix(self, width: int) -> Any:
        if not self._lines:
            raise ReadError("there are no rows of data")
        ends = np.frombuffer(self._ends, np.intc)
        parts = np.frombuffer(self._values), self.columns, ends
        matrix = self._sparse.csr_array(parts, shape=(len(self._lines), width))
        matrix.sort_indices()
        matrix.eliminate_zeros()
        return matrix

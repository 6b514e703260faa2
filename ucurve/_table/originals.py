"""A table's values as the user wrote them, which their codes no longer tell."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from .frames import table_source, vector_source
from .rows import KeptRows
from .sources import as_array

_TIMES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
)
_ROWS_SEEN = 64  # spread over the table, in search of a cell that is not missing


def cell(X: Any, row: int, column: int) -> Any:
    if hasattr(X, "iat"):
        return X.iat[row, column]
    if hasattr(X, "tocsr"):
        return X.tocsr()[row, column]
    if hasattr(X, "column_names"):
        return X.column(column)[row].as_py()
    if isinstance(X, Sequence) or getattr(getattr(X, "dtype", None), "names", None):
        return list(X[row])[column]  # a row may be a Series, which has labels
    return X[row, column] if hasattr(X, "to_series") else np.asarray(X)[row, column]


def is_time(value: Any) -> bool:
    return isinstance(value, _TIMES) or type(value).__name__ == "Period"


def time_text(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, "auto"))
    return str(time).removesuffix(" 00:00:00")


def last_times(X: Any, column: int, cuts: Sequence[float]) -> list[str]:
    """For a column of times, the last one up to each cut; for any other, nothing."""
    if not _holds_times(X, column):
        return []
    table = table_source("X", X)
    source = vector_source("X", _column(X, column), table)
    (block,) = source.blocks(np.arange(1), KeptRows(table.n_rows), 1)
    ticks = block.values[0]
    present = True if block.missing is None else ~block.missing[0]
    below = (np.flatnonzero((ticks <= cut) & present) for cut in cuts)
    lasts = [int(rows[ticks[rows].argmax()]) for rows in below if len(rows)]
    return [time_text(cell(X, row, column)) for row in lasts]


def _holds_times(X: Any, column: int) -> bool:
    if hasattr(X, "tocsr"):
        return False
    if not isinstance(X, Sequence) and not hasattr(X, "shape"):
        X = np.asarray(X)
    rows = len(X) if isinstance(X, Sequence) else X.shape[0]
    for row in range(0, rows, rows // _ROWS_SEEN + 1):
        value = cell(X, row, column)
        if is_time(value):
            return True
        if isinstance(value, int | float | np.number) and value == value:
            break
    return False


def _column(X: Any, column: int) -> Any:
    if hasattr(X, "iloc"):
        return X.iloc[:, column]
    if hasattr(X, "to_series"):
        return X.to_series(column)
    if hasattr(X, "column_names"):
        return X.column(column)
    X = as_array("X", X)
    return X[X.dtype.names[column]] if X.dtype.names else X[:, column]

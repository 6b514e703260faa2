"""A table's values as the user wrote them, which their codes no longer tell."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .block import Block
from .frames import as_frame, library_of, vector_source
from .genotypes import Genotypes
from .objects import Level, nanoseconds
from .rows import KeptRows
from .sources import ArraySource, Source, as_array
from .sparse import SparseSource

_TIMES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
)
_DAY = 86_400 * 10**9  # nanoseconds
_ROWS_SEEN = 64  # spread over the table, in search of a cell that is not missing


def cell(X: Any, row: int, column: int) -> Any:
    if genotypes := Genotypes.of(X):
        return genotypes[row, column]
    match library_of(X):
        case "pandas":
            return X.iat[row, column]
        case "polars":
            one = X.to_series(column).slice(row, 1)
            is_date = str(one.dtype).startswith("Date")
            return (is_date and _far_date(one.to_numpy())) or one[0]
        case "pyarrow":
            one = X.column(column).slice(row, 1)
            is_date = str(one.type).startswith(("date", "timestamp"))
            return (is_date and _far_date(np.asarray(one))) or one[0].as_py()
        case "scipy":
            return X.tocsr()[row, column]
    if isinstance(X, Sequence) or getattr(getattr(X, "dtype", None), "names", None):
        return list(X[row])[column]  # a row may be a Series, which has labels
    return np.asarray(X)[row, column]


def item(vector: Any, row: int) -> Any:
    """One value of an argument that has one for each row."""
    if not hasattr(vector, "__getitem__"):
        vector = np.asarray(vector)
    if len(getattr(vector, "shape", ())) == 2:
        return cell(vector, row, 0)
    value = (
        vector.iat[row]
        if hasattr(vector, "iat")
        else as_array("y", vector[row : row + 1])
    )
    return value.ravel()[0] if isinstance(value, np.ndarray) else value


def level_order(X: Any, column: int) -> dict[Any, int] | None:
    """The rank of each level, if the column is an ordered categorical."""
    is_read = isinstance(X, np.ndarray) and X.dtype == object  # by `read_table`
    if is_read or isinstance(X, Genotypes):
        cells = set(column_of(X, column).tolist())
        ranks = {cell: cell.rank for cell in cells if isinstance(cell, Level)}
        others = (cell for cell in cells if cell is not None and cell not in ranks)
        return ranks if ranks and next(others, None) is None else None
    if (library := library_of(X)) in (None, "scipy"):
        return None
    values = column_of(X, column)
    kind = values.type if library == "pyarrow" else values.dtype
    if getattr(getattr(kind, "pyarrow_dtype", None), "ordered", False):
        values, kind = values.array.__arrow_array__(), kind.pyarrow_dtype
    if not (getattr(kind, "ordered", False) or type(kind).__name__ == "Enum"):
        return None
    if hasattr(kind, "categories"):
        levels = list(kind.categories)
    else:
        chunks = getattr(values, "chunks", [values])
        levels = [level for chunk in chunks for level in chunk.dictionary.to_pylist()]
    return {level: rank for rank, level in enumerate(dict.fromkeys(levels))}


def days(X: Any, rows: Sequence[int], column: int) -> tuple[float, float, bool] | None:
    """For two times of a column: the first in days, and the days on to the second.

    The last item says whether they are dates, which count from 1970. For anything but
    dates and durations it is None.
    """
    if type(X) is np.ndarray and X.dtype.kind in "iu":
        return None
    first, second = (cell(X, row, column) for row in rows)
    if not is_time(first) or isinstance(first, datetime.time):
        return None
    if type(first).__name__ == "Period":
        first, second = first.start_time, second.start_time
    start, end = nanoseconds(first), nanoseconds(second)
    dates = isinstance(first, datetime.date | np.datetime64)
    return start / _DAY, (end - start) / _DAY, dates


def in_days(duration: Any) -> float:
    return nanoseconds(duration) / _DAY


def is_time(value: Any) -> bool:
    return isinstance(value, _TIMES) or type(value).__name__ == "Period"


def ranks(vector: Any) -> dict[Any, int] | None:
    """As `level_order`, for an argument that has one value for each row."""
    if (frame := as_frame("y", vector)) is not None:
        return level_order(frame, 0)
    cells = isinstance(vector, np.ndarray) and vector.dtype == object
    return level_order(vector.reshape(len(vector), -1), 0) if cells else None


def time_text(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, "auto"))
    return str(time).removesuffix(" 00:00:00")


def columns(
    X: Any, source: Source, rows: KeptRows, positions: Sequence[int]
) -> Iterator[tuple[int, Block]]:
    """A block of each of these columns alone. `source` is that of X."""
    for position in positions:
        if isinstance(source, SparseSource):
            yield position, next(source.blocks(np.array([position]), rows, 1))
            continue
        values = column_of(
            source.cells if isinstance(source, ArraySource) else X, position
        )
        blocks = vector_source("X", values, source).blocks(np.arange(1), rows, 1)
        if str(getattr(values, "dtype", "")) == "object":
            with warnings.catch_warnings():  # the first reading gave them
                warnings.simplefilter("ignore")
                blocks = iter([*blocks])
        yield position, next(blocks)


def last_times(
    X: Any, column: int, block: Block, rows: KeptRows, cuts: Sequence[float]
) -> list[str]:
    """For a column of times and its block, the last one up to each cut."""
    ticks = block.values[0]
    present = True if block.missing is None else ~block.missing[0]
    below = (np.flatnonzero((ticks <= cut) & present) for cut in cuts)
    lasts = [rows.position(int(own[ticks[own].argmax()])) for own in below if len(own)]
    return [time_text(cell(X, row, column)) for row in lasts]


def holds_times(X: Any, column: int) -> bool:
    if library_of(X) == "scipy":
        return False
    if hasattr(X, "compute") or not (isinstance(X, Sequence) or hasattr(X, "shape")):
        X = np.asarray(X)
    rows = len(X) if isinstance(X, Sequence) else X.shape[0]
    for row in range(0, rows, rows // _ROWS_SEEN + 1):
        value = cell(X, row, column)
        if is_time(value):
            return True
        if isinstance(value, int | float | np.number) and value == value:
            break
    return False


def _far_date(one: np.ndarray) -> np.datetime64 | None:
    """The array's only date, if it lies beyond the years of Python's own types."""
    return one[0] if isinstance(one.astype("M8[D]").item(), int) else None


def column_of(X: Any, column: int) -> Any:
    if genotypes := Genotypes.of(X):
        return genotypes[:, column]
    match library_of(X):
        case "pandas":
            return X.iloc[:, column]
        case "polars":
            return X.to_series(column)
        case "pyarrow":
            return X.column(column)
    X = as_array("X", X)
    return X[X.dtype.names[column]] if X.dtype.names else X[:, column]

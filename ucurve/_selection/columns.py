"""Picking columns from the tables that the selector takes, with their types intact."""

from __future__ import annotations

import contextlib
import importlib
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing, check_array

from .._table.frames import refuse_lazy
from .._table.sources import as_array

_FRAMES = (
    ("pandas", "DataFrame"),
    ("polars", "DataFrame"),
    ("pyarrow", "Table"),
    ("pyarrow", "RecordBatch"),
)


def frame_library(X: Any) -> str | None:
    """The name of the library whose data frame `X` is, if it is one."""
    for library, kind in _FRAMES:
        if isinstance(X, getattr(sys.modules.get(library), kind, ())):
            return library
    return None


def frame_names(X: Any) -> tuple[str, ...] | None:
    """The names in a frame of Polars or Arrow, which scikit-learn may overlook."""
    library = frame_library(X)
    if library == "pyarrow":
        return tuple(X.column_names)
    return tuple(X.columns) if library == "polars" else None


def check_names(X: Any, fitted: Sequence[str] | None) -> None:
    """Refuse a frame whose names are not those seen in `fit`."""
    names = frame_names(X)
    if frame_library(X) == "pandas" and all(isinstance(each, str) for each in X):
        names = tuple(X)
    if names is not None and fitted is not None:
        for place, (name, expected) in enumerate(zip(names, fitted, strict=True)):
            if name != expected:
                raise ValueError(
                    f"column {place} of X is {name!r}, but in fit it was {expected!r}: "
                    "the columns must be the same, and in the same order"
                )


def checked_table(X: Any, *, finite: bool = False) -> Any:
    """A frame as it is; anything else as a 2-D array or a compressed sparse matrix."""
    if frame_library(X):
        return X
    if not hasattr(X, "__array__"):  # a Dask frame is taken as an array
        refuse_lazy("X", X)
    if isinstance(X, list | tuple):
        cells = as_array("X", X)
        # NumPy would turn the numbers that stand beside text into text.
        X = cells if any(isinstance(c, str | bytes) for c in cells.flat) else X
    return check_array(
        X,
        dtype=None,
        accept_sparse=("csr", "csc"),
        ensure_all_finite=finite,
        input_name="X",
    )


def take_columns(X: Any, features: Sequence[int]) -> Any:
    """Some columns of a `checked_table`, in a table of the same kind."""
    if frame_library(X) == "pyarrow":
        return X.select(list(features))
    return (X.iloc if frame_library(X) == "pandas" else X)[:, list(features)]


def take_rows(X: Any, rows: Any) -> Any:
    if frame_library(X) == "pyarrow":
        return X.take(np.arange(len(X))[rows])
    return _safe_indexing(X, rows)


def converted(frame: Any, output: str) -> Any:
    """A frame as one of another library, if `output` names it, or as an array."""
    if frame_library(frame) == "pyarrow":
        if output == "polars":
            return importlib.import_module(output).from_arrow(frame)
        if output == "pandas":
            return frame.to_pandas()
        return _arrow_values(frame)
    if frame_library(frame) == "polars":
        if output != "pandas":
            return _polars_values(frame)
        columns = {each.name: _for_pandas(each) for each in frame.get_columns()}
    elif output == "polars":
        columns = {str(name): _for_polars(each) for name, each in frame.items()}
    else:
        return _pandas_values(frame)
    return importlib.import_module(output).DataFrame(columns)


def _for_polars(column: Any) -> Any:
    """A column of pandas in its own type. For all but NumPy's, Polars needs PyArrow."""
    polars = importlib.import_module("polars")
    with contextlib.suppress(ImportError, TypeError, ValueError, NotImplementedError):
        return polars.from_pandas(column)
    cells = column.astype(object).where(column.notna(), None).tolist()
    is_coded = column.dtype.name == "category" and {*map(type, column.dropna())} == {
        str
    }
    return polars.Series(cells, dtype=polars.Categorical) if is_coded else cells


def _for_pandas(column: Any) -> Any:
    kind = column.dtype
    if kind.is_float() or (kind.is_integer() and "128" not in str(kind)):
        return column.to_numpy()
    if type(kind).__name__ not in ("Categorical", "Enum"):
        return column.to_list()
    order = kind.categories.to_list() if type(kind).__name__ == "Enum" else None
    pandas = importlib.import_module("pandas")
    return pandas.Categorical(column.to_list(), order, ordered=order is not None)


def _polars_values(frame: Any) -> np.ndarray:
    """Polars fails on 128 bits, and turns times beside other types into numbers."""
    dtypes = set(frame.dtypes)
    has_times = len(dtypes) > 1 and any(dtype.is_temporal() for dtype in dtypes)
    if has_times or any("Int128" in str(dtype) for dtype in dtypes):
        return _objects([column.to_list() for column in frame.get_columns()])
    return frame.to_numpy()


def _arrow_values(table: Any) -> np.ndarray:
    """Numbers come out as numbers, with NaN for a gap, and all else as objects."""
    types = importlib.import_module("pyarrow").types
    plain = (types.is_integer, types.is_floating, types.is_boolean)
    if all(any(test(kind) for test in plain) for kind in table.schema.types):
        return np.column_stack(
            [
                np.asarray(column, float if column.null_count else None)
                for column in table.columns
            ]
        )
    return _objects([column.to_pylist() for column in table.columns])


def _objects(columns: list[list[Any]]) -> np.ndarray:
    return np.column_stack([np.fromiter(column, object) for column in columns])


def _cells(column: Any) -> list[Any]:
    if hasattr(column.dtype, "pyarrow_dtype"):
        return list(column.array.__arrow_array__().to_pylist())
    return list(column)


def _pandas_values(frame: Any) -> np.ndarray:
    """Nullable numbers come out as numbers, with NaN for a gap, not as objects."""
    if any("_view[pyarrow]" in str(dtype) for dtype in frame.dtypes):
        # pandas holds Arrow's views, but cannot convert them.
        return _objects([_cells(column) for _, column in frame.items()])
    dtypes = [getattr(dtype, "numpy_dtype", dtype) for dtype in frame.dtypes]
    if not all(isinstance(each, np.dtype) and each.kind in "biuf" for each in dtypes):
        return frame.to_numpy()
    if frame.isna().any(axis=None):
        return frame.to_numpy(np.result_type(np.float32, *dtypes), na_value=np.nan)
    return frame.to_numpy(np.result_type(*dtypes))

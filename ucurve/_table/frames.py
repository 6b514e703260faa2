"""Tables of pandas, Polars and Arrow, read without importing those libraries.

Narwhals does not read them, because it refuses duplicate names and record batches. On a
pandas frame of 50,000 columns it also adds more time than the whole encoding takes.
"""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils.checks import warn
from .block import Block, make_block, spans
from .genotypes import Genotypes, GenotypeSource
from .objects import object_block
from .rows import KeptRows
from .sources import ArraySource, RecordSource, Source, as_array
from .sparse import SparseSource

# From so many rows on, a frame's own library numbers its texts sooner than Python does.
_MANY_ROWS = 1000
_SAMPLE_STEP = 31
_FRAMES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame",),
    "pyarrow": ("Table", "RecordBatch"),
}


def table_source(argument: str, table: Any) -> Source:
    """The source that reads `table`."""
    if _is_a(table, "dask.dataframe", "DataFrame"):
        warn(
            f"{argument} is a Dask DataFrame, so it is read as an array without names; "
            "call its compute() first"
        )
        return ArraySource(argument, table)
    refuse_lazy(argument, table)
    match library_of(table):
        case "pandas":
            return PandasSource(argument, table)
        case "polars":
            return PolarsSource(argument, table)
        case "pyarrow":
            return ArrowSource(argument, table)
        case "scipy":
            return SparseSource(argument, table)
    if genotypes := Genotypes.of(table):
        return GenotypeSource(argument, genotypes)
    if isinstance(table, np.ndarray) and table.dtype.names:
        return RecordSource(argument, table)
    return ArraySource(argument, table)


def library_of(table: Any) -> str | None:
    """The library whose frame or sparse matrix this is, if it is one."""
    for library, names in _FRAMES.items():
        if library in sys.modules and any(_is_a(table, library, n) for n in names):
            return library
    return "scipy" if _is_sparse(table) else None


def vector_source(argument: str, vector: Any, table: Source) -> Source:
    """The one-column source of an argument that has a value for each row of X."""
    refuse_lazy(argument, vector)
    if isinstance(vector, np.ndarray) and (fields := vector.dtype.names):
        if len(fields) > 1:
            raise ValueError(
                f"{argument} must be one column, but it has the fields {fields}"
            )
        vector = vector[fields[0]]
    if (frame := as_frame(argument, vector)) is not None:
        vector = frame
    elif not hasattr(vector, "columns") and not _is_sparse(vector):
        vector = as_array(argument, vector)
        vector = vector[:, None] if vector.ndim == 1 else vector
    shape = tuple(vector.shape)
    if shape[1:] != (1,):
        raise ValueError(f"{argument} must be one column, but its shape is {shape}")
    if shape[0] != table.n_rows:
        raise ValueError(
            f"X has {table.n_rows} rows but {argument} has {shape[0]} values"
        )
    return table_source(argument, vector)


def as_frame(name: str, vector: Any) -> Any:
    """A series or frame of pandas, Polars or Arrow as a frame; otherwise None."""
    if _is_a(vector, "pandas", "Categorical"):
        vector = sys.modules["pandas"].Series(vector)
    if _is_a(vector, "pandas", "Series") or _is_a(vector, "polars", "Series"):
        return vector.to_frame()
    if _is_a(vector, "pyarrow", "Array") or _is_a(vector, "pyarrow", "ChunkedArray"):
        return sys.modules["pyarrow"].table({name: vector})
    return vector if library_of(vector) in _FRAMES else None


def refuse_lazy(argument: str, table: Any) -> None:
    """Refuse a frame whose rows have not been computed yet."""
    if _is_a(table, "polars", "LazyFrame"):
        raise TypeError(f"{argument} is a LazyFrame: call its collect() first")
    for kind in ("DataFrame", "Series"):
        if _is_a(table, "dask.dataframe", kind):
            raise TypeError(f"{argument} is a Dask {kind}: call its compute() first")


def _is_a(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


class PandasSource(Source):
    def __init__(self, argument: str, frame: Any) -> None:
        super().__init__(argument, frame.shape, frame.columns.tolist())
        self.frame, self.index = frame, frame.index

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        plain: dict[np.dtype, list[int]] = {}
        for j, dtype in enumerate(self.frame.dtypes.tolist()):
            if isinstance(dtype, np.dtype):
                plain.setdefault(dtype, []).append(j)
            else:
                yield from self._extension(j, rows.take(self.frame.iloc[:, j].array))
        for group in plain.values():
            for span in spans(len(group), width):
                cells = rows.take(self.frame.iloc[:, group[span]].to_numpy())
                yield from self.typed(positions[group[span]], cells.T)

    def _extension(self, j: int, column: Any) -> Iterator[Block]:
        dtype = getattr(column.dtype, "numpy_dtype", np.dtype(object))
        storage = getattr(column.dtype, "storage", "")
        if column.dtype.name == "category":
            distinct, what = column.categories.tolist(), self.describe(j)
            yield object_block(j, distinct, what, column.codes, categorical=True)
        elif hasattr(column.dtype, "pyarrow_dtype") or "pyarrow" in storage:
            cells, every = column.__arrow_array__(), KeptRows(len(column))
            yield _arrow_block(j, cells, every, self.describe(j))
        elif dtype.kind in "biuf":
            values = column.to_numpy(dtype, na_value=dtype.type(0))
            yield make_block(np.array([j]), values[None], column.isna()[None])
        elif hasattr(column, "asi8"):  # times with a zone, and periods
            yield make_block(np.array([j]), column.asi8[None], column.isna()[None])
        else:
            yield from self.typed(np.array([j]), np.asarray(column)[None])


class PolarsSource(Source):
    def __init__(self, argument: str, frame: Any) -> None:
        super().__init__(argument, frame.shape, frame.columns)
        self.frame = frame

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        polars = sys.modules["polars"]
        texts = (polars.String, polars.Categorical, polars.Enum)
        for j, column in enumerate(self.frame.get_columns()):
            if rows.kept is not None:
                column = column.filter(rows.kept)
            if column.dtype.is_temporal():
                column = column.to_physical()
            dtype = column.dtype
            if (dtype.is_integer() or dtype.is_float()) and "128" not in str(dtype):
                missing = None
                if column.null_count():  # to_numpy would turn integers into floats
                    missing = column.is_null().to_numpy()[None]
                    column = column.fill_null(0)
                yield make_block(positions[j : j + 1], column.to_numpy()[None], missing)
            elif dtype == polars.Boolean and not column.null_count():
                yield make_block(positions[j : j + 1], column.to_numpy()[None])
            elif dtype in texts and rows.count >= _MANY_ROWS:
                values, picks = _polars_dictionary(column)
                yield object_block(j, values, self.describe(j), picks)
            else:
                yield object_block(j, column.to_list(), self.describe(j))


def _polars_dictionary(column: Any) -> tuple[list, np.ndarray]:
    """As `_arrow_dictionary`. A sample finds the common texts, which saves a pass."""
    polars = sys.modules["polars"]
    sample = column.gather_every(_SAMPLE_STEP).unique().drop_nulls().cast(polars.String)
    coded = column.cast(polars.Enum(sample), strict=False)
    picks = coded.to_physical().cast(polars.Int32).fill_null(-1).to_numpy(writable=True)
    rare = (coded.is_null() & column.is_not_null()).arg_true().to_numpy()
    picks[rare] = len(sample) + np.arange(len(rare))
    return sample.to_list() + column.gather(rare).to_list(), picks


class ArrowSource(Source):
    def __init__(self, argument: str, table: Any) -> None:
        super().__init__(argument, table.shape, table.schema.names)
        self.table = table

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        for j, column in enumerate(self.table.columns):
            yield _arrow_block(j, column, rows, self.describe(j))


def _arrow_rows(column: Any, kept: np.ndarray) -> Any:
    arrow = sys.modules["pyarrow"]
    try:
        return column.filter(arrow.array(kept))
    except NotImplementedError:  # for string views, in which Polars exports text
        cells = list(itertools.compress(column.to_pylist(), kept))
        return arrow.array(cells)


def _arrow_dictionary(column: Any) -> tuple[list, np.ndarray]:
    """Values, and for each row the place of its own among them, or -1."""
    arrow = sys.modules["pyarrow"]
    column = arrow.chunked_array(getattr(column, "chunks", [column]))
    if not arrow.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    coded = column.combine_chunks()  # which also unites the chunks' dictionaries
    picks = coded.indices.cast(arrow.int32()).fill_null(-1)
    return coded.dictionary.to_pylist(), np.asarray(picks)


def _arrow_block(position: int, column: Any, rows: KeptRows, what: str) -> Block:
    """The block of an Arrow array, chunked or not. A dictionary is a categorical."""
    arrow, kind = sys.modules["pyarrow"], column.type
    is_a, positions = arrow.types, np.array([position])
    is_coded = is_a.is_dictionary(kind)
    if len(column) >= _MANY_ROWS and (is_coded or "string" in str(kind).split("_")):
        # Arrow unites no dictionaries with nulls, and old releases number no views.
        with contextlib.suppress(NotImplementedError, arrow.ArrowInvalid):
            values, picks = _arrow_dictionary(column)
            picks = rows.take(picks)
            return object_block(position, values, what, picks, categorical=is_coded)
    if rows.kept is not None:
        column = _arrow_rows(column, rows.kept)
    if is_coded:
        return object_block(position, column.to_pylist(), what, categorical=True)
    if is_a.is_time(kind):
        column = column.cast(arrow.int64() if kind.bit_width == 64 else arrow.int32())
    if is_a.is_integer(column.type):  # to_numpy would turn those with gaps into floats
        missing = np.asarray(column.is_null())[None]
        return make_block(positions, np.asarray(column.fill_null(0))[None], missing)
    is_time = is_a.is_timestamp(kind) or is_a.is_date(kind) or is_a.is_duration(kind)
    if is_time or is_a.is_floating(kind):
        return make_block(positions, np.asarray(column)[None])
    return object_block(position, column.to_pylist(), what)

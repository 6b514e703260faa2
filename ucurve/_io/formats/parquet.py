"""Apache Parquet, through pyarrow."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._table.block import EXACT_INTEGERS
from ..._utils.checks import require
from ..content import check_size
from ..errors import ReadError, flag, listed, quoted, reading
from ..file import File
from ..typed import Columns, check_shape, declared_columns, distinct_names

_TICKS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # in a second


def matches(file: File) -> bool:
    return file.content.start().startswith((b"PAR1\x15", b"PAR1\x26", b"PAR1\x00"))


def read(file: File) -> Columns:
    parquet = require("pyarrow.parquet", "parquet")
    with open(file.content.on_disk(), "rb") as stream, reading("Parquet file"):
        opened = parquet.ParquetFile(stream)
        schema, metadata = opened.schema_arrow, opened.metadata
        _check_size(metadata)
        names = distinct_names(schema.names, [])
        pandas = schema.pandas_metadata or {}
        index = [name for name in pandas.get("index_columns", []) if name in names]
        if index and not _is_row_number(schema, index[0]):
            file.ids = (names.index(index[0]),)
        ignored = file.ignored(names)
        wanted = [j for j in range(len(names)) if j not in ignored]
        for j in wanted:
            if schema.types[j].num_fields:
                raise ReadError(
                    f"column {quoted(names[j])} holds lists or records, not single "
                    f"values; drop it with {flag('ignore')}"
                )
        # As a dictionary, a long text that fills many rows is in memory only once.
        texts = [
            each.path for each in opened.schema if each.physical_type == "BYTE_ARRAY"
        ]
        opened = parquet.ParquetFile(stream, metadata=metadata, read_dictionary=texts)
        numbers, objects = _values(opened, schema, wanted)
        coded = {
            each.get("field_name")
            for each in pandas.get("columns", [])
            if each.get("pandas_type") == "categorical"
        }
    if index:
        file.notes.append(
            f"pandas' index is row labels, not a feature: {listed(index)}"
        )
    aside = [names.index(name) for name in index]
    columns = declared_columns(file, schema.names, numbers, objects, aside=aside)
    for j in wanted:
        if names[j] in coded or hasattr(schema.types[j], "index_type"):
            columns.keep_as_categories(j)
    return columns


def _is_row_number(schema: Any, name: str) -> bool:
    """Whether an index is the one that pandas made up, after rows were left out."""
    return name == "__index_level_0__" and schema.field(name).type == "int64"


def _check_size(metadata: Any) -> None:
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    check_shape(max(rows, metadata.num_rows), metadata.num_columns)
    check_size(sum(group.total_byte_size for group in groups))
    # Text of fixed length has no dictionary in memory, so it counts in every row.
    check_size(rows * sum(max(each.length or 0, 0) for each in metadata.schema))
    if rows != metadata.num_rows:
        raise ReadError("the Parquet file is damaged: its counts of rows disagree")
    if not rows:
        raise ReadError("there are no rows of data")


def _values(
    opened: Any, schema: Any, wanted: list[int]
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The fields of `Columns` that hold the data."""
    rows = opened.metadata.num_rows
    numbers, objects = np.zeros((rows, len(schema))), {}
    for j in wanted:
        column = opened.reader.read_column(j)
        if len(column) != rows:
            raise ReadError("the Parquet file is damaged: a column lacks rows")
        parts = [_plain(chunk) for chunk in column.chunks]
        if all(part.dtype != object for part in parts):
            numbers[:, j] = np.concatenate(parts)
        else:
            objects[j] = np.concatenate(parts)
    return numbers, objects


def _plain(array: Any) -> np.ndarray:
    """An Arrow array as floats, or else as objects."""
    arrow = require("pyarrow", "parquet")
    kind, is_a = array.type, arrow.types
    if hasattr(array, "storage"):  # of an extension type, such as a period or a UUID
        return _plain(array.storage)
    if is_a.is_dictionary(kind):
        values = _plain(array.dictionary)
        missing = np.array([None if values.dtype == object else np.nan], values.dtype)
        picks = array.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        return np.concatenate([values, missing])[picks]
    if is_a.is_duration(kind) or is_a.is_time(kind):
        ticks = array.view(arrow.int64() if kind.bit_width == 64 else arrow.int32())
        return ticks.to_numpy(zero_copy_only=False) / _TICKS[kind.unit]
    if is_a.is_timestamp(kind) or is_a.is_date(kind):
        moments = array.cast(arrow.timestamp("us"), safe=False)
        return moments.to_numpy(zero_copy_only=False).astype(object)
    if is_a.is_decimal(kind) or is_a.is_null(kind):
        return np.array(array.to_pylist(), np.float64)
    if is_a.is_floating(kind) or is_a.is_integer(kind):
        values = array.to_numpy(zero_copy_only=False).astype(np.float64)
        if is_a.is_floating(kind) or not (np.abs(values) >= EXACT_INTEGERS).any():
            return values
    cells = [
        cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell
        for cell in array.to_pylist()
    ]
    return np.array(cells, object)

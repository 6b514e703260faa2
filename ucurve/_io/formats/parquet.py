"""Apache Parquet, through pyarrow."""

from __future__ import annotations

import functools
import itertools
from decimal import Decimal
from typing import IO, Any

import numpy as np

from ..._table.block import EXACT_INTEGERS
from ..._table.objects import Level
from ..._utils.checks import require
from ..content import check_size
from ..errors import ReadError, flag, listed, quoted, reading
from ..file import File
from ..typed import Columns, check_shape, declared_columns, distinct_names

_TICKS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # in a second
_FLOAT_DIGITS = 15  # decimals of no more digits stay apart as floats
_BATCH_BYTES = 256 << 20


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
            _check_type(names[j], schema.types[j], opened.schema, schema.names[j])
        numbers, objects = _values(stream, metadata, schema, wanted)
        given = list(schema.names)
        for each in pandas.get("index_columns", []) * file.has_ids:
            if isinstance(each, dict) and each["name"]:  # a range, stored as its ends
                ids = range(each["start"], each["stop"], each["step"])
                if len(ids) == len(numbers):
                    file.ids, objects[len(given)] = (len(given),), np.array(ids, object)
                    given.append(str(each["name"]))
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
    columns = declared_columns(file, given, numbers, objects, aside=aside)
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


def _check_type(name: str, kind: Any, leaves: Any, path: str) -> None:
    if "interval" in getattr(kind, "extension_name", "") or (
        str(kind) == "fixed_size_binary[12]"
        and any(c.path == path and c.converted_type == "INTERVAL" for c in leaves)
    ):
        held = "intervals"
    elif getattr(kind, "storage_type", kind).num_fields:
        held = "lists or records"
    else:
        return
    raise ReadError(
        f"column {quoted(name)} holds {held}, not single values; "
        f"drop it with {flag('ignore')}"
    )


def _values(
    stream: IO[bytes], metadata: Any, schema: Any, wanted: list[int]
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The fields of `Columns` that hold the data."""
    parquet = require("pyarrow.parquet", "parquet")
    leaves = list(metadata.schema)
    load = functools.partial(parquet.ParquetFile, stream, metadata=metadata)
    # As a dictionary, a long text that fills many rows is in memory only once. pyarrow
    # makes none of texts that are stored as their differences.
    texts, deltas = [], {}
    for i, chunks in _text_chunks(load()).items():
        if any("DELTA" in each for chunk in chunks for each in chunk.encodings):
            deltas[leaves[i].path] = max(c.total_uncompressed_size for c in chunks)
        else:
            texts.append(leaves[i].path)
    old_times = {leaf.path for leaf in leaves if leaf.physical_type == "INT96"}
    opened = load(read_dictionary=texts, coerce_int96_timestamp_unit="us")
    numbers, objects = np.zeros((metadata.num_rows, len(schema))), {}
    for j in wanted:
        name = schema.names[j]
        if name in deltas and schema.names.count(name) == 1:
            values = _in_batches(opened, name, deltas[name])
        elif name in old_times:  # nanoseconds reach only from 1677 to 2262
            exact = np.asarray(load().reader.read_column(j))
            times = np.array(opened.reader.read_column(j))
            values = _moments(_unwrapped(times, exact), exact)
        else:
            column = opened.reader.read_column(j)
            is_ordered = getattr(schema.types[j], "ordered", False)
            values = _ranked(column) if is_ordered else _plain(column)
        if len(values) != len(numbers):
            raise ReadError("the Parquet file is damaged: a column lacks rows")
        if values.dtype == object:
            objects[j] = values
        else:
            numbers[:, j] = values
    return numbers, objects


def _text_chunks(opened: Any) -> dict[int, list[Any]]:
    """For each column of text, the description of its chunk in each group of rows."""
    kinds = (leaf.physical_type for leaf in opened.schema)
    chunks: dict[int, list] = {i: [] for i, k in enumerate(kinds) if k == "BYTE_ARRAY"}
    for number in range(opened.num_row_groups if chunks else 0):
        if (group := opened.metadata.row_group(number)).num_rows:
            # Asked for a damaged description, pyarrow ends the process. Asked for a
            # row of that chunk first, it raises an error.
            next(opened.reader.iter_batches(1, [number], [*chunks], False), None)
            for i, own in chunks.items():
                own.append(group.column(i))
    return chunks


def _in_batches(opened: Any, name: str, stored: int) -> np.ndarray:
    """A column of which each text may be as long as all the `stored` bytes."""
    rows = min(max(_BATCH_BYTES // max(stored, 1), 256), 1 << 16)
    size, parts = 0, [np.empty(0, object)]
    for batch in opened.iter_batches(rows, columns=[name], use_threads=False):
        check_size(size := size + batch.nbytes)
        parts.append(_plain(batch.column(0).dictionary_encode()))
    return np.concatenate(parts)


def _ranked(column: Any) -> np.ndarray:
    """An ordered categorical, whose words keep their order."""
    values = _plain(column)
    known = [getattr(chunk, "dictionary", chunk).to_pylist() for chunk in column.chunks]
    words = dict.fromkeys(itertools.chain(*known))
    if values.dtype != object or set(map(type, words)) != {str}:
        return values
    levels = {level: level for level in Level.ranked(words)}
    return np.array(list(map(levels.get, values)), object)


def _plain(array: Any) -> np.ndarray:
    """An Arrow array, chunked or not, as floats or else as objects."""
    arrow = require("pyarrow", "parquet")
    kind, is_a = array.type, arrow.types
    if hasattr(array, "chunks"):
        if not is_a.is_dictionary(kind):
            return _plain(array.combine_chunks())
        return np.concatenate([_plain(chunk) for chunk in array.chunks])
    if hasattr(array, "storage"):  # of an extension type, such as a period or a UUID
        return _plain(array.storage)
    if is_a.is_dictionary(kind):
        values = _plain(array.dictionary)
        missing = np.array([None if values.dtype == object else np.nan], values.dtype)
        picks = array.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        return np.concatenate([values, missing])[picks]
    if is_a.is_duration(kind) or is_a.is_time(kind):
        ticks = array.view(arrow.int64() if kind.bit_width == 64 else arrow.int32())
        ticks = ticks.to_numpy(zero_copy_only=False)
        if not (np.abs(ticks) >= EXACT_INTEGERS // 2).any():
            return ticks / _TICKS[kind.unit]
        return _scalars(array.to_numpy(zero_copy_only=False))
    if is_a.is_timestamp(kind) or is_a.is_date(kind):
        fine = is_a.is_timestamp(kind) and kind.unit == "ns"
        return _moments(array, array if fine else None)
    if is_a.is_decimal(kind) or is_a.is_null(kind):
        cells = array.to_pylist()
        values = np.array(cells, np.float64)
        if is_a.is_null(kind) or kind.precision <= _FLOAT_DIGITS:
            return values
        pairs = zip(cells, values.tolist(), strict=True)
        exact = all(cell is None or cell == Decimal(repr(x)) for cell, x in pairs)
        return values if exact else np.array(cells, object)
    if is_a.is_floating(kind) or is_a.is_integer(kind):
        values = array.to_numpy(zero_copy_only=False).astype(np.float64)
        if is_a.is_floating(kind) or not (np.abs(values) >= EXACT_INTEGERS).any():
            return values
    cells = [
        cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell
        for cell in array.to_pylist()
    ]
    return np.array(cells, object)


def _unwrapped(times: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Mend the times before 1970 that older versions of pyarrow wrote as INT96.

    They have a negative time of day, which reads as 2 ** 64 nanoseconds too late. That
    is no whole number of microseconds, which tells them from true times of those years.
    """
    micro, nano = times.view(np.int64), exact.view(np.int64)
    late = (nano < 0) & (np.abs(micro - nano // 1000 - 2**64 // 1000) <= 1)
    if (micro[late] * 1000 != nano[late]).any():
        times[late] = exact[late]
    return times


def _moments(array: Any, in_nanoseconds: Any) -> np.ndarray:
    """Python's datetimes, and NumPy's where those are too coarse or do not reach."""
    times = np.asarray(array).astype("M8[us]")
    cells = times.astype(object)
    far = (times < np.datetime64("0001")) | (times >= np.datetime64("10000"))
    cells[far] = _scalars(times[far])
    if in_nanoseconds is not None:
        exact = np.asarray(in_nanoseconds)
        finer = (exact.astype(times.dtype) == times) & (exact.view(np.int64) % 1000 > 0)
        cells[finer] = _scalars(exact[finer])
    return cells


def _scalars(times: np.ndarray) -> np.ndarray:
    return np.array([None if np.isnat(time) else time for time in times], object)

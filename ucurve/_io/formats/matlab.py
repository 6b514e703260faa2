"""MATLAB's .mat files of versions 4 to 7, through SciPy.

SciPy trusts a file: it unpacks without limit, and a wrong type code can crash it. So
the variables are unpacked and checked here, and it is given only those that can be
columns. A variable is an *element*: a type code, a length, and then its data, which
for a matrix is more elements (flags, shape, name, values).
"""

from __future__ import annotations

import io
import itertools
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..._table.block import EXACT_INTEGERS
from ..._utils.checks import require
from .. import limits
from ..content import CHUNK_BYTES
from ..errors import ReadError, check_limit, listed, quoted, reading, see
from ..file import File
from ..sparse import STORED
from ..typed import Columns, check_shape, declared_columns

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _CHAR, _SPARSE, _NUMERIC = 1, 4, 5, range(6, 16)  # the classes of a matrix
_COMPLEX = 0x800
# Version 4 starts with a variable's type, shape, complex flag, name's length and name.
_VERSION_4 = re.compile(
    rb"(?s)(?:[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}"
    rb"|(?P<big>\0\0[\3\4]..{8}\0{3}[\0\1]\0{3}[\2-\x40]))[A-Za-z]\w*\0"
)
# That type is ten times a place in this table, plus 0 (full), 1 (text) or 2 (sparse),
# plus 1000 if the bytes are in big-endian order.
_OLD_VALUE_BYTES, _OLD_SPARSE = (8, 4, 4, 2, 2, 1), 2
_FEATURES = re.compile(r"(?i)x|fea|features?|data|inputs?|meas")
_CLASSES = re.compile(r"(?i)y|gnd|labels?|class(es)?|targets?")


def matches(file: File) -> bool:
    start = file.content.start()
    return bool(_VERSION_4.match(start)) or (
        start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
        and 0 not in start[:4]  # the text before it may be anything else
    )


def read(file: File) -> Columns:
    """The columns of the matrix of features, and then each vector that fits it."""
    scipy_io = require("scipy.io", "sparse")
    if is_old := _VERSION_4.match(file.content.start()):  # has no packing or nesting
        check_limit(file.content.size(), limits.MAX_MATLAB_BYTES, "bytes")
    elif file.content.start()[124:128] in (b"\0\2IM", b"\2\0MI"):
        raise ReadError("this is a MATLAB 7.3 file; save it again with -v7")
    with open(file.content.on_disk(), "rb") as stream, reading("MATLAB file"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a name used twice; the last one holds
            safe = (
                _checked_old(stream, bool(is_old["big"]))
                if is_old
                else _checked(stream)
            )
            loaded = scipy_io.loadmat(safe)
        variables = {name: loaded[name] for name in loaded if not name.startswith("__")}
        vectors = {n: v for n in variables if (v := _vector(variables[n])) is not None}
        name = _choose_matrix(variables, file.notes)
        vectors.pop(name, None)
        matrix = _oriented(variables[name], name, vectors, file.notes)
    rows, width = matrix.shape
    fitting = [name for name in vectors if len(vectors[name]) == rows]
    for other, value in variables.items():
        if _CLASSES.fullmatch(other) and other not in (name, *fitting):
            raise ReadError(
                f"{quoted(other)} has the shape {value.shape}, but must have one class "
                f"for each of the {rows:,} rows of {quoted(name)}"
            )
    objects = {width + i: vectors[name] for i, name in enumerate(fitting)}
    target = None
    if fitting:
        chosen = next(filter(_CLASSES.fullmatch, fitting), fitting[-1])
        target = width + fitting.index(chosen)
        if file.target is None and len(fitting) > 1:
            file.notes.append(f"{quoted(chosen)} is the target{see('target')}")
    elif file.target is None and file.has_target and not file.is_part:
        file.notes.append(
            f"the last column of {quoted(name)} is the target{see('target')}"
        )
    names = [*[""] * width, *fitting]
    return declared_columns(file, names, matrix, objects, aside=objects, target=target)


def _choose_matrix(variables: dict[str, Any], notes: list[str]) -> str:
    numeric = [
        name
        for name, value in variables.items()
        if value.dtype.kind in "biuf" and value.ndim == 2 and min(value.shape) > 0
    ]
    if not numeric:
        raise ReadError("it holds no matrix of real numbers; save one as X, beside Y")
    if named := next(filter(_FEATURES.fullmatch, numeric), None):
        return named
    name = max(numeric, key=lambda name: math.prod(variables[name].shape))
    if others := [n for n in numeric if n != name and min(variables[n].shape) > 1]:
        notes.append(f"matrix {quoted(name)} is read, not {listed(others)}")
    return name


def _oriented(
    matrix: Any, name: str, vectors: dict[str, np.ndarray], notes: list[str]
) -> Any:
    """The matrix as floats, with a row for each observation."""
    classes = list(filter(_CLASSES.fullmatch, vectors)) or vectors
    lengths = {len(vectors[each]) for each in classes}
    if matrix.shape[0] not in lengths and matrix.shape[1] in lengths:
        notes.append(f"each column of {quoted(name)} is taken as an observation")
        matrix = matrix.T
    check_limit(matrix.shape[1], limits.MAX_COLUMNS, "columns")
    if isinstance(matrix, np.ndarray):
        if matrix.dtype.kind in "iu" and _is_huge(matrix):
            raise ReadError(f"{quoted(name)} has integers too large to be exact")
        return np.array(matrix, np.float64, order="C")
    _check_sparse(matrix)
    return require("scipy.sparse", "sparse").csr_array(matrix, dtype=np.float64)


def _check_sparse(matrix: Any) -> None:
    """SciPy's compiled code takes the indices on trust."""
    check_limit(matrix.nnz + max(matrix.shape), limits.MAX_SPARSE_VALUES, STORED)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("a sparse matrix is damaged")


def _is_huge(integers: np.ndarray) -> bool:
    return max(int(integers.max()), -int(integers.min())) > EXACT_INTEGERS


def _vector(value: Any) -> np.ndarray | None:
    """A variable as one column, if it is that: numbers, or else words."""
    if math.prod(value.shape) != max(value.shape) or max(value.shape) < 2:
        return None
    if not isinstance(value, np.ndarray):
        _check_sparse(value)
        value = value.toarray()
    cells = value.ravel()
    if cells.dtype.kind == "c":
        return None
    if cells.dtype.kind in "iu" and _is_huge(cells):
        return cells.astype(object)
    if cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    items = cells.tolist()
    if cells.dtype == object:  # a cell array, each cell of which is an array itself
        if any(cell.size > 1 for cell in items):
            return None
        items = [cell.item() if cell.size else None for cell in items]
    words = [(c.strip() or None) if isinstance(c, str) else c for c in items]
    return np.array(words, object)


def _checked_old(stream: IO[bytes], is_big: bool) -> IO[bytes]:
    """A file of version 4, if it has all the bytes that SciPy will make room for."""
    size, at, count = stream.seek(0, io.SEEK_END), 0, 0
    layout = ">5I" if is_big else "<5I"
    while stream.seek(at) < size:
        check_limit(count := count + 1, limits.MAX_PARTS, "variables")
        kind, rows, width, is_complex, name = struct.unpack(layout, stream.read(20))
        kind -= 1000 * is_big
        if not 0 <= kind // 10 < len(_OLD_VALUE_BYTES):
            raise ValueError("a variable's type is damaged")
        parts = 2 if is_complex == 1 and kind % 10 != _OLD_SPARSE else 1
        at += 20 + name + parts * rows * width * _OLD_VALUE_BYTES[kind // 10]
        if max(at, rows, width) > size:
            raise ValueError("a variable is longer than the file")
    stream.seek(0)
    return stream


def _checked(stream: IO[bytes]) -> IO[bytes]:
    """A .mat file, not compressed, of the variables that are safe to load."""
    header = stream.read(_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    size = 0
    for variable in _variables(stream, order):  # first in constant memory
        for piece in variable:
            check_limit(size := size + len(piece), limits.MAX_MATLAB_BYTES, "bytes")
    stream.seek(_HEADER_BYTES)
    kept = io.BytesIO()
    kept.write(header)
    for variable in _variables(stream, order):
        start = kept.tell()
        kept.writelines(variable)
        with kept.getbuffer() as view:
            usable = _is_usable(view, start, len(view), order, inside_cell=False)
        if not usable:
            kept.truncate(kept.seek(start))
    kept.seek(0)
    return kept


def _variables(stream: IO[bytes], order: str) -> Iterator[Iterator[bytes]]:
    """The pieces of each variable's element. Use up each before asking for the next."""
    count = 0
    while tag := stream.read(8):
        check_limit(count := count + 1, limits.MAX_PARTS, "variables")
        kind, length = struct.unpack(f"{order}II", tag)
        yield _pieces(stream, length, b"" if kind == _COMPRESSED else tag)


def _pieces(stream: IO[bytes], length: int, tag: bytes) -> Iterator[bytes]:
    yield tag
    decoder = zlib.decompressobj()
    while length:
        piece = stream.read(min(length, CHUNK_BYTES))
        if not piece:
            raise EOFError("it ends too early")
        length -= len(piece)
        while (
            not tag
            and not decoder.eof
            and (part := decoder.decompress(piece, CHUNK_BYTES))
        ):
            yield part
            piece = decoder.unconsumed_tail
        if tag:
            yield piece


def _elements(
    data: memoryview, at: int, end: int, order: str
) -> Iterator[tuple[int, int, int, int]]:
    """Of each element its type, its start, and the start and end of its data."""
    while at < end:
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes of data share eight with the tag
            kind, length, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, after = at + 8, at + 8 + length + -length % 8
        if start + length > min(after, end) or (kind == _MATRIX and start != at + 8):
            raise ValueError("an element is longer than its place")
        yield kind, at, start, start + length
        at = after


def _is_usable(
    data: memoryview, at: int, end: int, order: str, *, inside_cell: bool
) -> bool:
    """Whether a variable is real numbers, text, or a cell array of these."""
    kind, _, start, stop = next(_elements(data, at, end, order))
    if kind != _MATRIX or stop != end:
        raise ValueError("a variable is not a matrix")
    if start == stop:
        return inside_cell
    parts = _elements(data, start, stop, order)
    _, flags_tag, flags_at, flags_end = next(parts)
    if (flags_at, flags_end) != (flags_tag + 8, flags_tag + 16):
        raise ValueError("a variable's flags are damaged")
    (flags,) = struct.unpack_from(f"{order}I", data, flags_at)
    category = flags & 0xFF
    allowed = (_CHAR, *_NUMERIC) if inside_cell else (_CELL, _CHAR, _SPARSE, *_NUMERIC)
    if flags & _COMPLEX or category not in allowed:
        return False
    (_, _, shape_at, shape_end), (_, _, name_at, name_end) = next(parts), next(parts)
    if shape_end - shape_at != 8 or (name_at == name_end and not inside_cell):
        return False  # more than two dimensions, or MATLAB's own records
    shape = struct.unpack_from(f"{order}II", data, shape_at)
    if category == _CELL:
        return _are_usable_cells(data, parts, shape, order)
    values = list(itertools.islice(parts, 4))
    expected = 3 if category == _SPARSE else 1
    if len(values) != expected or any(v[0] not in _VALUE_TYPES for v in values):
        raise ValueError("a variable's values are damaged")
    if category == _SPARSE:
        check_limit(max(shape), limits.MAX_SPARSE_VALUES, STORED)
        return True
    check_shape(math.prod(shape), 1)
    # SciPy makes up the blanks of a text that has a shape but no characters.
    return math.prod(shape) <= values[0][3] - values[0][2] and (
        all(shape) or max(shape) < 2
    )


def _are_usable_cells(
    data: memoryview,
    parts: Iterator[tuple[int, int, int, int]],
    shape: tuple[int, ...],
    order: str,
) -> bool:
    if min(shape) != 1:
        return False
    check_limit(max(shape), limits.MAX_LABELS, "cells of a cell array")
    count = 0
    for _, at, _, end in parts:
        if (end - at) % 8 or not _is_usable(data, at, end, order, inside_cell=True):
            return False
        count += 1
    return count == max(shape)

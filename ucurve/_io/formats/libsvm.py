"""The sparse format of libsvm and SVMlight: a label, then pairs of index and value."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from .. import limits
from ..errors import ReadError, check_limit, quoted, see
from ..file import File
from ..lines import Lines, occurrences
from ..sparse import STORED, SparseRows
from ..typed import Columns, declared_columns

_NUMBER = r"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:e[-+]?+\d++)?+|nan|inf(?:inity)?+)"
_FLAGS = re.ASCII | re.IGNORECASE
_ROW = re.compile(
    rf"({_NUMBER})(?:\s++qid:\d++)?+((?:\s++\d{{1,18}}:{_NUMBER})*+)", _FLAGS
)
_INDEX = r"(?!0\d:[0-5]\d)\d++"  # it may be padded, but 09:30 is a time
_START = re.compile(
    rf"{_NUMBER}(?:,{_NUMBER})*+\s++(?:qid|{_INDEX}):{_NUMBER}(\s|$)", _FLAGS
)
_LABEL = re.compile(_NUMBER, _FLAGS)
_TIME_OF_DAY = re.compile(r"\S+\s+[012]?\d:[0-5]\d")
_LINES_JUDGED = 100
_LABEL_INDEX = -2  # stands for the last column until the width is known


def matches(file: File) -> bool:
    """Whether the first line that is more than a label has a pair after its label."""
    if file.options.delimiter is not None or file.options.header:
        return False
    rows = itertools.islice(_rows(file.lines(), file.options.skip), _LINES_JUDGED)
    with_pairs = (row for row in rows if not _LABEL.fullmatch(row))
    first = next(with_pairs, "")
    if not _START.match(first):
        return False
    return not all(map(_TIME_OF_DAY.fullmatch, itertools.chain([first], with_pairs)))


def read(file: File) -> Columns:
    """The features in the order of their indices, and then the label."""
    file.check_count(
        lambda block: occurrences(block, ":\n"),
        limits.MAX_SPARSE_VALUES,
        STORED,
    )
    rows, lines = SparseRows(), file.lines()
    for text in _rows(lines, file.options.skip):
        lines.check_width(text.count(":"))
        match = _ROW.fullmatch(text)
        if match is None:
            raise ReadError(f"line {lines.number} {_fault(text)}")
        parts = match[2].replace(":", " ").split()
        indices = list(map(int, parts[::2]))
        check_limit(max(indices, default=0), limits.MAX_COLUMNS, "columns")
        values = map(float, [*parts[1::2], match[1]])
        rows.add(lines.number, [*indices, _LABEL_INDEX], values)
    columns = rows.columns
    if not (columns == 0).any():
        columns[columns > 0] -= 1
        file.notes.append("read as libsvm, in which index 1 is column x0")
    width = max(int(columns.max()) + 1, 0)
    columns[columns == _LABEL_INDEX] = width
    names = [*[""] * width, "label"]
    matrix = rows.matrix(width + 1)
    return declared_columns(file, names, matrix, {}, lines=rows.lines, target=width)


def _rows(lines: Lines, skip: int | None) -> Iterator[str]:
    for line in lines:
        if lines.number <= (skip or 0):
            continue
        if text := line.partition("#")[0].strip():
            yield text
        else:
            lines.skip_empty()


def _fault(text: str) -> str:
    if "," in text.split(maxsplit=1)[0]:
        return "has several labels, but a row can have only one class"
    valid = _ROW.match(text)
    rest = text[text.rfind(" ", 0, valid.end() + 1) + 1 :] if valid else text
    return (
        f"has {quoted(rest)} where libsvm has a label and then index:value pairs"
        f"{see('delimiter')}"
    )

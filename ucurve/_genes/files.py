"""Time courses from files, with genes in rows or in columns."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._io import limits
from .._io.cells.words import is_number
from .._io.columns import read_columns
from .._io.content import Content
from .._io.errors import ReadError, listed
from .._io.options import ReadOptions
from .._io.typed import RENAMED, Columns
from .._table.named import NamedArray, named
from .._utils.checks import warn
from .._utils.text import printable
from . import geo
from .courses import (
    TIME,
    is_time_point,
    may_be_time,
    numbers,
    role_of,
    split_courses,
    time_points,
)
from .series import aligned

Path = str | os.PathLike[str]

_NUMBER = r"-?\d+(\.\d+)?"
_GENE_HEADING = re.compile(
    r"(gene|probe|orf|symbol)s?([ _.]?(id|name|symbol))?|id_ref", re.IGNORECASE
)


def read_series(
    *paths: Path, genes_in: str | None = None, **options: Any
) -> list[np.ndarray]:
    """Read time courses for `infer_network`.

    Parameters
    ----------
    *paths
        Files that `ucurve.read_table` can read, or GEO's series matrices. Each holds
        one series, or several that blank lines or a column (or row) called "series"
        tell apart. One called "time", "Time (min)" or the like orders the points.
    genes_in
        "rows" or "columns". By default it is worked out from the labels, with a
        warning unless "series" or "time" settles it.
    **options
        `ignore`, `encoding`, `delimiter`, `decimal`, `header`, `skip` and `sheet`,
        as in `ucurve.read_table`.

    Returns
    -------
    list of numpy.ndarray
        An array of (time, gene) for each series, with the genes in its `names`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "course.csv")
    ...     _ = path.write_text("time,CLN2,CLB2\\n0,0.4,-1.2\\n7,1.1,-0.8\\n")
    ...     (course,) = read_series(path)
    >>> course.names, course.tolist()
    (('CLN2', 'CLB2'), [[0.4, -1.2], [1.1, -0.8]])
    """
    if "transpose" in options:
        raise TypeError("read_series takes genes_in in place of transpose")
    return load_series(paths, genes_in, ReadOptions(**options), warn)


def load_series(
    paths: Sequence[Path],
    genes_in: str | None,
    options: ReadOptions,
    tell: Callable[[str], None],
) -> list[np.ndarray]:
    """`read_series`, with its notes passed to `tell`."""
    if genes_in not in (None, "rows", "columns"):
        raise ValueError(f"genes_in must be 'rows' or 'columns', not {genes_in!r}")
    courses: list[np.ndarray] = []
    order: Sequence[str] = ()
    for path in paths:
        label = "standard input" if path == "-" else printable(os.fspath(path))
        notes: list[str] = []
        try:
            found = _courses(label, *_read(path, options), genes_in, notes)
        except ReadError as error:
            raise ReadError(f"{label}: {error}") from error.__cause__
        for course in found:
            order = order or course.names or ()
            courses.append(named(aligned(label, course, order), order))
        if notes:
            tell(f"{label}: " + "; ".join(notes))
    return courses


def _read(path: Path, options: ReadOptions) -> tuple[Columns, list[str] | None]:
    """The file's table and, if it is a series matrix, the titles of its samples."""
    content = Content(path)
    is_geo = geo.is_series_matrix(content.start())
    if not is_geo and path != "-" and os.path.isfile(os.path.expanduser(path)):
        return read_columns(path, options), None
    # The reader takes a path. It gets a copy of the table alone, or of what came
    # through a pipe, which cannot be read again.
    size = content.size()  # refuses too much before any of it is copied
    if is_geo and size > limits.MAX_FILE_CELLS:
        with open(os.devnull, "wb") as nowhere:  # likewise for too many cells
            geo.copy_table(content.chunks(), nowhere)
    with tempfile.TemporaryDirectory(prefix="ucurve-") as folder:
        copy, titles = os.path.join(folder, "table"), None
        with open(copy, "wb") as table:
            if is_geo:
                titles = geo.copy_table(content.chunks(), table)
                options = replace(options, header=True, text=0)
            else:
                table.writelines(content.chunks())
        return read_columns(copy, options), titles


def _courses(
    label: str,
    file: Columns,
    titles: list[str] | None,
    genes_in: str | None,
    notes: list[str],
) -> list[NamedArray]:
    notes += [note for note in file.notes if note != RENAMED]  # see `_headings`
    if titles is not None:
        genes_in = genes_in or "rows"
    names, columns, in_rows = _by_gene(label, file, genes_in, notes)
    if titles is not None and in_rows:
        kept = [titles[j - 1] for j in file.positions if 0 < j <= len(titles)]
        order = geo.sample_order(kept if len(kept) == len(columns[0]) else [], notes)
        if TIME not in map(role_of, names):
            names, columns = [*order, *names], [*order.values(), *columns]
    blocks = None if in_rows else _blocks(file.lines)
    return split_courses(label, names, columns, notes.append, blocks)


def _blocks(lines: np.ndarray) -> np.ndarray:
    """For each row, the number of its run between blank lines, from 1."""
    steps = np.diff(lines)
    # In a file that is double-spaced throughout, it takes a wider gap.
    return np.append(1, steps > steps.min() if len(steps) else steps).cumsum()


def _by_gene(
    label: str, file: Columns, genes_in: str | None, notes: list[str]
) -> tuple[list[str], list[np.ndarray], bool]:
    """A name and a vector over time for each gene, and for any series and time.

    The third value says whether the genes were in rows.
    """
    headings = _headings(file)
    columns = [file.column(j) for j in file.positions]
    if not columns:
        raise ValueError(f"{label} has no genes")
    headings, columns = _without_remarks(headings, columns, notes)
    corner, labels = "", file.row_labels
    if genes_in is None and any(map(role_of, headings[1:])):
        genes_in = "columns"
    if role_of(headings[0]) and genes_in != "rows":
        if genes_in == "columns" or not _heads_a_row(headings, columns[0]):
            return headings, columns, False
        genes_in = "rows"
    if labels is None and (
        _is_text(columns[0]) or _GENE_HEADING.fullmatch(headings[0])
    ):
        corner, labels = headings.pop(0), tuple(map(_spelled, columns.pop(0)))
    if genes_in is None:
        down = labels is None or all(map(is_time_point, labels))
        in_rows = not down or _GENE_HEADING.fullmatch(corner)
        genes_in = "rows" if in_rows else "columns"
        notes.append(f"genes were taken to be in {genes_in} (see --genes-in)")
    if genes_in == "columns":
        if may_be_time(corner) and labels and time_points(labels) is not None:
            return [TIME, *headings], [np.array(labels), *columns], False
        return headings, columns, False
    return *_transposed(label, corner, labels, headings, columns), True


def _without_remarks(
    headings: list[str], columns: list[np.ndarray], notes: list[str]
) -> tuple[list[str], list[np.ndarray]]:
    """Leave out descriptions: columns of words alone, among more that hold numbers."""
    worded = [
        j
        for j in range(1, len(columns))
        if not role_of(headings[j]) and _has_only_words(columns[j])
    ]
    if not worded or 2 * len(worded) >= len(columns):
        return headings, columns
    notes.append(f"left out, as words: {listed([headings[j] for j in worded])}")
    kept = sorted(set(range(len(columns))) - set(worded))
    return [headings[j] for j in kept], [columns[j] for j in kept]


def _has_only_words(column: np.ndarray) -> bool:
    cells = [c for c in column if c is not None] if column.dtype == object else []
    return bool(cells) and all(
        isinstance(cell, str) and not is_number(cell) and not is_time_point(cell)
        for cell in cells
    )


def _heads_a_row(headings: list[str], first: np.ndarray) -> bool:
    """Whether "series" or "time" in the corner names the header, not its column."""
    rest = headings[1:]
    like_an_index = len(set(rest)) < len(rest) or all(map(is_time_point, rest))
    return like_an_index and _is_text(first) and len(set(first)) == len(first)


def _transposed(
    label: str,
    corner: str,
    labels: Sequence[str] | None,
    headings: list[str],
    columns: list[np.ndarray],
) -> tuple[list[str], list[np.ndarray]]:
    if not columns:
        raise ValueError(f"{label} has no time points")
    values = [
        numbers(f"{label}: column {heading!r}", column)
        for heading, column in zip(headings, columns, strict=True)
    ]
    rows = list(np.column_stack(values))
    names = list(labels or (f"x{i}" for i in range(len(rows))))
    if "" in names:
        raise ValueError(f"{label}: gene {names.index('') + 1} has no name")
    if role_of(corner):
        return [corner, *names], [np.array(headings), *rows]
    timed = TIME in map(role_of, names)
    if not timed and time_points(headings) is not None:
        return [TIME, *names], [np.array(headings), *rows]
    if not any(map(role_of, names)) and len(set(headings)) < len(headings):
        raise ValueError(
            f"{label} has a time point more than once: tell replicates apart by a "
            "row called 'series', or give each its own file"
        )
    return names, rows


def _headings(file: Columns) -> list[str]:
    """The names in the file, without the suffix that the reader gives a repeat."""
    headings, seen = [], set()
    renamed = RENAMED in file.notes
    for position, name in zip(file.positions, file.names, strict=True):
        stem = name.rstrip("_").removesuffix(f"_{position}")
        headings.append(stem if renamed and stem in seen else name)
        seen.add(name)
    return headings


def _is_text(column: np.ndarray) -> bool:
    """Whether most cells are words, which a stray one among numbers does not make."""
    words = [c for c in column if isinstance(c, str) and not re.fullmatch(_NUMBER, c)]
    return len(words) > len(column) / 2


def _spelled(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell)

"""Time courses from files, with genes in rows or in columns."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._io.columns import read_columns
from .._io.errors import ReadError
from .._io.options import ReadOptions
from .._io.typed import RENAMED, Columns
from .._table.named import named
from .._utils.checks import warn
from .._utils.text import printable
from .courses import TIME, is_index, numbers, split_courses
from .series import aligned

Path = str | os.PathLike[str]

_NUMBER = r"-?\d+(\.\d+)?"
_TIME_POINT = re.compile(rf"((t|tp|time|day)[ _]?)?{_NUMBER} ?(s|m|min|h|hr|d)?", re.I)
_GENE_HEADING = re.compile(r"(gene|probe|orf|symbol)s?([ _.]?(id|name|symbol))?", re.I)


def read_series(
    *paths: Path, genes_in: str | None = None, **options: Any
) -> list[np.ndarray]:
    """Read time courses for `infer_network`: arrays of (time, gene) with `names`.

    Parameters
    ----------
    *paths
        Files that `ucurve.read_table` can read. Each holds one series, or several
        that a column (or row) called "series" tells apart. One called "time" puts
        the time points in order.
    genes_in
        "rows" or "columns". By default it is worked out from the labels, with a
        warning unless "series" or "time" settles it.
    **options
        `ignore`, `encoding`, `delimiter`, `decimal`, `header`, `skip` and `sheet`,
        as in `ucurve.read_table`.
    """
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
        try:
            file = read_columns(path, options)
        except ReadError as error:
            raise ReadError(f"{label}: {error}") from error.__cause__
        notes = [note for note in file.notes if note != RENAMED]  # see `_headings`
        for course in split_courses(label, *_by_gene(label, file, genes_in, notes)):
            order = order or course.names or ()
            courses.append(named(aligned(label, course, order), order))
        if notes:
            tell(f"{label}: " + "; ".join(notes))
    return courses


def _by_gene(
    label: str, file: Columns, genes_in: str | None, notes: list[str]
) -> tuple[list[str], list[np.ndarray]]:
    """A name and a vector over time for each gene, and for any series and time."""
    headings = _headings(file)
    columns = [file.column(j) for j in file.positions]
    if not columns:
        raise ValueError(f"{label} has no genes")
    corner, labels = "", file.row_labels
    if genes_in is None and any(map(is_index, headings[1:])):
        genes_in = "columns"
    if is_index(headings[0]) and genes_in != "rows":
        if genes_in == "columns" or not _heads_a_row(headings, columns[0]):
            return headings, columns
        genes_in = "rows"
    if labels is None and (
        _is_text(columns[0]) or _GENE_HEADING.fullmatch(headings[0])
    ):
        corner, labels = headings.pop(0), tuple(map(_spelled, columns.pop(0)))
    if genes_in is None:
        down = labels is None or all(map(_TIME_POINT.fullmatch, labels))
        in_rows = not down or _GENE_HEADING.fullmatch(corner)
        genes_in = "rows" if in_rows else "columns"
        notes.append(f"genes were taken to be in {genes_in} (see --genes-in)")
    if genes_in == "columns":
        return headings, columns
    return _transposed(label, corner, labels, headings, columns)


def _heads_a_row(headings: list[str], first: np.ndarray) -> bool:
    """Whether "series" or "time" in the corner names the header, not its column."""
    rest = headings[1:]
    like_an_index = len(set(rest)) < len(rest) or all(map(_TIME_POINT.fullmatch, rest))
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
    if is_index(corner):
        return [corner, *names], [np.array(headings), *rows]
    timed = TIME in map(str.casefold, names)
    if not timed and all(re.fullmatch(_NUMBER, heading) for heading in headings):
        return [TIME, *names], [np.array(headings), *rows]
    if not any(map(is_index, names)) and len(set(headings)) < len(headings):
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

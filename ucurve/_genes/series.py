"""The argument `series`, checked and brought to one order of genes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._io.errors import listed
from .._table.named import NamedArray
from .._table.sources import as_array
from .._utils.checks import warn
from .courses import check_distinct, numbers, split_courses


def checked_series(
    series: Any, names: Iterable[str] | None
) -> tuple[list[np.ndarray], tuple[str, ...]]:
    """Float arrays of (time, gene) with the same columns, and the genes' names."""
    courses = [
        (label, course)
        for i, table in enumerate(_tables(series))
        for label in [f"series[{i}]"]
        for course in _courses(label, table)
    ]
    if not courses:
        raise ValueError("series has no time course")
    own = next((c.names for _, c in courses if isinstance(c, NamedArray)), None)
    order = own or tuple(f"x{j}" for j in range(courses[0][1].shape[1]))
    genes = order if names is None else _checked_names(names, len(order))
    if own and set(genes) == set(own):
        order = genes
    return [aligned(label, course, order) for label, course in courses], genes


def aligned(label: str, course: np.ndarray, order: Sequence[str]) -> np.ndarray:
    """The columns of `course` in this order: by name if it has names."""
    if not isinstance(course, NamedArray):
        if course.shape[1] != len(order):
            raise ValueError(
                f"{label} has {course.shape[1]} genes where {len(order)} are "
                "expected; rows are time points and columns are genes"
            )
        return course
    position = {name: j for j, name in enumerate(course.names or ())}
    if absent := [name for name in order if name not in position]:
        raise ValueError(f"{label} lacks genes of another series: {listed(absent)}")
    if extra := sorted(position.keys() - set(order)):
        raise ValueError(f"{label} has genes that another lacks: {listed(extra)}")
    return np.asarray(course)[:, [position[name] for name in order]]


def _tables(series: Any) -> list[Any]:
    if hasattr(series, "columns") or getattr(series, "ndim", None) == 2:
        return [series]
    if isinstance(series, str | bytes | os.PathLike | Mapping) or not np.iterable(
        series
    ):
        raise TypeError(
            f"series must be a list of tables, not {type(series).__name__}; "
            "read_series reads files"
        )
    tables = list(series)
    first = tables[0] if tables else None
    is_row = isinstance(first, list | tuple) and first and np.isscalar(first[0])
    return [tables] if is_row else tables


def _courses(label: str, table: Any) -> Sequence[np.ndarray]:
    def tell(note: str) -> None:
        warn(f"{label}: {note}")

    if hasattr(table, "get_columns"):  # Polars
        columns = [column.to_numpy() for column in table.get_columns()]
        return split_courses(label, table.columns, columns, tell)
    if hasattr(table, "iloc") and table.ndim == 2:  # pandas
        columns = [column.to_numpy() for _, column in table.items()]
        return split_courses(label, list(map(str, table.columns)), columns, tell)
    cells = as_array(label, table)
    if cells.ndim != 2 or not cells.shape[1]:
        raise ValueError(
            f"{label} must be a table of time points by genes, but its shape is "
            f"{cells.shape}"
        )
    if isinstance(table, NamedArray) and table.names:
        return split_courses(label, table.names, list(cells.T))
    genes = [numbers(f"{label}: gene {j}", gene) for j, gene in enumerate(cells.T)]
    return [np.column_stack(genes)]


def _checked_names(names: Iterable[str], count: int) -> tuple[str, ...]:
    if isinstance(names, str | bytes) or not np.iterable(names):
        raise TypeError(f"names must be a list, not {names!r}")
    genes = tuple(map(str, names))
    if len(genes) != count:
        raise ValueError(
            f"names has {len(genes)} entries for {count} genes; rows are time points "
            "and columns are genes"
        )
    check_distinct("names", genes)
    return genes

"""A file as named, typed columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._table.binning.discretize import FEW_VALUES
from . import limits
from .errors import check_limit
from .file import File

RENAMED = "a repeated name has its column's position added to it"


@dataclass(frozen=True, eq=False)
class Columns:
    """Row labels, ignored columns and empty unnamed ones are not in `positions`."""

    all_names: tuple[str, ...]  # distinct; one for every column of the file
    positions: tuple[int, ...]  # in the file, ascending
    # Floats of shape (rows, all columns), a SciPy sparse array, or `Genotypes`. NaN is
    # missing. The last columns may be absent, if they are in `objects`.
    numbers: Any
    # By position, the columns that `numbers` cannot hold: str, bool, datetime or
    # large integers, and all that were joined. None or NaN is missing.
    objects: dict[int, np.ndarray]
    lines: np.ndarray  # the line of the file on which each row starts
    notes: tuple[str, ...]  # which reading was taken where there was a choice
    row_labels: tuple[str, ...] | None = None
    weights: np.ndarray | None = None  # of the rows, if the file has any
    target: int | None = None  # the position that the file itself gives the classes
    aside: frozenset[int] = frozenset()  # may be the target, but are never features
    # The columns of a sparse `numbers` that are categories, each with the words that
    # its values 0, 1, ... stand for, or with none if they stand for themselves.
    categories: dict[int, Sequence[str]] = field(default_factory=dict)
    unit: str = "line"  # what `lines` counts: "row" in a binary format
    # The rows of `numbers` that are in use, ascending; None for all. The other fields
    # hold only these rows.
    rows: np.ndarray | None = None
    for_model: bool = False  # whether a model will be fitted, which takes a quantity

    @property
    def names(self) -> tuple[str, ...]:
        """The names that go with `positions`."""
        return tuple(self.all_names[j] for j in self.positions)

    @property
    def is_sparse(self) -> bool:
        return hasattr(self.numbers, "tocsr")

    def column(self, position: int) -> np.ndarray:
        """The values of one of `positions`: floats, or else objects."""
        if position in self.objects:
            return self.objects[position]
        rows = slice(None) if self.rows is None else self.rows
        if not self.is_sparse:
            return self.numbers[rows, position]
        values = self.numbers[:, [position]].toarray()[rows, 0]
        if words := self.categories.get(position):
            picks = np.nan_to_num(values, nan=-1).astype(np.int64)
            return np.array([*words, None], object)[picks]
        return values

    def with_rows(self, rows: np.ndarray) -> Columns:
        """Only some rows, ascending. `numbers` is not touched."""
        return replace(
            self,
            objects={j: values[rows] for j, values in self.objects.items()},
            lines=self.lines[rows],
            row_labels=None,
            weights=None if self.weights is None else self.weights[rows],
            rows=rows if self.rows is None else self.rows[rows],
        )

    def keep_as_categories(self, position: int) -> None:
        """Make text of a column of codes that would otherwise be cut at its mean."""
        if position not in self.objects:
            codes = np.unique(self.column(position))
            if len(codes) > FEW_VALUES or (np.floor(codes) < codes).any():
                self.objects[position] = as_text(self.column(position))


def declared_columns(
    file: File,
    given: list[str],
    numbers: Any,
    objects: dict[int, np.ndarray],
    *,
    lines: np.ndarray | None = None,
    aside: Collection[int] = (),
    target: int | None = None,
) -> Columns:
    """The columns of a format that has its own types, under `ignore` and `text`."""
    names = distinct_names(given, file.notes)
    ignored = file.ignored(names)
    columns = Columns(
        names,
        tuple(j for j in range(len(names)) if j not in ignored),
        numbers,
        objects,
        np.arange(1, numbers.shape[0] + 1) if lines is None else lines,
        tuple(file.notes),
        target=target,
        aside=frozenset(aside),
        unit="row" if lines is None else "line",
    )
    for j in file.as_text(names) - ignored:
        if columns.is_sparse and j not in objects and j not in file.id_columns(names):
            columns.categories[j] = ()
        else:
            objects[j] = as_text(columns.column(j))
    return columns


def check_shape(rows: int, width: int) -> None:
    """Refuse a dense table that is too large, before it is made."""
    check_limit(width, limits.MAX_COLUMNS, "columns")
    check_limit(rows * max(width, 1), limits.MAX_FILE_CELLS, "cells")


def is_missing(values: np.ndarray) -> np.ndarray:
    if values.dtype != object:
        return np.isnan(values)
    return (values != values) | np.equal(values, np.array(None))


def as_text(values: np.ndarray) -> np.ndarray:
    """Values spelled as people write them; None for a missing one."""

    def spelled(value: Any) -> str | None:
        if value is None or value != value:
            return None
        return repr(value).removesuffix(".0") if type(value) is float else str(value)

    return np.array([spelled(value) for value in values.tolist()], object)


def distinct_names(given: list[str], notes: list[str]) -> tuple[str, ...]:
    """An unnamed column is called x and its position; a repeat gets a suffix."""
    taken, seen, names = set(given), set(), []
    for j, name in enumerate(given):
        if not name or name in seen:
            name = f"{name}_{j}" if name else f"x{j}"
            while name in taken:
                name += "_"
            taken.add(name)
        seen.add(name)
        names.append(name)
    if any(old and old != new for old, new in zip(given, names, strict=True)):
        notes.append(RENAMED)
    return tuple(names)

"""A file's columns as features, classes and weights."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._table.binning.discretize import FEW_VALUES
from .._table.block import BLOCK_CELLS, EXACT_INTEGERS, spans
from .._table.dataset import Dataset
from .._table.genotypes import Genotypes
from .._table.named import named
from .._table.objects import object_block
from .._utils.text import counted
from . import limits
from .errors import ReadError, flag, lines_named, quoted, see
from .options import Key, position_of
from .typed import Columns, as_text, check_shape, is_missing

# How much of a table is looked at to tell whether it is in the count format.
_ENOUGH_ROWS = 1000
_MOST_CLASSES = 32
# A last column with so many distinct values, in this share of the rows, is no class.
_FEWEST_IDS = 4
_SHARE_OF_IDS = 0.5


def with_target(columns: Columns, target: Key | None, drop_unlabelled: bool) -> Dataset:
    """Single out the target: the file's own, or the last column. Uses up `columns`."""
    position = target_position(columns, target)
    features = [
        j for j in columns.positions if j != position and j not in columns.aside
    ]
    _require_features(columns, len(features), "the target")
    name, y = columns.all_names[position], columns.column(position)
    weights, notes = columns.weights, columns.notes
    if weights is not None:
        weights = _counts(weights[:, None], columns, "a weight")[:, 0]
    missing = is_missing(y)
    if columns.for_model and y.dtype != object and np.isinf(y).any():
        where = lines_named(columns.lines[np.isinf(y)].tolist(), columns.unit)
        raise ReadError(f"the target {quoted(name)} is infinite in {where}")
    if missing.any():
        notes += (_unlabelled(columns, name, missing, drop_unlabelled),)
        weights = None if weights is None else weights[~missing]
    y = _narrowed(y[~missing])
    if target is None and position != columns.target:
        notes += _doubts(columns, name, y)
    X = features_of(
        columns, features, np.flatnonzero(~missing) if missing.any() else None
    )
    names = tuple(columns.all_names[j] for j in features)
    return Dataset(X, y, names, name, weights, notes)


def target_position(columns: Columns, target: Key | None) -> int:
    if target is None:
        if columns.target is not None and columns.target in columns.positions:
            return columns.target
        usable = [j for j in columns.positions if j not in columns.aside]
        _require_features(columns, len(usable), "the target")
        return usable[-1]
    position = position_of("target", target, columns.all_names)
    if position not in columns.positions:
        name = quoted(columns.all_names[position])
        raise ReadError(
            f"{flag('target')}: column {name} is ignored, empty or row labels"
        )
    return position


def _unlabelled(columns: Columns, name: str, missing: np.ndarray, drop: bool) -> str:
    """The note on the rows that have no class, if they may be left out."""
    gap = f"the target {quoted(name)} has no value in"
    other = f"choose another column with {flag('target')}"
    if missing.all():
        if name in (columns.all_names[j] for j in columns.aside):
            other = f"add one from another file with {flag('join')}"
        raise ReadError(f"{gap} any row; {other}")
    gap += f" {lines_named(columns.lines[missing].tolist(), columns.unit)}"
    rows = counted(int(missing.sum()), "row")
    if not drop:
        raise ReadError(
            f"{gap}; mend that, leave out {rows} of {len(missing):,} with "
            f"{flag('drop_unlabelled')}, or {other}"
        )
    return f"{gap}: {rows} of {len(missing):,} left out"


def _doubts(columns: Columns, name: str, y: np.ndarray) -> tuple[str, ...]:
    """Notes on signs that the last column is not meant to be the target."""
    notes, flaw = [], ""
    classes = len(set(y.tolist()) if y.dtype == object else np.unique(y))
    is_running = y.dtype.kind == "i" and np.ptp(y) + 1 == classes == len(y)
    if classes == 1:
        flaw = "has one value only"
    elif columns.for_model and y.dtype.kind in "if" and not is_running:
        pass
    elif y.dtype.kind == "f":
        flaw = "is continuous"
    elif classes >= _FEWEST_IDS and classes > len(y) * _SHARE_OF_IDS:
        flaw = f"has {classes:,} values in {len(y):,} rows, like an ID or a measurement"
    if flaw:
        notes.append(
            f"the last column, {quoted(name)}, is the target but {flaw}{see('target')}"
        )
    if counts := _likely_classes(columns):
        notes.append(
            f"this looks like the count format, but column {quoted(name)} is the "
            f"target ({flag('classes')} {counts} reads the last {counts} columns as "
            "class counts)"
        )
    return tuple(notes)


def with_counts(columns: Columns, classes: int) -> Dataset:
    """Take the last columns as counts: one weighted row for each that is not 0."""
    if columns.is_sparse or columns.aside:
        raise ReadError(f"{flag('classes')} is for plain tables, and this is not one")
    needs = f"the counts of {flag('classes')} {classes}"
    _require_features(columns, len(columns.positions) - classes, needs)
    features, last = columns.positions[:-classes], columns.positions[-classes:]
    counts = np.column_stack([columns.column(j) for j in last])
    counts = _counts(counts, columns, "a class count", f"{see('header')}")
    rows, y = np.nonzero(counts)
    check_shape(len(rows), len(features))
    for j in features:  # as text, codes stay categories however many there are
        if j not in columns.objects and len(np.unique(columns.column(j))) > FEW_VALUES:
            columns.objects[j] = as_text(columns.column(j))
    names = tuple(columns.all_names[j] for j in features)
    X = features_of(columns, list(features), rows)
    return Dataset(X, y, names, None, counts[rows, y], columns.notes)


def _require_features(columns: Columns, count: int, besides: str) -> None:
    if count >= 1:
        return
    advice = ""
    if len(columns.positions) < len(columns.all_names):
        advice = f"; check {flag('ignore')}"
    elif len(columns.all_names) == 1 and columns.unit == "line":
        advice = f"; check {flag('delimiter')}, and that no quotes enclose whole lines"
    raise ReadError(f"no column is left for features besides {besides}{advice}")


def _counts(
    cells: np.ndarray, columns: Columns, noun: str, hint: str = ""
) -> np.ndarray:
    limit = limits.MAX_TOTAL_WEIGHT
    if cells.dtype == object:
        with np.errstate(invalid="ignore"):  # a missing count is compared as NaN
            cells = np.frompyfunc(_as_count, 1, 1)(cells).astype(np.float64)
    valid = ((cells >= 0) & (cells <= limit) & (cells == np.floor(cells))).all(axis=1)
    if not valid.all():
        raise ReadError(
            f"{columns.unit} {columns.lines[valid.argmin()]} has {noun} that is not a "
            f"whole number from 0 to {limit:,}{hint}"
        )
    if not 0 < cells.sum() <= limit:
        raise ReadError(f"the total weight must be from 1 to the limit of {limit:,}")
    return cells.astype(np.int64)


def _as_count(cell: object) -> float:
    """The cell as a float that is a valid count only if the cell is."""
    if isinstance(cell, str) and cell.isascii() and cell.isdigit():
        return float(cell)
    return cell if isinstance(cell, int | float) and abs(cell) < 1e18 else -1


def _narrowed(y: np.ndarray) -> np.ndarray:
    """A copy in the type that classifiers expect of labels."""
    if y.dtype == object:
        return y.astype(bool) if isinstance(y[0], bool) else y
    whole = (np.abs(y) <= EXACT_INTEGERS).all() and (y == np.floor(y)).all()
    return y.astype(np.int64 if whole else np.float64)


def features_of(
    columns: Columns, features: list[int], rows: np.ndarray | None = None
) -> Any:
    """The named array of these columns, and of these rows or all."""
    names = [columns.all_names[j] for j in features]
    if columns.is_sparse:
        X = _sparse_matrix(columns, features, names)
    elif isinstance(X := columns.numbers, Genotypes):
        X = X if columns.rows is None else X[columns.rows]
        X = X.with_columns(features, names, columns.objects)
    else:
        X = named(_matrix(columns, features), names)
    return X if rows is None else X[rows]


def _sparse_matrix(columns: Columns, features: list[int], names: list[str]) -> Any:
    from scipy import sparse

    from .._table.named_sparse import named_sparse

    own = [j for j in features if j not in columns.objects]
    X = columns.numbers[:, own]
    X = X if columns.rows is None else X[columns.rows]
    categorical = np.isin(features, list(columns.categories))
    added = []  # the joined columns, which come last
    for i, j in enumerate(features[len(own) :], len(own)):
        values = columns.objects[j]
        if values.dtype == object:
            block = object_block(j, values.tolist(), f"column {quoted(names[i])}")
            categorical[i] = block.categorical
            values = np.where(is_missing(values), np.nan, block.values[0])
        added.append(values.astype(np.float64))
    if added:
        X = sparse.hstack([X, sparse.csr_array(np.column_stack(added))], "csr")
    return named_sparse(X, names, categorical)


def _matrix(columns: Columns, features: list[int]) -> np.ndarray:
    numbers = columns.numbers
    kinds = {columns.objects[j].dtype for j in features if j in columns.objects}
    if kinds or columns.rows is not None:
        check_shape(len(columns.lines), len(features))
        kind = np.result_type(numbers.dtype, *kinds)
        cells = np.empty((len(columns.lines), len(features)), kind)
        own = [i for i, j in enumerate(features) if j not in columns.objects]
        picks = np.array(features)[own]
        for span in spans(len(cells), max(BLOCK_CELLS // len(features), 1)):
            rows = span if columns.rows is None else columns.rows[span]
            cells[span, own] = numbers[rows][:, picks]
        for i, j in enumerate(features):
            if j in columns.objects:
                cells[:, i] = columns.objects[j]
        return cells
    if len(features) == numbers.shape[1]:
        return numbers
    # Closing ranks in place spares a second copy of the whole table.
    picks, width = np.array(features), len(features)
    flat = numbers.reshape(-1)
    for span in spans(len(numbers), max(BLOCK_CELLS // width, 1)):
        part = numbers[span][:, picks].ravel()
        flat[span.start * width :][: len(part)] = part
    return flat[: len(numbers) * width].reshape(-1, width)


def _likely_classes(columns: Columns) -> int | None:
    """How many of the last columns look like class counts, if any do."""
    unnamed = all(name == f"x{j}" for j, name in enumerate(columns.all_names))
    if (
        not unnamed
        or columns.objects
        or columns.is_sparse
        or len(columns.positions) < 3
    ):
        return None
    cells = columns.numbers[:_ENOUGH_ROWS, list(columns.positions)]
    if not ((cells >= 0) & (cells == np.floor(cells))).all():
        return None
    for classes in range(2, min(cells.shape[1] - 1, _MOST_CLASSES) + 1):
        codes, counts = cells[:, :-classes], cells[:, -classes:]
        if counts.any(axis=1).all():  # a line is written only for what was observed
            return classes if _are_counts(codes, counts) else None
    return None


def _are_counts(codes: np.ndarray, counts: np.ndarray) -> bool:
    """Unrelated columns would be all 0 in some lines; or else counts outgrow codes."""
    expected_empty = len(counts) * (counts == 0).mean(axis=0).prod()
    if expected_empty >= 2:
        return True
    outgrow = counts.max(axis=0).min() > codes.max()
    return bool(outgrow) and len(np.unique(codes, axis=0)) == len(codes)

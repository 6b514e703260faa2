"""A file's columns as features, classes and weights."""

from __future__ import annotations

import numpy as np

from .._table import limits
from .._table.binning.discretize import FEW_VALUES
from .._table.block import BLOCK_CELLS, EXACT_INTEGERS, spans
from .._table.files.split import Dataset
from .._table.named import named
from .errors import ReadError, flag, quoted, see
from .options import Key, position_of
from .typed import Columns

# How much of a table is looked at to tell whether it is in the count format.
_ENOUGH_ROWS = 1000
_MOST_CLASSES = 32


def with_target(columns: Columns, target: Key | None) -> Dataset:
    """Single out the target, by default the last column. Uses up `columns`."""
    _require_features(columns, 1)
    if target is None:
        position = columns.positions[-1]
    else:
        position = position_of("target", target, columns.all_names)
    name = quoted(columns.all_names[position])
    if position not in columns.positions:
        raise ReadError(
            f"{flag('target')}: column {name} is ignored, empty or row labels"
        )
    y = columns.column(position)
    missing = (
        (y != y) | np.equal(y, np.array(None)) if y.dtype == object else np.isnan(y)
    )
    if missing.any():
        line = columns.lines[missing.argmax()]
        raise ReadError(
            f"the target {name} has no value in line {line}; "
            f"mend or remove that line, or choose another column with {flag('target')}"
        )
    weights = columns.weights
    if weights is not None:
        weights = _counts(weights[:, None], columns, "a weight")[:, 0]
    y, notes = _narrowed(y), columns.notes
    if target is None and (y.dtype.kind == "f" or (y == y[0]).all()):
        flaw = "is continuous" if y.dtype.kind == "f" else "has one value only"
        notes += (f"the last column, {name}, is the target but {flaw} {see('target')}",)
    if target is None and (classes := _likely_classes(columns)):
        notes += (
            f"this looks like the count format, but column {name} is the target "
            f"({flag('classes')} {classes} reads the last {classes} columns as "
            "class counts)",
        )
    features = [j for j in columns.positions if j != position]
    names = tuple(columns.all_names[j] for j in features)
    X = named(_matrix(columns, features), names)
    return Dataset(X, y, names, columns.all_names[position], weights, notes)


def with_counts(columns: Columns, classes: int) -> Dataset:
    """Take the last columns as counts: one weighted row for each that is not 0."""
    _require_features(columns, classes)
    features, last = columns.positions[:-classes], columns.positions[-classes:]
    counts = np.column_stack([columns.column(j) for j in last])
    counts = _counts(counts, columns, "a class count", f" {see('header')}")
    rows, y = np.nonzero(counts)
    if len(rows) * len(features) > limits.MAX_FILE_CELLS:
        raise ReadError(
            f"there are more cells than the limit of {limits.MAX_FILE_CELLS:,}"
        )
    for j in features:  # as text, codes stay categories however many there are
        codes = columns.column(j)
        if j not in columns.objects and len(np.unique(codes)) > FEW_VALUES:
            texts = [
                repr(c).removesuffix(".0") if c == c else None for c in codes.tolist()
            ]
            columns.objects[j] = np.array(texts, object)
    names = tuple(columns.all_names[j] for j in features)
    X = named(_matrix(columns, list(features))[rows], names)
    return Dataset(X, y, names, None, counts[rows, y], columns.notes)


def _require_features(columns: Columns, others: int) -> None:
    if len(columns.positions) <= others:
        needs = (
            "the target" if others == 1 else f"the counts of {flag('classes')} {others}"
        )
        raise ReadError(
            f"no column is left for features besides {needs}; "
            f"check {flag('delimiter')} and {flag('ignore')}"
        )


def _counts(
    cells: np.ndarray, columns: Columns, noun: str, hint: str = ""
) -> np.ndarray:
    limit = limits.MAX_TOTAL_WEIGHT
    if cells.dtype == object:
        cells = np.frompyfunc(_as_count, 1, 1)(cells).astype(np.float64)
    valid = ((cells >= 0) & (cells <= limit) & (cells == np.floor(cells))).all(axis=1)
    if not valid.all():
        raise ReadError(
            f"line {columns.lines[valid.argmin()]} has {noun} that is not a whole "
            f"number from 0 to {limit:,}{hint}"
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


def _matrix(columns: Columns, features: list[int]) -> np.ndarray:
    numbers = columns.numbers
    if any(j in columns.objects for j in features):
        cells = np.empty((len(numbers), len(features)), object)
        for i, j in enumerate(features):
            cells[:, i] = columns.column(j)
        return cells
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
    if not unnamed or columns.objects or len(columns.positions) < 3:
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

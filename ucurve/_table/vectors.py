"""The arguments that hold one value for each row: `y` and `sample_weight`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils.checks import warn
from . import limits
from .block import Block, spans
from .frames import vector_source
from .levels import ranks
from .rows import Rows
from .sources import Source


def weighted_rows(sample_weight: Any, table: Source) -> Rows:
    """The rows of positive weight."""
    every = Rows(table.n_rows)
    if sample_weight is None:
        return every
    block = _column("sample_weight", sample_weight, table, every)
    values = block.values[0]
    if block.categorical:  # the codes stand for Booleans, or for something else
        cells = np.asarray(sample_weight).ravel()
        if not all(isinstance(cell, bool | np.bool_) for cell in cells):
            raise TypeError("sample_weight must hold numbers, not text or categories")
        values = cells.astype(bool)
    row = _first_fraction(values)
    if row is None and (values < 0).any():
        row = int(np.argmax(values < 0))
    if row is not None:
        raise ValueError(
            "sample_weight must hold whole numbers that are not negative, because "
            f"the penalty counts observations; row {row} has {values[row]}"
        )
    limit = limits.MAX_TOTAL_WEIGHT
    if int(values.max()) > limit or values.sum(dtype=np.int64) > limit:
        raise ValueError(f"sample_weight adds up to more than the limit of {limit:,}")
    kept = values > 0
    if not kept.any():
        raise ValueError("sample_weight is zero in every row")
    weights = values[kept].astype(np.int64, copy=False)
    return Rows(
        len(weights),
        None if kept.all() else kept,
        None if weights.max() == 1 else weights,
    )


def class_codes(y: Any, table: Source, rows: Rows) -> tuple[np.ndarray, int]:
    """The class of each kept row, and the number of classes."""
    block = _column("y", y, table, rows)
    row = _first_fraction(block.values[0])
    if row is not None:
        raise ValueError(
            f"y is continuous (row {rows.position(row)} has {block.values[0, row]}): "
            "bin it into classes first"
        )
    labels = ranks(block.values)[0]
    if not labels.any():
        among = "" if rows.kept is None else " among the rows of positive weight"
        raise ValueError(f"y has only one class{among}; at least two are needed")
    return labels, int(labels.max()) + 1


def _column(argument: str, vector: Any, table: Source, rows: Rows) -> Block:
    source = vector_source(argument, vector, table)
    labelled = table.index is not None and source.index is not None
    if labelled and not source.index.equals(table.index):
        warn(
            f"the index of {argument} differs from that of X; "
            "rows are matched by position, not by index"
        )
    (block,) = source.blocks(np.arange(1), rows, 1)
    if block.missing is not None:
        row = rows.position(int(block.missing.argmax()))
        raise ValueError(f"{argument} has a missing value in row {row}")
    return block


def _first_fraction(values: np.ndarray) -> int | None:
    """The first row whose value is not a whole number; infinity is not one."""
    if values.dtype.kind in "fO":
        for span in spans(len(values)):
            with np.errstate(invalid="ignore"):
                broken = values[span] % 1 != 0
            if broken.any():
                return span.start + int(broken.argmax())
    return None

"""The arguments that hold one value for each row: `y` and `sample_weight`."""

from __future__ import annotations

import datetime
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import warn
from .._utils.labels import cut_texts
from . import given, limits
from .binning.cuts import plain_number
from .binning.discretize import discretized
from .block import Block, spans
from .frames import vector_source
from .levels import count_below, distinct
from .rows import KeptRows
from .sources import Source


def weighted_rows(sample_weight: Any, table: Source) -> KeptRows:
    """The rows of positive weight."""
    every = KeptRows(table.n_rows)
    if sample_weight is None:
        return every
    block = vector_block("sample_weight", sample_weight, table, every)
    values = block.values[0]
    if block.categorical:  # the codes stand for Booleans, or for something else
        cells = np.asarray(sample_weight).ravel()
        if not all(isinstance(cell, bool | np.bool_) for cell in cells):
            raise TypeError("sample_weight must hold numbers, not text or categories")
        values = cells.astype(bool)
    row = first_fraction(values)
    if row is None and (values < 0).any():
        row = int(np.argmax(values < 0))
    if row is not None:
        raise ValueError(
            "sample_weight must hold whole numbers that are not negative, because "
            f"the penalty counts observations; row {row} has {values[row]}. "
            'Classes need no balancing under cost="additive", and a quantity\'s '
            "precision goes in var_weights"
        )
    limit = limits.MAX_TOTAL_WEIGHT
    if int(values.max()) > limit or values.sum(dtype=np.int64) > limit:
        raise ValueError(f"sample_weight adds up to more than the limit of {limit:,}")
    kept = values > 0
    if not kept.any():
        raise ValueError("sample_weight is zero in every row")
    weights = values[kept].astype(np.int64, copy=False)
    return KeptRows(
        len(weights),
        None if kept.all() else kept,
        None if weights.max() == 1 else weights,
    )


class Classes(NamedTuple):
    labels: np.ndarray  # of each kept row
    n_classes: int
    values: np.ndarray | None = None  # ascending, if each number is a class
    cuts: tuple[float, ...] = ()  # if numbers were cut into classes

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.cuts:
            return ()
        at = ", ".join(cut_texts(self.cuts))
        return (f"The target was cut into {self.n_classes} classes, at {at}.",)


def target_block(y: Any, table: Source, rows: KeptRows) -> Block:
    try:
        return vector_block("y", y, table, rows)
    except ValueError as error:
        if not _has_columns(y):
            raise
        raise ValueError(
            f"{error}; search for each target in turn, or give UCurveSelector an "
            "estimator that can take them all. A time and an event need a cost that "
            'fits a model, such as cost="additive"'
        ) from None


def classes_of(block: Block, rows: KeptRows, bins: int | None) -> Classes:
    """The classes of `y`: its values, or so many `bins` of about equal weight."""
    if bins is not None and block.categorical:
        raise ValueError("target_bins needs a numeric y, but y holds categories")
    seen = distinct(block.values)
    cuts: tuple[float, ...] = ()
    if bins is not None and seen.shape[1] > bins:
        codes, edges, _, _ = discretized(block, rows.weights, "quantile", bins)
        assert edges is not None
        cuts = tuple(map(plain_number, edges[0].tolist()))
    else:
        row = None if bins else first_fraction(block.values[0])
        if row is not None:
            raise ValueError(
                f"y is continuous (row {rows.position(row)} has "
                f"{block.values[0, row]}): fit it as a quantity under "
                'cost="additive", cost="bic" or cost="aic", or bin it into classes, as '
                "target_bins=3 does"
            )
        codes = count_below(block.values, seen[:, :-1])
    if not codes.any():
        among = "" if rows.kept is None else " among the rows of positive weight"
        raise ValueError(f"y has only one class{among}; at least two are needed")
    values = None if bins or block.categorical else seen[0]
    return Classes(codes[0], int(codes.max()) + 1, values, cuts)


def _has_columns(y: Any) -> bool:
    shape = y.shape if hasattr(y, "shape") else np.array(y, object).shape
    fields = getattr(getattr(y, "dtype", None), "names", None) or ()
    return len(fields) > 1 or (len(shape) == 2 and shape[1] > 1)


def vector_block(argument: str, vector: Any, table: Source, rows: KeptRows) -> Block:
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


def numbers_of(what: str, vector: Any, block: Block, rows: KeptRows) -> np.ndarray:
    """The block's values as finite floats. A duration counts in days.

    `vector` is what the block was read from. It may be None if that holds numbers.
    """
    values, first = block.values[0], None
    if vector is not None:
        first = given.item(vector, rows.position(0))
        first = first.as_py() if hasattr(first, "as_py") else first
    if block.categorical:
        firsts = rows.positions(np.unique(values, return_index=True)[1]).tolist()
        for row in firsts:
            if not isinstance(item := given.item(vector, row), bool | np.bool_):
                raise ValueError(
                    f"{what} must hold numbers, but row {row} has {item!r}"
                )
        return np.where(values == values[0], float(bool(first)), float(not first))
    try:
        values = values.astype(np.float64)
    except OverflowError:
        raise ValueError(f"{what} holds a number too large for a float") from None
    if not (finite := np.isfinite(values)).all():
        row = rows.position(int(finite.argmin()))
        raise ValueError(f"{what} has an infinite value in row {row}")
    if given.is_time(first):
        if not isinstance(first, datetime.timedelta | np.timedelta64):
            raise ValueError(f"{what} holds dates; subtract their start from them")
        longest = int(np.abs(values).argmax())
        days = given.in_days(given.item(vector, rows.position(longest)))
        values *= days / (values[longest] or 1)
    return values


def first_fraction(values: np.ndarray) -> int | None:
    """The first row whose value is not a whole number; infinity is not one."""
    if values.dtype.kind in "fO":
        for span in spans(len(values)):
            with np.errstate(invalid="ignore"):
                broken = values[span] % 1 != 0
            if broken.any():
                return span.start + int(broken.argmax())
    return None

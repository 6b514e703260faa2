"""The target of a model: a quantity, or classes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._display.wording import interval_texts
from . import originals
from .block import Block
from .levels import distinct
from .rows import KeptRows
from .sources import Source
from .vectors import classes_of, first_fraction, target_block

_MOST_CODES = 20  # more whole numbers than these are taken for a quantity
_MOST_CLASSES = 100  # each has its own coefficients
_ROWS_A_CLASS = 5  # with fewer, whole numbers are clearly not classes


class Target(NamedTuple):
    values: np.ndarray  # float64 for a quantity, or else the codes of the classes
    labels: tuple[str, ...] = ()  # of the classes

    @property
    def classes(self) -> int:
        """0 for a quantity."""
        return len(self.labels)


def read_target(
    y: Any, table: Source, rows: KeptRows, task: str, bins: int | None
) -> tuple[Target, tuple[str, ...]]:
    """The target under `task`, and notes on how it was taken."""
    block = target_block(y, table, rows)
    notes: tuple[str, ...] = ()
    if bins is not None and task == "regression":
        raise ValueError(
            'target_bins makes classes, so it cannot go with task="regression"'
        )
    if task == "auto" and bins is None and not block.categorical:
        task, notes = _guessed(block.values)
    if task == "regression":
        return _quantity(block, y, rows), notes
    classes = classes_of(block, rows, bins)
    if classes.n_classes > _MOST_CLASSES:
        raise ValueError(
            f"y has {classes.n_classes:,} classes, and a model takes at most "
            f"{_MOST_CLASSES}; merge the rare ones"
        )
    if classes.cuts:
        return Target(classes.labels, interval_texts(classes.cuts)), classes.notes
    firsts = rows.positions(np.unique(classes.labels, return_index=True)[1]).tolist()
    labels = (str(originals.item(y, row)) for row in firsts)
    return Target(classes.labels, tuple(labels)), notes


def _guessed(values: np.ndarray) -> tuple[str, tuple[str, ...]]:
    if first_fraction(values[0]) is not None:
        return "regression", ()
    count = distinct(values).shape[1]
    if count <= 2:
        return "classification", ()
    start = f"The target has {count} different whole numbers, and was taken as"
    if count <= _MOST_CODES:
        note = f'{start} classes. If it is a quantity, use task="regression".'
        return "classification", (note,)
    if count > min(_MOST_CLASSES, values.size / _ROWS_A_CLASS):
        return "regression", ()
    note = f'{start} a quantity. If they are classes, use task="classification".'
    return "regression", (note,)


def _quantity(block: Block, y: Any, rows: KeptRows) -> Target:
    values = block.values[0]
    if block.categorical:
        firsts = rows.positions(np.unique(values, return_index=True)[1]).tolist()
        if not all(isinstance(originals.item(y, i), bool | np.bool_) for i in firsts):
            raise ValueError('task="regression" needs numbers, but y holds categories')
        values = values > 0
    try:
        values = values.astype(np.float64)
    except OverflowError:
        raise ValueError("y holds a number too large for a float") from None
    if not (finite := np.isfinite(values)).all():
        row = rows.position(int(finite.argmin()))
        raise ValueError(f"y has an infinite value in row {row}")
    if values.min() == values.max():
        raise ValueError("y has only one value; at least two are needed")
    return Target(values)

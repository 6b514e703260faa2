"""The target of a model, as the user gave it and as numbers or classes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._utils.labels import interval_texts
from . import given
from .block import Block
from .levels import distinct
from .rows import KeptRows
from .sources import Source
from .vectors import classes_of, first_fraction, target_block

_MOST_CODES = 20  # more whole numbers than these are taken for a quantity
_MOST_CLASSES = 100  # each has its own coefficients
_ROWS_A_CLASS = 5  # with fewer, whole numbers are clearly not classes
_LARGEST = 1e301


class Target(NamedTuple):
    task: str  # which names its family
    values: np.ndarray  # numbers as float64, or else the codes of the classes
    labels: tuple[str, ...] = ()  # of the classes
    notes: tuple[str, ...] = ()  # on how it was taken
    given_labels: tuple[Any, ...] = ()  # as the user gave them, as far as JSON can

    @property
    def classes(self) -> int:
        """0 if the values are numbers."""
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class GivenTarget:
    """The argument `y`, which each family reads in its own way."""

    y: Any
    table: Source
    rows: KeptRows
    bins: int | None = None  # the option `target_bins`

    @cached_property
    def block(self) -> Block:
        return target_block(self.y, self.table, self.rows)

    def guessed_task(self) -> tuple[str, tuple[str, ...]]:
        """What `task="auto"` stands for, with a note if that is doubtful."""
        values = self.block.values
        if self.bins is not None or self.block.categorical:
            return "classification", ()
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

    def as_classes(self, task: str) -> Target:
        classes = classes_of(self.block, self.rows, self.bins)
        if classes.n_classes > _MOST_CLASSES:
            raise ValueError(
                f"y has {classes.n_classes:,} classes, and a model takes at most "
                f"{_MOST_CLASSES}; merge the rare ones"
            )
        if classes.cuts:
            return Target(
                task, classes.labels, interval_texts(classes.cuts), classes.notes
            )
        items = self._distinct_items(classes.labels)
        return Target(
            task,
            classes.labels,
            tuple(map(str, items)),
            (),
            tuple(map(plain_label, items)),
        )

    def as_numbers(self, task: str) -> Target:
        """They are finite, and not all equal."""
        if self.bins is not None:
            raise ValueError(
                f'target_bins makes classes, so it cannot go with task="{task}"'
            )
        values = self.block.values[0]
        if self.block.categorical:
            items = self._distinct_items(values)
            if not all(isinstance(item, bool | np.bool_) for item in items):
                raise ValueError(f'task="{task}" needs numbers, but y holds categories')
            values = values > 0
        try:
            values = values.astype(np.float64)
        except OverflowError:
            raise ValueError("y holds a number too large for a float") from None
        if not (finite := np.isfinite(values)).all():
            row = self.rows.position(int(finite.argmin()))
            raise ValueError(f"y has an infinite value in row {row}")
        if (sizes := np.abs(values)).max() > _LARGEST:
            row = int(sizes.argmax())
            raise ValueError(
                f"y has {values[row]:.3g} in row {self.rows.position(row)}, which is "
                "so large that a model's coefficients would overflow; rescale y"
            )
        if values.min() == values.max():
            alone = ", in 1 sample" * (len(values) == 1)
            raise ValueError(f"y has only one value{alone}; at least two are needed")
        return Target(task, values)

    def _distinct_items(self, codes: np.ndarray) -> list[Any]:
        """For each code, ascending, a value of `y` that has it."""
        firsts = self.rows.positions(np.unique(codes, return_index=True)[1])
        return [given.item(self.y, row) for row in firsts.tolist()]


def plain_label(label: Any) -> Any:
    if isinstance(label, np.generic) and label.dtype.kind in "biuf":
        label = label.item()
    is_number = type(label) in (bool, int) or (
        type(label) is float and math.isfinite(label)
    )
    return label if is_number else str(label)

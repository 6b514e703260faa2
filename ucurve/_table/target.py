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
from .survival import times_and_events, two_columns
from .vectors import classes_of, first_fraction, numbers_of, target_block

_MOST_CODES = 20  # more whole numbers than these are taken for a quantity
_MOST_CLASSES = 100  # each has its own coefficients
_ROWS_A_CLASS = 5  # with fewer, whole numbers are clearly not classes
_LARGEST = 1e301
_MANY_ZEROS, _SKEWED = 0.05, 0.5
_GRADES_NOTE = (
    "The target's levels are ordered, but were taken as classes. To use their order, "
    'which finds weaker columns, set task="regression".'
)
_COUNTS_NOTE = (
    'The target may be counts or amounts. If so, use task="counts". If its rows were '
    "watched for different times, or it is a rate, give the counts and their exposure."
)


class Nuisance(NamedTuple):
    """Parameters that are estimated once from the target, and then frozen."""

    dispersion: float = 1.0  # of counts, whose variance is this times their mean,
    quadratic_dispersion: float = 0.0  # plus this times its square
    cluster_variance: float = 1.0  # in units of `scale`
    scale: float = 1.0  # the residual variance of a standardized quantity
    determinant: float = 0.0  # the logarithm of that in Laplace's method for clusters


class Target(NamedTuple):
    task: str  # which names its family
    values: np.ndarray  # numbers as float64, or else the codes of the classes
    labels: tuple[str, ...] = ()  # of the classes
    notes: tuple[str, ...] = ()  # on how it was taken
    given_labels: tuple[Any, ...] = ()  # as the user gave them, as far as JSON can
    # These have a value for each row, like `values`.
    events: np.ndarray | None = None  # whether a time ended in one, or was censored
    exposure: np.ndarray | None = None
    var_weights: np.ndarray | None = None
    clusters: np.ndarray | None = None
    nuisance: Nuisance | None = None

    @property
    def classes(self) -> int:
        """0 if the values are numbers."""
        return len(self.labels)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """Those fields that it has for each row."""
        return {k: v for k, v in self._asdict().items() if isinstance(v, np.ndarray)}

    def of_rows(self, rows: np.ndarray) -> Target:
        taken: dict[str, Any] = {k: v[rows] for k, v in self.arrays.items()}
        return self._replace(**taken)


@dataclass(frozen=True, eq=False)
class GivenTarget:
    """The argument `y`, which each family reads in its own way."""

    y: Any
    table: Source
    rows: KeptRows
    bins: int | None = None  # the option `target_bins`
    sides: tuple[str, ...] = ()  # which of the side columns were given

    @cached_property
    def block(self) -> Block:
        return target_block(self.y, self.table, self.rows)

    def guessed_task(self) -> tuple[str, tuple[str, ...]]:
        """What `task="auto"` stands for, with a note if that is doubtful."""
        if self.bins is None and two_columns(self.y, self.table.n_rows) is not None:
            return "survival", ()
        values = self.block.values
        if self.bins is not None:
            return "classification", ()
        if self.block.categorical:
            is_graded = values.max() - values.min() > 1 and given.ranks(self.y)
            return "classification", (_GRADES_NOTE,) * bool(is_graded)
        counts = (_COUNTS_NOTE,) * _may_be_counts(values[0])
        if first_fraction(values[0]) is not None:
            return "regression", counts
        count = distinct(values).shape[1]
        if count <= 2:
            return "classification", ()
        start = f"The target has {count} different whole numbers, and was taken as"
        if count <= _MOST_CODES:
            note = f'{start} classes. If it is a quantity, use task="regression"'
            note += '; if it counts something, task="counts"' * bool(values.min() >= 0)
            return "classification", (f"{note}.",)
        if count > min(_MOST_CLASSES, values.size / _ROWS_A_CLASS):
            return "regression", counts
        note = f'{start} a quantity. If they are classes, use task="classification".'
        return "regression", (note, *counts)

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
        """They are finite, and not all equal. Ordered levels count from 0."""
        if self.block.categorical and (ranks := given.ranks(self.y)):
            self._refuse_bins(task)
            codes = np.unique(self.block.values[0], return_inverse=True)[1]
            own = [ranks[item] for item in self._distinct_items(codes)]
            values = np.array(own, float)[codes]
        else:
            values = self._numbers(task)
        if values.min() == values.max():
            alone = ", in 1 sample" * (len(values) == 1)
            raise ValueError(f"y has only one value{alone}; at least two are needed")
        return Target(task, values)

    def as_amounts(self, task: str) -> Target:
        """None is negative. With an exposure, they may all be equal."""
        values = self._numbers(task)
        if (values < 0).any():
            row = int(np.argmax(values < 0))
            raise ValueError(
                f'task="{task}" takes no negative count, but y has {values[row]:g} in '
                f"row {self.rows.position(row)}"
            )
        if not values.any():
            raise ValueError("y is 0 in every row, so there is nothing to count")
        if len(values) == 1 or not (np.ptp(values) or "exposure" in self.sides):
            return self.as_numbers(task)  # which says that it has one value only
        return Target(task, values)

    def as_times(self, task: str) -> Target:
        self._refuse_bins(task)
        times, events = times_and_events(self.y, self.table, self.rows)
        if len(times) == 1:
            raise ValueError("y has only 1 sample; at least two are needed")
        return Target(task, times, events=events)

    def _refuse_bins(self, task: str) -> None:
        if self.bins is not None:
            raise ValueError(
                f'target_bins makes classes, so it cannot go with task="{task}"'
            )

    def _numbers(self, task: str) -> np.ndarray:
        self._refuse_bins(task)
        block = self.block
        if block.categorical:
            items = self._distinct_items(block.values[0])
            if not all(isinstance(item, bool | np.bool_) for item in items):
                raise ValueError(f'task="{task}" needs numbers, but y holds categories')
        values = numbers_of(
            "y", self.y if block.categorical else None, block, self.rows
        )
        if (sizes := np.abs(values)).max() > _LARGEST:
            row = int(sizes.argmax())
            raise ValueError(
                f"y has {values[row]:.3g} in row {self.rows.position(row)}, which is "
                "so large that a model's coefficients would overflow; rescale y"
            )
        return values

    def _distinct_items(self, codes: np.ndarray) -> list[Any]:
        """For each code, ascending, a value of `y` that has it."""
        firsts = self.rows.positions(np.unique(codes, return_index=True)[1])
        return [given.item(self.y, row) for row in firsts.tolist()]


def _may_be_counts(values: np.ndarray) -> bool:
    """Whether they are skewed and not negative, and are whole or often 0."""
    if values.dtype.kind == "O" or not 0 <= values.min() < values.max() < math.inf:
        return False
    if first_fraction(values) is not None and np.mean(values == 0) < _MANY_ZEROS:
        return False
    scaled = values / float(values.max())
    centred = scaled - scaled.mean()
    return bool(np.mean(centred**3) > _SKEWED * centred.std() ** 3)


def plain_label(label: Any) -> Any:
    if isinstance(label, np.generic) and label.dtype.kind in "biuf":
        label = label.item()
    is_number = type(label) in (bool, int) or (
        type(label) is float and math.isfinite(label)
    )
    return label if is_number else str(label)

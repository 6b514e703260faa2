"""The record of where a table's columns were cut."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..block import EXACT_INTEGERS

MOST_CHOICES = 1 << 62  # which an int64 holds


@dataclass(frozen=True, eq=False)
class Cuts:
    """Thresholds in the columns' own units. A value on one belongs to the lower level.

    `cuts[position]` gives those of a column of X, and `discretize.cut_at` applies them.
    """

    columns: np.ndarray  # int64, ascending: the position in X of each threshold
    thresholds: np.ndarray  # Python numbers, ascending within a column
    # For each column of X, in how many ways its cuts could have been chosen with the
    # labels: 1 if none were. None means that no column has such cuts.
    choices: np.ndarray | None = None

    @classmethod
    def joined(
        cls, parts: Iterable[tuple[Any, Any]], choices: np.ndarray | None = None
    ) -> Cuts:
        """From pairs of `columns` and `thresholds`, which may come in any order."""
        columns, thresholds = zip(((), ()), *parts, strict=True)
        positions = np.concatenate([np.asarray(each, np.int64) for each in columns])
        numbers = np.concatenate([np.asarray(each, object) for each in thresholds])
        order = positions.argsort(kind="stable")
        return cls(positions[order], numbers[order], choices)

    @classmethod
    def of(cls, by_column: Mapping[int, Sequence[float]]) -> Cuts:
        return cls.joined(([j] * len(own), own) for j, own in by_column.items())

    def __getitem__(self, position: int) -> tuple[float, ...]:
        start, end = self.columns.searchsorted([position, position + 1]).tolist()
        return tuple(map(plain_number, self.thresholds[start:end]))

    def to_json(self) -> dict[str, Any]:
        numbers = map(plain_number, self.thresholds)
        return {
            "columns": self.columns.tolist(),
            "thresholds": ["-inf" if each == -math.inf else each for each in numbers],
            "choices": None if self.choices is None else self.choices.tolist(),
        }

    @classmethod
    def from_json(cls, saved: Any) -> Cuts:
        """Invalid data raises `ValueError`, `LookupError` or `TypeError`."""
        columns, choices = saved["columns"], saved["choices"]
        numbers = [-math.inf if t == "-inf" else t for t in saved["thresholds"]]
        width = MOST_CHOICES if choices is None else len(choices)
        if not (
            all(type(j) is int and 0 <= j < width for j in columns)
            and all(type(t) in (int, float) and t < math.inf for t in numbers)
            and all(a <= b for a, b in pairwise([*zip(columns, numbers, strict=True)]))
            and all(type(n) is int and 1 <= n <= MOST_CHOICES for n in choices or ())
        ):
            raise ValueError("these are not valid cuts")
        ways = None if choices is None else np.array(choices, np.int64)
        return cls.joined([(columns, numbers)], ways)


def midpoints(lows: np.ndarray, highs: np.ndarray) -> list[float]:
    """Halfway between each value and a greater one, or else the value itself."""
    # NumPy compares a column with a number in the column's own precision.
    kind = lows.dtype.type if lows.dtype.kind == "f" else None
    pairs = zip(lows.tolist(), highs.tolist(), strict=True)
    return [_between(low, high, kind) for low, high in pairs]


def _between(low: Any, high: Any, kind: Any) -> float:
    if math.inf in (-low, high):
        return plain_number(low)
    if kind is None and max(-low, high) > EXACT_INTEGERS // 2:
        return plain_number(max(low, (low + high) // 2))
    middle = float(low / 2 + high / 2)
    for cut in (float(f"{middle:.15g}"), middle):  # 0.15 before 0.15000000000000002
        if low <= (cut if kind is None else kind(cut)) < high:
            return cut
    return plain_number(low)


def plain_number(number: float) -> float:
    """A built-in number that cuts the column where this one does."""
    if isinstance(number, int | float):
        return number
    return math.floor(number) if abs(number) > EXACT_INTEGERS else float(number)

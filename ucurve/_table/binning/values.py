"""A few of each column's own values, kept beside its codes: its cuts, for example."""

from __future__ import annotations

import math

import numpy as np

from ..block import EXACT_INTEGERS

_NONE = np.empty(0)


class ColumnValues:
    """Stored a block at a time, since most columns are never asked about."""

    def __init__(self, n_columns: int) -> None:
        self._blocks: list[np.ndarray] = []
        self._places = np.zeros((n_columns, 3), np.int32)  # block, row and count

    def add(
        self, positions: np.ndarray, values: np.ndarray, counts: np.ndarray
    ) -> None:
        """Each column has the first `counts` of its row of `values`."""
        self._places[positions, 0] = len(self._blocks)
        self._places[positions, 1] = np.arange(len(positions))
        self._places[positions, 2] = counts
        self._blocks.append(values)

    def array(self, position: int) -> np.ndarray:
        block, row, count = self._places[position].tolist()
        return self._blocks[block][row, :count] if count else _NONE

    def __call__(self, position: int) -> tuple[float, ...]:
        return tuple(map(plain_number, self.array(position).tolist()))


def between(pair: np.ndarray) -> float:
    """Halfway between two ascending values, or else the lower one."""
    low, high = pair.tolist()
    if math.inf in (-low, high):
        return plain_number(low)
    if pair.dtype.kind != "f" and max(-low, high) > EXACT_INTEGERS // 2:
        return plain_number(max(low, (low + high) // 2))
    middle = float(low / 2 + high / 2)
    for cut in (float(f"{middle:.15g}"), middle):  # 0.15 before 0.15000000000000002
        # NumPy compares a column with a number in the column's own precision.
        seen = pair.dtype.type(cut) if pair.dtype.kind == "f" else cut
        if low <= seen < pair[1]:
            return cut
    return plain_number(low)


def plain_number(number: float) -> float:
    """A built-in number that cuts the column where this one does."""
    if isinstance(number, int | float):
        return number
    return math.floor(number) if abs(number) > EXACT_INTEGERS else float(number)

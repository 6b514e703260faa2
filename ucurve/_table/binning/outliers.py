"""Columns whose cuts a few far values decide, such as a 99999 for "unknown"."""

from __future__ import annotations

import numpy as np

from ..block import Block

_FEW = 0.1  # of the rows, on each side, may be far
_ALIKE = 1 / 3  # or so many, if they all have one value
_GAP = 5  # far values lie beyond an empty stretch of so many times the rest's range
_MOVED = 0.1  # of the rows must change sides for a mean to count as moved
_SAMPLE = 32  # rows show, for most columns, that nothing is far
_LEAST_ROWS = 10


def swayed(
    block: Block, cut: np.ndarray, weights: np.ndarray | None, *, at_mean: bool
) -> list[tuple[int, float]]:
    """Of the columns that are `cut`, the position and farthest value of each such."""
    values = block.values
    rows = values.shape[1]
    if rows < _LEAST_ROWS or values.dtype.kind == "O":
        return []
    found = []
    with np.errstate(all="ignore"):
        sample = np.sort(values[:, :: max(rows // _SAMPLE, 1)]).astype(np.float64)
        fifth = sample.shape[1] // 5
        low, high = sample[:, fifth], sample[:, -1 - fifth]
        reach = np.maximum(values.max(axis=1) - high, low - values.min(axis=1))
        # A comparison with NaN fails, and so passes the column on.
        doubtful = cut & ~(reach <= _GAP * (high - low))
        # A far value that is common is in the sample, and leaves it nearly all gap.
        gap = np.diff(sample).max(axis=1)
        rest = sample[:, -1] - sample[:, 0] - gap
        doubtful |= cut & (gap > _GAP * rest) & (rest > 0)
        if block.missing is not None:
            doubtful |= cut & block.missing.any(axis=1)
        if (flat := doubtful & (low == high)).any():
            others = np.count_nonzero(values[flat] != low[flat, None], axis=1)
            doubtful[flat] = others >= _MOVED * rows
        for j in np.flatnonzero(doubtful).tolist():
            usable = np.isfinite(values[j])
            if block.missing is not None:
                usable &= ~block.missing[j]
            own = None if weights is None else weights[usable]
            far = _far_value(values[j][usable].astype(np.float64), own, at_mean)
            if far is not None:
                found.append((int(block.positions[j]), far))
    return found


def _far_value(
    values: np.ndarray, weights: np.ndarray | None, at_mean: bool
) -> float | None:
    if len(values) < _LEAST_ROWS:
        return None
    ordered = np.sort(values)
    low, high = -_end_of_rest(-ordered[::-1]), _end_of_rest(ordered)
    if (low, high) == (ordered[0], ordered[-1]):
        return None
    if at_mean:
        rest = (low <= values) & (values <= high)
        own = None if weights is None else weights[rest]
        mean = np.average(values, weights=weights)
        clean = np.average(values[rest], weights=own)
        if np.average((values > mean) != (values > clean), weights=weights) < _MOVED:
            return None
    return float(ordered[-1] if ordered[-1] - high > low - ordered[0] else ordered[0])


def _end_of_rest(ordered: np.ndarray) -> float:
    """The value before the first wide gap among the few largest, or the last."""
    few = int(_FEW * len(ordered))
    alike = len(ordered) - int(ordered.searchsorted(ordered[-1]))
    top = ordered[-1 - max(few, alike * (alike <= _ALIKE * len(ordered))) :]
    ranges = top[:-1] - ordered[few]
    wide = (np.diff(top) > _GAP * ranges) & (ranges > 0)
    return top[wide.argmax()] if wide.any() else top[-1]

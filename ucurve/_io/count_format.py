"""Whether a file that was read as a plain table looks like the count format."""

from __future__ import annotations

import numpy as np

from .typed import Columns

_ENOUGH_ROWS = 1000
_MOST_CLASSES = 32


def likely_classes(columns: Columns) -> int | None:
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

"""Finding interactions that no smaller set of columns shows, by scanning residuals.

The residuals' signs are taken as classes and their sizes as small whole weights. What
the model explains then leaves the weighted shares of the classes alone, and the scan of
the cell costs ranks subsets by what is left.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..residuals import residual_classes
from .dictionary import Dictionary, Proposal
from .laplace import Laplace, Posterior
from .proposals import Proposals

# Takes a row of codes for each column, two classes, whole weights, a size and a count.
# Gives so many subsets of that size that tell most about the classes.
Scan: TypeAlias = Callable[
    [np.ndarray, np.ndarray, np.ndarray, int, int], list[tuple[int, ...]]
]

_MOST_CLASSES = 3  # whose residuals are scanned
_LEADERS = 6
# A scan of all columns may take so much work for each cell of the table, within limits.
_WORK_A_CELL = 150
_LEAST_WORK, _MOST_WORK = 120_000_000, 3_000_000_000
# Rows are thinned until a scan takes at most this share of that work. If it is still
# too long, columns are left out until it does.
_SHARE = 0.25
_LEAST_ROWS = 2_000


class TableFinder:
    def __init__(
        self,
        dictionary: Dictionary,
        laplace: Laplace,
        proposals: Proposals,
        scan: Scan | None,
    ) -> None:
        self._columns = dictionary.columns
        self._laplace, self._proposals, self._scan = laplace, proposals, scan
        self._grids: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.work = 0

    def tables(
        self, fit: Posterior, penalty: float, *, size: int, parts: int
    ) -> Iterator[Proposal]:
        """The forms of the leaders among subsets of one size, with columns in parts."""
        if self._scan is None or 4 * parts**size > self._columns.table.observations:
            return
        tables, levels = self._grid(parts)
        if parts > 2 and (levels == self._grid(parts // 2)[1]).all():
            return
        residuals = self._laplace.contrasts(fit)[0]
        classes = np.argsort(-np.abs(residuals).sum(axis=1), kind="stable")[
            :_MOST_CLASSES
        ]
        # If not all subsets can be afforded, the likeliest columns come first.
        promise = self._proposals.gains(fit, penalty).max(axis=1)
        promise[self._proposals.chosen(fit)] = np.inf
        slots = np.argsort(-promise, kind="stable")
        slots = slots[levels[slots] > 1]
        count, rows, work = self._plan(levels[slots], size, len(classes))
        if min(size, parts) > 2 and count < len(slots):
            # The columns of so fine a pattern show no promise alone, so a scan of only
            # the most promising ones would not find it.
            return
        slots = np.sort(slots[:count])
        unit = (
            (2 if size == 2 else 1)
            if rows == len(self._dither)
            else rows / len(self._dither)
        )
        for scores in residuals[classes] if count >= size else ():
            signs, weights = residual_classes(scores, unit, self._dither)
            kept = np.flatnonzero(weights)
            if signs[kept].any() and not signs[kept].all():
                self.work += work
                codes = np.array(
                    [tables[s].take(self._columns.codes[s, kept]) for s in slots]
                )
                leaders = _LEADERS // len(classes)
                for leader in self._scan(
                    codes, signs[kept], weights[kept], size, leaders
                ):
                    found = tuple(slots[[*leader]].tolist())
                    yield from self._proposals.interactions(fit, penalty, found)

    def _plan(self, levels: np.ndarray, size: int, scans: int) -> tuple[int, int, int]:
        """How many of the first columns and how many rows a scan gets, and its work."""
        count, rows = len(levels), len(self._dither)
        if count < size:
            return 0, 0, 0
        budget = min(
            max(_WORK_A_CELL * self._columns.codes.size, _LEAST_WORK), _MOST_WORK
        )
        budget //= scans
        while rows > 2 * _LEAST_ROWS and _work(levels, size, rows) > _SHARE * budget:
            rows //= 2
        if _work(levels, size, rows) > budget:
            while count > size and _work(levels[:count], size, rows) > _SHARE * budget:
                count -= count // 20 + 1
        return count, rows, _work(levels[:count], size, rows)

    def _grid(self, parts: int) -> tuple[np.ndarray, np.ndarray]:
        """By slot: the level of each code, and how many there are."""
        if parts not in self._grids:
            columns = self._columns
            tables: np.ndarray = np.zeros(columns.counts.shape, np.uint8)
            bins = np.arange(tables.shape[1] - 1)
            for slot, table in enumerate(tables):
                table[1:] = columns.coarse(slot, parts).searchsorted(bins)
            tables[:, 0] = tables[:, -1] + 1
            self._grids[parts] = tables, tables[:, 0] + (columns.counts[:, 0] > 0)
        return self._grids[parts]

    @cached_property
    def _dither(self) -> np.ndarray:
        """A number from 0 to 1 for each row, by its content and not by its place.

        It is a hash of the row's codes. Each column's hash function is seeded by how
        the target is spread over its bins, so the order of the columns does not matter.
        """
        columns, y = self._columns, self._columns.table.target.values
        counts = columns.sums((y > y.min())[None] + (y > np.median(y))[None] * 1.0)[
            :, :, 0
        ]
        codes = np.arange(counts.shape[1], dtype=np.uint64)
        seeds = _mixed(counts.astype(np.uint64) << np.uint64(8) | codes).sum(axis=1)
        keys = np.zeros(len(y), np.uint64)
        for column, table in zip(
            columns.codes, _mixed(seeds[:, None] + codes), strict=True
        ):
            keys += table.take(column)
        return (_mixed(keys) >> np.uint64(11)) / 2.0**53


def _work(levels: np.ndarray, size: int, rows: int) -> int:
    """About what the dense scan takes: it reads the rows once for all last columns."""
    count, mean = len(levels), float(levels.mean())
    cells, strips = mean**size, 1 + count * (mean - 1) / (256 * size)
    firsts = math.comb(count, size - 1) * strips * (1.5 * rows + 100 * cells)
    return (
        int(firsts + 5 * math.comb(count, size) * cells) + 3_000_000 + 10 * rows * count
    )


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """Scrambled, so that near numbers give unrelated ones."""
    for _ in range(3):
        numbers = (numbers ^ numbers >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return numbers

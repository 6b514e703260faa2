"""The cells of a table, in eight bytes each, before columns have types."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._table import limits
from .errors import ReadError, flag
from .lines import Lines
from .scan import Scanner


class Record(NamedTuple):
    line: int  # where it starts, counted from 1
    cells: list[str]


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t")


class Grid:
    """Rows are added, then `finish` is called, then columns are read."""

    def __init__(self, width: int, mark: str, as_text: Collection[int]) -> None:
        if width > limits.MAX_COLUMNS:
            raise ReadError(
                f"there are {width:,} columns; the limit is {limits.MAX_COLUMNS:,}"
            )
        self.width = width
        self.numbers = np.empty((0, width))  # a word is a NaN: see `Scanner`
        self.lines = np.empty(0, np.int64)  # of each row
        self.has_words = np.zeros(width, np.uint8)
        self._count = 0
        self._words: list[bytes] = []
        flags = np.zeros(width, np.uint8)
        flags[list(as_text)] = 1
        self._scanner = Scanner(flags, self.has_words, mark)

    def add(self, record: Record) -> None:
        """Add a row. Empty cells beyond the last column do no harm."""
        line, cells = record
        if len(cells) < self.width or not is_blank(cells[self.width :]):
            raise ReadError(
                f"line {line} has {len(cells)} value{'s' * (len(cells) != 1)} where "
                f"{self.width} are expected; mend it, or check {flag('delimiter')} "
                f"and {flag('skip')}"
            )
        self._make_room()
        self._scanner.store_cells(cells, self.numbers[self._count])
        self.lines[self._count] = line
        self._count += 1

    def add_plain_lines(self, lines: Lines, delimiter: str) -> None:
        """Add as many of the next lines as need no careful splitting."""
        while lines.remain():
            self._make_room()
            lines.offset, count = self._scanner.store_lines(
                lines.chunk, lines.offset, ord(delimiter), self.numbers[self._count :]
            )
            if not count:
                return
            added = lines.number + 1 + np.arange(count)
            self.lines[self._count : self._count + count] = added
            lines.number += count
            self._count += count

    def finish(self) -> None:
        if not self._count:
            raise ReadError("there are no rows of data")
        self._check_size()
        self._resize(self._count)
        self._words = list(self._scanner.words)

    def words(self, column: int) -> tuple[np.ndarray, list[str], np.ndarray]:
        """A column's rows that hold words, its distinct words, and each row's pick."""
        cells = self.numbers[:, column]
        rows = np.flatnonzero(np.isnan(cells))
        ids = cells.view(np.int64)[rows].astype(np.uint32)
        distinct, picks = np.unique(ids, return_inverse=True)
        return rows, [self._words[i].decode() for i in distinct.tolist()], picks

    def _make_room(self) -> None:
        if self._count == len(self.numbers):
            self._check_size()
            self._resize(self._count + self._count // 8 + 4096 // self.width + 1)

    def _check_size(self) -> None:
        if self._count * self.width > limits.MAX_FILE_CELLS:
            raise ReadError(
                f"there are more cells than the limit of {limits.MAX_FILE_CELLS:,}"
            )

    def _resize(self, rows: int) -> None:
        # In place, so that the old and the new table are never in memory together.
        self.numbers.resize((rows, self.width), refcheck=False)
        self.lines.resize(rows, refcheck=False)

"""The cells of a table, in eight bytes each, before columns have types."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from .._utils.text import counted
from . import limits
from .cells.words import cleaned, numbers_among
from .errors import ReadError, advice, check_limit, flag
from .lines import Lines
from .scan import Scanner

Cell = float | str
_NAN = 0x7FF8 << 48


class Record(NamedTuple):
    line: int  # where it starts, counted from 1
    cells: list[str]


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t")


class Grid:
    """Rows are added, then `finish` is called, then columns are read.

    Up to `spare` records of the wrong width wait in `misfits`, since they may turn
    out to be footnotes. The caller then calls `leave_out` and `refuse_misfits`.
    """

    def __init__(
        self, width: int, mark: str, as_text: Collection[int], spare: int = 0
    ) -> None:
        check_limit(width, limits.MAX_COLUMNS, "columns")
        self.misfits: list[Record] = []
        self._spare = spare
        self.width = width
        self.numbers = np.empty((0, width))  # a word is a NaN: see `Scanner`
        self.lines = np.empty(0, np.int64)  # of each row
        self.has_words = np.zeros(width, np.uint8)
        self._count = 0
        self._column_lines: np.ndarray | None = None  # once it is transposed
        self._words: list[bytes] = []
        flags = np.zeros(width, np.uint8)
        flags[list(as_text)] = 1
        self._scanner = Scanner(flags, self.has_words, mark)

    def add(self, record: Record) -> None:
        """Add a row. Empty cells beyond the last column do no harm."""
        line, cells = record
        if len(cells) < self.width or not is_blank(cells[self.width :]):
            self.misfits.append(record)
            if len(self.misfits) > self._spare:
                self.refuse_misfits()
            return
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
            self.refuse_misfits()
            raise ReadError("there are no rows of data")
        self._check_size()
        self._resize(self._count)
        self._words = list(self._scanner.words)
        # A column's only words may have been in a line that did not become a row.
        for j in np.flatnonzero(self.has_words).tolist():
            self.has_words[j] = np.isnan(self.numbers[:, j]).any()

    def refuse_misfits(self) -> None:
        for line, cells in self.misfits:
            marks = max(map(cells[0].count, ",;\t|"))
            if is_blank(cells[1:]) and marks >= self.width - 1:
                raise ReadError(
                    f"line {line} is one value where {self.width} are expected; "
                    "check the quotes around it, and its delimiter"
                )
            flags = f"{flag('delimiter')}, {flag('skip')} and {flag('footer')}"
            raise ReadError(
                f"line {line} has {counted(len(cells), 'value')} where {self.width} "
                "are expected" + advice(f"; mend it, or check {flags}", "delimiter")
            )

    def leave_out(self, lines: Collection[int]) -> None:
        """Remove the records that start on these lines."""
        if not lines:
            return
        self.misfits = [each for each in self.misfits if each.line not in lines]
        gone = np.isin(self.lines, list(lines))
        if not gone.any():
            return
        first = int(gone.argmax())
        later = first + np.flatnonzero(~gone[first:])
        self._count = first + len(later)
        self.numbers[first : self._count] = self.numbers[later]
        self.lines[first : self._count] = self.lines[later]
        self.finish()

    def last_records(self, count: int, width: int) -> list[tuple[int, list[Cell]]]:
        """The line and the first cells of each of the last records, misfits too."""
        records: list[tuple[int, list[Cell]]] = [
            (line, [cell.strip() for cell in cells[:width]])
            for line, cells in self.misfits
        ]
        for row in range(max(self._count - count, 0), self._count):
            records.append(
                (int(self.lines[row]), self._cells(self.numbers[row, :width]))
            )
        return sorted(records, key=lambda record: record[0])[-count:]

    def filled(self, line: int) -> int:
        """How many cells of the record on `line` hold anything."""
        for misfit in self.misfits:
            if misfit.line == line:
                return sum(bool(cell.strip()) for cell in misfit.cells)
        row = self.numbers[self.lines.searchsorted(line)]
        return self.width - int(self._holds(row, "").sum())

    def has_above(self, column: int, word: str, line: int) -> bool:
        """Whether a column has `word` in a row above `line`."""
        above = self.numbers[: self.lines.searchsorted(line), column : column + 1]
        return bool(self._holds(above, word).any())

    def lines_that_repeat(self, names: list[str]) -> list[int]:
        """The rows that are `names` again, if most names are in no other row."""
        found, counts = np.ones(len(self.lines), bool), []
        for j, name in enumerate(names):
            if not name:
                continue
            if not self.has_words[j]:
                return []
            rows = self._holds(self.numbers[:, j], name)
            found &= rows
            if not found.any():
                return []
            counts.append(rows.sum())
        if found.all() or 2 * counts.count(found.sum()) <= len(counts):
            return []
        return self.lines[found].tolist()

    def blank(self, words: Collection[str], mark: str, columns: Iterable[int]) -> None:
        """Empty these columns' cells that have one of the words, or its number."""
        if not words:
            return
        numbers = numbers_among(words, mark)
        spellings = [w for w in map(bytes.decode, self._words) if cleaned(w) in words]
        empty = self._id_of(b"")
        for j in columns:
            cells = self.numbers[:, j]
            found = np.isin(cells, numbers)
            for word in spellings:
                found |= self._holds(cells, word)
            if found.any():
                cells.view(np.int64)[found], self.has_words[j] = _NAN | empty, True

    def is_empty(self, column: int) -> bool:
        if not self.has_words[column]:
            return False
        rows, words, _ = self.words(column)
        return len(rows) == len(self.lines) and not any(map(cleaned, words))

    def transpose(self, columns: list[int]) -> None:
        """Make rows of these columns. `lines` then holds their positions."""
        self.numbers = np.take(self.numbers.T, columns, axis=0)
        self._column_lines, self.lines = self.lines, np.array(columns)
        self._count, self.width = self.numbers.shape
        self.has_words = np.array(np.isnan(self.numbers).any(axis=0), np.uint8)

    def lines_of(self, column: int) -> np.ndarray:
        """The line of each of a column's cells."""
        if self._column_lines is None:
            return self.lines
        return np.broadcast_to(self._column_lines[column], self._count)

    def store_words(self, column: int, cells: list[str]) -> None:
        """Replace a column by its cells as they are spelled."""
        ids = [self._id_of(cell.strip(" \t").encode()) for cell in cells]
        self.numbers.view(np.int64)[:, column] = [_NAN | each for each in ids]
        self.has_words[column] = True

    def _id_of(self, word: bytes) -> int:
        known = self._scanner.words
        if known.setdefault(word, len(known)) == len(self._words):
            self._words.append(word)
        return known[word]

    def all_words(self) -> str:
        """The distinct words of all columns, one on each line."""
        return b"\n".join(self._words).decode()

    def _holds(self, cells: np.ndarray, word: str) -> np.ndarray:
        name = self._scanner.words.get(word.encode(), -1)
        return np.isnan(cells) & (cells.view(np.int64) & 0xFFFFFFFF == name)

    def _cells(self, row: np.ndarray) -> list[Cell]:
        ids = row.view(np.int64).astype(np.uint32).tolist()
        return [
            value if value == value else self._words[i].decode()
            for value, i in zip(row.tolist(), ids, strict=True)
        ]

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
        check_limit(self._count * self.width, limits.MAX_FILE_CELLS, "cells")

    def _resize(self, rows: int) -> None:
        # In place, so that the old and the new table are never in memory together.
        self.numbers.resize((rows, self.width), refcheck=False)
        self.lines.resize(rows, refcheck=False)

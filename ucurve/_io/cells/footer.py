"""Rows that are not observations: totals, and the notes below a table."""

from __future__ import annotations

import re

import numpy as np

from ..errors import lines_named, quoted, see
from ..grid import Cell, Grid
from .words import cleaned, is_number, lacks_number, number, split_unit

MOST_FOOTER_ROWS = 30
_ROWS_COMPARED = 200  # so many rows above the footer show what data looks like
_COLUMNS_COMPARED = 30
_LABEL_COLUMNS = 4  # a total's label is in one of the first columns
_ROUNDING = 0.005  # by this share a printed sum may differ from that of printed cells

_SUM_WORDS = (
    "total|totaal|sum|somme|gesamt|insgesamt|razem|celkem|toplam|итого|всего"
    "|合計|合计|总计|小計|小计|합계"
)
_HAS_SUM_WORD = re.compile(_SUM_WORDS)
_SUM = re.compile(
    rf"(.* |sub-?|zwischen|gesamt)?({_SUM_WORDS})(e?s|m?e|a|ergebnis)?( .*)?"
)
_STATISTIC = re.compile(
    r"(overall |grand )?(mean|average|avg|median|mittelwert|durchschnitt|moyenne"
    r"|promedio|平均|sd|std|std\.? ?dev|stdev|standard deviation)( .*)?"
)
_TALLY = re.compile("all|overall|count|n")
_MAYBE_STATISTIC = re.compile(rf"{_TALLY.pattern}|min(imum)?|max(imum)?|se|sem|\d+%")
_HEADED_REMARK = re.compile(
    r"(?i)(data )?(sources?|notes?|footnotes?|legend|key|abbreviations|quelle|fuente"
    r"|fonte|nb|n\.b\.|注|来源)( ?\d*[:：]|$)|\(\d+ rows?\b"
)
_MARKED_REMARK = re.compile(
    r"(?i)[*†‡§#©¹²³]|[(\[]\w[)\]] |n ?= ?\d|[-=_]{3}|[^\W\d][\w .]{0,30}: "
    r"|(copyright|generated|exported|downloaded|created|printed|last updated|end of)\b"
)


def leave_out_footer(grid: Grid, mark: str, notes: list[str]) -> list[int]:
    """Take totals and footnotes out of `grid`, with a note, and return their lines."""
    lines = _checked_totals(grid, mark)
    grid.leave_out(lines)
    footer = _Footer(grid, mark).lines(notes)
    grid.leave_out(footer)
    if lines := sorted(lines + footer):
        notes.append(
            f"left out as a total or footnote: {lines_named(lines)}{see('footer')}"
        )
    return lines


def _label(cell: Cell) -> str:
    return cleaned(cell).casefold().strip("*:. ") if isinstance(cell, str) else ""


def _value(cell: Cell, mark: str) -> float:
    """A cell as a number, or NaN."""
    value = number(split_unit(cell)[0], mark) if isinstance(cell, str) else cell
    return np.nan if value is None or abs(value) > 1e100 else float(value)


def _values(grid: Grid, mark: str) -> np.ndarray:
    """The first columns as numbers; NaN for a cell that is none."""
    values = grid.numbers[:, :_COLUMNS_COMPARED].copy()
    for j in np.flatnonzero(grid.has_words[:_COLUMNS_COMPARED]).tolist():
        rows, words, picks = grid.words(j)
        values[rows, j] = np.array([_value(word, mark) for word in words])[picks]
    values[np.abs(values) > 1e100] = np.nan
    return values


def _agrees(row: np.ndarray, expected: np.ndarray, tolerance: float) -> np.ndarray:
    """Which numbers of `row` are as expected, if most are. A year or class is not."""
    close = np.abs(row - expected) <= tolerance * np.abs(expected)
    return close & (2 * close.sum() >= (~np.isnan(row)).sum())


def _is_sum(row: np.ndarray, parts: np.ndarray) -> bool:
    """Whether `row` adds up `parts`, and is not just a copy of one of them."""
    parts = np.nan_to_num(parts)
    close = _agrees(row, parts.sum(axis=0), _ROUNDING)
    return bool((close & (np.count_nonzero(parts, axis=0) > 1)).any())


def _checked_totals(grid: Grid, mark: str) -> list[int]:
    """The lines, anywhere, that are called totals, if every one of them adds up."""
    if not _HAS_SUM_WORD.search(grid.all_words().casefold()):
        return []
    for j in np.flatnonzero(grid.has_words[:_LABEL_COLUMNS]).tolist():
        rows, words, picks = grid.words(j)
        is_total = np.array([bool(_SUM.fullmatch(_label(word))) for word in words])
        totals = rows[is_total[picks]]
        if len(totals) and _add_up(_values(grid, mark), totals):
            return grid.lines[totals].tolist()
    return []


def _add_up(values: np.ndarray, totals: np.ndarray) -> bool:
    """Whether each of `totals` sums the rows above it, those below it, or all."""
    edges = [-1, *totals.tolist(), len(values)]
    others, proved = np.delete(values, totals, axis=0), False
    for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
        groups = values[before + 1 : row], values[row + 1 : after], others
        if any(_is_sum(values[row], group) for group in groups):
            proved = True
        elif not any(
            len(group) == 1 and _agrees(values[row], group[0], 0).any()
            for group in groups
        ):
            return False
    return proved


class _Footer:
    """The last records of a grid, judged against the rows above them."""

    def __init__(self, grid: Grid, mark: str) -> None:
        self._grid, self._mark = grid, mark
        records = grid.last_records(
            MOST_FOOTER_ROWS + _ROWS_COMPARED, _COLUMNS_COMPARED
        )
        self._misfits = {record.line for record in grid.misfits}
        start = len(records)
        while start > max(2, len(records) - MOST_FOOTER_ROWS):
            if self._is_surely_data(*records[start - 1]):
                break
            start -= 1
        self._tail, self._last = records[start:], records[start - 1]
        above = [cells for line, cells in records[:start] if line not in self._misfits]
        self._columns = [list(column) for column in zip(*above, strict=True)]

    def lines(self, notes: list[str]) -> list[int]:
        """From the first record that is surely no data, if no data follows it."""
        if not self._columns:
            return []
        found: list[int] = []
        for line, cells in self._tail:
            if (
                (found and self._is_unknown(cells))
                or self._is_remark(line, cells)
                or self._is_summary(line, cells, notes)
            ):
                found.append(line)
            else:
                found = []
        if len(found) == len(self._tail) and self._is_bare_sum(*self._last):
            return [self._last[0], *found]
        if not found and self._tail and self._is_bare_sum(*self._tail[-1]):
            return [self._tail[-1][0]]
        return found

    def _is_surely_data(self, line: int, cells: list[Cell]) -> bool:
        if line in self._misfits or self._grid.filled(line) == 1:
            return False
        _, first = _first(cells)
        if isinstance(first, str) and _HEADED_REMARK.match(first):
            return False
        if isinstance(first, str) and _MARKED_REMARK.match(first) and cells[-1] == "":
            return False
        return not any(
            pattern.fullmatch(_label(cell))
            for cell in cells[:_LABEL_COLUMNS]
            for pattern in (_SUM, _STATISTIC, _MAYBE_STATISTIC)
            if cell == first or pattern is not _MAYBE_STATISTIC
        )

    def _column(self, j: int) -> list[Cell]:
        return self._columns[j] if j < len(self._columns) else []

    def _is_unknown(self, cells: list[Cell]) -> bool:
        """Whether a record starts with a word that its column does not have."""
        j, first = _first(cells)
        return not _is_numeric([first]) and first not in self._column(j)

    def _is_remark(self, line: int, cells: list[Cell]) -> bool:
        j, first = _first(cells)
        if not isinstance(first, str) or not self._is_unknown(cells):
            return False
        words = [cell for cell in self._column(j) if isinstance(cell, str)]
        for pattern in (_HEADED_REMARK, _MARKED_REMARK):
            if pattern.match(first) and not any(map(pattern.match, words)):
                return True
        alone = self._grid.filled(line) == 1
        if not (alone or line in self._misfits) or lacks_number(first):
            return False
        if alone and _is_numeric(self._column(j)):
            return True
        longest = max((len(word.split()) for word in words), default=1)
        return len(first.split()) > longest + 1

    def _is_summary(self, line: int, cells: list[Cell], notes: list[str]) -> bool:
        """Whether a record has a label such as "Total", and is not like data."""
        for j, cell in enumerate(cells[:_LABEL_COLUMNS]):
            label = _label(cell)
            named = _SUM.fullmatch(label) or _STATISTIC.fullmatch(label)
            if named and not self._grid.has_above(j, str(cell), self._tail[0][0]):
                break
        else:
            return self._is_bare_sum(line, cells) or self._is_tally(line, cells)
        if line in self._misfits or _is_numeric(self._column(j)):
            return True
        if self._sums_up(line, cells) or any(
            _is_foreign(other, self._column(i))
            for i, other in enumerate(cells)
            if i != j
        ):
            return True
        notes.append(
            f"line {line} is read as data, though it says {quoted(str(cell))}"
            f"{see('footer')}"
        )
        return False

    def _is_tally(self, line: int, cells: list[Cell]) -> bool:
        """The same under a label such as "All", for which the cells must speak."""
        if line in self._misfits or not self._is_unknown(cells):
            return False
        if not _TALLY.fullmatch(_label(cells[0])):
            return False
        odd = [c for j, c in enumerate(cells) if j and _is_foreign(c, self._column(j))]
        return bool(odd) and (_is_numeric(odd) or self._sums_up(line, cells))

    def _numbers(self, line: int, cells: list[Cell]) -> tuple[np.ndarray, np.ndarray]:
        """A record's numbers, and those of the data above it."""
        end = min(line, self._last[0] + 1)
        above = _values(self._grid, self._mark)[self._grid.lines < end]
        return np.array([_value(cell, self._mark) for cell in cells]), above

    def _sums_up(self, line: int, cells: list[Cell]) -> bool:
        row, above = self._numbers(line, cells)
        used = ~np.isnan(above).all(axis=0)
        return bool(used.any()) and (
            _is_sum(row, above)
            or any(
                _agrees(
                    row[used], statistic(above[:, used], axis=0), 4 * _ROUNDING
                ).any()
                for statistic in (np.nanmean, np.nanmedian)
            )
        )

    def _is_bare_sum(self, line: int, cells: list[Cell]) -> bool:
        """Whether a record is a total by its numbers alone, whatever it is called."""
        if line in self._misfits:
            return False
        end = -1 if line == self._last[0] else None
        largest = strangers = 0
        for cell, column in zip(cells, self._columns, strict=True):
            if isinstance(cell, str):
                strangers += cell not in column[:end]
            elif others := [each for each in column[:end] if isinstance(each, float)]:
                largest += cell > max(others)
        if largest < 2 or len(self._columns[0]) < (5 if strangers else 10):
            return False  # among a few rows, one may add up by chance
        row, above = self._numbers(line, cells)
        close = _agrees(row, np.nansum(above, axis=0), 1e-9)
        return bool((close & (row > np.nan_to_num(above).max(axis=0))).sum() >= 2)


def _first(cells: list[Cell]) -> tuple[int, Cell]:
    """The first cell that holds anything, and its position."""
    return next(((j, cell) for j, cell in enumerate(cells) if cell != ""), (0, ""))


def _is_numeric(column: list[Cell]) -> bool:
    numbers = sum(isinstance(cell, float) or is_number(cell) for cell in column)
    return 2 * numbers > sum(cell != "" for cell in column)


def _is_foreign(cell: Cell, column: list[Cell]) -> bool:
    """Whether a cell is a gap in a full column, or a number among words."""
    if cell in column:
        return False
    if isinstance(cell, str) and lacks_number(cell):
        return True
    return _is_numeric([cell]) and not _is_numeric(column)

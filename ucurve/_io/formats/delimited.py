"""CSV, TSV and other text with one record on each line."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator

from ..._table import limits
from ..cells.infer import infer_columns
from ..cells.layout import first_records
from ..content import Content
from ..errors import ReadError, flag
from ..file import File
from ..grid import Grid, Record, is_blank
from ..lines import Lines
from ..options import ReadOptions
from ..typed import Columns

# In order of preference: a comma is the likeliest to occur inside a value.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=([\t -!#-~])"?[\t;,]*', re.IGNORECASE)
_FENCE = re.compile(r"```\w*")


def matches(file: File) -> bool:
    return True


def read(file: File) -> Columns:
    text = DelimitedText(file.content, file.encoding, file.options, file.notes)
    return infer_columns(text, file)


class _TooWideError(ReadError):
    """Ends the search for a delimiter too: each further try would read the line."""


class DelimitedText:
    """The records of a text file. A space as delimiter means any run of blanks."""

    def __init__(
        self, content: Content, encoding: str, options: ReadOptions, notes: list[str]
    ) -> None:
        self._content, self._encoding = content, encoding
        declared = _DECLARATION.fullmatch(next(Lines(content, encoding), ""))
        self._skip = options.skip or int(declared is not None)
        self.delimiter = (
            options.delimiter or (declared and declared[1]) or self._guess(notes)
        )

    def records(self) -> Iterator[Record]:
        """The records that hold anything."""
        return _records(self._after(self._skip), self.delimiter)

    def fill(self, grid: Grid, first_line: int) -> None:
        """Add every record from `first_line` on."""
        lines = self._after(first_line - 1)
        grid.add_plain_lines(lines, self.delimiter)
        for record in _records(lines, self.delimiter):
            grid.add(record)
            grid.add_plain_lines(lines, self.delimiter)

    def _after(self, count: int) -> Lines:
        lines = Lines(self._content, self._encoding)
        while lines.number < count and lines.remain():
            next(lines)
        return lines

    def _guess(self, notes: list[str]) -> str:
        """The delimiter that gives the most records one and the same width."""
        # The commonest first, so that a line that is too wide is met soonest.
        shares = {mark: self._regularity(mark) for mark in reversed(_DELIMITERS)}
        best = max(_DELIMITERS, key=shares.__getitem__)
        if shares[best] < 1:
            blanks = self._regularity(" ")
            if blanks == 1 or shares[best] < min(blanks, 0.5):
                if shares[best]:
                    notes.append(
                        f"values are split at blanks ({flag('delimiter')} sets another)"
                    )
                return " "
        if not shares[best]:
            return ","
        if list(shares.values()).count(shares[best]) > 1:
            notes.append(
                f"values are split at {best!r} ({flag('delimiter')} sets another)"
            )
        return best

    def _regularity(self, delimiter: str) -> float:
        widths: list[int] = []
        try:
            for _, cells in first_records(_records(self._after(self._skip), delimiter)):
                if len(cells) > 1 or not cells[0].startswith("#"):
                    widths.append(len(cells) - (delimiter == " " and cells[0] == "#"))
        except _TooWideError:
            raise
        except ReadError:  # raised again, if this delimiter is taken all the same
            widths.append(1)
        counts = Counter(width for width in widths if width > 1)
        return max(counts.values()) / len(widths) if counts else 0


def _records(lines: Lines, delimiter: str) -> Iterator[Record]:
    for line in lines:
        start = lines.number
        cells = split_record(line, lines, delimiter)
        if is_blank(cells):
            lines.skip_empty(delimiter)
        elif not _FENCE.fullmatch(line):
            yield Record(start, cells)


def split_record(line: str, lines: Lines, delimiter: str) -> list[str]:
    """The cells of the record that starts with `line`; quotes may span more lines."""
    if line.count(delimiter) > limits.MAX_COLUMNS:
        raise _TooWideError(
            f"line {lines.number} is wider than the limit of "
            f"{limits.MAX_COLUMNS:,} columns"
        )
    if '"' not in line:
        if delimiter == " ":
            return re.split("[ \t]+", line.strip(" \t"))
        return line.split(delimiter)
    opening, closing, bare = _patterns(delimiter)
    first, at, cells = lines.number, 0, []
    if delimiter == " ":
        line = line.lstrip(" \t")
    while True:
        match = None
        if opened := opening.match(line, at):
            above: list[str] = []
            start = opened.end()
            while _UNCLOSED.fullmatch(line, start):
                above.append(line[start:])
                if len(above) >= limits.MAX_CELL_LINES or not lines.remain():
                    raise ReadError(f"line {first} opens a quote that is never closed")
                line, start = next(lines), 0
            if match := closing.match(line, start):
                cells.append("\n".join([*above, match[1]]).replace('""', '"'))
            elif above:
                raise ReadError(f"line {first} opens a quote that is never closed")
        if match is None:  # quotes that do not enclose the whole cell are part of it
            match = bare.match(line, at)
            assert match is not None
            cells.append(match[1])
        at = match.end()
        if not match[2] or (delimiter == " " and at == len(line)):
            return cells


_UNCLOSED = re.compile(r'(?:[^"]++|"")*+')


@functools.cache
def _patterns(delimiter: str) -> tuple[re.Pattern[str], ...]:
    """For an opening quote, the rest of a quoted cell, and a cell without quotes."""
    if delimiter == " ":
        padding, stop, end = "", " \t", "([ \t]+|$)"
    else:
        padding = "[ ]*+" if delimiter == "\t" else "[ \t]*+"
        stop = re.escape(delimiter)
        end = f"({stop}|$)"
    return (
        re.compile(f'{padding}"'),
        re.compile(f'({_UNCLOSED.pattern})"{padding}{end}'),
        re.compile(f"([^{stop}]*){end}"),
    )

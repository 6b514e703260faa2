"""CSV, TSV and other text with one record on each line."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator

from .. import limits
from ..cells.infer import infer_columns
from ..cells.layout import first_records
from ..cells.transposed import transposed_columns
from ..content import Content
from ..errors import ReadError, sets_another
from ..file import File
from ..grid import Grid, Record, is_blank
from ..lines import Lines, TooWideError
from ..options import ReadOptions
from ..typed import Columns

# In order of preference: a comma is the likeliest to occur inside a value.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=([\t -!#-~])"?[\t;,]*', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 16
_OPENS_SINGLE = re.compile(rb"(?:^|[,;|\t] *|(?<=['\d]) +)'", re.MULTILINE)
_IN_SINGLE = re.compile(
    _OPENS_SINGLE.pattern + rb"[^'\n]*+'(?= *[,;|\t\n]| +['\d])", re.MULTILINE
)
_WRAPPED = re.compile(r"""(?:"((?:[^"]++|"")*+)"|'([^']*+)')[ \t,;]*""")
# A spreadsheet that did not split the lines wraps only those that had quotes.
_REQUOTED = re.compile(r'(?=""".*""[,;|\t]|.*[,;|\t]"")"((?:[^"]++|"")*+)"')
_FENCE = re.compile(r"```\w*")


def matches(file: File) -> bool:
    return True


def read(file: File) -> Columns:
    columns = transposed_columns if file.options.transpose else infer_columns
    return columns(text_of(file), file)


def text_of(file: File) -> DelimitedText:
    return DelimitedText(file.content, file.encoding, file.options, file.notes)


class DelimitedText:
    """The records of a text file. A space as delimiter means any run of blanks."""

    mark: str | None = None

    def __init__(
        self, content: Content, encoding: str, options: ReadOptions, notes: list[str]
    ) -> None:
        self._content, self._encoding = content, encoding
        declared = _DECLARATION.fullmatch(next(Lines(content, encoding), ""))
        self._skip = options.skip or int(declared is not None)
        self._wrapped = self._wrapping()
        if self._wrapped:
            notes.append("the quotes around whole lines are left out")
        self._single = self._has_single_quotes()
        self.delimiter = (
            options.delimiter or (declared and declared[1]) or self._guess(notes)
        )
        if self._single:  # unless apostrophes only happen to pair up across cells
            paired, self._single = self._regularity(self.delimiter), False
            self._single = paired >= self._regularity(self.delimiter)

    def records(self) -> Iterator[Record]:
        """The records that hold anything."""
        return self._records(self._after(self._skip), self.delimiter)

    def fill(self, grid: Grid, first_line: int) -> None:
        """Add every record from `first_line` on."""
        lines = self._after(first_line - 1)
        # The compiled scanner knows only double quotes, around single cells.
        if is_plain := not (self._single or self._wrapped):
            grid.add_plain_lines(lines, self.delimiter)
        for record in self._records(lines, self.delimiter):
            grid.add(record)
            if is_plain:
                grid.add_plain_lines(lines, self.delimiter)

    def _records(self, lines: Lines, delimiter: str) -> Iterator[Record]:
        for line in lines:
            start = lines.number
            if self._wrapped and (found := self._wrapped.fullmatch(line)):
                line = "".join(found.groups("")).replace('""', '"')
            cells = _split(line, lines, delimiter, self._single)
            if is_blank(cells):
                lines.skip_empty(delimiter)
            elif not _FENCE.fullmatch(line):
                yield Record(start, cells)

    def _wrapping(self) -> re.Pattern[str] | None:
        """The pattern of the lines that are quoted as a whole, if there are such."""
        start = next(self._after(self._skip).blocks(), b"")[:_SAMPLE_BYTES]
        lines = [line for line in start.decode(errors="ignore").split("\n") if line]
        inner = ("".join(m.groups("")) for m in map(_WRAPPED.fullmatch, lines) if m)
        if 2 * sum(any(map(s.count, _DELIMITERS)) for s in inner) > len(lines):
            return _WRAPPED
        return _REQUOTED if any(map(_REQUOTED.fullmatch, lines)) else None

    def _has_single_quotes(self) -> bool:
        """Whether single quotes enclose most of the first cells that open with one."""
        start = next(self._after(self._skip).blocks(), b"")[:_SAMPLE_BYTES]
        opened = len(_OPENS_SINGLE.findall(start))
        return 2 * len(_IN_SINGLE.findall(start)) > opened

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
                        f"values are split at blanks{sets_another('delimiter')}"
                    )
                return " "
        if not shares[best]:
            return ","
        if list(shares.values()).count(shares[best]) > 1:
            notes.append(f"values are split at {best!r}{sets_another('delimiter')}")
        return best

    def _regularity(self, delimiter: str) -> float:
        widths: list[int] = []
        try:
            records = self._records(self._after(self._skip), delimiter)
            for _, cells in first_records(records):
                if len(cells) > 1 or not cells[0].startswith("#"):
                    widths.append(len(cells) - (delimiter == " " and cells[0] == "#"))
        except TooWideError:
            raise
        except ReadError:  # raised again, if this delimiter is taken all the same
            widths.append(1)
        counts = Counter(width for width in widths if width > 1)
        return max(counts.values()) / len(widths) if counts else 0


def _split(line: str, lines: Lines, delimiter: str, single: bool) -> list[str]:
    """The cells of the record that starts with `line`; quotes may span more lines.

    With `single`, single quotes may enclose a cell too, within one line.
    """
    lines.check_width(line.count(delimiter))
    if '"' not in line and not (single and "'" in line):
        if delimiter == " ":
            return re.split("[ \t]+", line.strip(" \t"))
        return line.split(delimiter)
    opening, closing, in_single, bare = _patterns(delimiter)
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
                    raise ReadError(
                        f"line {first} opens a quote that is never closed, or not "
                        f"within the limit of {limits.MAX_CELL_LINES:,} lines"
                    )
                line, start = next(lines), 0
            if match := closing.match(line, start):
                cells.append("\n".join([*above, match[1]]).replace('""', '"'))
            elif above:
                raise ReadError(f"line {first} opens a quote that is never closed")
        elif single and (match := in_single.match(line, at)):
            cells.append(re.sub(r"['\\]'", "'", match[1]))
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
    """For an opening quote, the rest of that cell, one in single quotes, a bare one."""
    if delimiter == " ":
        padding, stop, end = "", " \t", "([ \t]+|$)"
    else:
        padding = "[ ]*+" if delimiter == "\t" else "[ \t]*+"
        stop = re.escape(delimiter)
        end = f"({stop}|$)"
    return (
        re.compile(f'{padding}"'),
        re.compile(f'({_UNCLOSED.pattern})"{padding}{end}'),
        re.compile(rf"{padding}'((?:['\\]'|[^']|'(?=\w))*+)'{padding}{end}"),
        re.compile(f"([^{stop}]*){end}"),
    )

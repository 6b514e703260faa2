"""Where a table starts, and whether it has a header, judged from its first records."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..errors import ReadError, advice, flag, lines_named, see
from ..grid import Record
from ..options import ReadOptions
from .header import Profile
from .words import cleaned, is_number

_MOST_HEADER_ROWS = 4  # group names, names, units and the like
_ROWS_PER_COPY = 5  # a first line that recurs more often than this allows is data


@dataclass(frozen=True)
class Layout:
    names: list[str]  # one per column; "" where the file gives none
    has_header: bool
    body: list[Record]  # the first records of data; never empty
    target: int | None = None  # the column that the header declares to be the classes
    line: int = 0  # of the header, if it was searched for


def first_records(records: Iterable[Record]) -> Iterator[Record]:
    """Enough of the first records to judge the rest by."""
    size = 0
    for count, record in enumerate(itertools.islice(records, 300), 1):
        yield record
        size += len(record.cells)
        if size > 20_000 and count >= 12:
            return


def find_layout(
    records: Iterable[Record], options: ReadOptions, notes: list[str]
) -> Layout:
    """Tell titles, header and data apart, and note each choice."""
    head = [Record(n, list(map(cleaned, cells))) for n, cells in first_records(records)]
    if not head:
        raise ReadError("there are no rows of data")
    widths = Counter(len(record.cells) for record in reversed(head))
    width = max(widths, key=lambda size: (size > 1, widths[size]))
    start = 0 if options.skip is not None else _count_titles(head, width)
    below = [record.cells for record in head[start + 1 :] if len(record.cells) == width]
    first = head[start]
    profile = Profile(_without_copies(first.cells, below), width)
    has_header = options.header
    if has_header is None:
        has_header, certain = profile.is_header(_uncommented(first.cells, width))
        if not has_header:
            notes.append(f"line {first.line} is data, not names{see('header')}")
        elif not certain:
            notes.append(f"line {first.line} is names, not data{see('no-header')}")
    if has_header:
        end = start + 1
        settled = options.header is not None and options.skip is not None
        # In a transposed table, a row of words is a feature or the classes.
        most = 1 if options.transpose else _MOST_HEADER_ROWS
        while end < min(len(head), start + most):
            line, cells = head[end]
            of_words = not settled and (
                profile.is_caption_of_words(cells) or profile.is_rule(cells)
            )
            if not (of_words or profile.is_caption(cells)):
                if not settled and profile.is_strange(cells):
                    notes.append(
                        f"line {line} is read as data, though it is like no other"
                        f"{see('skip', 'header')}"
                    )
                break
            end += 1
        rows = head[start : end if options.skip is None else start + 1]
        header = max(rows, key=lambda record: _naming_power(record.cells, width))
        names = _names(header.cells, below, width)
        skipped = [record for record in head[:end] if record is not header]
    else:
        while start and profile.fits(head[start - 1].cells):
            start -= 1
        end, names, skipped = start, [""] * width, head[:start]
        for line, cells in skipped:
            if _filled(cells) > 1 and not cells[0].startswith("#"):
                raise ReadError(
                    f"line {line} does not match the {width} values of line "
                    f"{first.line}"
                    + advice(f"; mend it, or leave it out with {flag('skip')}", "skip")
                )
    if end == len(head):
        raise ReadError("there is a header but no rows of data")
    if skipped:
        lines = lines_named([record.line for record in skipped])
        notes.append(f"left out as a title, comment or units: {lines}{see('skip')}")
    return Layout(names, has_header, head[end:], line=first.line)


def _without_copies(first: list[str], below: list[list[str]]) -> list[list[str]]:
    """The rows but for a few that repeat a header, as files that were joined do."""
    others = [row for row in below if row != first]
    copies = len(below) - len(others)
    if not 0 < copies * _ROWS_PER_COPY <= len(others) or any(map(is_number, first)):
        return below
    columns = zip(first, zip(*others, strict=True), strict=False)
    shared = sum(name in column for name, column in columns)
    return others if 2 * shared < len(first) else below


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _count_titles(head: list[Record], width: int) -> int:
    """How many records at the top are comments, or too empty to be a header."""
    fullest = max(_filled(cells) for _, cells in head if len(cells) == width)
    for count, (_, cells) in enumerate(head[:-1]):
        comment = cells[0].startswith("#") and len(_uncommented(cells, width)) != width
        labelled = not cells[0] and _filled(cells) == width - 1
        if labelled or not (comment or _filled(cells) <= fullest / 2):
            return count
    return 0


def _naming_power(cells: list[str], width: int) -> tuple[bool, int]:
    return len(cells) == width, len(set(cells) - {""})


def _uncommented(cells: list[str], width: int) -> list[str]:
    """A header that NumPy's savetxt wrote as a comment, without the "#"."""
    if cells[0] == "#" and len(cells) > width:
        return cells[1:]
    return [cells[0].removeprefix("# "), *cells[1:]]


def _names(cells: list[str], below: list[list[str]], width: int) -> list[str]:
    names = [" ".join(cell.split()) for cell in _uncommented(cells, width)]
    while len(names) > width and not names[-1]:
        names.pop()
    # R writes no name at all above its row labels, which are distinct.
    one_short = len(names) == width - 1 and any(row[-1] for row in below)
    if one_short and len({row[0] for row in below}) == len(below):
        return ["", *names]
    return names

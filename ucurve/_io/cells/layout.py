"""Where a table starts, and whether it has a header, judged from its first records."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..errors import ReadError, advice, flag, lines_named, see
from ..grid import Record
from ..options import Key, ReadOptions
from .header import Profile, is_no_name
from .words import cleaned, is_number

_MOST_HEADER_ROWS = 4  # group names, names, units and the like
_UNIT = 2  # a word of no more letters is likelier a unit than a name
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
    records: Iterable[Record],
    options: ReadOptions,
    notes: list[str],
    target: Key | None = None,
) -> Layout:
    """Tell titles, header and data apart, and note each choice."""
    head = [Record(n, list(map(cleaned, cells))) for n, cells in first_records(records)]
    for _, cells in head[1:] if options.missing else ():
        cells[:] = ["NA" if cell in options.missing else cell for cell in cells]
    if not head:
        raise ReadError("there are no rows of data")
    widths = Counter(len(record.cells) for record in reversed(head))
    width = max(widths, key=lambda size: (size > 1, widths[size]))
    start = comments = 0
    if options.skip is None:
        comments = 0 if options.header is False else _count_comments(head, width)
        start = comments + _count_titles(head[comments:], width)
    below = [record.cells for record in head[start + 1 :] if len(record.cells) == width]
    first = head[start]
    profile = Profile(_without_copies(first.cells, below), width)
    has_header = options.header
    if has_header is None and _is_named_in(first.cells, target):
        has_header = True
    elif has_header is None:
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
        names, naming = _names(header.cells, below, width), [header]
        if options.skip is None and not options.transpose:
            names, naming = _with_groups(head[comments:end], header, names)
        skipped = [record for record in head[:end] if record not in naming]
        if len(naming) > 1:
            lines = lines_named([record.line for record in naming])
            notes.append(f"the names are made from two rows: {lines}{see('skip')}")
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


def _is_named_in(cells: list[str], target: Key | None) -> bool:
    """Whether the user has called the target by one of these cells."""
    is_name = isinstance(target, str) and not re.fullmatch(r"(x|PHENO)\d+", target)
    return is_name and target in cells


def _count_comments(head: list[Record], width: int) -> int:
    """How many records start with "#" above a header, even if they are as wide as it.

    Titles among them count too. Where data follow them, or units follow the only one,
    they hold the header.
    """
    above = (cells[0][:1] == "#" or _filled(cells) < 2 for _, cells in head)
    count = next((i for i, is_above in enumerate(above) if not is_above), 0)
    wide = sum(c[0][:1] == "#" and 2 * _filled(c) > width for _, c in head[:count])
    cells, rows = head[count].cells, head[count + 1 :]
    fullest = max(_filled(row) for _, row in head[count:])
    if not wide or len(set(cells) - {""}) != fullest:
        return 0
    if wide == 1 and 2 * sum(len(c) <= _UNIT or is_no_name(c) for c in cells) >= width:
        return 0
    profile = Profile([row for _, row in rows if len(row) == width], width)
    is_header, certain = profile.is_header(cells)
    return count * (is_header and (certain or wide > 1))


def _count_titles(head: list[Record], width: int) -> int:
    """How many records at the top are comments, or too empty to be a header."""
    fullest = max(_filled(cells) for _, cells in head if len(cells) == width)
    for count, (_, cells) in enumerate(head[:-1]):
        comment = cells[0].startswith("#") and len(_uncommented(cells, width)) != width
        labelled = not cells[0] and _filled(cells) == width - 1
        if labelled or not (comment or _filled(cells) <= fullest / 2):
            return count
    return 0


def _with_groups(
    rows: list[Record], header: Record, names: list[str]
) -> tuple[list[str], list[Record]]:
    """Names from two rows, if the `header` alone leaves columns unnamed or alike.

    A cell of the upper row stands for the empty ones after it too, as a merged one
    does. It returns the records that the names are from as well.
    """
    place = rows.index(header)
    for pair in (rows[max(place - 1, 0) : place + 1], rows[place : place + 2]):
        if len(pair) < 2 or any(len(cells) != len(names) for _, cells in pair):
            continue
        upper, lower = ([" ".join(c.split()) for c in cells] for _, cells in pair)
        used = [j for j in range(len(names)) if upper[j] or lower[j]]
        is_title = not any(upper[1:]) or upper[0].startswith("#")
        if is_title or len({names[j] for j in used} - {""}) == len(used):
            continue
        groups = upper.copy()
        for j in range(1, len(groups)):
            groups[j] = groups[j] or groups[j - 1]
        sizes, joined = Counter(groups[j] for j in used), [""] * len(names)
        for j in used:
            is_enough = header is pair[0] or is_no_name(lower[j])
            alone = sizes[groups[j]] == 1 and upper[j] and is_enough
            joined[j] = upper[j] if alone else f"{groups[j]} {lower[j]}".strip()
        if len(set(joined) - {""}) > len(set(names) - {""}):
            return joined, pair
    return names, [header]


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

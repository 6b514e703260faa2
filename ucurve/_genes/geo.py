"""The series matrix files of NCBI's Gene Expression Omnibus.

Lines that start with "!" describe the samples. Between two markers follows a table
with a row for each probe and a column for each sample.
"""

from __future__ import annotations

import codecs
import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import numpy as np

from .._io import limits
from .._io.errors import ReadError, check_limit, listed
from .._io.lines import occurrences
from .courses import SERIES, TIME, UNIT, time_points

_BEGIN, _END = b"!series_matrix_table_begin", b"!series_matrix_table_end"
_UTF16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_FIRST_LINE = re.compile(rb'\s*"?!(Series|Sample)_', re.IGNORECASE)
_TITLES = re.compile(rb'^"?!Sample_title"?([\t,;])(.*)', re.MULTILINE)
_TIME_IN_TITLE = re.compile(
    rf"(?<![a-z0-9.])(?:(?:t|tp|zt|time|day|week)[ _]?\d+(?:\.\d+)?(?: ?(?:{UNIT}))?"
    rf"|(?:(?<!\S)-)?\d+(?:\.\d+)?[ _]?(?:{UNIT}))(?![a-z0-9])",
    re.IGNORECASE,
)
_TWO_WAYS = re.compile(r"\d[ _]?(day|week)[ _]?\d", re.IGNORECASE)  # "chip 7 day 2"
_PREFIXES = r"(?:t|tp|zt|time|day|week)[ _]?"
_THEN_UNIT = rf"[ _]?(?:{UNIT})(?![a-z0-9])"
# "0,5h", "1/2h", "1:30h" or "day 1,5"; but not "rep1,5h".
_IN_PARTS = re.compile(
    rf"(?<![a-z0-9.])(?:\d+[,/:·]\d+{_THEN_UNIT}|{_PREFIXES}\d+[,/:·]\d)", re.IGNORECASE
)
_FRACTION = re.compile(
    r"(?<![\d.,/:])(?<!\d[ _-])(?:(?<![a-z])|(?<=\bt))"
    r"(?:(?P<whole>\d+),(?P<tenths>\d\d?)"
    rf"|(?P<above>\d)/(?P<below>\d))(?={_THEN_UNIT})",
    re.IGNORECASE,
)
_AFTER_NUMBER = re.compile(
    rf"(?<![a-z0-9.])\d+_\d+{_THEN_UNIT}", re.IGNORECASE
)  # "0_5h"


def is_series_matrix(start: bytes) -> bool:
    return _FIRST_LINE.match(b"".join(_without_mark([start[:256]]))) is not None


def copy_table(chunks: Iterable[bytes], table: BinaryIO) -> list[str]:
    """Write the table with each row on its own line number; return the titles."""
    titles: list[str] = []
    inside, cells = False, 0
    for block in _blocks(_without_mark(chunks)):
        if not inside:
            begin = _marker(_BEGIN, block)
            end = block.index(b"\n", begin.start()) + 1 if begin else len(block)
            for found in _TITLES.finditer(block, 0, end):
                titles = _titles(found[2], found[1])
            table.write(b"\n" * block.count(b"\n", 0, end))
            block, inside = block[end:], begin is not None
        if last := _marker(_END, block):
            table.write(block[: last.start()])
            return titles
        cells += occurrences(block, "\t\n")
        check_limit(cells, limits.MAX_FILE_CELLS, "cells")
        table.write(block)
    if inside:
        raise ReadError(f"the file is cut short: it lacks {_END.decode()}")
    raise ReadError(f"this GEO file has no table: it lacks {_BEGIN.decode()}")


def _marker(name: bytes, block: bytes) -> re.Match[bytes] | None:
    return re.search(rb'(?im)^"*+' + name, block) if b"!" in block else None


def _titles(text: bytes, delimiter: bytes) -> list[str]:
    try:
        lines = [text.decode(errors="replace")]
        return next(csv.reader(lines, delimiter=delimiter.decode()))
    except csv.Error as error:
        raise ReadError(f"!Sample_title is damaged: {error}") from None


def sample_order(titles: Sequence[str], notes: list[str]) -> dict[str, np.ndarray]:
    """The samples' times, and their series if times repeat, from their titles."""
    if not all(map(_IN_PARTS.search, titles)):  # or else "1,2h" may be mouse 1 at 2 h
        titles = [_FRACTION.sub(_as_decimal, title) for title in titles]
    found = [_TIME_IN_TITLE.findall(title) for title in titles]
    times = None
    if {*map(len, found)} == {1} and not _are_doubtful(titles):
        times = time_points([each[0] for each in found])
    if times is None:
        notes.append("the samples were taken as one series, in the order of the file")
        return {}
    shown = dict(sorted(zip(times.tolist(), (each[0] for each in found), strict=True)))
    order = listed(list(shown.values()))
    series = [_TIME_IN_TITLE.sub("…", title) for title in titles]
    pairs = set(zip(series, times.tolist(), strict=True))
    if len(pairs) == len(titles) and min(Counter(series).values()) > 1:
        notes.append(f"times and series were taken from the samples' titles: {order}")
        return {SERIES: np.array(series), TIME: times}
    if len(set(times.tolist())) < len(titles):
        raise ReadError(
            "the samples' titles repeat a time, and do not tell the series apart; "
            "leave out all but one series with --ignore"
        )
    notes.append(
        f"the samples were taken as one series, with times from their titles: {order}"
    )
    return {TIME: times}


def _as_decimal(found: re.Match[str]) -> str:
    if found["whole"]:
        return f"{found['whole']}.{found['tenths']}"
    above, below = int(found["above"]), int(found["below"])
    return f"{above / below:.4g}" if above < below else found[0]


def _are_doubtful(titles: Sequence[str]) -> bool:
    """Whether a time may be only a part of what its title says."""
    if any(_TWO_WAYS.search(title) or _IN_PARTS.search(title) for title in titles):
        return True
    return len({bool(_AFTER_NUMBER.search(title)) for title in titles}) > 1


def _without_mark(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Drop a byte-order mark, and turn UTF-16 into UTF-8.

    Nothing else is decoded, since the descriptions often mix encodings.
    """
    rest = iter(chunks)
    first = next(rest, b"")
    every = itertools.chain([first.removeprefix(codecs.BOM_UTF8)], rest)
    if first.startswith(_UTF16):
        return map(str.encode, codecs.iterdecode(every, "utf-16", "replace"))
    return every


def _blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Whole lines, many at a time, each ending in a line feed."""
    rest = bytearray()
    for chunk in chunks:
        # A return at the very end waits, since a line feed may follow it.
        if end := max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1)) + 1:
            yield _with_line_feeds(b"".join([rest, memoryview(chunk)[:end]]))
            rest.clear()
        rest += chunk[end:]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise ReadError(
                f"a line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes"
            )
    yield _with_line_feeds(bytes(rest) + b"\n")


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text

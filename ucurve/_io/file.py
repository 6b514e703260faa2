"""A file that is being read: all that a format is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from . import limits
from .charset import find_encoding
from .content import Content
from .errors import check_limit
from .lines import Lines, occurrences
from .options import Key, ReadOptions, position_of


@dataclass(eq=False)
class File:
    content: Content
    options: ReadOptions
    # Whether the rows are observations of a class. Only then are totals and footnotes
    # left out, and words such as "2h" read as numbers: elsewhere they may be labels.
    has_target: bool = False
    target: Key | None = None  # as the user gave it
    notes: list[str] = field(default_factory=list)  # a format adds each choice it makes

    @cached_property
    def encoding(self) -> str:
        encoding = find_encoding(self.content, self.options.encoding, self.notes)
        self.content.size()  # refuses too much text before any of it is stored
        return encoding

    def lines(self) -> Lines:
        """The lines of a text file, from the first."""
        return Lines(self.content, self.encoding)

    def target_among(self, names: Sequence[str], default: int | None) -> int | None:
        """The position of the target."""
        if self.target is None:
            return default
        return position_of("target", self.target, names)

    def check_count(self, count: Callable[[bytes], int], limit: int, what: str) -> None:
        """Refuse text that has too many of something, before any of it is stored.

        `count` is given blocks of whole lines. Each of the things takes at least a
        byte, so a small file is not even looked at.
        """
        if self.content.size() > limit:
            total = 0
            for block in self.lines().blocks():
                check_limit(total := total + count(block), limit, what)

    def check_cells(self, width: int, delimiters: str) -> None:
        """Refuse lines of `width` cells that together are past the limit."""

        def cells(block: bytes) -> int:
            # Blank lines swell the first count, and padding or quotes the second.
            lines = occurrences(block, "\n")
            marks = occurrences(block, delimiters)
            return min(lines * width, lines + marks if marks else 0)

        self.check_count(cells, limits.MAX_FILE_CELLS, "cells")

"""A file that is being read: all that a format is given."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from . import limits
from .charset import find_encoding
from .content import Content
from .errors import ReadError, check_limit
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
    # Whether it is joined with other files, which may have the columns that are named.
    is_part: bool = False
    is_joined: bool = False  # whether it is such a file, other than the table itself
    target_is_first: bool = False  # whether its first column is the target by default
    has_ids: bool = False  # whether its rows are matched by ID
    packed: bool = False  # whether genotypes may stay in the file, as `Genotypes`
    lacks_target: bool = False  # whether its rows are new ones, with no target to guess
    spelled: Collection[str] = ()  # more columns to keep as text, if the file has them
    ids: tuple[int, ...] = (0,)  # their columns, unless PLINK's are among the names

    @cached_property
    def encoding(self) -> str:
        encoding = find_encoding(self.content, self.options.encoding, self.notes)
        self.content.size()  # refuses too much text before any of it is stored
        return encoding

    def lines(self) -> Lines:
        """The lines of a text file, from the first."""
        return Lines(self.content, self.encoding)

    def target_among(
        self, names: Sequence[str], own: int | None, guess: int | None
    ) -> int | None:
        """The position of the target: the user's, the file's `own`, or else `guess`."""
        if self.target is not None:
            return next(iter(self._positions("target", [self.target], names)), None)
        is_guessed = self.target_is_first or not (self.is_part or self.lacks_target)
        if own is None and is_guessed:
            return guess
        return own

    def guess_target(self, names: Sequence[str], used: Sequence[int]) -> int | None:
        """The last column in use, or the first after the IDs of a joined file."""
        ids = self.id_columns(names)
        order = [j for j in (used if self.is_part else used[::-1]) if j not in ids]
        if any(names[j] in ("#FID", "#IID") for j in ids):  # as in PLINK 2's .psam
            order.sort(key=lambda j: names[j] in ("SID", "PAT", "MAT", "SEX"))
        return next(iter(order), None)

    def id_columns(self, names: Sequence[str]) -> tuple[int, ...]:
        """The positions of the IDs, if the file is joined by them."""
        if not self.has_ids:
            return ()
        for j, pair in enumerate(itertools.pairwise(map(str.upper, names))):
            if pair in (("FID", "IID"), ("#FID", "IID")):
                return j, j + 1
        return self.ids

    def ignored(self, names: Sequence[str]) -> set[int]:
        """The columns that need not be read."""
        found = self._positions("ignore", self.options.ignore, names)
        return found - set(self.id_columns(names))

    def as_text(self, names: Sequence[str]) -> set[int]:
        """The columns that are kept as they are spelled."""
        found = self._positions("text", self.options.text, names)
        found |= {j for j, name in enumerate(names) if name in self.spelled}
        return found | set(self.id_columns(names))

    def _positions(self, option: str, keys: Any, names: Sequence[str]) -> set[int]:
        found = set()
        for key in keys:
            try:
                found.add(position_of(option, key, names))
            except ReadError:
                if not (self.is_part and isinstance(key, str)):
                    raise
        return found

    def check_count(self, count: Callable[[bytes], int], limit: int, what: str) -> None:
        """Refuse text that has too many of something, before any of it is stored.

        `count` is given blocks of whole lines. Each of the things takes at least a
        byte, so a small file is not even looked at.
        """
        if self.content.size() > limit:
            total = 0
            for block in self.lines().blocks():
                check_limit(total := total + count(block), limit, what)

    def check_lines(self, limit: int, what: str) -> None:
        self.check_count(lambda block: occurrences(block, "\n"), limit, what)

    def check_cells(self, width: int, delimiters: str) -> None:
        """Refuse lines of `width` cells that together are past the limit."""

        def cells(block: bytes) -> int:
            # Blank lines swell the first count, and padding or quotes the second.
            lines = occurrences(block, "\n")
            marks = occurrences(block, delimiters)
            return min(lines * width, lines + marks if marks else 0)

        self.check_count(cells, limits.MAX_FILE_CELLS, "cells")

"""A file that is being read: all that a format is given."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from .charset import find_encoding
from .content import Content
from .lines import Lines
from .options import ReadOptions


@dataclass(eq=False)
class File:
    content: Content
    options: ReadOptions
    notes: list[str] = field(default_factory=list)  # a format adds each choice it makes

    @cached_property
    def encoding(self) -> str:
        return find_encoding(self.content, self.options.encoding, self.notes)

    def lines(self) -> Lines:
        """The lines of a text file, from the first."""
        return Lines(self.content, self.encoding)

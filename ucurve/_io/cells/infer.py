"""Columns from a format that declares neither its header nor its types."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Protocol

import numpy as np

from ..errors import flag, quoted, see
from ..file import File
from ..grid import Grid, Record
from ..options import positions_of
from ..typed import Columns, distinct_names
from .layout import find_layout
from .word_column import WordColumn
from .words import MISSING, number

_EMPTY = frozenset([""])


class Sheet(Protocol):
    """Records of text that can be read more than once."""

    delimiter: str  # "" in a workbook, whose own numbers settle the decimal mark

    def records(self) -> Iterator[Record]: ...

    def fill(self, grid: Grid, first_line: int) -> None: ...


def infer_columns(sheet: Sheet, file: File) -> Columns:
    """Find the header, read the rows and give each column a type."""
    options, notes = file.options, file.notes
    layout = find_layout(sheet.records(), options, notes)
    names = distinct_names(layout.names, notes)
    ignored = positions_of("ignore", options.ignore, names)
    forced = positions_of("text", options.text, names)
    mark = options.decimal or (
        _find_mark(layout.body, sheet.delimiter, notes) if sheet.delimiter else "."
    )

    def read(as_text: Collection[int]) -> Grid:
        grid = Grid(len(names), mark, as_text)
        sheet.fill(grid, layout.body[0].line)
        grid.finish()
        return grid

    def column(grid: Grid, j: int) -> WordColumn:
        return WordColumn(grid, j, names[j], notes)

    label = _label_column(layout.names, layout.body) if layout.has_header else None
    grid = read(forced if label is None else forced | {label})
    positions, objects, mixed, labels = [], {}, [], None
    for j in range(len(names)):
        if j in ignored:
            continue
        if grid.has_words[j]:
            cells = column(grid, j)
            if not layout.names[j] and cells.all_words and not any(cells.words):
                continue
            if j == label and j not in forced:
                labels = tuple(cells.as_text(frozenset()).tolist())
                notes.append("the unnamed first column is row labels, not a feature")
                continue
            if j in forced:
                values: np.ndarray | None = cells.as_text(_EMPTY)
            else:
                values = cells.typed(mark, options.decimal is not None)
            if values is None:
                mixed.append(j)
            elif values.dtype == object:
                objects[j] = values
        positions.append(j)
    if mixed:  # their numbers are needed as they were spelled
        again = read(mixed)
        objects |= {j: column(again, j).as_text(MISSING) for j in mixed}
    return Columns(
        names, tuple(positions), grid.numbers, objects, grid.lines, tuple(notes), labels
    )


def _label_column(names: list[str], body: list[Record]) -> int | None:
    """The first column in use, if it has no name of its own."""
    for j, name in enumerate(names):
        if name not in ("", "Unnamed: 0"):
            return None
        if any(len(cells) > j and cells[j] for _, cells in body):
            return j
    return None


def _find_mark(body: list[Record], delimiter: str, notes: list[str]) -> str:
    """The decimal mark under which more of the first cells are numbers."""
    lead, doubt = 0, None  # the point's lead over the comma; a cell that fits both
    for line, cells in body:
        for cell in cells[:1000]:
            if "," in cell or "." in cell:
                point, comma = number(cell, "."), number(cell, ",")
                lead += (point is not None) - (comma is not None)
                both = point is not None and comma is not None
                if both and (doubt is None or ("," in cell and "," not in doubt[1])):
                    doubt = line, cell
    if lead < 0:
        notes.append(f"the decimal mark is ',' ({flag('decimal')} sets another)")
        return ","
    if lead or doubt is None:
        return "."
    line, cell = doubt
    mark = "," if delimiter == ";" and "," in cell else "."
    if delimiter == ";":
        notes.append(
            f"{quoted(cell)} in line {line} is read as {number(cell, mark)} "
            f"{see('decimal')}"
        )
    return mark

"""Columns from a format that declares neither its header nor its types."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Protocol

import numpy as np

from .. import limits
from ..errors import flag, lines_named, quoted, see
from ..file import File
from ..grid import Grid, Record
from ..lines import occurrences
from ..typed import Columns, distinct_names
from .footer import MOST_FOOTER_ROWS, leave_out_footer
from .layout import Layout, find_layout
from .word_column import WordColumn
from .words import MISSING, cleaned, number

_EMPTY = frozenset([""])


class Sheet(Protocol):
    """Records of text that can be read more than once."""

    delimiter: str  # "" in a workbook, whose own numbers settle the decimal mark

    def records(self) -> Iterator[Record]: ...

    def fill(self, grid: Grid, first_line: int) -> None: ...


def infer_columns(
    sheet: Sheet, file: File, layout: Layout | None = None, texts: Collection[int] = ()
) -> Columns:
    """Find the header, read the rows and give each column a type.

    A format that knows more gives the layout, and the columns that are text.
    """
    options, notes = file.options, file.notes
    layout = layout or find_layout(sheet.records(), options, notes)
    names = distinct_names(layout.names, notes)
    if file.has_ids:
        if sheet.delimiter:
            file.check_count(_count_lines, limits.MAX_LABELS, "lines to match by ID")
        if len(file.ids) == 1:
            file.ids = (_id_column(layout, notes),)
    ignored = file.ignored(names)
    forced = file.as_text(names)
    mark = options.decimal or (
        _find_mark(layout.body, sheet.delimiter, notes) if sheet.delimiter else "."
    )
    if sheet.delimiter:
        file.check_cells(len(names), sheet.delimiter.replace(" ", " \t"))

    def read(as_text: Collection[int]) -> Grid:
        grid = Grid(
            len(names), mark, as_text, max(options.footer or 0, MOST_FOOTER_ROWS)
        )
        sheet.fill(grid, layout.body[0].line)
        grid.finish()
        return grid

    def column(grid: Grid, j: int) -> WordColumn:
        return WordColumn(grid, j, names[j], file)

    if file.is_joined and len(file.id_columns(names)) == 2:
        # PLINK has its own rule for the words in a phenotype.
        used = [j for j in range(len(names)) if j not in ignored]
        first = file.target_among(names, None, file.guess_target(names, used))
        if first is not None:
            texts = {*texts, first}
    label = _label_column(layout.names, layout.body) if layout.has_header else None
    grid = read({*forced, *texts, *([] if label is None else [label])})
    left_out = _without_repeated_header(grid, layout, file)
    left_out += _without_footer(grid, file, mark)
    positions = [
        j
        for j in range(len(names))
        if j not in ignored and (layout.names[j] or not _is_empty(grid, j))
    ]
    labels = None
    if label is not None and label in positions and label not in forced:
        positions.remove(label)
        labels = tuple(column(grid, label).as_text(frozenset()).tolist())
        notes.append("the unnamed first column is row labels, not a feature")
    own = layout.target if layout.target in positions else None
    target = file.target_among(names, own, file.guess_target(names, positions))
    objects, mixed = {}, []
    for j in positions:
        if not grid.has_words[j]:
            continue
        values: np.ndarray | None
        if j in forced or j in texts:
            values = column(grid, j).as_text(_EMPTY if j in forced else MISSING)
        else:
            values = column(grid, j).typed(
                mark,
                options.decimal is not None,
                is_feature=file.has_target and j != target,
            )
        if values is None:
            mixed.append(j)
        elif values.dtype == object:
            objects[j] = values
    if mixed:  # their numbers are needed as they were spelled
        again = read(mixed)
        again.leave_out(left_out)
        objects |= {j: column(again, j).as_text(MISSING) for j in mixed}
    return Columns(
        names,
        tuple(positions),
        grid.numbers,
        objects,
        grid.lines,
        tuple(notes),
        labels,
        target=layout.target,
    )


def _without_repeated_header(grid: Grid, layout: Layout, file: File) -> list[int]:
    """Take out the headers of files that were joined, and return their lines."""
    if not file.has_target or file.options.footer is not None:
        return []
    if lines := grid.lines_that_repeat(layout.names):
        grid.leave_out(lines)
        file.notes.append(
            f"left out as the header again: {lines_named(lines)} {see('footer')}"
        )
    return lines


def _without_footer(grid: Grid, file: File, mark: str) -> list[int]:
    """Take what is not data out of `grid`, and return the lines that it was on."""
    lines = []
    if file.options.footer:
        lines = [line for line, _ in grid.last_records(file.options.footer, 0)]
        grid.leave_out(lines)
    elif file.options.footer is None and file.has_target:
        lines = leave_out_footer(grid, mark, file.notes)
    grid.refuse_misfits()
    return lines


def _is_empty(grid: Grid, j: int) -> bool:
    if not grid.has_words[j]:
        return False
    rows, words, _ = grid.words(j)
    return len(rows) == len(grid.lines) and not any(map(cleaned, words))


def _label_column(names: list[str], body: list[Record]) -> int | None:
    """The first column in use, if it has no name of its own."""
    for j, name in enumerate(names):
        if name not in ("", "Unnamed: 0"):
            return None
        if any(len(cells) > j and cells[j] for _, cells in body):
            return j
    return None


def _id_column(layout: Layout, notes: list[str]) -> int:
    """The first column in use, unless that only numbers the rows, as pandas does."""
    rows = [cells for _, cells in layout.body if len(cells) == len(layout.names)]
    used = (j for j in range(len(layout.names)) if any(cells[j] for cells in rows))
    first, second = next(used, 0), next(used, None)
    if second is None or not layout.has_header:
        return first
    numbers, ids = ([cells[j] for cells in rows] for j in (first, second))
    if (
        _label_column(layout.names, layout.body) == first
        and any(numbers == [str(i + s) for i in range(len(rows))] for s in (0, 1))
        and len(set(ids)) == len(ids)
        and not any(isinstance(number(cell, "."), float) for cell in ids)
    ):
        name = quoted(layout.names[second])
        notes.append(f"the first column only numbers the rows, so {name} is the ID")
        return second
    return first


def _count_lines(block: bytes) -> int:
    return occurrences(block, "\n")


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

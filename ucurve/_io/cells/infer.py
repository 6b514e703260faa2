"""Columns from a format that declares neither its header nor its types."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Protocol

import numpy as np

from .. import limits
from ..errors import ReadError, lines_named, quoted, see, sets_another
from ..file import File
from ..grid import Cell, Grid, Record
from ..typed import Columns, distinct_names
from .footer import MOST_FOOTER_ROWS, leave_out_footer
from .header import ID_NAME, is_about_genes, is_row_of_classes
from .layout import Layout, find_layout
from .word_column import WordColumn
from .words import MISSING, is_number, lacks_number, number

_EMPTY = frozenset([""])
_ROWS_SEEN, _COLUMNS_SEEN = 12, 30  # to tell whether a table is transposed


class Sheet(Protocol):
    """Records of text that can be read more than once."""

    delimiter: str  # "" in a workbook
    mark: str | None  # the decimal mark, if the sheet has settled it

    def records(self) -> Iterator[Record]: ...

    def fill(self, grid: Grid, first_line: int) -> None: ...


def infer_columns(
    sheet: Sheet, file: File, layout: Layout | None = None, texts: Collection[int] = ()
) -> Columns:
    """Find the header, read the rows and give each column a type.

    A format that knows more gives the layout, and the columns that are text.
    """
    notes = file.notes
    layout = layout or find_layout(sheet.records(), file.options, notes, file.target)
    names = distinct_names(layout.names, notes)
    if file.has_ids and len(file.ids) == 1:
        file.ids = (_id_column(layout, notes),)
    ignored, forced = file.ignored(names), file.as_text(names)
    mark = decimal_mark(sheet, file, layout.body)
    if file.is_joined and len(file.id_columns(names)) == 2:
        # PLINK has its own rule for the words in a phenotype.
        used = [j for j in range(len(names)) if j not in ignored]
        first = file.target_among(names, None, file.guess_target(names, used))
        texts = {*texts, first} if first is not None else texts
    label = _label_column(layout.names, layout.body) if layout.has_header else None
    as_text = {*forced, *texts, *([] if label is None else [label])}
    grid = filled_grid(sheet, file, layout, mark, as_text)
    turned = file.has_target and _looks_transposed(sheet, layout, grid)
    left_out = leave_out_rows(grid, layout, file, mark)
    keys = {label, *file.id_columns(names)}
    valued = [j for j in range(len(names)) if j not in keys and j not in ignored]
    grid.blank(file.options.missing, mark, valued)
    positions = [
        j
        for j in range(len(names))
        if j not in ignored and (layout.names[j] or not grid.is_empty(j))
    ]
    labels = None
    if label is not None and label in positions and label not in forced:
        positions.remove(label)
        column = WordColumn(grid, label, names[label], file)
        labels = tuple(column.as_text(frozenset()).tolist())
        notes.append("the unnamed first column is row labels, not a feature")
    own = layout.target if layout.target in positions else None
    target = file.target_among(names, own, file.guess_target(names, positions))

    def spelled(columns: Collection[int]) -> Grid:
        again = filled_grid(sheet, file, layout, mark, columns)
        again.leave_out(left_out)
        again.blank(file.options.missing, mark, valued)
        return again

    hint = f"the samples seem to be in columns{see('transpose')}"
    if turned:
        notes.insert(0, hint)
    try:
        objects = typed_objects(
            grid, file, names, positions, mark, target, forced, spelled, texts
        )
    except ReadError as error:
        if turned:
            raise ReadError(f"{str(error).partition('; mend')[0]}: {hint}") from None
        raise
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


def decimal_mark(sheet: Sheet, file: File, head: list[Record]) -> str:
    given = file.options.decimal or sheet.mark
    return given or find_mark(head, sheet.delimiter, file.notes)


def filled_grid(
    sheet: Sheet,
    file: File,
    layout: Layout,
    mark: str,
    as_text: Collection[int],
    top: Record | None = None,
) -> Grid:
    """The sheet's rows of data, after the row `top` if there is one."""
    width = len(layout.names)
    if sheet.delimiter:
        file.check_cells(width, sheet.delimiter.replace(" ", " \t"))
        if file.options.transpose:
            file.check_lines(limits.MAX_COLUMNS, "columns")
        elif file.has_ids:
            file.check_lines(limits.MAX_LABELS, "lines to match by ID")
    grid = Grid(width, mark, as_text, max(file.options.footer or 0, MOST_FOOTER_ROWS))
    if top is not None:
        grid.add(top)
    sheet.fill(grid, layout.body[0].line)
    grid.finish()
    return grid


def typed_objects(
    grid: Grid,
    file: File,
    names: Sequence[str],
    positions: list[int],
    mark: str,
    target: int | None,
    forced: Collection[int],
    spelled: Callable[[Collection[int]], Grid],
    texts: Collection[int] = (),
) -> dict[int, np.ndarray]:
    """Type the columns that have words: as numbers in the grid, or else as objects.

    `spelled` gives a grid in which the numbers of some columns are words.
    """
    objects, mixed = {}, []
    for j in positions:
        if not grid.has_words[j]:
            continue
        column = WordColumn(grid, j, names[j], file)
        values: np.ndarray | None
        if j in forced or j in texts:
            values = column.as_text(_EMPTY if j in forced else MISSING)
        else:
            is_given = file.options.decimal is not None
            is_feature = file.has_target and j != target
            values = column.typed(mark, is_given, is_feature=is_feature)
        if values is None:
            mixed.append(j)
        elif values.dtype == object:
            objects[j] = values
    if mixed:
        again = spelled(mixed)
        for j in mixed:
            objects[j] = WordColumn(again, j, names[j], file).as_text(MISSING)
    return objects


def leave_out_rows(
    grid: Grid, layout: Layout, file: File, mark: str, first: int = 0
) -> list[int]:
    """Take what is not data out of `grid`, and return the lines that it was on.

    The `first` rows are the header itself.
    """
    lines = _without_repeated_header(grid, layout, file, first)
    return lines + _without_footer(grid, file, mark)


def _looks_transposed(sheet: Sheet, layout: Layout, grid: Grid) -> bool:
    """Whether named rows of numbers are genes, or lie beside a row of classes."""
    if grid.width < 5 or layout.target is not None:
        return False
    body = [cells[:_COLUMNS_SEEN] for _, cells in layout.body[:_ROWS_SEEN]]
    labels = [cells[0] for cells in body]
    numeric = [cells for cells in body if all(map(_is_quantity, cells[2:]))]
    if 2 * len(numeric) <= len(body) or 2 * len(set(labels)) <= len(labels):
        return False
    if is_about_genes(layout.names, labels):
        # If the genes are the observations, the last column has their few classes.
        last = [cells[-1] for _, cells in layout.body]
        second = [cells[-2] for _, cells in layout.body if len(cells) > 1]
        if all(map(_is_quantity, last)) and 2 * len(set(last)) > len(set(second)):
            return True
    elif any(map(is_number, labels)):
        return False
    return _has_row_of_classes(sheet, layout, grid)


def _has_row_of_classes(sheet: Sheet, layout: Layout, grid: Grid) -> bool:
    first = [cells for _, cells in itertools.islice(sheet.records(), _ROWS_SEEN)]
    last = [cells for _, cells in grid.last_records(3, grid.width)]
    rows: list[Sequence[Cell]] = [*first, *last]
    if layout.has_header and not layout.names[0]:  # a header of classes needs no name
        rows.append(["class", *layout.names[1:]])
    return any(len(cells) == grid.width and is_row_of_classes(cells) for cells in rows)


def _is_quantity(cell: str) -> bool:
    return is_number(cell) or lacks_number(cell)


def _without_repeated_header(
    grid: Grid, layout: Layout, file: File, first: int
) -> list[int]:
    """Take out the headers of files that were joined, and return their lines."""
    if not file.has_target or file.options.footer is not None:
        return []
    if lines := grid.lines_that_repeat(layout.names)[first:]:
        grid.leave_out(lines)
        file.notes.append(
            f"left out as the header again: {lines_named(lines)}{see('footer')}"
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
    in_order = any(numbers == [str(i + s) for i in range(len(rows))] for s in (0, 1))
    # A frame that was sorted or filtered keeps its old row numbers.
    above_id = ID_NAME.fullmatch(layout.names[second]) and "".join(numbers).isdigit()
    if (
        _label_column(layout.names, layout.body) == first
        and (in_order or above_id)
        and len(set(ids)) == len(ids)
        and not any(isinstance(number(cell, "."), float) for cell in ids)
    ):
        name = quoted(layout.names[second])
        notes.append(f"the first column only numbers the rows, so {name} is the ID")
        return second
    return first


def find_mark(body: list[Record], delimiter: str, notes: list[str]) -> str:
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
        notes.append(f"the decimal mark is ','{sets_another('decimal')}")
        return ","
    if lead or doubt is None:
        return "."
    line, cell = doubt
    mark = "," if delimiter == ";" and "," in cell else "."
    if delimiter == ";":
        notes.append(
            f"{quoted(cell)} in line {line} is read as {number(cell, mark)}"
            f"{see('decimal')}"
        )
    return mark

"""Tables with a column for each sample, and a row for each feature."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..._table.binning.discretize import FEW_VALUES
from .. import limits
from ..errors import ReadError, check_limit, flag, listed, quoted, see
from ..file import File
from ..grid import Grid, Record
from ..options import keys_of
from ..typed import Columns, as_text, declared_columns, distinct_names
from .annotations import without_annotations
from .header import CLASSES, CORNER, is_about_genes, is_row_of_classes
from .infer import Sheet, decimal_mark, filled_grid, leave_out_rows, typed_objects
from .layout import find_layout
from .words import cleaned, is_number, lacks_number

_ENOUGH = 200  # rows that show what a column holds
_SUMMARY = re.compile(r"(?i)(grand |row )?(total|sum|mean|average|median)")
_NO_TRAIT = "-666"  # what cmapPy writes into a GCT file for a missing one


class Declared(NamedTuple):
    """The numbers of columns and of rows of each kind, as a GCT file gives them."""

    remarks: int
    samples: int
    features: int
    traits: int  # the first rows, which describe the samples


def transposed_columns(
    sheet: Sheet, file: File, declared: Declared | None = None
) -> Columns:
    """The rows of a sheet as columns, typed as those of any other table are."""
    notes = file.notes
    as_names = dataclasses.replace(file.options, header=True)
    layout = find_layout(sheet.records(), as_names, notes)
    top = Record(layout.line, layout.names)
    heading = _column_of_names(top.cells, layout.body)
    mark = decimal_mark(sheet, file, [top, *layout.body])
    grid = filled_grid(
        sheet, file, layout, mark, [] if heading is None else [heading], top
    )
    leave_out_rows(grid, layout, file, mark, first=1)
    check_limit(len(grid.lines), limits.MAX_COLUMNS, "columns")
    given = [""] * len(grid.lines)
    if heading is not None:
        _, words, picks = grid.words(heading)
        given = [" ".join(cleaned(words[i]).split()) for i in picks.tolist()]
    if declared is None:
        samples = _samples(grid, top.cells, heading, notes)
    else:
        samples = _declared_samples(grid, top.cells, declared)
    ids = [top.cells[j] for j in samples]
    has_ids = file.options.header
    if has_ids is None:
        has_ids = _are_ids(ids, None if heading is None else given[0])
        if has_ids:
            notes.append(f"line {top.line} names the samples{see('no-header')}")
        elif len(set(ids)) == len(ids) and all(map(str.isdigit, ids)):
            notes.append(f"line {top.line} is data, not samples' IDs{see('header')}")
    given[0] = given[0] or "sample" * has_ids
    if has_ids:
        samples = _not_ignored(file, samples, ids, given)
    if has_ids and samples and declared is None:
        values = grid.numbers[1 : _ENOUGH + 1, samples]
        samples = without_annotations(top.cells, samples, values, notes)
    if not samples:
        raise ReadError(f"no column is left for samples; check {flag('delimiter')}")
    names = distinct_names(given, notes)
    grid.transpose(samples)

    def blank() -> None:
        grid.blank(file.options.missing, mark, range(int(has_ids), grid.width))
        grid.blank(
            [_NO_TRAIT], mark, range(1, 1 + (declared.traits if declared else 0))
        )

    def spelled(columns: Collection[int]) -> Grid:
        lines = {int(grid.lines_of(j)[0]): j for j in columns}
        if lines.pop(top.line, None) is not None:
            grid.store_words(0, [top.cells[j] for j in samples])
        records = sheet.records()
        while lines:
            line, cells = next(records)
            if line in lines:
                grid.store_words(lines.pop(line), [cells[j] for j in samples])
        blank()
        return grid

    aside = frozenset([0] if has_ids else [])
    ignored, forced = file.ignored(names), file.as_text(names) | aside
    positions = [j for j in range(len(names)) if j not in ignored]
    if heading is not None and has_ids and 1 in positions and not given[1]:
        # Words without a name, right below the header, are classes or else units.
        _, words, picks = grid.words(1)
        if len(picks) == len(samples):
            if is_row_of_classes(["class", *(words[i] for i in picks)]):
                notes.append(
                    f"line {grid.lines_of(1)[0]} is the column {quoted(names[1])}"
                )
            else:
                positions.remove(1)
                notes.append(f"left out as units: line {grid.lines_of(1)[0]}")
    labels = _labels(grid, names, [j for j in positions if j not in aside], file)
    target = file.target_among(names, labels, file.guess_target(names, positions))
    spelled(forced)
    objects = typed_objects(grid, file, names, positions, mark, target, forced, spelled)
    return Columns(
        names,
        tuple(positions),
        grid.numbers,
        objects,
        grid.lines,
        tuple(notes),
        target=labels,
        aside=aside,
        unit="column",
    )


def _column_of_names(top: list[str], body: list[Record]) -> int | None:
    """The first column in use, unless it holds values. Then any that has only words."""
    rows = [cells for _, cells in body if len(cells) == len(top)]
    used = (j for j in range(len(top)) if any(cells[j] for cells in rows))
    for place, j in enumerate(used):
        cells = [row[j] for row in rows if not lacks_number(row[j])]
        numbers = list(filter(is_number, cells))
        if cells and not numbers:
            return j
        if place == 0 and not is_number(top[j]):
            # Genes may be named by whole numbers, each of which occurs once.
            are_ids = all(map(str.isdigit, numbers)) and len(set(cells)) == len(cells)
            if are_ids or 2 * len(numbers) < len(cells) or CORNER.fullmatch(top[j]):
                return j
    return None


def _samples(
    grid: Grid, top: list[str], heading: int | None, notes: list[str]
) -> list[int]:
    """The columns but for empty ones, totals, and descriptions of the features."""
    counts = (~np.isnan(grid.numbers[1 : _ENOUGH + 1])).sum(axis=0)
    numeric = np.median(counts) >= 3
    samples: list[int] = []
    others: list[int] = []
    for j in range(len(top)):
        if j == heading or (not top[j] and grid.is_empty(j)):
            continue
        is_remark = numeric and not counts[j] and np.isnan(grid.numbers[1:, j]).all()
        (others if is_remark or _SUMMARY.fullmatch(top[j]) else samples).append(j)
    if others:
        notes.append(f"left out, as no samples: {listed([top[j] for j in others])}")
    return samples


def _declared_samples(grid: Grid, top: list[str], declared: Declared) -> list[int]:
    samples, features = declared.samples, declared.features + declared.traits
    after = range(1 + declared.remarks, len(top))
    found = [j for j in after if top[j] or not grid.is_empty(j)]
    if (len(found), len(grid.lines) - 1) != (samples, features):
        raise ReadError(
            f"it declares {features:,} rows of {samples:,} samples, but has "
            f"{len(grid.lines) - 1:,} of {len(found):,}"
        )
    return found


def _are_ids(cells: list[str], corner: str | None) -> bool:
    """Whether the first line names the samples, and is not a feature or the classes."""
    headed = corner is not None and bool(not corner or CORNER.fullmatch(corner))
    if 2 * len(set(cells)) <= len(cells) or (
        len(set(cells)) < len(cells) and not headed
    ):
        return False
    if headed:
        return str(corner).lower() != "time"
    return not any(is_number(cell) or lacks_number(cell) for cell in cells)


def _not_ignored(
    file: File, samples: list[int], ids: list[str], features: list[str]
) -> list[int]:
    """`ignore` may name samples too, which are then taken out of that option."""
    keys = keys_of(file.options.ignore)
    gone = set(ids).intersection(keys).difference(features)
    rest = [key for key in keys if key not in gone]
    file.options = dataclasses.replace(file.options, ignore=rest)
    return [j for j, name in zip(samples, ids, strict=True) if name not in gone]


def _labels(
    grid: Grid, names: tuple[str, ...], used: list[int], file: File
) -> int | None:
    """The row of classes, if it stands above the measurements instead of last."""
    if file.target is not None or file.is_part or not used:
        return None
    last = grid.numbers[:, used[-1]]
    last = last[~np.isnan(last)]
    many = len(np.unique(last)) > min(FEW_VALUES, len(grid.lines) / 2)
    # Counts and genotypes have few values too, but are named as the rows above are.
    stems = {re.sub(r"\d+", "0", names[j]) for j in used[-3:]}
    is_gene = len(last) and is_about_genes([names[0], ""], [names[used[-1]]])
    is_alike = (len(stems) == 1 or is_gene) and not CLASSES.fullmatch(names[used[-1]])
    if not (many or is_alike or (np.floor(last) < last).any()):
        return None
    found = [j for j in used[:-1] if CLASSES.fullmatch(names[j])]
    # A first row of words may have no name, or the heading of the names below it.
    top = used[0]
    headed = names[top] == f"x{top}" or CORNER.fullmatch(names[top])
    if headed and np.isnan(grid.numbers[:, top]).all():
        found.append(top)
    if found:
        file.notes.append(f"{quoted(names[found[0]])} is the target{see('target')}")
    return next(iter(found), None)


def transposed_numbers(file: File, columns: Columns) -> Columns:
    """The same for a format with its own types, read without `ignore` and `text`."""
    worded = [
        j for j in columns.positions if j in columns.objects or j in columns.aside
    ]
    samples = [j for j in columns.positions if j not in worded]
    if columns.is_sparse or columns.target is not None or len(worded) > len(samples):
        raise ReadError(
            f"{flag('transpose')} is for text, workbooks and plain tables of numbers"
        )
    given = [""] * len(columns.lines)
    if worded:
        first = min(columns.aside) if columns.aside else worded.pop(0)
        given = [name or "" for name in as_text(columns.column(first))]
    if others := [columns.all_names[j] for j in worded if j not in columns.aside]:
        file.notes.append(f"left out, as no samples: {listed(others)}")
    check_limit(len(given), limits.MAX_COLUMNS, "columns")
    values = columns.numbers[:_ENOUGH, samples]
    samples = without_annotations(columns.all_names, samples, values, file.notes)
    ids = np.array([columns.all_names[j] for j in samples], object)
    file.ids = (len(given),)
    numbers = np.take(columns.numbers.T, samples, axis=0)
    objects = {len(given): ids}
    return declared_columns(file, [*given, "sample"], numbers, objects, aside=objects)

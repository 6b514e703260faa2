"""Any supported file to named, typed columns, with no target singled out."""

from __future__ import annotations

import dataclasses
import os

import numpy as np

from .archive import is_workbook, is_zip, unzipped
from .cells.transposed import transposed_numbers
from .cells.words import numbers_among
from .content import Content
from .errors import ReadError, flag
from .file import File
from .formats import FORMATS, Format
from .options import ReadOptions
from .typed import Columns


def read_columns(
    path: str | os.PathLike[str], options: ReadOptions | None = None
) -> Columns:
    """Read a file, whose content decides its format. "-" is standard input."""
    return columns_of(File(Content(path), options or ReadOptions()))


def columns_of(file: File) -> Columns:
    found, options = format_of(file), file.options
    if not options.transpose or found.name in ("CSV", "xlsx", "GCT"):
        return read_as(found, file)
    whole = dataclasses.replace(options, ignore=(), text=())  # these name its rows
    columns = read_as(found, File(file.content, whole, notes=file.notes))
    return transposed_numbers(file, columns)


def read_as(found: Format, file: File) -> Columns:
    """A format that infers its types has applied `missing` before it did so."""
    columns, words = found.read(file), file.options.missing
    if not words:
        return columns
    if columns.is_sparse:
        raise ReadError(f"{flag('missing')} is not for sparse files")
    numbers = numbers_among(words, ".")
    for j in {*columns.positions} - {*file.id_columns(columns.all_names)}:
        if j in columns.objects:
            cells, marks = columns.objects[j], {*words, *numbers}
            gone = [type(c) is not bool and c in marks for c in cells.tolist()]
            cells[gone] = None if cells.dtype == object else np.nan
        elif isinstance(columns.numbers, np.ndarray):
            columns.numbers[np.isin(columns.numbers[:, j], numbers), j] = np.nan
    return columns


def format_of(file: File) -> Format:
    """The file's format. If it is a zip archive, `file` becomes the table in it."""
    if is_zip(file.content) and not is_workbook(file.content):
        file.content, sheet = unzipped(file.content, file.options.sheet, file.notes)
        file.options = dataclasses.replace(file.options, sheet=sheet)
    found = next(each for each in FORMATS if each.matches(file))
    if file.options.sheet is not None and found.name != "xlsx":
        raise ReadError(
            f"{flag('sheet')} is for workbooks and zip archives of several files, "
            f"and this is read as {found.name}"
        )
    return found

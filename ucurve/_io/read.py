"""`read_table`: a file to the arguments of `search`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable

from .._table.files.split import Dataset
from .._utils.checks import warn, whole_number
from .columns import read_columns
from .errors import ReadError, flag
from .options import ReadOptions
from .split import with_counts, with_target


def read_table(
    path: str | os.PathLike[str],
    *,
    target: int | str | None = None,
    ignore: int | str | Iterable[int | str] = (),
    classes: int | None = None,
    text: int | str | Iterable[int | str] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip: int | None = None,
    sheet: int | str | None = None,
) -> Dataset:
    """Read a table from CSV, TSV, xlsx, ARFF or the count format, gzipped or not.

    A column is given by its name, or by its position in the file counted from 0.
    An option left at None is worked out from the file. Where that takes a choice,
    the result's `notes` say which, and so does one warning.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input. Its content decides the format.
    target : str or int, optional
        The column of classes; by default the last one.
    ignore : columns
        Columns to leave out.
    classes : int, optional
        Read the count format, in which each line ends in this many class counts.
        It has no header unless `header` is True.
    text : columns
        Columns to keep as categories, exactly as spelled. Only an empty cell is
        missing in them.
    encoding : str, optional
        A codec's name, such as "cp1250".
    delimiter : str, optional
        One character, "tab", or "space" for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    header : bool, optional
        Whether the table's first line names its columns.
    skip : int, optional
        The number of lines above the table.
    sheet : str or int, optional
        The sheet of a workbook.

    Returns
    -------
    Dataset
        With the fields `X`, `y`, `names`, `target`, `sample_weight` and `notes`.

    Raises
    ------
    ValueError
        If the content is not a readable table. The message names the line, and the
        option that helps, spelled as on the command line.
    OSError
        If the file cannot be opened.
    """
    options = ReadOptions(
        encoding, delimiter, decimal, header, skip, sheet, text, ignore
    )
    data = load_table(path, options, target=target, classes=classes)
    if data.notes:
        warn(f"{_label(path)}: " + "; ".join(data.notes))
    return data


def load_table(
    path: str | os.PathLike[str],
    options: ReadOptions,
    *,
    target: int | str | None = None,
    classes: int | None = None,
) -> Dataset:
    """`read_table` without the warning, for a caller that shows the notes itself."""
    if classes is not None:
        classes = whole_number("classes", classes, 2)
        if target is not None:
            raise ReadError(
                f"{flag('classes')} and {flag('target')} cannot be used together"
            )
        options = dataclasses.replace(options, header=bool(options.header))
    try:
        columns = read_columns(path, options)
        if classes is None:
            return with_target(columns, target)
        return with_counts(columns, classes)
    except ReadError as error:
        raise ReadError(f"{_label(path)}: {error}") from error.__cause__


def _label(path: str | os.PathLike[str]) -> str:
    name = "standard input" if path == "-" else os.fspath(path)
    return name if name.isprintable() else repr(name)

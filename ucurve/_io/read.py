"""`read_table`: a file to the arguments of `search`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from .._table.dataset import Dataset
from .._utils.checks import warn, whole_number
from .columns import columns_of
from .content import Content, Path
from .covariates import with_covariates, with_event
from .errors import ReadError, flag
from .file import File
from .join import joined
from .options import ReadOptions, keys_of
from .split import features_of, with_counts, with_target
from .typed import Columns


def read_table(
    path: Path,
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
    footer: int | None = None,
    dates: str | None = None,
    drop_unlabelled: bool = False,
    join: Path | Iterable[Path] | None = None,
    transpose: bool = False,
    missing: str | float | Iterable[str | float] = (),
) -> Dataset:
    """Read a table from a file, for `search`.

    The formats are CSV and other delimited text, xlsx, ARFF, KEEL, Orange, libsvm,
    MATLAB, Parquet, SPSS, Stata, SAS, PLINK, GCT and counts; plain, or packed with
    gzip, bzip2, xz or zip.

    A column is given by its name, or by its position in the file counted from 0.
    An option left at None is worked out from the file. Where that takes a choice,
    the result's `notes` say which, and so does one warning.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input. Its content decides the format.
    target : str or int, optional
        The column of classes; by default the one that the file declares, or else
        the last one.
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
        The sheet of a workbook, or the file in a zip archive of several.
    footer : int, optional
        The number of rows below the table, such as totals and footnotes.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/03.
    drop_unlabelled : bool, default False
        Leave out the rows in which the target is missing, instead of refusing them.
    join : path or list of paths, optional
        Files whose columns are added. Rows are matched by ID: FID and IID in PLINK's
        files, and otherwise the first column. A CLS file goes by position. Rows
        without a match are left out. If the table declares no target, the first
        joined column is it. `target`, `ignore` and `text` take the names of joined
        columns too.
    transpose : bool, default False
        Whether the samples are in columns. The first column then names the features,
        and the header has the samples' IDs. A GCT file is always transposed.
    missing : words or numbers
        More values that stand for a missing one, such as "[Not Available]" or -999.
        They count in every column but the IDs, and in joined files too.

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
    ImportError
        If the format needs an extra that is not installed. The message names it.

    Examples
    --------
    >>> import pathlib, tempfile, ucurve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("water,sun,crop\\n1,3,rye\\n8,4,rice\\n2,4,rye\\n")
    ...     table = ucurve.read_table(path)
    >>> table.names, table.target, table.y.tolist()
    (('water', 'sun'), 'crop', ['rye', 'rice', 'rye'])
    """
    options = ReadOptions(
        encoding,
        delimiter,
        decimal,
        header,
        skip,
        sheet,
        text,
        ignore,
        dates,
        footer,
        transpose,
        missing,
    )
    data = load_table(
        path,
        options,
        target=target,
        classes=classes,
        drop_unlabelled=drop_unlabelled,
        join=join,
    )
    if data.notes:
        warn(f"{_label(path)}: " + "; ".join(data.notes))
    return data


def load_table(
    path: Path,
    options: ReadOptions,
    *,
    target: int | str | None = None,
    classes: int | None = None,
    drop_unlabelled: bool = False,
    join: Path | Iterable[Path] | None = None,
    packed: bool = False,
    covariates: Sequence[int | str] = (),
    event: int | str | None = None,
    for_model: bool = False,
) -> Dataset:
    """`read_table` without the warning, for a caller that shows the notes itself.

    With `packed`, the `X` of a .bed file is `Genotypes`. With `for_model`, the target
    may be a quantity, and must be finite.
    """
    if not isinstance(drop_unlabelled, bool):
        raise TypeError(
            f"drop_unlabelled must be True or False, not {drop_unlabelled!r}"
        )
    others = [(_label(each), each) for each in keys_of(join)]
    if classes is not None:
        classes = whole_number("classes", classes, 2)
        if target is not None or others or event is not None:
            other = flag("join" if others else "target" if event is None else "event")
            raise ReadError(f"{flag('classes')} and {other} cannot be used together")
        options = dataclasses.replace(options, header=bool(options.header))
    try:
        file = File(Content(path), options, classes is None, target, packed=packed)
        columns = joined(file, others) if others else columns_of(file)
        if for_model and classes is None:
            columns = dataclasses.replace(columns, for_model=True)
        if event is not None:
            return with_event(columns, event, target, drop_unlabelled)
        if classes is None and covariates:
            return with_covariates(columns, covariates, target, drop_unlabelled)
        if classes is None:
            return with_target(columns, target, drop_unlabelled)
        return with_counts(columns, classes)
    except ReadError as error:
        raise ReadError(f"{_label(path)}: {error}") from error.__cause__


def load_columns(
    path: Path,
    options: ReadOptions,
    names: Collection[str],
    join: Iterable[Path] = (),
    spelled: Collection[str] = (),
) -> tuple[Any, Columns]:
    """Those of the named columns that a file has, as an `X`; and all of the file.

    It is read as a table with a target would be, so that its columns get the same
    types. Of the others, the `spelled` ones stay as the file has them.
    """
    others = [(_label(each), each) for each in join]
    try:
        file = File(Content(path), options, True, packed=True, lacks_target=True)
        file.spelled = {*spelled} - {*names}
        columns = joined(file, others) if others else columns_of(file)
        wanted = [j for j in columns.positions if columns.all_names[j] in names]
        return features_of(columns, wanted or [*columns.positions[:1]]), columns
    except ReadError as error:
        raise ReadError(f"{_label(path)}: {error}") from error.__cause__


def _label(path: Path) -> str:
    name = "standard input" if path == "-" else os.fspath(path)
    return name if name.isprintable() else repr(name)

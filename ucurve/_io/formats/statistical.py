"""The files of SPSS, Stata and SAS, through pyreadstat."""

from __future__ import annotations

import codecs
import contextlib
import functools
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._table.binning.discretize import FEW_VALUES
from ..._table.objects import Level
from ..._utils.checks import require
from .. import limits
from ..cells.header import ID_NAME
from ..content import check_size
from ..errors import ReadError, advice, flag, listed, reading
from ..file import File
from ..typed import Columns, as_text, check_shape, declared_columns, is_missing
from .statistical_times import time_kind, times

# How each kind of file starts, by the name of pyreadstat's function.
_KINDS = {
    "read_sav": ("SPSS", rb"\$FL[23]"),
    "read_por": (
        "SPSS",
        rb"(?s).{40,200}SPSS PORT FILE.{200,500}S\s*P\s*S\s*S\s*P\s*O",
    ),
    "read_dta": ("Stata", rb"<stata_dta>|[\x68-\x73][\1\2]\x01"),
    "read_sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60"),
    "read_xport": ("SAS", rb"HEADER RECORD\*{7}LIB(RARY|V8)"),
}
# pyreadstat makes an object of every cell, so it is given so much to read at a time.
_STEP_BYTES = 64 << 20
_MOST_HEADER_BYTES = 500  # for each column of a SAS transport file


def matches(file: File) -> bool:
    return _kind(file) is not None


def _kind(file: File) -> str | None:
    start = file.content.start()
    return next((k for k, (_, magic) in _KINDS.items() if re.match(magic, start)), None)


def read(file: File) -> Columns:
    """Declared missing values are missing, and value labels make categories."""
    library, kind = require("pyreadstat", "stats"), _kind(file)
    assert kind is not None
    load = functools.partial(
        getattr(library, kind),
        file.content.on_disk(),
        output_format="dict",
        disable_datetime_conversion=True,
    )
    if file.options.encoding and kind != "read_por":
        # `file.encoding` checks the name, and iconv knows Python's own spelling of it.
        load = functools.partial(load, encoding=codecs.lookup(file.encoding).name)
    with reading(f"{_KINDS[kind][0]} file"):
        try:
            about = load(metadataonly=True)[1]
            names = about.column_names
            aside = _row_numbers(file, names)
            if kind == "read_xport":  # whose rows, of one length, follow a header
                data = file.content.size() - _MOST_HEADER_BYTES * (len(names) + 2)
                check_shape(data // _row_bytes(about), len(names))
            numbers, objects = _values(load, about, file.ignored(names))
        except (UnicodeError, library.ReadstatError) as error:
            if not re.search("encoding|decode|character set", str(error)):
                raise
            way_on = advice(f"; name its encoding with {flag('encoding')}", "encoding")
            raise ReadError(f"its text cannot be decoded{way_on}") from None
        labels, formats = about.value_labels, about.variable_to_label
        if kind == "read_sas7bdat":  # which keeps them in a catalog
            with contextlib.suppress(ReadError):
                catalog = file.content.beside(".sas7bcat", "formats")
                labels = library.read_sas7bcat(catalog.on_disk(), output_format="dict")
                labels = {_format(k): v for k, v in labels[1].value_labels.items()}
                formats = {name: _format(each) for name, each in formats.items()}
    ignored, ids = file.ignored(names), file.id_columns(names)
    used = [j for j in range(len(names)) if j not in ignored and j not in aside]
    target = file.target_among(names, None, file.guess_target(names, used))
    program, told = _KINDS[kind][0], defaultdict[str, list[str]](list)
    for j in used:
        name, values = names[j], objects.get(j, numbers[:, j])
        own = {} if j in ids else labels.get(formats.get(name)) or {}
        display = about.original_variable_types.get(name)
        if j not in objects and (time := time_kind(program, display)):
            cells, note = _as_times(program, time, values, own)
        elif j not in ids:
            measure = about.variable_measure.get(name)
            cells, note = _as_categories(values, own, measure, j == target)
        else:
            continue
        if cells is not None:
            objects[j] = cells
        if note:
            told[note].append(name)
    file.notes += [f"{note}: {listed(which)}" for note, which in told.items()]
    return declared_columns(file, names, numbers, objects, aside=aside)


def _as_times(
    program: str, kind: str, values: np.ndarray, labels: dict[Any, str]
) -> tuple[np.ndarray | None, str]:
    """The cells, if they change, and a note. A labelled code can stand for no time."""
    is_code = np.isin(values, [key for key in labels if not isinstance(key, str)])
    if len(real := values[~is_code & ~np.isnan(values)]):
        is_code &= (values < real.min()) | (values > real.max())
    elif is_code.any():
        return _labelled(values, labels, is_ordered=True), ""
    if (cells := times(program, kind, np.where(is_code, np.nan, values))) is None:
        return None, "kept as numbers, since they are too large for times"
    return cells, "a labelled code beyond all other times is missing" * bool(
        is_code.any()
    )


def _as_categories(
    values: np.ndarray, labels: dict[Any, str], measure: str | None, is_target: bool
) -> tuple[np.ndarray | None, str]:
    """Likewise. SPSS's measure decides, and where there is none the labels do."""
    is_ordered = measure == "ordinal"
    if values.dtype == object:
        return _labelled(values, labels, is_ordered) if labels else None, ""
    if not labels and measure != "nominal":
        return None, ""
    codes = np.unique(values[~np.isnan(values)])
    count = sum(bool(labels.get(code)) for code in codes.tolist())
    # With two values, a number and a category are the same to a search.
    if measure == "scale" and len(codes) > 2:
        return None, "kept as numbers, since their measure is scale" * bool(count)
    if 2 * count > len(codes):
        return _labelled(values, labels, is_ordered), ""
    # A target of a few numbers is taken as classes anyway.
    is_open = len(codes) > (FEW_VALUES if is_target else 2)
    if measure == "nominal" and is_open and (np.floor(codes) == codes).all():
        note = "codes are categories, since their measure is nominal"
        return _labelled(values, labels, is_ordered), note
    return None, "kept as numbers, since most values have no label" * bool(count)


def _format(name: str) -> str:
    """SAS ignores a format's case, and may follow it with a width and a dot."""
    return name.rstrip("0123456789.").upper()


def _row_numbers(file: File, names: list[str]) -> list[int]:
    """The column that pandas puts before the IDs, in a file that is matched by them."""
    if (
        file.has_ids
        and names[1:]
        and names[0] == "index"
        and ID_NAME.fullmatch(names[1])
    ):
        file.ids = (1,)
        return [0]
    return []


def _values(
    load: Callable[..., Any], about: Any, ignored: set[int]
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The fields of `Columns` that hold the data."""
    names = about.column_names
    if not names:
        raise ReadError("there are no columns")
    row_bytes = _row_bytes(about)
    rows = about.number_rows
    if rows is None or rows <= 0:  # not declared, so the first row too many is sought
        rows = min(
            limits.MAX_FILE_CELLS // len(names), limits.MAX_FILE_BYTES // row_bytes
        )
        beyond = load(row_offset=rows, row_limit=1, usecols=names[:1])[0]
        rows = rows + 1 if len(beyond[names[0]]) else 0
    check_shape(rows, len(names))
    check_size(rows * row_bytes)
    step = max(_STEP_BYTES // max(row_bytes, 8 * len(names)), 1)
    numbers = np.zeros((0, len(names)))
    parts: dict[int, list[tuple[int, np.ndarray]]] = {}
    for start in itertools.count(0, step):
        data = load(row_offset=start, row_limit=step)[0]
        count = len(data[names[0]])
        check_shape(start + count, len(names))  # the header may have claimed fewer
        numbers.resize((start + count, len(names)), refcheck=False)
        for j, cells in enumerate(data[name] for name in names):
            if j in ignored:
                continue
            if {int, float, type(None)}.issuperset(map(type, cells)):
                numbers[start:, j] = np.array(cells, np.float64)
            else:  # equal texts become one object, and an empty one is missing
                shared: dict[Any, Any] = {"": None}
                cells = [shared.setdefault(c, c) if c == c else None for c in cells]
                parts.setdefault(j, []).append((start, np.array(cells, object)))
        if count < step or len(numbers) == rows:
            break
    if not len(numbers):
        raise ReadError("there are no rows of data")
    objects = {j: np.full(len(numbers), None) for j in parts}
    for j, found in parts.items():
        for start, values in found:
            objects[j][start : start + len(values)] = values
    return numbers, objects


def _row_bytes(about: Any) -> int:
    return sum(about.variable_storage_width.values()) or 1


def _labelled(
    values: np.ndarray, labels: dict[Any, str], is_ordered: bool
) -> np.ndarray:
    """Each value as its label, or as its code if it has none."""
    present = ~is_missing(values)
    codes, picks = np.unique(values[present], return_inverse=True)
    given = [labels.get(code) for code in codes.tolist()]
    words = [label or code for label, code in zip(given, as_text(codes), strict=True)]
    counts = Counter(words)  # values that share a label stay apart
    words = [
        word if counts[word] == 1 else f"{word} ({code})"
        for word, code in zip(words, as_text(codes), strict=True)
    ]
    cells = np.full(len(values), None)
    cells[present] = np.array(Level.ranked(words) if is_ordered else words, object)[
        picks
    ]
    return cells

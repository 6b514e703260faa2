"""Any supported file to named, typed columns, with no target singled out."""

from __future__ import annotations

import os

from .charset import find_encoding
from .content import Content
from .errors import ReadError
from .formats.arff import is_arff, read_arff
from .formats.delimited import DelimitedText
from .lines import Lines
from .options import ReadOptions
from .typed import Columns
from .untyped import infer_columns


def read_columns(
    path: str | os.PathLike[str], options: ReadOptions | None = None
) -> Columns:
    """Read a file, whose content decides its format. "-" is standard input."""
    options = options or ReadOptions()
    notes: list[str] = []
    content = Content(path)
    if content.start().startswith(b"PK\x03\x04"):
        from .formats.workbook import Workbook

        return infer_columns(Workbook(content, options, notes), options, notes)
    if options.sheet is not None:
        raise ReadError("--sheet is for xlsx workbooks, and this is not one")
    encoding = find_encoding(content, options.encoding, notes)
    if is_arff(Lines(content, encoding)):
        return read_arff(Lines(content, encoding), options, notes)
    text = DelimitedText(content, encoding, options, notes)
    return infer_columns(text, options, notes)

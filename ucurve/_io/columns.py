"""Any supported file to named, typed columns, with no target singled out."""

from __future__ import annotations

import os

from .content import Content
from .errors import ReadError, flag
from .file import File
from .formats import FORMATS
from .options import ReadOptions
from .typed import Columns


def read_columns(
    path: str | os.PathLike[str], options: ReadOptions | None = None
) -> Columns:
    """Read a file, whose content decides its format. "-" is standard input."""
    file = File(Content(path), options or ReadOptions())
    found = next(each for each in FORMATS if each.matches(file))
    if file.options.sheet is not None and found.name != "xlsx":
        raise ReadError(f"{flag('sheet')} is for xlsx workbooks, and this is not one")
    return found.read(file)

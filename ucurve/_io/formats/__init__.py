"""One module for each file format, and the table of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..file import File
from ..typed import Columns
from . import (
    arff,
    cls,
    delimited,
    gct,
    libsvm,
    matlab,
    orange,
    parquet,
    plink,
    statistical,
    unread,
    workbook,
)


class Format(NamedTuple):
    name: str
    matches: Callable[[File], bool]  # judged by the content, never by the extension
    read: Callable[[File], Columns]


# The first that matches is taken. Binary formats come first, because asking for a
# file's lines refuses binary data. Delimited text matches anything.
FORMATS = (
    Format("xlsx", workbook.matches, workbook.read),
    Format("Parquet", parquet.matches, parquet.read),
    Format("MATLAB", matlab.matches, matlab.read),
    Format("PLINK .bed", plink.is_bed, plink.read_bed),
    Format("SPSS, Stata or SAS", statistical.matches, statistical.read),
    Format("another format", unread.matches_start, unread.read),
    Format("ARFF or KEEL", arff.matches, arff.read),
    Format("CLS", cls.matches, cls.read),
    Format("GCT", gct.matches, gct.read),
    Format("libsvm", libsvm.matches, libsvm.read),
    Format("PLINK .raw", plink.is_raw, plink.read_raw),
    Format("another format", unread.matches_lines, unread.read),
    Format("Orange", orange.matches, orange.read),
    Format("CSV", delimited.matches, delimited.read),
)

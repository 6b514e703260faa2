"""The GCT files of GSEA and GenePattern, which have a column for each sample."""

from __future__ import annotations

import dataclasses
import itertools
import re

from ..cells.transposed import Declared, transposed_columns
from ..errors import ReadError, advice, flag
from ..file import File
from ..typed import Columns, check_shape
from .delimited import text_of

# The version; the numbers of genes and of samples; and in version 1.3, those of the
# columns that describe the genes and of the rows that describe the samples.
_START = re.compile(
    r'"?#1\.[23]"?[\s,;]*\n\s*(\d{1,12})[ \t,;]+(\d{1,12})'
    r"(?:[ \t,;]+(\d{1,9})[ \t,;]+(\d{1,9}))?"
)


def _start(file: File) -> re.Match[str] | None:
    lines = (line[:100] for line in itertools.islice(file.lines(), 2))
    return _START.match("\n".join(lines))


def matches(file: File) -> bool:
    """For time courses it is plain text, since they have their own `genes_in`."""
    return file.has_target and _start(file) is not None


def read(file: File) -> Columns:
    start = _start(file)
    assert start is not None
    genes, samples = int(start[1]), int(start[2])
    remarks, traits = int(start[3] or 1), int(start[4] or 0)
    check_shape(samples, genes + traits)
    if file.target is None and not file.is_part:
        raise ReadError(
            "a GCT file has no classes"
            + advice(f"; add its CLS file with {flag('join')}", "join")
            + f", or choose a row with {flag('target')}" * bool(traits)
        )
    file.options = dataclasses.replace(
        file.options, skip=2, header=True, footer=0, transpose=True
    )
    return transposed_columns(
        text_of(file), file, Declared(remarks, samples, genes, traits)
    )

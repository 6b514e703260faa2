"""PLINK's genotypes: the binary .bed with its .bim and .fam, and the text .raw."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._utils.checks import require
from .. import limits
from ..cells.infer import infer_columns
from ..cells.layout import Layout, first_records
from ..cells.words import lacks_number, number
from ..errors import ReadError, check_limit, flag, quoted, reading, see
from ..file import File
from ..options import ReadOptions, positions_of
from ..typed import Columns, check_shape, declared_columns
from .delimited import text_of

_PERSON = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")
_IDS, _SEX, _PHENOTYPE = range(4), 4, 5
# PLINK 2 may leave out FID, and a spreadsheet may have saved the file again.
_GAP = r"""["']?[\s,;]++["']?"""
_RAW_HEADER = re.compile(rf"""\s*+["']?#?(FID{_GAP})?{_GAP.join(_PERSON[1:])}{_GAP}""")
_MOST_TITLES = 10  # lines above that header
_BED_START = b"\x6c\x1b"  # then 1 if a variant's genotypes are together, else 0
_NOTE = "PLINK's PHENOTYPE is the target; its IDs and SEX are not features"


def is_raw(file: File) -> bool:
    return _lines_above_header(file) is not None


def _lines_above_header(file: File) -> int | None:
    if file.options.header is False:
        return None
    skip = file.options.skip or 0
    start = itertools.islice(file.lines(), skip, skip + _MOST_TITLES + 1)
    found = (i for i, line in enumerate(start, skip) if _RAW_HEADER.match(line))
    return next(found, None)


def read_raw(file: File) -> Columns:
    above = _lines_above_header(file)
    if above and file.options.skip is None:
        file.notes.append(f"PLINK's header is in line {above + 1} {see('skip')}")
    file.options = dataclasses.replace(file.options, skip=above)
    text = text_of(file)
    header, *body = first_records(text.records())
    if not body:
        raise ReadError("there is a header but no rows of data")
    names = [name.strip() for name in header.cells]
    while len(names) > 1 and not names[-1]:
        names.pop()
    if "PHENOTYPE" not in names[: len(_PERSON)]:
        raise ReadError(
            f"the names in PLINK's header are not parted as the values are; mend "
            f"line {header.line}, or check {flag('delimiter')}"
        )
    target = names.index("PHENOTYPE")
    if target == len(names) - 1:
        raise ReadError("PLINK's header names no variants")
    ids = range(target - 1)  # SEX stands between them and the phenotype
    columns = infer_columns(text, file, Layout(names, True, body, target), ids)
    if target in columns.positions and target not in columns.objects:
        _mark_missing(columns.numbers[:, target])
    if positions_of("ignore", file.options.ignore, columns.all_names) >= {*ids}:
        return columns  # the caller has chosen among these columns, and kept SEX
    return dataclasses.replace(
        columns, aside=frozenset(range(target + 1)), notes=(*columns.notes, _NOTE)
    )


def is_bed(file: File) -> bool:
    return file.content.start()[:3] in (_BED_START + b"\1", _BED_START + b"\0")


def read_bed(file: File) -> Columns:
    """Each genotype as the count of the first allele, as in a .raw file."""
    bed_reader = require("bed_reader", "plink")
    fam, bim = (
        File(file.content.beside(end), ReadOptions()) for end in (".fam", ".bim")
    )
    rows, width = _count_lines(fam), _count_lines(bim)
    check_shape(rows, width)
    check_limit(rows, limits.MAX_LABELS, "people")
    by_variant = file.content.start()[2]
    groups, each = (width, rows) if by_variant else (rows, width)
    if not rows * width or file.content.size() != 3 + groups * -(-each // 4):
        raise ReadError(
            f"its size does not fit the {rows:,} people of the .fam file and the "
            f"{width:,} variants of the .bim file"
        )
    people = np.array([cells[:6] for cells in _records(fam, ".fam", 6)], object)
    variants = [cells[1] for cells in _records(bim, ".bim", 5)]
    with reading("PLINK file"):
        bed = bed_reader.open_bed(
            Path(file.content.on_disk()), rows, width, skip_format_check=True
        )
        genotypes = bed.read(dtype="float32", order="C", num_threads=1)
    objects = {width + j: people[:, j] for j in _IDS}
    for j in (_SEX, _PHENOTYPE):
        objects[width + j] = _numbers_or_words(people[:, j])
    if objects[width + _PHENOTYPE].dtype != object:
        _mark_missing(objects[width + _PHENOTYPE])
    names = [*("" if name == "." else name for name in variants), *_PERSON]
    return declared_columns(
        file, names, genotypes, objects, aside=objects, target=width + _PHENOTYPE
    )


def _count_lines(file: File) -> int:
    """The lines that hold anything."""
    count = 0
    for block in file.lines().blocks():
        text = np.frombuffer(b"\n" + block.translate(None, b" \t"), np.uint8) == 10
        count += int(np.count_nonzero(text[1:] > text[:-1]))
    return count


def _records(file: File, suffix: str, least: int) -> Iterator[list[str]]:
    lines = file.lines()
    for line in lines:
        cells = line.split(maxsplit=6)
        if not line.strip(" \t"):
            lines.skip_empty()
        elif len(cells) < least:
            raise ReadError(
                f"line {lines.number} of the {suffix} file, {quoted(line)}, has fewer "
                f"than {least} values"
            )
        else:
            yield cells


def _numbers_or_words(cells: np.ndarray) -> np.ndarray:
    values = [np.nan if lacks_number(cell) else number(cell, ".") for cell in cells]
    if any(value is None or abs(value) > 1e300 for value in values):
        return np.array([None if lacks_number(c) else c for c in cells], object)
    return np.array(values, np.float64)


def _mark_missing(phenotype: np.ndarray) -> None:
    """To PLINK -9 is missing, and so is 0 beside controls (1) and cases (2)."""
    phenotype[phenotype == -9] = np.nan
    seen = set(np.unique(phenotype[~np.isnan(phenotype)]).tolist())
    if seen == {0, 1, 2} or seen == {0}:
        phenotype[phenotype == 0] = np.nan

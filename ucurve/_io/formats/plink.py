"""PLINK's genotypes: the binary .bed with its .bim and .fam, and the text .raw."""

from __future__ import annotations

import dataclasses
import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._table.genotypes import NO_CALL, Genotypes, calls_of
from ..._utils.checks import require
from .. import limits
from ..cells.infer import infer_columns
from ..cells.layout import Layout, first_records
from ..cells.words import lacks_number, number
from ..content import Content
from ..errors import ReadError, advice, check_limit, flag, listed, quoted, reading, see
from ..file import File
from ..options import ReadOptions
from ..typed import Columns, as_text, check_shape, declared_columns
from .delimited import text_of

_PERSON = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")
_IDS, _SEX, _PHENOTYPE = range(4), 4, 5
# PLINK 2 may leave out FID, and a spreadsheet may have saved the file again.
_GAP = r"""["']?[\s,;]++["']?"""
_RAW_HEADER = re.compile(rf"""\s*+["']?#?(FID{_GAP})?{_GAP.join(_PERSON[1:])}{_GAP}""")
_MOST_TITLES = 10  # lines above that header
_BED_START = b"\x6c\x1b"  # then 1 if a variant's genotypes are together, else 0
# By a byte of a .bed file, the four people's calls as the bytes of one word.
_FOUR_CALLS = np.array(
    [each[::-1] for each in itertools.product((2, NO_CALL, 1, 0), repeat=4)], np.uint8
).view(np.uint32)[:, 0]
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
        file.notes.append(f"PLINK's header is in line {above + 1}{see('skip')}")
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
            f"line {header.line}"
            + advice(f", or check {flag('delimiter')}", "delimiter")
        )
    target = names.index("PHENOTYPE")
    if target == len(names) - 1:
        raise ReadError("PLINK's header names no variants")
    ids = range(target - 1)  # SEX stands between them and the phenotype
    layout = Layout(names, True, body, target)
    columns = infer_columns(text, file, layout, [*ids, target])
    notes = list(columns.notes)
    if target in columns.objects and target not in file.as_text(columns.all_names):
        columns.objects[target] = _phenotype(columns.objects[target], notes)
    if not file.ignored(columns.all_names) >= {*ids}:  # else the caller has kept SEX
        notes += [] if file.is_part else [_NOTE]
        columns = dataclasses.replace(columns, aside=frozenset(range(target + 1)))
    return dataclasses.replace(columns, notes=tuple(notes))


def is_bed(file: File) -> bool:
    return file.content.start()[:3] in (_BED_START + b"\1", _BED_START + b"\0")


def read_bed(file: File) -> Columns:
    """Each genotype as the count of the first allele, as in a .raw file."""
    if not file.packed:
        require("bed_reader", "plink")  # before the other files are looked for
    fam, bim = (
        File(file.content.beside(end), ReadOptions()) for end in (".fam", ".bim")
    )
    rows, width = _count_lines(fam), _count_lines(bim)
    check_shape(0 if file.packed else rows, width)  # packed cells count as bytes
    check_limit(rows, limits.MAX_LABELS, "people")
    by_variant = file.content.start()[2]
    groups, each = (width, rows) if by_variant else (rows, width)
    if not rows * width or file.content.size() != 3 + groups * -(-each // 4):
        raise ReadError(
            f"its size does not fit the {rows:,} people of the .fam file and the "
            f"{width:,} variants of the .bim file"
        )
    people = np.array([cells[:6] for cells in _records(fam, ".fam", 6)], object)
    variants, chromosomes, places, excluded = [], [], [], set()
    for j, cells in enumerate(_records(bim, ".bim", 5)):
        variants.append(cells[1])
        place = cells[min(len(cells), 6) - 3]  # the genetic distance may be left out
        chromosomes.append(sys.intern(cells[0]))
        places.append(place)
        if place.startswith("-") and place.strip("-0"):
            excluded.add(j)
    if excluded:
        file.notes.append(
            "left out, as PLINK does for a negative position: "
            + listed([variants[j] for j in sorted(excluded)])
        )
    with reading("PLINK file"):
        if file.packed:
            calls = partial(_calls, file.content, rows, width)
            every = np.arange(rows), np.arange(width)
            sexes = partial(_sexes, people[:, _SEX])
            genotypes = Genotypes(
                calls, *every, loci=(chromosomes, places), sexes=sexes
            )
        else:
            bed = _opened(file.content, rows, width)
            genotypes = bed.read(dtype="float32", order="C", num_threads=1)
    objects = {width + j: people[:, j] for j in _IDS}
    objects[width + _SEX] = _numbers_or_words(people[:, _SEX])
    objects[width + _PHENOTYPE] = _phenotype(people[:, _PHENOTYPE], file.notes)
    names = [*("" if name == "." else name for name in variants), *_PERSON]
    columns = declared_columns(
        file, names, genotypes, objects, aside=objects, target=width + _PHENOTYPE
    )
    kept = tuple(j for j in columns.positions if j not in excluded)
    return dataclasses.replace(columns, positions=kept)


def _opened(content: Content, rows: int, width: int) -> Any:
    open_bed = require("bed_reader", "plink").open_bed
    return open_bed(Path(content.on_disk()), rows, width, skip_format_check=True)


def _calls(
    content: Content, rows: int, width: int, people: np.ndarray, variants: np.ndarray
) -> np.ndarray:
    """`Genotypes.calls`, for a file of so many rows and variants.

    bed-reader serves only the old layout by person: it decodes several times slower
    than this table does, and takes longer to import than a small study takes to screen.
    """
    if not content.start()[2]:
        return calls_of(_opened(content, rows, width), people, variants)
    each, first = -(-rows // 4), variants.item(0)
    size = (variants.item(-1) + 1 - first) * each
    raw = np.fromfile(content.on_disk(), np.uint8, size, offset=3 + first * each)
    if len(raw) < size:
        raise ReadError("the .bed file became shorter while it was being read")
    calls = _FOUR_CALLS.take(raw.reshape(-1, each)[variants - first]).view(np.uint8)
    if np.array_equal(people, np.arange(rows)):
        return calls[:, :rows]
    return calls.take(people, axis=1)


def _sexes(cells: np.ndarray) -> np.ndarray:
    """PLINK 2 also reads M and F, and anything else as unknown."""
    codes = {"1": 1, "M": 1, "2": 2, "F": 2}
    return np.array([codes.get(cell.upper(), 0) for cell in cells])


def _count_lines(file: File) -> int:
    """The lines that hold anything but a comment."""
    count = 0
    for block in file.lines().blocks():
        text = b"\n" + block.translate(None, b" \t")
        ends = np.frombuffer(text, np.uint8) == 10
        count += int(np.count_nonzero(ends[1:] > ends[:-1])) - text.count(b"\n#")
    return count


def _records(file: File, suffix: str, least: int) -> Iterator[list[str]]:
    lines = file.lines()
    for line in lines:
        cells = line.split(maxsplit=6)
        if not line.strip(" \t"):
            lines.skip_empty()
        elif line.lstrip(" \t").startswith("#"):
            continue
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


def has_its_ids(names: Sequence[str], ids: Sequence[int]) -> bool:
    """Whether a joined file is one of PLINK's, judged by the columns of its IDs."""
    return len(ids) == 2 or any(names[j].upper() in ("IID", "#IID") for j in ids)


def relatives(names: Sequence[str]) -> set[int]:
    """The columns of such a file that hold further IDs."""
    return {j for j, name in enumerate(names) if name in ("SID", "PAT", "MAT")}


def as_plink_reads(values: np.ndarray, is_target: bool, notes: list[str]) -> np.ndarray:
    """A column of a file of phenotypes or covariates, where -9 and NONE are missing."""
    if is_target:
        return _phenotype(as_text(values), notes)
    if values.dtype == object:
        return np.array([None if c in ("-9", "NONE") else c for c in values], object)
    return np.where(values == -9, np.nan, values)


def _phenotype(cells: np.ndarray, notes: list[str]) -> np.ndarray:
    """To PLINK -9 and words are missing, and so is 0 among controls (1) and cases (2).

    Where that would leave no case, with only 0 and 1 or only words, they are classes.
    """
    meanings = {cell: _value(cell) for cell in dict.fromkeys(cells.tolist())}
    words = [cell for cell, value in meanings.items() if value is None]
    seen = {value for value in meanings.values() if value and value == value}
    if len(words) > 1 and not seen:
        return np.array([c if meanings[c] is None else None for c in cells], object)
    if words:
        notes.append(f"a phenotype that is no number is missing: {listed(words)}")
    values = np.array([meanings[cell] for cell in cells], np.float64)
    if seen == {1} and (values == 0).any():
        notes.append("the phenotypes 0 and 1 are two classes, as under PLINK's --1")
    elif seen <= {1, 2}:
        values[values == 0] = np.nan
    return values


def _value(cell: str | None) -> float | None:
    """NaN for a missing phenotype, and None for a word."""
    if cell is None or lacks_number(cell):
        return np.nan
    # A spreadsheet may have saved the file again, with decimal commas.
    value = number(cell.replace(",", "."), ".")
    if value is None or abs(value) > 1e300:
        return None
    return np.nan if value == -9 else float(value)

"""Formats that are known but not read, and that would pass for delimited text."""

from __future__ import annotations

import contextlib
import itertools
import re

from ..errors import ReadError
from ..file import File
from ..typed import Columns

_FIRST_LINES = 20
_LINE_START = 2000  # characters


def _convert(source: str) -> str:
    return f"convert it with `plink {source} --make-bed --out NAME`, and give NAME.bed"


_PLINK_2 = _convert("--pfile NAME").replace("plink ", "plink2 ")
_BGEN = _convert("--bgen FILE ref-first --sample FILE").replace("plink ", "plink2 ")
_CSV = "give the table as CSV, xlsx or Parquet"
_PED = "a PLINK .ped file", _convert("--file NAME")
_LGEN = "a PLINK .lgen file", _convert("--lfile NAME")
_BED = "give the .bed file beside it"

# What a file's first bytes show.
_STARTS = (
    (rb"(\xef\xbb\xbf)?\"?##fileformat=VCF", "a VCF file", _convert("--vcf FILE")),
    (rb"BCF[\2\4]", "a BCF file", _convert("--bcf FILE")),
    (rb"\x6c\x1b[\2-\4\x10\x11\x20\x21]", "a PLINK 2 .pgen file", _PLINK_2),
    (rb"(?s).{3}\0.{12}bgen", "a BGEN file", _BGEN),
    (rb"\0{12}\xc2\xea\x81\x63", "a SAS catalog", "give the .sas7bdat file beside it"),
    (rb"\*\*COMPRESSED\*\* ", "a SAS CPORT file", "save it with PROC COPY or as CSV"),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]", "an R data file", _CSV),
    (rb"SQLite format 3\0", "an SQLite database", _CSV),
    (rb"%%MatrixMarket", "a Matrix Market file", "read it with scipy.io.mmread"),
    (rb"[>@].*\r?\n[A-Za-z]{30,}\r?\n", "a FASTA or FASTQ file", _CSV),
)
# What one of its first lines shows, with single blanks between the values.
_HEADERS = (
    (r"#CHROM POS ID REF ALT QUAL FILTER INFO", "a VCF file", _convert("--vcf FILE")),
    (r"#CHROM POS ID REF ALT", "a PLINK 2 .pvar file", _PLINK_2),
    (
        r"CHR SNP \(C\)M POS COUNTED ALT",
        "a PLINK .traw file",
        "export it with --recode A",
    ),
    (
        r"0 0 0( [DCPB])+$",
        "an Oxford .sample file",
        _convert("--gen FILE --sample FILE"),
    ),
)
_NUMBER, _BASES = r"-?[\d.]+(e[-+]?\d+)?", r"([ACGTDI]+|[0NB*.-])"
_PERSON = rf"\S+ \S+ \S+ \S+ (-9|[012]|NA) ({_NUMBER}|NA)"
_VARIANT = rf"(?i:(chr)?(\d+|X|Y|XY|MT?)) \S+ {_NUMBER} -?\d+"
# What all of them show. Some allele must be a letter, or else they are just numbers.
_RECORDS = (
    (rf"{_PERSON}( {_BASES}| 00){{2,}}", *_PED),
    (rf"{_VARIANT}( {_BASES}){{2}}", "a PLINK .bim file", _BED),
    (rf"{_VARIANT}(( {_BASES}){{2}})+", "a PLINK .tped file", _convert("--tfile NAME")),
    (
        r"(\S+ ){2,3}\d+( [ACGT]+){2}( [01](\.\d+)?){6,}",
        "an Oxford .gen file",
        _convert("--gen FILE --sample FILE"),
    ),
)


def matches_start(file: File) -> bool:
    return _by_start(file) is not None


def matches_lines(file: File) -> bool:
    return _by_lines(file) is not None


def read(file: File) -> Columns:
    found = _by_start(file) or _by_lines(file)
    assert found is not None
    raise ReadError("this is {}, which is not read: {}".format(*found))


def _by_start(file: File) -> tuple[str, str] | None:
    start = file.content.start()
    return next((each[1:] for each in _STARTS if re.match(each[0], start)), None)


def _by_lines(file: File) -> tuple[str, str] | None:
    if file.options.header is not None:  # the user knows it to be a table
        return None
    start = itertools.islice(file.lines(), _FIRST_LINES)
    cut = [line[:_LINE_START].split(maxsplit=26)[:26] for line in start]
    lines = [" ".join(cells) for cells in cut if cells]
    for pattern, name, advice in _HEADERS:
        if any(re.match(pattern, line) for line in lines):
            return name, advice
    lines = [line for line in lines if not line.startswith("#")]
    if not lines:
        return None
    if any(re.search(r" [ACGTDIB]+\b", line) for line in lines):
        for pattern, name, advice in _RECORDS:
            if all(re.fullmatch(pattern, line) for line in lines):
                return name, advice
    # Alleles may have other names, and a .fam has none. Then only a companion tells.
    for pattern, suffix, found in (
        (_PERSON + "( [0-4]{1,2})+", ".map", _PED),
        (_PERSON, ".bim", ("a PLINK .fam file", _BED)),
        (_PERSON, ".tped", ("a PLINK .tfam file", _convert("--tfile NAME"))),
        (_VARIANT, ".ped", ("a PLINK .map file", _PED[1])),
        (rf"(\S+ ){{3}}{_BASES} {_BASES}", ".map", _LGEN),
        (rf"{_VARIANT} \S+ \S+", ".fam", ("a PLINK .bim file", _BED)),
    ):
        if not file.is_joined and all(re.fullmatch(pattern, s) for s in lines):
            with contextlib.suppress(ReadError):
                file.content.beside(suffix)
                return found
    return None

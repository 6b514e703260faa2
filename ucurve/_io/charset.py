"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import functools
import itertools
import re

from .content import CHUNK_BYTES, Content
from .errors import ReadError, flag, quoted, sets_another

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # first: it starts like that of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook"),
    (rb"ARROW1\0|FEA1", "a Feather file"),
    (rb"\x89HDF", "an HDF5 file"),
    (rb"\x93NUMPY", "a NumPy file"),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a pickle, which could run any code"),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive, which must be unpacked first"),
    (rb"%PDF-", "a PDF file"),
    (rb"BZh\d1AY|\xfd7zXZ|\x1f\x8b|PK\x03\x04", "an archive inside another"),
    (
        rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x5d\0\0",
        "an archive that must be unpacked first",
    ),
    (rb"(?i)\s*<(\?xml|!doctype|html|table[ >])", "HTML or XML"),
    (rb'\s*(\[\s*)?\{\s*"', "JSON"),
    (rb"(?s)(.{0,63}[\x00-\x08\x0e-\x19][^\x00]){8}", "binary data"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256"]
_CODE_PAGES += ["gb18030", "cp932", "cp949", "cp950"]
_SAMPLE_BYTES = 1 << 14
_LOOK_AHEAD_BYTES = 1 << 20  # past the first byte that is not UTF-8


def find_encoding(content: Content, given: str | None, notes: list[str]) -> str:
    """The codec to read with; a guess is noted."""
    if given is not None:
        try:
            b"abcd".decode(given, "replace")  # fails unless it is a codec for files
            codecs.getincrementaldecoder(given)
        except (LookupError, ValueError):
            raise ReadError(
                f"{flag('encoding')}: {quoted(given)} is not known"
            ) from None
        return given
    start = content.start()[:4096]
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 20:
            return encoding
    for pattern, kind in _OTHER_FORMATS:
        if re.match(pattern, start[:512]):
            raise ReadError(f"this is {kind}; give the table as CSV, xlsx or Parquet")
    sample = _unless_utf8(content)
    if sample is None:
        return "utf-8"
    encoding = _code_page(sample)
    if encoding != "utf-8":
        notes.append(f"not UTF-8, so read as {encoding}{sets_another('encoding')}")
    return encoding


def _unless_utf8(content: Content) -> bytes | None:
    """Some lines beyond ASCII, if the content is not valid UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    sample, chunks = b"", content.chunks()
    try:
        for chunk in chunks:
            if not chunk.isascii() or decoder.getstate()[0]:
                sample = _sampled(sample, chunk)
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        # One word is too little to tell a code page by.
        further = itertools.islice(chunks, _LOOK_AHEAD_BYTES // CHUNK_BYTES)
        return functools.reduce(_sampled, further, sample)
    return None


def _sampled(sample: bytes, chunk: bytes) -> bytes:
    if len(sample) >= _SAMPLE_BYTES:
        return sample
    lines = [line for line in chunk.splitlines() if not line.isascii()]
    return sample + b"\n".join([*lines[:200], b""])


def _code_page(sample: bytes) -> str:
    runs = re.findall(rb"[\x80-\xff]+", sample[: 1 << 16])
    valid = sum("\ufffd" not in run.decode(errors="replace") for run in runs)
    if valid >= len(runs) / 2:
        return "utf-8"  # with stray bytes, whose line the decoder will name
    # Western text has accents one or two at a time; other scripts fill whole words.
    if sum(len(run) > 2 for run in runs) <= len(runs) / 10:
        western = "\ufffd" not in sample.decode("cp1252", "replace")
        if western:
            return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "utf-8" if best is None else best.encoding

"""Zip archives: those that hold a table, and the parts of a workbook."""

from __future__ import annotations

import copy
import posixpath
import re
import zipfile
from collections.abc import Iterator

from . import limits
from .content import CHUNK_BYTES, Content, check_size
from .errors import ReadError, advice, check_limit, flag, listed, quoted, reading
from .options import Key, position_of

_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^/.])|/$")
# What travels with a table: its description, and the companions of a PLINK .bed.
_NO_TABLE = re.compile(
    r"(?i)(^|/)(readme|licen[cs]e|index|citation)(\.txt)?$"
    r"|\.(names|md|rst|pdf|docx?|html?|json|png|jpe?g|fam|bim|sas7bcat|log|nosex)$"
)
_ENTRY = b"PK\x01\x02"  # starts each file's record in the directory
_LZMA_STEP = 4096  # zipfile unpacks all that it reads of LZMA, up to 7,000-fold


def is_zip(content: Content) -> bool:
    return content.start().startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_zip(content: Content) -> zipfile.ZipFile:
    """The archive, unless merely listing it would take long."""
    name = content.on_disk()
    entries, tail = 0, b""
    for chunk in content.chunks():  # an entry's mark may lie across two of them
        entries += (text := tail + chunk).count(_ENTRY)
        tail = text[1 - len(_ENTRY) :]
    check_limit(entries, limits.MAX_PARTS, "files in an archive")
    with reading("zip archive"):
        return zipfile.ZipFile(name)


def is_workbook(content: Content) -> bool:
    if not is_zip(content):
        return False
    with open_zip(content) as archive:
        return "[Content_Types].xml" in archive.namelist()


def unzipped(
    content: Content, key: Key | None, notes: list[str]
) -> tuple[Content, Key | None]:
    """The table in an archive, and `key` unless it was needed to choose that table."""
    with open_zip(content) as archive:
        names = [name for name in archive.namelist() if not _HIDDEN.search(name)]
    if "content.xml" in names and "mimetype" in names:
        raise ReadError("this is an OpenDocument file; save it as xlsx or CSV")
    if names and all(name.endswith(".npy") for name in names):
        raise ReadError("this is a NumPy file; give the table as CSV, xlsx or Parquet")
    tables = [name for name in names if not _NO_TABLE.search(name)] or names
    if not tables:
        raise ReadError("the zip archive is empty")
    if key in names or (key is not None and len(tables) > 1):
        among = names if isinstance(key, str) else tables
        return Member(content, among[position_of("sheet", key, among, "file")]), None
    if len(tables) > 1:
        raise ReadError(
            f"the zip archive holds {listed(tables)}; "
            + advice(f"choose one with {flag('sheet')}, or ", "sheet")
            + "unpack it"
        )
    if len(names) > 1:
        notes.append(f"{quoted(tables[0])} is read from the zip archive")
    return Member(content, tables[0]), key


class Member(Content):
    """One file of an archive. Its name never becomes a path on disk."""

    def __init__(self, archive: Content, name: str) -> None:
        self._archive, self._name = archive, name
        with open_zip(archive) as opened, reading("zip archive"):
            self._keep(_chunks(opened, opened.getinfo(name)))

    def beside(self, suffix: str, usual: str | None = None) -> Content:
        name = posixpath.splitext(self._name)[0] + suffix
        with open_zip(self._archive) as archive:
            if name not in archive.namelist():
                raise ReadError(f"it needs the file {quoted(name)} beside it")
        return Member(self._archive, name)


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    check_size(member.file_size)  # zipfile returns no more than a member declares
    if member.flag_bits & 1:
        raise ReadError("the zip archive is encrypted; unpack it first")
    step = _LZMA_STEP if member.compress_type == zipfile.ZIP_LZMA else CHUNK_BYTES
    if member.compress_type == zipfile.ZIP_BZIP2:
        # zipfile would unpack gigabytes in one step, so the member is taken as it is
        # stored. It is then a bzip2 file like any other, with a checksum of its own.
        member = copy.copy(member)
        member.compress_type = zipfile.ZIP_STORED
        member.file_size = member.compress_size
        del member.CRC
    with archive.open(member) as stream:
        while chunk := stream.read(step):
            yield chunk

"""The bytes of a file or of standard input, unpacked and within the size limit."""

from __future__ import annotations

import contextlib
import gzip
import io
import os
import re
import sys
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from . import limits
from .errors import ReadError, check_limit, quoted

# Larger buffers go back to the system after each use, which doubles a pass's time.
CHUNK_BYTES = 1 << 17
_START_BYTES = 4096
_MOST_HELD_BYTES = 64 << 20  # more of a pipe than this goes to a temporary file

Path = str | os.PathLike[str]


class Content:
    """Can be read any number of times, in memory that does not grow with its size."""

    def __init__(self, path: Path) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be a file's name, not {type(path).__name__}")
        self._name = os.path.expanduser(path)
        self._stored: str | bytes = self._name  # a file's name, or the bytes themselves
        if path == "-":
            self._keep(_limited(_read(getattr(sys.stdin, "buffer", sys.stdin))))
        elif not os.path.isfile(self._name):
            with open(self._name, "rb") as pipe:
                self._keep(_limited(_read(pipe)))
        else:
            check_size(os.path.getsize(self._name))

    _size: int | None = None  # known once the content has been read to its end
    _start: bytes | None = None

    def chunks(self) -> Iterator[bytes]:
        """The unpacked bytes from the start."""
        size = 0
        with self._open() as stream:
            kind, unpack = _packing(stream)
            try:
                for chunk in _limited(unpack(stream)):
                    size += len(chunk)
                    yield chunk
            except (OSError, EOFError, zlib.error) as error:
                if getattr(error, "errno", None):  # the disk failed, not the data
                    raise
                raise ReadError(f"the {kind} data is damaged: {error}") from None
        self._size = size

    def start(self) -> bytes:
        """Enough of the first bytes to tell the format by."""
        if self._start is None:
            start = b""
            for chunk in self.chunks():
                if len(start := start + chunk) >= _START_BYTES:
                    break
            self._start = start
        return self._start

    def size(self) -> int:
        """The number of bytes after unpacking. Refuses content past the limit."""
        if self._size is None:
            with self._open() as stream:
                packed, end = _packing(stream)[0], stream.seek(0, os.SEEK_END)
            self._size = sum(map(len, self.chunks())) if packed else end
        return self._size

    def on_disk(self) -> str:
        """The name of a file with the unpacked bytes. It lasts as long as `self`."""
        with self._open() as stream:
            packed = _packing(stream)[0]
        if packed or isinstance(self._stored, bytes):
            self.size()
            self._stored = self._written(self.chunks())
        return self._stored

    def beside(self, suffix: str, usual: str | None = None) -> Content:
        """The file with this extension, and the same name or else the `usual` one."""
        stem, packing = os.path.splitext(self._name)
        if packing in (".gz", ".bz2", ".xz"):
            stem = os.path.splitext(stem)[0]
        names = [stem + suffix, stem + suffix + packing]
        if usual:
            names.append(os.path.join(os.path.dirname(stem), usual + suffix))
        for name in filter(os.path.isfile, names):
            return Content(name)
        name = quoted(os.path.basename(stem) + suffix)
        raise ReadError(f"it needs the file {name} beside it")

    def _open(self) -> IO[bytes]:
        if isinstance(self._stored, bytes):
            return io.BytesIO(self._stored)
        return open(self._stored, "rb")

    def _keep(self, chunks: Iterator[bytes]) -> None:
        """Take as the content bytes that can be read only once."""
        held = bytearray()
        for chunk in chunks:
            held += chunk
            if len(held) > _MOST_HELD_BYTES:
                self._stored = self._written([held], chunks)
                return
        self._stored = bytes(held)

    def _written(self, *parts: Iterable[bytes | bytearray]) -> str:
        descriptor, name = tempfile.mkstemp(prefix="ucurve-")
        weakref.finalize(self, _remove, name)
        with open(descriptor, "wb") as file:
            for part in parts:
                file.writelines(part)
        return name


def check_size(size: int) -> None:
    check_limit(size, limits.MAX_FILE_BYTES, "bytes")


def _remove(name: str) -> None:
    with contextlib.suppress(OSError):
        os.remove(name)


def _limited(chunks: Iterable[bytes]) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        check_size(size := size + len(chunk))
        yield chunk


def _read(stream: Any) -> Iterator[bytes]:
    while chunk := stream.read(CHUNK_BYTES):
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _read_gzip(stream: IO[bytes]) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=stream) as unpacked:
        yield from _read(unpacked)


def _read_bzip2(stream: IO[bytes]) -> Iterator[bytes]:
    import bz2  # Python may be built without it, as without lzma

    with bz2.BZ2File(stream) as unpacked:
        yield from _read(unpacked)


def _read_xz(stream: IO[bytes]) -> Iterator[bytes]:
    """As `lzma.open`, which would let the file ask for gigabytes of dictionary."""
    import lzma

    packed = stream.read(CHUNK_BYTES)
    while packed:  # streams may follow one another, with zeros between them
        decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ, limits.MAX_XZ_MEMORY)
        while not decoder.eof:
            if decoder.needs_input and not (packed := packed or stream.read(1 << 20)):
                raise EOFError("it ends too early")
            try:
                chunk, packed = decoder.decompress(packed, CHUNK_BYTES), b""
            except lzma.LZMAError as error:
                raise ReadError(f"the xz data cannot be unpacked: {error}") from None
            if chunk:
                yield chunk
        packed = decoder.unused_data.lstrip(b"\0")
        while not packed and (more := stream.read(CHUNK_BYTES)):
            packed = more.lstrip(b"\0")


_Unpacker = Callable[[IO[bytes]], Iterator[bytes]]
_PACKINGS: tuple[tuple[bytes, str, _Unpacker], ...] = (
    (rb"\x1f\x8b", "gzip", _read_gzip),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", "bzip2", _read_bzip2),
    (rb"\xfd7zXZ\x00", "xz", _read_xz),
)


def _packing(stream: IO[bytes]) -> tuple[str, _Unpacker]:
    """The name of a stream's packing, "" for none, and what unpacks it."""
    start = stream.read(10)
    stream.seek(0)
    for magic, kind, unpack in _PACKINGS:
        if re.match(magic, start):
            return kind, unpack
    return "", _read

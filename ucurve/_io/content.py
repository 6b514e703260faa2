"""The bytes of a file or of standard input, unpacked and within the size limit."""

from __future__ import annotations

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

from .._table import limits
from .errors import ReadError

CHUNK_BYTES = 1 << 20


class Content:
    """Can be read any number of times. Only a pipe's bytes are held in memory."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be a file's name, not {type(path).__name__}")
        self._path = os.path.expanduser(path)
        self._held: bytes | None = None
        if path == "-":
            self._held = b"".join(_limited(getattr(sys.stdin, "buffer", sys.stdin)))
        elif not os.path.isfile(self._path):
            with open(self._path, "rb") as pipe:
                self._held = b"".join(_limited(pipe))
        else:
            _check_size(os.path.getsize(self._path))

    def chunks(self) -> Iterator[bytes]:
        """The unpacked bytes from the start."""
        with ExitStack() as stack:
            stream: Any = stack.enter_context(self._open())
            packed = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            if packed:
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            try:
                yield from _limited(stream)
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                raise ReadError(f"the gzip data is damaged: {error}") from None

    def start(self) -> bytes:
        """The first chunk."""
        return next(self.chunks(), b"")

    def _open(self) -> IO[bytes]:
        return open(self._path, "rb") if self._held is None else io.BytesIO(self._held)


def _limited(stream: Any) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(CHUNK_BYTES):
        size += len(chunk)
        _check_size(size)
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise ReadError(
            f"the data is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes"
        )

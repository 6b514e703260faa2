"""The lines of a text file."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

import numpy as np

from . import limits
from .content import Content
from .errors import ReadError, advice, flag


class TooWideError(ReadError):
    """Ends the search for a delimiter too: each further try would read the line."""


class Lines:
    """An iterator of lines, whose position the compiled scanner may move as well."""

    def __init__(self, content: Content, encoding: str) -> None:
        self._chunks = _whole_lines(content, encoding)
        self.chunk = b""  # UTF-8; every line, the last included, ends in "\n"
        self.offset = 0  # of the next line in `chunk`
        self.number = 0  # of the line before it

    def remain(self) -> bool:
        """Whether there is another line; if so it starts at `offset`."""
        if self.offset == len(self.chunk):
            try:
                self.chunk, self.offset = next(self._chunks, b""), 0
            except _UnreadableError as error:
                line = self.number + 1 + error.lines_on
                raise ReadError(f"line {line} {error}") from None
        return bool(self.chunk)

    def skip_empty(self, delimiter: str = "") -> None:
        """Pass over lines that hold only blanks and delimiters, in bulk."""
        blanks = b"[%s \t\n]*\n" % re.escape(delimiter.encode())
        while self.remain():
            match = re.compile(blanks).match(self.chunk, self.offset)
            if match is None:
                return
            self.number += self.chunk.count(b"\n", self.offset, match.end())
            self.offset = match.end()

    def blocks(self) -> Iterator[bytes]:
        """The remaining lines, many at a time."""
        while self.remain():
            block, self.offset = self.chunk[self.offset :], len(self.chunk)
            self.number += occurrences(block, "\n")
            yield block

    def check_width(self, separators: int) -> None:
        """Refuse the line just read, before it is split, if it has too many cells."""
        if separators > limits.MAX_COLUMNS:
            raise TooWideError(
                f"line {self.number} is wider than the limit of "
                f"{limits.MAX_COLUMNS:,} columns"
            )

    def __iter__(self) -> Lines:
        return self

    def __next__(self) -> str:
        if not self.remain():
            raise StopIteration
        start, self.offset = self.offset, self.chunk.index(b"\n", self.offset) + 1
        self.number += 1
        return self.chunk[start : self.offset - 1].decode()


def occurrences(block: bytes, characters: str) -> int:
    """How often any of some ASCII characters occurs; `bytes.count` is far slower."""
    codes = np.frombuffer(block, np.uint8)
    return sum(int(np.count_nonzero(codes == ord(each))) for each in characters)


class _UnreadableError(Exception):
    def __init__(self, problem: str, lines_on: int = 0) -> None:
        super().__init__(problem)
        self.lines_on = lines_on


def _whole_lines(content: Content, encoding: str) -> Iterator[bytes]:
    begun: list[bytes] = []  # the pieces of a line, joined once it ends
    length = 0
    after_return = False
    for chunk in _as_utf8(content, encoding):
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if end:
            yield b"".join([*begun, memoryview(chunk)[:end]])
            begun, length = [], 0
        begun.append(chunk[end:])
        length += len(chunk) - end
        if length > limits.MAX_LINE_BYTES:
            raise _UnreadableError(
                f"is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes"
            )
    if rest := b"".join(begun).rstrip(b"\x1a"):  # the end-of-file mark of DOS
        yield rest + b"\n"


def _as_utf8(content: Content, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    mark = "\ufeff"
    try:
        for chunk in content.chunks():
            if encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]:
                yield chunk
            elif text := decoder.decode(chunk):
                yield text.removeprefix(mark).encode()
            mark = ""
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        before = ""
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start].decode(encoding, "replace")
        way_on = f"; mend it, or name the encoding with {flag('encoding')}"
        raise _UnreadableError(
            f"is not valid {encoding}{advice(way_on, 'encoding')}",
            before.count("\n") or before.count("\r"),
        ) from None

"""Printing that survives hostile names, narrow encodings and closed pipes."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import sys
from collections.abc import Iterable
from typing import TextIO

from .._utils.text import printable

BAD_INPUT = 2
INTERRUPTED = 130

# Windows reports a pipe whose reader has left as an invalid argument.
_NO_READER = (errno.EPIPE, errno.EINVAL)


def say(*lines: str) -> None:
    """Print lines on standard output. A newline inside one is shown escaped."""
    write("".join(printable(line) + "\n" for line in lines or [""]))


def note(message: str) -> None:
    """Print one line on standard error."""
    write(f"ucurve: {printable(message)}\n", error=True)


def show_notes(path: str, notes: Iterable[str]) -> None:
    """Say which reading of a file was taken."""
    for each in notes:
        note(f"note: {'standard input' if path == '-' else path}: {each}")


def json_text(value: object) -> str:
    """Strict JSON in plain ASCII, which is safe on any terminal."""
    return json.dumps(value, allow_nan=False) + "\n"


def say_json(value: object) -> None:
    write(json_text(value))


def write(text: str, *, error: bool = False) -> None:
    """Print text that is already safe. If nobody reads it, the work goes on."""
    stream = sys.stderr if error else sys.stdout
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("…", "...")
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as failure:
        _discard(stream)
        unread = isinstance(failure, ConnectionError) or failure.errno in _NO_READER
        if not (error or unread):
            raise OSError(failure.errno, failure.strerror, "standard output") from None


def _discard(stream: TextIO) -> None:
    """Keep the interpreter from failing on the same text when it exits."""
    with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())

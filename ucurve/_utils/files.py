"""Writing a file whole or not at all, and reading versioned JSON back."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
import stat
import time
from collections.abc import Iterable, Mapping
from typing import Any

from .text import safe_cell

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)  # seconds


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path`; after any failure the old one is still there."""
    path = os.fspath(path)
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as stream:  # a pipe or device must not be replaced
            stream.write(data)
        return
    target = os.path.realpath(path)
    temporary = os.path.join(
        os.path.dirname(target), f".ucurve-{os.urandom(6).hex()}.tmp"
    )
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        _replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from error
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)


def _replace(source: str, target: str) -> None:
    """Windows refuses while a reader or a virus scanner has either file open."""
    for pause in _PAUSES:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(source, target)


def write_csv(
    path: str | os.PathLike[str], rows: Iterable[Iterable[object]], delimiter: str = ","
) -> None:
    write_atomically(path, csv_text(rows, delimiter).encode())


def csv_text(rows: Iterable[Iterable[object]], delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(safe_cell, row) for row in rows)
    return text.getvalue()


def read_json(path: str | os.PathLike[str], most_bytes: int) -> dict[str, Any]:
    """The object in a file. A `ValueError` speaks of the file as "it"."""
    data = bytearray()
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        while size <= most_bytes and (chunk := file.read(1 << 20)):
            data += chunk
            size = len(data)  # a pipe does not tell its size
    if size > most_bytes:
        raise ValueError(f"it is over {most_bytes >> 20:,} MiB")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    if not isinstance(document, dict):
        raise ValueError("it is not a JSON object")
    return document


def check_version(document: Mapping[str, Any], latest: int) -> None:
    version = document.get("version")
    if type(version) is not int:
        raise ValueError('"version" is missing or is not a whole number')
    if not 1 <= version <= latest:
        raise ValueError(
            f"it has version {version}, and this ucurve reads versions 1 to {latest}"
        )

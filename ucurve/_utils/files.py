"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterable

from .text import csv_text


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
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from error
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)


def write_csv(
    path: str | os.PathLike[str], rows: Iterable[Iterable[object]], delimiter: str = ","
) -> None:
    write_atomically(path, csv_text(rows, delimiter).encode())

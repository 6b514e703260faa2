"""Flags for output paths, and their checks, made before the work starts."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence

from .._display.figure import FORMATS
from .._utils.checks import require


def add_output_flags(add: Callable[..., object]) -> None:
    """For a command whose result is a report, a model and a picture."""
    add("--json", action="store_true", help="print JSON instead of the report")
    add(
        "--output",
        metavar="FILE",
        help="also save it as .json, .csv or .html; ucurve predict takes the .json",
    )
    add("--plot", metavar="FILE", help="also draw it as .png, .svg or .pdf")


def check_outputs(outputs: Mapping[str, str | None], inputs: Iterable[str]) -> None:
    """Refuse an output, given by flag, that is unwritable, an input or given twice."""
    taken = [("the input", path) for path in inputs]
    for flag, path in outputs.items():
        if path is None:
            continue
        for owner, other in taken:
            if _is_same_file(path, other):
                raise ValueError(f"{flag} {path} would overwrite {owner}")
        _check_writable(flag, path)
        taken.append((f"the file of {flag}", path))


def check_suffix(flag: str, path: str | None, suffixes: Sequence[str]) -> None:
    if path is not None and not path.lower().endswith(tuple(suffixes)):
        raise ValueError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}")


def check_plot(path: str | None) -> None:
    """Refuse a `--plot` that could not be drawn."""
    if path is not None:
        check_suffix("--plot", path, FORMATS)
        require("matplotlib", "plot")


def _is_same_file(path: str, other: str) -> bool:
    try:
        if other == "-":  # standard input may be redirected from a file
            return os.path.samestat(os.stat(path), os.fstat(0))
        return os.path.samefile(path, other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)


def _check_writable(flag: str, path: str) -> None:
    if not os.path.basename(path) or os.path.isdir(path):
        raise ValueError(f"{flag} needs the name of a file, not the folder {path!r}")
    if os.path.exists(path):
        if not os.access(path, os.W_OK):
            raise ValueError(f"{flag} {path}: the file is read-only")
        if not os.path.isfile(path):
            return
    folder = os.path.dirname(os.path.realpath(path))
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(
            f"{flag} {path}: cannot write in {folder}: {error.strerror}"
        ) from None

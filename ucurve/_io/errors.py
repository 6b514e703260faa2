"""The readers' one error, and how its messages name options and quote text."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar

from .._utils.checks import MissingExtraError

_MOST_LISTED = 8
_settable: ContextVar[tuple[str, ...] | None] = ContextVar("settable", default=None)


class ReadError(ValueError):
    """A file cannot be read as a table; the message says where and what to do."""


def check_limit(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise ReadError(f"the data is larger than the limit of {limit:,} {what}")


@contextlib.contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a `ReadError`."""
    try:
        yield
    except (ReadError, MissingExtraError):
        raise
    except Exception as error:
        cause = quoted(str(error) or type(error).__name__, 100)
        raise ReadError(f"this is not a readable {kind}: {cause}") from error


def flag(option: str) -> str:
    """How every error and note of the readers names an option of `read_table`.

    One message serves the command and Python, so it gives the flag, and the
    keyword too where that is spelled differently.
    """
    if "_" in option:
        return f"--{option.replace('_', '-')} ({option} in Python)"
    return f"--{option}"


@contextlib.contextmanager
def settable(*options: str) -> Iterator[None]:
    """Only these options reach the file that is read in this block."""
    token = _settable.set(options)
    try:
        yield
    finally:
        _settable.reset(token)


def advice(text: str, *options: str) -> str:
    """The end of a message, unless it names options that cannot reach the file."""
    usable = _settable.get()
    return text if usable is None or {*options} <= {*usable} else ""


def see(*options: str) -> str:
    """The end of a note: the options that choose another reading."""
    return advice(f" (see {' and '.join(map(flag, options))})", *options)


def sets_another(option: str) -> str:
    """The end of a note on a value that was guessed."""
    return advice(f" ({flag(option)} sets another)", option)


def quoted(text: str, width: int = 40) -> str:
    """Text from a file, short and with its control characters escaped."""
    return repr(text if len(text) <= width else text[: width - 1] + "…")


def listed(texts: list[str]) -> str:
    """The first few of `texts`, quoted."""
    return ", ".join(map(quoted, texts[:_MOST_LISTED])) + _more(len(texts))


def lines_named(lines: Sequence[int], unit: str = "line") -> str:
    """For example "line 3, 7"."""
    return f"{unit} {', '.join(map(str, lines[:_MOST_LISTED]))}{_more(len(lines))}"


def _more(count: int) -> str:
    return f" and {count - _MOST_LISTED} more" if count > _MOST_LISTED else ""

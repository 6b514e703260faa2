"""The options that settle how a file is read."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .cells.words import cleaned
from .errors import ReadError, flag, listed, quoted

Key = int | str  # a position, counted from 0, or a name

DATE_ORDERS = ("dmy", "mdy", "ymd")  # in order of preference
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """See `read_table`. None leaves a choice to the reader."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip: int | None = None
    sheet: Key | None = None
    text: Key | Iterable[Key] = ()
    ignore: Key | Iterable[Key] = ()
    dates: str | None = None
    footer: int | None = None
    transpose: bool = False
    missing: Any = ()  # it becomes a tuple of words

    def __post_init__(self) -> None:
        for name, kinds, meaning in (
            ("encoding", (str,), "a string"),
            ("delimiter", (str,), "a string"),
            ("decimal", (str,), "a string"),
            ("header", (bool,), "True, False"),
            ("skip", (int, np.integer), "an integer"),
            ("footer", (int, np.integer), "an integer"),
            ("dates", (str,), "a string"),
            ("sheet", (int, np.integer, str), "a name, a position"),
        ):
            value = getattr(self, name)
            if value is not None and not isinstance(value, kinds):
                raise TypeError(f"{name} must be {meaning} or None, not {value!r}")
        if not isinstance(self.transpose, bool):
            raise TypeError(f"transpose must be True or False, not {self.transpose!r}")
        for name in ("text", "ignore"):  # an iterator could be read only once
            object.__setattr__(self, name, tuple(keys_of(getattr(self, name))))
        object.__setattr__(self, "missing", tuple(map(_word, keys_of(self.missing))))
        if self.delimiter is not None:
            mark = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n':
                raise ReadError(
                    f"{flag('delimiter')} must be one ASCII character, 'tab' or "
                    f"'space', not {quoted(mark)}"
                )
            object.__setattr__(self, "delimiter", mark)
        if self.decimal not in (None, ".", ","):
            raise ReadError(
                f"{flag('decimal')} must be '.' or ',', not {self.decimal!r}"
            )
        if self.dates not in (None, *DATE_ORDERS):
            raise ReadError(
                f"{flag('dates')} must be one of {listed(list(DATE_ORDERS))}, "
                f"not {self.dates!r}"
            )
        for name, count in (("skip", self.skip), ("footer", self.footer)):
            if count is not None and count < 0:
                raise ReadError(f"{flag(name)} must not be negative, but is {count}")


def position_of(
    option: str, key: Any, names: Sequence[str], noun: str = "column"
) -> int:
    """The position that `key` stands for; a negative one counts from the end."""
    if isinstance(key, str):
        if key in names:
            return names.index(key)
        alike = [i for i, name in enumerate(names) if _folded(name) == _folded(key)]
        if len(alike) == 1:
            return alike[0]
        raise ReadError(
            f"{flag(option)}: no {noun} is called {quoted(key)}; "
            f"there are {listed(list(names))}"
        )
    if isinstance(key, bool) or not isinstance(key, int | np.integer):
        raise TypeError(f"{option} takes a name or a position, not {key!r}")
    if not -len(names) <= key < len(names):
        hint = f', and name:{key} ("{key}" in Python) is the one called {key}'
        raise ReadError(
            f"{flag(option)}: there is no {noun} {key}; "
            f"they run from 0 to {len(names) - 1}{hint * (str(key) in names)}"
        )
    return int(key) % len(names)


def positions_of(option: str, keys: Any, names: Sequence[str]) -> set[int]:
    """The positions of one column or of several."""
    return {position_of(option, key, names) for key in keys_of(keys)}


def keys_of(keys: Any) -> list[Any]:
    if isinstance(keys, str) or not isinstance(keys, Iterable):
        return [] if keys is None else [keys]
    return list(keys)


def _word(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise TypeError(f"missing takes words and numbers, not {value!r}")
    return cleaned(str(value))


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())

"""Text from outside, made safe for terminals and spreadsheets; counts and times."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_MOST_NAMES = 30
_WIDEST_NAME = 60

# Persian, the Indic scripts and emoji are spelled with these.
_JOINERS = "\u200c\u200d"


# A spreadsheet set to another locale also starts a cell after ";" or ",".
_FORMULA_START = re.compile(r'(^|[;,])(?=[\s"]*[=+\-@])')


def printable(text: str, width: int | None = None) -> str:
    """`text` on one line, with control characters spelled out, cut to `width`."""
    if not text.isprintable():
        text = "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in text)
    if width is not None and len(text) > width:
        return text[: width - 1] + "…"
    return text


def names_text(names: Sequence[str]) -> str:
    """The first few names of columns, in quotes, for a note."""
    listed = ", ".join(
        repr(printable(name, _WIDEST_NAME)) for name in names[:_MOST_NAMES]
    )
    rest = len(names) - _MOST_NAMES
    return f"{listed} and {rest:,} more" if rest > 0 else listed


def distinct_names(features: Sequence[int], names: Sequence[str]) -> list[str]:
    """Columns that share a name each get their position added."""
    uses = Counter(names)
    return [
        name if uses[name] == 1 else f"{name} #{feature}"
        for feature, name in zip(features, names, strict=True)
    ]


def counted(count: int, noun: str) -> str:
    """For example "1 row" or "1,200 rows"."""
    ending = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.{2 if seconds < 10 else 1}f} s"
    minutes, rest = divmod(int(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s"
    return f"{minutes // 60} h {minutes % 60} min"


def _is_harmless(character: str) -> bool:
    return (
        character.isprintable()
        or character in _JOINERS
        or unicodedata.category(character) == "Zs"
    )


def safe_cell(value: object) -> object:
    """Text gets an apostrophe where a formula could start; numbers stay as they are."""
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", printable(value))
    return value

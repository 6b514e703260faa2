"""Text from outside, made safe for terminals and spreadsheets; counts and times."""

from __future__ import annotations

import re
import unicodedata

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

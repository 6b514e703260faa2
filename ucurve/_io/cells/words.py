"""What one cell of text means."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    ["", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "NaT"]
)
# Among numbers these can only mean "no value"; among words they may be categories.
_NO_NUMBER = re.compile(
    r"[-–—.]+|~|n\.?/?a\.?|[-+]?nan|none|null|\\N"
    r"|#(div/0!|value!|ref!|name\?|num!|null!)",
    re.IGNORECASE,
)
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:.*)?")
_WITH_UNIT = re.compile(r"([$€£¥]?) ?([-+]?[\d.,]*\d) ?([^\d\s.,+-]{0,8})")
_DEBT = re.compile(r"-([$€£¥]) ?([\d.,]+)|\(([$€£¥]) ?([\d.,]+)\)")
_LONGEST_NUMBER = 400


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:{grouped}|\d*)"
        rf"(?P<tail>(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?)",
        re.ASCII,
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
OTHER_MARK = {".": ",", ",": "."}


def cleaned(word: str) -> str:
    """Without padding, and with accents in one form."""
    word = word.strip().strip("\0\ufeff\u200b").strip()
    return word if word.isascii() else unicodedata.normalize("NFC", word)


def folded(word: str) -> str:
    """What spellings of one label have in common."""
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")


def lacks_number(word: str) -> bool:
    """Whether a word in a column of numbers stands for a missing value."""
    return word in MISSING or _NO_NUMBER.fullmatch(word) is not None


def number(word: str, mark: str) -> int | float | None:
    """The value of a word under a decimal mark. Thousands may be set apart."""
    if len(word) > _LONGEST_NUMBER:
        return None
    if not word.isascii():
        word = "".join(map(_plain_character, word))
    if match := _NUMBER[mark].fullmatch(word):
        word = word.replace(match["gap"] or "_", "")
        return float(word.replace(mark, ".")) if match["tail"] else int(word)
    if match := _INFINITY.fullmatch(word):
        return float(match[1] + "inf")
    return None


def numbers_among(words: Iterable[str], mark: str) -> list[float]:
    """The values of those that are numbers, under this decimal mark or a point."""
    values = (number(word, mark) or number(word, ".") for word in words)
    return [float(str(value)) for value in values if value is not None]


def _plain_character(character: str) -> str:
    if character == "−":
        return "-"
    if character.isspace() or "！" <= character <= "～":  # the full-width forms
        return unicodedata.normalize("NFKC", character)
    return character


def split_unit(word: str) -> tuple[str, str]:
    """A word such as "12 kg" or "$3" as its number and its unit; else (word, "")."""
    if len(word) > _LONGEST_NUMBER:
        return word, ""
    plain = word.replace("\xa0", " ")
    if debt := _DEBT.fullmatch(plain):
        plain = f"{debt[1] or debt[3]}-{debt[2] or debt[4]}"
    match = _WITH_UNIT.fullmatch(plain)
    return (match[2], match[1] + match[3]) if match else (word, "")


def is_number(word: str) -> bool:
    """Whether a word reads as a number in any way."""
    digits = split_unit(word)[0]
    return any(number(digits, mark) is not None for mark in ".,")


def date(word: str) -> datetime.datetime | None:
    """The moment that a word gives in ISO form, year first."""
    try:
        if _ISO_DATE.fullmatch(word):
            return datetime.datetime.fromisoformat(word)
    except ValueError:
        pass
    return None

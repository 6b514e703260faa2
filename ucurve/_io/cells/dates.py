"""Dates that are not in ISO form."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence

from ..options import DATE_ORDERS
from .words import date

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: month
    for month, name in enumerate(_MONTH_NAMES, 1)
    for length in (3, 4, len(name))
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<gap>[-/. ]|\. )"
    r"(?P<second>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<next_gap>[-/. ]|[.,] )"
    r"(?P<third>\d{1,4})"
    r"(?:(?:,? +|t)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<seconds>\d\d(?:\.\d{1,9})?))?(?: ?(?P<half>[ap])m)?"
    r"(?: ?(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d))?)?",
    re.ASCII,
)
# Other spellings of a day, and how `_DATE` would have them.
_RESPELLINGS = (
    (re.compile(r"(\d\d?)([a-z]{3})(\d\d|\d{4})(?:[: ](\d\d:.*))?"), r"\1 \2 \3 \4"),
    (re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일](.*)"), r"\1/\2/\3\4"),
    (re.compile(r"(\w{3} \w{3}) +(\d\d?) ([\d:]+)( \S+)? (\d{4})"), r"\1 \2 \5 \3\4"),
)
_MONTH_AND_YEAR = re.compile(
    r"(?P<year>[12]\d{3})[-/ m](?P<month>\d\d?|[a-z]{3,9})"
    r"|(?P<month_first>\d\d?(?=[-/]\d{4})|[a-z]{3,9})"
    r"[-/ ](?P<year_last>\d\d|[12]\d{3})",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?(?: ?([ap])m)?", re.ASCII
)
_PIVOT = 69  # two-digit years from here on are in the 1900s, as in POSIX

Dates = list[datetime.datetime]


def readings(words: Sequence[str]) -> dict[str, Dates]:
    """For each order of day, month and year that fits all words, their dates."""
    found = {}
    for order in DATE_ORDERS:
        dates = []
        for word in words:
            if (moment := date(word) or date_in(word, order)) is None:
                break
            dates.append(moment)
        else:
            found[order] = dates
    return found


def date_in(word: str, order: str) -> datetime.datetime | None:
    """The moment that a word gives. `order` counts only where its form leaves doubt."""
    word = word.lower()
    for pattern, template in _RESPELLINGS:
        if spelled := pattern.fullmatch(word):
            word = spelled.expand(template).rstrip()
    match = _DATE.fullmatch(word)
    if match is None:
        return None
    parts = match.group("first", "second", "third")
    named = not (parts[0].isdigit() and parts[1].isdigit())
    if not named and (match["gap"] != match["next_gap"] or match["gap"] == " "):
        return None
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif named and order == "mdy":
        order = "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    if len(year) == 2 and not named and match["gap"] != "/" and len(day + month) < 4:
        return None  # more likely a version or a section, such as 1.2.10
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= _PIVOT else 2000
        start = datetime.datetime(
            century + int(year), _MONTHS.get(month) or int(month), int(day)
        )
        return start if match["hour"] is None else _at_time(start, match)
    except ValueError:
        return None


def month(word: str) -> datetime.datetime | None:
    """The first day of a month such as "2024-03", "03/2024" or "Mar-24"."""
    match = _MONTH_AND_YEAR.fullmatch(word.lower())
    if match is None:
        return None
    name, year = (
        match["month"] or match["month_first"],
        match["year"] or match["year_last"],
    )
    return date_in(f"1/{name}/{year}", "dmy")


def seconds(word: str) -> float | None:
    """A time of day or a duration, such as "9:30 pm" or "1:02:03", in seconds."""
    match = _CLOCK.fullmatch(word.lower())
    if match is None:
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3] or 0)


def _at_time(day: datetime.datetime, match: re.Match[str]) -> datetime.datetime:
    hour, zone = int(match["hour"]), match["zone"]
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    zone = "" if zone is None else "Z" if zone.isalpha() else zone
    time = f"{hour:02}:{match['minute']}:{match['seconds'] or '00'}{zone}"
    return datetime.datetime.combine(day, datetime.time.fromisoformat(time))


# The letters of Java's SimpleDateFormat, as those of strptime.
_JAVA_FIELDS = {
    **{"yy": "%y", "y": "%Y", "M": "%m", "MMM": "%b", "MMMM": "%B", "d": "%d"},
    **{"D": "%j", "H": "%H", "h": "%I", "m": "%M", "s": "%S", "S": "%f", "a": "%p"},
    **{"E": "%a", "EEEE": "%A", "Z": "%z", "X": "%z", "z": "%Z"},
}


def java_parser(pattern: str) -> Callable[[str], datetime.datetime | None]:
    """Reads dates in a pattern such as "dd/MM/yyyy", or else in ISO form."""

    def field(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0].strip("'").replace("%", "%%")
        return _JAVA_FIELDS.get(match[0]) or _JAVA_FIELDS.get(match[1], match[0])

    form = re.sub(r"'[^']*'|%|([A-Za-z])\1*", field, pattern)

    def parse(word: str) -> datetime.datetime | None:
        try:
            return datetime.datetime.strptime(word, form)
        except (ValueError, re.error):  # the latter if a field is there twice
            return date(word)

    return parse

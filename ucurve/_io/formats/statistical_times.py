"""The dates, times and durations of SPSS, Stata and SAS, which store them as numbers.

pyreadstat's own conversion wraps a duration at 24 hours, and fails after the year 9999.
"""

from __future__ import annotations

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

_DAY = 86_400
_MOST_SECONDS = 8e13  # about the longest `timedelta`, or 2.5 million years


class _Program(NamedTuple):
    origin: str
    seconds_a_tick: float  # of moments and durations
    seconds_a_day: float  # of dates
    formats: dict[str, str]  # a pattern for each kind, of which the first to match wins


_WIDTH = r"\d*\.?\d*"
_PROGRAMS = {
    "SPSS": _Program(
        "1582-10-14",
        1,
        1,
        {
            "date": f"[AEJS]?DATE{_WIDTH}",
            "moment": f"(DATETIME|YMDHMS){_WIDTH}",
            "duration": f"[DM]?TIME{_WIDTH}",
        },
    ),
    "Stata": _Program(
        "1960-01-01",
        0.001,
        _DAY,
        {"date": "%-?t?d.*", "duration": "%-?tchh:mm.*", "moment": "%-?tc.*"},
    ),
    "SAS": _Program(
        "1960-01-01",
        1,
        _DAY,
        {
            "date": "(DATE|WEEKDAT[EX]|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?|(IS|[BE])8601DA)"
            + _WIDTH,
            "moment": f"(DATETIME|DTDATE|(DATE|MDY)AMPM|(IS|[BE])8601D[NT]){_WIDTH}",
            "duration": f"(TIME(AMPM)?|HHMM|TOD|(IS|[BE])8601TM){_WIDTH}",
        },
    ),
}


def time_kind(program: str, display: str | None) -> str | None:
    """By a variable's display format: "date", "moment", "duration" or None."""
    formats = _PROGRAMS[program].formats.items()
    return next((k for k, f in formats if re.fullmatch(f, display or "", re.I)), None)


def times(program: str, kind: str, values: np.ndarray) -> np.ndarray | None:
    """As objects; None if too large. Durations under a day are clock times."""
    own, present = _PROGRAMS[program], ~np.isnan(values)
    unit = own.seconds_a_day if kind == "date" else own.seconds_a_tick
    distinct, picks = np.unique(values[present], return_inverse=True)
    if (np.abs(distinct) > _MOST_SECONDS / unit).any():
        return None
    seconds, origin = distinct * unit, np.datetime64(own.origin)
    found: list[Any]
    if kind == "duration":
        found = [datetime.timedelta(seconds=each) for each in seconds.tolist()]
        if not any(each.days for each in found):
            found = [(datetime.datetime.min + each).time() for each in found]
    elif kind == "date":
        found = [*map(_built_in, origin + (seconds // _DAY).astype("m8[D]"))]
    else:
        found = [_moment(origin, each) for each in seconds.tolist()]
    cells = np.full(len(values), None)
    cells[present] = np.fromiter(found, object, len(found))[picks]
    return cells


def _moment(origin: np.datetime64, seconds: float) -> Any:
    try:
        return origin.astype("M8[s]").item() + datetime.timedelta(seconds=seconds)
    except OverflowError:
        return origin + np.timedelta64(round(seconds), "s")


def _built_in(day: np.datetime64) -> Any:
    """Python's own dates lie in the years 1 to 9999."""
    return day if isinstance(item := day.item(), int) else item
